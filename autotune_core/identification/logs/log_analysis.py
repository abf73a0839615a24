"""Cleans a log, checks its identifiability and estimates its model. Slow, so done once a log."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from autotune_core.basics.errors import InputError
from autotune_core.basics.messages import Fix, Message, note, warning
from autotune_core.controllers.gains import Gains
from autotune_core.identification.estimation.estimator import estimate
from autotune_core.identification.estimation.phase import ultimate_half_period
from autotune_core.identification.estimation.result import FittedCurve
from autotune_core.identification.logs import cleaning
from autotune_core.identification.logs.identifiability import identifiability_error
from autotune_core.identification.logs.next_test import better_test_text, suggested_step
from autotune_core.identification.logs.running_controller import (
    estimate_running_gains,
    saturation_levels,
    with_reconstructed_control,
)
from autotune_core.identification.recording import Recording
from autotune_core.identification.wording import STEP_TEST_ADVICE, describe_model, seconds_text
from autotune_core.plants.transfer_function import TransferFunction

ASSUMED_LAW_WARNING = warning(
    "assumed-control-law",
    "The control was worked out from the gains in force, as if it never met a limit, with the "
    "whole set point in the proportional term and none in the derivative.",
)


@dataclass(frozen=True)
class OperatingPoint:
    """A control and the output that it gives in steady state.

    `u_min` and `u_max` are levels at which the logged control saturated. They need not be limits.
    """

    control: float
    output: float
    u_min: float | None = None
    u_max: float | None = None


@dataclass(frozen=True)
class LogAnalysis:
    """The model and other results from a log. With a `refusal`, no gains may be given."""

    sample_time: float
    operating_point: OperatingPoint
    refusal: Message | None = None
    """Why the log cannot be used for tuning, and a test that could be."""
    model: TransferFunction | None = None
    description: str = ""
    plausible_models: tuple[TransferFunction, ...] = ()
    curve: FittedCurve | None = None
    rms: float | None = None
    goodness_of_fit: float = 0.0
    """The share of the output's variation, beyond noise, that the model explains."""
    backlash: float = 0.0
    running_gains: Gains | None = None
    """The gains of the controller that ran during the log."""
    test_advice: str = ""
    """A description of a test that would give a better model."""
    notes: tuple[Message, ...] = ()


def analyse_log(
    recording: Recording,
    in_force: Gains | None = None,
    actuator: tuple[float, float] = (-math.inf, math.inf),
) -> LogAnalysis:
    """`in_force` are the gains of a closed loop whose control was not logged.

    `actuator` is the range, where known, within which a further test has to stay.
    """
    if in_force and not in_force.usable:
        raise InputError("needs finite gains, with K not zero and Ti above zero", "in_force")
    notes: tuple[Message, ...] = ()
    if recording.input_is_setpoint and in_force:
        recording = with_reconstructed_control(recording, in_force)
        notes = (ASSUMED_LAW_WARNING,)
    interval, output = float(np.median(np.diff(recording.time))), recording.output
    resolution = cleaning.smallest_change(output)
    stuck = cleaning.stuck_rows(output, resolution, recording.input == recording.input_before)
    outliers = cleaning.outliers(output, resolution)
    valid = ~(stuck | outliers)
    start = recording.input_before, float(output[0])
    base = LogAnalysis(interval, OperatingPoint(*start), test_advice=STEP_TEST_ADVICE, notes=notes)
    problem = identifiability_error(recording, valid)
    # The diagnosis needs the controller of a loop that nothing has excited, too.
    can_fit_gains = not problem or problem.code == "no-excitation"
    fitted_gains = estimate_running_gains(recording, valid) if can_fit_gains else None
    if problem:
        refusal = problem if recording.input_is_setpoint else _with_test_advice(problem)
        return replace(base, running_gains=fitted_gains, refusal=refusal)
    saturation = saturation_levels(recording) if fitted_gains else (None, None)
    operating = OperatingPoint(*start, *saturation)
    base = replace(base, operating_point=operating, running_gains=in_force or fitted_gains)
    fit = estimate(recording, valid, resolution, np.sign(fitted_gains.K) if fitted_gains else 0.0)
    if fit.refusal and fit.refusal.code == "input-too-slow":
        # Slow moves hide the dynamics, but show a backlash as well as any.
        backlash_notes = (each for each in fit.notes if each.code == "backlash")
        base = replace(base, backlash=fit.backlash, notes=(*notes, *backlash_notes))
    if fit.refusal and fit.refusal.code != "sampled-too-slowly":
        return replace(base, refusal=_with_test_advice(fit.refusal))
    model, operating = fit.model, OperatingPoint(*fit.equilibrium, *saturation)
    step = suggested_step(recording, operating.control, actuator)
    half_period = ultimate_half_period(model, interval, float(np.ptp(recording.time)))
    advice = better_test_text(model, half_period, step, interval)
    # The input may have changed at any time since the row before the one that shows it.
    longer_delay = replace(model, delay=model.delay + interval / 2)
    row_notes = _row_notes(recording, fit.curve, int(stuck.sum()), int(outliers.sum()))
    return replace(
        base,
        operating_point=operating,
        refusal=fit.refusal and _with_test_advice(fit.refusal, advice),
        model=model,
        description=describe_model(model),
        plausible_models=(*fit.plausible_models, longer_delay),
        curve=fit.curve,
        rms=fit.rms,
        goodness_of_fit=fit.goodness_of_fit,
        backlash=fit.backlash,
        test_advice=advice,
        notes=(*notes, *row_notes, *fit.notes),
    )


def _with_test_advice(problem: Message, advice: str = STEP_TEST_ADVICE) -> Message:
    return problem.with_changes(fixes=(*problem.fixes, Fix(advice)))


def _row_notes(
    recording: Recording, curve: FittedCurve, stuck_count: int, outlier_count: int
) -> Iterator[Message]:
    first, last = curve.time[0], curve.time[-1]
    if last - first < np.ptp(recording.time) * (1 - stuck_count / len(recording.time)) / 2:
        yield note(
            "part-fitted",
            "The record is long beside the plant's response, so the stretch where the input does "
            f"most was fitted: from {seconds_text(first, 6)} to {seconds_text(last, 6)}.",
        )
    if stuck_count:
        yield warning(
            "sensor-frozen",
            f"The reading stands still in {stuck_count:,} rows, as that of a stuck or saturated "
            "sensor does. They were left out.",
        )
    if outlier_count:
        rows = len(recording.time)
        yield note("outliers", f"Outliers were left out: {outlier_count:,} of {rows:,} rows.")
