"""What the blocks do between steps: samples, changes of mode, and delayed discontinuities."""

import math

from autotune_core.basics.arrays import Struct
from autotune_core.basics.compiled import kernel
from autotune_core.controllers.pid import quantise
from autotune_core.engine.accuracy import allowed_errors
from autotune_core.engine.clock import SHORTEST_STEP_FACTOR, sample_index
from autotune_core.engine.history import (
    INNER_OUTPUT,
    INPUT,
    JUMP,
    KINK,
    LOAD,
    OUTPUT,
    PREDICTOR,
    SMOOTH,
    advance_delay,
    next_discontinuity,
)
from autotune_core.engine.path.actuator import choose_modes, find_switch, next_event, switch_if_due
from autotune_core.engine.path.branches import run_load_branch
from autotune_core.engine.path.controller import CONTINUOUS, DIGITAL, hold_sample, run_sample
from autotune_core.engine.path.inner import final_controller, inner_reading, run_inner_sample
from autotune_core.engine.path.load import load_at_nodes
from autotune_core.engine.path.ramp import finish_ramp, ramp_value
from autotune_core.engine.path.sensor import analogue_reading, sample_if_due
from autotune_core.engine.path.wiring import update_signals

# A change by more than this share of the allowed error counts as a jump.
_JUMP_THRESHOLD = 0.1


@kernel
def hold_output(loop: Struct, value: float) -> None:
    """Put out a value from sampled code, in place of the selected controller."""
    hold_sample(loop, loop.inner.controller if loop.inner.selected else loop.controller, value)


@kernel
def _main_reading(loop: Struct) -> float:
    if sample_if_due(loop.sensor, loop.now.y_sensor, loop.time):
        loop.discontinuous |= loop.controller.mode == CONTINUOUS
    return quantise(analogue_reading(loop.sensor, loop.now.y_sensor), loop.sensor.resolution)


@kernel
def current_reading(loop: Struct) -> float:
    """The quantised measurement of the selected loop."""
    main_reading = _main_reading(loop)
    return inner_reading(loop) if loop.inner.selected else main_reading


@kernel
def _delay_lines(loop: Struct) -> tuple[Struct, ...]:
    branches = loop.load_path.delay_line, loop.feedforward.delay_line, loop.predictor.delay_line
    return (loop.plant.delay_line, loop.sensor.delay_line, loop.inner.plant.delay_line, *branches)


@kernel
def apply_due_updates(loop: Struct, history: Struct, time_tol: float) -> None:
    """Do what is due at this instant. `loop.discontinuous` then says whether anything jumps."""
    for line in _delay_lines(loop):
        if line.delay:
            line.smoothness = advance_delay(line, history, loop.segment_count, loop.time, time_tol)
            loop.discontinuous |= line.smoothness == JUMP
    setpoint_due = finish_ramp(loop, loop.setpoint, time_tol)
    loop.next_scheduled_time = min(setpoint_due, finish_ramp(loop, loop.load.level, time_tol))
    if loop.actuator.enabled and switch_if_due(loop.actuator, loop.time, time_tol):
        loop.discontinuous = True
    reading, clock = _main_reading(loop), loop.clock
    if loop.sensor.clock.forces_step_end:
        reading_due = (loop.sensor.clock.index + 1) / loop.sensor.clock.rate
        loop.next_scheduled_time = min(loop.next_scheduled_time, reading_due)
    if clock.forces_step_end:
        index = sample_index(clock, loop.time)
        if index > clock.index and loop.time <= index / clock.rate + time_tol:
            _run_samples(loop, history, reading, time_tol)
        clock.index = index
        loop.next_scheduled_time = min(loop.next_scheduled_time, (index + 1) / clock.rate)


@kernel
def _run_samples(loop: Struct, history: Struct, reading: float, time_tol: float) -> None:
    if loop.controller.mode == DIGITAL:
        if loop.feedforward.enabled:  # It sees a load that steps at this very instant.
            load_at_nodes(loop.load, loop.time, 0.0, loop.nodes.load)
            run_load_branch(loop, loop.feedforward, history, 0.0, time_tol)
            loop.sampled_feedforward = loop.now.feedforward = loop.feedforward.nodes[-1]
        setpoint = ramp_value(loop.setpoint, loop.time)
        reading += loop.now.predictor_correction
        run_sample(loop, loop.controller, setpoint, reading, loop.sampled_feedforward)
    if loop.inner.has_controller and loop.inner.controller.mode == DIGITAL:
        run_inner_sample(loop)


@kernel
def _command_tolerance(loop: Struct) -> float:
    """How far off the actuator's command may be. One that only ever steps is exact."""
    is_stepwise = loop.actuator.pwm_period or final_controller(loop).mode != CONTINUOUS
    return 0.0 if is_stepwise else allowed_errors(loop).input


@kernel
def resolve_actuator_modes(loop: Struct, time_tol: float) -> bool:
    """Choose the actuator's modes after a jump. Returns whether to solve the instant again."""
    return bool(loop.actuator.enabled) and choose_modes(loop, _command_tolerance(loop), time_tol)


@kernel
def first_switch_time(loop: Struct, step_length: float) -> float:
    """When a block first changes its mode in the step last solved."""
    if not loop.actuator.enabled:
        return math.inf
    return find_switch(loop.actuator, loop.time, step_length, _command_tolerance(loop))


@kernel
def next_event_time(loop: Struct, history: Struct, time_tol: float) -> float:
    """When something is next due, or the next jump or kink leaves a dead time."""
    due = float(loop.next_scheduled_time)
    for line in _delay_lines(loop):
        if line.delay:
            line_due = next_discontinuity(line, history, loop.segment_count, loop.time, time_tol)
            due = min(due, line_due)
    if loop.actuator.enabled:
        # A rate-limited valve behind a moving command must not run far in a step that is then cut.
        allowed_error = _command_tolerance(loop)
        min_travel = SHORTEST_STEP_FACTOR * time_tol * loop.actuator.rate
        overrun = allowed_error / loop.accuracy.tolerance + min_travel if allowed_error else 0.0
        due = min(due, next_event(loop.actuator, loop.time, overrun))
    return due


@kernel
def _output_smoothness(block: Struct, input_smoothness: int) -> int:
    """How smooth a block's output is, unless its values show a jump."""
    after_delay = block.delay_line.smoothness if block.delay_line.delay else input_smoothness
    return int(min(after_delay + max(block.relative_degree, 1), SMOOTH))


@kernel
def record_smoothness(loop: Struct, segment: Struct) -> None:
    """Record how smoothly each signal enters `segment`. After a jump, `nodes` has new values."""
    now, nodes, smoothness = loop.now, loop.nodes, segment.smoothness
    has_kink = loop.has_kink or (segment.after_discontinuity and loop.actuator.enabled)
    for signal in range(len(smoothness)):
        smoothness[signal] = SMOOTH
    smoothness[INPUT] = smoothness[LOAD] = KINK if has_kink else SMOOTH
    if segment.after_discontinuity:
        tolerances = allowed_errors(loop)
        for signal, change, tolerance in (
            (INPUT, nodes.input[-1] - now.input, tolerances.input),
            (LOAD, nodes.load[-1] - now.load, tolerances.input),
            (INNER_OUTPUT, nodes.inner_output[-1] - now.inner_output, tolerances.inner),
            (OUTPUT, nodes.output[-1] - now.output, tolerances.output),
            (PREDICTOR, loop.predictor.nodes[-1] - loop.predictor.now, tolerances.output),
        ):
            if abs(change) > _JUMP_THRESHOLD * tolerance:
                smoothness[signal] = JUMP
        if abs(nodes.control[-1] - now.control) > _JUMP_THRESHOLD * tolerances.input:
            smoothness[PREDICTOR] = min(
                smoothness[PREDICTOR], max(loop.predictor.relative_degree, 1)
            )
        update_signals(loop)
    for plant in (loop.plant, loop.inner.plant):
        plant.above_knee = plant.now.u_delayed > plant.knee
    _propagate_smoothness(loop, segment)
    loop.discontinuous = loop.has_kink = False


@kernel
def _propagate_smoothness(loop: Struct, segment: Struct) -> None:
    """Propagate discontinuities around the loop. Each block makes them smoother."""
    smoothness, at_input, at_pid = segment.smoothness, int(segment.smoothness[INPUT]), SMOOTH
    if loop.inner.enabled:
        at_input = min(smoothness[INNER_OUTPUT], _output_smoothness(loop.inner.plant, at_input))
        smoothness[INNER_OUTPUT] = at_pid = at_input
    at_output = min(smoothness[OUTPUT], _output_smoothness(loop.plant, at_input))
    if loop.load_path.enabled:
        at_output = min(at_output, _output_smoothness(loop.load_path, smoothness[LOAD]))
    smoothness[OUTPUT] = at_output
    sensor_line = loop.sensor.delay_line
    at_pid = min(at_pid, sensor_line.smoothness if sensor_line.delay else at_output)
    if loop.feedforward.enabled:
        at_pid = min(at_pid, _output_smoothness(loop.feedforward, smoothness[LOAD]))
    if loop.predictor.delay_line.delay:
        at_pid = min(at_pid, smoothness[PREDICTOR], loop.predictor.delay_line.smoothness)
    if final_controller(loop).mode == CONTINUOUS:
        smoothness[INPUT] = min(smoothness[INPUT], max(at_pid, KINK))
        smoothness[PREDICTOR] = min(smoothness[PREDICTOR], max(at_pid, KINK) + 1)
