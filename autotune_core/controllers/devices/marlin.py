"""A Marlin heater. From `temperature.h`, `M301.cpp` and `M309.cpp` of version 2.1."""

from typing import NamedTuple

from autotune_core.controllers.devices.device import Device
from autotune_core.controllers.devices.export_text import kp_ki_kd, per_full_scale
from autotune_core.controllers.devices.law import ControlLaw
from autotune_core.controllers.handover import Handover
from autotune_core.controllers.heaters import BED, CHAMBER, hot_end_number

_FULL_POWER = 255
# The share of the derivative that is kept from one sample to the next.
_FILTER_POLE = 0.95


class _Heater(NamedTuple):
    title: str
    command: str
    build_option: str
    """Without it, the firmware does not know the command."""
    power_limit_option: str


_OTHER_HEATERS = {
    BED: _Heater("the bed", "M304", "PIDTEMPBED", "MAX_BED_POWER"),
    CHAMBER: _Heater("the chamber", "M309", "PIDTEMPCHAMBER", "MAX_CHAMBER_POWER"),
}


def _hot_end(number: int) -> _Heater:
    return _Heater(f"hot end {number}", f"M301 E{number}", "PIDTEMP", "PID_MAX")


def _heater(name: str) -> _Heater | None:
    number = hot_end_number(name)
    return _OTHER_HEATERS.get(name) if number is None else _hot_end(number)


def _gcode(handover: Handover) -> str:
    kp, ki, kd = kp_ki_kd(handover, per_full_scale(handover, _FULL_POWER))
    gains_text, (low, high) = f"P{kp} I{ki} D{kd}", handover.limits
    max_power = round(_FULL_POWER * per_full_scale(handover, high - min(low, 0.0)))
    text = f"; Full power is a control of {handover.full_scale.value:g}.\n"
    tested_heater = _heater(handover.channel.value)
    if tested_heater is None:
        text += "; Send only the tested heater's line, without its semicolon, and then M500.\n"
    for heater in [tested_heater] if tested_heater else (_hot_end(0), *_OTHER_HEATERS.values()):
        limit = f" and {heater.power_limit_option} {max_power}" if max_power < _FULL_POWER else ""
        text += f"; For {heater.title}, in firmware built with {heater.build_option}{limit}.\n"
        text += f"{'' if tested_heater else '; '}{heater.command} {gains_text}\n"
    return text + ("M500\n" if tested_heater else "")


MARLIN = Device(
    "marlin",
    "Marlin",
    ControlLaw(
        filter_samples=_FILTER_POLE / (1 - _FILTER_POLE),
        clamps_integral=True,
        supports_bias=False,
        bang_bang_error=10.0,
    ),
    _gcode,
    pitfalls=(
        "More than PID_FUNCTIONAL_RANGE from the target, the heater is full on or off and the "
        "integral restarts from zero. It is taken as 10 °C here; many printers have 20.",
        "M500 keeps the gains only with EEPROM_SETTINGS, and a hot end built with MPCTEMP has no "
        "PID. Check with M503.",
    ),
    unconfirmed=(
        "The sample time is worked out for a 16 MHz AVR board. More sensors lengthen it, and the "
        "derivative's filter of 19 samples with it.",
    ),
    sample_time=0.16384,
    sample_time_is_fixed=True,
    needs_full_scale=True,
    in_celsius=True,
    is_printer=True,
    selects_heater=True,
    comment_prefix=";",
)
