"""The uncertainty set: models drawn from the parameters' distribution (Ljung, chapter 9)."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from autotune_core.identification.estimation.candidate import Fit
from autotune_core.identification.estimation.constants import CONSTANTS
from autotune_core.identification.estimation.extensions import gain_ratio
from autotune_core.identification.estimation.scoring import score
from autotune_core.identification.estimation.starts import DELAY_SHARES, start_with_less_delay
from autotune_core.identification.estimation.structures import PROCESSES
from autotune_core.plants.transfer_function import TransferFunction

# The step of a finite difference: longer than a descent's, so that rounding adds no information on
# a parameter that has none. And the halvings that bring a sample down to that size.
_PERTURBATION, _MAX_HALVINGS = 1e-6, 20


def uncertainty_set(
    fits: Sequence[Fit], inflation: float, filtered_fits: Sequence[Fit] = ()
) -> tuple[TransferFunction, ...]:
    """Each structure's model, and antithetic samples of a normal distribution around it.

    Their number goes as the root of the structure's probability, so that a less likely one still
    shows its own spread. `inflation` multiplies the covariances. The `filtered_fits` are to an
    incomplete input, without its noise.
    """
    if score(fits[0]) == math.inf:
        return ()
    odds = np.exp((score(fits[0]) - np.array([score(fit) for fit in fits])) / 2)
    rng, models = np.random.default_rng(0), [fit.model for fit in fits[1:]]
    for fit, probability in zip(fits, odds / odds.sum(), strict=True):
        pairs = round(math.sqrt(probability) * CONSTANTS.parameter_draws / 2)
        models += _sampled_models(fit, pairs, inflation, rng)
        models += _profile_along_delay(fit, inflation)
    if fits[0].structure.two_gains:
        models.append(replace(fits[0].model, gain=fits[0].model.gain / gain_ratio(fits[0])))
    if fits[0].structure.intersample_moves or filtered_fits:
        models += [_integrating_limit(fits[0]), *(fit.model for fit in filtered_fits)]
    return tuple(model for model in models if model.gain)


def _profile_along_delay(fit: Fit, inflation: float) -> Iterator[TransferFunction]:
    """Models with one more lag or zero for a part of the dead time, by the profile likelihood.

    Schwarz's criterion drops a lag or zero that the record cannot tell from dead time, although it
    matters in closed loop. These models are within two standard deviations of the fit.
    """
    current, cost_limit = fit.structure, fit.cost + 2**2 * _noise_variance(fit) * inflation
    for larger in (current._replace(lags=current.lags + 1), current.with_a_zero()):
        for share in DELAY_SHARES if larger != current and larger.process in PROCESSES else ():
            start = start_with_less_delay(fit, larger, share)
            refit = start.refined(CONSTANTS.iterations, cost_limit, fix_delay=True)
            if refit.cost > cost_limit or score(refit) == math.inf:
                break
            yield refit.model


def _integrating_limit(fit: Fit) -> TransferFunction:
    """The model with an integrator for each pole whose corner has less than a period in the record.

    Errors in the input bias a slow pole away from 0, and this is the other end of its range.
    """
    model, duration = fit.model, fit.record.length * fit.record.time_unit
    slow = [pole for pole in model.poles if pole.real < 0 and abs(pole) * duration < 2 * math.pi]
    if model.integrators + len(slow) > 2:
        return model
    poles = tuple(0j if pole in slow else pole for pole in model.poles)
    return replace(model, gain=model.gain * math.prod(map(abs, slow)), poles=poles)


def _noise_variance(fit: Fit) -> float:
    """The λ of the covariance λ·(JᵀJ)⁻¹: the residual's variance, and part of the variance floor.

    Of the variance floor, only the rounding is noise for certain.
    """
    record, mean_square = fit.record, float(np.mean(fit.residual**2))
    share = max(record.rounding_variance / record.variance_floor, CONSTANTS.min_noise_floor_share)
    return mean_square + (fit.variance - mean_square) * share


def _sampled_models(
    fit: Fit, pairs: int, inflation: float, rng: np.random.Generator
) -> Iterator[TransferFunction]:
    """Draws of the nonlinear parameters, each with a draw of the numerator that suits it."""
    if not pairs:
        return
    point, variance = np.array((*fit.point, *fit.noise)), _noise_variance(fit) * inflation
    errors, count = fit.errors_at(point.tolist()), len(point)
    perturbed = (point + _PERTURBATION * np.eye(count)).tolist()
    jacobian = (np.array([fit.errors_at(each) for each in perturbed]) - errors) / _PERTURBATION
    # A parameter that the record does not determine gets a standard deviation of 1: a factor of e.
    information = np.einsum("ik,jk", jacobian, jacobian) / variance + np.eye(count)
    lower, upper = map(np.array, fit.joint_bounds)
    covariance_root = np.linalg.inv(np.linalg.cholesky(information))
    for draw in rng.normal(size=(pairs, count + len(fit.numerator))):
        for z, z_numerator in ((draw[:count], draw[count:]), (-draw[:count], -draw[count:])):
            # The step is halved until the likelihood is as a normal one would be, give or take
            # one variance for each parameter.
            step, cost_limit = z @ covariance_root, fit.cost + (z @ z + count) * variance
            for halvings in range(_MAX_HALVINGS):
                sample_point = (point + step / 2**halvings).clip(lower, upper)
                sample = fit.at_joint_point(sample_point.tolist())
                if sample.cost <= cost_limit:
                    break
            else:
                continue
            change = np.linalg.lstsq(sample.numerator_r_factor, z_numerator)[0]
            yield sample.model_with_numerator(sample.numerator + change * math.sqrt(variance))
