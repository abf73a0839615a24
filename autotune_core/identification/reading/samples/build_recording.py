"""From a table and a choice of columns to a recording."""

import math

import numpy as np

from autotune_core.basics.arrays import Floats
from autotune_core.basics.errors import InputError
from autotune_core.basics.messages import Fix, note, warning
from autotune_core.identification.reading.messages import (
    Notes,
    check_choice,
    count_text,
    quoted,
    quoted_list,
)
from autotune_core.identification.reading.roles.behaviour import forward_fill
from autotune_core.identification.reading.roles.proposal import NO_COLUMN, ColumnKey, propose
from autotune_core.identification.reading.roles.shapes import is_counter
from autotune_core.identification.reading.samples import time_axis
from autotune_core.identification.reading.samples.dropouts import find_dropouts
from autotune_core.identification.reading.samples.initial_step import starts_switched_on
from autotune_core.identification.reading.samples.manual_mode import manual_rows, mode_column
from autotune_core.identification.reading.table import Column, Table
from autotune_core.identification.reading.vocabulary import TIME_UNITS
from autotune_core.identification.recording import LoggerInfo, Recording

_MIN_SAMPLES = 3
_NO_CONTROL_NOTE = note(
    "setpoint-as-input",
    "The log has a set point and no control, so it shows the closed loop, not the plant.",
    Fix("If that column drives the plant directly, say that there is no set point.", "setpoint"),
)
_INPUT_BEFORE_FIX = Fix("Give {} if it started from another level.", "input_before")
_SWITCHED_ON_WARNING = warning(
    "assumed-input-before",
    "The input is on from the first row while the output leaves its rest, so it was taken to be 0 "
    "before.",
    _INPUT_BEFORE_FIX,
)
_UNIT_STEP_WARNING = warning(
    "assumed-step",
    "There is no input column, so a step of 1 at the first row was assumed: the gain is the "
    "output's whole change, and the dead time includes any wait before the step.",
    Fix("Give {} before using any gain.", "step_size"),
)


def to_recording(
    table: Table,
    time: ColumnKey = None,
    input: ColumnKey = None,
    output: ColumnKey = None,
    sample_time: float | None = None,
    step_size: float | None = None,
    *,
    time_unit: str | None = None,
    part: int | None = None,
    keep_dropouts: bool = False,
    setpoint: ColumnKey = None,
    input_before: float | None = None,
) -> Recording:
    """The test in a table. Where the table is ambiguous, a `Question` names the option to give.

    A column is a name or a position from 0; None takes the proposed one, and "none" says that
    there is no time, input or set point. `sample_time` (s) stands in for a time column, and
    `step_size` for an input that was stepped from 0 at the first row. `time_unit` is a key of
    `TIME_UNITS`. `part` counts from 0 the stretches of a file whose time starts over.
    `input_before` is the input's level before the first row, where the log starts at a step.
    """
    check_choice(time_unit, TIME_UNITS, "time_unit")
    if sample_time is not None and not 1e-15 < sample_time < 1e15:
        raise InputError("The sample time must be a positive number of seconds.", "sample_time")
    if step_size is not None and not 1e-30 < abs(step_size) < 1e30:
        raise InputError("The step size must be a finite number other than 0.", "step_size")
    if input_before is not None and not abs(input_before) < 1e30:
        raise InputError("The input before the first row must be a finite number.", "input_before")
    if step_size is not None and input is None:
        input = NO_COLUMN
    roles = propose(table, time, input, output, setpoint)
    for question in roles.questions:
        if question.field != "sample_time" or sample_time is None:
            raise question
    t_column = None if roles.time is None else table.column(roles.time)
    u_column = None if roles.input is None else table.column(roles.input)
    y_column = table.column(roles.output)
    r_column = None if roles.setpoint is None else table.column(roles.setpoint)
    time_given_twice = time is not None and sample_time is not None
    if time_given_twice and t_column and not is_counter(t_column.valid_values):
        raise InputError("Give a time column or a sample time, not both.", "sample_time")

    notes = Notes([*table.notes, *roles.notes])
    used = [column for column in (t_column, u_column, y_column, r_column) if column]
    mode = mode_column(table, y_column, used) if u_column and r_column else None
    used += filter(None, [mode])
    notes += dict.fromkeys(each for column in used for each in column.notes)
    if unused := [column.name for column in table.columns if column not in used]:
        notes.add("columns-not-used", f"Not used: {quoted_list(unused)}.")

    seconds = _row_times(table, t_column, sample_time, time_unit, notes)
    if untimed_rows := (np.isnan(seconds) & ~np.isnan(y_column.values)).sum():
        notes.add("rows-dropped", f"Dropped {count_text(untimed_rows, 'row')} without a time.")
    rows = time_axis.in_time_order(seconds, part, notes)
    y = y_column.values[rows]
    u = u_column.values[rows] if u_column else np.zeros(len(rows))
    _check_sample_count(y, y_column, "output")
    if not keep_dropouts:
        y = _without_dropouts(y, y_column, True, notes)
        u = _without_dropouts(u, u_column, False, notes) if u_column else u
    no_control = r_column is not None and r_column is u_column
    if no_control and step_size is None and np.ptp(u_column.valid_values if u_column else 0) == 0:
        # The loop was switched on at the first row, with the output where it then stood.
        input_before = float(y[~np.isnan(y)][0]) if input_before is None else input_before
    closed_loop = r_column is not None and not no_control
    u, u_before = _input_levels(u, u_column, step_size, input_before, closed_loop, notes)
    stamps = _spread_coarse_stamps(seconds[rows], y, notes)
    t, u, y = _one_row_per_time(stamps, u, y, notes)
    _check_sample_count(y, y_column, "time")
    t, u, y, u_before = _without_missing_outputs(t, u, y, u_before, notes)
    r = _zero_order_hold(t, stamps, r_column.values[rows]) if r_column else None
    modes = _zero_order_hold(t, stamps, mode.values[rows]) if mode else None
    manual = manual_rows(mode, modes, u) if mode and modes is not None and closed_loop else None
    if mode and manual is not None and manual.any():
        cause = f"{quoted(mode.name)} says manual in {count_text(manual.sum(), 'row')}."
        notes.add("rows-in-manual", cause)
    if no_control:
        notes.append(_NO_CONTROL_NOTE)
    elif input_before is None and u_before == u[0] and starts_switched_on(u, y, r):
        u_before = 0.0
        notes.append(_SWITCHED_ON_WARNING)
    return Recording(
        time=t - t[0],
        input=u,
        output=y,
        input_before=u_before,
        time_name=t_column.name if t_column and sample_time is None else "time",
        input_name=u_column.name if u_column else "input",
        output_name=y_column.name,
        notes=tuple(notes),
        setpoint=r,
        setpoint_name=r_column.name if r_column else "set point",
        input_is_setpoint=no_control,
        logger=_logger_info(table, u_column, y_column),
        manual=manual,
    )


def _logger_info(table: Table, u_column: Column | None, y_column: Column) -> LoggerInfo:
    """The device; and its full scale and channel, if the format states the columns' roles."""
    u_role, y_role = u_column and u_column.stated_role, y_column.stated_role
    same_loop = y_role and (not u_role or u_role.loop_id == y_role.loop_id)
    scale = table.origin.full_scale if u_role else None
    channel = y_role.channel if y_role and same_loop else ""
    return LoggerInfo(table.origin.device, scale, channel)


def _zero_order_hold(times: Floats, stamps: Floats, values: Floats) -> Floats | None:
    """The last value logged at or before each time."""
    if np.isnan(values).all():
        return None
    return forward_fill(values)[np.searchsorted(stamps, times, side="right") - 1]


def _check_sample_count(values: Floats, column: Column, field: str) -> None:
    if (count := (~np.isnan(values)).sum()) < _MIN_SAMPLES:
        raise InputError(
            f"{quoted(column.name)} has {count_text(count, 'value')} with a time of its own, "
            "too few for a test. Check the columns, or export a longer record.",
            field,
        )


def _row_times(
    table: Table, t_column: Column | None, interval: float | None, unit: str | None, notes: Notes
) -> Floats:
    if t_column and interval is None:
        return time_axis.to_seconds(t_column, unit, table, notes)
    if t_column and interval and is_counter(t_column.valid_values):
        cause = f"Each count of {quoted(t_column.name)} was taken as {interval:g} s."
        notes.add("sample-time-taken", cause)
        return t_column.values * interval
    source = "given" if interval else "the file states"
    interval = interval or table.sample_time or math.nan
    notes.add("sample-time-taken", f"Rows were taken to be {interval:g} s apart, as {source}.")
    # A repeated header or a line of text is not a sample.
    is_data = np.any([~np.isnan(column.values) for column in table.columns], axis=0)
    newest_first = t_column is not None and t_column.valid_values[0] > t_column.valid_values[-1]
    if len(table.columns) == 1:
        is_data[:] = True
    return np.where(is_data, np.cumsum(is_data) * (-interval if newest_first else interval), np.nan)


def _without_dropouts(values: Floats, column: Column, is_output: bool, notes: Notes) -> Floats:
    dropped = find_dropouts(values, is_output)
    if dropped.any():
        notes.add(
            "dropouts",
            f"Left out {count_text(dropped.sum(), 'dropout')} of {quoted(column.name)}: "
            f"readings far from their neighbours, such as {values[dropped][0]:g}.",
        )
    return np.where(dropped, np.nan, values)


def _input_levels(
    u: Floats,
    u_column: Column | None,
    step_size: float | None,
    u_before: float | None,
    closed_loop: bool,
    notes: Notes,
) -> tuple[Floats, float]:
    """The input on every row, and its level before the first.

    A constant input stands for a step at the first row, unless it is 0, or in `closed_loop`: the
    output of a controller, in a log with its set point.
    """
    valid = np.flatnonzero(~np.isnan(u))
    if u_before is not None and u_column is None:
        raise InputError("This needs an input column. Give the step size instead.", "input_before")
    at_rest = step_size is None and (closed_loop or not u[valid].any())
    if u_column and len(valid) and (u_before is not None or np.ptp(u[valid]) or at_rest):
        if step_size is not None:
            raise InputError("Give an input column or a step size, not both.", "step_size")
        if len(valid) < len(u):
            rows_text = count_text(len(u) - len(valid), "row")
            cause = f"Held {quoted(u_column.name)} at its last value over {rows_text} without one."
            notes.add("input-held", cause)
        return forward_fill(u), float(u[valid[0]]) if u_before is None else u_before
    if step_size is not None:
        cause = f"The input was taken to step by {step_size:g} at the first row, as given."
        notes.add("step-given", cause)
    elif u_column is None:
        step_size = 1.0
        notes.append(_UNIT_STEP_WARNING)
    elif len(valid):
        step_size = float(u[valid[0]])
        cause = (
            f"{quoted(u_column.name)} is {step_size:g} throughout, so a step from 0 at the first "
            "row was assumed. Every gain scales with the size of that step."
        )
        notes.append(warning("assumed-step", cause, _INPUT_BEFORE_FIX))
    else:
        cause = f"{quoted(u_column.name)} has no values."
        raise InputError(f"{cause} Choose another input or give a step size.", "input")
    return np.full(len(u), float(step_size)), 0.0


def _spread_coarse_stamps(t: Floats, y: Floats, notes: Notes) -> Floats:
    repeated = np.diff(t) == 0
    differs = np.abs(np.diff(y)[repeated]) > 0
    if 0.3 < repeated.mean() < 1 and differs.any():
        cause = "The clock is coarser than the sampling; rows with one stamp were spread out."
        notes.add("coarse-clock", cause)
        return time_axis.interpolate_timestamps(t)
    return t


def _one_row_per_time(
    t: Floats, u: Floats, y: Floats, notes: Notes
) -> tuple[Floats, Floats, Floats]:
    # Rounding can make neighbours equal once the time is counted from its start.
    is_last = np.append(np.diff(t) > 1e-14 * (t[-1] - t[0]), True)
    if is_last.all():
        return t, u, y
    cause = f"Dropped {count_text((~is_last).sum(), 'row')} whose time the next row repeats."
    notes.add("rows-dropped", cause)
    group = np.cumsum(is_last) - is_last
    valid = ~np.isnan(y)
    merged = np.full(is_last.sum(), np.nan)
    merged[group[valid]] = y[valid]
    return t[is_last], u[is_last], merged


def _without_missing_outputs(
    t: Floats, u: Floats, y: Floats, u_before: float, notes: Notes
) -> tuple[Floats, Floats, Floats, float]:
    """Drop rows without an output value. Where the input changes, interpolate it instead."""
    valid = ~np.isnan(y)
    first, last = np.flatnonzero(valid)[[0, -1]]
    keep = valid | (np.diff(u, prepend=u_before) != 0)
    keep[:first] = keep[last + 1 :] = False
    if count := (~keep).sum():
        notes.add("rows-dropped", f"Dropped {count_text(count, 'row')} without an output value.")
    if count := (keep & ~valid).sum():
        cause = f"Interpolated the output on {count_text(count, 'row')} where the input moved."
        notes.add("output-interpolated", cause)
        y = np.where(valid, y, np.interp(t, t[valid], y[valid]))
    if first and np.ptp(u[first:]):
        u_before = float(u[first - 1])
    t = t[keep]
    steps = np.diff(t)
    if steps.max() > max(20 * np.median(steps), 2 * np.percentile(steps, 90)):
        notes.add(
            "gap",
            f"There is a gap of {steps.max():g} s after {t[steps.argmax()] - t[0]:g} s. "
            "The input is taken as constant across it.",
        )
    return t, u[keep], y[keep], u_before
