"""The digital controller as one C99 file."""

import textwrap
from importlib.resources import files
from string import Template

from autotune_core.controllers.devices.export_text import units_comment
from autotune_core.controllers.exports.comments import message_comments
from autotune_core.controllers.handover import Handover
from autotune_core.controllers.spec import AntiWindup

_EXCESS_CODE = "const double excess = pid->control - unlimited; /* What the limits cut off */\n"
_ANTI_WINDUP_CODE: dict[AntiWindup, str] = {
    "consistent": _EXCESS_CODE + "pid->integral += i_factor * (k_error + excess);",
    "recomputation": _EXCESS_CODE + "pid->integral += i_factor * k_error + excess;",
    "back-calculation": _EXCESS_CODE
    + "const double Tt = gains.Td > 0 ? pid_root(gains.Ti * gains.Td) : gains.Ti / 2;\n"
    "pid->integral += i_factor * k_error + excess * h / (Tt + h);",
    "conditional": _EXCESS_CODE
    + "if (k_error * excess >= 0)\n    pid->integral += i_factor * k_error;",
    "clamp": "/* The control at zero error, less the integral. Their sum stays within limits. */\n"
    "const double offset = pid->bias + gains.K * (pid->b - 1) * measurement;\n"
    "pid->integral = pid_limited(pid, pid->integral + i_factor * k_error + offset) - offset;",
    "off": "pid->integral += i_factor * k_error;",
}
_SQUARE_ROOT_CODE = """
/* The square root by Heron's method, which closes in from above. */
static double pid_root(double square)
{
    double root = 1 + square;
    while ((root + square / root) / 2 < root)
        root = (root + square / root) / 2;
    return root;
}
"""


def c_source(handover: Handover, anti_windup: AntiWindup) -> str:
    """The controller as C99 source, with its numbers at full precision."""
    gains, control = handover.gains.value, handover.control
    names = ("b", "c", "bias", "u_min", "u_max", "sample_time")
    numbers = {name: getattr(handover, name).value for name in names}
    numbers |= {**vars(gains), "Ti": gains.Ti if gains.integral else 0.0}
    point_comment = f" // About {control.value:.4g} at a set point of {handover.setpoint.value:.4g}"
    template = files(__package__).joinpath("pid.c.template").read_text(encoding="utf-8")
    return Template(template).substitute(
        {name: repr(float(value)).replace("inf", "DBL_MAX") for name, value in numbers.items()},
        operating_point="" if control.source in (None, "assumed") else point_comment,
        has_integral="true" if gains.integral else "false",
        anti_windup=textwrap.indent(_ANTI_WINDUP_CODE[anti_windup], " " * 8),
        helper=_SQUARE_ROOT_CODE if anti_windup == "back-calculation" else "",
        warnings=message_comments(handover.messages, "//") + units_comment(handover, "//"),
    )
