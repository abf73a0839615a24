"""The set point of a closed-loop log, and the measurement and control that go with it."""

from typing import NamedTuple

import numpy as np

from autotune_core.identification.reading.roles import behaviour, shapes
from autotune_core.identification.reading.roles.candidates import CONTROL_ROLES, MEASURED_ROLES
from autotune_core.identification.reading.roles.names import narrow_down
from autotune_core.identification.reading.table import Column
from autotune_core.identification.reading.vocabulary import Role, is_command, mentions_actuator


class LoopColumns(NamedTuple):
    """A set point, the columns that track it, and those that may be its controller's output."""

    setpoint: Column
    measurements: list[Column]
    controls: list[Column]
    is_certain: bool = True


def loop_of(setpoint: Column, signals: list[Column], output: Column | None) -> LoopColumns:
    """The measurements and controls of this set point. `output` is the measurement, if known."""
    moving = [c for c in signals if c is not setpoint and np.ptp(c.valid_values)]
    moving = [c for c in moving if c.role not in (Role.SETPOINT, Role.UNRELATED)]
    moving = [
        c for c in moving if c.role is Role.INPUT or not behaviour.is_computed_from(c, setpoint)
    ]
    candidates = [c for c in moving if (c is output if output else _may_be_measured(c, moving))]
    same_scale = [c for c in candidates if behaviour.has_same_scale(c, setpoint)]
    pairs = [(u, y) for y in same_scale for u in moving if _acts_as_controller(u, setpoint, y)]
    controlled = list(dict.fromkeys(y for _, y in pairs))
    tracking = [c for c in candidates if behaviour.tracks(c, setpoint)]
    jumping = [c for c in moving if behaviour.jumps_with(c, setpoint)]
    # Where the plant's gain is 1, the control tracks the set point too.
    measured = narrow_down(
        tracking or (controlled if np.ptp(setpoint.valid_values) else []),
        lambda c: c not in jumping,
        lambda c: c.role not in CONTROL_ROLES,
        lambda c: c.role in MEASURED_ROLES,
        lambda c: not behaviour.saturates(c),
    )
    if not measured:
        return LoopColumns(setpoint, [], [])
    others = [c for c in moving if c not in measured]
    others = [c for c in others if not is_control_error(c, setpoint, measured)]
    responding = [u for u, y in pairs if y in measured]
    by_behaviour = [c for c in others if c in responding or c in jumping or behaviour.saturates(c)]
    by_title = [c for c in others if c.role in CONTROL_ROLES]
    controls = [c for c in by_behaviour if c in by_title] or by_title or by_behaviour
    actuators = [c for c in others if mentions_actuator(c.title)]
    return LoopColumns(setpoint, measured, controls or actuators)


def _acts_as_controller(column: Column, setpoint: Column, measured: Column) -> bool:
    if column is measured or not behaviour.responds_to_error(column, setpoint, measured):
        return False
    return not is_control_error(column, setpoint, [measured])


def _may_be_measured(column: Column, moving: list[Column]) -> bool:
    """Whether the column may be the measurement. A control can match the set point by chance.

    "Input" or "voltage" is the measurement only if it responds gradually, and another column
    may be the control.
    """
    if column.role not in CONTROL_ROLES:
        return True
    others = {c.role for c in moving if c is not column}
    only_control = others.isdisjoint(CONTROL_ROLES) and not others.isdisjoint(MEASURED_ROLES)
    return not (only_control or shapes.is_steps_or_ramps(column.valid_values))


def is_control_error(column: Column, setpoint: Column, measured: list[Column]) -> bool:
    """Whether the column is ±(set point − measurement) and is not titled as a control."""
    if column.role in CONTROL_ROLES:
        return False
    values, r = behaviour.forward_fill(column.values), behaviour.forward_fill(setpoint.values)
    residuals = (np.abs(values) - np.abs(r - behaviour.forward_fill(y.values)) for y in measured)
    return any(np.abs(residual).max() < 0.01 * np.ptp(values) for residual in residuals)


def inferred_loop(
    unassigned: list[Column], signals: list[Column], output: Column | None
) -> LoopColumns | None:
    """The likeliest loop whose set point is not titled as one: steps or ramps that are tracked."""
    loops = filter(None, (_loop_if_setpoint(column, signals, output) for column in unassigned))
    return max(loops, key=_setpoint_rank, default=None)


def _loop_if_setpoint(
    column: Column, signals: list[Column], output: Column | None
) -> LoopColumns | None:
    values = column.valid_values
    moves, has_command_title = bool(np.ptp(values)), is_command(column.title)
    is_profile = shapes.is_steps_or_ramps(values) if moves else bool(values[0])
    if not is_profile or column.role in (Role.UNRELATED, Role.OUTPUT):
        return None
    loop = loop_of(column, signals, output)
    title_allows = has_command_title or column.role in (Role.UNKNOWN, Role.MEASURED)
    if loop.controls and (moves or title_allows):
        return loop._replace(is_certain=title_allows)
    # With no control, this may be the input of a plant of gain 1. Such inputs often start at 0.
    may_be_setpoint = column.role is Role.UNKNOWN and moves and values.all()
    if loop.measurements and (may_be_setpoint or has_command_title):
        return loop._replace(is_certain=False)
    return None


def _setpoint_rank(loop: LoopColumns) -> tuple[bool, int]:
    """Sort key: the set point that changes least often, but does change, ranks highest."""
    changes = int(np.count_nonzero(np.diff(loop.setpoint.valid_values)))
    return changes > 0, -changes
