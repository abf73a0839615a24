"""The measurement filter: noise level, ripple and hold, and the excursion that those call for."""

import math
from statistics import fmean

import numpy as np

from autotune_core.autotuners.procedure import Context
from autotune_core.autotuners.relay_model.constants import CONSTANTS
from autotune_core.autotuners.spec import RelayModelSpec
from autotune_core.basics.arrays import Floats

NOISE_SAMPLES = 32
"""Samples for which the control is held at first. They give the noise to 1/√(2·32), or 13 %."""
RIPPLE_SAMPLES = 4 * NOISE_SAMPLES
"""Samples in which a ripple is looked for. The outlier filter removes its first few dips."""
# With no excursion given: a share of the way to the safe band's edge; without a band, a share of
# the set point; and with neither, a size in the output's unit. They are small by choice.
_HEADROOM_FRACTION, _SETPOINT_FRACTION, _DEFAULT_EXCURSION = 0.1, 0.005, 0.1
# A sine of this many times the noise gives its size to √(2/N)/12: 1 % in 140 samples.
_SIGNAL_TO_NOISE = 12.0
# The guards end a test at three excursions, which should be about the safe band's edge.
_MAX_HEADROOM_FRACTION = 0.35
# So many changes in a row, none straight after another, show that readings are held. If they
# changed at half of the samples by chance, that would happen once in 2⁸ times.
_MIN_HELD_CHANGES = 8
# Normal noise passes so many standard deviations once in 2,000 samples.
_BAND_SIGMAS = 3.5
# A quartic follows a response to the test over `NOISE_SAMPLES`, and takes 5 degrees of freedom.
_TREND_DEGREE = 4


class MeasurementFilter:
    def __init__(self, context: Context, spec: RelayModelSpec, setpoint: float) -> None:
        self.filtered_deviation = 0.0
        """The deviation from the set point, low-pass filtered according to the noise level."""
        self.ripple_period = 1
        """The samples in one period of a ripple, such as a time-proportioned output leaves."""
        self.hold_samples = 1
        """The fewest samples that any of the last readings lasted."""
        self._change_indices: list[int] = []
        distances = {
            "y_max": context.y_max - setpoint,
            "y_min": setpoint - context.y_min,
            "max_excursion": spec.max_excursion or math.inf,
        }
        self.nearest_limit, self.headroom = min(distances.items(), key=lambda item: item[1])
        self.deviations: list[float] = []
        self._cumsum = [0.0]
        self._context, self._given_excursion, self._setpoint = context, spec.excursion, setpoint
        self._noise, self._smallest_change = context.noise, math.inf
        self._set_excursion_and_filter()

    @property
    def resolution(self) -> float:
        """The sensor's resolution: as given, or else the smallest change between readings."""
        min_change = self._smallest_change if self._smallest_change < math.inf else 0.0
        return self._context.measurement_resolution or min_change

    @property
    def reading_std(self) -> float:
        """The standard deviation of a reading, from noise or quantisation."""
        return max(self._noise, self.resolution / 2)

    @property
    def quantisation_step(self) -> float:
        """The resolution, or 0 if noise dithers the quantisation.

        Noise of a quarter step leaves 30 % of the quantisation bias, and of half a step under 1 %.
        """
        return self.resolution if self._noise < self.resolution / 4 else 0.0

    @property
    def sample_count(self) -> int:
        return len(self.deviations)

    @property
    def initial_value(self) -> float:
        """The deviation as the test began."""
        return fmean(self.deviations[: min(max(self.sample_count // 2, 1), NOISE_SAMPLES // 2)])

    @property
    def is_drifting(self) -> bool:
        """Whether the output has drifted from its initial value, while the control is held.

        Four readings beyond those of `initial_value` are needed, so that one outlier is not enough.
        """
        threshold = max(CONSTANTS.ramp_end_peak * self.excursion / 2, self.reading_std)
        has_enough_readings = self.sample_count >= NOISE_SAMPLES // 2 + 4
        return has_enough_readings and abs(self.filtered_deviation - self.initial_value) > threshold

    @property
    def has_narrow_safe_band(self) -> bool:
        band = min(self._context.y_max - self._setpoint, self._setpoint - self._context.y_min)
        return band < CONSTANTS.narrow_safe_band * self.excursion

    def mean(self, samples: float) -> float:
        """The mean of about the last `samples` readings."""
        block = self._block_length(samples)
        return (self._cumsum[-1] - self._cumsum[-1 - block]) / block

    def slope(self, samples: float) -> float:
        """The change per sample, between the means of the last two blocks of about `samples`."""
        block, sums = self._block_length(samples), self._cumsum
        return (sums[-1] - 2 * sums[-1 - block] + sums[-1 - 2 * block]) / block**2

    def predicted_change(self, horizon: float, samples: float) -> float:
        """The change over `horizon` samples, at the slope reduced by two standard errors."""
        slope = self.slope(samples)
        block = self._block_length(samples)
        slope_margin = 2 * self.reading_std * math.sqrt(2 * self.ripple_period / block**3)
        return horizon * math.copysign(max(abs(slope) - slope_margin, 0.0), slope)

    def _block_length(self, samples: float) -> int:
        """Whole periods of any ripple, and no shorter than a reading is held."""
        block = max(round(samples / self.ripple_period), 1) * self.ripple_period
        return min(max(block, self.hold_samples), self.sample_count // 2)

    def add_reading(self, deviation: float) -> None:
        readings = self.deviations
        change = abs(deviation - readings[-1]) if readings else 0.0
        readings.append(deviation)
        self._cumsum.append(self._cumsum[-1] + deviation)
        block_is_full = not self.sample_count % NOISE_SAMPLES
        if block_is_full and self.sample_count <= RIPPLE_SAMPLES and self.ripple_period == 1:
            self._estimate_noise(np.array(readings[-NOISE_SAMPLES:]))
        if change and (self.hold_samples > 1 or len(self._change_indices) < _MIN_HELD_CHANGES):
            self._change_indices = [*self._change_indices[-_MIN_HELD_CHANGES:], len(readings)]
            if len(self._change_indices) >= _MIN_HELD_CHANGES:
                self.hold_samples = int(np.diff(self._change_indices).min())
        if 0 < change < self._smallest_change:
            self._smallest_change = change
            self._set_excursion_and_filter()
        if len(readings) < NOISE_SAMPLES:
            self.filtered_deviation = fmean(readings[len(readings) // 2 :])
        else:
            mean = sum(readings[-self.ripple_period :]) / self.ripple_period
            self.filtered_deviation += self._filter_weight * (mean - self.filtered_deviation)

    def _estimate_noise(self, readings: Floats) -> None:
        """Estimate the ripple period, and the noise level of the mean over that period.

        With no ripple, a noise level given in the context takes precedence.
        """
        detrended = _without_trend(readings)
        if detrended.std() > CONSTANTS.min_ripple * self.excursion:
            self.ripple_period = _ripple_period(detrended)
        if self.ripple_period > 1:
            # A change over one period is free of the ripple, and has twice a reading's variance.
            period = self.ripple_period
            changes = _without_trend(readings[period:] - readings[:-period])
            noise = changes.std(ddof=_TREND_DEGREE + 1) / math.sqrt(2 * period)
            self._noise = max(float(noise), self._held_reading_noise(readings))
        elif self.sample_count == NOISE_SAMPLES:  # Later, the output may be responding to the test.
            noise = detrended.std(ddof=_TREND_DEGREE + 1)
            measured_noise = max(float(noise), self._held_reading_noise(readings))
            self._noise = self._context.noise or measured_noise
        self._set_excursion_and_filter()

    def _held_reading_noise(self, readings: Floats) -> float:
        """The noise level of readings held for three samples or more, which detrending would hide.

        So few steps may also be a drift, so the estimate is not allowed to raise the excursion.
        """
        steps = np.diff(readings)[np.diff(readings) != 0]
        if not (self._given_excursion and 1 < len(steps) < len(readings) / 3):
            return 0.0
        return min(math.sqrt(np.mean(steps**2) / 2), self._given_excursion / _SIGNAL_TO_NOISE)

    def _set_excursion_and_filter(self) -> None:
        target = self._given_excursion
        if target is None:
            fallback = _SETPOINT_FRACTION * abs(self._setpoint)
            target = _HEADROOM_FRACTION * self.headroom if self.headroom < math.inf else fallback
            if not (target or self._noise or self._context.measurement_resolution):
                target = _DEFAULT_EXCURSION
        # Before the noise is known, the smallest change says nothing about counts.
        std = self.reading_std if len(self.deviations) >= NOISE_SAMPLES else self._noise
        ceiling = _MAX_HEADROOM_FRACTION * self.headroom
        self.excursion: float = min(max(target, _SIGNAL_TO_NOISE * std), ceiling)
        """How far from the set point the output should swing."""
        allowed_noise = self.excursion * CONSTANTS.max_filtered_noise
        # The filter leaves at most α of one reading's variance: `ripple_period` times the mean's.
        alpha = min((allowed_noise / self._noise) ** 2, 1.0) if self._noise else 1.0
        self._filter_weight: float = alpha / self.ripple_period if alpha < 1 else 1.0
        residual_noise = self._noise * math.sqrt(alpha)
        min_band = CONSTANTS.min_noise_band * self.excursion
        self.noise_band: float = max(_BAND_SIGMAS * residual_noise, 1.1 * self.resolution, min_band)
        """The noise band of `filtered_deviation`. It exceeds one count."""


def _without_trend(values: Floats) -> Floats:
    x, values = np.linspace(-1, 1, len(values)), values - values[0]
    return np.asarray(values - np.polyval(np.polyfit(x, values, _TREND_DEGREE), x))


def _ripple_period(detrended: Floats) -> int:
    """The period in samples, or 1 if there is none, by YIN (de Cheveigné and Kawahara 2002).

    About three periods must fit, so 32 readings show up to 11. A slightly longer one gives 11.
    """
    lags = np.arange(1, len(detrended) // 3 + 2)
    differences = np.array([np.mean((detrended[lag:] - detrended[:-lag]) ** 2) for lag in lags])
    normalised = differences * lags / np.cumsum(differences)
    next_values = np.append(normalised[1:], math.inf)
    dips = (normalised < CONSTANTS.yin_threshold) & (normalised <= next_values)
    return int(np.argmax(dips)) + 1
