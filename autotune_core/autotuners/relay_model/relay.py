"""A relay that sizes itself, with no model of the plant.

`comparator.py` says when it switches, and `levels.py` how its levels are set:

soft start        The amplitude grows with time, until the output's peaks are large.
automatic bias    At each switch, the bias moves towards the last period's mean control.
amplitude control At each switch, the amplitude moves towards that of the wanted peak.
load rejection    While the output is far off and leaving, the extra amplitude grows with distance:
                  high-gain adaptive control (Willems and Byrnes 1984), which needs only the sign.
integral action   While the output has stalled, the extra amplitude grows with time.

A test passes through three stages, and each half period through up to three of its own:

stage        shown by                  it ends
holding      `half_period.side` is 0   once the noise level is known, or the output drifts
soft start   `soft_start_end` is None  at two large peaks in a row
full size    `soft_start_end` is set   when the procedure has a model

leaving      until `past_peak`  the output still moves to its peak, and a load may be rejected
returning    `past_peak`        it comes back. In the soft start, `paused_at` stops the growth
stalled      `_has_stalled`     late and slow: the level grows, or at a limit the reference moves
"""

import math
from statistics import fmean

from autotune_core.autotuners.procedure import Context
from autotune_core.autotuners.relay_model.comparator import Comparator
from autotune_core.autotuners.relay_model.constants import CONSTANTS
from autotune_core.autotuners.relay_model.levels import HalfPeriod, RelayLevels, mean_peak
from autotune_core.autotuners.relay_model.measurement import NOISE_SAMPLES, MeasurementFilter
from autotune_core.autotuners.relay_model.soft_start import SoftStart

# Of a half period, at the usual hundred samples a period.
_TYPICAL_HALF_PERIOD_SAMPLES = 50


class AdaptiveRelay:
    def __init__(
        self, context: Context, measurement: MeasurementFilter, patience_samples: float
    ) -> None:
        self._context, self._measurement = context, measurement
        self._soft_start = SoftStart(context, measurement, patience_samples)
        self._comparator = Comparator(measurement)
        self.sign = math.copysign(1.0, context.gains.K)
        self._shift_side = 0
        """The side to which the reference was last shifted."""
        self.levels = RelayLevels()
        self.half_period = HalfPeriod(0, 0, 0.0, 0.0, 0.0)
        self.half_periods: list[HalfPeriod] = []
        self.soft_start_end: int | None = None
        """The number of completed half periods when the soft start ended; None until then."""
        self.is_stuck_at_limit = False
        """Whether the output has stopped short of the set point, with the control at a limit."""
        self.moves_wrong_way = False
        """Whether the output is still going against the first level, when a switch is late."""

    @property
    def control(self) -> float:
        level = self.levels.bias + self.half_period.side * self.half_period.total_amplitude
        return self._context.resting_control + self.sign * level

    @property
    def half_period_range(self) -> tuple[float, float]:
        """The shorter and the longer of the last two, in samples. The soft start's are too long."""
        typical_length = min(self._measurement.sample_count // 2, _TYPICAL_HALF_PERIOD_SAMPLES)
        lengths = [each.samples for each in self.half_periods[1:][-2:]] or [typical_length]
        shorter = min(*lengths, typical_length if self.soft_start_end is None else math.inf)
        return max(shorter, CONSTANTS.min_half_samples), max(*lengths, CONSTANTS.min_half_samples)

    def step(self) -> bool:
        """Look at the newest reading. Returns whether the relay switched."""
        measurement, half_period, context = self._measurement, self.half_period, self._context
        if not half_period.side:  # The control is held, while the noise level is estimated.
            hold_is_over = measurement.is_drifting or measurement.sample_count >= NOISE_SAMPLES
            if measurement.excursion > 0 and hold_is_over:
                self.half_period = self._soft_start.first_half_period()
            return False
        half_period.samples += 1
        level = self.sign * (context.delivered(self.control) - context.resting_control)
        half_period.level_sum += level
        shorter_samples, longer_samples = self.half_period_range
        min_samples = CONSTANTS.lockout * shorter_samples * bool(self.half_periods)
        is_past_lockout = half_period.samples > max(measurement.ripple_period + 1, min_samples)
        if is_past_lockout and self._comparator.is_switch_due(half_period, shorter_samples):
            self._switch()
            return True
        self._track_peak()
        stalled = self._has_stalled(longer_samples)
        has_turned = self.half_periods or half_period.past_peak
        self.moves_wrong_way = stalled and bool(half_period.paused_at) and not has_turned
        # The soft start's growth would keep the output of an inverse response from coming back.
        # Until a whole period has passed, a turn may also be that of the first level's effect.
        turned_in_pause = half_period.paused_at and half_period.past_peak
        is_returning = stalled and turned_in_pause and len(self.half_periods) > 1
        if stalled and self._at_limit:
            self._move_reference_within_reach(longer_samples)
        elif self.soft_start_end is not None or is_returning:
            if stalled:
                half_period.add_integral_action(longer_samples)
        elif self._soft_start.is_over(self.half_periods, half_period, self._at_limit):
            self.soft_start_end = len(self.half_periods)
        else:
            self._soft_start.step(self.levels, half_period, not self.half_periods, stalled)
        return False

    def reverse(self) -> None:
        """For a plant whose gain has the other sign. The level is halved, as at a first switch.

        The relay itself caused the deviation, so load rejection is off in this half period.
        """
        self.sign, half_period = -self.sign, self.half_period
        self.levels.amplitude = half_period.amplitude = half_period.total_amplitude / 2
        half_period.extra_amplitude = half_period.load_estimate = 0.0
        half_period.load_threshold = math.inf
        half_period.past_peak, half_period.paused_at = True, half_period.samples

    def _track_peak(self) -> None:
        """Update the peak, with the noise band as hysteresis. While it grows, reject a load."""
        measurement, half_period = self._measurement, self.half_period
        distance = -half_period.side * measurement.filtered_deviation
        if distance > half_period.peak:
            if not self._at_limit:
                first, later = CONSTANTS.first_compensation_growth, CONSTANTS.compensation_growth
                growth = later if self.half_periods else first
                min_amplitude = 0.0 if self.half_periods else self._soft_start.min_load_compensation
                half_period.reject_load(distance, growth / measurement.excursion, min_amplitude)
            half_period.peak, half_period.past_peak = distance, False
        elif not half_period.past_peak and distance < half_period.peak - 2 * measurement.noise_band:
            half_period.mark_past_peak()

    def _has_stalled(self, usual_samples: float) -> bool:
        """Whether the switch is overdue, and the output would not reach it soon at its rate."""
        half_period, comparator = self.half_period, self._comparator
        is_late = half_period.samples - half_period.paused_at > CONSTANTS.stall_time * usual_samples
        gap = comparator.gap_to_switch(half_period.side)
        return is_late and CONSTANTS.stall_ratio * comparator.expected_progress(half_period) < gap

    def _switch(self) -> None:
        measurement, completed, comparator = self._measurement, self.half_period, self._comparator
        side, load_threshold = -completed.side, CONSTANTS.load_threshold * measurement.excursion
        if self.half_periods:
            self.half_periods.append(completed)
            if self.soft_start_end is None:
                self._soft_start.limit_growth(self.levels, completed)
            self._adapt()
            # Raise the threshold after a large peak, so that the cycle is not mistaken for a load.
            shifted_threshold = load_threshold + max(-side * comparator.offset, 0.0)
            load_threshold = max(shifted_threshold, CONSTANTS.load_threshold * completed.peak)
        elif self._soft_start.set_first_levels(self.levels, completed):
            self.half_periods.append(completed)
        else:
            load_threshold = CONSTANTS.first_load_threshold * measurement.excursion
        amplitude = self.levels.amplitude
        if self.soft_start_end is not None:
            since_soft_start = len(self.half_periods) - self.soft_start_end
            if since_soft_start in CONSTANTS.shift_times:
                self._shift_side = -self._shift_side or side
                shift = CONSTANTS.reference_shift * measurement.excursion * self._shift_side
                comparator.reference = comparator.offset + shift
            amplitude *= 1 + CONSTANTS.amplitude_variation * (-1) ** (since_soft_start // 2)
            amplitude = max(amplitude, self._context.control_resolution)
        start, peak = measurement.sample_count, -side * measurement.filtered_deviation
        self.half_period = HalfPeriod(side, start, amplitude, peak, load_threshold)

    def _adapt(self) -> None:
        """Automatic bias and amplitude control, once there is a period and the level before it."""
        measurement, half_periods, levels = self._measurement, self.half_periods, self.levels
        if is_too_short := half_periods[-1].samples < CONSTANTS.min_half_samples:
            self._comparator.widen_hysteresis()
        if len(half_periods) < 3 or mean_peak(half_periods) <= 0:
            return
        period_samples = half_periods[-2].samples + half_periods[-1].samples
        mean_error = fmean(measurement.deviations[-period_samples:]) - self._comparator.reference
        levels.adapt_bias(half_periods, mean_error)
        if self.soft_start_end is None:
            self._soft_start.step_up_amplitude(levels, half_periods)
            return
        # The amplitude does not grow while the lead or the hysteresis makes the peaks larger.
        is_capped = self._comparator.adapt_lead(mean_peak(half_periods)) or is_too_short
        headroom = self._soft_start.control_headroom
        ceiling = min(levels.amplitude, headroom) if is_capped else headroom
        levels.adapt_amplitude(half_periods, CONSTANTS.target_peak * measurement.excursion, ceiling)

    def _move_reference_within_reach(self, usual_samples: float) -> None:
        """For a control at its limit, once the output has all but stopped short of the switch.

        The whole cycle moves to that side of the set point, unless that is too far.
        """
        measurement, half_period, comparator = self._measurement, self.half_period, self._comparator
        gap = comparator.gap_to_switch(half_period.side)
        # It is still on its way if it recedes, or would arrive before it counts as out of reach.
        progress = comparator.expected_progress(half_period)
        min_progress = max(measurement.noise_band, gap / CONSTANTS.max_saturation_time)
        if not -measurement.noise_band < progress < min_progress:
            return
        shortfall = max(-half_period.side * measurement.filtered_deviation, 0.0)
        distance = shortfall + measurement.noise_band
        offset = distance + CONSTANTS.target_peak * measurement.excursion
        # A move helps only if it is within the bounds, and clearly beyond the last one.
        in_bounds = distance < CONSTANTS.load_threshold * measurement.excursion
        if in_bounds and offset > abs(comparator.offset) + measurement.noise_band:
            comparator.reference = comparator.offset = -half_period.side * offset
        else:
            max_samples = CONSTANTS.max_saturation_time * usual_samples
            self.is_stuck_at_limit = half_period.samples > max_samples

    @property
    def _at_limit(self) -> bool:
        context, drives_up = self._context, self.sign * self.half_period.side > 0
        return self.control >= context.u_max if drives_up else self.control <= context.u_min
