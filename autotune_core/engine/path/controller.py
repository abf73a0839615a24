"""A controller in the loop: the law of `controllers.pid` at the nodes of a step, or at a sample."""

import math

import numpy as np

from autotune_core.basics.arrays import Floats, Struct
from autotune_core.basics.compiled import kernel
from autotune_core.controllers.devices.law import saturate
from autotune_core.controllers.gains import Gains
from autotune_core.controllers.pid import (
    CLAMP,
    NO_ANTI_WINDUP,
    PID,
    clamped_integral,
    digital_update,
    quantise,
    set_bumpless_state,
    set_gains,
)
from autotune_core.engine.history import PID_TERMS
from autotune_core.engine.radau import INTEGRATION_MATRIX, NODES, STAGES, local_error
from autotune_core.engine.sections import (
    apply_map,
    commit_sections,
    copy_values,
    prepare_sections,
    sections_dtype,
)

# The controller's mode. A held output is set from outside, as in manual.
CONTINUOUS, DIGITAL, HELD_OUTPUT = range(3)
# In saturation the derivative part is only plotted, so its error gets this small weight.
_PLOT_ONLY_WEIGHT = 0.01

CONTROLLER = np.dtype(
    [
        ("mode", "i8"),
        ("u_held", "f8"),  # the output of sampled code
        ("resolution", "f8"),
        ("u_unlimited", "f8"),  # the output before its limits
        ("guess", "f8", STAGES),  # the unlimited output at the nodes: a step's unknowns
        ("jacobian_row", "i8"),  # a signal's first row of derivatives with respect to `guess`
        ("next_integral", "f8"),  # at the end of the step last solved
        ("clamp_error", "f8"),
        ("now", [(term, "f8") for term in PID_TERMS]),  # here the integral includes the bias
        ("nodes", [(term, "f8", STAGES) for term in PID_TERMS]),
        ("pid", PID),
        ("derivative_filter", sections_dtype(1)),
    ]
)


def change_gains(controller: Struct, gains: Gains, b: float, setpoint: float, y: float) -> None:
    """Without a bump: the integral makes up for the P part, and the D part keeps its value."""
    pid = controller["pid"]
    weighted_error = pid["c"] * setpoint - y
    derivative = pid["K"] * pid["N"] * (weighted_error - pid["filter_state"]) if pid["Td"] else 0.0
    pid["integral"] += pid["K"] * (pid["b"] * setpoint - y) - gains.K * (b * setpoint - y)
    if gains.Td:
        pid["filter_state"] = weighted_error - derivative / (gains.K * gains.N)
    else:
        sampled = controller["mode"] == DIGITAL
        pid["integral"] += controller["now"]["derivative"] if sampled else derivative
    pid["b"] = b
    set_gains(pid, gains)


def bumpless_transfer(
    controller: Struct, setpoint: float, y: float, output: float, feedforward: float
) -> None:
    """Set the states so that the next output is `output`, of which `feedforward` is fed forward."""
    pid = controller["pid"]
    bias = pid["bias"]
    pid["bias"] = bias + feedforward
    set_bumpless_state(pid, setpoint, y, output)
    pid["bias"], controller["u_unlimited"] = bias, output
    proportional = pid["K"] * (pid["b"] * setpoint - y)
    controller["now"] = proportional, output - feedforward - proportional, 0.0


@kernel
def hold_sample(loop: Struct, controller: Struct, output: float) -> None:
    """Quantise and limit a sampled output, and hold it (zero-order hold)."""
    applied_output = saturate(controller.pid, quantise(output, controller.resolution))
    loop.discontinuous |= applied_output != controller.u_held
    controller.u_held = applied_output


@kernel
def run_sample(
    loop: Struct, controller: Struct, setpoint: float, y: float, feedforward: float
) -> None:
    pid, now = controller.pid, controller.now
    bias = pid.bias
    pid.bias = bias + feedforward
    hold_sample(loop, controller, digital_update(pid, setpoint, y, 1 / loop.clock.rate))
    pid.bias = bias
    integral = pid.u_unlimited - feedforward - pid.proportional - pid.derivative
    # In saturation the output is constant, but its P, I and D parts still jump.
    loop.discontinuous |= pid.u_unlimited != controller.u_unlimited
    now.proportional, now.integral, now.derivative = pid.proportional, integral, pid.derivative
    controller.u_unlimited = pid.u_unlimited


@kernel
def prepare_controller(controller: Struct, dt: float) -> None:
    pid, continuous = controller.pid, controller.mode == CONTINUOUS
    # From inside the limits Newton's method cannot hop from one limit to the other.
    u_unlimited = controller.u_unlimited if dt else saturate(pid, controller.u_unlimited)
    for i in range(STAGES):
        controller.guess[i] = u_unlimited if continuous else controller.u_held
    if continuous and pid.Td:
        # The filter holds its change over the step, which keeps large offsets out of it.
        lag, cutoff = controller.derivative_filter, pid.N / pid.Td
        lag.order, lag.gain, lag.dt = 1, 1.0, lag.dt if lag.weight[0] == cutoff else 0.0
        lag.pole[0], lag.weight[0], lag.state[0] = -cutoff, cutoff, 0.0
        prepare_sections(lag, dt)


@kernel
def commit_controller(controller: Struct) -> None:
    pid = controller.pid
    if controller.mode == CONTINUOUS:
        pid.integral = controller.next_integral
        if pid.Td:
            commit_sections(controller.derivative_filter)
            pid.filter_state += controller.derivative_filter.state[0].real * pid.N / pid.Td


@kernel
def update_current_terms(controller: Struct) -> None:
    now, nodes = controller.now, controller.nodes
    if controller.mode == CONTINUOUS:
        controller.u_unlimited, now.proportional = controller.guess[-1], nodes.proportional[-1]
        now.integral, now.derivative = nodes.integral[-1], nodes.derivative[-1]
    elif controller.mode == HELD_OUTPUT:
        now.proportional, now.integral, now.derivative = 0.0, controller.u_held, 0.0


@kernel
def write_control(controller: Struct, signal: Floats, rows: int) -> None:
    """Write the saturated guess, and its derivatives, into `signal`."""
    for i in range(STAGES):
        signal[0, i] = saturate(controller.pid, controller.guess[i])
        within_limits = signal[0, i] == controller.guess[i]
        for row in range(1, rows):
            signal[row, i] = 1.0 if within_limits and row == controller.jacobian_row + i else 0.0


@kernel
def add_saturation_error(controller: Struct, excess: Floats, weight: float) -> None:
    """Add weight·(sat(v) − v) to `excess`, where v is the guessed output."""
    for i in range(STAGES):
        saturation_error = saturate(controller.pid, controller.guess[i]) - controller.guess[i]
        if saturation_error:
            excess[0, i] += weight * saturation_error
            excess[controller.jacobian_row + i, i] -= weight


@kernel
def controller_residual(
    controller: Struct, work: Struct, signal: Floats, rows: int, dt: float
) -> float:
    """Replace the measurement in `signal` by the residual, output − guess. Returns its norm.

    `work` holds the set point, what is fed forward, and any excess from further down the loop.
    """
    pid, integral, filtered = controller.pid, work.integral, work.scratch
    _integrate(controller, work, signal, rows, dt)
    if pid.Td:
        for row in range(rows):
            for i in range(STAGES):
                weighted_error = pid.c * work.setpoint[row, i] - (0.0 if row else pid.filter_state)
                filtered[row, i] = work.excess[row, i] = weighted_error - signal[row, i]
        copy_values(filtered, controller.derivative_filter.input)
        apply_map(controller.derivative_filter.map, filtered, rows)
    residual, parts = 0.0, controller.nodes
    for row in range(rows):
        for i in range(STAGES):
            proportional = pid.K * (pid.b * work.setpoint[row, i] - signal[row, i])
            derivative = pid.K * pid.N * (work.excess[row, i] - filtered[row, i]) if pid.Td else 0.0
            if row:
                identity = 1.0 if row == controller.jacobian_row + i else 0.0
                signal[row, i] = proportional + derivative + integral[row, i] - identity
                continue
            parts.proportional[i], parts.derivative[i] = proportional, derivative
            parts.integral[i] = integral[0, i] + pid.bias
            other_terms = proportional + derivative + pid.bias + work.feedforward[i]
            signal[0, i] = other_terms + integral[0, i] - controller.guess[i]
            residual += abs(signal[0, i])
    return float(residual / (1 + dt / pid.Ti))


@kernel
def _integrate(controller: Struct, work: Struct, y: Floats, rows: int, dt: float) -> None:
    pid, integral, integrand = controller.pid, work.integral, work.scratch
    if pid.anti_windup != CLAMP:
        add_saturation_error(controller, work.excess, 1.0)
    for row in range(rows):
        for i in range(STAGES):
            integrand[row, i] = pid.K * (work.setpoint[row, i] - y[row, i])
            integrand[row, i] += 0.0 if pid.anti_windup == NO_ANTI_WINDUP else work.excess[row, i]
        for i in range(STAGES):
            total = 0.0 if row else pid.integral
            for k in range(STAGES):
                total += dt / pid.Ti * INTEGRATION_MATRIX[i, k] * integrand[row, k]
            integral[row, i] = total
    if pid.anti_windup == CLAMP and pid.Ti < math.inf:
        _clamp_at_nodes(controller, integral, y, rows)
    controller.next_integral = integral[0, -1]


@kernel
def _clamp_at_nodes(controller: Struct, integral: Floats, y: Floats, rows: int) -> None:
    """Node by node, so that what is cut off at one is lost to those after it."""
    pid, previous_rate, rate = controller.pid, 0.0, 0.0
    for i in range(STAGES):
        correction = clamped_integral(pid, integral[0, i], y[0, i]) - integral[0, i]
        previous_rate, rate = rate, correction / (NODES[i] - NODES[i - 1] if i else NODES[0])
        for row in range(rows if correction else 0):
            change = pid.K * (1 - pid.b) * y[row, i] - integral[row, i] if row else correction
            for later in range(i, STAGES):
                integral[row, later] += change
    # If the rate of the clamping changes sign before the step ends, the nodes miss the integral's
    # release.
    last_interval = 1 - NODES[-2]
    end_rate = rate + (rate - previous_rate) * last_interval / (1 - NODES[-3])
    controller.clamp_error = abs(end_rate) * last_interval if end_rate * rate < 0 else 0.0


@kernel
def pid_terms_local_error(controller: Struct) -> float:
    """The error in the step last solved that a saturated output does not show."""
    pid, now, nodes, error = controller.pid, controller.now, controller.nodes, 0.0
    if controller.mode != CONTINUOUS:
        return error
    if pid.anti_windup == CLAMP:
        error += local_error(now.integral, nodes.integral) + controller.clamp_error
    if pid.Td and not pid.u_min < controller.u_unlimited < pid.u_max:
        error += _PLOT_ONLY_WEIGHT * local_error(now.derivative, nodes.derivative)
    return error
