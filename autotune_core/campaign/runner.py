"""Runs a campaign to a file."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from autotune_core.autotuners.spec import PluginSpec
from autotune_core.basics.errors import InputError
from autotune_core.campaign.cases import Cases
from autotune_core.campaign.cluster import cluster_workers
from autotune_core.campaign.spec import CampaignSpec
from autotune_core.campaign.table_file import open_table
from autotune_core.campaign.workers import Job, WorkerLost, Workers, core_count, local_workers
from autotune_core.tuning.selection.rows import Row

_POLL_SECONDS = 0.2
_BATCHES_A_WORKER = 20
_CRASHED = "The case ended its worker's process."


class Progress(NamedTuple):
    """Counts of cases. `done` includes the `resumed` ones, which the file already held."""

    done: int
    total: int
    resumed: int

    @property
    def finished(self) -> bool:
        return self.done == self.total


class _Cancelled(Exception):
    pass


def run_campaign(
    spec: CampaignSpec,
    out: Path,
    *,
    workers: int | None = None,
    low_priority: bool = False,
    scheduler: str | None = None,
    on_progress: Callable[[Progress], object] = lambda _: None,
    cancelled: Callable[[], bool] = lambda: False,
) -> Progress:
    """Append to `out` the rows that it lacks, in the order of their cases.

    `workers` is all cores unless given. With `low_priority` every case runs in another process,
    and the caller only waits and writes. `cancelled` is asked several times a second. However
    the run ends, a later call goes on from there.
    """
    if workers is not None and not 1 <= workers <= 1024:
        raise InputError("must be between 1 and 1024", "workers")
    cases = Cases(spec)
    if scheduler is None:
        cases.check_plugins()
    with open_table(out, spec.fingerprint, len(cases)) as table:
        resumed = table.done.count(1)
        progress = Progress(resumed, resumed + sum(1 for _ in cases.missing(table.done)), resumed)
        on_progress(progress)
        if progress.finished:
            return progress
        place = (
            _local(cases, table.done, workers or core_count(), low_priority)
            if scheduler is None
            else cluster_workers(scheduler)
        )
        with place as pool, suppress(_Cancelled):
            for rows in _Dispatcher(cases, pool, cancelled).run(cases.batches(table.done)):
                table.append(rows)
                progress = progress._replace(done=progress.done + len(rows))
                on_progress(progress)
    return progress


def _local(
    cases: Cases, done: bytearray, most: int, low_priority: bool
) -> AbstractContextManager[Workers]:
    """As many workers as the cases that are left can pay the start of."""
    batches = islice(cases.batches(done), 0, None, _BATCHES_A_WORKER)
    count = len([*islice(batches, most)])
    # A plug-in that crashes must not take this process with it.
    plugins = any(isinstance(autotuner, PluginSpec) for autotuner in cases.spec.autotuners or ())
    return local_workers(count, low_priority=low_priority, apart=low_priority or plugins)


class _Dispatcher:
    """Keeps a few batches under way for each worker, so memory does not grow with the campaign."""

    def __init__(self, cases: Cases, workers: Workers, cancelled: Callable[[], bool]) -> None:
        self._cases, self._workers, self._cancelled = cases, workers, cancelled
        self._spec_json = cases.spec.model_dump_json()

    def run(self, batches: Iterator[list[int]]) -> Iterator[list[Row]]:
        under_way: deque[tuple[list[int], Job]] = deque()
        for batch in batches:
            under_way.append((batch, self._submit(batch)))
            while under_way and (under_way[0][1].done() or len(under_way) >= self._workers.backlog):
                yield from self._collect(under_way)
        while under_way:
            yield from self._collect(under_way)

    def _collect(self, under_way: deque[tuple[list[int], Job]]) -> Iterator[list[Row]]:
        """The rows of the oldest batch."""
        batch, job = under_way.popleft()
        if rows := self._rows_if_any(job):
            yield rows
            return
        # Only a case that runs alone can be blamed for a lost worker, so the others end first.
        others = [(numbers, self._rows_if_any(other)) for numbers, other in under_way]
        under_way.clear()
        for numbers, rows in [(batch, None), *others]:
            yield rows or [self._alone(number) for number in numbers]

    def _submit(self, numbers: list[int]) -> Job:
        if self._cancelled():
            raise _Cancelled
        return self._workers.submit(self._spec_json, numbers)

    def _rows_if_any(self, job: Job) -> list[Row] | None:
        """Wait for a job; None if its worker was lost."""
        while not self._cancelled():
            try:
                return job.result(_POLL_SECONDS)
            except TimeoutError:
                continue
            except WorkerLost:
                return None
        raise _Cancelled

    def _alone(self, number: int) -> Row:
        rows = self._rows_if_any(self._submit([number]))
        return rows[0] if rows else self._cases.row(number, failure=_CRASHED)
