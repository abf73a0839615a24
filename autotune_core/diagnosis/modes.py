"""Finds the rows in which the loop was open: in manual, or with the control at a limit."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from autotune_core.basics.arrays import Mask
from autotune_core.diagnosis.constants import CONSTANTS
from autotune_core.diagnosis.signals import Signals
from autotune_core.identification.logs.cleaning import constant_runs
from autotune_core.identification.logs.running_controller import MIN_SATURATED_ROWS

# Under noise a saturated control leaves its limit every few rows, but not for so many.
_MIN_RUN_ROWS = 10
_MAX_OPERATOR_MOVES = 20


class OpenLoopRows(NamedTuple):
    manual: Mask
    limit_side: np.typing.NDArray[np.int8]
    """1 at the upper limit, −1 at the lower, and 0 between."""


def open_loop_rows(signals: Signals, known_limits: Collection[float]) -> OpenLoopRows:
    if signals.manual is not None:
        return OpenLoopRows(signals.manual, _limit_sides(signals, ~signals.manual, known_limits))
    limit_side = _limit_sides(signals, np.ones(len(signals), bool), known_limits)
    return OpenLoopRows(_inferred_manual_rows(signals) & (limit_side == 0), limit_side)


def _inferred_manual_rows(signals: Signals) -> Mask:
    """Rows that appear to be in manual: the control is constant for long, while the error changes
    more than usual. That excludes constant stretches caused by a historian's deadband."""
    error, (starts, lengths) = signals.error, constant_runs(signals.control)
    ranges = np.maximum.reduceat(error, starts) - np.minimum.reduceat(error, starts)
    has_many_moves = len(starts) > _MAX_OPERATOR_MOVES
    typical_change = np.median(np.abs(np.diff(error[starts]))) if has_many_moves else 0.0
    is_long = lengths >= max(CONSTANTS.min_hold_share * len(signals), _MIN_RUN_ROWS)
    return np.repeat(is_long & (ranges > 3 * typical_change), lengths)


def _limit_sides(
    signals: Signals, automatic: Mask, known_limits: Collection[float]
) -> np.typing.NDArray[np.int8]:
    """An extreme of the control is a limit if the error pushes the control against it, and it is a
    known limit or was reached by a controller. An operator reaches one in a single step."""
    control, error = signals.control, signals.error
    sides = np.zeros(len(signals), np.int8)
    du = np.diff(control)
    pi_increments = np.diff(error) + error[1:] / len(error)
    controller_sign = np.sign(np.sum(np.sign(du) * np.sign(pi_increments)))
    is_moving = (du[1:] != 0) & (du[:-1] != 0)
    for side, extreme in ((1, control.max()), (-1, control.min())):
        at_extreme = automatic & (control == extreme)
        if at_extreme.sum() < MIN_SATURATED_ROWS:
            continue
        was_approached = (at_extreme[2:] & is_moving).any() or (at_extreme[:-2] & is_moving).any()
        is_driven_into_limit = side * controller_sign * np.median(error[at_extreme]) > 0
        is_constant = signals.manual is not None and not du.any()
        if (was_approached and is_driven_into_limit) or extreme in known_limits or is_constant:
            sides[at_extreme] = side
    return sides


def sustained_saturation(signals: Signals, limit_side: np.typing.NDArray[np.int8]) -> Mask:
    """The stretches at a limit, without those that are normal: a heater that is switched off, and
    the way to a new set point, which the control leaves by itself."""
    is_switched_off = (signals.setpoint == 0) & (signals.control == 0) & (signals.output.min() > 0)
    at_limit = (limit_side != 0) & ~is_switched_off
    starts, lengths = constant_runs(at_limit)
    at_limit = np.repeat(at_limit[starts] | ((lengths < _MIN_RUN_ROWS) & (starts > 0)), lengths)
    starts, lengths = constant_runs(at_limit)
    steps = np.abs(np.diff(signals.setpoint, prepend=signals.output[0]))
    ends = np.minimum(starts + lengths, len(signals) - 1)
    errors = np.abs(signals.error)
    # The control may be logged a row after the set point.
    follows_step = np.maximum(steps[starts], steps[np.maximum(starts - 1, 0)]) > errors[starts] / 2
    same_setpoint = signals.setpoint[ends] == signals.setpoint[starts]
    has_arrived = same_setpoint & (errors[ends] < errors[starts] / 2)
    return np.repeat(at_limit[starts] & ~(follows_step & has_arrived), lengths)
