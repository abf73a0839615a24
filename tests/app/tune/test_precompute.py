import math

from autotune_app.tune import cached_runs, precompute
from autotune_app.tune.view import build_view
from autotune_core.simulation.experiment import Experiment

FIELDS = {"plant": "P4", "autotuner.variant": "relay-model"}


def test_a_prepared_preset_needs_no_test_at_any_margin(monkeypatch):
    monkeypatch.setattr(cached_runs, "_cached_tests", cached_runs._CachedTests())
    monkeypatch.setattr(precompute, "idle_seconds", lambda: math.inf)
    assert precompute._try_precompute(FIELDS)
    monkeypatch.delattr(Experiment, "_run_test_samples")
    assert build_view(FIELDS | {"autotuner.phase_margin": "63.125"}).figure["data"]


def test_preparing_gives_way_to_a_request(monkeypatch):
    idle = iter([math.inf])
    monkeypatch.setattr(precompute, "idle_seconds", lambda: next(idle, 0.0))
    assert not precompute._try_precompute(FIELDS)
