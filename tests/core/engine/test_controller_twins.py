"""The continuous PID and its digital twin, on the example of the companion paper."""

import numpy as np
import pytest
from pytest import approx

from tests.runs import codes, event, jump_in_control, run

TIMES = np.linspace(0, 60, 1500)
PI = {"K": 6, "Ti": 3, "u_min": 0, "u_max": 1.5, "bias": 0.2}
PID = PI | {"Td": 0.3, "N": 5, "b": 0.7, "c": 0.2}
STEPS = [event(2, "setpoint", 1), event(20, "load", -0.3)]
TRACKED = [*STEPS, event(30, "track", 0.4), event(36, "automatic")]
# A step accepts a control that is off by this share of the terms that it is summed from.
ROUNDING = 1e-11


def rounding_in_control(pid, trace):
    amplification = abs(pid["K"]) * (1 + pid.get("N", 0))
    return ROUNDING * (np.abs(trace.u).max() + amplification * np.abs(trace.y).max())


def output(controller, events, sample_time=None):
    digital = {"realisation": "digital", "sample_time": sample_time} if sample_time else {}
    trace = run("1/(1+5s)", controller=controller, events=events, duration=60, **digital).trace
    assert trace.u.min() >= 0 and trace.u.max() == 1.5
    return np.interp(TIMES, trace.t, trace.y)


@pytest.mark.parametrize("controller", [PI, PID, PI | {"anti_windup": "off"}])
def test_the_digital_twin_converges_at_first_order(controller):
    continuous = output(controller, TRACKED)
    gaps = [np.abs(output(controller, TRACKED, h) - continuous).max() for h in (0.1, 0.02, 0.004)]
    assert gaps[-1] < 2e-3
    assert (gaps[0] / gaps[1], gaps[1] / gaps[2]) == approx((5, 5), rel=0.2)


@pytest.mark.parametrize("scheme", ["recomputation", "back-calculation", "conditional", "off"])
def test_other_schemes_differ_under_saturation_only(scheme):
    other = PI | {"anti_windup": scheme}
    assert np.abs(output(other, STEPS, 0.004) - output(PI, STEPS)).max() > 0.02
    wide = {"u_min": -100, "u_max": 100}
    keys = {"events": STEPS, "duration": 60, "realisation": "digital", "sample_time": 0.5}
    ours, theirs = (run("1/(1+5s)", controller=c | wide, **keys).trace.y for c in (PI, other))
    assert ours == approx(theirs)


def test_the_hybrid_run_says_that_it_has_no_such_scheme():
    result = run("1/(1+5s)", controller=PI | {"anti_windup": "conditional"})
    assert result.tuning is None and "digital-only" in codes(result.warnings)


def test_the_continuous_controller_takes_fewer_steps_than_the_paper():
    assert run("1/(1+5s)", controller=PI, events=STEPS, duration=60).stats.steps <= 128


@pytest.mark.parametrize("realisation", ["hybrid", "digital"])
@pytest.mark.parametrize("controller", [PI, PID, PID | {"anti_windup": "off"}])
@pytest.mark.parametrize("held", [event(30, "manual"), event(30, "manual", 0.9), TRACKED[2]])
def test_the_return_to_automatic_does_not_bump(realisation, controller, held):
    events = [*STEPS, held, event(33, "setpoint", 0.8), event(36, "automatic")]
    keys = {"realisation": realisation, "sample_time": 0.5, "duration": 60}
    trace = run("1/(1+5s)", controller=controller, events=events, **keys).trace
    assert np.ptp(trace.u[(trace.t > 30) & (trace.t < 36)]) == 0
    assert held["value"] in (None, np.interp(33, trace.t, trace.u))
    assert jump_in_control(trace, 36) < rounding_in_control(controller, trace)


@pytest.mark.parametrize("realisation", ["hybrid", "digital"])
def test_manual_and_back_at_rest_moves_nothing(realisation):
    events = [event(10, "manual"), event(20.3, "automatic")]
    keys = {"start": "rest", "events": events, "realisation": realisation, "duration": 100}
    result = run({"preset": "hot-end"}, controller={"Td": 3, "b": 0.4}, **keys)
    trace = result.trace
    assert trace.u == approx(0.36, abs=rounding_in_control(vars(result.gains), trace))
    assert trace.y == approx(200, rel=ROUNDING)


@pytest.mark.parametrize("realisation", ["hybrid", "digital"])
def test_a_starting_control_value(realisation):
    keys = {"setpoint": 1, "events": [], "realisation": realisation}
    assert run("1/(1+5s)", controller=PID | {"u_start": 0.7}, **keys).trace.u[0] == approx(0.7)


def test_converters_round_what_sampled_code_reads_and_writes():
    resolution = {"measurement_resolution": 0.05, "control_resolution": 0.25}
    keys = {"realisation": "digital", "events": STEPS, "duration": 60}
    trace = run("1/(1+5s)", controller=PI | resolution, **keys).trace
    assert set(trace.u) <= set(np.arange(7) / 4) and len(set(trace.u)) > 2
    assert trace.measured == approx(0.05 * np.round(trace.y / 0.05))
