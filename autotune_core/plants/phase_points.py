"""The frequencies and gains that set a plant's scale."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from autotune_core.plants.transfer_function import TransferFunction

_GRID = np.linspace(0, 1, 300)


@dataclass(frozen=True)
class ResponsePoint:
    frequency: float
    magnitude: float

    @property
    def period(self) -> float:
        return 2 * math.pi / self.frequency

    def round_up_duration(self, time: float) -> float:
        """To the period times a power of √2, so that similar loops get the same time axis."""
        return float(self.period * 2 ** (math.ceil(2 * math.log2(time / self.period) - 1e-6) / 2))


@dataclass(frozen=True)
class PhasePoints:
    """The points of 90°, 135° and 180° phase lag, or substitutes where the plant has none."""

    lag_90: ResponsePoint
    lag_135: ResponsePoint
    lag_180: ResponsePoint


@lru_cache(maxsize=64)  # A cascade asks several times, and a moving slider at every request.
def phase_points_of(model: TransferFunction) -> PhasePoints:
    # An unstable pole leads in phase, yet sets the time scale just as its mirror image does.
    model = replace(model, poles=tuple(complex(-abs(pole.real), pole.imag) for pole in model.poles))
    corners = [abs(root) for root in model.zeros + model.poles if root]
    corners += [1 / model.delay] if model.delay else []
    corners = corners or [abs(model.gain) ** (1 / model.integrators) if model.integrators else 1.0]
    frequencies = min(corners) / 100 * (3000 * max(corners) / min(corners)) ** _GRID
    phase_lag = -np.degrees(model.phase(frequencies))

    def first_crossing(*angles: float) -> float | None:
        for angle in angles:
            if index := int((phase_lag >= angle).argmax()):
                weight = (angle - phase_lag[index - 1]) / (phase_lag[index] - phase_lag[index - 1])
                return float(frequencies[index - 1] * (1 - weight) + frequencies[index] * weight)
        return None

    # With integrators the lag starts at 90° or 180°, so a larger angle is used in place of 90°.
    w90 = first_crossing((90, 135, 195)[min(max(model.integrators, 0), 2)], 75) or min(corners)
    w180 = max(first_crossing(180, 155) or 2 * w90, w90)
    crossings = [w90, min(max(first_crossing(135) or w180, w90), w180), w180]
    # Just off the frequency itself, where an undamped mode or notch would give no scale at all.
    magnitudes = [(model.gain_at(0.98 * w) + model.gain_at(1.02 * w)) / 2 for w in crossings]
    return PhasePoints(*map(ResponsePoint, crossings, magnitudes))
