"""Error control: how closely a step must resolve the signals."""

from typing import NamedTuple

import numpy as np

from autotune_core.basics.arrays import Struct
from autotune_core.basics.compiled import kernel
from autotune_core.engine.radau import STAGES

# A signal's scale is at least this share of another signal's range, converted by the plant's gain.
_MIN_SCALE_FRACTION = 0.02
_ROUNDOFF = 1e-11

# Errors are measured against how far each signal has moved so far.
ACCURACY = np.dtype(
    [
        ("tolerance", "f8"),
        ("plant_gain", "f8"),  # from the input to the output
        ("inner_gain", "f8"),  # from the input to the inner plant's output
        ("input_range", "f8"),
        ("inner_range", "f8"),
        ("output_range", "f8"),
        ("divergence_limit", "f8"),
    ]
)


class SignalSizes(NamedTuple):
    """On the input side of the plant, between a cascade's two plants, and on the output side."""

    input: float
    inner: float
    output: float


@kernel
def _ranges(loop: Struct) -> SignalSizes:
    """How far the signals have been from rest, the step last solved included."""
    accuracy, nodes, inner_range = loop.accuracy, loop.nodes, loop.accuracy.inner_range
    u_range, y_range = accuracy.input_range, accuracy.output_range
    for i in range(STAGES):
        u_range = max(u_range, abs(nodes.input[i] - loop.rest_input))
        y_range = max(y_range, abs(nodes.output[i] - loop.rest_output))
    for i in range(STAGES if loop.inner.enabled else 0):
        inner_range = max(inner_range, abs(nodes.inner_output[i] - loop.plant.rest_input))
    # A load that is cancelled well moves nothing else.
    for i in range(STAGES if loop.feedforward.enabled else 0):
        input_gain = accuracy.inner_gain if loop.inner.has_controller else 1.0
        u_range = max(u_range, abs(loop.feedforward.nodes[i]) / input_gain)
    return SignalSizes(u_range, inner_range, y_range)


@kernel
def widen_ranges(loop: Struct) -> None:
    accuracy = loop.accuracy
    accuracy.input_range, accuracy.inner_range, accuracy.output_range = _ranges(loop)


@kernel
def _high_frequency_gain(pid: Struct) -> float:
    return float(abs(pid.K) * (1 + pid.N if pid.Td else 1))


@kernel
def allowed_errors(loop: Struct) -> SignalSizes:
    """The absolute error allowed in each signal in one step."""
    accuracy, now, ranges = loop.accuracy, loop.now, _ranges(loop)
    tolerance, gain = accuracy.tolerance, accuracy.plant_gain
    input_scale = max(ranges.input, _MIN_SCALE_FRACTION * ranges.output / gain)
    output_scale = max(ranges.output, _MIN_SCALE_FRACTION * ranges.input * gain)
    inner_scale = max(ranges.inner, _MIN_SCALE_FRACTION * input_scale * accuracy.inner_gain)
    level = abs(now.output) + abs(loop.setpoint.target) + (abs(now.control) + abs(now.input)) * gain
    rounding = _ROUNDOFF * (level + abs(now.inner_output) * gain / accuracy.inner_gain) + 1e-300
    # The controllers amplify that rounding error.
    gain_to_input = _high_frequency_gain(loop.controller.pid)
    gain_to_inner = accuracy.inner_gain / gain + gain_to_input
    if loop.inner.has_controller:
        gain_to_input = gain_to_inner * _high_frequency_gain(loop.inner.controller.pid)
    return SignalSizes(
        tolerance * input_scale + rounding * (1 / gain + gain_to_input),
        tolerance * inner_scale + rounding * gain_to_inner,
        tolerance * output_scale + rounding,
    )


@kernel
def residual_tolerance(loop: Struct, controller: Struct, is_inner: bool) -> float:
    """Newton's tolerance on the difference between a controller's output and its guess."""
    pid, accuracy, nodes = controller.pid, loop.accuracy, loop.nodes
    if is_inner:
        y_size = abs(nodes.inner_setpoint[-1]) + abs(nodes.inner_output[-1]) + accuracy.inner_range
    else:
        y_size = abs(loop.setpoint.target) + abs(nodes.y_sensor[-1]) + accuracy.output_range
    u_size = abs(controller.guess[-1]) + abs(pid.integral) + abs(pid.bias)
    u_size += _high_frequency_gain(pid) * y_size + abs(nodes.feedforward[-1])
    drives_actuator = is_inner or not loop.inner.has_controller
    u_range = accuracy.input_range if drives_actuator else accuracy.inner_range
    return float(1e-3 * accuracy.tolerance * u_range + _ROUNDOFF * u_size)
