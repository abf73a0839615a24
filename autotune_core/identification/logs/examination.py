"""The costly step, taken once for a log: from its rows to `Findings`."""

import math
from collections.abc import Iterator
from dataclasses import replace

from autotune_core.basics.errors import InputError
from autotune_core.basics.messages import Fix, Message, error, note, warning
from autotune_core.controllers.gains import Gains
from autotune_core.identification.logs import obstacles
from autotune_core.identification.logs.cells import Log
from autotune_core.identification.logs.cleaning import resolution, stuck_rows
from autotune_core.identification.logs.doubts import (
    cross_check,
    error_bounds,
    explained,
    plausible,
    through_the_cycle,
    unprovable,
)
from autotune_core.identification.logs.findings import Findings, Operating
from autotune_core.identification.logs.modelling import Modelled, model_of
from autotune_core.identification.logs.next_test import better_test, next_step
from autotune_core.identification.logs.running import (
    limits,
    only_regulates,
    running_controller,
    with_control,
)
from autotune_core.identification.logs.survey import swing_of
from autotune_core.identification.logs.wording import (
    ANY_TEST,
    describe,
    number,
    seconds,
)
from autotune_core.identification.recording import Recording

_NO_CONTROL = error(
    "control-not-logged",
    "The log holds a set point and a measurement, but not the control signal, so it shows the "
    "closed loop and not the plant.",
    Fix("Log the control signal too."),
    Fix("Or give the gains that were in force.", "in_force"),
)
_NO_EXCITATION = error(
    "no-excitation",
    "The input only follows the output, as it does in a slow sweep, or under a controller whose "
    "set point never moves. Such a record does not show the plant's dynamics.",
)
REBUILT_CONTROL = warning(
    "assumed-control-law",
    "The control was worked out from the gains in force, as if it never met a limit, with the "
    "whole set point in the proportional term and none in the derivative.",
)


def examine(
    recording: Recording,
    in_force: Gains | None = None,
    actuator: tuple[float, float] = (-math.inf, math.inf),
) -> Findings:
    """`in_force` are the gains of a closed loop whose control was not logged.

    `actuator` is the range, where known, within which a further test has to stay.
    """
    if in_force and not in_force.usable:
        raise InputError("needs finite gains, with K not zero and Ti above zero", "in_force")
    notes: tuple[Message, ...] = ()
    if recording.input_is_setpoint and in_force:
        recording, notes = with_control(recording, in_force), (REBUILT_CONTROL,)
    count = resolution(recording.output)
    log = Log(recording, count, recording.time[stuck_rows(recording.output, count)])
    start = Operating(recording.input_before, float(recording.output[0]))
    known = Findings(log.interval, start, better_test=ANY_TEST, notes=notes)
    if recording.input_is_setpoint:
        return replace(known, obstacle=_NO_CONTROL)
    if cause := obstacles.in_the_rows(recording, len(recording.time) - len(log.stuck_times)):
        return replace(known, obstacle=_with_test(cause))
    if only_regulates(recording):
        return replace(known, obstacle=_with_test(_NO_EXCITATION))
    running = running_controller(recording)
    if running:
        log = replace(log, sign=math.copysign(1.0, running.K))
        known = replace(known, operating=Operating(start.control, start.output, *limits(recording)))
    return _with_model(replace(known, running=in_force or running), log, model_of(log), actuator)


def _with_model(
    known: Findings, whole: Log, modelled: Modelled, actuator: tuple[float, float]
) -> Findings:
    log, fit, _ = modelled
    if cause := obstacles.against_the_model(log, fit):
        return replace(known, obstacle=_with_test(cause))
    model, parts, curve = fit.model, cross_check(fit), log.curve(fit.plain)
    cause = obstacles.against_tuning(log, fit, parts)
    operating = _balanced(known.operating, modelled, curve.fitted[-1])
    step = next_step(log.recording, operating.control, actuator)
    test = better_test(model, swing_of(model, log), step, log.interval)
    others = (
        *parts.dissenters,
        *through_the_cycle(fit),
        *unprovable(model, log.interval, log.length),
    )
    frequencies, errors = error_bounds(fit)
    return replace(
        known,
        operating=operating,
        obstacle=_with_test(cause, test) if cause else None,
        model=model,
        description=describe(model),
        plausible_models=(*plausible(fit), *others),
        frequencies=tuple(frequencies.tolist()),
        errors=tuple(errors.tolist()),
        curve=curve,
        rms=fit.rms,
        share=explained(fit),
        held_out_share=parts.share,
        backlash=fit.best.play,
        better_test=test,
        next_step=step,
        notes=(*known.notes, *_notes(whole, modelled, bool(parts.dissenters))),
    )


def _with_test(cause: Message, test: str = ANY_TEST) -> Message:
    return cause.changed(fixes=(*cause.fixes, Fix(test)))


def _balanced(start: Operating, modelled: Modelled, last: float) -> Operating:
    """Where the record starts if that is at rest, and else where it ends."""
    best = modelled.fit.best
    if best.shape.free:
        return replace(start, control=best.balance(last), output=last)
    first = modelled.log.curve(modelled.fit.plain).fitted[0]
    return replace(start, control=modelled.log.recording.input_before, output=first)


def _notes(whole: Log, modelled: Modelled, parts_differ: bool) -> Iterator[Message]:
    log, best = modelled.log, modelled.fit.best
    first, last = log.recording.time[[0, -1]]
    if log.length < whole.length:
        yield note(
            "part-fitted",
            "The record is long beside the plant's response, so the stretch where the input does "
            f"most was fitted: from {seconds(first, 6)} to {seconds(last, 6)}.",
        )
    if len(whole.stuck_times):
        yield warning(
            "sensor-frozen",
            f"The reading stands still in {len(whole.stuck_times):,} rows, as that of a stuck or "
            "saturated sensor does. They were left out.",
        )
    if modelled.outliers:
        yield note(
            "outliers",
            f"Outliers were left out: {modelled.outliers:,} of {len(log.recording.time):,} rows.",
        )
    if best.play:
        yield warning(
            "backlash",
            f"The actuator has a backlash of about {number(best.play, 2)}, in the input's unit. "
            "The model is of the plant behind it. Expect a small, slow cycle until it is repaired.",
        )
    if best.shape.kinked:
        level = best.record.control_origin + best.terms.kink[0] * best.record.control_unit
        side = "above" if best.terms.kink[1] > 0 else "below"
        yield warning(
            "two-gains",
            f"The gain is {number(best.sides)} times as large {side} an input of about "
            f"{number(level)}. The model has the larger gain, and the advice holds for both.",
        )
    if best.shape.loaded:
        arrival = first + best.terms.load_time * best.record.time_unit
        yield note(
            "load-fitted", f"A load change shows at about {seconds(arrival)}, and was allowed for."
        )
    if best.shape.drifting:
        yield note("drift-fitted", "The output drifts, which was allowed for.")
    if parts_differ:
        yield warning(
            "parts-differ",
            "The earlier and the later part of the record give different models. Both count.",
        )
