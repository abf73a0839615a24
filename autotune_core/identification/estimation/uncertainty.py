"""The uncertainty set: models drawn from the parameters' distribution (Ljung, chapter 9)."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from autotune_core.identification.estimation.constants import TUNED
from autotune_core.identification.estimation.selection import score
from autotune_core.identification.estimation.starts import Trial
from autotune_core.plants.transfer_function import TransferFunction

_NUDGE, _MOST_HALVINGS = 1e-6, 20


def uncertainty_set(fits: Sequence[Trial], widening: float) -> tuple[TransferFunction, ...]:
    """Each structure's model, and antithetic samples of a normal distribution around it.

    Their number goes as the root of the structure's probability, so that a less likely one still
    shows its own spread.
    `widening` multiplies the covariances.
    """
    if score(fits[0]) == math.inf:
        return ()
    odds = np.exp((score(fits[0]) - np.array([score(fit) for fit in fits])) / 2)
    random, models = np.random.default_rng(0), [fit.model for fit in fits[1:]]
    for fit, share in zip(fits, odds / odds.sum(), strict=True):
        models += _samples(fit, round(math.sqrt(share) * TUNED.samples / 2), widening, random)
    if fits[0].structure.two_gains:
        models.append(replace(fits[0].model, gain=fits[0].model.gain / fits[0].gain_ratio))
    if fits[0].structure.unseen_moves:
        models.append(_with_integrators(fits[0]))
    return tuple(model for model in models if model.gain)


def _with_integrators(fit: Trial) -> TransferFunction:
    """For poles with less than a period in the record. Unseen moves add up, and bias those most."""
    model, length = fit.model, fit.record.length * fit.record.time_unit
    slow = [pole for pole in model.poles if pole.real < 0 and abs(pole) * length < 2 * math.pi]
    if model.integrators + len(slow) > 2:
        return model
    poles = tuple(0j if pole in slow else pole for pole in model.poles)
    return replace(model, gain=model.gain * math.prod(map(abs, slow)), poles=poles)


def _noise_variance(fit: Trial) -> float:
    """Of what the least variance adds to the errors, only the rounding is noise for certain."""
    record, own = fit.record, float(np.mean(fit.residual**2))
    return own + (fit.variance - own) * max(
        record.rounding / record.least_variance, TUNED.accuracy_as_noise
    )


def _samples(
    fit: Trial, pairs: int, widening: float, random: np.random.Generator
) -> Iterator[TransferFunction]:
    if not pairs:
        return
    point, variance = np.array((*fit.point, *fit.noise)), _noise_variance(fit) * widening
    errors, count = fit.errors_at(point.tolist()), len(point)
    nudged = (point + _NUDGE * np.eye(count)).tolist()
    slopes = (np.array([fit.errors_at(each) for each in nudged]) - errors) / _NUDGE
    # A parameter that the record does not determine gets a standard deviation of 1: a factor of e.
    information = np.einsum("ik,jk", slopes, slopes) / variance + np.eye(count)
    root = np.linalg.inv(np.linalg.cholesky(information))
    for draw in random.normal(size=(pairs, count + len(fit.numerator))):
        for own, linear in (np.split(draw, [count]), np.split(-draw, [count])):
            # The step is halved until the likelihood is as a normal one would be, give or take
            # one variance for each parameter.
            step, allowed = own @ root, fit.cost + (own @ own + count) * variance
            for halvings in range(_MOST_HALVINGS):
                other = fit.at(np.clip(point + step / 2**halvings, *fit.joint_bounds).tolist())
                if other.cost <= allowed:
                    break
            else:
                continue
            change = np.linalg.pinv(other.numerator_information) @ linear * math.sqrt(variance)
            yield other.model_with(other.numerator + change)
