"""The wait for steady state before a test, from the controller's own log."""

import math

from autotune_core.autotuners.procedure import Aborted, Context, Sample
from autotune_core.autotuners.reasons import aborted, out_of_reach, wrong_way
from autotune_core.autotuners.supervisor.log_statistics import Log, LogStatistics
from autotune_core.basics.messages import Fix

# A loop that keeps crossing its set point is as steady as it will get after this multiple of the
# `patience` setting.
_MAX_WAIT_FACTOR = 6.0
# An output that had to be waited for is at rest when it moves by this share of a test's swing.
# Until a test has shown that, the steady band stands in for it.
_STEADY_FRACTION = 0.05


class SteadyStateWait:
    def __init__(
        self, context: Context, band: float, time: float, time_limit: float, last_excursion: float
    ) -> None:
        self._context, self._band, self._excursion = context, band, max(band, last_excursion)
        self._start_time, self._time_limit = time, time_limit
        self._setpoint = self._initial_error = self._setpoint_changed_at = math.nan
        self._first_crossing_time, self._follows_test = math.inf, last_excursion > 0

    def ready(self, sample: Sample, statistics: LogStatistics, log: Log) -> bool | Aborted:
        """Whether the test can start, or why it never will."""
        context = self._context
        in_band = statistics.offset <= self._band + context.measurement_resolution
        controls = log.control[-len(log.control) // 4 :]
        saturated = controls.min() <= context.u_min or controls.max() >= context.u_max
        # After a test the output may only be passing through the band.
        if math.isnan(self._setpoint) and in_band and not (saturated or self._follows_test):
            return True
        if sample.setpoint != self._setpoint:  # Progress counts from the latest set point.
            self._setpoint, self._initial_error = sample.setpoint, statistics.offset
            self._setpoint_changed_at = sample.time
        if statistics.crossed_setpoint:
            self._first_crossing_time = min(self._first_crossing_time, sample.time)
            if sample.time >= self._first_crossing_time + _MAX_WAIT_FACTOR * context.patience:
                return True
        # Passing through the band is not enough: the control may still be far from its rest.
        max_movement = _STEADY_FRACTION * self._excursion + context.measurement_resolution / 2
        is_steady = statistics.peak_to_peak <= max_movement
        overdue = sample.time - self._start_time >= self._time_limit
        if statistics.sinusoid or (in_band and (is_steady or overdue)):
            return True
        elapsed = sample.time - self._setpoint_changed_at
        # Without an integral the output never comes to the set point: it is enough that it rests.
        at_rest = is_steady and elapsed >= len(log.control) * log.interval
        if at_rest and not saturated and not context.gains.integral:
            return True

        drives_up = (sample.setpoint - sample.measurement) * context.gains.K > 0
        limit = context.u_max if drives_up else context.u_min
        at_limit = not in_band and bool((controls == limit).all())
        error_decrease = self._initial_error - statistics.offset
        if at_limit and self._has_stopped(statistics, error_decrease, elapsed):
            if -error_decrease > self._initial_error + self._band:
                return wrong_way(sample.setpoint, sample.measurement)
            return out_of_reach(sample.setpoint, sample.measurement, limit)
        return overdue and self._never_settled(error_decrease > 0)

    def _never_settled(self, approaching: bool) -> Aborted:
        raise_limit = Fix("Raise the time limit.", "autotuner.time_limit")
        return aborted(
            "never-settled",
            f"The loop did not settle within the time limit of {self._time_limit:.4g} s, so no "
            "test was made.",
            *([raise_limit] if approaching else []),
            Fix("Start from a better controller.", "controller.K"),
            Fix("Widen the steady band.", "autotuner.steady_band"),
        )

    def _has_stopped(
        self, statistics: LogStatistics, error_decrease: float, elapsed: float
    ) -> bool:
        """Whether the error has stopped changing. A slow ramp keeps its rate, so does not count."""
        recent_decrease = abs(statistics.error_decrease)
        slowed = recent_decrease * elapsed <= 0.2 * abs(error_decrease) * statistics.window_time
        longest_wait = _MAX_WAIT_FACTOR * self._context.patience
        never_moved = abs(error_decrease) <= statistics.noise and elapsed >= longest_wait
        return elapsed > 0 and (slowed or never_moved) and recent_decrease < statistics.offset / 300
