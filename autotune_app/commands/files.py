"""Files named on the command line, with errors that say what is wrong with them."""

import contextlib
import errno
import os
import shutil
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from autotune_core import InputError
from autotune_core.basics import MAX_JSON_BYTES, errors_at, parse_json, read_bytes

_HEADER_BYTES = 4096


def read_json(path: Path) -> object:
    with errors_at(str(path)):
        return parse_json(read_bytes(path, MAX_JSON_BYTES))


def check_distinct(path: Path, other_paths: Iterable[Path | None]) -> None:
    """Refuse to write to a file that the command also uses, under whatever name or link."""
    for other in filter(None, other_paths):
        try:
            is_same_file = path.samefile(other) and path.is_file()
        except OSError:  # One is yet to be written.
            is_same_file = os.path.realpath(path) == os.path.realpath(other)
        if is_same_file:
            message = "is a file that this command also uses, and is left as it is; name another"
            raise InputError(message, str(path))


class FileKind(NamedTuple):
    """A kind of file that a command writes, and may therefore replace."""

    name: str
    matches_header: Callable[[bytes], bool]
    """Whether these are the first bytes of such a file."""


# The first release's reports had no other mark than their title.
_REPORT_SIGNATURES = (b'<meta name="generator" content="Autotune Lab">', b"<title>Autotune Lab: ")
REPORT_FILE = FileKind(
    "a report of Autotune Lab",
    lambda head: (
        head.startswith(b"<!DOCTYPE html>") and any(mark in head for mark in _REPORT_SIGNATURES)
    ),
)


class OutputFile:
    """A file to write. Make it before the work, so that a refusal comes at once."""

    def __init__(self, path: Path, kind: FileKind, inputs: Iterable[Path | None] = ()) -> None:
        self._path, self._kind = path, kind
        check_distinct(path, inputs)
        try:
            self._holds_earlier_output()
        except OSError as error:
            raise self._write_error(error) from None

    def write(self, text: str) -> None:
        """If it fails, what the file held is still there."""
        data = text.encode(errors="replace")
        try:
            if self._holds_earlier_output():
                _replace_atomically(self._path.resolve(), data)
            else:
                _write_in_place(self._path, data)
        except BrokenPipeError:  # The reader, such as `head`, has closed the pipe.
            return
        except OSError as error:
            raise self._write_error(error) from None

    def _holds_earlier_output(self) -> bool:
        """False for a new or empty file, a pipe or a device. Anything else is refused."""
        path = self._path
        if path.is_dir():
            raise OSError(errno.EISDIR, "it is a folder")
        if not path.parent.is_dir():
            raise OSError(errno.ENOENT, "there is no such folder")
        if not path.is_file() or not path.stat().st_size:
            return False
        with path.open("r+b") as file:  # Opened for writing too, so that read-only is honoured.
            if self._kind.matches_header(file.read(_HEADER_BYTES)):
                return True
        cause = f"holds something other than {self._kind.name}, and is left as it is"
        raise InputError(f"{cause}; name another file", str(path))

    def _write_error(self, error: OSError) -> InputError:
        fix = "make room" if error.errno == errno.ENOSPC else "check the path"
        return InputError(f"cannot be written ({error.strerror}); {fix}", str(self._path))


def _replace_atomically(path: Path, data: bytes) -> None:
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        temporary_file = Path(folder, path.name)
        temporary_file.write_bytes(data)
        shutil.copymode(path, temporary_file)
        temporary_file.replace(path)


def _write_in_place(path: Path, data: bytes) -> None:
    try:
        path.write_bytes(data)
    except OSError:
        with contextlib.suppress(OSError):  # Half a file could pass for a whole one.
            os.truncate(path, 0)
        raise
