"""The conservative controller that runs a loop until it is tuned."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache, partial
from typing import Literal

import numpy as np

from autotune_core.analysis.margins import MAX_ROBUST_MS
from autotune_core.controllers.gains import Gains
from autotune_core.controllers.spec import GainsSpec
from autotune_core.plants.phase_points import PhasePoints
from autotune_core.plants.transfer_function import TransferFunction
from autotune_core.tuning.optimiser.optimise import near_min_ms_gains, optimise, peak_sensitivity

_CONSERVATIVE_MS = 1.5
# A fictitious dead time detunes the design: this many radians at the plant's 90° frequency.
_EXTRA_LAGS_RAD = (0.15, 0.04)
# The best integral time for loads makes a set-point step overshoot; a starting controller can be
# slower.
_TI_FACTOR = 3.0


def starting_gains(plant: TransferFunction, phase_points: PhasePoints, spec: GainsSpec) -> Gains:
    """The given parameters, and for the rest those of a slow loop that is stable if any is.

    It has a derivative only where it needs one, and K was left to be derived too.
    """
    has_derivative = spec.K is None if spec.Td is None else spec.Td > 0
    gains = spec.applied_to(_stabilising_gains(plant, phase_points, spec.integral, has_derivative))
    if not has_derivative:
        gains = replace(gains, Td=0.0)
    if peak_sensitivity(plant, gains) < math.inf:
        return gains
    factors = [1.0, *([] if spec.K else _signed_factors(1e-3, 1e3, 120))]
    candidates = (
        spec.applied_to(replace(gains, K=gains.K * factor, Ti=gains.Ti * ti_factor))
        for ti_factor in ((1,) if spec.Ti or not spec.integral else (1, 30))
        for factor in factors
    )
    return min(candidates, key=partial(peak_sensitivity, plant))


@lru_cache(maxsize=64)
def _stabilising_gains(
    plant: TransferFunction, phase_points: PhasePoints, integral: bool, derivative: bool
) -> Gains:
    """The first candidate that is not fragile, or else the least fragile."""
    high_ms_gains = []
    for gains in _candidates(plant, phase_points, integral, derivative):
        candidate = gains if integral else replace(gains, Ti=math.inf)
        if peak_sensitivity(plant, candidate) <= MAX_ROBUST_MS:
            return candidate
        high_ms_gains.append(candidate)
    return min(high_ms_gains, key=partial(peak_sensitivity, plant))


def _candidates(
    plant: TransferFunction, phase_points: PhasePoints, integral: bool, derivative: bool
) -> Iterator[Gains]:
    yield _conservative_gains(plant, phase_points, integral)
    structures: tuple[Literal["PI", "PID"], ...] = ("PI", "PID") if derivative else ("PI",)
    for structure in structures:
        for extra_lag in _EXTRA_LAGS_RAD:
            delayed = plant * TransferFunction(1.0, delay=extra_lag / phase_points.lag_90.frequency)
            if gains := optimise(delayed, structure, 0.9 * MAX_ROBUST_MS):
                yield replace(gains, Ti=_TI_FACTOR * gains.Ti)
                yield gains
    if safest := near_min_ms_gains(plant, structures[-1]):
        yield safest


def _conservative_gains(
    plant: TransferFunction, phase_points: PhasePoints, integral: bool
) -> Gains:
    """A slow PI or P that is stable on the plant, or the nearest to it."""
    point = phase_points.lag_90
    gain = math.copysign(0.15 / point.magnitude, plant.gain)
    if not integral:
        integral_time = math.inf
    elif plant.self_regulating:
        integral_time = 0.7 * min(plant.time_scale or point.period, 4 * point.period)
    else:
        integral_time = 5 * point.period

    for factor in (1, 0.3, 0.1, 0.01, 0.001) if plant.self_regulating else (1,):
        candidate = Gains(gain * factor, integral_time)
        if peak_sensitivity(plant, candidate) < _CONSERVATIVE_MS:
            return candidate
    # An unstable plant needs enough gain, and perhaps the other sign.
    factors = [1.0, *_signed_factors(0.1, 300, 36)]
    candidates = (Gains(gain * factor, integral_time) for factor in factors)
    return min(candidates, key=partial(peak_sensitivity, plant))


def _signed_factors(low: float, high: float, count: int) -> list[float]:
    return [sign * size for sign in (1, -1) for size in np.geomspace(low, high, count).tolist()]
