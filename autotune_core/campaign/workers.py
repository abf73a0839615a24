"""Where batches of cases run on this machine: in this process, or on every core."""

import multiprocessing
import os
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import closing, contextmanager
from functools import partial
from typing import Any, Protocol

from autotune_core.basics.errors import InputError
from autotune_core.basics.processes import process_pool

_SHUTDOWN_GRACE_SECONDS = 3.0

BatchTask = Callable[[list[int]], list[Any]]
"""From the numbers of a batch's cases to their rows."""


class Workers(Protocol):
    @property
    def max_pending(self) -> int:
        """How many batches to have under way, so that no worker waits."""

    def submit(self, task: BatchTask, numbers: list[int]) -> "Job": ...


class Job(Protocol):
    def done(self) -> bool: ...

    def result(self, timeout: float) -> list[Any]:
        """The rows. Raises TimeoutError until they are ready, BrokenExecutor if a worker died."""


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def check_worker_count(count: int) -> None:
    if not 1 <= count <= 1024:
        raise InputError("must be between 1 and 1024", "workers")


class _InProcess:
    max_pending = 1

    def submit(self, task: BatchTask, numbers: list[int]) -> Job:
        future: Future[list[Any]] = Future()
        future.set_result(task(numbers))
        return future


class _Pool:
    """Worker processes that are started afresh if one of them dies."""

    def __init__(self, count: int, low_priority: bool) -> None:
        self.max_pending = 4 * count
        self._pipe_reader, self._pipe_writer = multiprocessing.Pipe(duplex=False)
        self._start = partial(process_pool, count, self._pipe_reader, low_priority)
        self._executor = self._start()

    def submit(self, task: BatchTask, numbers: list[int]) -> Job:
        try:
            return self._executor.submit(task, numbers)
        except BrokenExecutor:
            self._executor.shutdown()
            self._executor = self._start()
        try:
            self._executor.submit(int).result()
        except BrokenExecutor:
            raise InputError(
                "the worker processes do not start. In a script, run the campaign under "
                '`if __name__ == "__main__":`, or use one worker',
                "workers",
            ) from None
        return self.submit(task, numbers)

    def close(self) -> None:
        """Let running batches end, but do not wait for ever on one that hangs."""
        kill_timer = threading.Timer(_SHUTDOWN_GRACE_SECONDS, self._pipe_writer.close)
        kill_timer.start()
        self._executor.shutdown(cancel_futures=True)
        kill_timer.cancel()
        kill_timer.join()
        self._pipe_writer.close()
        self._pipe_reader.close()


class _PoolAndThisProcess:
    """A pool beside which this process works too, which saves one worker's start and memory."""

    def __init__(self, pool: _Pool, count: int) -> None:
        self.max_pending = 8 + pool.max_pending
        self._pool, self._count = pool, count
        self._warm_up_jobs: list[Job] = []
        self._pool_jobs: list[Job] = []

    def submit(self, task: BatchTask, numbers: list[int]) -> Job:
        # Until the others have started, which takes a second, rows would only wait on them.
        if not self._warm_up_jobs:
            self._warm_up_jobs = [self._pool.submit(task, numbers[:1]) for _ in range(self._count)]
        self._pool_jobs = [job for job in self._pool_jobs if not job.done()]
        if len(self._pool_jobs) >= 3 * sum(job.done() for job in self._warm_up_jobs):
            return _InProcess().submit(task, numbers)
        self._pool_jobs.append(self._pool.submit(task, numbers))
        return self._pool_jobs[-1]


@contextmanager
def local_workers(count: int, *, low_priority: bool, isolated: bool) -> Iterator[Workers]:
    """This process is one of the `count`, unless the work is to be `isolated` from it."""
    pool_size = count if isolated else count - 1
    if not pool_size:
        yield _InProcess()
        return
    with closing(_Pool(pool_size, low_priority)) as pool:
        yield pool if isolated else _PoolAndThisProcess(pool, pool_size)
