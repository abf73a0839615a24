"""Noise level, offset and periodic disturbance in the controller's log before a test."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from autotune_core.basics.arrays import Floats

LOG_LENGTH = 512
_RECENT_ENTRIES = LOG_LENGTH // 8
_BLOCK_ENTRIES = _RECENT_ENTRIES // 4


class Log(NamedTuple):
    """The last `LOG_LENGTH` entries, `interval` seconds apart, oldest first."""

    interval: float
    measurement: Floats
    control: Floats
    undisturbed_count: int = LOG_LENGTH
    """How many of the entries came after the last test, manual spell or change of set point."""


class Sinusoid(NamedTuple):
    period: float
    amplitude: float


@dataclass(frozen=True)
class LogStatistics:
    noise: float
    """The standard deviation of the measurement noise."""
    offset: float
    """The largest recent distance from the set point that noise does not explain."""
    peak_to_peak: float
    """The recent movement, peak to peak, that noise does not explain."""
    error_decrease: float
    """How much closer to the set point the output has come lately."""
    window_time: float
    """The time over which that is measured, in seconds."""
    crossed_setpoint: bool
    """Whether the output was on both sides of the set point."""
    sinusoid: Sinusoid | None
    mean_control: float
    mean_output: float


def summarise_log(log: Log, setpoint: float) -> LogStatistics:
    error = setpoint - log.measurement
    noise = _white_noise_std(error, float(np.abs(log.measurement).max()))
    means = error.reshape(-1, _BLOCK_ENTRIES).sum(axis=1) / _BLOCK_ENTRIES
    noise_band = 3.5 * noise / math.sqrt(_BLOCK_ENTRIES)
    recent_means = means[-4:].tolist()
    sinusoid = _steady_sinusoid(error, means, noise_band, log)
    window = round(sinusoid.period / log.interval) if sinusoid else _RECENT_ENTRIES
    mean_control = log.control[-window:].mean() if sinusoid or noise else log.control[-1]
    return LogStatistics(
        noise=noise,
        offset=max(max(map(abs, recent_means)) - noise_band, 0.0),
        peak_to_peak=max(max(recent_means) - min(recent_means) - 2 * noise_band, 0.0),
        error_decrease=float(abs(means[-8:-4].sum()) - abs(sum(recent_means))) / 4,
        window_time=_RECENT_ENTRIES * log.interval,
        crossed_setpoint=bool(means.min() < 0 < means.max()),
        sinusoid=sinusoid,
        mean_output=setpoint - sum(recent_means) / 4,
        mean_control=float(mean_control),
    )


def _white_noise_std(error: Floats, magnitude: float) -> float:
    """The noise's standard deviation, from third differences. Isolated steps are left out."""
    differences = np.diff(error, 3)
    # The third differences of white noise alternate in sign; those of a smooth signal do not.
    if np.count_nonzero(differences[1:] * differences[:-1] < 0) < (len(differences) - 1) / 2:
        return 0.0
    sizes = np.sort(np.abs(differences))
    if sizes[len(sizes) // 2] <= 1e-9 * magnitude:
        return 0.0
    inliers = sizes[sizes < 6 * sizes[len(sizes) // 2]]
    return math.sqrt(float(inliers @ inliers) / len(inliers) / 20)


def _steady_sinusoid(error: Floats, means: Floats, noise_band: float, log: Log) -> Sinusoid | None:
    """A sinusoid that fills the log or its later part, is not dying away, and was not made by
    a test or by the operator.
    """
    slopes = np.diff(means)
    if not (slopes.min() < -noise_band / 2 and slopes.max() > noise_band / 2):
        return None
    for length in (LOG_LENGTH, LOG_LENGTH // 2, LOG_LENGTH // 4):
        if length > log.undisturbed_count:
            continue
        tail = error[-length:] - error[-length:].mean()
        power = np.abs(np.fft.rfft(tail * np.hanning(length), 4 * length)) ** 2
        peak = int(np.argmax(power))
        power_share = power[max(peak - 6, 0) : peak + 7].sum() / (power.sum() or 1.0)
        early_rms, late_rms = tail[: length // 2].std(), tail[length // 2 :].std()
        is_sustained = peak >= 8 and power_share > 0.6 and late_rms > 0.7 * early_rms
        if is_sustained and abs(error[-length:].mean()) < late_rms:
            amplitude = float(late_rms * math.sqrt(2 * power_share))
            return Sinusoid(4 * length * log.interval / peak, amplitude)
    return None
