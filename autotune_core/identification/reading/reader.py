"""From the bytes of a file to a table."""

from dataclasses import replace

import numpy as np

from autotune_core.basics.errors import InputError
from autotune_core.identification.reading.formats.contents import FileContents, SheetKey
from autotune_core.identification.reading.formats.decoding import decode_text
from autotune_core.identification.reading.formats.delimited import SEPARATORS, split_text
from autotune_core.identification.reading.formats.json_text import is_json, read_json
from autotune_core.identification.reading.formats.klipper import is_klipper, read_klipper
from autotune_core.identification.reading.formats.marlin import is_marlin, read_marlin
from autotune_core.identification.reading.formats.matlab import is_matlab, read_matlab
from autotune_core.identification.reading.formats.workbook import WORKBOOK_SIGNATURES, read_workbook
from autotune_core.identification.reading.formats.wpilog import is_wpilog, read_wpilog
from autotune_core.identification.reading.limits import check_byte_count
from autotune_core.identification.reading.messages import Notes, Question, check_choice
from autotune_core.identification.reading.parsing.columns import parse_columns
from autotune_core.identification.reading.parsing.grid import Grid
from autotune_core.identification.reading.parsing.historian_tags import align_tags
from autotune_core.identification.reading.parsing.layout import find_layout
from autotune_core.identification.reading.parsing.mode_words import mode_columns
from autotune_core.identification.reading.parsing.on_off_words import on_off_columns
from autotune_core.identification.reading.parsing.timestamps import DATE_ORDERS
from autotune_core.identification.reading.parsing.titles import stated_sample_time
from autotune_core.identification.reading.table import Column, Table


def read_table(
    data: bytes,
    name: str = "",
    *,
    sheet: str | int | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
) -> Table:
    """The columns of numbers and times in text, JSON, a device's log, a workbook or a .mat file.

    The content tells the format; `name` only labels the table. Each option is detected when left
    out, and a `Question` names the one to give where the file does not tell: `sheet` is a name or
    a position from 0; `separator` is "tab", "semicolon", "bar", "comma" or "space"; `decimal` is
    "." or ","; `date_order` is "dmy", "mdy" or "ymd"; `encoding` is a name such as "cp1251".
    """
    check_choice(separator, SEPARATORS, "separator")
    check_choice(decimal, ".,", "decimal")
    check_choice(date_order, DATE_ORDERS, "date_order")
    check_byte_count(len(data), "The file")
    if not data or data.isspace():
        raise InputError("The file is empty. Export or paste the data again.", "file")
    notes = Notes()
    if data.startswith(WORKBOOK_SIGNATURES):
        contents = read_workbook(data, sheet, notes)
    elif is_matlab(data):
        contents = read_matlab(data, sheet, notes)
    elif is_wpilog(data):
        contents = read_wpilog(data, sheet, notes)
    else:
        contents = _read_text(decode_text(data, encoding, notes), sheet, separator, decimal, notes)
    layout = find_layout(contents.grid, notes)
    modes = mode_columns(layout)
    word_columns = modes + on_off_columns(layout, {c.position for c in modes})
    columns = parse_columns(layout, {c.position for c in word_columns}, decimal, date_order, notes)
    if contents.grid.is_text and not (separator or decimal):
        _check_for_split_decimals(contents.grid, columns, data)
    columns = _with_titles_after_row_numbers(columns, notes)
    # In a file with one tag per row, a column of two words holds tag names, not on/off states.
    tag_columns = align_tags(layout, columns, notes)
    columns = tag_columns or sorted(columns + word_columns, key=lambda column: column.position)
    roles = contents.stated_roles
    columns = [replace(c, stated_role=roles.get(c.title, c.stated_role)) for c in columns]
    sample_time = contents.sample_time or stated_sample_time(layout.preamble)
    return Table(tuple(columns), tuple(notes), name, sample_time, contents.origin)


def _read_text(
    text: str, sheet: SheetKey, separator: str | None, decimal: str | None, notes: Notes
) -> FileContents:
    """Detect the text's format and read it. If `separator` is given, read it as delimited text."""
    if not separator:
        if is_json(text):
            return read_json(text, sheet, notes)
        if is_klipper(text):
            return read_klipper(text)
        if is_marlin(text):
            return read_marlin(text, notes)
    return FileContents(split_text(text, separator, decimal, notes))


def _check_for_split_decimals(grid: Grid, columns: list[Column], data: bytes) -> None:
    """Raise a `Question` if numbers seem to have been split at their decimal commas."""
    last_is_untitled = not columns[-1].title and sum(bool(c.title) for c in columns) > 1
    all_integers = not any((c.valid_values % 1).any() for c in columns if c.kind == "number")
    if last_is_untitled and all_integers and data.count(b",") >= 2 * len(grid.cells):
        raise Question(
            "The rows hold more whole numbers than the header has names. If commas are both "
            "separator and decimal mark, save the file with semicolons or tabs. If not, give "
            '"." as the decimal mark.',
            "decimal",
            ".",
        )


def _with_titles_after_row_numbers(columns: list[Column], notes: Notes) -> list[Column]:
    """R numbers its rows from 1 and gives that column no title, so the titles move right."""
    first = columns[0]
    one_title_short = all(c.title for c in columns[:-1]) and not columns[-1].title
    is_row_number = np.array_equal(first.values, np.arange(1, len(first.values) + 1))
    looks_like_r = len(columns) >= 3 and one_title_short and is_row_number
    if not (looks_like_r and (np.diff(columns[1].valid_values) > 0).all()):
        return columns
    notes[:] = [each for each in notes if each.code != "header-mismatch"]
    note_text = "The first column numbers the rows; the header's names begin with the second."
    notes.add("row-numbers", note_text)
    titles = ["", *(column.title for column in columns[:-1])]
    return [replace(column, title=title) for column, title in zip(columns, titles, strict=True)]
