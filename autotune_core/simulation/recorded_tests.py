"""What a logger would record on a simulated plant: samples of the control and the measurement."""

import contextlib
from collections.abc import Callable

import numpy as np

from autotune_core.basics.deadline import check_deadline
from autotune_core.basics.limits import MAX_STEPS
from autotune_core.engine.solver import Stopped
from autotune_core.identification.recording import Recording
from autotune_core.scenario.defaults.fill import with_defaults
from autotune_core.scenario.spec import Scenario
from autotune_core.simulation.building import build_loop
from autotune_core.simulation.finished_run import FinishedRun

# The fraction of a test spent in steady state before the first move, to show the noise level.
_LEAD_IN_FRACTION = 0.1
# In sample times: just after an instant, the controller has read and acted.
_JUST_AFTER = 1e-6


def recording_of(run: FinishedRun) -> Recording:
    """A row for each sample instant of a run, with its set point."""
    trace, interval = run.trace, run.scenario.sample_time
    assert interval
    time = interval * np.arange(round(trace.t[-1] / interval), dtype=float)
    control, measurement, setpoint = (
        np.interp(time + _JUST_AFTER * interval, trace.t, signal)
        for signal in (trace.u, trace.measured, trace.setpoint)
    )
    return Recording(time, control, measurement, setpoint=setpoint)


def record_step_test(scenario: Scenario, size: float, max_steps: int = MAX_STEPS) -> Recording:
    """The control is stepped in manual, by `size`."""
    return _record_in_manual(scenario, lambda _: size, max_steps)


def record_relay_test(
    scenario: Scenario, amplitude: float, hysteresis: float, max_steps: int = MAX_STEPS
) -> Recording:
    """The relay adds `amplitude` to the resting control until the measurement is `hysteresis`
    above the set point, and subtracts it until the measurement is as far below."""
    relay_sign = 1.0

    def relay(error: float) -> float:
        nonlocal relay_sign
        if abs(error) > hysteresis:
            relay_sign = np.sign(error)
        return relay_sign * amplitude

    return _record_in_manual(scenario, relay, max_steps)


def _record_in_manual(
    scenario: Scenario, control_offset: Callable[[float], float], max_steps: int
) -> Recording:
    """An open-loop test from steady state, for the scenario's duration and without its events.

    `control_offset` maps the measured error to the control's deviation from its steady value.
    The record ends early if the plant diverges.
    """
    assert scenario.duration
    complete = with_defaults(scenario.with_changes(start="rest", events=()))
    interval, steady_control = complete.sample_time, complete.operating_point.input
    low, high = complete.scenario.controller.limits
    count = round(scenario.duration / interval)
    loop = build_loop(complete, max_steps)
    measurement, rows = loop.advance(0.0), []
    loop.open()
    loop.step_at_every_sample()
    with contextlib.suppress(Stopped):
        for index in range(count):
            check_deadline()
            has_begun = index >= _LEAD_IN_FRACTION * count
            offset = control_offset(complete.setpoint - measurement) if has_begun else 0.0
            control = min(max(steady_control + offset, low), high)
            next_measurement = loop.advance((index + 1) * interval, control)
            rows.append((index * interval, loop.control, measurement))
            measurement = next_measurement
    time, controls, measurements = np.reshape(rows, (-1, 3)).T
    return Recording(time, controls, measurements)
