"""Tells a periodic disturbance from a resonance of the plant.

The disturbance model has no resonance. A sustained oscillation is therefore fitted as an undamped
mode, excited by the initial state and cancelled by a pair of zeros. It is no part of the plant.
"""

import math
from dataclasses import replace

from autotune_core.basics.messages import Message, note
from autotune_core.identification.estimation.candidate import Fit
from autotune_core.identification.wording import seconds_text
from autotune_core.plants.transfer_function import TransferFunction


def disturbance_mode(fit: Fit) -> complex | None:
    """A pole within π/(record length) of both the imaginary axis and a zero, if there is one."""
    model, resolution = fit.model, math.pi / (fit.record.length * fit.record.time_unit)
    # A step of the load can start the mode too.
    for pole in model.poles if fit.structure.initial_state or fit.structure.load_step else ():
        gap = min((abs(pole - zero) for zero in model.zeros), default=math.inf)
        if max(gap, -pole.real) < resolution < pole.imag:
            return pole
    return None


def without_mode(model: TransferFunction, mode: complex) -> TransferFunction:
    """The model without the pair of poles and the pair of zeros that are nearest to `mode`."""
    if len(model.zeros) < 2:
        return model
    poles = sorted(model.poles, key=lambda pole: abs(complex(pole.real, abs(pole.imag)) - mode))
    zeros = sorted(model.zeros, key=lambda zero: abs(complex(zero.real, abs(zero.imag)) - mode))
    return replace(model, zeros=tuple(zeros[2:]), poles=tuple(sorted(poles[2:], key=abs)))


def disturbance_note(mode: complex) -> Message:
    return note(
        "periodic-disturbance",
        f"An oscillation with a period of {seconds_text(2 * math.pi / mode.imag)} does not come "
        "from the input, and was allowed for.",
    )
