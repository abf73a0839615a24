"""Detects an unstable plant from the harmonics of a relay oscillation.

One point of the frequency response does not show an unstable pole, so a rule that places one
point may not stabilise the plant. The harmonics do show it. They are fitted by linear least
squares, A(δ)·Y = B(δ)·U·z^(−delay) + C(δ)/δ, where δ is the forward difference and C takes up
a drift, and a cycle that has not quite settled. A static load has no harmonics.
"""

import cmath
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from autotune_core.basics.arrays import Complexes, Floats
from autotune_core.plants.transfer_function import Roots, TransferFunction

# A square wave has little above its ninth harmonic.
_HIGHEST_HARMONIC, _DELAYS_TRIED, _MAX_POLES = 9, 32, 3
# A further pole must shrink the squared misfit by this factor, and so must an unstable one.
_LOSS_RATIO = 1.5
# Noise also jitters the switches, so it explains a few times its own power.
_NOISE_FACTOR = 3.0
# Squared misfits, as shares of the fundamental: one that is mere sampling, and one that shows a
# nonlinearity or a disturbance, unless noise explains it. Either can mimic an unstable pole.
_LOSS_FLOOR, _MAX_LOSS = 1e-7, 3e-5
# Relative to the cycle's frequency: slower poles count as integrators; no relay stabilises faster.
_SLOWEST_POLE, _FASTEST_POLE = 0.03, 2.0


class _SpectralLines(NamedTuple):
    delta: Complexes
    """In units of the cycle's frequency."""
    output: Complexes
    controls: Complexes
    """A row for each dead time tried."""
    delays: Floats


class _Fit(NamedTuple):
    loss: float
    poles: Complexes
    zeros: Complexes
    response: Complexes
    """B/A at each line, without the dead time."""
    delay: float


def unstable_model(
    outputs: Floats, controls: Floats, cycles: int, sample_time: float
) -> TransferFunction | None:
    """A model of the plant if it takes an unstable pole to explain the cycles; else None.

    `outputs` are whole cycles, signed so that the control drives them up. `controls` end with
    them, and begin half a cycle earlier or more.
    """
    samples = len(outputs)
    angle_step, bins = 2 * math.pi * cycles / samples, np.arange(1, _HIGHEST_HARMONIC * cycles + 1)
    if 2 * bins[-1] >= samples:
        return None
    max_delay = min(samples // (2 * cycles), len(controls) - samples)
    delays = np.unique(np.linspace(0, max_delay, _DELAYS_TRIED).round())
    rows = len(controls) - samples - delays.astype(int)[:, None] + np.arange(samples)
    spectra, fundamental = np.fft.rfft(np.vstack((outputs, controls[rows]))), cycles - 1
    spectra /= abs(spectra[0, cycles])
    # White noise has the same power in every line, and is all that there is in the highest.
    noise_power = len(bins) * float(np.mean(np.abs(spectra[0, samples // 4 :]) ** 2))
    spectra = spectra[:, bins]
    delta = (np.exp(1j * angle_step * bins / cycles) - 1) / angle_step
    lines = _SpectralLines(delta, spectra[0], spectra[1:], delays)

    fits = [_fit(lines, order) for order in range(1, _MAX_POLES + 1)]
    if not (fits := [fit for fit in fits if _is_plausible(fit, angle_step)]):
        return None
    min_loss = max(min(fit.loss for fit in fits), _LOSS_FLOOR)
    best = next(fit for fit in fits if fit.loss <= _LOSS_RATIO * min_loss)
    poles, zeros = _roots_in_band(best.poles), _roots_in_band(best.zeros)
    max_loss = _MAX_LOSS + _NOISE_FACTOR * noise_power
    if best.loss > max_loss or poles.real.max(initial=0) < _SLOWEST_POLE:
        return None
    if _fit(lines, len(best.poles), integrating=True).loss < _LOSS_RATIO * best.loss:
        return None

    def continuous_roots(roots: Complexes) -> Roots:
        discrete_roots = (1 + angle_step * roots).tolist()
        return tuple(cmath.log(z) / sample_time for z in discrete_roots if z.real > 0)

    unit_gain_model = TransferFunction(1.0, continuous_roots(zeros), continuous_roots(poles))
    response = complex(best.response[fundamental]) * cmath.exp(-1j * angle_step * best.delay)
    return _model_through_point(unit_gain_model, angle_step / sample_time, response)


def _roots_in_band(roots: Complexes) -> Complexes:
    """Roots beyond the harmonics that were fitted stand in for a part of the dead time."""
    return roots[np.abs(roots) < _HIGHEST_HARMONIC]


def _is_plausible(fit: _Fit, angle_step: float) -> bool:
    """Whether a relay could have kept such a plant cycling: it may have one unstable pole, which
    is about its slowest root, and does not grow e-fold within the dead time.
    """
    poles = _roots_in_band(fit.poles)
    growth_rates = poles[poles.real > _SLOWEST_POLE].real
    slowest_root = np.abs(np.concatenate((fit.poles, fit.zeros))).min()
    max_rate = min(1.5 * slowest_root, _FASTEST_POLE, 1 / (angle_step * max(fit.delay, 1)))
    return len(growth_rates) <= 1 and bool((growth_rates < max_rate).all())


def _fit(lines: _SpectralLines, order: int, *, integrating: bool = False) -> _Fit:
    """Least squares with two Sanathanan-Koerner weightings by 1/|A|, to fit the output error."""
    delta, integrators = lines.delta, int(integrating)
    powers = delta[:, None] ** np.arange(order + 1)
    den = (1 + delta) ** order
    for _ in range(2):
        basis = powers / np.abs(den)[:, None]
        drift_terms = basis / delta[:, None]
        common_terms = np.hstack((-basis[:, integrators:-1] * lines.output[:, None], drift_terms))
        input_terms = lines.controls[:, :, None] * basis[:, :2]
        repeated_terms = np.broadcast_to(common_terms, (len(input_terms), *common_terms.shape))
        regressors = np.concatenate((input_terms, repeated_terms), axis=2)
        target, adjoint = basis[:, -1:] * lines.output[:, None], regressors.conj().swapaxes(1, 2)
        normal_matrix = (adjoint @ regressors).real
        normal_matrix += 1e-12 * normal_matrix * np.eye(normal_matrix.shape[1])
        solutions = np.linalg.solve(normal_matrix, (adjoint @ target).real)
        losses = (np.abs(regressors @ solutions - target) ** 2).sum(axis=(1, 2))
        theta = solutions[best := int(losses.argmin()), :, 0]
        a = np.concatenate((np.zeros(integrators), theta[2 : 2 + order - integrators], [1.0]))
        old_den, den = den, powers @ a
    residual = ((regressors[best] @ theta) - target[:, 0]) * np.abs(old_den / den)
    return _Fit(
        loss=float(np.sum(np.abs(residual) ** 2)),
        poles=np.roots(a[::-1]).astype(complex),
        zeros=np.roots(theta[1::-1]).astype(complex),
        response=powers[:, :2] @ theta[:2] / den,
        delay=float(lines.delays[best]),
    )


def _model_through_point(
    unit_gain_model: TransferFunction, frequency: float, response: complex
) -> TransferFunction:
    """With the gain and dead time that give it this response, which lags by about 180°."""
    phase_lag = math.pi - cmath.phase(-response)
    delay = max(float(unit_gain_model.phase(frequency)) - math.pi + phase_lag, 0.0) / frequency
    gain = -abs(response) / unit_gain_model.gain_at(frequency)
    return replace(unit_gain_model, gain=gain, delay=delay)
