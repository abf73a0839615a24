"""Historian exports, in which each tag has stamps of its own, put on one time axis."""

from dataclasses import replace

import numpy as np

from autotune_core.basics.arrays import Floats
from autotune_core.basics.messages import note
from autotune_core.identification.reading.limits import MAX_COLUMNS, check_shape
from autotune_core.identification.reading.messages import Notes, quoted
from autotune_core.identification.reading.parsing.layout import Layout
from autotune_core.identification.reading.parsing.on_off_words import is_on_off_word
from autotune_core.identification.reading.table import Column
from autotune_core.identification.reading.vocabulary import Role, role_of, words

_TAG_WORDS = {"tag", "tagname", "name", "variable", "signal", "channel", "item", "point", "field"}
_VALUE_WORDS = {"value", "val", "wert", "valor", "valeur", "reading"}

TimeSeries = tuple[Floats, Column]


def align_tags(layout: Layout, columns: list[Column], notes: Notes) -> list[Column]:
    """The time and a column for each tag. Empty if the columns share one time axis already."""
    times = [c for c in columns if c.kind != "number" or role_of(c.title) is Role.TIME]
    if not times:
        return []
    if len(times) > 1 and times == columns[::2] and len(columns) == 2 * len(times):
        if all(np.array_equal(t.values, times[0].values, equal_nan=True) for t in times):
            return []
        are_alike = len({(t.kind, tuple(words(t.title)[-1:])) for t in times}) == 1
        if are_alike or all(t.kind == "stamp" for t in times):
            cause = "Each signal has its own time column; they were put on one time axis."
            notes.add("times-merged", cause)
            pairs = zip(times, columns[1::2], strict=True)
            return _merge_series(times[0], [(time.values, column) for time, column in pairs])
    time = max(times, key=lambda column: len(np.unique(column.values)))
    series = _long_format_series(layout, [c for c in columns if c not in times], time, times)
    if not series:
        return []
    cause = "The file has one row for each tag and time; each tag became a column."
    notes.add("rows-by-tag", cause)
    return _merge_series(time, series)


def _long_format_series(
    layout: Layout, numbers: list[Column], time: Column, times: list[Column]
) -> list[TimeSeries]:
    value_columns = [c for c in numbers if _VALUE_WORDS.intersection(words(c.title))]
    values = value_columns or [c for c in numbers if np.ptp(c.valid_values)]
    if len(values) != 1:
        return []
    value = values[0]
    times_repeat = len(np.unique(time.valid_values)) <= 0.75 * len(time.valid_values)
    used_positions = {c.position for c in (*numbers, *times)}
    tag_positions = [i for i, t in enumerate(layout.titles) if _TAG_WORDS.intersection(words(t))]
    text_positions = [i for i in range(len(layout.titles)) if i not in used_positions]
    for position in [i for i in tag_positions + text_positions if i != value.position][:8]:
        cells = layout.column_cells(position)
        codes = {tag: code for code, tag in enumerate(dict.fromkeys(cells))}
        if not 1 < len(codes) <= MAX_COLUMNS or any(tag.lower() == "good" for tag in codes):
            continue
        if position not in tag_positions and sum(map(is_on_off_word, codes)) > len(codes) / 2:
            continue
        tags = np.array(list(map(codes.__getitem__, cells)))
        usable = ~np.isnan(time.values + value.values)
        rows = {tag: np.flatnonzero(usable & (tags == code)) for tag, code in codes.items() if tag}
        rows = {tag: indices for tag, indices in rows.items() if len(indices)}
        if len(rows) < 2 or len(rows) > len(cells) / 2:
            continue
        # Unlike the phases of a test, tags run side by side.
        spans = sorted((time.values[r].min(), time.values[r].max()) for r in rows.values())
        spans_overlap = spans[1][0] < spans[0][1]
        looks_like_tags = spans_overlap and (times_repeat or value_columns or len(numbers) == 1)
        if position in tag_positions or looks_like_tags:
            source_note = note("rows-by-tag", f"Taken from {quoted(value.name)}.")
            notes = (source_note, *value.notes) if value.notes else ()
            return [
                (time.values[indices], Column(0, tag, value.values[indices], notes=notes))
                for tag, indices in rows.items()
            ]
    return []


def _merge_series(time: Column, series: list[TimeSeries]) -> list[Column]:
    keys = [_stamp_keys(stamps[~np.isnan(stamps)]) for stamps, _ in series]
    axis = np.unique(np.concatenate(keys))
    check_shape(len(axis), len(series) + 1, header_allowance=0)
    columns = [replace(time, position=0, values=axis.real.copy())]
    for (stamps, column), key in zip(series, keys, strict=True):
        values = np.full(len(axis), np.nan)
        values[np.searchsorted(axis, key)] = column.values[~np.isnan(stamps)]
        if not np.isnan(values).all():
            columns.append(replace(column, position=len(columns), values=values))
    return columns


def _stamp_keys(stamps: Floats) -> np.typing.NDArray[np.complex128]:
    """Each stamp, with how often it came before as its imaginary part, so that repeats survive."""
    rows = np.arange(len(stamps))
    rows = rows[::-1] if len(stamps) and stamps[0] > stamps[-1] else rows
    order = rows[np.argsort(stamps[rows], kind="stable")]
    repeats = np.empty(len(stamps))
    repeats[order] = np.arange(len(stamps)) - np.searchsorted(stamps[order], stamps[order])
    return stamps + 1j * repeats
