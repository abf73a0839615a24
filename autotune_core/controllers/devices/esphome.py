"""ESPHome's PID climate. From `esphome/components/pid/`."""

import math

from autotune_core.controllers.devices.device import Device
from autotune_core.controllers.devices.export_text import (
    decimal,
    interval_ms,
    kp_ki_kd,
    per_full_scale,
)
from autotune_core.controllers.devices.law import ControlLaw
from autotune_core.controllers.handover import Handover

# An interval is held as 32 bits of milliseconds, and the largest value means never.
_MAX_INTERVAL_MS = 2**32 - 2


def _write(handover: Handover) -> str:
    interval = interval_ms(handover, "ESPHome", _MAX_INTERVAL_MS)
    interval_text = f"{interval}ms" if interval % 1000 else f"{interval // 1000}s"
    # Its output heats when positive and cools when negative, so a cooler has positive gains too.
    factor = math.copysign(per_full_scale(handover, 1.0), handover.gains.value.K)
    kp, ki, kd = kp_ki_kd(handover, factor)
    low, high = sorted(factor * limit for limit in handover.limits)
    outputs = " and ".join(["heat_output"] * (high > 0) + ["cool_output"] * (low < 0))
    # The integral has its starting value after every restart, so that is no running loop's.
    return f"""\
# Under `climate:`, `platform: pid`, with {outputs}.
# Full output is a control of {handover.full_scale.value:g}.
# Give the sensor `update_interval: {interval_text}`.
control_parameters:
  kp: {kp}
  ki: {ki}
  kd: {kd}
  min_integral: {decimal(low)}
  max_integral: {decimal(high)}
  starting_integral_term: {decimal(factor * handover.saturate(handover.bias.value))}
  derivative_averaging_samples: 1
  output_averaging_samples: 1
"""


ESPHOME = Device(
    "esphome",
    "ESPHome",
    ControlLaw(clamps_integral=True),
    _write,
    pitfalls=(
        "The PID runs once for each reading of the sensor, so the sensor's update_interval is the "
        "sample time. Sensor filters and deadband_parameters change the loop.",
        "Keep min_integral and max_integral: without them, a heater alone winds down to −1. They "
        "do not limit the output itself.",
    ),
    clock_tick=0.001,
    needs_full_scale=True,
    is_bipolar=True,
    in_celsius=True,
)
