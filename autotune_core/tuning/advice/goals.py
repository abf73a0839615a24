"""The designs for goals other than load rejection. Each holds on the whole uncertainty set."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from autotune_core.analysis.indices import LinearLoop
from autotune_core.basics.deadline import check_deadline
from autotune_core.controllers.gains import Gains
from autotune_core.plants.transfer_function import TransferFunction, controller_sign
from autotune_core.tuning.optimiser.optimise import peak_sensitivity
from autotune_core.tuning.robust import MS_SLACK

# Around the design for loads. Ti stays within ten times its own, so that a load is still removed.
_TI_FACTORS, _K_FACTORS = np.geomspace(1, 10, 13), np.geomspace(2, 0.25, 70)
# Each iteration scales K to bring the peak just inside the band, taking the peak to go as 1/K.
_MAX_ITERATIONS, _GAIN_STEP_FACTOR = 40, 1.001


def _meets_ms_bound(gains: Gains, plants: Sequence[TransferFunction], ms_bound: float) -> bool:
    """Whether Ms is within the bound on the first plant, and `MS_SLACK` times it on the others."""
    bounds = (ms_bound, *[MS_SLACK * ms_bound] * (len(plants) - 1))
    return all(peak_sensitivity(each, gains) <= ms for each, ms in zip(plants, bounds, strict=True))


def setpoint_gains(load_gains: Gains, plants: Sequence[TransferFunction], ms_bound: float) -> Gains:
    """The least integral of the squared error after a set-point step, with the largest robust K
    at each Ti. A derivative stays as it is, and passes on no more noise.

    The absolute error would not do: on an integrator, its integral hardly depends on Ti.
    """
    factors = _K_FACTORS[_K_FACTORS <= 1] if load_gains.Td else _K_FACTORS
    candidates = [load_gains]
    for Ti in load_gains.Ti * _TI_FACTORS[1:]:
        check_deadline()
        for factor in factors:
            gains = replace(load_gains, K=float(load_gains.K * factor), Ti=float(Ti))
            if _meets_ms_bound(gains, plants, ms_bound):
                candidates.append(gains)
                break

    def setpoint_ise(gains: Gains) -> float:
        indices = LinearLoop(plants[0], gains).indices()
        return indices.ise_setpoint if indices else math.inf

    return min(candidates, key=setpoint_ise)


def averaging_gains(
    plants: Sequence[TransferFunction], level_band: float, inflow_step: float, ms_bound: float
) -> Gains | None:
    """The critically damped PI with the least K that keeps the level within its band.

    On an integrator k/s, Ti = 4/(K·k) gives a double pole, and the level then peaks at 2·d/(e·K)
    after a load d. Lags and dead time raise that peak, and K with it. None if no robust K does it.
    """
    Kv, load_size = _velocity_gain(plants[0]), abs(inflow_step)
    K = 2 * load_size / (math.e * level_band)
    for _ in range(_MAX_ITERATIONS):
        check_deadline()
        gains = Gains(controller_sign(plants[0]) * K, 4 / (K * Kv))
        if not _meets_ms_bound(gains, plants, ms_bound):
            return None
        load_indices = [LinearLoop(plant, gains).indices() for plant in plants]
        unit_peaks = (each.peak_load_error if each else math.inf for each in load_indices)
        peak_error = load_size * max(unit_peaks)
        if peak_error <= level_band:
            return gains
        if math.isinf(peak_error):
            return None
        K *= _GAIN_STEP_FACTOR * peak_error / level_band
    return None


def _velocity_gain(plant: TransferFunction) -> float:
    """The output's slope after a unit step: the gain over the slowest lag, if self-regulating."""
    if plant.integrators:
        return abs(plant.gain)
    return abs(plant.gain) * min(map(abs, plant.poles), default=1 / plant.time_scale)
