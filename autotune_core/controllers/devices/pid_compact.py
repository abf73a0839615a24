"""Siemens PID_Compact V2. From the function manual "PID control", A5E35300227-AC, section 9.1."""

from autotune_core.controllers.devices.device import Device, WeightChoices
from autotune_core.controllers.devices.export_text import decimal, per_full_scale
from autotune_core.controllers.devices.law import ControlLaw
from autotune_core.controllers.handover import Handover

_FULL_OUTPUT_PERCENT = 100


def _write(handover: Handover) -> str:
    gains, to_percent = handover.gains.value, per_full_scale(handover, _FULL_OUTPUT_PERCENT)
    tags = {
        "Retain.CtrlParams.Gain": decimal(to_percent * abs(gains.K)),
        "Retain.CtrlParams.Ti": decimal(gains.Ti if gains.integral else 0.0),
        "Retain.CtrlParams.Td": decimal(gains.Td),
        "Retain.CtrlParams.TdFiltRatio": decimal(1 / gains.N),
        "Retain.CtrlParams.PWeighting": decimal(handover.b.value),
        "Retain.CtrlParams.DWeighting": decimal(handover.c.value),
        "Retain.CtrlParams.Cycle": decimal(handover.sample_time.value),
        "Config.InvertControl": "TRUE" if gains.K < 0 else "FALSE",
        "Config.OutputLowerLimit": decimal(to_percent * handover.u_min.value),
        "Config.OutputUpperLimit": decimal(to_percent * handover.u_max.value),
    }
    scale = handover.full_scale.value
    heading = f"// SCL, with times in seconds. 100 % is a control of {scale:g}.\n"
    return heading + "".join(f'"PID_Compact_1".{tag} := {value};\n' for tag, value in tags.items())


PID_COMPACT = Device(
    "pid-compact",
    "Siemens PID_Compact",
    ControlLaw(
        filter_uses_n=True, freezes_integral=True, unwinds_at_limit=True, supports_bias=False
    ),
    _write,
    pitfalls=(
        "Call the block from a cyclic interrupt OB, and make Cycle a multiple of that OB's period.",
        "A negative Gain and InvertControl each invert the action. Keep Gain positive.",
    ),
    unconfirmed=(
        "Gain is taken to be in per cent for each unit of the measurement, with no span in it.",
        "The manual gives the continuous law only. Backward differences, and an integral that "
        "stands still at a limit, are assumed.",
    ),
    b=WeightChoices(),
    c=WeightChoices(),
    needs_full_scale=True,
    is_bipolar=True,
    comment_prefix="//",
)
