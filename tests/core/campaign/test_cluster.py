"""A real Dask scheduler and workers. Every address is loopback, so none is looked up."""

import json
import logging
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack

import pytest

from autotune_core import InputError
from autotune_core.campaign.runner import run_campaign
from autotune_core.campaign.spec import CampaignSpec
from tests.runs import ROOT

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
# Many times what the cluster is handed at once, so that there is work left to interrupt.
SPEC = CampaignSpec.from_data({"plants": [{"preset": "P3", "count": 100}]})


@pytest.fixture
def dask(tmp_path):
    """Starts a Dask process, which is ended with the test."""
    with ExitStack() as stack, (tmp_path / "dask.log").open("w") as log:

        def start(role, *options):
            command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *options, *LOOPBACK]
            process = stack.enter_context(subprocess.Popen(command, cwd=ROOT, stderr=log))
            stack.callback(process.kill)
            return process

        yield start


def address_in(path):
    deadline = time.monotonic() + 60
    while not (path.exists() and path.read_text().endswith("}")):
        assert time.monotonic() < deadline, "the scheduler did not start"
        time.sleep(0.05)
    return json.loads(path.read_text())["address"]


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_rows_of_a_local_run(dask, tmp_path):
    distributed = pytest.importorskip("distributed")
    dask("scheduler", "--port", "0", "--scheduler-file", tmp_path / "scheduler.json")
    address = address_in(tmp_path / "scheduler.json")
    options = ["--no-nanny", "--nthreads", "1", "--local-directory", tmp_path]
    workers = [dask("worker", address, *options) for _ in range(2)]
    run_campaign(SPEC, tmp_path / "local.csv", workers=1)

    with distributed.Client(address, set_as_default=False) as observer:
        observer.wait_for_workers(2, timeout=60)
        busy_at_the_kill = []

        def end_a_worker(progress):
            if progress.done and not busy_at_the_kill:
                busy = list(map(len, observer.processing().values()))
                if any(busy):
                    busy_at_the_kill.extend(busy)
                    workers[0].kill()

        run_campaign(SPEC, tmp_path / "cluster.csv", scheduler=address, on_progress=end_a_worker)
        assert len(busy_at_the_kill) == 2 and sum(busy_at_the_kill)
        assert len(observer.nthreads()) == 1
    assert (tmp_path / "cluster.csv").read_bytes() == (tmp_path / "local.csv").read_bytes()


@pytest.mark.slow
def test_a_cluster_that_loses_every_worker_says_so_and_goes_on_with_a_new_one(dask, tmp_path):
    pytest.importorskip("distributed")
    dask("scheduler", "--port", "0", "--scheduler-file", tmp_path / "scheduler.json")
    address = address_in(tmp_path / "scheduler.json")
    options = ["--no-nanny", "--nthreads", "1", "--local-directory", tmp_path]
    workers, killed = [dask("worker", address, *options)], threading.Event()

    def end_the_worker(progress):
        if progress.done and not killed.is_set():
            killed.set()
            workers[0].kill()

    class StartsAWorker(logging.Handler):
        """The campaign ends only if it gives the address at which one is needed."""

        def emit(self, record):
            if killed.is_set() and record.args == (address,):
                workers.append(dask("worker", address, *options))

    log, deadline = logging.getLogger("autotune_core.campaign"), time.monotonic() + 600
    log.addHandler(handler := StartsAWorker(logging.WARNING))
    try:
        end = run_campaign(
            SPEC,
            tmp_path / "rows.csv",
            scheduler=address,
            on_progress=end_the_worker,
            cancelled=lambda: time.monotonic() > deadline,
        )
    finally:
        log.removeHandler(handler)
    assert end.finished and len(workers) == 2


def test_without_dask_the_error_names_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"autotune-lab\[cluster\]"):
        run_campaign(SPEC, tmp_path / "rows.csv", scheduler="tcp://127.0.0.1:8786")


def test_a_scheduler_that_does_not_answer_is_named(tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("autotune_core.campaign.cluster.CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            run_campaign(SPEC, tmp_path / "rows.csv", scheduler=address)
