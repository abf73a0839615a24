"""The compiled readers of workbooks and MATLAB files, run in a process of their own.

A few bytes of these formats can stand for gigabytes, and a damaged file can crash its reader.
In a subprocess with bounded memory and time, that ends only the subprocess. This file is that
process's script too, so it starts without importing the library.
"""

import contextlib
import io
import os
import pickle
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from subprocess import PIPE
from typing import Any, Literal, NamedTuple

# The largest file that the other limits let through needs about half of this.
_MAX_MEMORY_BYTES = 2**30
_TIMEOUT_SECONDS, _POLL_SECONDS = 20, 0.05
_EXIT_TOO_LARGE = 4  # An exit status that Python itself does not use.
# What the workbook reader prints when it runs out of memory, or foresees that it would.
_TOO_LARGE_ERROR = re.compile(rb"memory allocation|Cell limit exceeded")


class _SizeLimits(NamedTuple):
    cells: int
    cell_length: int
    depth: int


def read_in_subprocess(
    kind: Literal["workbook", "matlab"], data: bytes, damaged_text: str, too_large_text: str
) -> Any:
    """A workbook's rows by sheet, or a MATLAB file's variables by name."""
    from autotune_core.basics.errors import InputError
    from autotune_core.basics.limits import MAX_NESTING
    from autotune_core.identification.reading.limits import MAX_CELL_LENGTH, MAX_CELLS, too_large

    bounds = _SizeLimits(MAX_CELLS, MAX_CELL_LENGTH, MAX_NESTING)
    # -P keeps this folder's modules from shadowing others.
    command = [sys.executable, "-P", __file__, kind, *map(str, bounds)]
    try:
        child = _run_with_deadline(command, data)
    except subprocess.TimeoutExpired:
        raise too_large(f"The file was not read within {_TIMEOUT_SECONDS} s") from None
    if child.returncode == _EXIT_TOO_LARGE or _TOO_LARGE_ERROR.search(child.stderr):
        raise InputError(too_large_text, "file")
    if child.returncode:
        raise InputError(damaged_text, "file")
    return pickle.loads(child.stdout)


def _run_with_deadline(command: list[str], data: bytes) -> subprocess.CompletedProcess[bytes]:
    from autotune_core.basics.deadline import check_deadline

    # Each BLAS thread would reserve memory.
    environ = os.environ | {"OPENBLAS_NUM_THREADS": "1", "RUST_BACKTRACE": "0"}
    with (
        subprocess.Popen(command, stdin=PIPE, stdout=PIPE, stderr=PIPE, env=environ) as child,
        ThreadPoolExecutor(1) as pool,
    ):
        future = pool.submit(child.communicate, data, _TIMEOUT_SECONDS)
        try:
            while wait([future], _POLL_SECONDS).not_done:
                check_deadline()
            output, errors = future.result()
        finally:
            child.kill()
    return subprocess.CompletedProcess(command, child.returncode, output, errors)


def _read_workbook(data: bytes, bounds: _SizeLimits) -> dict[str, Any]:
    from python_calamine import CalamineWorkbook

    _limit_memory()
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = {name: book.get_sheet_by_name(name) for name in book.sheet_names}
    last_cells = [sheet.end for sheet in sheets.values() if sheet.end]
    if sum((row + 1) * (column + 1) for row, column in last_cells) > bounds.cells:
        raise MemoryError
    return {
        name: [
            [cell[: bounds.cell_length] if isinstance(cell, str) else cell for cell in row]
            for row in sheet.to_python(skip_empty_area=False)
        ]
        for name, sheet in sheets.items()
    }


def _read_matlab(data: bytes, bounds: _SizeLimits) -> Any:
    import numpy as np
    from scipy.io import loadmat

    cells = 0

    def to_json_like(value: Any, depth: int) -> Any:
        """As JSON would hold it, but for arrays of numbers. Objects and the like become None."""
        nonlocal cells
        cells += value.size if isinstance(value, np.ndarray) else 1
        if depth > bounds.depth or cells > bounds.cells:
            raise MemoryError
        if isinstance(value, dict):
            names = [name for name in value if not name.startswith("__")]
            return {name: to_json_like(value[name], depth + 1) for name in names}
        if isinstance(value, str):
            return value[: bounds.cell_length]
        if isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype.kind in "OU"):
            return [to_json_like(item, depth + 1) for item in value]
        if isinstance(value, np.ndarray):
            return np.array(value, float) if value.dtype.kind in "biuf" else None
        return float(value) if isinstance(value, int | float) else None

    _limit_memory()
    return to_json_like(loadmat(io.BytesIO(data), simplify_cells=True), 0)


def _limit_memory() -> None:
    # Where the system has no such bound, running out still ends only this process.
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (_MAX_MEMORY_BYTES, _MAX_MEMORY_BYTES))


def _main(kind: str, *bounds: str) -> int:
    read = _read_matlab if kind == "matlab" else _read_workbook
    try:
        contents = read(sys.stdin.buffer.read(), _SizeLimits(*map(int, bounds)))
        pickle.dump(contents, sys.stdout.buffer)
    except (MemoryError, RecursionError):
        return _EXIT_TOO_LARGE
    return 0


if __name__ == "__main__":
    sys.exit(_main(*sys.argv[1:]))
