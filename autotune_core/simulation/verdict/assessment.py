"""Checks a run: splits its trace at the events, and examines the segments that ran under the
final parameters."""

from itertools import pairwise

import numpy as np

from autotune_core.analysis.summary import sorted_worst_first
from autotune_core.basics.arrays import Floats
from autotune_core.basics.deadline import check_deadline
from autotune_core.basics.messages import severity_rank
from autotune_core.controllers.spec import ControllerSpec
from autotune_core.scenario.events import Event
from autotune_core.simulation.finished_run import FinishedRun
from autotune_core.simulation.linearisation import is_nonlinear, linearisations
from autotune_core.simulation.verdict import causes
from autotune_core.simulation.verdict.expected_variation import (
    expected_variation,
    pwm_ripple,
    quantisation_ripple,
)
from autotune_core.simulation.verdict.findings import (
    SETTLING_FRACTION,
    Finding,
    Segment,
    cycle_finding,
    divergence_finding,
    finding,
    manual_finding,
    settling_finding,
)
from autotune_core.tuning.optimiser.optimise import near_min_ms_gains

# The settling band is at least this fraction of the peak error, which matters for large errors.
_LARGE_ERROR_FRACTION = 0.005
# An error below this fraction of the signal level is numerical.
_SOLVER_TOLERANCE = 1e-7
# From this share of its rate limit on, an actuator is at that limit.
_RATE_FRACTION = 0.99
_MANUAL_KINDS = ("manual", "track")
_LOAD_KINDS = ("load", "sine-load", "random-load")
_INPUT_KINDS = ("setpoint", *_LOAD_KINDS)


def findings_of(run: FinishedRun) -> tuple[Finding, ...]:
    t = run.trace.t
    if len(t) < 2:
        return ()
    events = [event for event in run.scenario.events or () if event.at < t[-1]]
    return (*_unstabilisable_findings(run), *_trace_findings(run, events))


def _unstabilisable_findings(run: FinishedRun) -> list[Finding]:
    loop = run.loop
    plant = loop.plant * loop.sensor
    if plant.self_regulating or loop.margins().stable:
        return []
    if near_min_ms_gains(plant, "PID"):
        return []
    message = (
        "No PID was found that can stabilise this plant. It needs less lag or dead time, or "
        "another kind of controller."
    )
    return [finding("no-controller", "error", message)]


def _trace_findings(run: FinishedRun, events: list[Event]) -> list[Finding]:
    end, start_time, is_manual = float(run.trace.t[-1]), 0.0, False
    for event in events:
        if event.kind in _MANUAL_KINDS or (is_manual and event.kind == "automatic"):
            start_time, is_manual = event.at, event.kind != "automatic"
        elif event.kind == "gains":
            start_time = event.at
    if is_manual:
        return [manual_finding(_segment(run, events, start_time, end))]
    inner_tests = run.structure.inner_experiments if run.structure else ()
    for tuning in (*inner_tests, *run.reports):
        if tuning.started is not None:
            test_end = tuning.decided if tuning.status == "tuned" else tuning.ended
            start_time = max(start_time, test_end)
    if start_time >= end:  # The test's own report says how the run ended.
        return []

    event_times = (each.at for each in events if each.kind in _INPUT_KINDS and each.at > start_time)
    boundaries = sorted({start_time, end, *event_times})
    segments = [_segment(run, events, start, stop) for start, stop in pairwise(boundaries)]
    cycle, end_finding = _worst_limit_cycle(run, segments), _end_finding(run, segments[-1])
    # A cycle that is a fault explains an end off the set point, unless that is the worse fault.
    if cycle and end_finding and cycle.fault and _rank(cycle) <= _rank(end_finding):
        return [cycle]
    return sorted(filter(None, (cycle, end_finding)), key=_rank)


def _rank(found: Finding) -> int:
    return severity_rank(found.message)


def _worst_limit_cycle(run: FinishedRun, segments: list[Segment]) -> Finding | None:
    """The most severe limit cycle in the segments; among equals, the latest."""
    cycles = []
    for segment in reversed(segments):
        if cause := causes.cause_of_cycle(run, segment):
            cycles.append(cycle_finding(segment, segment is segments[-1], cause))
    return min(filter(None, cycles), key=_rank, default=None)


def _end_finding(run: FinishedRun, segment: Segment) -> Finding | None:
    if not segment.loop.margins().stable:
        return divergence_finding(segment)
    saturation_cause = causes.cause_of_saturation(segment)
    return settling_finding(segment, saturation_cause, causes.cause_of_stalled_output(run.scenario))


def _segment(run: FinishedRun, events: list[Event], start: float, stop: float) -> Segment:
    check_deadline()
    trace, past_events = run.trace, [event for event in events if event.at <= start]
    first = int(trace.t.searchsorted(start, "right")) - 1
    rows = slice(first, int(trace.t.searchsorted(stop)) + 1)
    setpoint = float(trace.setpoint[rows][-1])
    loops = [run.loop]
    if is_nonlinear(run.scenario):
        worst_first = sorted_worst_first(linearisations(run.scenario, run.loop, [setpoint]))
        loops = [each.loop for each in worst_first]
    variation = max(expected_variation(run.scenario, loop, past_events) for loop in loops)
    variation += pwm_ripple(run.scenario, loops[0], float(trace.u[rows][-1]))
    step, band = _step_and_band(run, past_events, rows.stop)
    return Segment(
        t=trace.t[rows],
        y=trace.y[rows],
        setpoint=setpoint,
        loop=loops[0],
        limit_side=_saturation_side(run, rows),
        at_rate_limit=_at_rate_limit(run, rows),
        step=step,
        band=band,
        expected_variation=variation,
        quantisation=max(quantisation_ripple(run.scenario, loop) for loop in loops),
    )


def _step_and_band(run: FinishedRun, past_events: list[Event], stop: int) -> tuple[float, float]:
    """The reference step size and the settling band, for a segment that ends at row `stop`."""
    trace = run.trace
    level = run.scenario.setpoint or 0.0
    setpoint_change = abs(trace.y[0] - trace.setpoint[0])
    change_time = 0.0
    for event in past_events:
        if event.kind == "setpoint" and event.value is not None and event.value != level:
            level, setpoint_change, change_time = event.value, abs(event.value - level), event.at
    rows = slice(trace.t.searchsorted(change_time), stop)
    peak = np.abs(trace.y[rows] - trace.setpoint[rows]).max(initial=0.0)
    default_step = abs(run.scenario.setpoint_step or 1.0)
    floor = _SOLVER_TOLERANCE * (abs(level) + default_step)
    has_load = any(event.kind in _LOAD_KINDS and event.value for event in past_events)
    min_step = floor if has_load else default_step
    step = setpoint_change if setpoint_change > floor else max(peak, min_step)
    error_scale = min(max(peak, step), 2 * step)
    band = max(SETTLING_FRACTION * error_scale, _LARGE_ERROR_FRACTION * peak, floor)
    return float(step), float(band)


def _saturation_side(run: FinishedRun, rows: slice) -> Floats:
    """1 or −1 where the control, or else a cascade's inner set point, is at its limit; else 0."""
    scenario, trace = run.scenario, run.trace
    at_limit = _limit_side(scenario.final_controller, trace.u[rows])
    if trace.inner_setpoint is None:
        return at_limit
    at_outer_limit = _limit_side(scenario.controller, trace.inner_setpoint[rows])
    return np.where(at_limit, at_limit, at_outer_limit)


def _at_rate_limit(run: FinishedRun, rows: slice) -> bool:
    t, valve, rate = run.trace.t[rows], run.trace.valve[rows], run.scenario.actuator.rate
    if not rate:
        return False
    is_late = t[1:] > (t[0] + t[-1]) / 2
    return bool((np.abs(np.diff(valve)) > _RATE_FRACTION * rate * np.diff(t))[is_late].any())


def _limit_side(controller: ControllerSpec, u: Floats) -> Floats:
    low, high = controller.limits
    tolerance = 1e-6 * (high - low) + controller.control_resolution / 2
    return np.asarray((u >= high - tolerance) * 1.0 - (u <= low + tolerance))
