"""Cascade, feedforward and predictor, beside plain sampled loops and python-control."""

import control
import numpy as np
import pytest
from pytest import approx

from tests.core.engine.plain_loop import Lags, Pid, gap, levels
from tests.runs import event, jump_in_control, run

END = 16
PLANT, INNER, PATH, MODEL = (
    {"num": [gain], "den": den, "delay": delay}
    for gain, den, delay in [
        (1, [2, 3, 1], 0.6),
        (2, [0.04, 0.5, 1], 0.08),
        (0.7, [1.5, 1], 0.9),
        (1.1, [2.6, 1], 0.84),
    ]
)
PID = {"K": 1.6, "Ti": 2.4, "Td": 0.3, "N": 5, "u_min": -0.3, "u_max": 1.4}
INNER_PID = {"K": 1.1, "Ti": 0.4, "Td": 0.05, "N": 4, "b": 0.8, "u_min": -0.3, "u_max": 0.6}
FEEDFORWARD = {"gain": -0.7, "lead": 2, "lag": 1.2, "delay": 0.28}
EVENTS = [
    event(0.4, "setpoint", 1.0),
    event(7, "load", 0.5),
    event(11, "load", -0.1, over=2),
    event(12, "setpoint", 0.2),
]
CASCADE = {"inner": {"plant": INNER, "controller": INNER_PID}}
CASES = {
    "cascade": CASCADE,
    "cascade, load path and feedforward": CASCADE | {"load_path": PATH, "feedforward": FEEDFORWARD},
    "feedforward": {"load_path": PATH, "feedforward": FEEDFORWARD},
    "feedforward at the input": {"feedforward": {"gain": -0.8, "lead": 0, "lag": 0.3, "delay": 0}},
    "predictor": {"predictor": MODEL},
    "predictor and feedforward": {
        "predictor": MODEL,
        "load_path": PATH,
        "feedforward": FEEDFORWARD,
    },
}


def plain_run(tick, every, inner=None, predictor=None, load_path=None, feedforward=None):
    def block(spec, **changes):
        return spec and Lags(tick=tick, **spec | changes)

    times, pid = np.arange(round(END / tick)) * tick, Pid(every * tick, **PID)
    plant, path = block(PLANT), block(load_path)
    model, ahead = block(predictor), block(predictor, delay=0)
    if inner:
        first, inner_pid = block(inner["plant"]), Pid(every * tick, **inner["controller"])
    if law := feedforward:
        num = np.trim_zeros([law["gain"] * law["lead"], law["gain"]], "f")
        feedforward = Lags(num, [law["lag"], 1], tick, law["delay"])
    setpoints, loads = levels(EVENTS, "setpoint", times), levels(EVENTS, "load", times + tick / 2)
    log = []
    for k, (setpoint, load) in enumerate(zip(setpoints.tolist(), loads.tolist(), strict=True)):
        y, between = plant.y + (path.y if path else 0), first.y if inner else 0
        lead_lag = feedforward.step(load) if feedforward else 0
        if k % every == 0:
            added = lead_lag
            u = asked = pid.step(setpoint, y + (ahead.y - model.y if model else 0), added)
            if inner:
                u = inner_pid.step(asked, between)
                pid.unwind(inner_pid.excess / inner_pid.K)
        log.append((y, u, between, asked, added))
        for each in (model, ahead) if model else ():
            each.step(u - added)
        if path:
            path.step(load)
        if inner:
            first.step(u + (0 if path else load))
        plant.step((between + first.y) / 2 if inner else u + (0 if path else load))
    names = ("y", "u", "inner_y", "inner_setpoint", "feedforward")
    return times, dict(zip(names, np.array(log).T, strict=True))


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(
    ("realisation", "tick", "every"),
    [("digital", 0.002, 20), pytest.param("hybrid", 0.0004, 1, marks=pytest.mark.slow)],
)
def test_each_structure_agrees_with_a_plain_loop_through_dead_time_and_saturation(
    case, realisation, tick, every
):
    keys = {"controller": PID, "events": EVENTS, "duration": END, "sample_time": 0.04}
    result = run(PLANT, realisation=realisation, **keys, **CASES[case])
    trace, limits = result.trace, result.scenario.final_controller
    times, plain = plain_run(tick, every, **CASES[case])
    assert trace.u.max() == limits.u_max and trace.u.min() == limits.u_min
    assert (trace.inner_y is not None) == ("inner" in CASES[case])
    assert (trace.feedforward is not None) == ("feedforward" in CASES[case])
    # On a fine grid, a control that turns sharply is off by its slope times a tick.
    for name in plain if realisation == "digital" else ("y", "inner_y", "feedforward"):
        if getattr(trace, name) is not None:
            assert gap(trace, name, times, plain[name]) < 1e-3, name
    assert result.stats.steps < 1500


def test_the_published_cascade_against_python_control():
    """MathWorks' example: each loop was designed for 60°, at 2 and 0.2 rad/s."""
    inner = {"plant": {"expression": "3/(s+2)"}, "controller": {"K": 0.244, "Ti": 0.134}}
    events = [event(0, "setpoint", 1), event(40, "load", 0.2)]
    keys = {"controller": {"K": 0.015, "Ti": 0.716}, "events": events, "duration": 80}
    result = run("10/(s+1)^3", inner=inner, **keys)
    s, times = control.tf("s"), np.linspace(0, 40, 401)
    first, second = 3 / (s + 2), 10 / (s + 1) ** 3
    fast, slow = 0.244 * (1 + 1 / (0.134 * s)), 0.015 * (1 + 1 / (0.716 * s))
    around = slow * second * control.feedback(fast * first)
    from_load = control.feedback(first, fast) * second * control.feedback(1, around)
    followed = control.step_response(control.feedback(around), np.linspace(0, 80, 801)).outputs
    followed[400:] += 0.2 * control.step_response(from_load, times).outputs
    assert gap(result.trace, "y", np.linspace(0, 80, 801), followed) < 1e-4
    margins = result.analysis.phase_margin, result.analysis.inner.phase_margin
    assert margins == approx((60, 60), abs=0.2) and result.remarks == ()


def peak_after(trace, time):
    return np.abs(trace.y - trace.setpoint)[trace.t >= time].max()


def test_the_librarys_cascade_rejects_a_load_that_its_outer_controller_alone_does_not():
    pi = {"u_min": 0, "u_max": 5}
    inner = {"plant": {"expression": "1/(1+0.05s)"}, "controller": pi | {"K": 5, "Ti": 0.05}}
    events = [event(2, "setpoint", 1), event(50, "load", -2)]
    keys = {"controller": pi | {"K": 0.5, "Ti": 1}, "events": events, "duration": 90}
    keys |= {"realisation": "digital", "sample_time": 0.01, "sensor": {"period": 0.5}}
    cascade, alone = (
        run("1/(1+s)^2", inner=inner, single_loop=off, **keys) for off in (False, True)
    )
    assert peak_after(cascade.trace, 50) < 0.01 and peak_after(alone.trace, 50) > 1
    assert alone.trace.inner_y is None and alone.trace.y[-1] == approx(1, abs=1e-3)


@pytest.mark.parametrize("realisation", ["hybrid", "digital"])
def test_the_outer_controller_does_not_wind_up_behind_a_saturated_inner_one(realisation):
    """The library's case with a lock, with the second set point put out of reach."""
    inner = {"plant": {"expression": "0.5/(1+0.1s)"}}
    inner["controller"] = {"K": 0.8, "Ti": 0.1, "u_min": 0, "u_max": 1}
    events = [event(1, "setpoint", 1), event(15, "setpoint", 3), event(30, "setpoint", 1)]
    keys = {"events": events, "duration": 50, "sample_time": 0.01, "realisation": realisation}
    locked, free = (
        run("4/(1+2.5s)", inner=inner, controller={"K": 0.2, "Ti": 1, **more}, **keys).trace
        for more in ({}, {"anti_windup": "off"})
    )
    # The integral settles on the inner output, 0.5, and the set point is K·e above that.
    assert np.interp(29.9, locked.t, locked.inner_setpoint) == approx(0.7, abs=0.01)
    assert np.interp(30.1, locked.t, locked.u) < 1 == np.interp(38, free.t, free.u)


@pytest.mark.parametrize("realisation", ["hybrid", "digital"])
def test_in_manual_the_outer_controller_tracks_and_the_return_does_not_bump(realisation):
    events = [EVENTS[0], event(6, "manual", 0.2), event(10, "automatic")]
    keys = {"controller": PID, "events": events, "duration": 50, "sample_time": 0.04}
    trace = run(PLANT, realisation=realisation, **keys, **CASCADE).trace
    manual = (trace.t > 6) & (trace.t < 10)
    assert set(trace.u[manual]) == {0.2}
    assert trace.inner_setpoint[manual] == approx(trace.inner_y[manual])
    assert jump_in_control(trace, 10) < 1e-9 * np.ptp(trace.u)
    assert trace.y[-1] == approx(1, abs=1e-3)


def test_an_exact_predictor_gives_the_delay_free_response_late():
    """The library's case, with its limits."""
    pi, events = {"K": 2, "Ti": 1, "u_min": 0, "u_max": 2}, [event(2, "setpoint", 1)]
    plant, keys = "exp(-8s)/((1+s)(1+0.2s))", {"controller": pi, "events": events, "duration": 60}
    prompt = run("1/((1+s)(1+0.2s))", **keys).trace
    exact = run(plant, predictor={"expression": plant}, **keys).trace
    assert gap(exact, "y", prompt.t[prompt.t < 52] + 8, prompt.y[prompt.t < 52]) < 1e-4
    rough = run(plant, predictor={"expression": "exp(-8s)/(1+1.2s)"}, **keys)
    assert rough.analysis.stable and rough.trace.y[-1] == approx(1, abs=0.01)


@pytest.mark.parametrize("realisation", ["hybrid", "digital"])
def test_the_librarys_feedforward_through_tracking_and_manual(realisation):
    pid = {"K": 20, "Ti": 3, "Td": 0.1, "N": 5, "u_min": -2, "u_max": 2}
    events = [event(10, "setpoint", 1), event(40, "track", 0.5), event(130, "automatic")]
    events += [event(180, "load", -0.2), event(200, "manual"), event(300, "automatic")]
    keys = {"events": events, "duration": 340, "sample_time": 0.1, "realisation": realisation}
    trace = run("(1+5s)/((1+10s)(1+2s))", controller=pid, feedforward={}, **keys).trace
    assert jump_in_control(trace, 180) == approx(0.2, abs=1e-5)
    assert peak_after(trace, 180) < 1e-4 and jump_in_control(trace, 300) < 1e-9


def test_a_sine_that_the_feedforward_cancels_costs_few_steps():
    keys = {"events": [event(0, "sine-load", 1, period=10)], "duration": 100}
    result = run("1/(1+s)^2", feedforward={}, **keys)
    assert np.abs(result.trace.y).max() < 1e-6 and result.stats.steps < 400
