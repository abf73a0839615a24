"""Finds an oscillation by the regularity of the autocorrelation's zero crossings.

The method is Thornhill, Huang and Zhang's (2003), on bands of frequency an octave apart. The
autocorrelation must also keep half its size over a period, as Miao and Seborg (1999) ask.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from autotune_core.basics.arrays import Floats
from autotune_core.diagnosis.constants import CONSTANTS

_MAX_CROSSINGS, _MIN_CROSSINGS = 11, 5
_MIN_DECAY_RATIO = 0.5
_MIN_PERIOD_ROWS = 4.0
# A band passes from its centre over this to its centre times this. Much narrower, it would make
# noise look regular.
_BAND_RATIO = 2.5
# Each band's autocorrelation is computed at so many points a period.
_POINTS_PER_PERIOD = 32


class Oscillation(NamedTuple):
    period_rows: float
    decay_ratio: float
    variance_share: float
    """The share of the signal's variance that repeats after one period."""
    cycles: float

    @property
    def is_sustained(self) -> bool:
        """Over n cycles, chance gives a decay ratio over 2.58/√n in one band of 200, and so in
        about one log of 20."""
        return self.decay_ratio >= max(_MIN_DECAY_RATIO, 2.58 / math.sqrt(self.cycles))


def strongest_oscillation(signal: Floats) -> Oscillation | None:
    """The largest regular oscillation in a zero-mean signal. Sustained ones come first."""
    regular = _regular_oscillations(signal)
    large = (each for each in regular if each.variance_share >= CONSTANTS.min_variance_share)
    return max(large, key=lambda each: (each.is_sustained, each.variance_share), default=None)


def envelope(signal: Floats, period_rows: float) -> Floats:
    """The amplitude in a sliding window of two periods, by complex demodulation."""
    window = round(2 * period_rows)
    sums = np.cumsum(signal * np.exp(-2j * np.pi * np.arange(len(signal)) / period_rows))
    return np.asarray(2 * np.abs(sums[window:] - sums[:-window]) / window)


def _regular_oscillations(signal: Floats) -> Iterator[Oscillation]:
    rows, fft_size = len(signal), scipy.fft.next_fast_len(2 * len(signal), real=True)
    power = np.abs(scipy.fft.rfft(signal, fft_size)) ** 2
    octaves = np.arange(math.log2(rows / _MIN_PERIOD_ROWS) - 1)
    for centre_period in _MIN_PERIOD_ROWS * 2.0**octaves:
        bin_count = min(len(power), int(fft_size / centre_period * _POINTS_PER_PERIOD / 2))
        ratio = np.arange(1, bin_count) * centre_period / fft_size
        band_gain = 1 / (1 + (ratio / _BAND_RATIO) ** 4) / (1 + (ratio * _BAND_RATIO) ** -4)
        covariance = scipy.fft.irfft(power[:bin_count] * np.append(0, band_gain))
        lag_step = fft_size / len(covariance)
        max_lag = min(rows, _MAX_CROSSINGS * centre_period * 2)
        covariance = covariance[: int(max_lag / lag_step)] / lag_step
        crossings = np.flatnonzero(covariance[1:] * covariance[:-1] < 0)[:_MAX_CROSSINGS]
        if len(crossings) < _MIN_CROSSINGS:
            continue
        fractions = covariance[crossings] / (covariance[crossings] - covariance[crossings + 1])
        intervals = lag_step * np.diff(crossings + fractions)
        period_rows, interval_std = 2 * float(intervals.mean()), float(intervals.std(ddof=1))
        # Regular: the mean interval between crossings is over three standard deviations of it.
        if period_rows > 6 * interval_std and centre_period / 2 < period_rows < 2 * centre_period:
            # At a lag of one period, fewer products make up the sum.
            peak = covariance[crossings[1] : crossings[2] + 1].max() * rows / (rows - period_rows)
            share = peak / (signal @ signal)
            yield Oscillation(period_rows, peak / covariance[0], share, rows / period_rows)
