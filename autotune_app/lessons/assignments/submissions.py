"""Finds the files that students handed in: loose, in folders, or in a course system's zip.

Nothing is unpacked to disk, and no more of a file is read than a hand-in can hold.
"""

import io
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path, PurePath, PurePosixPath
from typing import IO, NamedTuple

from autotune_core import InputError

MAX_FILES = 5_000
MAX_FILE_BYTES = 16 * 2**10
MAX_ZIP_BYTES = 500 * 2**20
MAX_INNER_ZIP_BYTES = 5 * 2**20
"""Of a zip that a student made, within the course system's."""
# zipfile decompresses the other methods without a size limit, however little is read.
_STREAMED_COMPRESSIONS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_READ_ERRORS = (OSError, EOFError, RuntimeError, ValueError, zipfile.BadZipFile, zlib.error)


class Submission(NamedTuple):
    name: str
    data: bytes = b""
    """At most `MAX_FILE_BYTES` + 1 bytes, so that an oversized file can be detected."""
    failure: str = ""
    """Why it could not be read."""


def submissions_in(paths: Iterable[Path], excluded_path: Path | None = None) -> list[Submission]:
    """Each file once, however many of the paths lead to it."""
    files: dict[Path, Path] = {}
    for path in paths:
        for file in _files_at(path):
            files.setdefault(file.resolve(), file)
    if excluded_path:
        files.pop(excluded_path.resolve(), None)
    found = (submission for file in files.values() for submission in _from_file(file))
    submissions = list(islice(found, MAX_FILES + 1))
    if len(submissions) > MAX_FILES:
        raise InputError(f"there are more than {MAX_FILES:,} files; mark them in several parts")
    return submissions


def _files_at(path: Path) -> list[Path]:
    if path.is_file():
        return [path]
    if not path.is_dir():
        raise InputError("is not a file or a folder; check the path", str(path))
    files = (each for each in path.rglob("*") if not _is_system_file(each.relative_to(path)))
    return sorted(islice(filter(Path.is_file, files), MAX_FILES + 2))


def _is_system_file(path: PurePath) -> bool:
    """Whether it is a hidden file, or one that the operating system adds to a folder or zip."""
    names = ("__MACOSX", "Thumbs.db", "desktop.ini")
    return any((part.startswith(".") and part != "..") or part in names for part in path.parts)


def _is_zip(name: str) -> bool:
    return name.lower().endswith(".zip")


def _from_file(path: Path) -> Iterator[Submission]:
    name = str(path)
    try:
        if _is_zip(name) and path.stat().st_size > MAX_ZIP_BYTES:
            cause = f"is larger than {MAX_ZIP_BYTES // 2**20} MB; unpack it, and name the folder"
            raise InputError(cause, name)
        with path.open("rb") as file:
            if _is_zip(name):
                yield from _from_zip(name, file, allow_nested=True)
            else:
                yield Submission(name, file.read(MAX_FILE_BYTES + 1))
    except OSError as error:
        yield Submission(name, failure=f"cannot be read ({error.strerror})")


def _from_zip(name: str, file: IO[bytes], allow_nested: bool) -> Iterator[Submission]:
    try:
        archive = zipfile.ZipFile(file)
    except _READ_ERRORS:
        yield Submission(name, failure="is not a whole zip file")
        return
    members = [
        member
        for member in sorted(archive.infolist(), key=lambda member: member.filename)
        if not (member.filename.endswith("/") or _is_system_file(PurePosixPath(member.filename)))
    ]
    if not members:
        yield Submission(name, failure="is an empty zip file")
    for member in members:
        yield from _from_member(f"{name}/{member.filename}", archive, member, allow_nested)


def _from_member(
    name: str, archive: zipfile.ZipFile, member: zipfile.ZipInfo, allow_nested: bool
) -> Iterator[Submission]:
    is_zip = allow_nested and _is_zip(name)
    data = _read_member(archive, member, MAX_INNER_ZIP_BYTES if is_zip else MAX_FILE_BYTES)
    if data is None:
        yield Submission(name, failure="is broken, encrypted, or packed by an unusual method")
    elif not is_zip:
        yield Submission(name, data)
    elif len(data) > MAX_INNER_ZIP_BYTES:
        yield Submission(name, failure=f"is a zip of over {MAX_INNER_ZIP_BYTES // 2**20} MB")
    else:
        yield from _from_zip(name, io.BytesIO(data), allow_nested=False)


def _read_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo, limit: int) -> bytes | None:
    if member.compress_type not in _STREAMED_COMPRESSIONS:
        return None
    try:
        with archive.open(member) as file:
            return file.read(limit + 1)
    except _READ_ERRORS:
        return None
