"""A Klipper heater. From `klippy/extras/heaters.py`, August 2026."""

from autotune_core.controllers.devices.device import Device
from autotune_core.controllers.devices.export_text import decimal, kp_ki_kd, per_full_scale
from autotune_core.controllers.devices.law import ControlLaw
from autotune_core.controllers.exports.comments import comment
from autotune_core.controllers.handover import Handover
from autotune_core.controllers.heaters import BED, hot_end_number

# Klipper divides each gain by this, whatever max_power is.
_FULL_POWER = 255
_SMOOTH_TIME = 1.0


def _write(handover: Handover) -> str:
    kp, ki, kd = kp_ki_kd(handover, per_full_scale(handover, _FULL_POWER))
    low, high = handover.limits
    max_power, scale = per_full_scale(handover, high - min(low, 0.0)), handover.full_scale.value
    section = _section(handover.channel.value)
    return (
        comment(f"In {section} of printer.cfg. Full power is a control of {scale:g}.", "#")
        + f"control: pid\npid_Kp: {kp}\npid_Ki: {ki}\npid_Kd: {kd}\nsmooth_time: {_SMOOTH_TIME}\n"
        + (f"max_power: {decimal(max_power)}\n" if round(max_power, 6) < 1 else "")
    )


def _section(heater: str) -> str:
    """It is named in a comment: a header pasted into another section would cut that in two."""
    if not heater:
        return "the tested heater's section"
    if (number := hot_end_number(heater)) is not None:
        return f"[extruder{number or ''}]"
    return "[heater_bed]" if heater == BED else f"[heater_generic {heater}]"


KLIPPER = Device(
    "klipper",
    "Klipper",
    ControlLaw(
        smoothing_time=_SMOOTH_TIME,
        clamps_integral=True,
        freezes_integral=True,
        supports_bias=False,
        has_sample_delay=True,
        output_deadband=0.05,
        refresh_time=2.4,
    ),
    _write,
    pitfalls=(
        "PID_CALIBRATE leaves its gains in the #*# block at the end of printer.cfg. Delete them "
        "there, so that the heater has one set, and then RESTART.",
        "Klipper holds back changes under 5 % of max_power for up to 2.4 s, so the power moves in "
        "small steps. That is not a fault of the gains.",
    ),
    unconfirmed=(
        "Sensors that are not read by the ADC may report at another interval than 0.3 s.",
    ),
    sample_time=0.3,
    sample_time_is_fixed=True,
    needs_full_scale=True,
    in_celsius=True,
    is_printer=True,
)
