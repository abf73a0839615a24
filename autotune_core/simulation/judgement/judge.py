"""Cuts a run into stretches, and judges those under the final parameters."""

from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from autotune_core.analysis.indices import LinearLoop
from autotune_core.analysis.verdict import worst_first
from autotune_core.basics.arrays import Floats
from autotune_core.basics.deadline import check_time
from autotune_core.basics.messages import rank
from autotune_core.controllers.spec import ControllerSpec
from autotune_core.scenario import Event
from autotune_core.simulation.judgement.causes import (
    cause_of_cycle,
    cause_of_saturation,
    cause_of_standstill,
)
from autotune_core.simulation.judgement.findings import (
    SETTLED,
    Finding,
    Stretch,
    diverging,
    ending,
    finding,
    in_manual,
    limit_cycle,
)
from autotune_core.simulation.judgement.restlessness import restlessness, ripple, rounding
from autotune_core.simulation.linearisation import linearisations
from autotune_core.tuning.optimiser import least_sensitivity

if TYPE_CHECKING:
    from autotune_core.simulation.result import Result

# Past twice the set point's move, an error widens the band by only this share of itself.
_AFTER_A_BLOW = 0.005
# Below this share of the signals' level, an error is the solver's.
_ROUNDING = 1e-7
# From this share of its rate limit on, an actuator is at that limit.
_FULL_RATE = 0.99
_BY_HAND = ("manual", "track")
_LOADS = ("load", "sine-load", "random-load")
_STIRRING = ("setpoint", *_LOADS)


def judge(result: "Result") -> tuple[Finding, ...]:
    t = result.trace.t
    if len(t) < 2:
        return ()
    events = [event for event in result.scenario.events or () if event.at < t[-1]]
    return (*_hopeless(result), *_of_the_trace(result, events))


def _hopeless(result: "Result") -> list[Finding]:
    loop = result.loop
    plant = loop.plant * loop.sensor
    if (
        plant.self_regulating
        or loop.inner
        or loop.margins().stable
        or least_sensitivity(plant, "PID")
    ):
        return []
    message = (
        "No PID was found that can stabilise this plant. It needs less lag or dead time, or "
        "another kind of controller."
    )
    return [finding("no-controller", "error", message)]


def _of_the_trace(result: "Result", events: list[Event]) -> list[Finding]:
    end, since, manual = float(result.trace.t[-1]), 0.0, False
    for event in events:
        if event.kind in _BY_HAND or (manual and event.kind == "automatic"):
            since, manual = event.at, event.kind != "automatic"
        elif event.kind == "gains":
            since = event.at
    if manual:
        return [in_manual(_stretch(result, events, since, end)[0])]
    inner = result.structure.inner_experiments if result.structure else ()
    for tuning in (*inner, *result.reports):
        if tuning.started is not None:
            since = max(since, tuning.decided if tuning.status == "tuned" else tuning.ended)
    if since >= end:  # The test's own report says how the run ended.
        return []

    cuts = sorted(
        {since, end, *(each.at for each in events if each.kind in _STIRRING and each.at > since)}
    )
    stretches = [_stretch(result, events, start, stop) for start, stop in pairwise(cuts)]
    cycle, last = _worst_cycle(result, stretches), _ending(result, *stretches[-1])
    # A cycle that is a fault explains an end off the set point, unless that is the worse fault.
    if cycle and last and cycle.fault and rank(cycle.message) <= rank(last.message):
        return [cycle]
    return sorted(filter(None, (cycle, last)), key=lambda found: rank(found.message))


def _worst_cycle(result: "Result", stretches: list[tuple[Stretch, LinearLoop]]) -> Finding | None:
    """Of two that are as severe, the later."""
    cycles = []
    for stretch, loop in reversed(stretches):
        if cause := cause_of_cycle(result.scenario, stretch, loop, result.designer):
            cycles.append(limit_cycle(stretch, stretch is stretches[-1][0], cause))
    return min(filter(None, cycles), key=lambda found: rank(found.message), default=None)


def _ending(result: "Result", stretch: Stretch, loop: LinearLoop) -> Finding | None:
    if not loop.margins().stable:
        return diverging(stretch)
    causes = cause_of_saturation(stretch), cause_of_standstill(result.scenario)
    return ending(stretch, loop.final_values != (1, 0), *causes)


def _stretch(
    result: "Result", events: list[Event], start: float, stop: float
) -> tuple[Stretch, LinearLoop]:
    check_time()
    trace, past = result.trace, [event for event in events if event.at <= start]
    first = max(int(trace.t.searchsorted(start, "right")) - 1, 0)
    part = slice(first, max(int(trace.t.searchsorted(stop)), first) + 1)
    setpoint = float(trace.setpoint[part][-1])
    loops = [
        place.loop
        for place in worst_first(linearisations(result.scenario, result.loop, [setpoint]))
    ]
    stirred = max(restlessness(result.scenario, loop, past) for loop in loops)
    stirred += ripple(result.scenario, loops[0], float(trace.u[part][-1]))
    step, band = _step_and_band(result, past, part.stop)
    stretch = Stretch(
        t=trace.t[part],
        y=trace.y[part],
        setpoint=setpoint,
        at_limit=_at_limit(result, part),
        at_rate_limit=_at_rate_limit(result, part),
        step=step,
        band=band,
        restlessness=stirred,
        rounding=max(rounding(result.scenario, loop) for loop in loops),
    )
    return stretch, loops[0]


def _step_and_band(result: "Result", past: list[Event], stop: int) -> tuple[float, float]:
    trace = result.trace
    level, move, since = result.scenario.setpoint or 0.0, abs(trace.y[0] - trace.setpoint[0]), 0.0
    for event in past:
        if event.kind == "setpoint" and event.value is not None and event.value != level:
            level, move, since = event.value, abs(event.value - level), event.at
    largest = np.abs(trace.y - trace.setpoint)[trace.t.searchsorted(since) : stop].max(initial=0.0)
    usual = abs(result.scenario.setpoint_step or 1.0)
    least = _ROUNDING * (abs(level) + usual)
    loaded = any(event.kind in _LOADS and event.value for event in past)
    step = move if move > least else max(largest, least if loaded else usual)
    band = max(SETTLED * np.clip(largest, step, 2 * step), _AFTER_A_BLOW * largest, least)
    return float(step), float(band)


def _at_limit(result: "Result", part: slice) -> Floats:
    """The actuator's limits, and else those of a cascade's inner set point."""
    scenario, trace = result.scenario, result.trace
    pinned = _side_reached(scenario.final_controller, trace.u[part])
    if trace.inner_setpoint is None or scenario.single_loop:
        return pinned
    return np.where(pinned, pinned, _side_reached(scenario.controller, trace.inner_setpoint[part]))


def _at_rate_limit(result: "Result", part: slice) -> bool:
    t, valve, rate = result.trace.t[part], result.trace.valve[part], result.scenario.actuator.rate
    if not rate:
        return False
    late = t[1:] > (t[0] + t[-1]) / 2
    return bool((np.abs(np.diff(valve)) > _FULL_RATE * rate * np.diff(t))[late].any())


def _side_reached(controller: ControllerSpec, u: Floats) -> Floats:
    assert controller.u_min is not None and controller.u_max is not None
    near = 1e-6 * (controller.u_max - controller.u_min) + controller.control_resolution / 2
    return np.asarray((u >= controller.u_max - near) * 1.0 - (u <= controller.u_min + near))
