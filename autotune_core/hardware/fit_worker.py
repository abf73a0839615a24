"""The process that fits and designs while the real-time loop goes on."""

import multiprocessing
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from autotune_core.autotuners.spec import BUILT_IN_VARIANTS
from autotune_core.basics.processes import process_pool
from autotune_core.scenario.spec import Scenario
from autotune_core.simulation.simulate import simulate


def _warm_up() -> None:
    """A first run loads kernels and modules, which takes longer than a sample time."""
    for variant in BUILT_IN_VARIANTS:
        data = {"plant": {"preset": "third-order"}, "autotuner": {"variant": variant}}
        simulate(Scenario.from_data(data | {"noise": {"std": 1e-3}}))


@contextmanager
def fitting_process() -> Iterator[Executor]:
    """Yields an executor with one worker process, once it and this process are warmed up."""
    parent_pipe, pipe_writer = multiprocessing.Pipe(duplex=False)
    pool = process_pool(1, parent_pipe, low_priority=True)
    try:
        ready = pool.submit(_warm_up)
        _warm_up()
        ready.result()
        yield pool
    finally:
        pipe_writer.close()  # A fit under way is of no use now.
        pool.shutdown(cancel_futures=True)
        parent_pipe.close()
