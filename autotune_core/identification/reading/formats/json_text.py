"""JSON: records, arrays, or a record on each line."""

import contextlib
import json
import re
from typing import Any

from autotune_core.basics.deadline import check_deadline
from autotune_core.basics.errors import InputError
from autotune_core.identification.reading.formats.contents import FileContents, SheetKey
from autotune_core.identification.reading.formats.google_charts import find_chart_table, read_chart
from autotune_core.identification.reading.formats.nested import nesting_error, read_nested
from autotune_core.identification.reading.formats.sysid import read_sysid, sysid_tests
from autotune_core.identification.reading.limits import MAX_CELLS, MAX_ROWS, check_shape, too_large
from autotune_core.identification.reading.messages import Notes, count_text
from autotune_core.identification.reading.parsing.layout import no_numbers_error

# Not "[12:00:01] 21.5", "[Header]" or a printed list on each line, which are text.
_JSON_START = re.compile(r'\s*(?:\{\s*"|\[\s*\{\s*"|\[\s*\[|\[[ \t]*\n|\[[-+\d.eE, ]*\]\s*\Z)')
# What people add: comments or a code fence around the text, and a comma after the last item.
_PREAMBLE = re.compile(r"(?:[ \t]*(?://|#|```).*\n){0,20}")
_TRAILING_COMMA = re.compile(r",(?=\s{0,80}[\]}])")
# An empty list takes two bytes of the file and sixty of memory.
_MAX_CONTAINERS = 3 * MAX_ROWS
_decode_json = json.JSONDecoder(parse_int=float).decode


def is_json(text: str) -> bool:
    return bool(_JSON_START.match(text, _preamble_end(text)))


def _preamble_end(text: str) -> int:
    return preamble.end() if (preamble := _PREAMBLE.match(text)) else 0


def read_json(text: str, sheet: SheetKey, notes: Notes) -> FileContents:
    if text.count(",") > MAX_CELLS or text.count("[") + text.count("{") > _MAX_CONTAINERS:
        raise too_large(f"The file is past the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells")
    try:
        tree = _parse_json(text, notes)
    except RecursionError:
        raise nesting_error() from None
    if sysid_tests(tree):
        return read_sysid(tree, sheet, notes)
    if table := find_chart_table(tree):
        return read_chart(table)
    if contents := read_nested(tree, sheet, notes):
        return contents
    raise no_numbers_error()


def _parse_json(text: str, notes: Notes) -> Any:
    start = _preamble_end(text)
    # The lines keep their numbers.
    text = "\n" * text.count("\n", 0, start) + _TRAILING_COMMA.sub(" ", text[start:].rstrip("` \n"))
    try:
        return _decode_json(text)
    except json.JSONDecodeError as error:
        if records := _parse_json_lines(text, notes):
            return records
        cause = f"The JSON is cut short or damaged at line {error.lineno}, column {error.colno}."
        raise InputError(f"{cause} Export it again.", "file") from None


def _parse_json_lines(text: str, notes: Notes) -> list[Any]:
    """Empty unless most lines are records. A logger's last line is often cut."""
    check_shape(text.count("\n"), 1)
    lines = [line for line in (line.strip(", \t") for line in text.split("\n")) if line]
    records = []
    for line in lines:
        check_deadline()
        if line[0] + line[-1] == "{}":
            with contextlib.suppress(json.JSONDecodeError):
                records.append(_decode_json(line))
    if len(records) <= len(lines) / 2:
        return []
    if len(records) < len(lines):
        cause = f"Dropped {count_text(len(lines) - len(records), 'line')} without a record."
        notes.add("rows-dropped", cause)
    return records
