"""The one place where bad readings are kept from procedures and guards."""

import math

import numpy as np

from autotune_core.autotuners.guards.fence import Fence
from autotune_core.autotuners.guards.outliers import (
    ERROR_CODES,
    OVER_NOISE,
    OVER_PRECEDENT,
    hold_length,
    usual_step,
)
from autotune_core.autotuners.procedure import Aborted, Context
from autotune_core.autotuners.reasons import aborted
from autotune_core.basics.messages import Fix

# Enough samples to hold the last few switches of a relay.
_MEMORY = 2000
# On the last good reading, a relay may go on for a fifth of a cycle of 100 samples.
_MOST_LOST = 20
# As shares of the fence's room: a step that can mislead nobody, and one that could end the test.
_HARMLESS, _ALARMING = 0.05, 1 / 3
# Without a fence, the same as a share of the reading, for a sensor that shows no noise.
_SLIGHT = 0.01
# A proven sensor is believed up to this many times the range that the output has covered.
_OVER_RANGE = 10.0


class ReadingFilter:
    """Passes a reading on at once and unchanged, unless it is no number or comes by a surprise.

    The last good reading then stands in for it. A jump that the next reading bears out is real,
    and jumps of that size are no surprise from then on. `proven` says that the sensor was heard
    before the test and gave no outlier, so that even the plant's first jump is believed.
    """

    def __init__(self, context: Context, fence: Fence, *, proven: bool) -> None:
        self.good = math.nan
        """The last reading that was believed."""
        self.dropped = 0
        self._fence, self._proven = fence, proven
        self._blur = OVER_NOISE * context.noise + OVER_PRECEDENT * context.measurement_resolution
        self._heard: list[float] = []
        self._doubted: list[float] = []
        self._usual, self._hold, self._lost = 0.0, 1, 0
        self._trend = 0.0
        """The last change. More of the same is no surprise."""
        self._glides = False
        """Whether the output has been seen to go far without a jump."""

    def take(self, reading: float) -> Aborted | None:
        """Bring `good` up to date, or say that the sensor has been of no use for too long."""
        if self._believes(reading):
            self.dropped += self._lost
            if reading != self.good:
                self._trend = (reading - self.good) / (1 + self._lost // self._hold)
            self.good, self._lost = reading, 0
            self._doubted.clear()
            self._heard.append(reading)
            return None
        self._lost += 1
        if self._lost <= max(_MOST_LOST, 3 * self._hold):
            return None
        return aborted(
            "sensor-failed",
            f"The sensor gave no usable reading for {self._lost} samples; the last was "
            f"{reading:.4g}.",
            Fix("Check the sensor and its wiring, and tune again."),
        )

    def _believes(self, reading: float) -> bool:
        step = abs(reading - self.good)
        if step <= self._usual and self._fence.holds(reading):
            return True
        if not math.isfinite(reading):
            return False
        if not self._heard:
            return self._may_begin_with(reading) or self._borne_out(reading)
        if 0 < (reading - self.good) * self._trend <= OVER_PRECEDENT * self._trend**2 and (
            reading not in ERROR_CODES
        ):
            return True
        if reading in self._doubted[-1:]:
            return self._borne_out(reading)
        # The output has moved on while readings were lost.
        leeway = 1 + self._lost / self._hold / OVER_PRECEDENT
        return step <= leeway * self._allowed_step(reading) or self._borne_out(reading)

    def _may_begin_with(self, reading: float) -> bool:
        offset = abs(reading - self._fence.setpoint)
        if reading in ERROR_CODES:
            return offset <= self._code_margin(reading)
        return self._proven or offset <= max(_HARMLESS * self._fence.room, self._blur)

    def _allowed_step(self, reading: float) -> float:
        heard = np.array(self._heard[-_MEMORY:])
        self._hold = hold_length(heard)
        room = self._fence.room
        kink = _SLIGHT * abs(self.good) if room == math.inf else 0.0
        usual = usual_step(heard[:: -self._hold][::-1], kink)
        least = max(self._blur, _HARMLESS * room if room < math.inf else 0.0)
        self._usual = allowed = max(usual or 0.0, least)
        seen = float(np.ptp(heard))
        self._glides = seen > 2 * allowed
        if reading in ERROR_CODES and usual is None:
            return max(allowed, self._code_margin(reading))
        if usual is None and not least:
            allowed = math.inf
        elif self._proven and not self.dropped:
            allowed = max(allowed, _OVER_RANGE * seen) if seen > 2 * self._blur else math.inf
        return allowed if self._fence.holds(reading) else min(allowed, max(_ALARMING * room, least))

    def _code_margin(self, code: float) -> float:
        """With nothing to go by: how near the output must be for a code to be a temperature."""
        return max(self._blur, min(_HARMLESS * self._fence.room, 0.01 * abs(code)))

    def _borne_out(self, reading: float) -> bool:
        """Whether enough readings in a row have been off to the same side."""
        if reading in ERROR_CODES:
            return False
        before = self.good if self._heard else self._fence.setpoint
        if self._doubted and (self._doubted[-1] - before) * (reading - before) < 0:
            self._doubted.clear()
        self._doubted.append(reading)
        first, outside = self._doubted[0], not self._fence.holds(reading)
        # Outliers come in pairs now and then, so where there is reason for doubt it takes a third.
        unlike = abs(reading - first) > 0.5 * abs(first - before)
        further = (2 if self.dropped or self._glides or outside or unlike else 1) * self._hold
        if outside and reading == first:  # It may be one outlier, which the sensor holds.
            further = max(further, _MOST_LOST // 2)
        if len(self._doubted) <= further:
            return False
        if self._heard:
            self._usual = max(self._usual, OVER_PRECEDENT * abs(reading - before))
        self._lost -= len(self._doubted) - 1
        return True
