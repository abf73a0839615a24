"""The cells of a file or sheet, before anything is known about them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from itertools import chain, islice
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from autotune_core.basics.deadline import check_deadline
from autotune_core.identification.reading.limits import MAX_CELL_LENGTH, MAX_COLUMNS, check_shape

# A text file's cells are NumPy strings, which take a quarter of the memory of Python's.
# A sheet's cells are objects, so that its numbers need not pass through text.
Cells: TypeAlias = NDArray[Any]
_CHUNK_ROWS = 512
# JSON can hold lone UTF-16 surrogates, which cannot be printed.
SURROGATE = re.compile("[\ud800-\udfff]")


@dataclass(frozen=True, eq=False)
class Grid:
    """Trimmed cells, padded to one width, and how many of them each row really had."""

    cells: Cells
    widths: NDArray[np.intp]
    titles: Sequence[str] | None = None
    """Given where the format names the columns. Every row is then data."""

    @property
    def is_text(self) -> bool:
        return bool(self.cells.dtype != object)

    @classmethod
    def from_rows(cls, rows: Iterable[Sequence[str]], height: int, width: int) -> "Grid":
        """`height` and `width` are upper bounds; longer rows are cut."""
        _check_shape_either_way(height, width)
        cells = np.empty((height, width), dtype=np.dtypes.StringDType())
        widths: list[int] = []
        source = iter(rows)
        while chunk := list(islice(source, _CHUNK_ROWS)):
            check_deadline()
            lengths = list(map(len, chunk))
            if set(lengths) != {width}:
                chunk = [[*row[:width], *[""] * (width - len(row))] for row in chunk]
            flat = list(map(str.strip, chain.from_iterable(chunk)))
            if max(map(len, flat), default=0) > MAX_CELL_LENGTH:
                flat = [cell[:MAX_CELL_LENGTH] for cell in flat]
            cells[len(widths) : len(widths) + len(chunk)].reshape(-1)[:] = flat
            widths += lengths
        return cls(cells[: len(widths)], np.array(widths, dtype=np.intp))

    @classmethod
    def from_sheet(cls, rows: Sequence[Sequence[object]]) -> "Grid":
        cells = np.array(rows or [[""]], dtype=object)
        _check_shape_either_way(*cells.shape)
        return cls(cells, np.full(len(cells), cells.shape[1]))

    @classmethod
    def from_series(cls, titles: Sequence[str], series: Sequence[Sequence[Any]]) -> "Grid":
        """Columns of one length. Whatever is not a number, a Boolean or text counts as empty."""
        height = len(series[0]) if series else 0
        check_shape(height, len(series), header_allowance=0)
        cells = np.empty((height, len(series)), dtype=object)
        for position, values in enumerate(series):
            is_numeric = isinstance(values, np.ndarray) or set(map(type, values)) == {float}
            cells[:, position] = values if is_numeric else list(map(_as_cell, values))
        names = [SURROGATE.sub("\ufffd", title[:MAX_CELL_LENGTH]) for title in titles]
        return cls(cells, np.full(height, len(series)), names)

    @classmethod
    def from_records(cls, records: Iterable[Mapping[str, object]]) -> "Grid":
        rows = []
        titles: dict[str, object] = {}
        for record in records:
            check_deadline()
            rows.append(record)
            titles |= record
            check_shape(len(rows), len(titles), header_allowance=0)
        return cls.from_series(list(titles), [[row.get(title) for row in rows] for title in titles])


def _as_cell(value: object) -> float | str:
    if isinstance(value, str):
        return value if value.isascii() else SURROGATE.sub("\ufffd", value)
    return float(value) if isinstance(value, bool | float) else ""


def cell_texts(cells: Cells) -> list[str]:
    """One row or column as trimmed text."""
    items: list[str] = cells.tolist()
    return list(map(cell_text, items)) if cells.dtype == object else items


def cell_text(cell: object) -> str:
    if isinstance(cell, float):
        text = repr(cell)
        # A fourth decimal keeps the point in 1.234 from being read as a thousands separator.
        return text + "0" if text[-4:-3] == "." else text.removesuffix(".0")
    if isinstance(cell, timedelta):
        return f"{cell.total_seconds():.6f} s"
    return str(cell).strip()[:MAX_CELL_LENGTH]


def _check_shape_either_way(height: int, width: int) -> None:
    """Series may run along rows, so a few long rows are as good as a few long columns."""
    check_shape(*((width, height) if height <= MAX_COLUMNS < width else (height, width)))
