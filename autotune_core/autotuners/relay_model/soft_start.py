"""The soft start: the relay grows from nothing until the output's peaks are large (after Berner,
Hägglund and Åström 2016, whose growth is exponential).

Nothing is known yet of the plant's gain or its time scale. The amplitude grows as the cube of time,
since under a power law its growth within a dead time does not depend on the time scale. The power
is tuned together with `ramp_samples`: their cube spans eight decades of amplitude.
"""

import math

from autotune_core.autotuners.procedure import Context
from autotune_core.autotuners.relay_model.constants import CONSTANTS
from autotune_core.autotuners.relay_model.levels import HalfPeriod, RelayLevels
from autotune_core.autotuners.relay_model.measurement import NOISE_SAMPLES, MeasurementFilter

_RAMP_EXPONENT = 3
# The excursion over the noise band on `benchmarks.blind`, for which the ramp was tuned.
_TYPICAL_SIGNAL_TO_NOISE = 20


class SoftStart:
    def __init__(
        self, context: Context, measurement: MeasurementFilter, patience_samples: float
    ) -> None:
        self._context, self._measurement = context, measurement
        self._patience_samples = patience_samples
        u_rest = context.resting_control
        headroom = max(context.u_max - u_rest, u_rest - context.u_min)
        self.control_headroom = headroom if headroom < math.inf else 10 * max(abs(u_rest), 1.0)
        """The control's larger distance to a limit. With no limit, ten times its resting value."""
        self.min_load_compensation = CONSTANTS.min_load_compensation * self.control_headroom
        self._initial_error = 0.0
        """The output's distance from the set point as the test began, on the side it then had."""
        self._starts_far_off = False

    def first_half_period(self) -> HalfPeriod:
        """The first half period, which drives the output towards the set point.

        An output at the set point is driven down, the safer way on most plants, unless less than a
        quarter of the control's range lies that way.
        """
        measurement, context = self._measurement, self._context
        u_rest = context.resting_control
        headrooms = u_rest - context.u_min, context.u_max - u_rest
        headroom_down, headroom_up = headrooms if context.gains.K > 0 else headrooms[::-1]
        side = -1 if headroom_down >= headroom_up / 3 else 1
        if abs(measurement.filtered_deviation) > measurement.noise_band:
            side = -1 if measurement.filtered_deviation > 0 else 1
        self._initial_error = error = -side * measurement.initial_value
        self._starts_far_off = error > CONSTANTS.load_threshold * measurement.excursion
        load_threshold = error
        if not measurement.is_drifting:
            load_threshold += CONSTANTS.first_load_threshold * measurement.excursion
        return HalfPeriod(side, measurement.sample_count, 0.0, error, load_threshold)

    def is_over(
        self, half_periods: list[HalfPeriod], half_period: HalfPeriod, at_limit: bool
    ) -> bool:
        """True at two large peaks in a row, since a load makes only one; at a limit, at one."""
        if len(half_periods) < 2:
            return False
        peak = (max if at_limit else min)(half_periods[-1].peak, half_period.peak)
        is_large = peak > CONSTANTS.ramp_end_peak * self._measurement.excursion
        return is_large or half_period.amplitude >= self.control_headroom

    def step(
        self, levels: RelayLevels, half_period: HalfPeriod, is_first: bool, stalled: bool
    ) -> None:
        """The growth pauses once the output has clearly moved, unless it has stalled.

        In the first half period that move counts from the peak, and later from the set point.
        """
        measurement = self._measurement
        threshold = CONSTANTS.ramp_end_peak * measurement.excursion / 2
        y_move, is_inverse = half_period.peak, False
        if is_first:
            y_move += half_period.side * measurement.filtered_deviation
            # A growing amplitude keeps an inverse response small and stops it turning. It is
            # detected in a long mean, whose lower noise allows half the threshold.
            mean_error = -half_period.side * measurement.mean(NOISE_SAMPLES)
            is_inverse = mean_error - self._initial_error > threshold / 2
        if not half_period.paused_at and (
            y_move > threshold + measurement.noise_band or is_inverse
        ):
            half_period.paused_at = half_period.samples
        if stalled or not half_period.paused_at:
            levels.amplitude = half_period.amplitude = self._next_amplitude(levels.amplitude)

    def set_first_levels(self, levels: RelayLevels, completed: HalfPeriod) -> bool:
        """Sets the first bias and amplitude, from the level that turned the output round.

        Returns whether that half period counts. If not, the test begins anew.
        """
        level = levels.bias + completed.side * completed.total_amplitude
        if self._starts_far_off:  # It has arrived, and the level that brought it here is the bias.
            # That level moved the output by so many excursions, and half of one is wanted.
            error_ratio = self._initial_error / self._measurement.excursion
            levels.bias, levels.amplitude = level, abs(level) / error_ratio / 2
            self._starts_far_off, self.min_load_compensation = False, 0.0
            return False
        is_tiny = completed.total_amplitude < self.min_load_compensation
        if completed.start <= NOISE_SAMPLES and is_tiny and not completed.paused_at:
            return False  # At so small a level, a load may have caused it.
        levels.bias = completed.load_estimate or levels.bias
        # Without a load, the first level has its whole effect still to come.
        levels.amplitude = abs(level - levels.bias) / (1 if completed.load_estimate else 2)
        return True

    def limit_growth(self, levels: RelayLevels, completed: HalfPeriod) -> None:
        """An amplitude that grew fast has most of its effect still to come: up to half is cut."""
        ceiling = max(levels.amplitude / 2, CONSTANTS.max_ramp_growth * completed.first_amplitude)
        levels.amplitude = min(levels.amplitude, ceiling)

    def step_up_amplitude(self, levels: RelayLevels, half_periods: list[HalfPeriod]) -> None:
        """At a switch, raise the amplitude towards the target peak if its growth had paused.

        The smaller of the last two peak/amplitude ratios is used, since a load may inflate one.
        """
        third_last, previous, last = half_periods[-3:]
        gain = min(
            previous.peak / (third_last.total_amplitude or 1.0),
            last.peak / (previous.total_amplitude or 1.0),
        )
        if last.paused_at and gain > 0:
            target = CONSTANTS.ramp_target_peak * self._measurement.excursion / gain
            ceiling = CONSTANTS.adapt_factor * levels.amplitude
            levels.amplitude = min(max(target, levels.amplitude), ceiling)

    def _next_amplitude(self, amplitude: float) -> float:
        """The amplitude one sample further along headroom·(samples/ramp_length)³.

        The ramp is slower at a high signal-to-noise ratio, and with a narrow safe band. It lasts at
        least half of `patience`, which is about a half period.
        """
        measurement = self._measurement
        signal_to_noise = measurement.excursion / measurement.noise_band
        slowdown = max(signal_to_noise / _TYPICAL_SIGNAL_TO_NOISE, 1.0) ** (1 / _RAMP_EXPONENT)
        ramp_length = CONSTANTS.ramp_samples * slowdown * (1 + measurement.has_narrow_safe_band)
        increment = 1 / max(ramp_length, self._patience_samples / 2)
        progress = (amplitude / self.control_headroom) ** (1 / _RAMP_EXPONENT) + increment
        return float(self.control_headroom * progress**_RAMP_EXPONENT)
