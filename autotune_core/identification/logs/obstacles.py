"""The reasons for which a log gives no gains. Each check returns its message, or None."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from autotune_core.basics.arrays import Floats
from autotune_core.basics.messages import Fix, Message, error
from autotune_core.identification.estimate import inner
from autotune_core.identification.fitting.fitted import RationalFit
from autotune_core.identification.logs.belief import (
    could_be,
    direction,
    load_takes_the_credit,
    may_not_turn,
)
from autotune_core.identification.logs.cells import Log
from autotune_core.identification.logs.doubts import Parts, explained, plausible
from autotune_core.identification.logs.survey import may_be_held, swing_of
from autotune_core.identification.logs.wording import number, seconds
from autotune_core.identification.recording import Recording
from autotune_core.plants.transfer_function import TransferFunction

FEWEST_ROWS = 20
_FEWEST_PULSES = 10
# The best of many models finds a response of some five standard errors in pure noise.
_CLEAR = 10.0
_LEAST_SHARE, _LEAST_FORESEEN = 0.7, 0.3
_CREEPING = 0.1
_MEMORY = 10
# Twice the log-likelihood, for each parameter and for the search among many models.
_PRICE, _PRICE_OF_SEARCH = 4.0, 15.0


def in_the_rows(recording: Recording, sound_rows: int) -> Message | None:
    if (recording.input == recording.input_before).all():
        return error(
            "constant-input", "The input never changes, so the record cannot show what it does."
        )
    if not np.ptp(recording.output):
        fix = Fix("Check that it is the right column, and the sensor.", "output")
        return error("constant-output", "The output never changes.", fix)
    if len(recording.time) < FEWEST_ROWS:
        return error("too-few-samples", f"The record has only {len(recording.time)} rows.")
    if sound_rows < max(FEWEST_ROWS, len(recording.time) / 10):
        return error(
            "sensor-frozen",
            "The sensor is stuck, or at the end of its range, for nearly all of the record.",
        )
    if (recording.input[:-5] == recording.input_before).all():
        return error("ends-too-soon", "The record ends just after the input's first change.")
    return None


def against_the_model(log: Log, fit: RationalFit) -> Message | None:
    """Why the model says nothing of the plant, and is not even to be shown."""
    if _pulses_between_rows(log.recording.input):
        return error(
            "pulses-between-rows",
            "The input switches on and off as fast as the log is written, so the log does not "
            "tell how long it was on.",
            Fix("Log the duty cycle in its place, or log faster."),
        )
    if not fit.model.gain or fit.clarity < _CLEAR:
        return error(
            "no-response",
            "No response to the input stands out from the noise, so even its sign is open.",
        )
    if _settles_between_rows(fit.model, log.interval) and not _is_busy(log.recording.input):
        return None
    if _creeps(log, swing_of(fit.model, log)):
        return error(
            "input-too-slow",
            "The input moves so slowly that the output keeps up, so no dynamics show.",
        )
    if not _input_foretells(fit):
        return error(
            "no-excitation",
            "The input tells nothing that the output's own past does not. That happens when a "
            "controller only answers disturbances, or when the input moves too smoothly.",
        )
    if load_takes_the_credit(fit.best):
        return error(
            "load-or-response",
            "The answer to the input's only large move cannot be told from a change of load.",
        )
    opposed = any(direction(fit.model) != direction(other) for other in plausible(fit))
    if opposed or not could_be(fit.model, fit.best.record) or may_not_turn(fit.best):
        return error(
            "sign-uncertain",
            "Models that fit equally well disagree on the sign of the gain, so the record does "
            "not settle the plant's dynamics.",
        )
    return None


def against_tuning(log: Log, fit: RationalFit, parts: Parts) -> Message | None:
    if _settles_between_rows(fit.model, log.interval):
        return error(
            "sampled-too-slowly",
            f"The plant has a gain of {number(fit.model.gain)}, but it settles between two rows, "
            f"{seconds(log.interval)} apart, so its dynamics do not show.",
            Fix("Log faster."),
        )
    if (share := explained(fit)) < _LEAST_SHARE:
        return error(
            "poor-fit",
            f"The best model explains only {share:.0%} of the output, so the plant is far from "
            "linear here, or something else moved it.",
        )
    if parts.share is not None and parts.share < _LEAST_FORESEEN:
        return error(
            "cross-validation-failed",
            "A model of the earlier part of the record does not foresee the later part, so the "
            "plant is far from linear here, or it changed.",
        )
    if _is_patched_up(fit, parts):
        return error(
            "unlogged-moves",
            "No model fits without backlash, and backlash does not explain it all. That happens "
            "when a controller acts more often than the log is written.",
            Fix("Log it at its own pace."),
        )
    return None


def _is_patched_up(fit: RationalFit, parts: Parts) -> bool:
    """Under feedback, backlash can prop up a wrong model. It must be the whole mend."""
    shape = fit.best.shape
    troubled = shape.loaded and (shape.drifting or shape.free)
    return bool(shape.playing and may_be_held(fit.best.record) and (troubled or parts.dissenters))


def _creeps(log: Log, swing: float) -> bool:
    """Whether the input has no steps, and covers little of its range in one swing."""
    time, control = log.recording.time, log.recording.input
    earlier = np.interp(time - swing, time, control, left=log.recording.input_before)
    within = np.abs(control - earlier).max()
    jump = np.abs(np.diff(control, prepend=log.recording.input_before)).max()
    return bool(within < _CREEPING * np.ptp(control) and (jump < within / 2 or _is_busy(control)))


def _is_busy(control: Floats) -> bool:
    return bool(np.count_nonzero(np.diff(control)) > len(control) / 4)


def _settles_between_rows(model: TransferFunction, interval: float) -> bool:
    """Whether it passes a cycle of four rows nearly as well as a steady input, and at once."""
    quick = model.gain_at(math.pi / 2 / interval) / abs(model.gain)
    return model.self_regulating and 0.6 < quick < 2 and model.delay < 2 * interval


def _pulses_between_rows(control: Floats) -> bool:
    """Whether an on-off input is, in one of its states, hardly ever seen twice running."""
    high = control == control.max()
    if not (high | (control == control.min())).all():
        return False
    runs = np.diff(np.flatnonzero(np.diff(high)))
    # In a random binary signal, half of the runs are of one row.
    return len(runs) >= 2 * _FEWEST_PULSES and any((runs[k::2] == 1).mean() > 0.85 for k in (0, 1))


def _input_foretells(fit: RationalFit) -> bool:
    """Granger's test. Under feedback alone a fit finds −1/controller, but foresees no better."""
    plain = fit.plain
    alone = _surprise(plain.record.output)
    helped = _surprise(plain.residual / plain.record.weights)
    gained = len(plain.residual) * math.log(alone / helped)
    return gained > _PRICE_OF_SEARCH + _PRICE * (plain.shape.size + 2)


def _surprise(signal: Floats) -> float:
    """The squared error of the best linear prediction from the signal's own past."""
    memory = min(_MEMORY, len(signal) // 8)
    rows = sliding_window_view(np.append(np.zeros(memory), signal - signal[0]), memory + 1)
    past = np.column_stack((rows[:, :-1], np.ones(len(rows))))
    error = rows[:, -1] - past @ np.linalg.lstsq(past, rows[:, -1])[0]
    return inner(error, error) + 1e-24
