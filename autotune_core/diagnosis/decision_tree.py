"""The tests in their order. Each fault would mislead the tests that come after it."""

import math
from collections.abc import Collection

import numpy as np

from autotune_core.basics.arrays import Mask
from autotune_core.basics.formatting import format_duration, formatted
from autotune_core.diagnosis import sensor
from autotune_core.diagnosis.constants import CONSTANTS
from autotune_core.diagnosis.findings import Diagnosis, Finding, TimeSpan
from autotune_core.diagnosis.modes import OpenLoopRows, open_loop_rows, sustained_saturation
from autotune_core.diagnosis.oscillation import Oscillation, envelope, strongest_oscillation
from autotune_core.diagnosis.signals import Signals, autocorrelation, correlation_lag
from autotune_core.diagnosis.stiction import fit_valve
from autotune_core.diagnosis.tuning_verdict import IdentifiedLoop, judge_tuning
from autotune_core.identification.logs.cleaning import constant_runs
from autotune_core.identification.recording import Recording

_MIN_ROWS = 50
_COMMON_CONTROL_LIMITS = (0.0, 1.0, 100.0, 255.0)
# Beyond this, Thornhill, Choudhury and Shah (2004) advise against judging the shape of a signal.
_MAX_COMPRESSION_FACTOR = 3
# A sine's autocorrelation falls to 1/e in about a fifth of its period.
_CORRELATION_TIMES_PER_PERIOD = 5
_MAX_SPANS = 100
# Two for each part of the log in which the valve's fit must hold.
_MIN_TEST_STEPS = 10


def diagnose(
    recording: Recording, loop: IdentifiedLoop | None = None, limits: Collection[float] = ()
) -> Diagnosis | None:
    """None for a log with no set point. `limits` are those of the control that are known."""
    if recording.setpoint is None:
        return None
    signals = Signals.from_recording(recording)
    if len(signals) < _MIN_ROWS:
        return Diagnosis("unknown", f"The log has only {len(signals)} rows.")
    if recording.input_is_setpoint:
        return _diagnose_without_control(signals)
    if frozen := _check_frozen_sensor(signals):
        return frozen
    if not np.ptp(signals.error):
        evidence = "The error never changes, so the log shows nothing of the loop."
        return Diagnosis("unknown", evidence)
    modes = open_loop_rows(signals, (*_COMMON_CONTROL_LIMITS, *limits))
    if modes.manual.mean() >= CONSTANTS.fault_time_share:
        return _diagnose_manual(signals, modes)
    if modes.manual.any():
        starts, lengths = constant_runs(modes.manual)
        longest = int(np.argmax(lengths * ~modes.manual[starts]))
        rows = slice(starts[longest], starts[longest] + lengths[longest])
        signals = signals.part(rows)
        modes = OpenLoopRows(modes.manual[rows], modes.limit_side[rows])
        if len(signals) < _MIN_ROWS or not np.ptp(signals.error):
            return Diagnosis("unknown", "The loop is never in automatic for long.")
    return _diagnose_automatic(signals, modes, loop or IdentifiedLoop())


def _diagnose_automatic(signals: Signals, modes: OpenLoopRows, loop: IdentifiedLoop) -> Diagnosis:
    oscillation = strongest_oscillation(signals.clipped_error)
    sustained = oscillation if oscillation and oscillation.is_sustained else None
    at_limit = sustained_saturation(signals, modes.limit_side)
    # An unstable loop swings from limit to limit, and is at neither for most of the time.
    one_limit_share = max(np.mean(modes.limit_side == side) for side in (1, -1))
    if at_limit.mean() >= CONSTANTS.fault_time_share and not (sustained and one_limit_share < 0.5):
        return _report_saturation(signals, modes, at_limit)
    if fault := _check_coarse_sensor(signals):
        return fault
    limit_hits = np.count_nonzero(np.diff(modes.limit_side != 0)) / 2
    if sustained and limit_hits >= sustained.cycles / 2:
        cause = "The oscillation has grown until the control saturates."
        return _report_oscillation("aggressive", signals, sustained, cause)
    if fault := _check_stiction(signals, oscillation):
        return fault
    if sustained and _has_steady_amplitude(signals, sustained):
        cause = "Its amplitude is steady, as in a forced oscillation, and no stiction was found."
        return _report_oscillation("external-oscillation", signals, sustained, cause)
    # A random load with a narrow spectrum looks the same. A model of the loop tells them apart.
    if sustained and (loop.max_sensitivity or math.inf) > CONSTANTS.aggressive_ms:
        cause = "It grows and dies away, as the ringing of a poorly damped loop does."
        return _report_oscillation("aggressive", signals, sustained, cause)
    return judge_tuning(signals, loop)


def _check_frozen_sensor(signals: Signals) -> Diagnosis | None:
    frozen = sensor.frozen_rows(signals)
    if not frozen.any():
        return None
    evidence = f"The reading is frozen for {_percent(frozen)} of the time."
    return Diagnosis("sensor", evidence, spans=_time_spans(signals, frozen))


def _check_coarse_sensor(signals: Signals) -> Diagnosis | None:
    error_std = float(signals.clipped_error.std())
    if not (step := sensor.coarse_resolution(signals, error_std)):
        return None
    return Diagnosis(
        "sensor",
        f"The reading moves in steps of {formatted(step, digits=3)}, which is coarse beside an "
        f"error with a standard deviation of {formatted(error_std, digits=2)}.",
    )


def _diagnose_manual(signals: Signals, modes: OpenLoopRows) -> Diagnosis:
    """Many steps in manual are a test of the valve, whose result matters more than the mode."""
    steps = np.count_nonzero(np.diff(signals.control))
    if _MIN_TEST_STEPS <= steps < len(signals) / 10 and (fault := _check_stiction(signals, None)):
        return fault
    if signals.manual is None:
        symptom = "The control is held while the error moves"
    else:
        symptom = "The mode is manual"
    evidence = f"{symptom} for {_percent(modes.manual)} of the time."
    return Diagnosis("manual", evidence, spans=_time_spans(signals, modes.manual))


def _report_saturation(signals: Signals, modes: OpenLoopRows, at_limit: Mask) -> Diagnosis:
    levels = np.unique(signals.control[at_limit & (modes.limit_side != 0)])
    levels_text = " or ".join(map(formatted, levels))
    evidence = f"The control is at its limit of {levels_text} for {_percent(at_limit)} of the time."
    return Diagnosis("saturated", evidence, spans=_time_spans(signals, at_limit))


def _check_stiction(signals: Signals, oscillation: Oscillation | None) -> Diagnosis | None:
    if oscillation:
        period_rows = oscillation.period_rows
    else:
        correlation = autocorrelation(signals.clipped_error)
        period_rows = _CORRELATION_TIMES_PER_PERIOD * correlation_lag(correlation)
    if sensor.compression_factor(signals.output) > max(_MAX_COMPRESSION_FACTOR, period_rows / 10):
        return None
    valve = fit_valve(signals.control, signals.output, period_rows)
    if not valve or valve.improvement < CONSTANTS.min_stiction_improvement:
        return None
    stiction = formatted(valve.stiction, digits=2)
    evidence = (
        f"A valve that sticks until the control has moved by about {stiction} predicts the "
        f"measurement {100 * valve.improvement:.0f} % better than a free one."
    )
    if oscillation and oscillation.is_sustained:
        return _report_oscillation("stiction", signals, oscillation, evidence)
    return Diagnosis("stiction", evidence)


def _has_steady_amplitude(signals: Signals, oscillation: Oscillation) -> bool:
    """A forced oscillation has a steady amplitude. A resonance excited by noise does not."""
    amplitude = envelope(signals.clipped_error, oscillation.period_rows)
    low, median, high = np.quantile(amplitude, [0.25, 0.5, 0.75])
    return bool(high - low < CONSTANTS.max_amplitude_spread * median)


def _diagnose_without_control(signals: Signals) -> Diagnosis:
    cause = "The log has no control signal, which is needed to tell the cause of a fault."
    oscillation = strongest_oscillation(signals.clipped_error) if np.ptp(signals.error) else None
    if oscillation and oscillation.is_sustained:
        return _report_oscillation("unknown", signals, oscillation, cause)
    return Diagnosis("unknown", cause)


def _report_oscillation(
    finding: Finding, signals: Signals, oscillation: Oscillation, cause: str
) -> Diagnosis:
    period = oscillation.period_rows * signals.sample_time
    amplitude = float(np.median(envelope(signals.error, oscillation.period_rows)))
    swing = formatted(amplitude, digits=2)
    text = f"The error swings by about ±{swing} every {format_duration(period)}. {cause}"
    return Diagnosis(finding, text, period)


def _percent(flags: Mask) -> str:
    return f"{100 * flags.mean():.0f} %"


def _time_spans(signals: Signals, flags: Mask) -> tuple[TimeSpan, ...]:
    """The start and end times of the longest runs of flagged rows."""
    starts, lengths = constant_runs(flags)
    runs = sorted(zip(lengths[flags[starts]].tolist(), starts[flags[starts]].tolist(), strict=True))

    def time_of(row: int) -> float:
        return signals.start_time + row * signals.sample_time

    return tuple(sorted((time_of(start), time_of(start + n)) for n, start in runs[-_MAX_SPANS:]))
