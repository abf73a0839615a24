"""One sheet of an xlsx, xls or ods workbook."""

import io
import zipfile
from collections.abc import Sequence
from itertools import islice
from typing import Any

from autotune_core.basics.errors import InputError
from autotune_core.identification.reading.formats.contents import (
    FileContents,
    SheetKey,
    find_sheet,
    only_sheet_with_data,
)
from autotune_core.identification.reading.formats.subprocess_reader import read_in_subprocess
from autotune_core.identification.reading.limits import MAX_CELLS, check_byte_count
from autotune_core.identification.reading.messages import Notes, quoted
from autotune_core.identification.reading.parsing.cells import is_value
from autotune_core.identification.reading.parsing.grid import Grid, cell_text
from autotune_core.identification.reading.table import Origin

_ZIP_SIGNATURE, _XLS_SIGNATURE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
WORKBOOK_SIGNATURES = (_ZIP_SIGNATURE, _XLS_SIGNATURE)
_SEARCHED_SHEETS, _SEARCHED_CELLS = 100, 2_000
# An area that costs little, however few cells in it are filled.
_MAX_EMPTY_CELLS = 1_000_000
_UNREADABLE_TEXT = (
    "This is not a readable xlsx, xls or ods workbook: it is damaged, protected by a password, or "
    "of another format. Save it as xlsx or CSV."
)
_TOO_LARGE_TEXT = (
    f"A sheet has cells far away from its data, or the workbook is past the limit of {MAX_CELLS:,} "
    "cells. Copy the test's data to a new workbook."
)


def read_workbook(data: bytes, sheet: SheetKey, notes: Notes) -> FileContents:
    if data.startswith(_ZIP_SIGNATURE):
        check_byte_count(_unpacked_size(data), "The unpacked workbook")
    book = read_in_subprocess("workbook", data, _UNREADABLE_TEXT, _TOO_LARGE_TEXT)
    if not book:
        raise InputError(_UNREADABLE_TEXT, "file")
    if sum(map(_empty_area, book.values())) > _MAX_EMPTY_CELLS:
        raise InputError(_TOO_LARGE_TEXT, "file")
    names = tuple(book)
    if sheet is None:
        sizes = {name: _count_values(book[name]) for name in names[:_SEARCHED_SHEETS]}
        name = only_sheet_with_data(sizes)
    else:
        name = find_sheet(names, sheet)
    if len(names) > 1:
        notes.add("table-chosen", f"Read the sheet {quoted(name)}.")
    return FileContents(Grid.from_sheet(book[name]), Origin(sheets=names))


def _unpacked_size(data: bytes) -> int:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return sum(part.file_size for part in archive.infolist())
    # A damaged archive raises errors of many kinds.
    except Exception as error:
        raise InputError(_UNREADABLE_TEXT, "file") from error


def _empty_area(rows: Sequence[Sequence[Any]]) -> int:
    """By how many cells the sheet's bounding box exceeds what its filled cells justify."""
    area = sum(map(len, rows))
    filled = area - sum(row.count("") for row in rows)
    return max(0, area - 8 * filled)


def _count_values(rows: Sequence[Sequence[Any]]) -> int:
    """Among the last filled cells, since titles and settings stand above the data."""
    filled = (cell for row in reversed(rows) for cell in row if cell != "")
    return sum(is_value(cell_text(cell)) for cell in islice(filled, _SEARCHED_CELLS))
