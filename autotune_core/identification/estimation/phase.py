"""The phase lag and the ultimate period of a model."""

import math

import numpy as np

from autotune_core.basics.arrays import Floats
from autotune_core.plants.transfer_function import TransferFunction

# 18° short of 180°, a phase margin under that of any usable loop, since a plant of second order
# never lags by 180°.
_ULTIMATE_LAG_RAD = math.radians(162)
# A plant that starts at half a turn of lag needs a derivative, whose usual lead is 30°.
_DERIVATIVE_LEAD_RAD = math.radians(30)
# Over four decades, a hundred points are 10 % apart.
_UNIT_GRID = np.linspace(0, 1, 100)


def ultimate_half_period(model: TransferFunction, sample_time: float, duration: float) -> float:
    """Half the ultimate period of the model behind a hold of this `sample_time`.

    Frequencies go from one period in `duration` to half Nyquist's.
    """
    frequencies = frequency_grid(2 * math.pi / duration, math.pi / sample_time / 2)
    lag = frequencies * sample_time / 2 + phase_lag(model, frequencies)
    below_ultimate = np.flatnonzero(lag < max(_ULTIMATE_LAG_RAD, lag.min() + _DERIVATIVE_LEAD_RAD))
    return float(math.pi / frequencies[below_ultimate.max(initial=0)])


def phase_lag(model: TransferFunction, frequency: Floats | float) -> Floats:
    """The phase lag in radians. Each unstable pole adds π at zero frequency."""
    return np.asarray(math.pi * sum(pole.real > 0 for pole in model.poles) - model.phase(frequency))


def frequency_grid(lowest: float, highest: float) -> Floats:
    """Evenly spaced on a logarithmic scale."""
    return np.asarray(lowest * (highest / lowest) ** _UNIT_GRID)
