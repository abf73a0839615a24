"""Lets one request at a time compute a result, so that those that came with it find it cached.

Each result has one byte of a shared file, which a worker locks. A lock file for each result would
take a twentieth of a request's time. On Windows the server is one process, and needs no file.
"""

import contextlib
import os
import sys
import threading
import time
import weakref
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

from autotune_app.hosting.folders import writable_folder
from autotune_app.hosting.overload import turn_released
from autotune_app.hosting.settings import settings
from autotune_core import InputError
from autotune_core.basics import check_deadline

if sys.platform != "win32":
    import fcntl

_POLL_SECONDS = 0.03


class _ByteLocks:
    def __init__(self, cache_dir: Path) -> None:
        # The system's locks belong to a process, so its threads are told apart here.
        self._held: dict[int, int] = {}
        self._file: int | None = None
        with contextlib.suppress(OSError, InputError):
            path = writable_folder(cache_dir, "computing") / "locks"
            self._file = os.open(path, os.O_WRONLY | os.O_CREAT, 0o600)
            weakref.finalize(self, os.close, self._file)

    def try_acquire(self, byte: int) -> bool:
        thread = threading.get_ident()
        if self._held.setdefault(byte, thread) != thread:
            return False
        try:
            if sys.platform != "win32" and self._file is not None:
                fcntl.lockf(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, byte)
        except (BlockingIOError, PermissionError):
            del self._held[byte]
            return False
        except OSError:  # The file system has no locks.
            pass
        return True

    def release(self, byte: int) -> None:
        if sys.platform != "win32" and self._file is not None:
            with contextlib.suppress(OSError):
                fcntl.lockf(self._file, fcntl.LOCK_UN, 1, byte)
        del self._held[byte]


_cached_locks = lru_cache(maxsize=1)(_ByteLocks)
_setup_lock = threading.Lock()


@contextlib.contextmanager
def computation_lock(name: str) -> Iterator[None]:
    """Among all workers of this machine. With no file to lock, each computes for itself.

    `name` is a hash, in hexadecimal digits.
    """
    with _setup_lock:
        locks, byte = _cached_locks(settings().cache_dir), int(name[:15], 16)
    if not locks.try_acquire(byte):
        with turn_released():
            while not locks.try_acquire(byte):
                check_deadline()
                time.sleep(_POLL_SECONDS)
    try:
        yield
    finally:
        locks.release(byte)
