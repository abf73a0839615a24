"""Where in a grid of cells the data begin, and which rows name them."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from autotune_core.basics.arrays import Indices
from autotune_core.basics.errors import InputError
from autotune_core.identification.reading.limits import HEAD_ROWS, MAX_COLUMNS, check_shape
from autotune_core.identification.reading.messages import Notes, count_text, quoted
from autotune_core.identification.reading.parsing.cells import is_text, is_value, spaced_indices
from autotune_core.identification.reading.parsing.grid import Cells, Grid, cell_texts
from autotune_core.identification.reading.parsing.titles import MAX_HEADER_ROWS, find_titles

_SAMPLED_ROWS = 80
_SAMPLED_CELLS = 100
# The layout is found from this many columns, so that wide files cost no more.
_SAMPLED_COLUMNS = 24


@dataclass(frozen=True, eq=False)
class Layout:
    """`rows` are the indices of the data rows in `cells`; `preamble` is the rows above them."""

    cells: Cells
    rows: Indices
    titles: list[str]
    preamble: list[list[str]]

    def column_cells(self, position: int) -> list[str]:
        return cell_texts(self.cells[self.rows, position])

    def column_sample(self, position: int) -> list[str]:
        rows = self.rows[(self.cells[:, position] != "")[self.rows]]
        return cell_texts(self.cells[rows[spaced_indices(len(rows), _SAMPLED_CELLS)], position])


def no_numbers_error() -> InputError:
    return InputError(
        "No rows of numbers were found. The file needs a row for each sample and a column for "
        "each signal, separated by commas, semicolons, tabs or spaces.",
        "file",
    )


def find_layout(grid: Grid, notes: Notes) -> Layout:
    if grid.titles is not None:
        return Layout(grid.cells, np.arange(len(grid.cells)), list(grid.titles), [])
    grid = _with_signals_in_columns(grid, notes)
    cells = grid.cells
    filled_rows = np.flatnonzero((cells != "").any(axis=1))
    sample_rows = filled_rows[spaced_indices(len(filled_rows), _SAMPLED_ROWS)]
    columns = _value_columns(cells[sample_rows])
    if not columns:
        raise no_numbers_error()
    head_rows = [cell_texts(cells[i, columns]) for i in filled_rows[:HEAD_ROWS]]
    value_rows = (i for i in sample_rows if any(map(is_value, cell_texts(cells[i, columns]))))
    widths = Counter(int(grid.widths[i]) for i in value_rows)
    width = widths.most_common(1)[0][0]
    is_full_width = (grid.widths[filled_rows[:HEAD_ROWS]] >= width).tolist()
    has_label = ((cells[filled_rows[:HEAD_ROWS], 0] != "") & (columns[0] > 0)).tolist()
    first = _first_data_row(head_rows, is_full_width, has_label)
    if _is_only_heading(cells[filled_rows[first:], 0]):
        raise no_numbers_error()
    preamble = [cell_texts(cells[i]) for i in filled_rows[:first]]
    titles = find_titles(preamble, columns, cells.shape[1], width, notes)
    rows = _complete_rows(grid, filled_rows[first:], width, titles, notes)
    check_shape(len(rows), 1, header_allowance=0)
    return Layout(cells, rows, titles, preamble)


def _with_signals_in_columns(grid: Grid, notes: Notes) -> Grid:
    """The grid, transposed if each signal runs along a row."""
    height, width = grid.cells.shape
    if height > MAX_COLUMNS or width < 8:
        return grid
    counts = (grid.cells != "").sum(axis=1)
    rows = np.flatnonzero(counts > counts.max() / 2)
    has_names = len(rows) > 1 and all(is_text(cell) for cell in cell_texts(grid.cells[rows, 0]))
    if width <= MAX_COLUMNS and counts.max() < (2 if has_names else 5) * max(len(rows), 2):
        return grid
    if not len(rows) or sum(map(is_value, cell_texts(grid.cells[rows[0], :8]))) < 3:
        check_shape(height, width)
        return grid
    notes.add("transposed", "Each signal runs along a row; the rows were read as columns.")
    return Grid(grid.cells[rows].T, np.full(width, len(rows)))


def _value_columns(sample: Cells) -> list[int]:
    """The columns that are mostly numbers or times."""
    positions: list[int] = []
    for position in range(sample.shape[1]):
        cells = cell_texts(sample[:, position])
        last_half = cells[len(cells) // 2 :]
        if any(sum(map(is_value, part)) > 0.4 * len(part) for part in (last_half, cells)):
            positions.append(position)
            if len(positions) == _SAMPLED_COLUMNS:
                break
    return positions


def _first_data_row(rows: list[list[str]], is_full_width: list[bool], has_label: list[bool]) -> int:
    """`has_label` rows have text left of the values, as the settings in a preamble do."""

    def has_only_values(row: list[str]) -> bool:
        return any(map(is_value, row)) and not any(map(is_text, row))

    def is_data(row: list[str]) -> bool:
        return is_value(row[0]) or has_only_values(row)

    def is_heading(row: list[str]) -> bool:
        return not is_data(row) and sum(map(is_text, row)) >= min(2, len(row))

    for index, row in enumerate(rows):
        # A data frame's default header: nothing over the index, then 0, 1, 2.
        if len(row) > 2 and row == ["", *map(str, range(len(row) - 1))]:
            continue
        if not (is_full_width[index] and is_data(row)):
            continue
        all_values = all(map(is_value, row)) and len(row) > 1
        next_rows = rows[index + 1 : index + (12 if has_label[index] else 2 if all_values else 4)]
        if not any(map(is_heading, next_rows)):
            return index
    raise no_numbers_error()


def _is_only_heading(first_cells: Cells) -> bool:
    """Titles such as "Temp 1" hold numbers too, and pass for data if no rows follow them.

    Rows of data that begin with a word, such as a tag, repeat it.
    """
    first_texts = cell_texts(first_cells[: MAX_HEADER_ROWS + 1])
    are_few_and_distinct = len(set(first_texts)) == len(first_cells) <= MAX_HEADER_ROWS
    return are_few_and_distinct and all(map(is_text, first_texts))


def _complete_rows(
    grid: Grid, rows: Indices, width: int, titles: list[str], notes: Notes
) -> Indices:
    """The rows, without lines that were cut short or ran together."""
    title_count = max((i + 1 for i, title in enumerate(titles) if title), default=0)
    broken = np.zeros(len(rows), dtype=bool)
    full_width = max(width, title_count)
    long_rows = np.flatnonzero(grid.widths[rows] > full_width)
    if full_width < grid.cells.shape[1]:
        extra_cells = cell_texts(grid.cells[rows[long_rows], full_width])
        broken[long_rows] = [bool(re.fullmatch(r"[-+\d.,eE]+", cell)) for cell in extra_cells]
    if broken.sum() > max(3, len(rows) / 20):
        raise InputError(
            f"Row {rows[broken][0] + 1} and many others hold more numbers than the rest. If "
            "commas are both separator and decimal mark, save the file with semicolons or tabs.",
            "file",
        )
    is_short = grid.widths[rows] < width
    # Where short rows are common, their writer leaves out empty cells at the end.
    if is_short.sum() <= max(1, len(rows) / 50):
        broken |= is_short
    if broken.any():
        row = rows[broken][0]
        notes.add(
            "rows-dropped",
            f"Dropped {count_text(broken.sum(), 'row')} with too few or too many cells, the first "
            f"being row {row + 1}: {quoted(' '.join(cell_texts(grid.cells[row])).strip())}.",
        )
    return rows[~broken]
