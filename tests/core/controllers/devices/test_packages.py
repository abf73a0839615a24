"""The exported lines, run by the real packages around a plain plant, give our response."""

import numpy as np
import pytest
from pytest import approx

from autotune_core import export
from tests.runs import event, run

H, SAMPLES = 0.02, 1500
LAWS = {
    "PID": {"K": 3.1234567, "Ti": 1.3, "Td": 0.11},
    "PI": {"K": 3.1234567, "Ti": 0.9},
    "PD": {"K": 5.0, "Td": 0.05, "integral": False},
    "P": {"K": 5.0, "integral": False},
}
# The second set point is out of reach, so the integral winds up against its clamp.
SETPOINTS = {0: 8.0, 400: 40.0, 800: -3.0, 1200: 5.0}


def compare(device, controller, sign, start, call):
    """The plant is 2·exp(−0.1s)/(1 + 1.5s), stepped exactly."""
    controller = controller | {"K": sign * controller["K"], "u_min": -9, "u_max": 12}
    result = run(
        f"{2 * sign}*exp(-0.1s)/(1+1.5s)",
        controller=controller | {"device": device},
        events=[event(k * H, "setpoint", level) for k, level in SETPOINTS.items()],
        realisation="digital",
        sample_time=H,
        duration=SAMPLES * H,
        start="rest" if start else "zero",
        setpoint=start,
    )
    law, rest = result.scenario.controller, start / (2 * sign)
    names = {}
    exec(export(result.scenario, device).text, names)
    if start:  # One sample at rest, as the simulated controller has had.
        call(names, start, start)
    pole, y, u, setpoint = np.exp(-H / 1.5), [start], [rest] * 5, start
    for k in range(SAMPLES):
        setpoint = SETPOINTS.get(k, setpoint)
        u.append(call(names, y[-1], setpoint))
        y.append(pole * y[-1] + (1 - pole) * 2 * sign * u[k])
    trace, times = result.trace, np.arange(SAMPLES) * H
    # With b = 0 it is the integral that meets the limits, before the output can.
    assert max(u) == 12 or min(u) == -9 or law.b == 0
    # The lines have six digits; the trace is drawn to a few parts in 10⁵ of its range.
    assert np.interp(times, trace.t, trace.y) == approx(y[:-1], abs=1e-4 * np.ptp(y))
    assert np.interp(times + H / 2, trace.t, trace.u) == approx(u[5:], abs=1e-4 * np.ptp(u))


def simple_pid(names, measurement, setpoint):
    names["pid"].setpoint = setpoint
    return names["pid"](measurement, dt=H)


def wpilib(names, measurement, setpoint):
    return names["control"](measurement, setpoint)


@pytest.mark.parametrize(("sign", "start"), [(1, 0.0), (-1, 4.0)])
@pytest.mark.parametrize(
    ("law", "weights"), [*((law, {}) for law in LAWS), ("PID", {"b": 0}), ("PID", {"c": 1})]
)
def test_simple_pid(law, weights, sign, start):
    compare("simple-pid", LAWS[law] | weights, sign, start, simple_pid)


@pytest.mark.parametrize(("sign", "start"), [(1, 0.0), (-1, 0.0), (1, -4.0), (-1, -4.0)])
@pytest.mark.parametrize("law", LAWS)
def test_wpilib(law, sign, start):
    pytest.importorskip("wpimath")
    compare("wpilib", LAWS[law], sign, start, wpilib)


@pytest.mark.parametrize("jitter", [0.001, 0.05, 0.6])
def test_simple_pid_updates_at_every_call_of_a_jittering_loop(jitter):
    law = {"K": 2, "Ti": 5, "device": "simple-pid"}
    scenario = run("1/(1+s)", controller=law, sample_time=H, setpoint=1.0, duration=1).scenario
    names, now = {}, [0.0]
    exec(export(scenario.model_copy(update={"start": None}), "simple-pid").text, names)
    pid = names["pid"]
    pid.time_fn = lambda: now[0]
    pid.reset()
    outputs, periods = [], H * (1 + jitter * np.random.default_rng(0).uniform(-1, 1, 250))
    for period in periods:
        now[0] += period
        outputs.append(pid(0.75))
    assert outputs == approx(2 * 0.25 * (1 + np.cumsum(periods) / 5))
