"""Removal of bad readings, before the procedure and the other checks see them."""

import math

import numpy as np

from autotune_core.autotuners.procedure import Aborted, Context
from autotune_core.autotuners.reasons import aborted
from autotune_core.autotuners.safety.outliers import (
    MAX_STEP_RATIO,
    NOISE_STEP_SIGMAS,
    SENSOR_ERROR_CODES,
    hold_length,
    largest_expected_step,
)
from autotune_core.autotuners.safety.output_limits import OutputLimits
from autotune_core.basics.messages import Fix

# Enough samples to hold the last few switches of a relay.
_HISTORY_LENGTH = 2000
# Samples for which the last good reading may be used: a fifth of a cycle of 100 samples.
_MAX_LOST_SAMPLES = 20
# As shares of the headroom: a step too small to matter, and one that could end the test.
_SMALL_STEP_FRACTION, _LARGE_STEP_FRACTION = 0.05, 1 / 3
# Without output limits, the same as a share of the reading, for a sensor that shows no noise.
_NOISELESS_STEP_FRACTION = 0.01
# A trusted sensor's reading is accepted up to this many times the output's range so far.
_RANGE_MULTIPLE = 10.0


class ReadingFilter:
    """Passes a reading on at once and unchanged, unless it is no number or an unexpected jump.

    The last good reading then stands in for it. A jump that the next reading confirms is real, and
    jumps of that size are accepted from then on. `outlier_free` says that the log before the test
    had no outlier, so that even the plant's first jump is accepted.
    """

    def __init__(self, context: Context, limits: OutputLimits, *, outlier_free: bool) -> None:
        self.last_good = math.nan
        """The last reading that was accepted."""
        self.dropped_count = 0
        self._limits, self._outlier_free = limits, outlier_free
        quantisation_band = MAX_STEP_RATIO * context.measurement_resolution
        self._noise_band = NOISE_STEP_SIGMAS * context.noise + quantisation_band
        self._history: list[float] = []
        self._unconfirmed: list[float] = []
        self._max_step, self._hold_samples, self._reject_streak = 0.0, 1, 0
        self._last_change = 0.0
        """The last change between readings. A similar one in the same direction is accepted."""
        self._is_smooth = False
        """Whether the output has been seen to go far without a jump."""

    def add_reading(self, reading: float) -> Aborted | None:
        """Update `last_good`. Returns an abort if too many readings in a row were rejected."""
        if self._accepts(reading):
            self.dropped_count += self._reject_streak
            if reading != self.last_good:
                update_count = 1 + self._reject_streak // self._hold_samples
                self._last_change = (reading - self.last_good) / update_count
            self.last_good, self._reject_streak = reading, 0
            self._unconfirmed.clear()
            self._history.append(reading)
            return None
        self._reject_streak += 1
        if self._reject_streak <= max(_MAX_LOST_SAMPLES, 3 * self._hold_samples):
            return None
        return aborted(
            "sensor-failed",
            f"The sensor gave no usable reading for {self._reject_streak} samples; the last was "
            f"{reading:.4g}.",
            Fix("Check the sensor and its wiring, and tune again."),
        )

    def _accepts(self, reading: float) -> bool:
        step = abs(reading - self.last_good)
        if step <= self._max_step and self._limits.contains(reading):
            return True
        if not math.isfinite(reading):
            return False
        if not self._history:
            return self._is_valid_first_reading(reading) or self._is_confirmed(reading)
        change = reading - self.last_good
        on_trend = 0 < change * self._last_change <= MAX_STEP_RATIO * self._last_change**2
        if on_trend and reading not in SENSOR_ERROR_CODES:
            return True
        if reading in self._unconfirmed[-1:]:
            return self._is_confirmed(reading)
        # The output has moved on while readings were lost.
        step_factor = 1 + self._reject_streak / self._hold_samples / MAX_STEP_RATIO
        return step <= step_factor * self._allowed_step(reading) or self._is_confirmed(reading)

    def _is_valid_first_reading(self, reading: float) -> bool:
        offset = abs(reading - self._limits.setpoint)
        if reading in SENSOR_ERROR_CODES:
            return offset <= self._error_code_tolerance(reading)
        max_offset = max(_SMALL_STEP_FRACTION * self._limits.headroom, self._noise_band)
        return self._outlier_free or offset <= max_offset

    def _allowed_step(self, reading: float) -> float:
        history = np.array(self._history[-_HISTORY_LENGTH:])
        self._hold_samples = hold_length(history)
        headroom = self._limits.headroom
        noiseless_step = (
            _NOISELESS_STEP_FRACTION * abs(self.last_good) if headroom == math.inf else 0.0
        )
        expected_step = largest_expected_step(history[:: -self._hold_samples][::-1], noiseless_step)
        small_step = _SMALL_STEP_FRACTION * headroom if headroom < math.inf else 0.0
        min_step = max(self._noise_band, small_step)
        self._max_step = max_step = max(expected_step or 0.0, min_step)
        span = float(np.ptp(history))
        self._is_smooth = span > 2 * max_step
        if reading in SENSOR_ERROR_CODES and expected_step is None:
            return max(max_step, self._error_code_tolerance(reading))
        if expected_step is None and not min_step:
            max_step = math.inf
        elif self._outlier_free and not self.dropped_count:
            has_moved = span > 2 * self._noise_band
            max_step = max(max_step, _RANGE_MULTIPLE * span) if has_moved else math.inf
        if self._limits.contains(reading):
            return max_step
        return min(max_step, max(_LARGE_STEP_FRACTION * headroom, min_step))

    def _error_code_tolerance(self, code: float) -> float:
        """How near the expected output must be to an error code, for that to be a real reading."""
        small_step = _SMALL_STEP_FRACTION * self._limits.headroom
        return max(self._noise_band, min(small_step, 0.01 * abs(code)))

    def _is_confirmed(self, reading: float) -> bool:
        """Whether enough readings in a row have been off to the same side."""
        if reading in SENSOR_ERROR_CODES:
            return False
        baseline = self.last_good if self._history else self._limits.setpoint
        if self._unconfirmed and (self._unconfirmed[-1] - baseline) * (reading - baseline) < 0:
            self._unconfirmed.clear()
        self._unconfirmed.append(reading)
        first, outside = self._unconfirmed[0], not self._limits.contains(reading)
        # Outliers come in pairs now and then, so an unlikely jump needs a third reading.
        differs = abs(reading - first) > 0.5 * abs(first - baseline)
        is_unlikely = self.dropped_count or self._is_smooth or outside or differs
        required_count = (2 if is_unlikely else 1) * self._hold_samples
        if outside and reading == first:  # It may be one outlier, which the sensor holds.
            required_count = max(required_count, _MAX_LOST_SAMPLES // 2)
        if len(self._unconfirmed) <= required_count:
            return False
        if self._history:
            self._max_step = max(self._max_step, MAX_STEP_RATIO * abs(reading - baseline))
        self._reject_streak -= len(self._unconfirmed) - 1
        return True
