import json

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from pytest import approx

from autotune_core import Scenario, simulate
from autotune_core.analysis import without_solver_error
from autotune_core.simulation.optimality import optimality_gap_of
from tests.outcomes import reached, reaches
from tests.runs import codes, event, run

HOT_END = {"preset": "hot-end"}
GOOD = {"K": 0.8, "Ti": 2}
STEP = [event(1, "setpoint", 1)]


def kinds(result):
    return [finding.kind for finding in result.findings]


def test_an_unstable_plant_is_held_in_few_steps():
    result = run("1/(s-1)", controller={"K": 3, "Ti": 1}, duration=100, events=STEP)
    assert result.trace.y[-1] == approx(1) and result.stats.steps < 300 and not result.warnings


def test_a_loop_that_needs_its_gain_has_a_lower_margin():
    found = run("exp(-0.05s)/(s-1)", controller={"K": 1.2, "Ti": 10}).analysis
    assert (found.gain_margin_down, found.gain_margin) == approx((0.838, 25.6), rel=2e-3)


def test_a_damped_loop_around_an_unstable_plant_has_its_indices():
    found = run("exp(-0.05s)/(s-1)", controller={"K": 3, "Ti": 3}).analysis
    assert (found.overshoot, found.settling_time) == approx((47.5, 7.3), abs=0.05)
    assert "no-indices" not in codes(found.warnings)


def test_a_cycle_at_a_second_set_point_leads_the_verdict():
    curve = [[0, 20], [100, 120], [200, 520], [500, 1720]]
    result = run(
        {"expression": "500exp(-8s)/(200s+1)", "output_curve": curve},
        controller={"u_min": 0, "u_max": 1},
        setpoint=80,
        start="rest",
        autotuner={"variant": "relay-model"},
        events=[event(0, "autotune"), event(1500, "setpoint", 600)],
        duration=4000,
    )
    assert kinds(result) == ["limit-cycle"] and "limit-cycle" in codes(result.warnings)
    worst, tuned_at = result.analysis.points
    assert (worst.output, worst.stable, result.analysis.stable) == (600, False, False)
    assert (tuned_at.output, tuned_at.max_sensitivity) == approx((80, 1.6), rel=0.06)
    assert optimality_gap_of(result).fraction_of_optimum is None
    json.dumps(result.to_dict(), allow_nan=False)


@pytest.mark.parametrize(
    ("keys", "twins"),
    [
        ({"gain_up": 0.25, "lag_up": 2}, ["exp(-s)/(1+5s)", "0.25exp(-s)/(1+10s)"]),
        ({"output_curve": [[-1, -1], [0, 0], [1, 3]]}, ["3exp(-s)/(1+5s)", "exp(-s)/(1+5s)"]),
    ],
)
def test_each_side_of_a_kink_has_its_margins(keys, twins):
    result = run({"expression": "exp(-s)/(1+5s)", **keys}, controller={"K": 1, "Ti": 5}, events=[])
    expected = [run(twin, controller={"K": 1, "Ti": 5}).analysis.max_sensitivity for twin in twins]
    assert [point.max_sensitivity for point in result.analysis.points] == approx(expected)
    assert result.analysis.max_sensitivity == approx(expected[0])


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, []),
        ({"controller": GOOD | {"u_min": 0, "u_max": 0.7}}, ["saturated"]),
        ({"controller": GOOD | {"u_max": 0.7}, "noise": {"std": 0.05}}, ["saturated"]),
        ({"duration": 4}, ["unsettled"]),
        ({"controller": {"K": 0.5, "Ti": 1e5}}, ["away"]),
        ({"controller": {"K": 9, "Ti": 2, "u_min": 0, "u_max": 2}}, ["limit-cycle"]),
        ({"controller": {"K": 3, "Ti": 2}, "duration": 40}, ["unsettled"]),
        ({"controller": {"K": 1, "integral": False}}, ["offset"]),
        ({"events": [*STEP, event(30, "manual", 0.2)]}, ["manual"]),
        ({"events": [*STEP, event(30, "manual", 0.2), event(50, "automatic")]}, []),
        ({"noise": {"std": 0.3}}, []),
        ({"events": [*STEP, event(5, "sine-load", 0.5, period=9)]}, []),
        ({"events": [*STEP, event(5, "sine-load", 2, period=500)]}, []),
        ({"events": [*STEP, event(5, "random-load", 0.5, period=9)]}, []),
        ({"controller": GOOD | {"control_resolution": 0.07}, "realisation": "digital"}, []),
        ({"events": []}, []),
        ({"noise": {"std": 0.1, "correlation_time": 2}}, []),
        ({"noise": {"spike_size": 5}}, []),
        (
            {
                "actuator": {"pwm_period": 3},
                "controller": GOOD | {"K": 0.4, "u_min": 0, "u_max": 3},
            },
            [],
        ),
        ({"actuator": {"stiction": 0.2, "slip": 0.15}, "duration": 300}, ["limit-cycle"]),
        (
            {"actuator": {"stiction": 0.2, "slip": 0.15}, "duration": 300, "noise": {"std": 0.005}},
            ["limit-cycle"],
        ),
        (
            {
                "controller": {"K": 9, "Ti": 2, "u_max": 2},
                "events": [*STEP, event(50, "gains", **GOOD)],
                "duration": 200,
            },
            [],
        ),
    ],
)
def test_how_a_run_ends(keys, expected):
    result = run("1/(1+s)^3", **{"controller": GOOD, "events": STEP, "duration": 100} | keys)
    assert kinds(result) == expected
    assert all(each.fault == (each.kind not in ("offset", "manual")) for each in result.findings)
    assert bool(result.warnings) == (expected not in ([], ["manual"]))


@pytest.mark.parametrize("held", [{"sensor": {"period": 2}}, {"actuator": {"pwm_period": 2}}])
def test_a_hold_counts_as_dead_time(held):
    keys = {"controller": {"K": 1, "Ti": 5, "u_min": -1, "u_max": 1}, "duration": 1}
    expected = run("exp(-s)/(1+5s)", **keys).analysis.max_sensitivity
    assert run("1/(1+5s)", **keys, **held).analysis.max_sensitivity == approx(expected)


def test_a_cascade_is_judged_by_both_its_limits_and_both_its_plants():
    inner = {"plant": {"expression": "2/(1+0.2s)"}, "controller": {"K": 1, "Ti": 0.2}}
    keys = {"events": STEP, "duration": 60, "controller": GOOD, "inner": inner}
    assert kinds(run("1/(1+s)^3", **keys)) == []
    for limited in (
        {"controller": GOOD | {"u_max": 0.7}},
        {"inner": inner | {"controller": inner["controller"] | {"u_max": 0.3}}},
    ):
        assert kinds(run("1/(1+s)^3", **keys | limited)) == ["saturated"]
    kinked = inner | {"plant": inner["plant"] | {"gain_up": 0.5}}
    single = run("1/(1+s)^3", **keys | {"inner": kinked, "single_loop": True}).analysis
    assert single.points[0].side == "inner input down"
    series = run("2/((1+0.2s)(1+s)^3)", controller=GOOD).analysis
    assert single.max_sensitivity == approx(series.max_sensitivity)


def test_a_predictor_with_little_room_for_its_dead_time_is_warned_of():
    plant = {"expression": "exp(-8s)/((1+s)(1+0.2s))"}
    for gain, narrow in ((0.3, False), (4, True)):
        result = run(plant, predictor=plant, controller={"K": gain, "Ti": 1})
        assert result.analysis.stable and not result.findings
        assert ("predictor-fragile" in codes(result.analysis.warnings)) == narrow


def test_a_cycle_is_not_hidden_by_a_late_event():
    controller = {"K": 9, "Ti": 2, "u_min": 0, "u_max": 2}
    result = run(
        "1/(1+s)^3", controller=controller, events=[*STEP, event(99, "load", 0.01)], duration=100
    )
    assert kinds(result) == ["limit-cycle"]


def test_a_plant_that_no_pid_can_hold_is_named():
    assert "no-controller" in codes(run("exp(-2.5s)/(s-1)").warnings)
    assert "no-controller" not in codes(run("1/s^2", controller={"K": 1, "Ti": 5}).warnings)


def test_the_excursion_includes_what_follows_an_abort():
    events = [event(0, "autotune")]
    keys = {"start": "rest", "autotuner": {"variant": "relay", "amplitude": 0.3}, "duration": 600}
    started = run(HOT_END, events=events, **keys).tuning.started
    result = run(HOT_END, events=[*events, event(started + 9, "abort")], **keys)
    assert result.tuning.excursion == approx(abs(result.trace.y - 200).max())
    assert result.tuning.excursion > 3 * result.reports[0].excursion


def test_the_same_gains_score_the_same_whatever_tuned_them():
    override = {"K": 0.02, "Ti": 60, "Td": 0}
    shares = {
        optimality_gap_of(run(HOT_END, autotuner=autotuner, override=override)).fraction_of_optimum
        for autotuner in ({"variant": "step"}, {"variant": "relay-model", "phase_margin": 60})
    }
    assert len(shares) == 1


@reaches(astray=30, settled=1)
@settings(max_examples=120, deadline=None, derandomize=True, database=None)
@example(
    plant="1/(1+s)^3",
    log_gain=-0.1,
    log_time=0.3,
    limit=5,
    load=0.5,
    duration=150,
    realisation="hybrid",
)
@given(
    plant=st.sampled_from(["1/(1+s)^3", "exp(-s)/(1+4s)", "exp(-0.3s)/s", "exp(-0.1s)/(s-1)"]),
    log_gain=st.floats(-1.5, 1.2),
    log_time=st.none() | st.floats(-0.5, 3),
    limit=st.floats(0.3, 5),
    load=st.floats(-2, 2),
    duration=st.floats(12, 150),
    realisation=st.sampled_from(["hybrid", "digital"]),
)
def test_a_run_that_ends_astray_or_cycling_is_never_clean(
    plant, log_gain, log_time, limit, load, duration, realisation
):
    integral = {"integral": False} if log_time is None else {"Ti": 10**log_time}
    result = run(
        plant,
        controller={"K": 10**log_gain, "u_min": -limit, "u_max": limit, **integral},
        events=[*STEP, event(6, "load", load)],
        duration=duration,
        realisation=realisation,
    )
    t, error = result.trace.t, result.trace.y - 1
    late = error[t > 0.6 * duration]
    swings = np.count_nonzero(np.diff(np.sign(late[abs(late) > 0.05])))
    find_limit_cycle = swings >= 4 and abs(late[len(late) // 2 :]).max() > 0.95 * abs(late).max()
    if abs(error[-1]) > 0.05 or find_limit_cycle:
        assert result.findings and result.warnings
        reached("astray")
    if abs(late).max(initial=abs(error[-1])) < 1e-3 and t[-1] == duration:
        assert not result.findings
        reached("settled")


INNER = {"plant": {"expression": "2/(1+0.2s)"}, "controller": {"K": 1, "Ti": 0.2}}
DIGITAL = {"realisation": "digital", "sample_time": 0.1}
PROPORTIONAL = {"K": 1, "integral": False}
CYCLING = {"K": 9, "Ti": 2, "u_min": 0, "u_max": 2}
SLUGGISH = {"K": 0.5, "Ti": 1e5}


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        pytest.param(
            {"controller": PROPORTIONAL | {"K": 0.3}, "duration": 5},
            ["unsettled"],
            id="an offset is not final while the output moves by more than the band",
        ),
        pytest.param(
            {"controller": PROPORTIONAL, "noise": {"std": 0.3}},
            ["offset"],
            id="noise is not drift",
        ),
        pytest.param(
            {"events": None, "duration": None, "setpoint_step": 0.01, "load_step": 1},
            [],
            id="the band widens after a load far larger than the step",
        ),
        pytest.param(
            {"controller": SLUGGISH, "events": [event(1, "load", 0.01)]},
            ["away"],
            id="with no step a load is the measure",
        ),
        pytest.param(
            {"controller": CYCLING, "events": [*STEP, event(99, "automatic")]},
            ["limit-cycle"],
            id="an event without effect hides nothing",
        ),
        pytest.param(
            {"events": [*STEP, event(50, "setpoint", 1), event(99, "load", 0.1)]},
            [],
            id="a repeated set point is no new step",
        ),
        pytest.param(
            {"controller": CYCLING, "events": []},
            [],
            id="an unstable loop that nothing disturbs stays put",
        ),
        pytest.param(
            {"controller": {"K": 0.8, "Ti": 2, "u_max": 0.7, "control_resolution": 0.3}} | DIGITAL,
            ["saturated"],
            id="a converter's last step is the limit",
        ),
        pytest.param(
            {"controller": SLUGGISH | {"measurement_resolution": 0.5}},
            ["away"],
            id="a continuous controller has no converter to blame",
        ),
        pytest.param(
            {
                "controller": SLUGGISH | {"control_resolution": 0.05},
                "load_path": {"expression": "50/(1+s)"},
            }
            | DIGITAL,
            ["away"],
            id="a converter's steps do not pass through the load's path",
        ),
        pytest.param(
            {"noise": {"spike_size": 3, "spike_share": 0.2}},
            [],
            id="frequent spikes add up",
        ),
        pytest.param(
            {
                "controller": {"K": 0.4, "Ti": 2, "u_min": 0, "u_max": 5},
                "inner": {
                    "plant": {"expression": "50/(1+0.5s)"},
                    "controller": {"K": 0.002, "Ti": 0.5, "u_min": 0, "u_max": 0.1},
                },
                "actuator": {"pwm_period": 3},
                "duration": 200,
            },
            [],
            id="a switching ripple passes through both plants of a cascade",
        ),
    ],
)
def test_what_is_and_is_not_held_against_a_run(keys, expected):
    result = run("1/(1+s)^3", **{"controller": GOOD, "events": STEP, "duration": 100} | keys)
    assert kinds(result) == expected


def test_a_run_that_took_no_step_has_no_finding():
    scenario = Scenario.from_data({"plant": {"expression": "1/(1+s)^3"}})
    assert simulate(scenario, max_steps=0).findings == ()


def test_the_swings_of_an_inner_test_are_no_finding():
    inner = {"plant": {"expression": "2/(1+0.2s)^3"}, "controller": {"K": 0.2, "Ti": 0.4}}
    keys = {"autotuner": {"variant": "relay"}, "start": "rest", "events": [event(0, "autotune")]}
    assert run("1/(1+s)", controller=GOOD, inner=inner, duration=6, **keys).findings == ()


def test_an_outer_plant_that_no_pid_can_hold_is_named():
    result = run("exp(-2.5s)/(s-1)", controller=GOOD, inner=INNER, events=STEP, duration=20)
    assert "no-controller" in kinds(result)


@pytest.mark.parametrize(("gain", "code"), [(2.5, "inner-fragile"), (10, "inner-unstable")])
def test_an_inner_loop_is_judged_by_itself(gain, code):
    inner = {"plant": {"expression": "1/(1+0.1s)^3"}, "controller": {"K": gain, "Ti": 0.3}}
    result = run("1/(1+s)^3", controller=GOOD, inner=inner, duration=1)
    assert code in codes(result.analysis.warnings)


def test_an_inner_loop_without_a_crossover_is_not_given_one():
    inner = INNER | {"controller": {"K": 0.3, "integral": False}}
    analysis = run("1/(1+s)^3", controller=GOOD, inner=inner, duration=1).analysis
    assert not analysis.inner.crossovers and "inner-too-slow" not in codes(analysis.warnings)


def test_sampling_is_blamed_for_an_unstable_inner_loop():
    keys = {"realisation": "digital", "sample_time": 0.5, "duration": 1}
    analysis = run("1/(1+s)^3", controller=GOOD, inner=INNER, **keys).analysis
    assert "unstable-when-sampled" in codes(analysis.warnings)


def test_a_predictors_several_crossovers_are_no_warning():
    plant = {"expression": "exp(-8s)/((1+s)(1+0.2s))"}
    analysis = run(plant, predictor=plant, controller={"K": 4, "Ti": 1}, duration=1).analysis
    assert len(analysis.crossovers) > 1 and "several-crossovers" not in codes(analysis.warnings)


def test_a_loop_that_rings_on_says_why_it_has_no_indices():
    analysis = run("1/(1+s)^3", controller={"K": 7.999, "integral": False}, duration=1).analysis
    assert analysis.overshoot is None and "no-indices" in codes(analysis.warnings)


def test_a_perfect_feedforward_leaves_no_load_error():
    keys = {
        "load_path": {"expression": "1/(1+2s)"},
        "feedforward": {"gain": -1, "lead": 5, "lag": 2},
    }
    result = run("1/(1+5s)", controller=GOOD, events=[event(1, "load", 1)], duration=30, **keys)
    assert without_solver_error(result.analysis, result.loop).peak_load_error == 0
    assert result.findings == ()


@pytest.mark.parametrize("time_left", [0.001, 0.05, 0.5])
def test_a_step_just_before_the_end_has_not_settled(time_left):
    events = [event(30 - time_left, "setpoint", 1)]
    result = run("1/(1+s)^3", controller={"K": 0.6, "Ti": 2}, events=events, duration=30)
    assert [finding.kind for finding in result.findings] == ["unsettled"]


def test_a_resting_p_loop_is_not_moving_after_an_event_that_moves_nothing():
    events = [event(0, "setpoint", 1), event(100, "load", 0)]
    result = run("1/(1+s)^3", controller={"K": 1, "integral": False}, events=events, duration=120)
    assert [finding.kind for finding in result.findings] == ["offset"]
