"""The columns that could play each role, by title, shape and behaviour."""

import numpy as np

from autotune_core.identification.reading.messages import Notes, quoted, quoted_list
from autotune_core.identification.reading.roles import behaviour, names, shapes
from autotune_core.identification.reading.table import Column, Table
from autotune_core.identification.reading.vocabulary import (
    Role,
    is_standard_name,
    is_temperature,
    mentions_actuator,
    time_unit_of,
)

# The share of a column's variance that the input must explain to drive it, and to affect it at all.
_MIN_DRIVEN_R2, _MIN_AFFECTED_R2 = 0.7, 0.3
CONTROL_ROLES = (Role.INPUT, Role.INPUT_OR_OUTPUT, Role.ACTUATOR)
MEASURED_ROLES = (Role.OUTPUT, Role.MEASURED)
_NEVER_MEASURED = (Role.SETPOINT, Role.UNRELATED)
_POSSIBLE_INPUT_ROLES = (Role.UNKNOWN, Role.ACTUATOR, Role.INPUT_OR_OUTPUT, Role.TIME)


def is_time_or_counter(column: Column) -> bool:
    role, values = column.role, column.valid_values
    if column.kind != "number" or (role is Role.TIME and shapes.is_nearly_monotonic(values)):
        return True
    is_signal = role in MEASURED_ROLES or names.has_fixed_role(column)
    return not is_signal and shapes.is_counter(values)


def time_column(table: Table, unassigned: list[Column], needs_output: bool) -> Column | None:
    """The likeliest time column, or None. With `needs_output`, one is left for the output."""
    if needs_output and len(unassigned) < 2:
        return None
    moving = [c for c in unassigned if np.ptp(c.valid_values)]
    named_times = [c for c in moving if c.kind != "number" or _is_named_time(c)]
    if named_times:
        return max(named_times, key=_rank_as_time)
    has_titles = any(c.title for c in table.columns)
    possible_times = [
        c
        for c in moving
        if c.role is Role.UNKNOWN or c.title.upper() in ("T", "TS") or time_unit_of(c.title)
    ]
    evenly_spaced = [c for c in possible_times if shapes.advances_evenly(c.valid_values)]
    first = table.columns[0]
    # The only column that does not move in steps is a ramping output, unless it comes first.
    smooth = (c for c in moving if not shapes.moves_in_steps(c.valid_values))
    if needs_output and first not in evenly_spaced and len(list(smooth)) < 2:
        return None
    non_counters = [c for c in evenly_spaced if not shapes.is_counter(c.valid_values)]
    if non_counters and (len(moving) > len(evenly_spaced) or non_counters[0] is moving[0]):
        return non_counters[0]
    if evenly_spaced:
        # Under a header, an untitled 0, 1, 2 is a row index; so it is beside a stated interval.
        is_index = table.sample_time is not None or (has_titles and not evenly_spaced[0].title)
        return None if is_index else evenly_spaced[0]
    is_uneven_time = first in possible_times and shapes.is_nearly_monotonic(first.valid_values)
    is_time = is_uneven_time and (not has_titles or (np.diff(first.valid_values) > 0).all())
    return first if is_time else None


def _is_named_time(column: Column) -> bool:
    """Whether the column is titled as a time and is not a duration, such as "loop time"."""
    values = column.valid_values
    if column.role is not Role.TIME:
        return False
    value_count = len(np.unique(values))
    return value_count > 2 and (shapes.has_trend(values) or value_count > 0.9 * len(values))


def may_be_input(column: Column, output: Column) -> bool:
    """Whether a column without a role may yet be the input."""
    values = column.valid_values
    if not np.ptp(values):
        return False
    if column.role in CONTROL_ROLES:
        return True
    if column.role is Role.MEASURED:
        # Heat passes from one sensor to the next, so one temperature often leads another.
        return not is_temperature(column.title) and behaviour.granger_causes(column, output)
    if column.role is Role.UNRELATED:
        return shapes.is_on_off(values)
    return column.role is Role.UNKNOWN and not shapes.is_noise(values)


def is_switched_off(setpoint: Column, output: Column) -> bool:
    """Whether the set point is 0 throughout because its controller is off. Never if titled SP."""
    reaches_zero = output.valid_values.min() <= 0 <= output.valid_values.max()
    return not (setpoint.valid_values.any() or reaches_zero or is_standard_name(setpoint.title))


def _rank_as_time(column: Column) -> tuple[bool, float, bool]:
    values = column.valid_values
    has_unit = column.kind == "stamp" or time_unit_of(column.title) is not None
    return shapes.has_trend(values), round(len(np.unique(values)) / len(column.values), 1), has_unit


def input_columns(signals: list[Column], output: Column | None, pairwise: bool) -> list[Column]:
    """The likeliest inputs, where no standard name decides. If several, the user is asked.

    A column that moves, and has an input's title or shape, comes before any constant one.
    `pairwise` allows a search among all pairs for one signal that drives another.
    """
    moving = [c for c in signals if np.ptp(c.valid_values)]
    stepped = [c for c in moving if shapes.moves_in_steps(c.valid_values)]
    nonzero_constants = [c for c in signals if c not in moving and c.valid_values[0] != 0]
    roles = {c.role for c in moving} | ({output.role} if output else set())
    has_output = not roles.isdisjoint(MEASURED_ROLES)
    # A controller's own log may call the measurement its input.
    closed_loop = any(c.role is Role.SETPOINT for c in signals)
    possible_outputs = [output] if output else [c for c in moving if c not in stepped]
    if output is None and len(moving) < 2:
        moving = stepped = []

    def causes_output(column: Column) -> bool:
        others = (y for y in possible_outputs if y is not column)
        return pairwise and any(behaviour.granger_causes(column, y) for y in others)

    actuators = [c for c in moving if mentions_actuator(c.title) and c.role is not Role.SETPOINT]
    unnamed_steps = _with_role(stepped, Role.UNKNOWN, Role.COUNTER, Role.TIME)
    unnamed_steps = [c for c in unnamed_steps if not shapes.is_noise(c.valid_values)]
    extra_roles = [Role.INPUT_OR_OUTPUT] if closed_loop and not has_output else []
    # Once another column is titled as the output, a weaker title is enough for the input.
    weak_roles = [Role.ACTUATOR, Role.INPUT_OR_OUTPUT] if has_output else []
    titled_actuators = _with_role(moving, Role.ACTUATOR) if has_output else []
    if inputs := (
        _with_role(stepped, *CONTROL_ROLES)
        or _with_role(moving, Role.INPUT, *extra_roles)
        or (_with_role(moving, Role.INPUT_OR_OUTPUT) if Role.OUTPUT in roles else [])
        or [c for c in actuators if c in stepped]
        or (unnamed_steps and unnamed_steps + titled_actuators)
        or [c for c in _with_role(moving, *_POSSIBLE_INPUT_ROLES) if _ramps_up_and_down(c)]
        or _with_role(moving, *weak_roles)
        or [c for c in actuators if causes_output(c)]
    ):
        return inputs
    # Weaker evidence: moving columns by their behaviour only, constant ones by their title only.
    inferred = (
        [c for c in _with_role(stepped, *MEASURED_ROLES) if _is_clean_step(c, moving)]
        or [c for c in _with_role(moving, Role.UNKNOWN) if _drives_any(c, possible_outputs)]
        or [c for c in _with_role(moving, *_POSSIBLE_INPUT_ROLES) if causes_output(c)]
    )
    constant = _with_role(nonzero_constants, Role.INPUT, Role.INPUT_OR_OUTPUT)
    inputs = inferred + (constant or _with_role(nonzero_constants, Role.ACTUATOR))
    is_lone_untitled = len(nonzero_constants) == 1 and not any(c.title for c in signals)
    return inputs or (nonzero_constants if is_lone_untitled else [])


def _with_role(columns: list[Column], *roles: Role) -> list[Column]:
    return [c for c in columns if c.role in roles]


def _ramps_up_and_down(column: Column) -> bool:
    """Whether the column ramps up and down. One that only rises may be a total, or a clock."""
    values = column.valid_values
    return shapes.moves_in_ramps(values) and not shapes.is_nearly_monotonic(values)


def may_be_swapped(u_column: Column, y_column: Column) -> bool:
    """Whether titles such as "Input" and "Output" may be the controller's, not the plant's."""
    if y_column.role is not Role.INPUT_OR_OUTPUT or not np.ptp(u_column.valid_values):
        return False
    if shapes.is_steps_or_ramps(u_column.valid_values):
        return False
    if behaviour.saturates(y_column):
        return True
    if behaviour.is_noiseless(u_column) and not behaviour.is_noiseless(y_column):
        return False
    return not behaviour.granger_causes(u_column, y_column)


def _drives_any(column: Column, outputs: list[Column]) -> bool:
    """Whether the column is a staircase or a random binary signal that another one follows."""
    others = [c for c in outputs[:8] if c is not column]
    return any(shapes.is_correlated(column.values, other.values) for other in others)


def _is_clean_step(column: Column, moving: list[Column]) -> bool:
    """Whether a measured quantity was the one stepped, as a flow into a tank may be."""
    sizes = np.abs(np.diff(column.valid_values))
    return len(moving) <= 2 and (sizes > 0.2 * np.ptp(column.valid_values)).sum() <= 6


def output_columns(signals: list[Column]) -> list[Column]:
    moving = [c for c in signals if np.ptp(c.valid_values)]
    not_noise = [c for c in moving if not shapes.is_noise(c.valid_values)]
    smooth = [c for c in not_noise if not shapes.moves_in_steps(c.valid_values)]
    return (
        _with_role(moving, Role.OUTPUT)
        or _with_role(smooth, Role.INPUT_OR_OUTPUT)
        or _with_role(not_noise, Role.MEASURED)
        or _with_role(smooth, Role.UNKNOWN, Role.INPUT, Role.ACTUATOR, Role.COUNTER)
        or _with_role(moving, Role.MEASURED, Role.UNKNOWN, Role.INPUT_OR_OUTPUT)
        or _with_role(smooth, Role.UNRELATED, Role.TIME)
    )


def responding_outputs(
    suggested: list[Column], u_column: Column, unassigned: list[Column], notes: Notes
) -> list[Column]:
    """The outputs that the titles suggest, corrected by what the input does to each column."""
    others = [c for c in unassigned if np.ptp(c.valid_values) and c.role not in _NEVER_MEASURED]
    r_squared = {c: behaviour.explained_variance(u_column, c) for c in {*others, *suggested}}
    computed = [c for c in r_squared if behaviour.is_computed_from(c, u_column)]
    driven = [c for c in others if r_squared[c] > _MIN_DRIVEN_R2 and c not in computed]
    if not driven:
        return suggested
    if dropped := [c.name for c in suggested if c in computed]:
        cause = f"Passed over {quoted_list(dropped)}, as computed from {quoted(u_column.name)}."
        notes.add("computed-columns", cause)
    not_computed = [c for c in suggested if c not in computed]
    # If the suggested columns do not respond, or are noise-free (simulated), offer others too.
    affected = [c for c in not_computed if r_squared[c] > _MIN_AFFECTED_R2]
    if not affected:
        return [*output_columns(driven), *not_computed]
    noisy = [c for c in driven if not behaviour.is_noiseless(c)]
    all_noiseless = all(map(behaviour.is_noiseless, affected))
    if all_noiseless and not any(c.role is Role.OUTPUT for c in affected):
        return [*output_columns(noisy), *affected]
    return affected
