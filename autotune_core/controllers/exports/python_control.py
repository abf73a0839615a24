"""The loop as a python-control script."""

from collections.abc import Iterable
from string import Template

from autotune_core.controllers.gains import Gains
from autotune_core.plants.transfer_function import TransferFunction

# Above this order one polynomial no longer holds a plant's poles, so it is written in factors.
_MAX_POLYNOMIAL_ORDER = 8
_PADE_ORDER = 6

_SCRIPT = Template("""\
import control as ct
import numpy as np

s = ct.tf("s")
$plant
$parameters
controller = ct.ss($feedback)$sensor
from_setpoint = ct.ss($setpoint)

loop = controller * plant
from_load = ct.feedback(plant, controller)
rates = abs(from_load.poles())
frequencies = np.geomspace(rates.min() / 10, rates.max() * 10, 2000)
gain_margin, phase_margin, _, _ = ct.margin(ct.frd(loop, frequencies, smooth=True))
print(f"gain margin {gain_margin:.3g}, phase margin {phase_margin:.1f} degrees")

times = np.linspace(0, 10 / abs(from_load.poles().real).min(), 10_000)
setpoint_response = ct.step_response(from_load * from_setpoint, times)
load_response = ct.step_response(from_load, times)
y = setpoint_response.outputs
print(f"overshoot {100 * (y / y[-1] - 1).max():.1f} %")
""")


def python_control_snippet(
    plant: TransferFunction, gains: Gains, b: float, c: float, sensor: TransferFunction
) -> str:
    """A script that builds the continuous loop, and prints its margins and its overshoot."""
    parameters = {"K": gains.K} | ({"Ti": gains.Ti} if gains.integral else {}) | {"b": b}
    parameters |= {"Td": gains.Td, "N": gains.N, "c": c} if gains.Td else {}
    has_sensor = sensor != TransferFunction(1.0)
    return _SCRIPT.substitute(
        plant=_system_code("plant", plant) + (_system_code("sensor", sensor) if has_sensor else ""),
        parameters="\n".join(f"{name} = {value:.10g}" for name, value in parameters.items()),
        feedback=_control_law_code(gains, "1", ""),
        setpoint=_control_law_code(gains, "b", "c * "),
        sensor=" * sensor" if has_sensor else "",
    )


def _control_law_code(gains: Gains, proportional: str, derivative_weight: str) -> str:
    terms = " + 1 / (Ti * s)" if gains.integral else ""
    terms += f" + {derivative_weight}Td * s / (1 + Td * s / N)" if gains.Td else ""
    return f"K * ({proportional}{terms})" if terms else f"ct.tf(K * {proportional}, 1)"


def _system_code(name: str, model: TransferFunction) -> str:
    if len(model.poles) <= _MAX_POLYNOMIAL_ORDER:
        text = f"{name} = ct.ss(ct.tf({_as_list(model.num)}, {_as_list(model.den)}))\n"
    else:
        rows = (f"    ({_as_list(part.num)}, {_as_list(part.den)}),\n" for part in model.factors())
        text = f"factors = [\n{''.join(rows)}]\n"
        text += f"{name} = ct.series(*(ct.ss(ct.tf(num, den)) for num, den in factors))\n"
    if model.delay:
        pade = f"ct.tf(*ct.pade({model.delay:.10g}, {_PADE_ORDER}))"
        text += f"{name} *= ct.ss({pade})  # Dead time, by Pade approximation\n"
    return text


def _as_list(coefficients: Iterable[float]) -> str:
    return "[" + ", ".join(f"{value:.15g}" for value in coefficients) + "]"
