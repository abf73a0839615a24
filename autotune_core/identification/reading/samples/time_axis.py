"""From a time column to seconds in increasing order."""

import numpy as np

from autotune_core.basics.arrays import Floats, Indices
from autotune_core.basics.formatting import rounded
from autotune_core.basics.messages import Fix, note, warning
from autotune_core.identification.reading.messages import Notes, Question, count_text, quoted
from autotune_core.identification.reading.parsing.timestamps import unwrap_clock
from autotune_core.identification.reading.table import Column, Table
from autotune_core.identification.reading.vocabulary import TIME_UNITS, time_unit_of

# Seconds since 1970 lie in this range from 2001 to 2128, and so do those since 1904.
_EPOCH_RANGE = (1e9, 5e9)
# Days since 1900, as spreadsheets count them, from 1982 to 2064.
_EXCEL_DAYS = (30_000, 60_000)
# And since the year 0, as MATLAB does.
_MATLAB_DAYS = (724_000, 754_000)
_LOOK_AHEAD_ROWS = 4
_SAMPLED_ROWS = 10_000


def to_seconds(column: Column, unit: str | None, table: Table, notes: Notes) -> Floats:
    if column.kind == "stamp":
        return column.values
    unit = unit or time_unit_of(column.title)
    if unit is None and (clock := _read_hhmmss(column, notes)) is not None:
        return clock
    if unit is None:
        is_short_clock = column.kind == "short clock"
        inferred = _short_clock_unit(column) if is_short_clock else _inferred_unit(column, table)
        unit, reason = inferred or ("s", "seconds")
        cause = f"{quoted(column.name)} gives no unit and was read as {reason}."
        fix = Fix("Give {} if that is wrong: Ti and Td scale with it.", "time_unit")
        assumption = warning("assumed-time-unit", cause, fix)
        notes.append(note("time-unit-found", cause) if inferred else assumption)
    return np.asarray((column.values - column.valid_values[0]) * TIME_UNITS[unit])


def _read_hhmmss(column: Column, notes: Notes) -> Floats | None:
    """Seconds from numbers such as 120559, 120600, which jump by 40 at each full minute."""
    head = column.valid_values[:_SAMPLED_ROWS]
    minutes = head // 100 % 100
    if column.kind != "number" or head.min() < 0 or max(minutes.max(), (head % 100).max()) >= 60:
        return None
    rollovers = np.diff(minutes) != 0
    if not rollovers.any() or rollovers.mean() > 0.5:
        return None
    usual_step = np.median(np.diff(head)[~rollovers])
    has_jumps = np.abs(np.diff(head)[rollovers]).min() >= 40 + usual_step / 2
    rollover_step = np.median(np.diff(_seconds_from_hhmmss(head))[rollovers] % 60)
    if not has_jumps or abs(rollover_step - usual_step) > max(usual_step, 1):
        return None
    cause = f"{quoted(column.name)} was read as hours, minutes and seconds run together."
    notes.add("packed-clock", cause)
    return unwrap_clock(_seconds_from_hhmmss(column.values), notes)


def _seconds_from_hhmmss(values: Floats) -> Floats:
    return 3600 * (values // 10_000 % 100) + 60 * (values // 100 % 100) + values % 100


def _short_clock_unit(column: Column) -> tuple[str, str]:
    values = column.valid_values
    if values.min() <= 1 or values.min() >= 24 * 60:
        return "s", "minutes:seconds"
    raise Question(
        f'{quoted(column.name)} may be minutes:seconds or hours:minutes. Give the time unit "s" '
        'for the first or "min" for the second.',
        "time_unit",
        ["s", "min"],
    )


def _inferred_unit(column: Column, table: Table) -> tuple[str, str] | None:
    """The unit and the evidence for it, if there is any."""
    values = column.valid_values
    steps = np.abs(np.diff(values))
    step = float(np.median(steps[steps > 0])) if steps.any() else 0.0
    median = float(np.median(values))
    for unit in ("s", "ms", "us", "ns"):
        if _EPOCH_RANGE[0] < median * TIME_UNITS[unit] < _EPOCH_RANGE[1] and step < median / 1e4:
            return unit, f"epoch time in {unit}"
    # One second is 1.157e-5 days: no logger ticks at such an odd number of seconds.
    is_unround_step = abs(rounded(step, 2) - step) > 1e-3 * step
    for (first, last), program in ((_EXCEL_DAYS, "a spreadsheet's"), (_MATLAB_DAYS, "MATLAB's")):
        if first < median < last and step < 0.005 and is_unround_step:
            return "d", f"{program} dates, in days"
    for stamps in (c for c in table.columns if c.kind == "stamp" and np.ptp(c.valid_values)):
        for unit, scale in TIME_UNITS.items():
            if 0.5 < np.ptp(values) * scale / np.ptp(stamps.valid_values) < 2:
                return unit, f"{unit}, which agrees with {quoted(stamps.name)}"
    has_jitter = (np.abs(steps - step) == 1).mean() > 0.1 if len(steps) else False
    if not (values % 1).any() and (step >= 100 or (step >= 10 and has_jitter)):
        raise Question(
            f"{quoted(column.name)} gives no unit and advances by {step:g} a row, as a count of "
            "milliseconds might. Give the time unit.",
            "time_unit",
            TIME_UNITS,
        )
    return None


def in_time_order(seconds: Floats, part: int | None, notes: Notes) -> Indices:
    """The rows to use, earliest first."""
    rows = np.flatnonzero(~np.isnan(seconds))
    steps = np.diff(seconds[rows])
    if (steps < 0).sum() > (steps > 0).sum():
        rows, steps = rows[::-1], -steps[::-1]
        notes.add("rows-reversed", "The rows run from newest to oldest and were reversed.")
    shuffled = (steps < 0).sum() > max(3, len(steps) / 5)
    if not shuffled:
        rows = _without_time_outliers(seconds, rows, notes)
    rows = _chosen_part([rows] if shuffled else _split_parts(seconds, rows), part, notes)
    if count := (np.diff(seconds[rows]) < 0).sum():
        notes.add("rows-sorted", f"Sorted by time: {count_text(count, 'row')} came out of order.")
    return rows[np.argsort(seconds[rows], kind="stable")]


def _without_time_outliers(seconds: Floats, rows: Indices, notes: Notes) -> Indices:
    time = seconds[rows]
    steps = np.diff(time)
    if not (steps < 0).any():
        return rows
    limit = 20 * np.median(np.abs(steps[steps != 0]))
    neighbour_gaps = time[2:] - time[:-2]
    stray = np.zeros(len(rows), dtype=bool)
    stray[1:-1] = (neighbour_gaps >= 0) & (np.minimum(steps[:-1], steps[1:]) < -limit)
    if stray.any():
        cause = f"Dropped {count_text(stray.sum(), 'row')} with a time far out of sequence."
        notes.add("rows-dropped", cause)
    return rows[~stray]


def _split_parts(seconds: Floats, rows: Indices) -> list[Indices]:
    """The rows, cut wherever the time jumps back and stays back."""
    time = seconds[rows]
    backward_jumps = np.flatnonzero(np.diff(time) < 0)
    time_after = time[np.minimum(backward_jumps + _LOOK_AHEAD_ROWS, len(time) - 1)]
    return np.split(rows, backward_jumps[time_after < time[np.maximum(backward_jumps - 1, 0)]] + 1)


def _chosen_part(parts: list[Indices], part: int | None, notes: Notes) -> Indices:
    sizes = [len(rows) for rows in parts]
    if part is None and max(sizes) >= 0.9 * sum(sizes):
        part = sizes.index(max(sizes))
    if part is None or not 0 <= part < len(parts):
        raise Question(
            f"The time starts over {count_text(len(parts) - 1, 'time')} in this file, as when a "
            f"logger restarts or the clocks go back. Choose a part, from 0 to {len(parts) - 1}.",
            "part",
            map(str, range(min(len(parts), 50))),
        )
    if len(parts) > 1:
        rows_text = count_text(sum(sizes) - sizes[part], "other row")
        notes.add("part-chosen", f"The time starts over. Took part {part} and dropped {rows_text}.")
    return parts[part]


def interpolate_timestamps(time: Floats) -> Floats:
    """Times for rows that a coarse clock stamped alike, evenly up to the next stamp."""
    stamps, starts, counts = np.unique(time, return_index=True, return_counts=True)
    gaps = np.diff(stamps)
    tick = float(np.median(gaps))
    steps = np.minimum(np.append(gaps, tick), 1.5 * tick) / counts
    # The record begins and ends part of the way through a tick.
    usual_step = float(np.median(steps[1:-1] if len(steps) > 2 else steps.min()))
    steps[[0, -1]] = np.minimum(steps[[0, -1]], usual_step)
    stamps[0] += min(gaps[0], tick) - steps[0] * counts[0]
    index_in_tick = np.arange(len(time)) - np.repeat(starts, counts)
    return np.asarray(np.repeat(stamps, counts) + index_in_tick * np.repeat(steps, counts))
