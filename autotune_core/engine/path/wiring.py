"""Joins the blocks over one step. A new block is called from here and from `discrete_events`."""

from autotune_core.basics.arrays import Floats, Struct
from autotune_core.basics.compiled import kernel
from autotune_core.engine.accuracy import allowed_errors, residual_tolerance, widen_ranges
from autotune_core.engine.path.actuator import run_actuator, update_actuator_state
from autotune_core.engine.path.branches import prepare_branch, run_load_branch, run_predictor
from autotune_core.engine.path.controller import (
    CONTINUOUS,
    DIGITAL,
    add_saturation_error,
    commit_controller,
    controller_residual,
    pid_terms_local_error,
    prepare_controller,
    update_current_terms,
    write_control,
)
from autotune_core.engine.path.inner import final_controller
from autotune_core.engine.path.load import load_at_nodes
from autotune_core.engine.path.plant import (
    local_errors,
    prepare_plant,
    run_plant,
    update_plant_signals,
)
from autotune_core.engine.path.ramp import ramp_value
from autotune_core.engine.path.sensor import prepare_sensor, run_sensor
from autotune_core.engine.radau import NODES, STAGES, fit_polynomial, local_error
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
    load_at_nodes(loop.load, loop.time, length, loop.nodes.load)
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
    inner_continuous = loop.inner.has_controller and loop.inner.controller.mode == CONTINUOUS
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
    if loop.inner.has_controller:
        set_constant(work.excess, rows, 0.0)
        for i in range(STAGES):
            work.feedforward[i] = 0.0
        residual = controller_residual(inner, work, work.inner_path_values, rows, length)
        converged = residual <= residual_tolerance(loop, inner, True)
    if loop.controller.mode != CONTINUOUS:
        return converged
    set_constant(work.excess, rows, 0.0)
    if loop.inner.has_controller:  # As in `run_inner_sample`.
        add_saturation_error(inner, work.excess, 1 / inner.pid.K)
    set_constant(work.setpoint, rows, 0.0)
    for i in range(STAGES):
        work.setpoint[0, i] = ramp_value(loop.setpoint, loop.time + NODES[i] * length)
        work.feedforward[i] = loop.nodes.feedforward[i]
    residual = controller_residual(loop.controller, work, work.path_values, rows, length)
    return converged and residual <= residual_tolerance(loop, loop.controller, False)


@kernel
def step_error(loop: Struct) -> float:
    """The error of the step last solved, as a multiple of what is allowed; NaN if it failed."""
    now, nodes, allowed = loop.now, loop.nodes, allowed_errors(loop)
    u_error = local_error(now.control, nodes.control) + local_error(now.input, nodes.input)
    u_error += pid_terms_local_error(final_controller(loop))
    y_error = local_error(now.output, nodes.output) + local_error(now.y_sensor, nodes.y_sensor)
    delay_error, lag_error = local_errors(loop.plant)
    y_error += lag_error
    if loop.predictor.enabled:
        y_error += local_error(now.predictor_correction, nodes.predictor_correction)
        y_error += local_error(loop.predictor.now, loop.predictor.nodes)
    feedforward_error = 0.0
    if loop.feedforward.enabled:
        feedforward_error = local_error(loop.feedforward.now, loop.feedforward.nodes)
    if not loop.inner.enabled:
        u_error += delay_error + feedforward_error
        return u_error / allowed.input + y_error / allowed.output

    inner_delay_error, inner_lag_error = local_errors(loop.inner.plant)
    u_error += inner_delay_error
    inner_error = local_error(now.inner_output, nodes.inner_output) + inner_lag_error + delay_error
    if loop.inner.has_controller:
        inner_error += local_error(now.inner_setpoint, nodes.inner_setpoint)
        inner_error += pid_terms_local_error(loop.controller) + feedforward_error
    return u_error / allowed.input + inner_error / allowed.inner + y_error / allowed.output


@kernel
def _fit_term(start: float, nodes: Floats, continuous: bool, coefficients: Floats) -> None:
    if continuous:
        fit_polynomial(start, nodes, coefficients)
    else:
        for power in range(STAGES + 1):
            coefficients[power] = 0.0 if power else start


@kernel
def record_step(loop: Struct, segment: Struct, length: float) -> None:
    now, nodes, controller = loop.now, loop.nodes, loop.controller
    segment.length, segment.setpoint = length, ramp_value(loop.setpoint, loop.time)
    segment.setpoint_slope = loop.setpoint.slope
    fit_polynomial(now.control, nodes.control, segment.control)
    fit_polynomial(now.input, nodes.input, segment.input)
    fit_polynomial(now.output, nodes.output, segment.output)
    fit_polynomial(now.y_sensor, nodes.y_sensor, segment.y_sensor)
    continuous = controller.mode == CONTINUOUS
    terms_now, terms_nodes = controller.now, controller.nodes
    _fit_term(terms_now.proportional, terms_nodes.proportional, continuous, segment.proportional)
    _fit_term(terms_now.integral, terms_nodes.integral, continuous, segment.integral)
    _fit_term(terms_now.derivative, terms_nodes.derivative, continuous, segment.derivative)
    if loop.actuator.enabled:
        fit_polynomial(now.valve, nodes.valve, segment.valve)
    if loop.load_path.enabled or loop.feedforward.enabled:
        fit_polynomial(now.load, nodes.load, segment.load)
        _fit_term(now.feedforward, nodes.feedforward, continuous, segment.feedforward)
    if loop.inner.enabled:
        fit_polynomial(now.inner_setpoint, nodes.inner_setpoint, segment.inner_setpoint)
        fit_polynomial(now.inner_output, nodes.inner_output, segment.inner_output)
    if loop.predictor.enabled:
        fit_polynomial(loop.predictor.now, loop.predictor.nodes, segment.predictor)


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
def update_signals(loop: Struct) -> None:
    """Copy the values at the last node of the step last solved into `now`."""
    now, nodes = loop.now, loop.nodes
    now.control, now.valve, now.load = nodes.control[-1], nodes.valve[-1], nodes.load[-1]
    now.input, now.output, now.y_sensor = nodes.input[-1], nodes.output[-1], nodes.y_sensor[-1]
    now.feedforward = nodes.feedforward[-1]
    now.predictor_correction = nodes.predictor_correction[-1]
    update_current_terms(loop.controller)
    update_plant_signals(loop.plant)
    if loop.actuator.enabled:
        update_actuator_state(loop.actuator, now.valve, loop.time)
    if loop.inner.enabled:
        now.inner_setpoint, now.inner_output = nodes.inner_setpoint[-1], nodes.inner_output[-1]
        update_current_terms(loop.inner.controller)
        update_plant_signals(loop.inner.plant)
    for branch in (loop.feedforward, loop.predictor):
        branch.now = branch.nodes[-1]
    widen_ranges(loop)
