"""The two methods that read a first-order model off one settled step response."""

import math

import numpy as np

from autotune_core.basics.messages import Fix, warning
from autotune_core.identification.classical.estimate import Estimate, NoModelError
from autotune_core.identification.classical.model import Model
from autotune_core.identification.classical.steps import StepResponse, step_response
from autotune_core.identification.recording import Recording

# A dead time this close to zero, as a share of T, is the error of the quadrature.
_QUADRATURE_ERROR = 1e-3
_MAX_NEGATIVE_DELAY_SHARE = 0.05
_USE_OTHER_METHOD = Fix("Use another method.", "method")


def area_method(recording: Recording) -> Estimate:
    """With y scaled to end at 1: T + D = ∫(1 − y)dt, and T = e·∫y dt up to T + D.

    For a settled response without overshoot. Ohta et al. (1979).
    """
    step = step_response(recording)
    residence_time = step.settling_time - _area(step, step.settling_time)
    lag = math.e * _area(step, residence_time)
    return _checked_estimate(step, lag, residence_time - lag)


def two_point_method(recording: Recording) -> Estimate:
    """With t₁ at 35.3 % and t₂ at 85.3 % of the change: T = ⅔(t₂ − t₁), D = 1.3t₁ − 0.29t₂.

    For a settled response without overshoot. Sundaresan and Krishnaswamy (1978).
    """
    step = step_response(recording)
    return _checked_estimate(step, 2 / 3 * (step.t85 - step.t35), 1.3 * step.t35 - 0.29 * step.t85)


def _area(step: StepResponse, end: float) -> float:
    time = np.append(step.time[: np.searchsorted(step.time, end)], end)
    return float(np.trapezoid(np.interp(time, step.time, step.output), time))


def _checked_estimate(step: StepResponse, lag: float, delay: float) -> Estimate:
    if lag <= 0:
        raise NoModelError(
            "no-time-constant",
            f"The method gives a time constant of {lag:.3g} s, as it can for an inverse response, "
            "an overshoot or slow sampling.",
            _USE_OTHER_METHOD,
        )
    negative_text = f"The method gives a negative dead time ({delay:.3g} s)"
    if delay < -_MAX_NEGATIVE_DELAY_SHARE * lag:
        cause = f"{negative_text}, as it can when a fast rise has a slow tail."
        raise NoModelError("negative-dead-time", cause, _USE_OTHER_METHOD)
    warnings = step.warnings
    if delay < 0:
        warnings += (warning("negative-dead-time", f"{negative_text}, taken as zero."),)
    model = Model(step.gain, (lag,), delay if delay > _QUADRATURE_ERROR * lag else 0.0)
    return Estimate(model, warnings, step.notes)
