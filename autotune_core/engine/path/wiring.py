"""Joins the blocks over one step. A new block is called from here and from `instants`."""

from autotune_core.basics.arrays import Floats, Struct
from autotune_core.basics.compiled import kernel
from autotune_core.engine.accuracy import allowed_errors, residual_tolerance, widen_ranges
from autotune_core.engine.path.actuator import run_actuator, update_actuator_now
from autotune_core.engine.path.branches import prepare_branch, run_load_branch, run_predictor
from autotune_core.engine.path.controller import (
    CONTINUOUS,
    DIGITAL,
    add_excess,
    commit_controller,
    error_under_saturation,
    prepare_controller,
    run_controller,
    update_controller_now,
    write_control,
)
from autotune_core.engine.path.inner import final_controller
from autotune_core.engine.path.load import prepare_load
from autotune_core.engine.path.plant import plant_error, prepare_plant, run_plant, update_plant_now
from autotune_core.engine.path.ramp import level_at
from autotune_core.engine.path.sensor import prepare_sensor, run_sensor
from autotune_core.engine.radau import NODES, STAGES, defect, fit_polynomial
from autotune_core.engine.sections import (
    add_values,
    commit_sections,
    copy_rows,
    copy_values,
    set_constant,
)


@kernel
def prepare_path(loop: Struct, history: Struct, length: float, time_tol: float) -> int:
    """Work out what does not depend on the control. Returns how many unknowns the step has."""
    prepare_controller(loop.controller, length)
    prepare_load(loop.load, loop.time, length, loop.nodes.load)
    if loop.inner.enabled:
        prepare_controller(loop.inner.controller, length)
        prepare_plant(loop, loop.inner.plant, history, length, time_tol)
    prepare_plant(loop, loop.plant, history, length, time_tol)
    prepare_sensor(loop, history, length, time_tol)
    if loop.load_path.enabled:
        run_load_branch(loop, loop.load_path, history, length, time_tol)
    if loop.predictor.enabled:
        prepare_branch(loop, loop.predictor, history, length, time_tol)
    mode = loop.controller.mode
    if loop.feedforward.enabled:
        run_load_branch(loop, loop.feedforward, history, length, time_tol)
        sample = loop.sampled_feedforward if mode == DIGITAL else 0.0
        for i in range(STAGES):
            loop.nodes.feedforward[i] = loop.feedforward.nodes[i] if mode == CONTINUOUS else sample
    inner_continuous = loop.inner.controlled and loop.inner.controller.mode == CONTINUOUS
    return STAGES * ((1 if mode == CONTINUOUS else 0) + (1 if inner_continuous else 0))


@kernel
def run_path(loop: Struct, rows: int, length: float) -> None:
    """From the guessed control to the measurements, noting each stage in `loop.nodes`."""
    work, nodes, signal = loop.work, loop.nodes, loop.work.path_values
    write_control(final_controller(loop), signal, rows)
    copy_values(signal, nodes.control)
    if loop.actuator.enabled:
        run_actuator(loop.actuator, signal, rows, length)
    copy_values(signal, nodes.valve)
    if not loop.load_path.enabled:
        add_values(signal, nodes.load)
    copy_values(signal, nodes.input)
    if loop.inner.enabled:
        run_plant(loop.inner.plant, work, signal, rows)
        copy_values(signal, nodes.inner_output)
        copy_rows(signal, work.inner_path_values, rows)
        write_control(loop.controller, work.setpoint, rows)
        copy_values(signal if loop.inner.tracking else work.setpoint, nodes.inner_setpoint)
    run_plant(loop.plant, work, signal, rows)
    if loop.load_path.enabled:
        add_values(signal, loop.load_path.nodes)
    copy_values(signal, nodes.output)
    run_sensor(loop, signal, rows)
    if loop.predictor.enabled:
        write_control(loop.controller, work.scratch, rows)
        run_predictor(loop, work.scratch, signal, rows)


@kernel
def evaluate_residuals(loop: Struct, rows: int, length: float) -> bool:
    """Compute each controller's residual, output − guess. Returns whether all have converged."""
    work, inner, converged = loop.work, loop.inner.controller, True
    if loop.inner.controlled:
        set_constant(work.excess, rows, 0.0)
        for i in range(STAGES):
            work.feedforward[i] = 0.0
        residual = run_controller(inner, work, work.inner_path_values, rows, length)
        converged = residual <= residual_tolerance(loop, inner, True)
    if loop.controller.mode != CONTINUOUS:
        return converged
    set_constant(work.excess, rows, 0.0)
    if loop.inner.controlled:  # As in `run_inner_sample`.
        add_excess(inner, work.excess, 1 / inner.pid.K)
    set_constant(work.setpoint, rows, 0.0)
    for i in range(STAGES):
        work.setpoint[0, i] = level_at(loop.setpoint, loop.time + NODES[i] * length)
        work.feedforward[i] = loop.nodes.feedforward[i]
    residual = run_controller(loop.controller, work, work.path_values, rows, length)
    return converged and residual <= residual_tolerance(loop, loop.controller, False)


@kernel
def step_error(loop: Struct) -> float:
    """The error of the step last solved, as a multiple of what is allowed; NaN if it failed."""
    now, nodes, allowed = loop.now, loop.nodes, allowed_errors(loop)
    u_error = defect(now.control, nodes.control) + defect(now.input, nodes.input)
    u_error += error_under_saturation(final_controller(loop))
    y_error = defect(now.output, nodes.output) + defect(now.sensed, nodes.sensed)
    delay_error, lag_error = plant_error(loop.plant)
    y_error += lag_error
    if loop.predictor.enabled:
        y_error += defect(now.predictor_correction, nodes.predictor_correction)
        y_error += defect(loop.predictor.now, loop.predictor.nodes)
    feedforward_error = 0.0
    if loop.feedforward.enabled:
        feedforward_error = defect(loop.feedforward.now, loop.feedforward.nodes)
    if not loop.inner.enabled:
        u_error += delay_error + feedforward_error
        return u_error / allowed.input + y_error / allowed.output

    inner_delay_error, inner_lag_error = plant_error(loop.inner.plant)
    u_error += inner_delay_error
    inner_error = defect(now.inner_output, nodes.inner_output) + inner_lag_error + delay_error
    if loop.inner.controlled:
        inner_error += defect(now.inner_setpoint, nodes.inner_setpoint)
        inner_error += error_under_saturation(loop.controller) + feedforward_error
    return u_error / allowed.input + inner_error / allowed.inner + y_error / allowed.output


@kernel
def _fit_part(start: float, nodes: Floats, continuous: bool, coefficients: Floats) -> None:
    if continuous:
        fit_polynomial(start, nodes, coefficients)
    else:
        for power in range(STAGES + 1):
            coefficients[power] = 0.0 if power else start


@kernel
def record_step(loop: Struct, segment: Struct, length: float) -> None:
    now, nodes, controller = loop.now, loop.nodes, loop.controller
    segment.length, segment.setpoint = length, level_at(loop.setpoint, loop.time)
    segment.setpoint_slope = loop.setpoint.slope
    fit_polynomial(now.control, nodes.control, segment.control)
    fit_polynomial(now.input, nodes.input, segment.input)
    fit_polynomial(now.output, nodes.output, segment.output)
    fit_polynomial(now.sensed, nodes.sensed, segment.sensed)
    continuous = controller.mode == CONTINUOUS
    parts_now, parts_nodes = controller.now, controller.nodes
    _fit_part(parts_now.proportional, parts_nodes.proportional, continuous, segment.proportional)
    _fit_part(parts_now.integral, parts_nodes.integral, continuous, segment.integral)
    _fit_part(parts_now.derivative, parts_nodes.derivative, continuous, segment.derivative)
    if loop.actuator.enabled:
        fit_polynomial(now.valve, nodes.valve, segment.valve)
    if loop.load_path.enabled or loop.feedforward.enabled:
        fit_polynomial(now.load, nodes.load, segment.load)
        _fit_part(now.feedforward, nodes.feedforward, continuous, segment.feedforward)
    if loop.inner.enabled:
        fit_polynomial(now.inner_setpoint, nodes.inner_setpoint, segment.inner_setpoint)
        fit_polynomial(now.inner_output, nodes.inner_output, segment.inner_output)
    if loop.predictor.enabled:
        fit_polynomial(loop.predictor.now, loop.predictor.nodes, segment.model)


@kernel
def commit_path(loop: Struct) -> None:
    """Move every state to the end of the step last solved."""
    commit_controller(loop.controller)
    commit_sections(loop.plant.linear)
    if loop.sensor.linear.order:
        commit_sections(loop.sensor.linear)
    if loop.inner.enabled:
        commit_controller(loop.inner.controller)
        commit_sections(loop.inner.plant.linear)
    for branch in (loop.load_path, loop.feedforward, loop.predictor):
        if branch.enabled:
            commit_sections(branch.linear)


@kernel
def update_now(loop: Struct) -> None:
    """Copy the values at the last node of the step last solved into `now`."""
    now, nodes = loop.now, loop.nodes
    now.control, now.valve, now.load = nodes.control[-1], nodes.valve[-1], nodes.load[-1]
    now.input, now.output, now.sensed = nodes.input[-1], nodes.output[-1], nodes.sensed[-1]
    now.feedforward, now.predictor_correction = (
        nodes.feedforward[-1],
        nodes.predictor_correction[-1],
    )
    update_controller_now(loop.controller)
    update_plant_now(loop.plant)
    if loop.actuator.enabled:
        update_actuator_now(loop.actuator, now.valve, loop.time)
    if loop.inner.enabled:
        now.inner_setpoint, now.inner_output = nodes.inner_setpoint[-1], nodes.inner_output[-1]
        update_controller_now(loop.inner.controller)
        update_plant_now(loop.inner.plant)
    for branch in (loop.feedforward, loop.predictor):
        branch.now = branch.nodes[-1]
    widen_ranges(loop)
