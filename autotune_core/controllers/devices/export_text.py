"""Number formats and comments that the devices' exports share."""

import math

import numpy as np

from autotune_core.basics.errors import InputError
from autotune_core.controllers.exports.comments import comment
from autotune_core.controllers.handover import Handover

# A sample time that is off by this share changes the integral and the derivative by as much.
_TIMING_TOLERANCE = 0.05


def decimal(value: float) -> str:
    """Six digits, with a point and no exponent: G-code would read an E as the extruder."""
    return np.format_float_positional(value + 0.0, 6, fractional=False, trim="0")


def per_full_scale(handover: Handover, control: float) -> float:
    """A control, or a gain, as a share of the full scale."""
    assert handover.full_scale.value
    return control / handover.full_scale.value


def kp_ki_kd(handover: Handover, factor: float = 1.0) -> tuple[str, str, str]:
    """Kp, Ki and Kd for times in seconds, each times `factor`."""
    gains = handover.gains.value
    gain = factor * gains.K
    return decimal(gain), decimal(gain / gains.Ti), decimal(gain * gains.Td)


def interval_ms(handover: Handover, title: str, max_ms: int) -> int:
    """The sample time, for a device that counts it in whole milliseconds."""
    ms = 1000 * handover.sample_time.value
    if not (0 < round(ms) <= max_ms and abs(round(ms) / ms - 1) < _TIMING_TOLERANCE):
        allowed = f"a whole number of milliseconds, from 0.001 s to {max_ms // 1000:,} s"
        raise InputError(f"must be {allowed}, for {title}", "sample_time")
    return round(ms)


def initial_control(handover: Handover) -> float:
    """The output at zero error, before the integral has moved."""
    return handover.saturate(handover.u_start.or_else(handover.bias).value)


def bumpless_comment(handover: Handover, prefix: str, advice: str, factor: float = 1.0) -> str:
    """A comment on bumpless transfer; empty if the export starts at the operating point.

    `advice` has `{}` for the control value.
    """
    control = handover.control
    if control.source in (None, "assumed") or handover.u_start.source:
        return ""
    if math.isclose(control.value, initial_control(handover)) or not handover.gains.value.integral:
        return ""
    action = advice.format(decimal(factor * control.value))
    return comment(f"To take over a loop that rests at this set point, {action}.", prefix)


def units_comment(handover: Handover, prefix: str) -> str:
    """A comment on units and missing limits, for a target that works in the user's units."""
    units = {"measurement": handover.measurement_unit, "control": handover.control_unit}
    sentences = [f"The {name} is in {unit.value}." for name, unit in units.items() if unit.source]
    limits = {"lower": handover.u_min, "upper": handover.u_max}
    if missing := " or ".join(name for name, limit in limits.items() if not limit.source):
        sentences.append(f"No {missing} limit was given: set the actuator's, against windup.")
    return comment(" ".join(sentences), prefix)
