"""WPILib's PIDController, 2026. The tests run RobotPy's wrapper of the C++ class."""

import math

from autotune_core.controllers.devices.device import Device, WeightChoices
from autotune_core.controllers.devices.export_text import decimal, kp_ki_kd, units_comment
from autotune_core.controllers.devices.law import ControlLaw
from autotune_core.controllers.exports.comments import comment
from autotune_core.controllers.handover import Handover


def _write(handover: Handover) -> str:
    # It refuses negative gains, and has neither limits nor a starting value: those go around it.
    sign, period = math.copysign(1.0, handover.gains.value.K), handover.sample_time.value
    arguments = ", ".join((*kp_ki_kd(handover, sign), f"{period:.10g}"))
    # A robot starts from standstill each time it is enabled, wherever its log rested.
    start = handover.u_start if handover.u_start.source == "given" else handover.bias
    (u_min, u_max), offset = handover.limits, handover.saturate(start.value)
    low, high = sorted(sign * (limit - offset) for limit in (u_min, u_max))
    output_code = ("-" if sign < 0 else "") + "pid.calculate(measurement, setpoint)"
    if offset:
        output_code += f" {'+' if offset > 0 else '-'} {decimal(abs(offset))}"
    if u_min > -math.inf:
        output_code = f"max({output_code}, {decimal(u_min)})"
    if u_max < math.inf:
        output_code = f"min({output_code}, {decimal(u_max)})"
    channel = handover.channel
    comments = comment(f'For "{channel.value}".', "#") if channel.source == "file" else ""
    return f"""\
from wpimath.controller import PIDController

{comments}{units_comment(handover, "#")}# Java and C++ take the same numbers.
pid = PIDController({arguments})
pid.setIntegratorRange({_limit_literal(low)}, {_limit_literal(high)})


def control(measurement, setpoint):  # Call it every {period:g} s.
    return {output_code}
"""


def _limit_literal(value: float) -> str:
    return decimal(value) if math.isfinite(value) else f'float("{value}")'


WPILIB = Device(
    "wpilib",
    "WPILib",
    ControlLaw(clamps_integral=True),
    _write,
    pitfalls=(
        "Keep setIntegratorRange. Without it the integral stops at ±1, which is too little for an "
        "output in volts.",
        "The derivative acts on the error with no filter, so a step of the set point kicks the "
        "output. The PID inside a motor controller has other units: these gains are not for it.",
    ),
    sample_time=0.02,
    c=WeightChoices((1.0,)),
    is_bipolar=True,
    supply_volts=12.0,
)
