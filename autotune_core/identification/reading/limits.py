"""How large a file the reader takes."""

from autotune_core.basics.errors import InputError

MAX_BYTES = 50 * 2**20
MAX_ROWS = 1_000_000
MAX_COLUMNS = 500
MAX_CELLS = 10_000_000
# Titles, comments and column names are looked for in this many rows.
HEAD_ROWS = 1_000
MAX_DISTINCT_DATES = 10_000
# Longer cells are prose, and are cut.
MAX_CELL_LENGTH = 200


def too_large(subject: str) -> InputError:
    return InputError(f"{subject}. Export only the test's time range and signals.", "file")


def check_byte_count(size: int, subject: str) -> None:
    if size > MAX_BYTES:
        raise too_large(f"{subject} is larger than the limit of {MAX_BYTES // 2**20} MB")


def check_shape(rows: int, columns: int, header_allowance: int = HEAD_ROWS) -> None:
    if rows > MAX_ROWS + header_allowance:
        raise too_large(f"The file has {rows:,} rows, and the limit is {MAX_ROWS:,}")
    if columns > MAX_COLUMNS:
        raise too_large(f"The file has {columns:,} columns, and the limit is {MAX_COLUMNS:,}")
    if (rows - header_allowance) * columns > MAX_CELLS:
        raise too_large(f"The file has {rows * columns:,} cells, and the limit is {MAX_CELLS:,}")
