"""The controller for a Smith predictor, and which models it can take."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from autotune_core.analysis.margins import margins
from autotune_core.controllers.gains import Gains
from autotune_core.plants.transfer_function import TransferFunction

# A predictor's Ms tends to 2 as its controller gets faster. This bound gives most of the benefit.
DEFAULT_PREDICTOR_MS = 1.8
# The loop stays stable if the dead time is off by this share, either way.
_DELAY_TOLERANCE = 0.25
_GAIN_FACTORS = np.geomspace(30, 1e-3, 300)
_OMEGA_TIMES_DELAY = np.geomspace(1e-3, 300, 1500)


@lru_cache(maxsize=64)
def predictor_gains(model: TransferFunction, ms_bound: float, sample_time: float) -> Gains:
    """The fastest PI that keeps the whole loop's Ms under `ms_bound`, and tolerates a delay error.

    Ti cancels the longest lag and half of the next. With T₀ the closed loop around the model
    without its dead time L, the whole loop's sensitivity is 1 − T₀·exp(−Ls). It stays stable under
    an error δ in L if |T₀|·|1 − exp(−δs)| < 1.
    """
    delay, delay_free_model = model.delay, replace(model, delay=sample_time / 2)
    lags = [*sorted((1 / abs(pole) for pole in model.poles if pole), reverse=True), 0.0, 0.0]
    integral_time = max(lags[0] + lags[1] / 2, delay / 20)
    base_gain = integral_time / (model.gain * delay)  # The K that gives a closed-loop lag of L.
    if model.integrators:
        integral_time, base_gain = 8 * model.time_scale, 1 / (model.gain * delay)
    frequency = _OMEGA_TIMES_DELAY / delay
    base_pi = Gains(base_gain, integral_time).transfer_function()
    base_loop = (base_pi * delay_free_model).response(frequency)
    delay_factor = np.exp(-1j * _OMEGA_TIMES_DELAY)
    uncertainty = 2 * np.sin(np.minimum(_DELAY_TOLERANCE * _OMEGA_TIMES_DELAY, math.pi) / 2)
    for factor in _GAIN_FACTORS.tolist():
        closed_loop = factor * base_loop / (1 + factor * base_loop)
        gains = Gains(factor * base_gain, integral_time)
        Ms = np.abs(1 - closed_loop * delay_factor).max()
        is_robust = Ms <= ms_bound and (np.abs(closed_loop) * uncertainty).max() < 1
        if is_robust and margins(gains.transfer_function() * delay_free_model).stable:
            break
    return gains


def why_unusable(model: TransferFunction) -> str | None:
    if any(pole.real >= 0 for pole in model.poles if pole) or model.integrators > 1:
        return "is unstable or undamped, and a Smith predictor cannot stabilise such a plant"
    return None if model.delay else "has no dead time, so there is nothing to predict"
