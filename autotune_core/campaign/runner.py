"""Runs a campaign to a file."""

from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from autotune_core.autotuners.spec import PluginSpec
from autotune_core.campaign.cases import Cases, run_batch
from autotune_core.campaign.cluster import cluster_workers
from autotune_core.campaign.dispatcher import Cancelled, Dispatcher
from autotune_core.campaign.spec import CampaignSpec
from autotune_core.campaign.table_file import open_table
from autotune_core.campaign.workers import Workers, check_worker_count, core_count, local_workers

_BATCHES_PER_WORKER = 20


class Progress(NamedTuple):
    """Counts of cases. `done` includes the `resumed` ones, which the file already held."""

    done: int
    total: int
    resumed: int

    @property
    def finished(self) -> bool:
        return self.done == self.total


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
    if workers is not None:
        check_worker_count(workers)
    cases = Cases(spec)
    if scheduler is None:
        cases.check_plugins()
    with open_table(out, spec.fingerprint, len(cases)) as table:
        resumed = table.done.count(1)
        progress = Progress(resumed, resumed + sum(1 for _ in cases.missing(table.done)), resumed)
        on_progress(progress)
        if progress.finished:
            return progress
        pool_context = (
            _local_pool(cases, table.done, workers or core_count(), low_priority)
            if scheduler is None
            else cluster_workers(scheduler)
        )
        task = partial(run_batch, spec.model_dump_json())
        with pool_context as pool, suppress(Cancelled):
            dispatcher = Dispatcher(task, cases.row, pool, cancelled)
            for rows in dispatcher.run(cases.batches(table.done)):
                table.append(rows)
                progress = progress._replace(done=progress.done + len(rows))
                on_progress(progress)
    return progress


def _local_pool(
    cases: Cases, done: bytearray, max_workers: int, low_priority: bool
) -> AbstractContextManager[Workers]:
    """Up to `max_workers`, but only as many as have enough batches to be worth starting."""
    batches = islice(cases.batches(done), 0, None, _BATCHES_PER_WORKER)
    n_workers = len([*islice(batches, max_workers)])
    # A plug-in that crashes must not take this process with it.
    has_plugin = any(isinstance(autotuner, PluginSpec) for autotuner in cases.spec.autotuners or ())
    return local_workers(n_workers, low_priority=low_priority, isolated=low_priority or has_plugin)
