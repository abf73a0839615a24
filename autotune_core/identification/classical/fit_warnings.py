"""Plain warnings for a least-squares model that its record does not determine."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from autotune_core.basics.arrays import Floats
from autotune_core.basics.messages import Fix, Message, warning
from autotune_core.identification.classical.estimate import (
    LARGER_STEP,
    RECORD_LONGER,
    SAMPLE_FASTER,
    inner_product,
    noise_level,
)
from autotune_core.identification.classical.model import Model
from autotune_core.identification.recording import Recording

_BLOCK_COUNT = 40
_LARGEST_RELATIVE_ERROR = 0.2


def fit_warnings(
    model: Model, recording: Recording, residual: Floats, sensitivities: Sequence[Floats]
) -> tuple[Message, ...]:
    """`sensitivities` are the fitted curve's derivatives by ln gain, dead time and any ln lags."""
    block_rows = max(1, len(residual) // _BLOCK_COUNT)
    block_means = residual[len(residual) % block_rows :].reshape(-1, block_rows).mean(axis=1)
    # Correlated residuals count as fewer samples. The variance of the block means measures that.
    white_variance = inner_product(residual, residual) / (len(residual) - 4)
    variance = max(white_variance, block_rows * float(block_means.var()))
    return (
        *_poor_fit_warnings(residual, block_means, float(np.ptp(sensitivities[0]))),
        *_time_scale_warnings(model, recording),
        *_uncertainty_warnings(model, _error_bounds(sensitivities, variance)),
    )


def _error_bounds(sensitivities: Sequence[Floats], variance: float) -> Floats:
    """Two standard errors of each parameter; very large for one that is not identifiable."""
    gram = np.array([[inner_product(a, b) for b in sensitivities] for a in sensitivities])
    norms = np.sqrt(np.diag(gram)) + 1e-100
    correlation = gram / np.outer(norms, norms) + 1e-12 * np.eye(len(sensitivities))
    return np.asarray(2 * np.sqrt(variance * np.diag(np.linalg.inv(correlation))) / norms)


def _uncertainty_warnings(model: Model, error_bounds: Floats) -> Iterator[Message]:
    gain_error, delay_error, *lag_error = error_bounds
    uncertain_parts = [
        f"the {name} (±{bound:.0%})" if bound < 1 else f"the {name} (over ±100%)"
        for name, bound in zip(("gain", "time constant"), (gain_error, *lag_error), strict=False)
        if bound > _LARGEST_RELATIVE_ERROR
    ]
    if uncertain_parts:
        cause = f"The record does not determine {' or '.join(uncertain_parts)}."
        yield warning("model-uncertain", cause, LARGER_STEP, RECORD_LONGER)
    if 0 < model.delay < 2 * delay_error:
        cause = (
            f"The dead time is uncertain ({model.delay:.3g} ± {delay_error:.2g} s), and so is "
            "the gain from any rule that divides by it."
        )
        yield warning("dead-time-uncertain", cause)


def _time_scale_warnings(model: Model, recording: Recording) -> Iterator[Message]:
    """A warning if the record is too short, or sampled too slowly, for the lags found."""
    if not model.time_constants:
        return
    lag = sum(model.time_constants)
    du = np.abs(recording.input - recording.input_before)
    span = recording.time[-1] - recording.time[np.argmax(du > du.max() / 4)] - model.delay
    if span < 2 * lag:
        yield warning(
            "gain-extrapolated",
            f"The record covers only {max(span, 0) / lag:.2g} time constants of the response, so "
            "the gain is extrapolated.",
            RECORD_LONGER,
            Fix("Take the integrating model.", "method", "least-squares-integrating"),
        )
    elif lag < np.median(np.diff(recording.time)):
        cause = "The time constant is shorter than the sample interval."
        yield warning("sampled-too-slowly", cause, SAMPLE_FASTER)


def _poor_fit_warnings(
    residual: Floats, block_means: Floats, response_range: float
) -> Iterator[Message]:
    """A warning if the residual, overall or in one block, is larger than noise can explain."""
    noise = noise_level(residual)
    variance_margin = 4 * noise**2 / math.sqrt(len(residual))
    mean_square = inner_product(residual, residual) / len(residual)
    rms = math.sqrt(max(mean_square - noise**2 - variance_margin, 0))
    peak = np.abs(block_means).max() - 4 * noise * math.sqrt(len(block_means) / len(residual))
    if rms < 0.04 * response_range and peak < 0.1 * response_range:
        return
    yield warning(
        "poor-fit",
        f"The residuals are more than noise: the model misses by "
        f"{max(rms, peak) / response_range:.0%} of its response.",
        Fix("Try another kind of model.", "method"),
        Fix("Try a range that starts at rest and has no disturbance.", "range"),
    )
