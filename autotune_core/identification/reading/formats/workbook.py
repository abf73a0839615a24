"""One sheet of an xlsx, xls or ods workbook."""

import io
import zipfile
from collections.abc import Callable, Sequence
from typing import Any

from autotune_core.basics.deadline import ComputationTimeout, check_deadline
from autotune_core.basics.errors import InputError
from autotune_core.identification.reading.formats import xlsx_size
from autotune_core.identification.reading.formats.contents import (
    FileContents,
    SheetKey,
    find_sheet,
    only_sheet_with_data,
)
from autotune_core.identification.reading.formats.subprocess_reader import read_in_subprocess
from autotune_core.identification.reading.limits import HEAD_ROWS, check_byte_count
from autotune_core.identification.reading.messages import Notes, quoted
from autotune_core.identification.reading.parsing.cells import is_value
from autotune_core.identification.reading.parsing.grid import Grid, cell_text
from autotune_core.identification.reading.table import Origin

_ZIP_SIGNATURE, _XLS_SIGNATURE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
WORKBOOK_SIGNATURES = (_ZIP_SIGNATURE, _XLS_SIGNATURE)
_MAX_ZIP_ENTRIES = 2_000
_SEARCHED_SHEETS = 100
_UNREADABLE_TEXT = (
    "This is not a readable xlsx, xls or ods workbook: it is damaged, protected by a password, or "
    "of another format. Save it as xlsx or CSV."
)

# Returns the first n rows of the named sheet, or all of them for None.
SheetReader = Callable[[str, int | None], Sequence[Sequence[Any]]]


def read_workbook(data: bytes, sheet: SheetKey, notes: Notes) -> FileContents:
    try:
        names, read_sheet = _open_xlsx(data) if _is_valid_xlsx(data) else _open_xls_or_ods(data)
        if sheet is not None:
            name = find_sheet(names, sheet)
        elif len(names) > 1:
            heads = ((name, read_sheet(name, HEAD_ROWS)) for name in names[:_SEARCHED_SHEETS])
            name = only_sheet_with_data({name: _count_values(rows) for name, rows in heads})
        else:
            (name,) = names
        if len(names) > 1:
            notes.add("table-chosen", f"Read the sheet {quoted(name)}.")
        rows = read_sheet(name, None)
    except (InputError, ComputationTimeout, KeyboardInterrupt, SystemExit):
        raise
    # A panic of the compiled workbook reader is not an `Exception`.
    except BaseException as error:
        raise InputError(_UNREADABLE_TEXT, "file") from error
    return FileContents(Grid.from_sheet(rows), Origin(sheets=names))


def _is_valid_xlsx(data: bytes) -> bool:
    """False for xls and ods. An archive that is neither, or is too large, is refused."""
    if not data.startswith(_ZIP_SIGNATURE):
        return False
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        check_byte_count(sum(part.file_size for part in parts), "The unpacked workbook")
        names = {part.filename.lower() for part in parts}
        if len(parts) > _MAX_ZIP_ENTRIES or "xl/workbook.bin" in names:
            raise zipfile.BadZipFile
        if "content.xml" in names:
            return False
        if "xl/workbook.xml" not in names:
            raise zipfile.BadZipFile
        xlsx_size.check_size(archive)
    return True


def _open_xlsx(data: bytes) -> tuple[tuple[str, ...], SheetReader]:
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))

    def read_sheet(name: str, count: int | None) -> Sequence[Sequence[Any]]:
        check_deadline()
        return book.get_sheet_by_name(name).to_python(count is not None, count)

    return tuple(dict.fromkeys(book.sheet_names)), read_sheet


def _open_xls_or_ods(data: bytes) -> tuple[tuple[str, ...], SheetReader]:
    book = read_in_subprocess("workbook", data, _UNREADABLE_TEXT)
    return tuple(book), lambda name, count: book[name][:count]


def _count_values(rows: Sequence[Sequence[Any]]) -> int:
    return sum(is_value(cell_text(cell)) for row in rows[-100:] for cell in row[:20])
