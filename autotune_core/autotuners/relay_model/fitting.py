"""The second step: estimates from the record so far, and whether they may end the test."""

import hashlib
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial

import numpy as np

from autotune_core.analysis.margins import margins
from autotune_core.autotuners.relay_model.constants import CONSTANTS
from autotune_core.identification.estimation.estimator import estimate
from autotune_core.identification.estimation.result import ProcessEstimate
from autotune_core.identification.recording import Recording
from autotune_core.plants.transfer_function import TransferFunction, controller_sign
from autotune_core.tuning.optimiser.optimise import Bounds, optimise, peak_sensitivity
from autotune_core.tuning.robust import attainable_bounds

EstimateCache = Callable[[str, Callable[[], ProcessEstimate]], ProcessEstimate]
"""Gives the estimate that is kept under a key, or else computes and keeps it."""

_estimate_cache: ContextVar[EstimateCache | None] = ContextVar("estimate_cache", default=None)


@contextmanager
def caching_estimates_in(cache: EstimateCache) -> Iterator[None]:
    """Caches model fits in `cache`, for a server that repeats a test with other design bounds."""
    token = _estimate_cache.set(cache)
    try:
        yield
    finally:
        _estimate_cache.reset(token)


def fit_record(
    recording: Recording, first_row: int, resolution: float, half_period: float
) -> ProcessEstimate:
    """The model fitted to the recording's output from `first_row` on."""
    valid = np.arange(len(recording.time)) >= first_row
    compute = partial(estimate, recording, valid, resolution, half_period=half_period)
    if not (cache := _estimate_cache.get()):
        return compute()
    signals = recording.time, recording.input, recording.output
    digest = hashlib.sha256(b"".join(signal.tobytes() for signal in signals)).hexdigest()
    return cache(f"{digest} {first_row} {resolution} {half_period}", compute)


def shows_opposite_sign(fit: ProcessEstimate, sign: float) -> bool:
    """Whether the fitted gain has the opposite sign to `sign`, and no disturbance explains that.

    A cubic in time can fit any load or drift, so the model must halve the cubic's squared error.
    """
    time, output = np.array(fit.curve.time), np.array(fit.curve.measured)
    cubic_error = np.mean((output - np.polynomial.Polynomial.fit(time, output, 3)(time)) ** 2)
    has_other_sign = not fit.refusal and controller_sign(fit.model) != sign
    return bool(has_other_sign and fit.rms**2 < cubic_error / 2)


def is_precise(
    fit: ProcessEstimate,
    previous_fit: ProcessEstimate | None,
    half_period_count: int,
    structure: str,
    sample_time: float,
) -> bool:
    """Whether a controller for the model, at the default Ms, has about that Ms on the whole set.

    The covariance holds only for a model that leaves white noise. Any other needs more half
    periods at full amplitude, and must agree with the previous fit.
    """
    models = list(fit.plausible_models)
    if fit.notes or fit.model.integrators or fit.goodness_of_fit < CONSTANTS.min_goodness_of_fit:
        if previous_fit is None or half_period_count < CONSTANTS.poor_fit_half_periods:
            return False
        models.append(previous_fit.model)
    request = Bounds("PID" if structure == "PID" else "PI")
    if fit.refusal or not (bounds := attainable_bounds(fit.model, request, sample_time / 2)):
        return False
    hold = TransferFunction(1.0, delay=sample_time / 2)
    gains = optimise(fit.model * hold, **bounds._asdict())
    assert gains
    nominal_margins = margins(gains.transfer_function() * fit.model * hold)
    nominal_ms = nominal_margins.max_sensitivity or math.inf
    crossover = min(nominal_margins.crossovers, default=math.inf)
    # An integrator may be a long lag, which shows within a period of the crossover.
    if fit.model.integrators and fit.curve.time[-1] * crossover < 2 * math.pi:
        return False
    ms_ratios = (peak_sensitivity(model * hold, gains) / nominal_ms for model in models)
    return all(abs(ratio - 1) < CONSTANTS.ms_tolerance for ratio in ms_ratios)
