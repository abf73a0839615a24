"""Brett Beauregard's Arduino library. From `PID_v1.cpp`, version 1.2."""

import math

from autotune_core.controllers.devices.device import Device, WeightChoices
from autotune_core.controllers.devices.export_text import (
    bumpless_comment,
    decimal,
    initial_control,
    interval_ms,
    kp_ki_kd,
    per_full_scale,
)
from autotune_core.controllers.devices.law import ControlLaw
from autotune_core.controllers.handover import Handover

# What analogWrite takes, and the library's own default.
_FULL_OUTPUT = 255
# SetSampleTime takes an int, which has 16 bits on an AVR.
_MAX_INTERVAL_MS = 2**15 - 1


def _write(handover: Handover) -> str:
    interval = interval_ms(handover, "Arduino PID", _MAX_INTERVAL_MS)
    factor, gain = per_full_scale(handover, _FULL_OUTPUT), handover.gains.value.K
    kp, ki, kd = kp_ki_kd(handover, math.copysign(factor, gain))
    low, high, output = (decimal(factor * u) for u in (*handover.limits, initial_control(handover)))
    p_mode = "P_ON_E" if handover.b.value else "P_ON_M"
    direction = "DIRECT" if gain > 0 else "REVERSE"
    transfer_comment = bumpless_comment(handover, "//", "start output at {}", factor)
    return f"""\
#include <PID_v1.h>

// An output of {_FULL_OUTPUT} is a control of {handover.full_scale.value:g}.
{transfer_comment}double input, output = {output}, setpoint = {decimal(handover.setpoint.value)};
PID pid(&input, &output, &setpoint, {kp}, {ki}, {kd}, {p_mode}, {direction});

// Call this from setup(), after the first reading of input.
void startPid() {{
  pid.SetOutputLimits({low}, {high});
  pid.SetSampleTime({interval});
  pid.SetMode(AUTOMATIC);
}}
"""


ARDUINO_PID = Device(
    "arduino-pid",
    "Arduino PID",
    ControlLaw(clamps_integral=True),
    _write,
    pitfalls=(
        "Call pid.Compute() more often than the sample time. The library assumes that it is on "
        "time, so a slow loop() weakens the integral and strengthens the derivative.",
        "Negative gains are silently ignored: the sign is in DIRECT or REVERSE.",
    ),
    sample_time=0.1,
    clock_tick=0.001,
    b=WeightChoices((1.0, 0.0)),
    needs_full_scale=True,
    is_bipolar=True,
    comment_prefix="//",
)
