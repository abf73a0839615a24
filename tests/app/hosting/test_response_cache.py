"""The Tune page's answers: cached or not, whole or in parts, they are the same."""

import json
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from app import server
from autotune_app.hosting import single_flight
from autotune_app.hosting.cache import cached_bytes
from autotune_app.tune import view
from autotune_core.autotuners import BUILT_IN_VARIANTS
from autotune_core.basics import ComputationTimeout, time_limit
from tests.app.hosting.client import CALLBACK, tune_body
from tests.runs import ROOT

MARGIN = "autotuner.phase_margin"
_ANSWER_ALONE = """
import json, sys
from tests.app.hosting.test_response_cache import ask
print(json.dumps([ask(values).json for values in json.loads(sys.argv[1])]))
"""
_HOLD_A_LOCK = """
import sys
from autotune_app.hosting.single_flight import computation_lock
with computation_lock(sys.argv[1]):
    print("held", flush=True)
    sys.stdin.read()
"""


def ask(values, **headers):
    client = server.test_client()
    body = tune_body(client.get("/_dash-dependencies").json, values)
    return client.post(CALLBACK, json=body, headers=headers)


@pytest.fixture(autouse=True)
def empty_cache(monkeypatch, tmp_path):
    monkeypatch.setenv("AUTOTUNE_LAB_CACHE_DIR", str(tmp_path / "cache"))


@pytest.mark.slow
def test_an_answer_does_not_depend_on_those_before_it(monkeypatch, tmp_path):
    """Each is the first of its plant and autotuner in a new process with an empty cache."""
    plants = iter(["axis", "hot-end", "tank", "P3", "conveyor", "rod", "level", "room"])
    wanted = [
        {"plant": next(plants), "autotuner.variant": variant, "view": shown, MARGIN: "67"}
        for variant in BUILT_IN_VARIANTS
        for shown in ("result", "frequency")
    ]
    for values in wanted:
        for margin in ("40", "66", "68"):
            ask(values | {MARGIN: margin})
    from_stages, from_cache = ([ask(values).json for values in wanted] for _ in range(2))

    monkeypatch.setenv("AUTOTUNE_LAB_CACHE_DIR", str(tmp_path / "other"))
    words = [sys.executable, "-c", _ANSWER_ALONE, json.dumps(wanted)]
    fresh = json.loads(subprocess.check_output(words, cwd=ROOT).splitlines()[-1])
    assert all("bdata" in json.dumps(each) for each in fresh)
    assert from_stages == from_cache == fresh


def test_an_answer_is_computed_once(monkeypatch):
    asked, view_of = [], view.view_of
    monkeypatch.setattr(view, "view_of", lambda values: asked.append(values) or view_of(values))
    assert ask({MARGIN: "51"}).data == ask({MARGIN: "51"}).data != ask({MARGIN: "52"}).data
    assert len(asked) == 2
    monkeypatch.setenv("AUTOTUNE_LAB_MAX_STEPS", "50")
    assert b"50 solver steps" in ask({MARGIN: "51"}).data


@pytest.mark.parametrize("shown", ["result", "frequency", "live", "export"])
def test_only_the_parts_that_moved_are_sent(shown):
    first = ask({"view": shown, MARGIN: "50"}, **{"Held-Parts": "none"})
    held = dict(zip(first.headers["Parts"].split(), first.data.split(b"\n"), strict=True))
    values = {"view": shown, MARGIN: "55"}
    second, whole = ask(values, **{"Held-Parts": " ".join(held)}), ask(values).data
    lines = zip(second.headers["Parts"].split(), second.data.split(b"\n"), strict=True)
    assert b"".join(line or held[name] for name, line in lines) == whole.replace(b"\n", b"")
    is_held = [name in held for name in second.headers["Parts"].split()]
    assert [not line for line in second.data.split(b"\n")] == is_held
    assert any(is_held) or shown == "export"  # It has no curves.
    again = ask(values, **{"Held-Parts": second.headers["Parts"]})
    assert not again.data.strip()


def test_requests_that_come_together_share_one_computation(monkeypatch):
    count, computed, waiting = 6, [], set()
    all_wait = threading.Event()

    def note_waiter():
        waiting.add(threading.get_ident())
        if len(waiting) == count - 1:
            all_wait.set()

    def compute():
        computed.append(all_wait.wait(60))
        return b"answer"

    monkeypatch.setattr(single_flight, "check_deadline", note_waiter)
    with ThreadPoolExecutor(count) as pool:
        answers = list(pool.map(lambda _: cached_bytes("key", compute), range(count)))
    assert answers == [b"answer"] * count and computed == [True]


def test_a_computation_that_is_given_up_passes_to_the_next_request(tmp_path):
    def give_up():
        raise ComputationTimeout

    with pytest.raises(ComputationTimeout):
        cached_bytes("key", give_up)
    assert cached_bytes("key", lambda: b"second") == b"second"
    assert len(list((tmp_path / "cache" / "computing").iterdir())) == 1


@pytest.mark.skipif(sys.platform == "win32", reason="There the server is one process.")
def test_a_worker_waits_for_another_until_that_ends():
    name = "5" * 64
    words = [sys.executable, "-c", _HOLD_A_LOCK, name]
    with subprocess.Popen(words, cwd=ROOT, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        assert other.stdout.readline() == b"held\n"
        with time_limit(60, lambda: True):
            with single_flight.computation_lock("6" * 64):
                pass
            with pytest.raises(ComputationTimeout), single_flight.computation_lock(name):
                pass
        other.kill()
        with time_limit(60), single_flight.computation_lock(name):
            assert other.wait(60)


def test_a_request_that_nobody_waits_for_stops_waiting_for_another():
    def wait_for_the_same():
        with time_limit(60, lambda: True):
            cached_bytes("key", lambda: b"never")

    def compute():
        with ThreadPoolExecutor(1) as pool:
            assert isinstance(pool.submit(wait_for_the_same).exception(60), ComputationTimeout)
        return b"first"

    assert cached_bytes("key", compute) == b"first"
