"""Fitting models to a recording, by one method or by all."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from autotune_core.basics.arrays import Floats
from autotune_core.basics.errors import InputError
from autotune_core.basics.messages import Fix, Message, error, warning
from autotune_core.identification.classical.estimate import (
    Estimate,
    NoModelError,
    detrend,
    inner_product,
)
from autotune_core.identification.classical.least_squares import LowOrderFitter
from autotune_core.identification.classical.model import Kind, Model
from autotune_core.identification.classical.step_methods import area_method, two_point_method
from autotune_core.identification.recording import Recording

METHODS = {
    "areas": "Areas",
    "percentage": "Percentage",
    "least-squares": "Least squares",
    "least-squares-second-order": "Least squares, second order",
    "least-squares-integrating": "Least squares, integrating",
}
_STEP_FITS: dict[str, Callable[[Recording], Estimate]] = {
    "areas": area_method,
    "percentage": two_point_method,
}
_LEAST_SQUARES_KINDS: dict[str, Kind] = {
    "least-squares": "first-order",
    "least-squares-second-order": "second-order",
    "least-squares-integrating": "integrating",
}


@dataclass(frozen=True, eq=False)
class Fit:
    """A model with its curve over the whole record, or the `reason` that there is none.

    `warnings` say why the model may be wrong; `notes` say only how it was found. With
    `drifting`, the curve includes a steady drift, as an integrating plant out of balance has.
    """

    method: str
    model: Model | None = None
    rms: float | None = None
    predicted: Floats | None = None
    reason: Message | Literal[""] = ""
    warnings: tuple[Message, ...] = ()
    notes: tuple[Message, ...] = ()
    drifting: bool = False


def fit(recording: Recording, method: str = "least-squares") -> Fit:
    """The fit by one of `METHODS`."""
    if method not in METHODS:
        raise InputError(f"Choose one of {', '.join(METHODS)}.", field="method")
    return _fit(recording, method, LowOrderFitter(recording))


def fit_all(recording: Recording) -> dict[str, Fit]:
    """The fit by each of `METHODS`."""
    fitter = LowOrderFitter(recording)
    return {method: _fit(recording, method, fitter) for method in METHODS}


def fit_of_model(model: Model, recording: Recording, drifting: bool = False) -> Fit:
    """The fit of a given model to a recording. Only the offset (and drift) is estimated."""
    trend = recording.time - recording.time[0] if drifting else None
    residual = detrend(recording.output - model.response(recording), trend)
    rms = math.sqrt(inner_product(residual, residual) / len(residual))
    return Fit("manual", model, rms, recording.output - residual, drifting=drifting)


def _fit(recording: Recording, method: str, fitter: LowOrderFitter) -> Fit:
    if (recording.input == recording.input_before).all():
        fix = Fix("Choose a range that holds a step.", "range")
        return Fit(method, reason=error("constant-input", "The input never changes.", fix))
    if not np.ptp(recording.output):
        fix = Fix("Check that it is the right column.", "output")
        return Fit(method, reason=error("constant-output", "The output never changes.", fix))
    try:
        if method in _STEP_FITS:
            estimate = _STEP_FITS[method](recording)
        else:
            estimate = fitter.estimate(_LEAST_SQUARES_KINDS[method])
    except NoModelError as failure:
        return Fit(method, reason=failure.message)
    model_fit = fit_of_model(estimate.model, recording, estimate.drifting)
    warnings = estimate.warnings
    if method in _STEP_FITS and (model_fit.rms or 0) > 0.7 * recording.output.std():
        warnings += (warning("poor-fit", "The model explains less than half of the whole record."),)
    return replace(model_fit, method=method, warnings=warnings, notes=estimate.notes)
