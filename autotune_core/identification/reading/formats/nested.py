"""The signals in nested lists and objects, as JSON and MATLAB files hold them.

Every list of values is a series, wherever it lies. Series of one length make a table.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, islice, takewhile, zip_longest
from typing import Any

import numpy as np

from autotune_core.basics.deadline import check_deadline
from autotune_core.basics.errors import InputError
from autotune_core.basics.limits import MAX_NESTING
from autotune_core.identification.reading.formats.contents import (
    FileContents,
    SheetKey,
    find_sheet,
    only_sheet_with_data,
)
from autotune_core.identification.reading.limits import MAX_COLUMNS, check_shape, too_large
from autotune_core.identification.reading.messages import Notes, quoted
from autotune_core.identification.reading.parsing.cells import is_text
from autotune_core.identification.reading.parsing.grid import Grid
from autotune_core.identification.reading.table import Origin

KeyPath = tuple[str, ...]
KeyedSeries = tuple[KeyPath, Sequence[Any]]

_LIST_TYPES = (list, np.ndarray)
_MIN_ROWS = 3
# A list in a record that is longer than this is a signal of its own, and not a few fields.
_MAX_RECORD_FIELDS = 12
_MAX_SERIES = 4 * MAX_COLUMNS
_NAME_KEYS = ("name", "label", "tag")
_HEADER_KEYS = ("columns", "header", "headers", "names", "labels", "fields", "colheaders")
_SAMPLE_TIME_KEYS = ("ts", "dt", "sample_time", "sampletime")
# Words that only say that numbers follow.
_FILLER_WORDS = ("", "data", "values")


def nesting_error() -> InputError:
    return InputError(f"The file is nested deeper than the limit of {MAX_NESTING} levels.", "file")


def read_nested(tree: Any, sheet: SheetKey, notes: Notes) -> FileContents | None:
    series = list(islice(_series(tree, ()), _MAX_SERIES + 1))
    if len(series) > _MAX_SERIES:
        raise too_large(f"The file holds more signals than the limit of {MAX_COLUMNS}")
    by_length = defaultdict(list)
    for path, values in series:
        by_length[len(values)].append((path, values))
    tables = {_table_name(table): table for rows, table in by_length.items() if rows >= _MIN_ROWS}
    if not tables:
        return None
    names = tuple(tables)
    sizes = {name: len(table[0][1]) for name, table in tables.items()}
    name = only_sheet_with_data(sizes) if sheet is None else find_sheet(names, sheet)
    if len(names) > 1:
        notes.add("table-chosen", f"Of the tables in the file, read {quoted(name)}.")
    paths, columns = zip(*tables[name], strict=True)
    grid = Grid.from_series(_titles(paths), columns)
    return FileContents(grid, Origin(sheets=names), sample_time=_find_sample_time(tree))


def _series(node: Any, path: KeyPath, header: Sequence[Any] = ()) -> Iterator[KeyedSeries]:
    if len(path) > MAX_NESTING:
        raise nesting_error()
    # A data frame is written with its row numbers as keys.
    if isinstance(node, dict) and len(node) >= _MIN_ROWS and all(map(str.isdigit, node)):
        node = list(node.values())
    if isinstance(node, dict):
        key = next((key for key in _HEADER_KEYS if _are_names(node.get(key))), None)
        for name, child in node.items():
            if name != key:
                yield from _series(child, (*path, name), node[key] if key else ())
    elif isinstance(node, _LIST_TYPES) and len(node):
        yield from _series_of_list(node, path, header)


def _series_of_list(items: Any, path: KeyPath, header: Sequence[Any]) -> Iterator[KeyedSeries]:
    first = items[0]
    if isinstance(first, dict):
        records = [item for item in items if isinstance(item, dict)]
        if not any(map(_holds_signal, first.values())):
            yield from _series_of_records(records, path)
            return
        for index, record in enumerate(records):
            names = (record.get(key) for key in _NAME_KEYS)
            name = next((name for name in names if name and isinstance(name, str)), str(index))
            yield from _series(record, (*path, name))
    elif isinstance(first, _LIST_TYPES):
        for title, column in _columns(items, header):
            yield from _series(column, (*path, title))
    else:
        yield path, items


def _holds_signal(value: Any) -> bool:
    return isinstance(value, _LIST_TYPES) and len(value) > _MAX_RECORD_FIELDS


def _series_of_records(records: list[dict[str, Any]], path: KeyPath) -> Iterator[KeyedSeries]:
    if len(path) > MAX_NESTING:
        raise nesting_error()
    keys = dict.fromkeys(chain.from_iterable(records))
    check_shape(len(records), len(keys))
    for key in keys:
        check_deadline()
        values = [record.get(key) for record in records]
        if {dict, list}.isdisjoint(map(type, values)):
            yield (*path, key), values
        else:
            yield from _series_of_records(list(map(_as_record, values)), (*path, key))


def _as_record(value: Any) -> dict[str, Any]:
    if isinstance(value, list):
        return {str(index): item for index, item in enumerate(value)}
    return value if isinstance(value, dict) else {}


def _columns(rows: Any, header: Sequence[Any]) -> Iterator[tuple[str, Any]]:
    """The signals of a matrix run along its longer side."""
    if isinstance(rows, list):
        rows = [row for row in rows if isinstance(row, _LIST_TYPES)]
        if _are_names(rows[0]):
            header, *rows = rows
    width = max(map(len, rows), default=0)
    check_shape(max(len(rows), width), min(len(rows), width))
    if len(header) != width and width > len(rows):
        columns = rows
    else:
        columns = rows.T if isinstance(rows, np.ndarray) else map(list, zip_longest(*rows))
    titles = chain(header, map(str, range(len(header), MAX_COLUMNS)))
    return zip(titles, columns, strict=False)


def _are_names(value: Any) -> bool:
    if not isinstance(value, list) or not 0 < len(value) <= MAX_COLUMNS:
        return False
    return all(isinstance(item, str) for item in value) and any(map(is_text, value))


def _titles(paths: Sequence[KeyPath]) -> list[str]:
    """Each path's last name, or more of it where that does not tell them apart."""
    depth = len(_common_prefix([path[:-1] for path in paths]))
    tails = [[part for part in path[depth:] if part.lower() not in _FILLER_WORDS] for path in paths]
    counts = Counter(parts[-1] for parts in tails if parts)
    titles = [
        parts[-1] if parts and counts[parts[-1]] == 1 and is_text(parts[-1]) else ".".join(parts)
        for parts in tails
    ]
    return [title if is_text(title) else "" for title in titles]


def _common_prefix(paths: Sequence[KeyPath]) -> list[str]:
    levels = zip(*paths, strict=False)
    return [names[0] for names in takewhile(lambda names: len(set(names)) == 1, levels)]


def _table_name(table: list[KeyedSeries]) -> str:
    paths = [path for path, _ in table]
    prefix = ".".join(_common_prefix(paths))
    return f"{prefix or ', '.join(filter(None, _titles(paths)[:4]))} ({len(table[0][1])} rows)"


def _find_sample_time(tree: Any) -> float | None:
    for key, value in tree.items() if isinstance(tree, dict) else ():
        if key.lower() in _SAMPLE_TIME_KEYS and isinstance(value, float) and 1e-15 < value < 1e15:
            return value
    return None
