"""An `autotune` event that brings its own autotuner."""

import numpy as np
import pytest
from pytest import approx

from autotune_core import InputError, simulate
from tests.runs import event, run

PLANT, FIRST = "1/(1+s)^3", {"phase_margin": 60}


def tuned(*events, plant=PLANT, **keys):
    return run(plant, **({"autotuner": FIRST, "start": "rest", "events": events} | keys))


@pytest.mark.parametrize("own", [{"phase_margin": 40}, {"variant": "relay"}, {"variant": "step"}])
def test_it_holds_for_that_test_alone_and_leaves_the_past(own):
    events = [event(5, "autotune"), event(200, "autotune", autotuner=own), event(400, "autotune")]
    result, before = tuned(*events), tuned(events[0], duration=199)
    first, second, third = (vars(each.gains) for each in result.experiments)
    alone = run(PLANT, autotuner=own, sample_time=result.scenario.sample_time)
    assert second == approx(vars(alone.gains), rel=0.05)
    assert third == approx(first, rel=0.02) and second != approx(first, rel=0.05)
    kept = len(before.trace.t) - 1
    assert np.array_equal(result.trace.y[:kept], before.trace.y[:kept])
    assert np.array_equal(simulate(result.scenario).trace.y, result.trace.y)


def test_a_request_during_a_test_does_not_change_that_test():
    late = event(10, "autotune", autotuner={"variant": "relay", "phase_margin": 30})
    both, alone = tuned(event(5, "autotune"), late), tuned(event(5, "autotune"))
    # The later event splits a step of the solver. Each of a few thousand may round by 1e-16.
    assert vars(both.gains) == approx(vars(alone.gains), rel=1e-12)


def test_a_cascades_inner_test_has_a_key_of_its_own():
    reactor, own = {"preset": "jacketed-reactor"}, {"phase_margin": 40}
    both = tuned(event(5, "autotune", autotuner=own, inner_autotuner=own), plant=reactor)
    wanted = tuned(event(5, "autotune"), plant=reactor, autotuner=own)
    assert vars(both.gains) == approx(vars(wanted.gains), rel=0.02)
    assert vars(both.structure.inner_gains) == approx(vars(wanted.structure.inner_gains), rel=0.02)


def test_the_scenario_then_needs_no_autotuner():
    result = tuned(event(5, "autotune", autotuner=FIRST), autotuner=None)
    assert result.to_dict()["tuning"]["status"] == "tuned"


@pytest.mark.parametrize(
    ("bad", "field"),
    [
        (event(5, "load", 1, autotuner=FIRST), "autotuner"),
        (event(5, "autotune", autotuner={"phase_margin": 95}), "autotuner.phase_margin"),
        (event(5, "autotune", autotuner={"variant": "magic"}), "autotuner.variant"),
        (event(5, "autotune", autotuner={"patience": 1e12}), "autotuner.patience"),
        (event(5, "autotune", inner_autotuner=FIRST), "inner_autotuner"),
        (event(5, "autotune", inner_autotuner={"confirm": True}), "inner_autotuner.confirm"),
    ],
)
def test_a_bad_one_is_named(bad, field):
    with pytest.raises(InputError) as refusal:
        tuned(bad)
    assert refusal.value.field == f"events.0.{field}"
