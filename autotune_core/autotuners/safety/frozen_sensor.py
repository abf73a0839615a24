"""Detection of a frozen sensor, as distinct from a constant output."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from itertools import pairwise

from autotune_core.autotuners.cycles.oscillation import Cycle
from autotune_core.autotuners.procedure import Aborted, Context
from autotune_core.autotuners.reasons import aborted
from autotune_core.basics.messages import Fix

# The changes that give a sensor's update rate, and the equal readings that chance may add.
_HISTORY_LENGTH, _REPEAT_MARGIN = 24, 20
# The samples by which the waits between changes may differ, for the update rate to count as steady.
_JITTER_SAMPLES = 2
# Self-bias needs this multiple of the `patience` setting to restart a cycle that has stopped.
_RECOVERY_FACTOR = 6.0


class FrozenSensorCheck:
    """Dead time, coarse counts and a settled step all give equal readings, so that alone is no
    fault. It is one where the readings used to change at a steady rate, or to cycle.
    """

    def __init__(self, context: Context, cycles: Callable[[], Sequence[Cycle]]) -> None:
        self._context, self._cycles = context, cycles
        self._reading, self._repeats, self._longest_hold = math.nan, 0, 0
        self._changes: deque[tuple[int, float]] = deque(maxlen=_HISTORY_LENGTH)

    def check(self, reading: float) -> Aborted | None:
        self._repeats += 1
        if reading != self._reading:
            if not math.isnan(self._reading):
                self._changes.append((self._repeats, reading - self._reading))
            self._longest_hold = max(self._longest_hold, self._repeats)
            self._reading, self._repeats = reading, 0
        is_check_due = self._repeats >= _REPEAT_MARGIN and self._repeats % 5 == 0
        if not is_check_due or self._repeats < self._max_repeats():
            return None
        return aborted(
            "sensor-frozen",
            f"The reading has stood at exactly {reading:.6g} for "
            f"{self._repeats * self._context.sample_time:.3g} s, so the sensor is frozen or at the "
            "end of its range.",
            Fix("Check the sensor, and tune again."),
        )

    def _max_repeats(self) -> float:
        """The number of equal readings that the earlier ones can explain."""
        context, cycle_limit = self._context, math.inf
        repeat_limit = _REPEAT_MARGIN + 3 * self._longest_hold
        if cycles := self._cycles():
            recovery = _RECOVERY_FACTOR * context.patience if context.patience < math.inf else 0.0
            period = max(cycle.period for cycle in cycles)
            cycle_limit = max(max(2 * period, recovery) / context.sample_time, repeat_limit)
        if context.noise > context.measurement_resolution > 0:
            return repeat_limit
        if len(self._changes) < _HISTORY_LENGTH:
            return cycle_limit
        intervals, steps = zip(*self._changes, strict=True)
        sizes = [abs(step) for step in steps]
        if max(intervals) > min(intervals) + _JITTER_SAMPLES:
            return cycle_limit
        if sum(earlier * later < 0 for earlier, later in pairwise(steps)) > _HISTORY_LENGTH / 4:
            # Noise never repeats a reading, unless it is the flicker of one count.
            is_flicker = max(sizes) < 2.5 * min(sizes)
            interval_limit = _REPEAT_MARGIN + 3 * max(intervals)
            return cycle_limit if is_flicker else min(cycle_limit, interval_limit)
        # A signal that dies away also ends in equal readings, but not at full speed.
        stopped_abruptly = sizes[-1] > max(sizes) / 2 > 1e-9 * abs(self._reading)
        return repeat_limit if stopped_abruptly else cycle_limit
