"""The controller for a Smith predictor, and what can be wrong with its model."""

import cmath
import math
from dataclasses import replace

import numpy as np

from autotune_core.analysis.margins import margins
from autotune_core.autotuners.supervisor.report import Tuning
from autotune_core.basics.messages import Fix, Message, warning
from autotune_core.controllers.gains import Gains
from autotune_core.plants.transfer_function import TransferFunction

# A predictor's Ms tends to 2 as its controller gets faster, and most of the gain is had by here.
USUAL_SENSITIVITY = 1.8
# The loop stays stable if the dead time is off by this share, either way.
_DELAY_ERROR = 0.25
_GAINS_TRIED = np.geomspace(30, 1e-3, 300)
_FREQUENCIES = np.geomspace(1e-3, 300, 1500)
# A model that misses a measured point by this share of its size is not the plant's.
_NOTED_MISS = 0.35


def gains_for(model: TransferFunction, bound: float, sample_time: float) -> Gains:
    """The fastest PI that keeps the whole loop's Ms under `bound`, and bears an error in the delay.

    Ti cancels the longest lag and half of the next. With T₀ the closed loop around the model
    without its dead time L, the whole loop's sensitivity is 1 − T₀·exp(−Ls). It stays stable under
    an error δ in L if |T₀|·|1 − exp(−δs)| < 1.
    """
    delay, core = model.delay, replace(model, delay=sample_time / 2)
    lags = [*sorted((1 / abs(pole) for pole in model.poles if pole), reverse=True), 0.0, 0.0]
    integral_time = max(lags[0] + lags[1] / 2, delay / 20)
    unit = integral_time / (model.gain * delay)  # The K that gives a closed-loop lag of L.
    if model.integrators:
        integral_time, unit = 8 * model.time_scale, 1 / (model.gain * delay)
    frequency = _FREQUENCIES / delay
    shape = (Gains(unit, integral_time).transfer_function() * core).response(frequency)
    late = np.exp(-1j * _FREQUENCIES)
    doubt = 2 * np.sin(np.minimum(_DELAY_ERROR * _FREQUENCIES, math.pi) / 2)
    for factor in _GAINS_TRIED.tolist():
        closed, gains = factor * shape / (1 + factor * shape), Gains(factor * unit, integral_time)
        robust = np.abs(1 - closed * late).max() <= bound and (np.abs(closed) * doubt).max() < 1
        if robust and margins(gains.transfer_function() * core).stable:
            break
    return gains


def unusable(model: TransferFunction) -> str | None:
    """Why this cannot be a predictor's model."""
    if any(pole.real >= 0 for pole in model.poles if pole) or model.integrators > 1:
        return "is unstable or undamped, and a Smith predictor cannot hold such a plant"
    return None if model.delay else "has no dead time, so there is nothing to predict"


def model_warnings(model: TransferFunction) -> list[Message]:
    if not model.integrators:
        return []
    cause = "On an integrating plant a Smith predictor leaves a lasting error under a load."
    return [warning("predictor-leaves-offset", cause, field="predictor")]


def mismatch_warnings(model: TransferFunction, tuning: Tuning) -> list[Message]:
    """Hold a given model against what the test found."""
    frequency = tuning.frequency or 1 / model.time_scale
    if tuning.magnitude and tuning.phase is not None:
        point = cmath.rect(tuning.magnitude, math.radians(tuning.phase))
        found = math.copysign(1, model.gain) * point
    elif tuning.model:
        found = complex(tuning.model.response(frequency))
    else:
        return []
    miss = abs(complex(model.response(frequency)) / found - 1)
    if miss < _NOTED_MISS:
        return []
    cause = (
        f"The predictor's model is {100 * miss:.0f} % off what the test measured at "
        f"{frequency:.3g} rad/s, and the parameters rest on that model."
    )
    return [warning("predictor-mismatch", cause, Fix("Correct it, or fit one.", "predictor"))]
