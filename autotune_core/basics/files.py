"""Reads a file that a user names."""

from os import PathLike
from pathlib import Path

from autotune_core.basics.errors import InputError


def read_bytes(path: str | PathLike[str], limit: int) -> bytes:
    """At most one byte past `limit`, which is enough for the caller to refuse it."""
    try:
        with Path(path).open("rb") as file:
            return file.read(limit + 1)
    except OSError as error:
        cause = f"cannot be read ({error.strerror}); check the path"
        raise InputError(cause, str(path)[:200]) from None
