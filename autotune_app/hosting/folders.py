"""Finds a folder to write in, and checks one that is to be read."""

import contextlib
import os
import stat
import sys
import tempfile
from pathlib import Path

from autotune_core import InputError

_OWNER_ONLY = 0o700


def check_folder(path: Path, setting: str) -> None:
    try:
        os.scandir(path).close()
    except OSError as error:
        cause = f"the folder {path} cannot be read ({error.strerror}); check the path"
        raise InputError(cause, setting) from None


def writable_folder(parent: Path, name: str) -> Path:
    """`parent/name`, or else a substitute in the temporary folder, the same in each worker."""
    with contextlib.suppress(OSError):
        return _ensure_folder(parent / name)
    try:
        return _ensure_folder(_own_temporary_folder() / name)
    except OSError:
        raise InputError("the server has no folder to write in; tell its administrator") from None


def _ensure_folder(folder: Path) -> Path:
    folder.mkdir(_OWNER_ONLY, parents=True, exist_ok=True)
    if not os.access(folder, os.R_OK | os.W_OK | os.X_OK):
        raise PermissionError(folder)
    return folder


def _own_temporary_folder() -> Path:
    if sys.platform == "win32":  # There, each account has a temporary folder of its own.
        return Path(tempfile.gettempdir(), "autotune-lab")
    folder = _ensure_folder(Path(tempfile.gettempdir(), f"autotune-lab-{os.getuid()}"))
    status = folder.lstat()
    mode = status.st_mode & ~stat.S_ISGID  # A folder inherits that bit.
    # Another account may have made it first.
    if status.st_uid != os.getuid() or mode != stat.S_IFDIR | _OWNER_ONLY:
        raise PermissionError(folder)
    return folder
