import contextlib
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from autotune_app.hosting import overload
from autotune_app.tune import cached_runs
from autotune_core import PlantSpec, simulate_step
from autotune_core.basics import ComputationTimeout, check_deadline, time_limit
from autotune_core.identification.estimation.estimator import estimate
from tests.app.hosting.servers import until
from tests.app.hosting.test_response_cache import MARGIN, ask


@contextlib.contextmanager
def another_request():
    """It has the turn until the block ends."""
    running, done = threading.Event(), threading.Event()

    def run():
        with overload.turn_to_compute():
            running.set()
            done.wait(60)

    with ThreadPoolExecutor(1) as pool:
        pool.submit(run)
        assert running.wait(60)
        try:
            yield
        finally:
            done.set()


@pytest.mark.parametrize(
    ("limit", "value"), [("_request_slots", threading.Semaphore(1)), ("_OVERDUE_SECONDS", 3600)]
)
def test_a_full_worker_says_that_it_is_busy_and_recovers(monkeypatch, tmp_path, limit, value):
    monkeypatch.setenv("AUTOTUNE_LAB_CACHE_DIR", str(tmp_path))
    known = ask({MARGIN: "41"}).data
    monkeypatch.setattr(overload, limit, value)
    with another_request(), monkeypatch.context() as patch:
        patch.setattr(overload, "MAX_WAIT_SECONDS", 0.01)
        refusal = ask({MARGIN: "42"})
        assert (refusal.status_code, refusal.headers["Retry-After"]) == (429, "1")
        assert "busy" in refusal.text and refusal.mimetype == "text/plain"
        assert ask({MARGIN: "41"}).data == known
        assert overload.idle_seconds() == 0
    assert ask({MARGIN: "42"}).status_code == 200


def test_a_request_that_never_checks_the_time_shuts_nobody_out(monkeypatch):
    monkeypatch.setattr(overload, "MAX_WAIT_SECONDS", 60)
    with another_request(), overload.turn_to_compute():
        assert overload.is_scheduled()


def test_a_slow_request_gives_way_to_a_quick_one(monkeypatch):
    for name, value in {"_OVERDUE_SECONDS": 3600, "MAX_WAIT_SECONDS": 60}.items():
        monkeypatch.setattr(overload, name, value)
    order = []

    def quick():
        with overload.turn_to_compute():
            order.append("quick")

    with ThreadPoolExecutor(1) as pool, overload.turn_to_compute():
        pool.submit(quick)
        until(lambda: overload.let_others_compute() or order)
        order.append("slow")
    assert order == ["quick", "slow"]


def test_a_request_that_waits_for_another_holds_neither_turn_nor_place(monkeypatch):
    monkeypatch.setattr(overload, "_request_slots", threading.Semaphore(1))
    monkeypatch.setattr(overload, "_OVERDUE_SECONDS", 3600)
    with overload.turn_to_compute():
        with overload.turn_released(), another_request():
            assert not overload.is_scheduled()
        assert overload.is_scheduled()


def test_a_fit_is_finished_for_the_next_request(monkeypatch, tmp_path):
    monkeypatch.setenv("AUTOTUNE_LAB_CACHE_DIR", str(tmp_path))
    recording, hung_up = simulate_step(PlantSpec(preset="third-order"), samples=100), []

    def fit():
        hung_up.append(True)
        return estimate(recording, recording.time >= 0, 0.0)

    with overload.turn_to_compute(), time_limit(600, lambda: bool(hung_up)):
        fitted = cached_runs._cached_fit("key", fit)
        with pytest.raises(ComputationTimeout):
            until(check_deadline)
    assert cached_runs._cached_fit("key", fit).model == fitted.model and len(hung_up) == 1
