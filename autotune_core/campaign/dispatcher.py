"""Deals batches of numbered cases out to workers, and gives their rows back in order."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor
from typing import Generic, TypeVar

from autotune_core.campaign.workers import Job, Workers

_POLL_SECONDS = 0.2
_CRASH_REASON = "The case crashed its worker process."
RowT = TypeVar("RowT")


class Cancelled(Exception):
    pass


class Dispatcher(Generic[RowT]):
    """Keeps a few batches under way for each worker, so memory does not grow with their number."""

    def __init__(
        self,
        task: Callable[[list[int]], list[RowT]],
        failed_row: Callable[[int, str], RowT],
        workers: Workers,
        cancelled: Callable[[], bool] = lambda: False,
    ) -> None:
        """The `task` gives a batch's rows, and is pickled for other processes."""
        self._task, self._failed_row = task, failed_row
        self._workers, self._cancelled = workers, cancelled

    def run(self, batches: Iterator[list[int]]) -> Iterator[list[RowT]]:
        pending: deque[tuple[list[int], Job]] = deque()
        for batch in batches:
            pending.append((batch, self._submit(batch)))
            while pending and (pending[0][1].done() or len(pending) >= self._workers.max_pending):
                yield from self._collect(pending)
        while pending:
            yield from self._collect(pending)

    def _collect(self, pending: deque[tuple[list[int], Job]]) -> Iterator[list[RowT]]:
        """The rows of the oldest batch."""
        batch, job = pending.popleft()
        if rows := self._wait_for_rows(job):
            yield rows
            return
        # Only a case that runs alone can be blamed for a lost worker, so the others end first.
        others = [(numbers, self._wait_for_rows(other)) for numbers, other in pending]
        pending.clear()
        for numbers, rows in [(batch, None), *others]:
            yield rows or [self._run_alone(number) for number in numbers]

    def _submit(self, numbers: list[int]) -> Job:
        if self._cancelled():
            raise Cancelled
        return self._workers.submit(self._task, numbers)

    def _wait_for_rows(self, job: Job) -> list[RowT] | None:
        """Wait for a job; None if its worker was lost."""
        while not self._cancelled():
            try:
                return job.result(_POLL_SECONDS)
            except TimeoutError:
                continue
            except BrokenExecutor:
                return None
        raise Cancelled

    def _run_alone(self, number: int) -> RowT:
        rows = self._wait_for_rows(self._submit([number]))
        return rows[0] if rows else self._failed_row(number, _CRASH_REASON)
