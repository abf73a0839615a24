"""The roles that the file's format or a standard name such as PV decides, and pairs of columns."""

from collections.abc import Callable

import numpy as np

from autotune_core.identification.reading.roles import behaviour, shapes
from autotune_core.identification.reading.table import Column
from autotune_core.identification.reading.vocabulary import Role, is_standard_name, tag_of, words


def has_fixed_role(column: Column) -> bool:
    """Whether the file's format or a standard name sets the role, whatever the values are."""
    return column.stated_role is not None or is_standard_name(column.title)


def named_inputs_and_outputs(columns: list[Column]) -> tuple[list[Column], list[Column]]:
    """The columns that are named as the plant's input, and those named as its output.

    MV is the manipulated variable or the measured value, and CV the control variable or the
    controlled one. Each takes the role that the other names leave open.
    """
    inputs, outputs, ambiguous = (
        [c for c in columns if c.role is role and has_fixed_role(c)]
        for role in (Role.INPUT, Role.OUTPUT, Role.INPUT_OR_OUTPUT)
    )
    if inputs or outputs:
        return inputs or ambiguous, outputs or ambiguous
    mv = [c for c in ambiguous if "mv" in words(c.title)]
    cv = [c for c in ambiguous if c not in mv]
    if not (mv and cv):
        return [], []
    # Together they are usually the manipulated and the controlled variable, but the names allow
    # both readings, so behaviour comes first.
    setpoints = [c for c in columns if c.role is Role.SETPOINT and np.ptp(c.valid_values)]
    likely_inputs = narrow_down(
        mv + cv,
        lambda c: not any(behaviour.tracks(c, setpoint) for setpoint in setpoints),
        lambda c: shapes.is_steps_or_ramps(c.valid_values),
    )
    return (mv, cv) if likely_inputs[0] in mv else (cv, mv)


def narrow_down(columns: list[Column], *tests: Callable[[Column], bool]) -> list[Column]:
    """Filter the columns by each test in turn, skipping any test that none of them passes."""
    for test in tests:
        columns = list(filter(test, columns)) or columns
    return columns


def in_same_loop(partner: Column | None, columns: list[Column]) -> list[Column]:
    """The columns with the loop number and tag of `partner`, or all if none matches."""
    if partner is None:
        return columns
    return narrow_down(
        columns,
        lambda c: bool(partner.loop_id) and c.loop_id == partner.loop_id,
        lambda c: is_standard_name(c.title) and tag_of(c.title) == tag_of(partner.title),
    )


def prefer_varying(columns: list[Column]) -> list[Column]:
    """Those that move, or else those that are not 0 throughout, or else all."""
    return narrow_down(
        columns, lambda c: bool(np.ptp(c.valid_values)), lambda c: bool(c.valid_values.any())
    )
