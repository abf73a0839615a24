"""The two-degree-of-freedom ISA PID, with anti-windup by a lag in its feedback.

    P = K·(b·r − y)
    D = K·N·(c·r − y − filtered),   (Td/N)·filtered′ = c·r − y − filtered
    v = P + D + integral + bias,    u = sat(v)
    Ti·integral′ = K·(r − y) + (u − v)

For a PI with b = 1 the last line is Ti·integral′ + integral = u − bias, the form of Leva and
Bonvini. The consistent digital controller takes that lag and the filter by backward Euler.
Both forms share one record, so either can take over from the other.
"""

import math
from typing import get_args

import numpy as np

from autotune_core.basics.arrays import Struct
from autotune_core.basics.compiled import kernel
from autotune_core.controllers.devices import DEVICES
from autotune_core.controllers.devices.law import (
    DEVICE_STATE,
    device_update,
    saturate,
    start_device,
)
from autotune_core.controllers.gains import Gains
from autotune_core.controllers.spec import AntiWindup, ControllerSpec

# In the order of `AntiWindup`.
CONSISTENT, RECOMPUTATION, BACK_CALCULATION, CONDITIONAL, CLAMP, NO_ANTI_WINDUP = range(6)

_PARAMETERS = ("K", "Ti", "Td", "N", "b", "c", "bias", "u_min", "u_max")
_STATES = ("integral", "filter_state")
# The terms at the last sample. `u_unlimited` is the control before its limits.
_TERMS = ("proportional", "derivative", "u_unlimited")
PID = np.dtype(
    [
        *((name, "f8") for name in _PARAMETERS + _STATES + _TERMS),
        ("anti_windup", "i8"),
        ("device", DEVICE_STATE),
    ]
)


def set_options(pid: Struct, spec: ControllerSpec) -> None:
    pid["b"], pid["c"], pid["bias"] = spec.b, spec.c, spec.bias or 0.0
    pid["anti_windup"] = get_args(AntiWindup).index(spec.anti_windup)
    pid["u_min"], pid["u_max"] = spec.limits
    device = pid["device"]
    device["enabled"], device["started"] = spec.device is not None, False
    if spec.device:
        device["law"] = DEVICES[spec.device].law


def set_gains(pid: Struct, gains: Gains) -> None:
    pid["K"], pid["Ti"], pid["Td"], pid["N"] = gains.K, gains.Ti, gains.Td, gains.N


@kernel
def quantise(value: float, resolution: float) -> float:
    return float(resolution * np.floor(value / resolution + 0.5)) if resolution else value


@kernel
def clamped_integral(pid: Struct, integral: float, measurement: float) -> float:
    """The integral, clamped so that the control at zero error is within its limits.

    With b ≠ 1 the integral also has to make up for K·(b − 1)·y, which is no windup.
    """
    offset = pid.bias + pid.K * (pid.b - 1) * measurement
    return float(min(max(integral, pid.u_min - offset), pid.u_max - offset))


@kernel
def set_bumpless_state(pid: Struct, setpoint: float, measurement: float, control: float) -> None:
    """Set the states for a bumpless transfer: the controller's next output is `control`."""
    pid.filter_state = pid.c * setpoint - measurement
    pid.integral = control - pid.bias - pid.K * (pid.b * setpoint - measurement)
    start_device(pid, measurement, control)


@kernel
def digital_update(pid: Struct, setpoint: float, measurement: float, sample_time: float) -> float:
    """One sample of the digital controller, under its anti-windup scheme or its device's law."""
    if pid.device.enabled:
        return device_update(pid, setpoint, measurement, sample_time)
    pid.proportional, pid.derivative = pid.K * (pid.b * setpoint - measurement), 0.0
    if pid.Td:
        Tf, weighted_error = pid.Td / pid.N, pid.c * setpoint - measurement
        weighted_sum = Tf * pid.filter_state + sample_time * weighted_error
        pid.filter_state = weighted_sum / (Tf + sample_time)
        pid.derivative = pid.K * pid.N * (weighted_error - pid.filter_state)
    pid.u_unlimited = pid.proportional + pid.derivative + pid.integral + pid.bias
    control = saturate(pid, pid.u_unlimited)
    K_error, excess = pid.K * (setpoint - measurement), control - pid.u_unlimited

    if pid.Ti == math.inf:  # The integral is then a fixed offset, which cannot wind up.
        return control
    weight = sample_time / (pid.Ti + sample_time)
    if pid.anti_windup == CONSISTENT:
        pid.integral += weight * (K_error + excess)
    elif pid.anti_windup == RECOMPUTATION:
        pid.integral += weight * K_error + excess
    elif pid.anti_windup == BACK_CALCULATION:
        tracking_time = math.sqrt(pid.Ti * pid.Td) if pid.Td else pid.Ti / 2
        pid.integral += weight * K_error + excess * sample_time / (tracking_time + sample_time)
    elif pid.anti_windup == CLAMP:
        pid.integral = clamped_integral(pid, pid.integral + weight * K_error, measurement)
    elif pid.anti_windup == NO_ANTI_WINDUP or K_error * excess >= 0:
        pid.integral += weight * K_error
    return control
