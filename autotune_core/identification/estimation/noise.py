"""The disturbance model: white noise on the output, plus a stochastic load behind two lags.

    x₁′ = −a₁·x₁ + w₁             the load
    x₂′ = −a₂·x₂ + x₁ + w₂        w₂ is the input's movement between two rows
    x₃′ = −a₃·x₃ + x₂ + w₃        w₃ gives coloured sensor noise
    disturbance = x₃ + e

e and the w are white, and the variance of w₂ follows the square of the input's moves. This is Box
and Jenkins's ARMA(3, 3) in a form that takes uneven rows. It shares no parameter with the process.
A Kalman filter turns a signal into the errors of its one-step predictions.
"""

import math
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np
import scipy

from autotune_core.basics.arrays import Floats, Indices
from autotune_core.basics.compiled import kernel
from autotune_core.identification.estimation.record import Record

# The logarithm of a standard deviation beside which e vanishes: a thousand times as large.
_MAX_LOG_RATIO = 7.0
# The grids of the starts, from one radian in the record to one a bin: of frequency, of the rates,
# and of the corner at which a term falls to the white noise. Corners go a decade further.
_BAND_COUNT, _RATE_COUNT, _CORNER_COUNT = 30, 6, 14


class NoiseModel(NamedTuple):
    """Logarithms: of the rates, and of the standard deviation of each w over that of e."""

    ln_a1: float
    ln_a2: float
    ln_a3: float
    ln_w1: float
    ln_w2: float
    ln_w3: float


WHITE_NOISE = NoiseModel(*[-math.inf] * 6)


def noise_bounds(record: Record, intersample_moves: bool = False) -> tuple[NoiseModel, NoiseModel]:
    """At its lower bound, a w moves the output by 0.37 of one row's noise in all.

    w₂ stays there, and is left out, except in a structure with `intersample_moves`.
    """
    slow, fast = -math.log(record.length), -math.log(record.bin_width)
    lower = NoiseModel(slow, slow, slow, 3 * slow - 1, 2 * slow - 1, slow - 1)
    ln_w2 = _MAX_LOG_RATIO if intersample_moves else lower.ln_w2
    return lower, NoiseModel(fast, fast, fast, _MAX_LOG_RATIO, ln_w2, _MAX_LOG_RATIO)


def weak_random_walk(record: Record) -> NoiseModel:
    """A random walk that exceeds the white noise only over a tenth of the record or more."""
    return noise_bounds(record)[0]._replace(ln_w3=math.log(10 / record.length))


def initial_noise_models(record: Record, errors: Floats) -> list[NoiseModel]:
    """Two initial noise models from a grid, by Whittle's likelihood: w₁ dominant, and w₃ dominant.

    The other w starts about three times lower, where a descent can still tell which way it should
    go. Above its rate, the spectrum of w₃ is (w₃/ω)², so it meets the white noise at ω = w₃. That
    of w₁, behind two more lags at the corner, meets it there if w₁ = w₃·corner².
    """
    bins, lower, models = len(errors), noise_bounds(record)[0], []
    edges, counts, corners, grids = _spectral_grid(bins, record.bin_width, record.length)
    # The transform is not normalised: white noise gives each term 2·bins times its variance.
    floor = counts * 2 * bins * record.variance_floor / record.bin_width + 1e-300
    periodogram = np.add.reduceat(scipy.fft.dct(errors) ** 2, edges) + floor
    for rates, variances, spectra in grids:
        scores = (bins - 1) * np.log((periodogram / spectra).sum(axis=2)) + np.log(spectra) @ counts
        row, column = np.unravel_index(scores.argmin(), scores.shape)
        ln_a, corner = np.log(rates[row]).tolist(), math.log(corners[column])
        ln_w = math.log(variances[row, column]) / 2
        if len(ln_a) == 3:  # The slowest rate is the load's, and w₃ passes the next slowest.
            models.append(NoiseModel(ln_a[0], ln_a[2], ln_a[1], ln_w, lower.ln_w2, corner - 1.5))
        else:
            ln_w1 = ln_w + 2 * corner - 1
            models.append(NoiseModel(corner, corner, ln_a[0], ln_w1, lower.ln_w2, ln_w))
    return models


@lru_cache(maxsize=2)
def _spectral_grid(
    bins: int, bin_width: float, length: float
) -> tuple[Indices, Indices, Floats, list[tuple[Floats, Floats, Floats]]]:
    """Each band's first frequency and its count of them; the corners; and for three lags and for
    one, the sets of rates with the variance and the spectrum of each at each corner."""
    edges = np.unique(np.geomspace(1, bins, _BAND_COUNT, endpoint=False).astype(int))
    counts = np.diff(edges, append=bins)
    frequencies = math.pi * (edges + counts / 2) / (bins * bin_width)
    rates = np.geomspace(1 / length, 1 / bin_width, _RATE_COUNT)
    corners, grids = np.geomspace(1 / length, 10 / bin_width, _CORNER_COUNT), []
    for order in (3, 1):
        rate_sets = np.array(list(combinations(rates, order)))[:, :, None]
        # Each variance is such that the term equals the white noise at one of the corners.
        variances = (rate_sets**2 + corners**2).prod(axis=1)
        spectra = 1 + variances[..., None] / (rate_sets**2 + frequencies**2).prod(axis=1)[:, None]
        grids.append((rate_sets[:, :, 0], variances, spectra))
    return edges, counts, corners, grids


@kernel
def whiten(
    signals: Floats, noise: tuple[float, ...], times: Floats, weights: Floats, move_energy: Floats
) -> float:
    """Replace each row of `signals` by its prediction errors, scaled to the variance of e.

    `move_energy` is the sum of the input's squared moves up to each bin. Returns the geometric mean
    of the errors' standard deviations over those under white noise, which the likelihood needs.
    """
    a1, a2, a3 = math.exp(noise[0]), math.exp(noise[1]), math.exp(noise[2])
    q1, q2, q3 = math.exp(2 * noise[3]), math.exp(2 * noise[4]), math.exp(2 * noise[5])
    p11 = q1 / (2 * a1)  # The covariance starts at its stationary value.
    p12 = p11 / (a1 + a2)
    p13, p22 = p12 / (a1 + a3), p12 / a2
    p23 = (p13 + p22) / (a2 + a3)
    p33 = (p23 + q3 / 2) / a3
    states, determinant, log_det = np.zeros((len(signals), 3)), 1.0, 0.0
    h = f1 = f2 = f3 = -1.0
    for k in range(len(times)):
        if h != times[k] - times[max(k - 1, 0)]:
            h = times[k] - times[max(k - 1, 0)]
            f1, f2, f3 = 1 / (1 + a1 * h), 1 / (1 + a2 * h), 1 / (1 + a3 * h)
        # Each state in turn takes a backward-Euler step.
        p11, p12, p13 = f1 * f1 * p11 + q1 * h, f1 * p12, f1 * p13
        squared_moves = move_energy[k] - move_energy[max(k - 1, 0)]
        p22 = f2 * f2 * (p22 + h * (2 * p12 + h * p11)) + q2 * squared_moves
        p12, p23 = f2 * (p12 + h * p11), f2 * (p23 + h * p13)
        p33 = f3 * f3 * (p33 + h * (2 * p23 + h * p22)) + q3 * h
        p13, p23 = f3 * (p13 + h * p12), f3 * (p23 + h * p22)
        row_count = weights[k] * weights[k]
        determinant *= 1 + p33 * row_count
        if determinant > 1e200:
            determinant, log_det = 1.0, log_det + math.log(determinant)
        precision = row_count / (1 + p33 * row_count)
        k1, k2, k3, scale = p13 * precision, p23 * precision, p33 * precision, math.sqrt(precision)
        for signal in range(len(signals)):
            x1 = f1 * states[signal, 0]
            x2 = f2 * (states[signal, 1] + h * x1)
            x3 = f3 * (states[signal, 2] + h * x2)
            error = signals[signal, k] - x3
            states[signal, 0], states[signal, 1] = x1 + k1 * error, x2 + k2 * error
            states[signal, 2], signals[signal, k] = x3 + k3 * error, scale * error
        p11, p12, p22 = p11 - k1 * p13, p12 - k1 * p23, p22 - k2 * p23
        p13, p23, p33 = k1 / row_count, k2 / row_count, k3 / row_count
    return math.exp((log_det + math.log(determinant)) / (2 * len(times)))
