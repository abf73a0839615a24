"""Whether a loop is sluggish, from the spectrum of its error, where the log gives no model.

A well-tuned loop amplifies noise and loads just above its bandwidth, and a sluggish one does not.
Whittle's likelihood is computed on a grid of first-order plants with dead time, each under the
controller in force, with white measurement noise and a first-order load at either end of the plant.
"""

import math

import numpy as np
import scipy

from autotune_core.basics.arrays import Floats
from autotune_core.controllers.gains import Gains
from autotune_core.diagnosis.constants import CONSTANTS
from autotune_core.diagnosis.signals import Signals

_BAND_COUNT, _MIN_BANDS, _WIDE_RANGE_FACTOR = 90, 26, 2.5
_DELAYS_PER_OCTAVE, _MIN_LOG_LENGTH_IN_DELAYS = 4, 30
# Time constants are in dead times. The longest of each stands for an integrator.
_PLANT_LAGS = np.array([0.2, 0.6, 1.5, 4, 10, 25, 1000])
_LOAD_LAGS = np.array([0.3, 1, 3, 10, 30, 1e4])
# The load's effect over the noise, in power, at a well-tuned loop's crossover.
_LOAD_TO_NOISE_RATIOS = np.geomspace(1e-4, 1e4, 12)
# K/Ti, over that of Skogestad's SIMC rule for the plant.
_SLUGGISH_KI_RATIOS, _TUNED_KI_RATIOS = np.geomspace(0.012, 0.2, 6), np.geomspace(0.4, 1.3, 5)


def log_odds_of_sluggish(signals: Signals, gains: Gains, correlation_lag: int) -> float:
    """The logarithm of the Bayes factor, against a well-tuned loop. Ti must be finite.

    High frequencies are left out, since a filter on the reading would pass for a fast plant.
    Evidence against the loop must hold on a narrow range of frequencies and on a wider one.
    """
    bands = _band_spectra(signals)

    def log_odds_up_to(frequency: float) -> float:
        band_count = max(int(np.searchsorted(bands[0], frequency)), _MIN_BANDS)
        return _log_odds(signals, gains, *(each[:band_count] for each in bands))

    max_frequency = CONSTANTS.max_normalised_frequency / correlation_lag
    log_odds = log_odds_up_to(max_frequency)
    if log_odds > 0:
        return min(log_odds, max(log_odds_up_to(_WIDE_RANGE_FACTOR * max_frequency), 0))
    return log_odds


def _log_odds(signals: Signals, gains: Gains, *bands: Floats) -> float:
    frequency, bin_counts, error_psd, setpoint_psd, cross_psd = bands
    max_delay = max(len(signals) / _MIN_LOG_LENGTH_IN_DELAYS, 2)
    delays = np.geomspace(1, max_delay, math.ceil(_DELAYS_PER_OCTAVE * math.log2(max_delay)))
    # The axes are dead time, lag, tuning or load, and frequency.
    delay, lag = delays[:, None, None, None], np.outer(delays, _PLANT_LAGS)[..., None, None]
    ki_ratios = np.append(_SLUGGISH_KI_RATIOS, _TUNED_KI_RATIOS)[:, None]
    s, Ti, Td = 1j * frequency, gains.Ti / signals.sample_time, gains.Td / signals.sample_time
    controller = Ti + 1 / s + Ti * Td * s / (1 + Td * s / gains.N)
    simc_ki = lag / (2 * delay * np.minimum(lag, 8 * delay))
    return_difference = 1 + ki_ratios * (simc_ki * controller * np.exp(-s * delay) / (1 + lag * s))
    squared_norm = return_difference.real**2 + return_difference.imag**2
    is_stable = np.abs(np.diff(np.angle(return_difference))).max(axis=-1) < np.pi
    is_robust = squared_norm.min(axis=-1) > CONSTANTS.aggressive_ms**-2

    # The noise and the load together are r − (1 + L)·e.
    disturbance = setpoint_psd + squared_norm * error_psd - 2 * (return_difference * cross_psd).real
    spectra = _disturbance_spectra(frequency, delay, lag)
    power = (disturbance * bin_counts) @ (1 / spectra).swapaxes(-1, -2)
    cost = bin_counts.sum() * np.log(power) + (np.log(spectra) @ bin_counts)[:, :, None]
    cost -= (np.log(squared_norm) @ bin_counts)[..., None]
    cost[~(is_stable & is_robust)] = np.inf
    sluggish, tuned = np.split(-cost, [len(_SLUGGISH_KI_RATIOS)], axis=2)
    log_odds = _log_mean_exp(sluggish) - _log_mean_exp(tuned)
    # Where no plant on the grid suits this controller, the spectrum says nothing.
    return log_odds if math.isfinite(log_odds) else 0.0


def _band_spectra(signals: Signals) -> tuple[Floats, ...]:
    """Frequency and number of terms of each band, and its mean |E|², |R|² and E·R*. Differences
    and a taper keep the strong low frequencies from leaking into the others."""
    taper = scipy.signal.windows.tukey(len(signals) - 1, 0.1) / signals.error.std()
    error, setpoint = (
        scipy.fft.rfft(np.diff(each) * taper)[1:] for each in (signals.error, signals.setpoint)
    )
    starts = np.unique(np.geomspace(1, len(error), _BAND_COUNT).astype(int))[:-1] - 1
    bin_counts = np.diff(starts, append=len(error))
    frequency = 2 * np.pi * np.arange(1, len(error) + 1) / len(taper)
    terms = frequency, np.abs(error) ** 2, np.abs(setpoint) ** 2, error * setpoint.conj()
    frequency, *spectra = (np.add.reduceat(each, starts) / bin_counts for each in terms)
    return frequency, bin_counts.astype(float), *spectra


def _disturbance_spectra(frequency: Floats, delay: Floats, lag: Floats) -> Floats:
    """The spectrum of the differenced noise plus load, for each load model, up to a factor."""
    load_lag = _LOAD_LAGS[:, None] * delay

    def load(omega: Floats) -> Floats:
        at_output = 1 / (1 + (load_lag * omega) ** 2)
        at_input = at_output / (1 + (lag * omega) ** 2)
        return np.concatenate(np.broadcast_arrays(at_input, at_output), axis=-2)

    loads = (load(frequency) / load(0.5 / delay))[..., None, :] * _LOAD_TO_NOISE_RATIOS[:, None]
    loads = loads.reshape(*lag.shape[:2], -1, len(frequency))
    return np.asarray((1 + loads) * np.sin(frequency / 2) ** 2)


def _log_mean_exp(values: Floats) -> float:
    """ln(mean(exp(values))) over the finite values: a uniform prior over the feasible loops."""
    finite = values[np.isfinite(values)]
    if not finite.size:
        return -math.inf
    return float(finite.max() + np.log(np.exp(finite - finite.max()).mean()))
