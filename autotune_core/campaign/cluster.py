"""Running batches of cases on a Dask cluster."""

import logging
import threading
import time
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from autotune_core.basics.errors import InputError
from autotune_core.campaign.workers import BatchTask, Job, Workers

_log = logging.getLogger(__name__)

CONNECT_SECONDS, _WORKER_WAIT_SECONDS, _WORKER_POLL_SECONDS = 10, 60, 1
_INSTALL_HINT = "install the same release of Autotune Lab on the scheduler and every worker"


class _ClusterWorkers:
    def __init__(self, client: Any) -> None:
        self._client = client

    @property
    def max_pending(self) -> int:
        """Four batches for each thread. Not cached, because workers may join or leave."""
        return 4 * max(sum(self._client.nthreads().values()), 1)

    def submit(self, task: BatchTask, numbers: list[int]) -> Job:
        return _ClusterJob(self._client.submit(task, numbers, pure=False))


class _ClusterJob:
    """The scheduler itself gives the work of a lost worker to another, a few times."""

    def __init__(self, future: Any) -> None:
        self._future = future

    def done(self) -> bool:
        return bool(self._future.done())

    def result(self, timeout: float) -> list[Any]:
        from distributed import KilledWorker

        # The future's own timeout would also cut short the fetching of rows over a slow link.
        deadline = time.monotonic() + timeout
        while not self.done():
            if time.monotonic() > deadline:
                raise TimeoutError
            time.sleep(0.005)
        try:
            return list(self._future.result())
        except KilledWorker:
            raise BrokenExecutor from None
        except (ImportError, RuntimeError) as error:
            raise InputError(f"the cluster fails ({error}); {_INSTALL_HINT}", "scheduler") from None


def _watch_workers(client: Any, address: str, stop: threading.Event) -> None:
    """Log when the cluster loses or regains all workers. Runs in a thread of its own."""
    had_workers = True
    while not stop.wait(_WORKER_POLL_SECONDS):
        with suppress(Exception):  # The campaign itself reports a scheduler that has gone.
            has_workers = bool(client.nthreads())
            if had_workers and not has_workers:
                _log.warning(
                    "The cluster has no workers, so the campaign waits. Start one: dask worker %s. "
                    "Or stop: the rows so far are kept, and the same command resumes.",
                    address,
                )
            elif has_workers and not had_workers:
                _log.warning("The cluster has a worker again, and the campaign goes on.")
            had_workers = has_workers


@contextmanager
def cluster_workers(address: str) -> Iterator[Workers]:
    try:
        from distributed import Client
    except ImportError:
        cause = 'needs Dask; install it with: pip install "autotune-lab[cluster]"'
        raise InputError(cause, "scheduler") from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"no Dask scheduler answers at “{address[:100]}”; give its address, such as "
            "tcp://127.0.0.1:8786",
            "scheduler",
        ) from None
    with client, ExitStack() as cleanup:
        stop = threading.Event()
        cleanup.callback(stop.set)
        threading.Thread(target=_watch_workers, args=(client, address, stop), daemon=True).start()
        try:
            client.wait_for_workers(1, timeout=_WORKER_WAIT_SECONDS)
        except TimeoutError:
            cause = f"has no workers; start one: dask worker {address}"
            raise InputError(cause, "scheduler") from None
        try:
            yield _ClusterWorkers(client)
        except (OSError, CancelledError):
            cause = "the connection was lost; the rows so far are kept, so run again to resume"
            raise InputError(cause, "scheduler") from None
