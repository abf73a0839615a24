"""Lets a server answer while its kernels are compiled.

`start_compiling` comes first, before gunicorn forks. Each process that serves then loads the
kernels as they arrive in Numba's cache.
"""

import sys
import threading
from functools import cache

from autotune_app.hosting.compile_notice import announce_compilation
from autotune_app.hosting.compilers import CompilerPool
from autotune_core.simulation import ENTRY_POINTS, EntryPoint

_POLL_SECONDS = 0.1

_is_loaded = threading.Event()
_is_loaded.set()


def is_compiling() -> bool:
    return not _is_loaded.is_set()


def wait_for_kernels() -> None:
    _is_loaded.wait()


def pending_entry_points() -> list[EntryPoint]:
    return [entry for entry in ENTRY_POINTS if entry.types not in entry.kernel.overloads]


@cache
def start_compiling() -> CompilerPool | None:
    """None if the cache has every kernel, and they are then loaded."""
    if all(entry.kernel.load(entry.types) for entry in ENTRY_POINTS):
        return None
    announce_compilation()
    _is_loaded.clear()
    return CompilerPool()


def load_kernels_in_background(shows_progress: bool = True) -> None:
    if is_compiling():
        threading.Thread(target=load_kernels, args=[shows_progress], daemon=True).start()


def load_kernels(shows_progress: bool = True) -> None:
    """Returns once all are loaded. What the other processes fail to compile, this one does."""
    if not (compilers := start_compiling()):
        return
    wait_thread = threading.Thread(target=compilers.wait, daemon=True)
    wait_thread.start()
    try:
        while pending := pending_entry_points():
            with compilers.cache_lock:
                made_progress = _load_one(pending, may_compile=not wait_thread.is_alive())
            if not made_progress:
                wait_thread.join(_POLL_SECONDS)
            elif shows_progress:
                _show_progress()
    finally:
        _is_loaded.set()


def _load_one(pending: list[EntryPoint], may_compile: bool) -> bool:
    if any(entry.kernel.load(entry.types) for entry in pending):
        return True
    if may_compile and not any(each.kernel.try_compile(each.types) for each in pending):
        pending[0].kernel.compile(pending[0].types)
    return may_compile


def _show_progress() -> None:
    done = len(ENTRY_POINTS) - len(pending_entry_points())
    end = "\r" if done < len(ENTRY_POINTS) and sys.stderr.isatty() else "\n"
    print(f"Compiled {done} of {len(ENTRY_POINTS)} parts.", end=end, file=sys.stderr, flush=True)
