"""From the data rows of a grid to columns of numbers and times."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from autotune_core.basics.deadline import check_deadline
from autotune_core.basics.messages import note
from autotune_core.identification.reading.messages import Notes, count_text, quoted, quoted_list
from autotune_core.identification.reading.parsing import numbers
from autotune_core.identification.reading.parsing.cells import is_number, is_text, is_timestamp
from autotune_core.identification.reading.parsing.layout import Layout, no_numbers_error
from autotune_core.identification.reading.parsing.timestamps import (
    SECONDS_PER_DAY,
    TimestampParser,
    unwrap_clock,
)
from autotune_core.identification.reading.table import Column
from autotune_core.identification.reading.vocabulary import time_unit_of, with_unit


def parse_columns(
    layout: Layout,
    skipped: Collection[int],
    decimal: str | None,
    date_order: str | None,
    notes: Notes,
) -> list[Column]:
    """The columns of numbers and times, but for those at the `skipped` positions."""
    samples = [layout.column_sample(position) for position in range(len(layout.titles))]
    file_mark = decimal or numbers.decimal_mark(cell for sample in samples for cell in sample[::3])
    parser = TimestampParser(date_order)
    columns: list[Column] = []
    text_names = []
    for position, (title, sample) in enumerate(zip(layout.titles, samples, strict=True)):
        check_deadline()
        if position in skipped:
            continue
        timestamp_count = sum(map(is_timestamp, sample))
        number_count = sum(map(is_number, sample))
        texts = [cell for cell in sample if is_text(cell)]
        value_count = max(timestamp_count, number_count)
        if value_count <= len(set(texts)) or value_count < len(texts) / 10:
            if columns and any(cell.lower().startswith(("good", "bad")) for cell in sample):
                columns[-1] = _without_bad_quality(columns[-1], layout.column_cells(position))
            text_names += [title or f"column {position}"] if sample else []
            continue
        if timestamp_count > number_count:
            column = _timestamp_column(layout, position, parser)
        else:
            mark = decimal or numbers.decimal_mark(sample) or file_mark
            column = _number_column(layout, position, mark)
        columns += [column] if len(column.valid_values) else []
    if not columns:
        raise no_numbers_error()
    if text_names:
        notes.add("text-columns", f"Left out as text: {quoted_list(text_names)}.")
    return _join_date_and_time(_join_hms(columns))


def _timestamp_column(layout: Layout, position: int, parser: TimestampParser) -> Column:
    cells = layout.column_cells(position)
    notes = Notes()
    values, kind = parser.parse(cells, notes)
    return note_invalid_cells(Column(position, layout.titles[position], values, kind), cells, notes)


def _number_column(layout: Layout, position: int, decimal_mark: str | None) -> Column:
    title = layout.titles[position]
    if layout.cells.dtype == object:
        objects = layout.cells[layout.rows, position]
        if set(map(type, objects)) == {float}:
            values = objects.astype(np.float64)
            if (np.abs(values) < numbers.OVER_RANGE_LEVEL).all():
                return Column(position, title, values)
    cells = layout.column_cells(position)
    notes = Notes()
    values, unit = numbers.parse_numbers(cells, decimal_mark, title or f"column {position}", notes)
    return note_invalid_cells(Column(position, with_unit(title, unit), values), cells, notes)


def note_invalid_cells(column: Column, cells: list[str], notes: Notes) -> Column:
    if unreadable := [cells[i] for i in np.flatnonzero(np.isnan(column.values)) if cells[i]]:
        examples = quoted_list(list(dict.fromkeys(unreadable[:100])), limit=3)
        count = count_text(len(unreadable), "unreadable cell")
        notes.add("unread-cells", f"{quoted(column.name)} has {count}: {examples}.")
    return replace(column, notes=tuple(notes))


def _without_bad_quality(column: Column, qualities: list[str]) -> Column:
    """The column without the values that a historian's quality column calls bad."""
    bad = np.array([quality[:3].lower() == "bad" for quality in qualities])
    if column.kind != "number" or not 0 < bad.sum() < len(column.valid_values):
        return column
    message = note("bad-quality", f"Left out {count_text(bad.sum(), 'value')} of bad quality.")
    values = np.where(bad, np.nan, column.values)
    return replace(column, values=values, notes=(*column.notes, message))


def _join_hms(columns: list[Column]) -> list[Column]:
    """Neighbouring columns titled hour, minute and second, as one."""
    units = [time_unit_of(c.title) if c.title.isalpha() else None for c in columns]
    for start in range(len(columns) - 2):
        hour, minute, second = columns[start : start + 3]
        if units[start : start + 3] == ["h", "min", "s"] and not (minute.valid_values % 1).any():
            values = 3600 * hour.values + 60 * minute.values + second.values
            names = quoted_list([hour.name, minute.name, second.name])
            notes = Notes([note("time-joined", f"Joined {names}.")])
            values = unwrap_clock(values, notes)
            clock = Column(hour.position, hour.title, values, "stamp", tuple(notes))
            if len(clock.valid_values):
                return [*columns[:start], clock, *columns[start + 3 :]]
    return columns


def _join_date_and_time(columns: list[Column]) -> list[Column]:
    """Neighbouring columns of date, time of day and milliseconds, added up."""
    joined = columns[:1]
    for column in columns[1:]:
        last = joined[-1]
        date, clock = (last, column) if _is_date(last) else (column, last)
        if _is_date(date) and clock.kind != "number" and not _is_date(clock):
            seconds = clock.values * (60 if clock.kind == "short clock" else 1)
            # Without a change of date, the clock's own passing of midnight stands.
            seconds = seconds % SECONDS_PER_DAY if np.ptp(date.valid_values) else seconds
            values = date.values + seconds
            message = note("time-joined", f"Joined {quoted(date.name)} and {quoted(clock.name)}.")
            merged = replace(clock, values=values, kind="stamp", notes=(*date.notes, message))
        elif (
            last.kind == "stamp" and _is_milliseconds(column) and not (last.valid_values % 1).any()
        ):
            message = note("time-joined", f"Added {quoted(column.name)} to the time.")
            values = last.values + column.values / 1000
            merged = replace(last, values=values, notes=(*last.notes, message))
        else:
            joined.append(column)
            continue
        joined[-1] = merged if len(merged.valid_values) else last
    return joined


def _is_date(column: Column) -> bool:
    return column.kind == "stamp" and not (column.valid_values % SECONDS_PER_DAY).any()


def _is_milliseconds(column: Column) -> bool:
    known = column.valid_values
    return time_unit_of(column.title) == "ms" and 0 <= known.min() <= known.max() < 1e3
