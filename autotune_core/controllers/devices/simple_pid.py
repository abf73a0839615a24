"""The Python package simple-pid, version 2. The tests run the package itself."""

import math

from autotune_core.controllers.devices.device import Device, WeightChoices
from autotune_core.controllers.devices.export_text import (
    bumpless_comment,
    decimal,
    initial_control,
    kp_ki_kd,
    units_comment,
)
from autotune_core.controllers.devices.law import ControlLaw
from autotune_core.controllers.handover import Handover


def _write(handover: Handover) -> str:
    kp, ki, kd = kp_ki_kd(handover)
    low, high = (decimal(limit) if math.isfinite(limit) else "None" for limit in handover.limits)
    weight_lines = "" if handover.b.value else "    proportional_on_measurement=True,\n"
    weight_lines += "    differential_on_measurement=False,\n" if handover.c.value else ""
    comments = units_comment(handover, "#")
    comments += bumpless_comment(handover, "#", "make starting_output {}")
    return f"""\
from simple_pid import PID

{comments}pid = PID(
    Kp={kp},
    Ki={ki},
    Kd={kd},
    setpoint={decimal(handover.setpoint.value)},
    sample_time=None,  # With a number here, a call that comes a little early is skipped.
    output_limits=({low}, {high}),
    starting_output={decimal(initial_control(handover))},
{weight_lines})
# Every {handover.sample_time.value:g} s: control = pid(measurement)
"""


SIMPLE_PID = Device(
    "simple-pid",
    "simple-pid",
    ControlLaw(clamps_integral=True, clamp_ignores_weight=True, starts_without_kick=True),
    _write,
    pitfalls=(
        "It updates at every call, by the wall clock, so your loop sets the sample time. In a "
        "simulation, pass dt.",
        "output_limits are its only anti-windup. With proportional_on_measurement they can also "
        "keep the integral from ever reaching a distant set point.",
    ),
    b=WeightChoices((1.0, 0.0)),
    c=WeightChoices((0.0, 1.0)),
)
