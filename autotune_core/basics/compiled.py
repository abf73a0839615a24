"""The decorator for inner loops, and when they are compiled."""

import contextlib
import gc
import hashlib
import sys
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

Function = TypeVar("Function", bound=Callable[..., Any])
ArgumentTypes = tuple[Any, ...]
"""Numba's types of a kernel's arguments."""

# `subroutines.py` leans on Numba's internals. A later release compiles each kernel on its own.
_NEWEST_NUMBA_TRIED = (0, 68)
_NUMBA_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy"}
# A process that holds a kernel's lock for longer than this has probably been suspended.
_MAX_WAIT_SECONDS = 120
# Timeout for testing whether a lock is free. It outlasts another process's own test.
_PROBE_SECONDS = 0.02

compile_listeners: list[Callable[[], None]] = []
"""Each is called before a kernel is compiled, or awaited from another process."""
_raise_if_not_loaded = ContextVar("raise_if_not_loaded", default=False)


class KernelNotLoaded(BaseException):
    """A kernel is not compiled yet. Its arguments are the kernel and the types.

    It is no `Exception`, since that would be caught and reported as a failed experiment.
    """


@contextlib.contextmanager
def loaded_kernels_only() -> Iterator[None]:
    """A call that would have to wait for the compiler raises `KernelNotLoaded` instead."""
    token = _raise_if_not_loaded.set(True)
    try:
        yield
    finally:
        _raise_if_not_loaded.reset(token)


class Kernel(CPUDispatcher):  # type: ignore[misc]
    """Of the processes that share a cache folder, one compiles it and the others load it."""

    @property
    def name(self) -> str:
        return f"{self.py_func.__module__}.{self.py_func.__name__}"

    @property
    def _numba_type_(self) -> Any:
        if numba.version_info.short > _NEWEST_NUMBA_TRIED:
            return super()._numba_type_
        from autotune_core.basics.subroutines import subroutine_type

        return subroutine_type(self)

    def compile(self, types: ArgumentTypes) -> Any:
        """Numba calls this when the kernel meets arguments of new types."""
        if global_compiler_lock.is_locked():  # By this thread, which is compiling a caller.
            return super().compile(types)
        if types not in self.overloads and _raise_if_not_loaded.get():
            raise KernelNotLoaded(self, types)
        if not self.load(types):
            for listener in compile_listeners:
                listener()
            with self._file_lock(_MAX_WAIT_SECONDS):
                self._load_or_compile(types)
        return self.overloads[types].entry_point

    def try_compile(self, types: ArgumentTypes) -> bool:
        """Load or compile the kernel. Returns False if another process is compiling it."""
        if self.load(types):
            return True
        with self._file_lock(_PROBE_SECONDS) as is_free:
            if is_free:
                self._load_or_compile(types)
            return is_free

    def load(self, types: ArgumentTypes) -> bool:
        """Load the kernel from the disk cache. Returns False if it is not there yet."""
        if types in self.overloads:
            return True
        # A look at the folder spares a first start the half second of setting Numba up.
        folder = self.stats.cache_path
        if not folder or not any(Path(folder).glob(f"*.{self.py_func.__qualname__}-*")):
            return False
        # Numba writes its index first, which for a moment may name an outdated file.
        with self._file_lock(_PROBE_SECONDS) as is_free:
            if not is_free:
                return False
        blocker = event.install_listener("numba:compile", _CompileBlocker())
        with global_compiler_lock, blocker, contextlib.suppress(KernelNotLoaded):
            super().compile(types)
        return types in self.overloads

    def _load_or_compile(self, types: ArgumentTypes) -> None:
        with global_compiler_lock, _garbage_collector_paused():
            try:
                super().compile(types)
            except OSError:  # A full disk should cost only speed.
                if types not in self.overloads:
                    raise

    @contextlib.contextmanager
    def _file_lock(self, seconds: float) -> Iterator[bool]:
        """Lock the kernel's cache file. Yields False if it is still locked after `seconds`."""
        from filelock import FileLock, Timeout

        with contextlib.ExitStack() as stack:
            is_free = True
            try:
                if folder := self.stats.cache_path:
                    lock = FileLock(Path(folder, f"{self.name}.lock"))
                    stack.enter_context(lock.acquire(seconds, poll_interval=_PROBE_SECONDS / 2))
            except (OSError, NotImplementedError) as error:  # With no locks, each compiles.
                is_free = not isinstance(error, Timeout)
            yield is_free


class _CompileBlocker(event.Listener):  # type: ignore[misc]
    """Raises as a compilation starts, which Numba reports only on a cache miss."""

    def on_start(self, _: event.Event) -> None:
        raise KernelNotLoaded

    def on_end(self, _: event.Event) -> None:
        pass


@contextlib.contextmanager
def _garbage_collector_paused() -> Iterator[None]:
    """The compiler makes millions of objects, and searching them takes a tenth of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def kernel(function: Function) -> Function:
    """Compile a function with Numba, free of the GIL. Called from Python, it is cached on disk."""
    return _kernel(function, _NUMBA_OPTIONS)


def kernel_without_allocation(function: Function) -> Function:
    """A kernel that makes no array, nor do those it calls, and so need not count references."""
    return _kernel(function, _NUMBA_OPTIONS | {"_nrt": False})


def _kernel(function: Function, options: dict[str, object]) -> Function:
    if numba.config.DISABLE_JIT:
        return function
    # Numba's cache watches a kernel's own file only, so a change to a kernel that it calls
    # in another file would go unseen. The cache file is named after the qualified name.
    function.__qualname__ += "_" + _source_digest(function.__module__)
    dispatcher = Kernel(function, locals={}, targetoptions=dict(options))
    with contextlib.suppress(RuntimeError):  # No cache folder can be written.
        dispatcher.enable_caching()
    return cast(Function, dispatcher)


@cache
def _source_digest(module_name: str) -> str:
    """A hash of a module's source and of every module whose kernels it imports."""
    module = sys.modules[module_name]
    called_modules = {
        each.py_func.__module__ for each in vars(module).values() if isinstance(each, Kernel)
    }
    digest = hashlib.sha256(Path(str(module.__file__)).read_bytes())
    for name in sorted(called_modules - {module_name}):
        digest.update(_source_digest(name).encode())
    return digest.hexdigest()[:8]
