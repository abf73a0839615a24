"""Between the control and the plant: time proportioning, then friction, then a rate limit.

Friction is Kano's model. With a dead band S and a slip jump J, a stuck valve frees when the
command is (S + J)/2 away from it. It then slides (S − J)/2 behind the command, until the command
stops or turns. Backlash is more dead band.

Over a step each stage keeps its mode, so the step is smooth. It ends where a mode changes.
"""

import math
from typing import NamedTuple

import numpy as np

from autotune_core.basics.arrays import Floats, Struct
from autotune_core.basics.compiled import kernel
from autotune_core.engine.radau import NODES, STAGES, differentiate, first_above, fit_polynomial
from autotune_core.engine.sections import copy_values, set_constant, set_node

# A change of mode that is due: which stage, and its new direction.
_FRICTION, _RATE_LIMIT = range(2)
# A mode changes this share of the allowed error past its threshold, so it cannot chatter.
_HYSTERESIS = 0.05
# A sampled command has stopped once it has been constant for a sample.
_IDLE_SAMPLES = 1.5


class ActuatorParams(NamedTuple):
    """The actuator's nonlinearities, in control units and seconds. Zero switches each off."""

    rate: float = 0.0
    backlash: float = 0.0
    stiction: float = 0.0
    slip: float = 0.0
    pwm_period: float = 0.0


_SETTINGS = ("low", "high", "rate", "breakaway", "sliding_offset", "pwm_period")
ACTUATOR = np.dtype(
    [
        ("enabled", "i8"),
        *((name, "f8") for name in _SETTINGS),
        ("cycle", "i8"),  # of the time proportioning
        ("pwm_level", "f8"),
        ("off_at", "f8"),
        ("next_edge", "f8"),
        ("sliding", "f8"),  # +1 or −1, or 0 if stuck
        ("moved_at", "f8"),  # when the command last changed
        ("slewing", "f8"),  # +1 or −1 at the rate limit, or 0
        # Before friction, after it, and after the rate limit: now, and at the nodes.
        ("command", "f8"),
        ("target", "f8"),
        ("position", "f8"),
        ("commands", "f8", STAGES),
        ("targets", "f8", STAGES),
        ("switch", [("time", "f8"), ("stage", "i8"), ("direction", "f8")]),
        ("polynomial", "f8", STAGES + 1),
    ]
)


def set_actuator(
    record: Struct, params: ActuatorParams, low: float, high: float, u0: float
) -> None:
    """At rest, in the middle of its dead band."""
    dead_band = params.stiction + params.backlash
    record["enabled"], record["low"], record["high"] = True, low, high
    record["rate"], record["pwm_period"] = params.rate, params.pwm_period
    record["breakaway"] = (dead_band + params.slip) / 2
    record["sliding_offset"] = (dead_band - params.slip) / 2
    record["command"] = record["target"] = record["position"] = record["pwm_level"] = u0
    record["cycle"], record["next_edge"] = -1, 0.0 if params.pwm_period else math.inf
    record["switch"]["time"] = math.inf


@kernel
def _sliding_position(actuator: Struct, command: float) -> float:
    position = command - actuator.sliding * actuator.sliding_offset
    return float(min(max(position, actuator.low), actuator.high))


@kernel
def run_actuator(actuator: Struct, signal: Floats, rows: int, dt: float) -> None:
    if actuator.pwm_period:
        set_constant(signal, rows, actuator.pwm_level)
    copy_values(signal, actuator.commands)
    if actuator.sliding:
        for i in range(STAGES):
            signal[0, i] = _sliding_position(actuator, signal[0, i])
            if not actuator.low < signal[0, i] < actuator.high:
                set_node(signal, rows, i, signal[0, i])
    elif actuator.breakaway:
        set_constant(signal, rows, actuator.target)
    copy_values(signal, actuator.targets)
    for i in range(STAGES if actuator.slewing else 0):
        travel = actuator.slewing * actuator.rate * NODES[i] * dt
        set_node(signal, rows, i, actuator.position + travel)


@kernel
def update_actuator_state(actuator: Struct, position: float, time: float) -> None:
    if actuator.commands[-1] != actuator.command:
        actuator.moved_at = time
    actuator.command, actuator.target = actuator.commands[-1], actuator.targets[-1]
    actuator.position = position


@kernel
def switch_if_due(actuator: Struct, time: float, time_tol: float) -> bool:
    """Returns whether anything changes at this instant."""
    switch = actuator.switch
    due = time >= switch.time - time_tol
    if due and switch.stage == _FRICTION:
        actuator.sliding, actuator.moved_at = switch.direction, time
    elif due:
        actuator.slewing = switch.direction
    switch.time = math.inf
    return bool(due or time >= actuator.next_edge - time_tol)


@kernel
def choose_modes(loop: Struct, tolerance: float, time_tol: float) -> bool:
    """Choose the modes after a jump, from the instant last solved. Returns whether any changed.

    `tolerance` is the numerical error allowed in the control: 0 for a sampled control.
    """
    actuator = loop.actuator
    old_modes = actuator.pwm_level, actuator.sliding, actuator.slewing
    target = loop.nodes.control[-1]
    if actuator.pwm_period:
        target = _pwm_output(actuator, target, loop.time, time_tol)
    if actuator.breakaway:
        idle = (loop.time - actuator.moved_at) * loop.clock.rate > _IDLE_SAMPLES
        target = _apply_friction(actuator, target, idle, _HYSTERESIS * tolerance)
    if actuator.rate:
        gap = target - actuator.position
        if abs(gap) > tolerance + 2 * actuator.rate * time_tol:
            actuator.slewing = np.sign(gap)
        elif not tolerance:
            actuator.slewing = 0.0
    return bool(old_modes != (actuator.pwm_level, actuator.sliding, actuator.slewing))


@kernel
def _pwm_output(actuator: Struct, control: float, time: float, time_tol: float) -> float:
    """The control at the start of a period sets the share of it that is spent at `high`."""
    cycle = math.floor((time + time_tol) / actuator.pwm_period)
    end = (cycle + 1) * actuator.pwm_period
    if cycle > actuator.cycle:
        duty = (control - actuator.low) / (actuator.high - actuator.low)
        actuator.cycle, actuator.off_at = cycle, end - (1 - duty) * actuator.pwm_period
    on = time < actuator.off_at - time_tol
    actuator.pwm_level = actuator.high if on else actuator.low
    actuator.next_edge = actuator.off_at if on else end
    return float(actuator.pwm_level)


@kernel
def _apply_friction(actuator: Struct, command: float, idle: bool, margin: float) -> float:
    reverses = actuator.sliding * (_sliding_position(actuator, command) - actuator.target) < -margin
    if idle or reverses:
        actuator.sliding = 0.0
    if not actuator.sliding and abs(command - actuator.target) > actuator.breakaway + margin:
        actuator.sliding = np.sign(command - actuator.target)
    return _sliding_position(actuator, command) if actuator.sliding else float(actuator.target)


@kernel
def next_event(actuator: Struct, time: float, overrun: float) -> float:
    """The next pulse, or when the valve would be `overrun` past where it is heading."""
    if not actuator.slewing:
        return float(actuator.next_edge)
    travel = abs(actuator.target - actuator.position) + overrun
    return float(min(actuator.next_edge, time + travel / actuator.rate))


@kernel
def find_switch(actuator: Struct, time: float, dt: float, tolerance: float) -> float:
    """When a mode first changes in the step last solved. `tolerance` is as in `choose_modes`."""
    poly, margin = actuator.polynomial, _HYSTERESIS * tolerance
    if not tolerance:
        if actuator.slewing:
            travel = abs(actuator.target - actuator.position)
            _keep_earliest_switch(actuator, time + travel / actuator.rate, _RATE_LIMIT, 0.0)
        return float(actuator.switch.time)

    fit_polynomial(actuator.command, actuator.commands, poly)
    if actuator.sliding:
        differentiate(poly)
        reversal_at = first_above(poly, -actuator.sliding, tolerance)
        _keep_earliest_switch(actuator, time + dt * reversal_at, _FRICTION, 0.0)
    elif actuator.breakaway:
        for side in (1.0, -1.0):
            slip_at = first_above(poly, side, side * actuator.target + actuator.breakaway + margin)
            _keep_earliest_switch(actuator, time + dt * slip_at, _FRICTION, side)

    fit_polynomial(actuator.target, actuator.targets, poly)
    if actuator.slewing:
        poly[0] -= actuator.position
        poly[1] -= actuator.slewing * actuator.rate * dt
        catch_up_at = first_above(poly, -actuator.slewing, margin)
        _keep_earliest_switch(actuator, time + dt * catch_up_at, _RATE_LIMIT, 0.0)
    elif actuator.rate:
        differentiate(poly)
        for side in (1.0, -1.0):
            limit_at = first_above(poly, side, actuator.rate * dt + tolerance)
            _keep_earliest_switch(actuator, time + dt * limit_at, _RATE_LIMIT, side)
    return float(actuator.switch.time)


@kernel
def _keep_earliest_switch(actuator: Struct, time: float, stage: int, direction: float) -> None:
    switch = actuator.switch
    if time < switch.time:
        switch.time, switch.stage, switch.direction = time, stage, direction
