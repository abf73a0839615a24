"""The one-point relay on unstable plants, and every variant after a controller with no integral."""

import re

import pytest
from pytest import approx

from tests.runs import USE_RELAY_MODEL, codes, fixes, only, run


@pytest.mark.parametrize("noise", [0, 0.004])
@pytest.mark.parametrize("rule", ["ziegler-nichols", "tyreus-luyben"])
@pytest.mark.parametrize(
    "plant",
    ["exp(-0.4s)/(s-1)", "-3exp(-10s)/(20s-1)", "exp(-0.3s)/((s-1)(1+0.1s))", "exp(-s)/(s-1)"],
)
def test_the_relay_proposes_nothing_that_would_not_hold_an_unstable_plant(plant, rule, noise):
    tuning = run(plant, autotuner={"variant": "relay", "rule": rule}, noise={"std": noise}).tuning
    assert tuning.status == "aborted"
    assert USE_RELAY_MODEL in fixes(tuning.reason)


def test_a_rule_that_does_hold_it_comes_with_the_pole_and_the_ms():
    result = run("exp(-2s)/(10s-1)", autotuner={"variant": "relay"})
    (warning,) = result.tuning.warnings
    doubling, peak = map(float, re.search(r"every (\S+) s.* near (\S+)\. ", warning).groups())
    assert doubling == approx(6.93, rel=0.05)
    assert peak == approx(result.analysis.max_sensitivity, rel=0.1)


@pytest.mark.parametrize("keys", [{}, {"noise": {"std": 0.01}}, {"disturbance": {"static": 0.02}}])
@pytest.mark.parametrize(
    "plant",
    ["exp(-s)/s", "exp(-s)/(1+50s)^2", "(1-2s)/(1+s)^3", "exp(-s)", "exp(-s)/(s^2+0.2s+1)"],
)
def test_no_other_plant_is_called_unstable(plant, keys):
    tuning = run(plant, autotuner={"variant": "relay"}, **keys).tuning
    assert tuning.status == "tuned" and "unstable-plant" not in codes(tuning.warnings)


@pytest.mark.parametrize("side", ["lag_up", "gain_up"])
@pytest.mark.parametrize("factor", [0.6, 1.5, 2])
def test_a_lopsided_plant_is_not_called_unstable(side, factor):
    tuning = run({"preset": "hang-astrom", side: factor}, autotuner={"variant": "relay"}).tuning
    assert tuning.status == "tuned" and "unstable-plant" not in codes(tuning.warnings)


@pytest.mark.parametrize("variant", ["relay-integrator", "relay", "relay-model", "step"])
def test_after_p_control_the_test_is_made_where_the_output_rests(variant):
    keys = {"autotuner": {"variant": variant}, "start": "zero", "setpoint": 1}
    drooping = run("1/(1+s)^3", controller={"K": 1, "integral": False}, **keys).tuning
    settled = run("1/(1+s)^3", **keys | {"start": "rest"}).tuning
    assert "left the output at 0.5," in only("tested-off-setpoint", drooping.warnings)
    assert (drooping.K, drooping.Ti) == approx((settled.K, settled.Ti), rel=0.03)
