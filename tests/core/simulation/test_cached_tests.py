"""A run that continues from a saved test is the fresh run, to the last bit."""

import pytest

from autotune_core import Scenario, simulate
from autotune_core.autotuners import BUILT_IN_VARIANTS
from autotune_core.simulation import caching_tests_in, gains_by_margin
from autotune_core.simulation.tuned_gains import autotuned_gains


class Store:
    def __init__(self):
        self.tests, self.hits = {}, 0

    def get(self, key):
        self.hits += key in self.tests
        return self.tests.get(key)

    def put(self, key, test):
        self.tests[key] = test


def scenario(variant, margin, preset="third-order", autotuner=(), **keys):
    settings = {"variant": variant, "phase_margin": margin, **dict(autotuner)}
    return Scenario.from_data({"plant": {"preset": preset}, "autotuner": settings, **keys})


def event(at, kind, **keys):
    return {"at": at, "kind": kind, **keys}


def hits_with_the_fresh_result(earlier, wanted):
    store = Store()
    with caching_tests_in(store):
        for each in earlier:
            simulate(each)
        hits = store.hits
        continued = simulate(wanted)
    fresh = simulate(wanted)
    assert continued.to_dict() == fresh.to_dict()
    assert continued.step_times.tolist() == fresh.step_times.tolist()
    return store.hits - hits


LOOPS = {
    "plain": {},
    "dead time": {"preset": "hot-end"},
    "noise": {"noise": {"std": 0.005}},
    "digital": {"realisation": "digital"},
    "a valve": {"preset": "tank", "actuator": {"rate": 50, "backlash": 0.05}},
    "a predictor": {"preset": "conveyor"},
    "a feedforward": {"preset": "heat-exchanger"},
    "a proposal": {"autotuner": {"confirm": True}},
    "an abort": {"autotuner": {"max_excursion": 0.01}},
    "no integral": {"controller": {"K": 1, "integral": False}, "setpoint": 1},
    "two tests": {"events": [event(5, "autotune"), event(400, "autotune")], "start": "rest"},
}


@pytest.mark.parametrize("variant", BUILT_IN_VARIANTS)
@pytest.mark.parametrize("keys", LOOPS.values(), ids=LOOPS)
def test_another_margin_needs_no_second_test(variant, keys):
    earlier = [scenario(variant, 72, **keys)]
    assert hits_with_the_fresh_result(earlier, scenario(variant, 47.5, **keys)) >= 1


@pytest.mark.slow
@pytest.mark.parametrize("variant", BUILT_IN_VARIANTS)
def test_a_cascade_tests_its_outer_loop_again_under_other_inner_gains(variant):
    earlier, wanted = (scenario(variant, margin, "jacketed-reactor") for margin in (72, 58))
    assert hits_with_the_fresh_result([earlier], wanted) == 1
    assert hits_with_the_fresh_result([wanted], wanted) == 2


@pytest.mark.parametrize(
    ("variant", "settings"),
    [
        ("relay-model", {"max_sensitivity": 1.3}),
        ("relay-model", {"noise_gain": 4}),
        ("relay-integrator", {"structure": "PID"}),
    ],
)
def test_the_other_settings_of_a_design(variant, settings):
    wanted = scenario(variant, 50, autotuner=settings)
    assert hits_with_the_fresh_result([scenario(variant, 50)], wanted) == 1


BASE = {"events": [event(30, "autotune")], "start": "rest"}
CHANGES = {
    "a seed": {"noise": {"std": 0.005, "seed": 1}},
    "the starting gain": {"controller": {"K": 0.3}},
    "the test's size": {"autotuner": {"amplitude": 0.123}},
    "a safe band": {"autotuner": {"y_max": 0.01}},
    "a load before": {"events": [event(1, "load", value=0.05), event(30, "autotune")]},
    "a load in the wait": {"events": [event(30, "autotune"), event(30, "load", value=0.05)]},
    "a load in the test": {"events": [event(30, "autotune"), event(40, "load", value=0.05)]},
    "an abort": {"events": [event(30, "autotune"), event(40, "abort")]},
    "an early end": {"duration": 40},
    "a later step": {"events": [event(30, "autotune"), event(300, "setpoint", value=1e4)]},
}


@pytest.mark.parametrize("change", CHANGES.values(), ids=CHANGES)
def test_a_test_that_would_go_otherwise_is_made_again(change):
    base, changed = scenario("relay", 60, **BASE), scenario("relay", 60, **BASE | change)
    assert simulate(base).to_dict() != simulate(changed).to_dict()
    hits_with_the_fresh_result([base], changed)
    hits_with_the_fresh_result([changed], base)


def test_the_limit_on_steps_holds_after_a_saved_test():
    noisy = [scenario("relay", margin, noise={"std": 0.005}) for margin in (50, 60)]
    limit = simulate(noisy[1]).stats.steps - 100
    store = Store()
    with caching_tests_in(store):
        continued = [simulate(each, max_steps=limit) for each in noisy][1]
    assert store.hits and continued.stats.steps == limit
    assert continued.to_dict() == simulate(noisy[1], max_steps=limit).to_dict()


@pytest.mark.parametrize("variant", BUILT_IN_VARIANTS)
@pytest.mark.parametrize("keys", LOOPS.values(), ids=LOOPS)
def test_the_gains_alone_are_those_of_the_whole_run(variant, keys):
    tuning = simulate(given := scenario(variant, 55, **keys)).tuning
    gains = tuning.gains if tuning.status == "tuned" else None
    assert autotuned_gains(given) == gains
    assert gains_by_margin(scenario(variant, 70, **keys))(55.0) == gains


def test_runs_that_share_a_saved_test_do_not_change_it():
    """A fitted predictor is put in place after the test, and rewrites the loop's past."""
    given = scenario("step", 60, "hot-end", predictor="fit")
    store = Store()
    with caching_tests_in(store):
        simulate(given)
        (saved,) = store.tests.values()
        history = saved.checkpoint.history
        history["predictor"] = 1.0
        before = history.tobytes()
        simulate(given)
    assert store.hits and history.tobytes() == before
