"""A discrete-time plant within a continuous-time loop."""

import math

from autotune_core.own_plant.models.model import Stepper
from autotune_core.plants.transfer_function import TransferFunction

# This close to z = 0 or z = −1, a root is taken to be there.
_ROOT_TOLERANCE = 1e-6
# Times within this share of a period are the same instant.
_TIME_TOLERANCE = 1e-6


def continuous_equivalent(model: TransferFunction, period: float) -> TransferFunction:
    """The continuous plant whose zero-order-hold model is `model`, in δ = (z − 1)/period.

    Tustin's map δ = s/(1 − s·period/2) keeps stability, and warps frequencies by
    (ω·period)²/12. It leaves a zero at 2/period for each sample of lag. One of those is the
    hold, and with a pole at z = 0 one is a sample of dead time.
    """
    excess = len(model.poles) - len(model.zeros) - 1
    origin_poles = [pole for pole in model.poles if abs(1 + period * pole) < _ROOT_TOLERANCE]
    delay_poles = origin_poles[:excess]
    poles = list(model.poles)
    for pole in delay_poles:
        poles.remove(pole)

    def to_s_plane(roots: list[complex]) -> tuple[complex, ...]:
        scales = ((root, 1 + period * root / 2) for root in roots)
        return tuple(root / scale for root, scale in scales if abs(scale) > _ROOT_TOLERANCE)

    zeros = to_s_plane(list(model.zeros)) + (complex(2 / period),) * (excess - len(delay_poles))
    return TransferFunction(model.gain, zeros, to_s_plane(poles), period * len(delay_poles))


def interpolated_stepper(step: Stepper, period: float, output: float) -> Stepper:
    """Reads the input at each multiple of the period, and joins the outputs with straight lines.

    A step must not cross such a multiple.
    """
    sample_count, y_before, y_after = 0, output, output

    def step_plant(start: float, end: float, u: float) -> float:
        nonlocal sample_count, y_before, y_after
        if math.floor(start / period + _TIME_TOLERANCE) >= sample_count:
            y_before, y_after = y_after, step(sample_count * period, (sample_count + 1) * period, u)
            sample_count += 1
        return y_after + (y_after - y_before) * (end / period - sample_count)

    return step_plant
