"""Rockwell's PIDE. From publication 1756-RM006K, pages 79 to 81."""

from autotune_core.controllers.devices.device import Device, WeightChoices
from autotune_core.controllers.devices.export_text import decimal, per_full_scale
from autotune_core.controllers.devices.law import ControlLaw
from autotune_core.controllers.handover import Handover

_SECONDS_PER_MINUTE = 60


def _write(handover: Handover) -> str:
    gains, span = handover.gains.value, handover.measurement_span.value
    # The error is in per cent of the span. In the dependent form only PGain depends on that.
    gain = per_full_scale(handover, abs(gains.K))
    gain_formula = f"{decimal(gain)} * (PIDE_01.PVEUMax - PIDE_01.PVEUMin)"
    low, high = handover.limits
    control_offset = min(low, 0.0)
    tags = {
        "DependIndepend": "1",
        "PGain": decimal(gain * span) if span else gain_formula,
        "IGain": decimal(gains.Ti / _SECONDS_PER_MINUTE if gains.integral else 0.0),
        "DGain": decimal(gains.Td / _SECONDS_PER_MINUTE),
        "ControlAction": "1" if gains.K < 0 else "0",
        "PVEProportional": "0" if handover.b.value else "1",
        "PVEDerivative": "0" if handover.c.value else "1",
        "DSmoothing": "0",
        "CVLLimit": decimal(100 * per_full_scale(handover, low - control_offset)),
        "CVHLimit": decimal(100 * per_full_scale(handover, high - control_offset)),
    }
    heading = (
        f"// Structured text, for a periodic task of {1000 * handover.sample_time.value:g} ms. "
        "Times are in minutes.\n"
        f"// CV spans a control of {handover.full_scale.value:g}"
        + (f" upwards from {control_offset:g}" if control_offset else "")
        + (f", and PV a measurement of {span:g}.\n" if span else ".\n")
    )
    return heading + "".join(f"PIDE_01.{tag} := {value};\n" for tag, value in tags.items())


PIDE = Device(
    "pide",
    "Rockwell PIDE",
    ControlLaw(incremental=True),
    _write,
    pitfalls=(
        "These are dependent gains: IGain is in minutes for each repeat. With DependIndepend "
        "clear, the same number would be read as a gain.",
        "PGain acts on per cent of the span from PVEUMin to PVEUMax. Change it with that span.",
    ),
    unconfirmed=(
        "The manual says that ControlAction negates the error; that the error is otherwise SP − "
        "PV is assumed. Check the direction before you go to Auto.",
        "The filter of DSmoothing is not described, so it is left off.",
    ),
    b=WeightChoices((1.0, 0.0)),
    c=WeightChoices((0.0, 1.0)),
    needs_full_scale=True,
    comment_prefix="//",
)
