"""The verdict follows the true output: its size sets the severity, and it names one cause."""

import numpy as np
import pytest
from pytest import approx

from autotune_core.simulation.verdict.limit_cycle import find_limit_cycle
from tests.runs import codes, event, fixes, only, run

STICKY = {"preset": "sticky-valve"}
PI = {"K": 2.2, "Ti": 4.9}


def hunting(stiction, slip, noise=0.0, seed=0, **keys):
    actuator = {"stiction": stiction, "slip": slip}
    keys = {"controller": PI, "duration": 400, "noise": {"std": noise, "seed": seed}} | keys
    return run(STICKY, actuator=actuator, **keys)


@pytest.mark.parametrize("seed", range(8))
def test_hunting_is_found_whatever_the_noise(seed):
    result = hunting(3, 3, 0.3, seed)
    (found,) = result.findings
    assert found.kind == "limit-cycle" and found.fault and result.warnings == (found.message,)
    assert fixes(found.message) == {"actuator.stiction"}


@pytest.mark.parametrize("seed", range(4))
def test_the_same_noise_on_a_sound_valve_is_no_finding(seed):
    assert hunting(0, 0, 0.3, seed).messages == ()


@pytest.mark.parametrize(
    ("friction", "severity"), [((0.3, 0.1), "note"), ((1.5, 0.5), "warning"), ((3, 3), "error")]
)
def test_the_severity_of_a_cycle_follows_its_size(friction, severity):
    result = hunting(*friction, controller={"K": 2.2, "Ti": 3})
    share = np.ptp(result.trace.y[result.trace.t > 300]) / result.scenario.setpoint_step
    assert severity == ("note" if share < 0.02 else "warning" if share < 0.1 else "error")
    (found,) = result.findings
    assert (found.kind, found.message.severity) == ("limit-cycle", severity)
    assert found.fault == bool(result.warnings) == (severity != "note")


def test_what_a_brief_test_leaves_behind_is_no_finding():
    events = [event(1, "autotune"), event(1.5, "abort")]
    result = run("1/(1+s)^3", autotuner={}, events=events, start="rest", duration=5)
    assert 0 < abs(result.trace.y[-1]) < 0.02 and result.findings == ()


def test_a_small_cycle_does_not_hide_an_end_at_a_limit():
    events = [event(1, "setpoint", 40), event(300, "setpoint", 70)]
    result = hunting(0.3, 0.1, events=events, start="rest")
    assert codes(result.messages) == ["saturated", "limit-cycle"]


@pytest.mark.parametrize("variant", ["relay-integrator", "relay", "relay-model", "step"])
def test_a_derived_run_is_long_enough_to_show_hunting(variant):
    assert "limit-cycle" in codes(run(STICKY, autotuner={"variant": variant}).warnings)


@pytest.mark.parametrize("key", ["control_resolution", "measurement_resolution"])
def test_a_large_cycle_between_a_converters_steps_is_a_fault(key):
    controller = {"K": 0.3, "Ti": 0.8, key: 0.37}
    result = run("exp(-s)/(1+0.5s)", controller=controller, realisation="digital", duration=200)
    assert fixes(only("limit-cycle", result.warnings)) == {f"controller.{key}"}


def test_a_cycle_through_marlins_on_off_range_is_not_blamed_on_the_tuning():
    keys = {"controller": {"device": "marlin"}, "autotuner": {"variant": "relay-model"}}
    cycle = only("limit-cycle", run({"preset": "hot-end"}, **keys).warnings)
    assert fixes(cycle) == {"", "setpoint_step"}
    assert run({"preset": "hot-end"}, setpoint_step=5, **keys).warnings == ()


def test_a_rate_limit_is_blamed_only_where_it_is_reached():
    keys = {"controller": {"K": 2, "Ti": 4}, "duration": 300}
    assert run("1/(s(1+s))", actuator={"rate": 0.1}, **keys).warnings[0].field == "actuator.rate"
    keys = {"controller": {"K": 0.3, "Ti": 0.3}, "events": [event(1, "setpoint", 1)]}
    ringing = run("1/((1+s)(s^2+0.1s+4)(s^2+0.1s+5))", actuator={"rate": 100}, duration=150, **keys)
    assert codes(ringing.warnings) == ["unsettled"]


@pytest.mark.parametrize("gain", [4, 4.3])
def test_a_linear_loop_that_rings_has_no_limit_cycle(gain):
    keys = {"events": [event(1, "setpoint", 1)], "duration": 60}
    result = run("1/(1+s)^3", controller={"K": gain, "Ti": 2}, **keys)
    assert result.analysis.stable and codes(result.warnings) == ["unsettled"]


@pytest.mark.parametrize(
    ("decay", "sustained"), [(0.02, False), (0.005, False), (0, True), (-0.01, True)]
)
def test_ringing_is_told_from_a_cycle(decay, sustained):
    t = np.linspace(0, 200, 4001)
    found = find_limit_cycle(t, np.exp(-decay * t) * np.sin(t), 1e-3, 0.0)
    assert (found is not None) == sustained
    assert not found or found.period == approx(2 * np.pi, abs=0.1)


@pytest.mark.parametrize(
    ("plant", "gain", "integral_time"),
    [
        ("3/((s-0.7)(1+0.02s))", 0.1, 2),
        ("3/((s-0.007)(1+0.02s))", 0.001, 200),
        ("1/(1+s)^3", -0.01, 2),
        ("1/(1+s)^3", 20, 2),
        ("exp(-0.1s)/(s(1+5s))", 0.01, 3),
    ],
)
def test_an_unstable_loop_is_run_until_it_diverges_and_gets_one_cause(plant, gain, integral_time):
    result = run(plant, controller={"K": gain, "Ti": integral_time})
    error = np.abs(result.trace.y - result.trace.setpoint).max()
    assert error > 2 * abs(result.scenario.setpoint_step)
    assert codes(result.messages)[0] == "unstable"
    assert codes(result.warnings) in (["diverging"], ["limit-cycle"])
    assert not fixes(result.warnings[0])


def test_the_fix_for_a_fragile_loop_is_that_of_its_autotuner():
    bold = run("1/(1+s)^3", autotuner={"phase_margin": 25})
    assert only("fragile", bold.messages).field == "autotuner.phase_margin"
    by_model = run("1/(1+s)^3", autotuner={"variant": "relay-model", "max_sensitivity": 2.4})
    assert fixes(only("fragile", by_model.messages)) == {"autotuner.max_sensitivity"}


@pytest.mark.parametrize(
    ("keys", "field"),
    [
        ({"actuator": {"rate": 0.01}, "duration": 40}, "actuator.rate"),
        ({"actuator": {"rate": 0.5}, "duration": 60}, "controller.u_max"),
    ],
)
def test_saturation_is_blamed_on_a_rate_limit_only_while_that_is_reached(keys, field):
    controller = {"K": 0.8, "Ti": 2, "u_max": 0.7}
    result = run("1/(1+s)^3", controller=controller, events=[event(1, "setpoint", 1)], **keys)
    assert only("saturated", result.warnings).field == field


def test_an_output_that_waits_for_a_stuck_valve_is_blamed_on_the_valve():
    keys = {"actuator": {"stiction": 0.5, "slip": 0.5}, "events": [event(1, "setpoint", 1)]}
    result = run("1/(1+s)^3", controller={"K": 0.1, "Ti": 20}, duration=30, **keys)
    assert only("away", result.warnings).field == "actuator.stiction"


def test_the_worst_cycle_is_reported_though_a_smaller_one_follows():
    assert only("limit-cycle", hunting(3, 3, 0.3, 12).warnings).severity == "error"


def test_hunting_between_a_converters_steps_that_has_stopped_is_no_cycle():
    controller = {"K": 0.6, "Ti": 80, "control_resolution": 0.3}
    keys = {"realisation": "digital", "sample_time": 0.12, "events": [event(1, "setpoint", 1)]}
    result = run("exp(-s)/(1+0.5s)", controller=controller, duration=90, **keys)
    assert codes(result.warnings) == ["away"]


def test_each_set_point_is_judged_by_its_own_linearisation():
    plant = {"expression": "exp(-s)/(1+5s)", "output_curve": [[0, 0], [1, 1], [2, 11]]}
    events = [event(1, "setpoint", 5), event(5, "setpoint", 0.5)]
    result = run(plant, controller={"K": 1, "Ti": 5}, events=events, duration=12)
    assert not result.analysis.stable and codes(result.warnings) == ["unsettled"]


def test_noise_is_allowed_for_on_both_sides_of_a_kink():
    plant = {"expression": "exp(-s)/(1+5s)", "gain_up": 0.3, "lag_up": 2}
    keys = {"controller": {"K": 8, "Ti": 5}, "sample_time": 0.2, "events": [], "duration": 160}
    assert run(plant, noise={"std": 0.1}, **keys).findings == ()


def test_a_cycle_on_a_curved_plant_is_named_though_no_limit_is_reached():
    plant = {"expression": "exp(-s)/(1+5s)", "output_curve": [[0, 0], [1, 1], [1.2, 3], [2, 3.8]]}
    keys = {"controller": {"K": 1.5, "Ti": 5}, "events": [event(1, "setpoint", 2)]}
    cycle = only("limit-cycle", run(plant, duration=200, **keys).warnings)
    assert "unstable at this set point" in cycle and not cycle.fixes


def test_ripples_on_a_large_swing_do_not_shorten_its_period():
    t = np.linspace(0, 200, 8001)
    found = find_limit_cycle(t, np.sin(t / 2) + 0.1 * np.sin(10 * t), 1e-3, 0.0)
    assert found.period == approx(4 * np.pi, rel=0.05)


def test_a_sticking_valve_is_named_before_a_thin_margin():
    result = hunting(1.5, 0.5, controller={"K": 4.5, "Ti": 3})
    assert codes(result.messages)[:2] == ["limit-cycle", "fragile"]


def test_a_cycle_before_a_proposal_is_accepted_is_not_held_against_it():
    plant = {"expression": "exp(-s)/(1+5s)", "output_curve": [[0, 0], [1, 1], [1.2, 3], [2, 3.8]]}
    steps = [event(200, "setpoint", 2), event(300, "setpoint", 0)]
    result = run(
        plant,
        controller={"K": 1.5, "Ti": 5},
        autotuner={"variant": "relay", "confirm": True},
        start="rest",
        events=[event(0, "autotune"), *steps, event(400, "accept")],
        duration=500,
    )
    assert result.tuning.status == "tuned" and result.findings == ()


def test_a_single_spike_explains_its_own_response():
    noise = {"spike_size": 5, "spike_share": 0.001}
    keys = {"controller": {"K": 0.8, "Ti": 2}, "sample_time": 0.2, "noise": noise, "events": []}
    trace = run("1/(1+s)^3", duration=1000, **keys).trace
    spike_time = trace.t[np.abs(trace.measured - trace.y).argmax()]
    assert run("1/(1+s)^3", duration=spike_time + 2, **keys).findings == ()


def test_a_slow_random_load_does_not_explain_a_fast_cycle():
    events = [event(1, "setpoint", 1), event(2, "random-load", 0.1, period=500)]
    keys = {"controller": {"K": 0.8, "Ti": 2}, "actuator": {"stiction": 0.2, "slip": 0.15}}
    assert codes(run("1/(1+s)^3", events=events, duration=300, **keys).warnings) == ["limit-cycle"]


def test_a_switching_ripple_is_no_cycle_though_the_control_touches_its_limit():
    keys = {"controller": {"K": 0.5, "Ti": 5, "u_min": 0, "u_max": 10}, "duration": 201.4}
    events = [event(1, "setpoint", 2)]
    assert run("1/(1+s)", actuator={"pwm_period": 5}, events=events, **keys).findings == ()


def test_the_small_ripple_of_short_pulses_does_not_hide_an_offset():
    controller = {"K": 3, "integral": False, "u_min": -2, "u_max": 10}
    keys = {"actuator": {"pwm_period": 0.17}, "events": [event(1, "setpoint", 1)], "duration": 40}
    assert codes(run("exp(-0.1s)/(s-1)", controller=controller, **keys).warnings) == ["offset"]


def test_a_run_that_ends_within_the_dead_time_after_a_step_is_only_too_short():
    keys = {"controller": {"K": 0.8, "Ti": 2}, "duration": 100}
    events = [event(1, "setpoint", 1), event(99.5, "setpoint", 2)]
    assert codes(run("exp(-s)/(1+5s)", events=events, **keys).warnings) == ["unsettled"]


def test_a_moderate_cycle_does_not_hide_a_worse_end():
    events = [event(1, "setpoint", 40), event(300, "setpoint", 70)]
    result = hunting(1.5, 0.5, events=events, start="rest", controller={"K": 2.2, "Ti": 3})
    assert codes(result.warnings) == ["saturated", "limit-cycle"]


def test_spikes_do_not_hide_an_offset():
    keys = {"noise": {"spike_size": 3}, "sample_time": 0.06, "events": [event(1, "setpoint", 1)]}
    result = run("exp(-s)/(1+0.5s)", controller={"K": 0.6, "integral": False}, duration=48, **keys)
    assert codes(result.warnings) == ["offset"]


def test_the_error_quoted_under_a_ripple_is_its_mean():
    controller = {"K": 0.5, "integral": False, "u_min": 0, "u_max": 1}
    keys = {"actuator": {"pwm_period": 0.2}, "events": [event(1, "setpoint", 1)], "duration": 50}
    result = run("1/(1+s)", controller=controller, **keys)
    mean = np.interp(np.linspace(46, 50, 4001), result.trace.t, result.trace.y).mean()
    assert f"{1 - mean:.3g} below" in only("offset", result.warnings)


def test_a_swing_that_the_model_of_a_held_reading_misses_is_an_error():
    keys = {"controller": {"K": 1.32, "integral": False}, "events": [event(1, "setpoint", 1)]}
    result = run("1/(1+s)", sensor={"period": 2}, duration=60, **keys)
    assert only("limit-cycle", result.warnings).severity == "error"
