"""A running loop's log at even intervals, and what several methods compute from it."""

from dataclasses import dataclass

import numpy as np
import scipy

from autotune_core.basics.arrays import Floats, Mask
from autotune_core.basics.lazy import cached_property
from autotune_core.identification.logs.cleaning import NORMAL_MAD
from autotune_core.identification.recording import Recording

# Normal noise passes three standard deviations in one row of 370.
_CLIP_SIGMAS = 3
# A log that is written only on change may have long gaps. Filling them stays within this factor.
_MAX_UPSAMPLING = 4


@dataclass(frozen=True, eq=False)
class Signals:
    start_time: float
    sample_time: float
    setpoint: Floats
    output: Floats
    control: Floats
    manual: Mask | None
    """Where the log says that the loop was in manual, if it says."""
    is_logged: Mask
    """False in a gap, where an instant repeats the row before."""

    @classmethod
    def from_recording(cls, recording: Recording) -> "Signals":
        """Resamples at even intervals by the nearest row, with no interpolation."""
        assert recording.setpoint is not None
        time, span = recording.time, float(np.ptp(recording.time))
        sample_time = max(float(np.median(np.diff(time))), span / (_MAX_UPSAMPLING * len(time)))
        instants = time[0] + sample_time * (np.arange(round(span / sample_time) + 1) + 0.5)
        rows = np.searchsorted(time, instants) - 1
        manual = None if recording.manual is None else recording.manual[rows]
        signals = recording.setpoint[rows], recording.output[rows], recording.input[rows]
        return cls(float(time[0]), sample_time, *signals, manual, np.diff(rows, prepend=-1) > 0)

    def __len__(self) -> int:
        return len(self.output)

    def part(self, rows: slice) -> "Signals":
        signals = self.setpoint[rows], self.output[rows], self.control[rows]
        start_time = self.start_time + rows.start * self.sample_time
        return Signals(start_time, self.sample_time, *signals, None, self.is_logged[rows])

    @cached_property
    def error(self) -> Floats:
        return self.setpoint - self.output

    @cached_property
    def clipped_error(self) -> Floats:
        """About its mean, and clipped, so that a few steps or outliers do not outweigh the rest."""
        centred = self.error - np.median(self.error)
        robust_std = np.median(np.abs(centred - np.median(centred))) / NORMAL_MAD
        limit = _CLIP_SIGMAS * (robust_std or centred.std())
        clipped = centred.clip(-limit, limit)
        return np.asarray(clipped - clipped.mean())


def autocorrelation(signal: Floats) -> Floats:
    size = scipy.fft.next_fast_len(2 * len(signal), real=True)
    products = scipy.fft.irfft(np.abs(scipy.fft.rfft(signal, size)) ** 2, size)[: len(signal)]
    return np.asarray(products / products[0])


def correlation_lag(correlation: Floats) -> int:
    """The lag at which it has fallen to 1/e of its value at lag 1, where white noise has gone."""
    return int(np.argmax(correlation[1:] <= correlation[1] / np.e)) + 1


def bin_means(signal: Floats, width: int) -> Floats:
    return np.asarray(signal[: len(signal) // width * width].reshape(-1, width).mean(axis=1))


def lagged(signal: Floats, lags: range, first_row: int) -> Floats:
    """The signal from `first_row` on, once for each lag, along a new last axis but one."""
    end = signal.shape[-1]
    return np.stack([signal[..., first_row - lag : end - lag] for lag in lags], axis=-2)
