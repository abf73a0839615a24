"""Checks, before any fit, whether a log can identify its plant."""

import numpy as np

from autotune_core.basics.arrays import Floats, Mask
from autotune_core.basics.messages import Fix, Message, error
from autotune_core.identification.logs.running_controller import is_pure_feedback
from autotune_core.identification.recording import Recording, external_excitation

# Of the simplest model: gain, lag, dead time, level and noise level.
_PARAMETER_COUNT = 5
_MIN_ROWS = 4 * _PARAMETER_COUNT
"""They leave 15 degrees of freedom, which give the noise level to 18 %."""
# A pattern that holds for so many moves comes about by chance once in 2¹⁰ times.
_MIN_MOVES = 10
# With fewer valid readings than this share, the sensor is the cause to name. It is a choice.
_MIN_VALID_FRACTION = 0.1
# The factor by which the first error exceeds those at the end, after a step of the set point: more
# than the 4 of a quarter-amplitude decay.
_STEP_DECAY_RATIO = 5


def identifiability_error(recording: Recording, valid: Mask) -> Message | None:
    """Why the log cannot identify the plant, or None. `valid` marks the usable readings."""
    control, rows = recording.input, len(recording.time)
    if recording.input_is_setpoint:
        return error(
            "control-not-logged",
            "The log holds a set point and a measurement, but not the control signal, so it shows "
            "the closed loop and not the plant.",
            Fix("Log the control signal too."),
            Fix("Or give the gains that were in force.", "in_force"),
        )
    if (control == recording.input_before).all():
        cause = "The input never changes, so the record cannot show what it does."
        return error("constant-input", cause)
    if not np.ptp(recording.output):
        fix = Fix("Check that it is the right column, and the sensor.", "output")
        return error("constant-output", "The output never changes.", fix)
    if rows < _MIN_ROWS:
        return error("too-few-samples", f"The record has only {rows} rows.")
    if valid.sum() < max(_MIN_ROWS, _MIN_VALID_FRACTION * rows):
        cause = "The sensor is stuck, or at the end of its range, for nearly all of the record."
        return error("sensor-frozen", cause)
    if (control[: np.flatnonzero(valid)[-_PARAMETER_COUNT]] == recording.input_before).all():
        return error("ends-too-soon", "The record ends just after the input's first change.")
    if _is_pwm_aliased(control):
        return error(
            "pulses-between-rows",
            "The input switches on and off as fast as the log is written, so the log does not "
            "tell how long it was on.",
            Fix("Log the duty cycle in its place, or log faster."),
        )
    if not _is_informative(recording, valid):
        return error(
            "no-excitation",
            "The input only follows the output, as it does under a controller whose set point "
            "never moves. The best fit to such a record is the controller's inverse, and not the "
            "plant.",
        )
    return None


def _is_informative(recording: Recording, valid: Mask) -> bool:
    """Whether closed-loop data are informative (Ljung, section 13.4).

    They are if anything but linear feedback moved the input: the set point, an operator or a relay.
    """
    control, setpoint = recording.input, recording.setpoint
    if setpoint is None:
        return not is_pure_feedback(recording, valid)
    if np.any(external_excitation(recording)):
        return True
    # The first three readings, so that one is not enough; the last quarter, which holds a period.
    errors = np.abs(setpoint - recording.output)[valid]
    if errors[:3].min() > _STEP_DECAY_RATIO * errors[-len(errors) // 4 :].max():
        return True  # The log opens with a step of the set point, as a heater's does.
    # An operator or a relay moves the control in large steps, and holds it on both sides of each.
    moves = np.abs(np.diff(control, prepend=recording.input_before))
    isolated_moves = moves * (np.convolve(moves, [1, 0, 1], "same") == 0)
    # Many moves of one size, between more than two levels, come from rounding or a deadband:
    # most are then of one count, and not two.
    sizes = moves[moves > 0]
    has_many_moves = len(sizes) > _MIN_MOVES
    is_quantised = has_many_moves and np.median(sizes) < min(2 * sizes.min(), np.ptp(control) / 2)
    return bool(isolated_moves.sum() > moves.sum() / 2 and not is_quantised)


def _is_pwm_aliased(control: Floats) -> bool:
    """Whether an on-off input, in one of its two states, hardly ever lasts more than one row."""
    high = control == control.max()
    if not (high | (control == control.min())).all():
        return False
    runs = np.diff(np.flatnonzero(np.diff(high)))
    # In a random binary signal half of the runs are of one row: 0.85 is two standard errors more.
    return len(runs) >= 2 * _MIN_MOVES and any((runs[k::2] == 1).mean() > 0.85 for k in (0, 1))
