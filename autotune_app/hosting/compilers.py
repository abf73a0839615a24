"""The processes that fill Numba's disk cache. Each takes the first kernel that no other has, so
the most needed come first, and the work of one that dies is taken over."""

import atexit
import contextlib
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import numba

from autotune_core.simulation import ENTRY_POINTS

_PROCESS_COUNT = 2
_IMPORT_ROOT = Path(__file__).parents[2]
_NICE_INCREMENT = 3  # Half the share of a busy core.
_POLL_SECONDS = 0.1
_EXIT_WAIT_SECONDS = 2


class CompilerPool:
    """The compiler processes. There are none if no folder is writable, or none can start."""

    def __init__(self) -> None:
        self._processes: list[subprocess.Popen[bytes]] = []
        self._temporary_folder: str | None = None
        self._owner_pid = os.getpid()
        self.cache_lock = threading.Lock()
        """Acquired for good at exit, so that Numba cannot recreate the removed folder."""
        atexit.register(self._stop)
        with contextlib.suppress(OSError, RuntimeError):
            if not all(entry.kernel.stats.cache_path for entry in ENTRY_POINTS):
                self._cache_in_temporary_folder()
            for _ in range(_PROCESS_COUNT):
                self._processes.append(_launch())

    def wait(self) -> None:
        """Until all have ended. A forked worker is not their parent, but holds their pipes."""
        for process in self._processes:
            while process.stdout and os.read(process.stdout.fileno(), 4096):
                pass
            process.wait()

    def _cache_in_temporary_folder(self) -> None:
        self._temporary_folder = tempfile.mkdtemp(prefix="autotune-lab-kernels-")
        os.environ["NUMBA_CACHE_DIR"] = self._temporary_folder
        numba.config.reload_config()
        for entry in ENTRY_POINTS:
            entry.kernel.enable_caching()

    def _stop(self) -> None:
        if os.getpid() != self._owner_pid:
            return
        self.cache_lock.acquire(timeout=_EXIT_WAIT_SECONDS)
        for process in self._processes:
            process.kill()
            process.wait()
        if self._temporary_folder:
            shutil.rmtree(self._temporary_folder, ignore_errors=True)


def _launch() -> subprocess.Popen[bytes]:
    search_path = os.pathsep.join(filter(None, [str(_IMPORT_ROOT), os.getenv("PYTHONPATH")]))
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        env=os.environ | {"PYTHONPATH": search_path, "OPENBLAS_NUM_THREADS": "1"},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,  # The server compiles what is left, and meets the error itself.
    )


def _main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    slowest, *pending = ENTRY_POINTS
    if not slowest.kernel.try_compile(slowest.types):
        pending.insert(0, slowest)
    if sys.platform != "win32":  # The others can give way to the server and a browser.
        os.nice(_NICE_INCREMENT)
    while pending:
        if done := next((e for e in pending if e.kernel.try_compile(e.types)), None):
            pending.remove(done)
        else:
            time.sleep(_POLL_SECONDS)
    os._exit(0)  # Unloading the compiler takes a while.


def _exit_with_parent() -> None:
    """Nothing is sent on the pipe. It closes when the parent ends, even by a kill."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


if __name__ == "__main__":
    _main()
