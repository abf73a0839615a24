"""Diagnoses a log, using the model and the controller that were identified from it."""

import math

from autotune_core.diagnosis.constants import CONSTANTS
from autotune_core.diagnosis.decision_tree import diagnose
from autotune_core.diagnosis.findings import Diagnosis
from autotune_core.diagnosis.tuning_verdict import IdentifiedLoop
from autotune_core.identification.logs.log_analysis import LogAnalysis
from autotune_core.identification.recording import Recording
from autotune_core.plants.transfer_function import TransferFunction
from autotune_core.tuning.optimiser.optimise import integral_gain, optimise, peak_sensitivity


def diagnose_log(
    recording: Recording, analysis: LogAnalysis, limits: tuple[float, float] = (-math.inf, math.inf)
) -> Diagnosis | None:
    """None for a log with no set point."""
    return diagnose(recording, _identified_loop(analysis), limits)


def _identified_loop(analysis: LogAnalysis) -> IdentifiedLoop:
    gains, model = analysis.running_gains, None if analysis.refusal else analysis.model
    loop = IdentifiedLoop(gains, dead_time=model.delay if model else None)
    if not (gains and model):
        return loop
    hold = TransferFunction(1.0, delay=analysis.sample_time / 2)
    ms = peak_sensitivity(model * hold, gains)
    # An unstable loop shows in the log itself. A fragile one must be so on every plausible model.
    if math.isinf(ms):
        return IdentifiedLoop(gains)
    other_ms = (peak_sensitivity(each * hold, gains) for each in analysis.plausible_models)
    is_uncertain = ms > CONSTANTS.aggressive_ms >= min(other_ms, default=ms)
    if is_uncertain or not (optimum := optimise(model * hold)):
        return loop
    ki_ratio = integral_gain(gains) / integral_gain(optimum)
    return loop._replace(max_sensitivity=ms, ki_ratio=ki_ratio)
