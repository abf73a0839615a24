"""CSV in which text stays text when a spreadsheet opens it."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from numbers import Real

import numpy as np

from autotune_core.basics.errors import InputError

_NUMBER_TYPES = (float, int, Real, np.bool_)
_FORMULA_SIGNS = ("=", "+", "-", "@")
# What a spreadsheet may convert although it begins with a letter: a truth value, or a date.
_BOOL_OR_DATE = re.compile(
    r"true|false|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[\W_]?\d[\d\W]*",
    re.IGNORECASE,
)


def columns_csv(columns: Mapping[str, Iterable[object] | None]) -> str:
    """Named columns of one length as CSV. One that is None is left out."""
    kept_columns = {name: list(column) for name, column in columns.items() if column is not None}
    cells = list(kept_columns.values())
    if len({len(column) for column in cells}) > 1:
        raise InputError("All columns must have the same length.", field="columns")
    return rows_csv([list(kept_columns), *zip(*cells, strict=True)])


def rows_csv(rows: Iterable[Sequence[object]]) -> str:
    """Rows as CSV. Numbers keep all their digits, and what does not exist is an empty cell."""
    text = io.StringIO()
    csv.writer(text).writerows([_cell(value) for value in row] for row in rows)
    return text.getvalue()


def quote_as_text(text: str) -> str:
    """With an apostrophe in front where a spreadsheet might read a number or a date, as in 007."""
    is_safe = not text or (text[0].isalpha() and not _BOOL_OR_DATE.fullmatch(text))
    return text if is_safe else "'" + text


def _cell(value: object) -> str:
    if value is None:
        return ""
    if not isinstance(value, str) and isinstance(value, _NUMBER_TYPES):
        return str(value) if math.isfinite(value) else ""
    return _text_cell(str(value))


@lru_cache(maxsize=256)  # A table repeats a few names on every row.
def _text_cell(raw_text: str) -> str:
    # Where the list separator is a semicolon or a tab, a spreadsheet starts a new cell there.
    text = _escape_formula(raw_text)
    for separator in ";\t\r\n":
        first, *rest = text.split(separator)
        text = separator.join([first, *map(_escape_formula, rest)])
    return text


def _escape_formula(text: str) -> str:
    """An apostrophe in front keeps a spreadsheet from running text as a formula."""
    stripped_text = unicodedata.normalize("NFKC", text).lstrip().lstrip('"')
    return "'" + text if stripped_text.startswith(_FORMULA_SIGNS) else text
