"""The one law that all the devices run, and the options in which they differ.

    integral += K·h/Ti·(r − y)
    D = (Tf·D + K·Td·Δ(c·r − y))/(Tf + h)
    u = sat(K·(b·r − y) + integral + D)

Unlike our digital controller, a device adds the present error to its integral before it uses it.
"""

import math
from typing import NamedTuple

import numpy as np

from autotune_core.basics.arrays import Struct
from autotune_core.basics.compiled import kernel


class ControlLaw(NamedTuple):
    filter_uses_n: bool = False
    """Tf is Td/N. Otherwise N means nothing, and the next two options give Tf."""
    smoothing_time: float = 0.0
    """Tf + h, in seconds."""
    filter_samples: float = 0.0
    """Tf/h."""

    clamps_integral: bool = False
    clamp_ignores_weight: bool = False
    """The clamp keeps the integral from making up for b = 0."""
    freezes_integral: bool = False
    """Conditional integration: the integral is frozen while the output saturates."""
    unwinds_at_limit: bool = False
    """A frozen integral may still move in the direction that ends the saturation."""
    incremental: bool = False
    """Changes are added to the last output, so what a limit cuts off is lost."""
    supports_bias: bool = True
    """A P or PD controller can be given a constant bias (manual reset)."""
    starts_without_kick: bool = False
    """The first sample has no derivative, whatever the error."""

    bang_bang_error: float = math.inf
    """Beyond this error the output is at a limit, and integral and derivative start afresh."""
    has_sample_delay: bool = False
    """An output takes effect at the next sample."""
    output_deadband: float = 0.0
    """A change under this share of the output's range waits for the next refresh."""
    refresh_time: float = 0.0

    @property
    def needs_limits(self) -> bool:
        """Whether even small signals depend on the output's range."""
        return self.bang_bang_error < math.inf or self.output_deadband > 0


DEVICE_STATE = np.dtype(
    [
        ("enabled", "i8"),
        ("law", [(name, "f8") for name in ControlLaw._fields]),
        ("started", "i8"),
        ("first_measurement", "f8"),
        ("last_output", "f8"),  # the output last let through
        ("output_age", "f8"),  # seconds
    ]
)


@kernel
def start_device(pid: Struct, measurement: float, control: float) -> None:
    device = pid.device
    device.started, device.first_measurement = True, measurement
    device.last_output, device.output_age = control, math.inf


@kernel
def device_update(pid: Struct, setpoint: float, measurement: float, sample_time: float) -> float:
    """One sample of a device. `pid` is a record of `controllers.pid`."""
    device = pid.device
    law = device.law
    error, weighted_error = setpoint - measurement, pid.c * setpoint - measurement
    if not device.started:
        start_device(pid, measurement, saturate(pid, pid.bias))
        pid.integral += pid.K * (1 - pid.b) * measurement  # It acts on changes of y, not on y.
        pid.filter_state = weighted_error if law.starts_without_kick else pid.filter_state
    if pid.Ti == math.inf and not law.supports_bias:
        pid.integral = 0.0
    if abs(error) > law.bang_bang_error and math.isfinite(pid.u_max - pid.u_min):
        pid.integral, pid.filter_state = pid.u_min - pid.bias, weighted_error
        pid.u_unlimited = pid.u_max if pid.K * error > 0 else pid.u_min
        pid.proportional, pid.derivative = pid.u_unlimited - pid.u_min, 0.0
        return _output_stage(pid, pid.u_unlimited, sample_time)

    Tf = max(law.smoothing_time - sample_time, 0.0) + law.filter_samples * sample_time
    Tf = pid.Td / pid.N if law.filter_uses_n else Tf
    error_rate = (weighted_error - pid.filter_state) / (Tf + sample_time)
    pid.filter_state += error_rate * sample_time

    integral = pid.integral + pid.K * sample_time / pid.Ti * error
    if law.clamps_integral:
        clamp_measurement = device.first_measurement if law.clamp_ignores_weight else measurement
        offset = pid.bias + pid.K * (pid.b - 1) * clamp_measurement
        integral = saturate(pid, integral + offset) - offset
    pid.proportional = pid.K * (pid.b * setpoint - measurement)
    pid.derivative = pid.K * pid.Td * error_rate
    pid.u_unlimited = pid.proportional + pid.derivative + integral + pid.bias
    control = saturate(pid, pid.u_unlimited)

    saturation_error = control - pid.u_unlimited
    unwinding = law.unwinds_at_limit and pid.K * error * saturation_error > 0
    if not (law.freezes_integral and saturation_error) or unwinding:
        pid.integral = integral + (saturation_error if law.incremental else 0.0)
    return _output_stage(pid, control, sample_time)


@kernel
def saturate(pid: Struct, value: float) -> float:
    return float(min(max(value, pid.u_min), pid.u_max))


@kernel
def _output_stage(pid: Struct, control: float, sample_time: float) -> float:
    """What reaches the actuator now, once the device has computed `control`."""
    device, span = pid.device, pid.u_max - pid.u_min
    law, previous = device.law, device.last_output
    device.output_age += sample_time
    is_small_change = span < math.inf and abs(control - previous) < law.output_deadband * span
    # An output that is off is never refreshed. Half a sample keeps rounding out of the count.
    refresh_due = device.output_age + sample_time / 2 > law.refresh_time and previous != pid.u_min
    if refresh_due or not is_small_change:
        device.last_output, device.output_age = control, 0.0
    return float(previous if law.has_sample_delay else device.last_output)
