"""From a real loop's time stamps to the even sample instants that procedures need."""

import math

from autotune_core.autotuners.procedure import Aborted
from autotune_core.autotuners.reasons import aborted
from autotune_core.basics.messages import Fix

# In sample times. More than a half, so that jitter does not skip and add samples by turns.
_MAX_JITTER = 0.75
# A stamp this far behind or ahead is no late or missed sample: the clock itself was set.
_MAX_SAMPLES_EARLY, _MAX_SAMPLES_LATE = 3, 20
# How many stamps in a row may stand still, and how many may jump.
_MAX_REPEATS, _MAX_JUMPS = 20, 3


class SampleClock:
    def __init__(self, sample_time: float) -> None:
        self.jump_count = 0
        self._sample_time = sample_time
        self._last_stamp = self._origin = math.nan
        self._tick_count = self._repeats = self._jumps_in_a_row = 0
        self._stamp_offset = 0.0
        """What has to be added to a stamp, since the clock was set."""

    def ticks(self, stamp: float) -> list[float] | Aborted:
        """The sample instants due by this time stamp: none for a repeat, several after a gap."""
        if not self._tick_count:
            self._origin = stamp if math.isfinite(stamp) else 0.0
        due_time = self._origin + self._tick_count * self._sample_time
        lateness = (stamp + self._stamp_offset - due_time) / self._sample_time
        self._repeats = 0 if stamp > self._last_stamp else self._repeats + 1
        self._last_stamp, jumped = stamp, not -_MAX_SAMPLES_EARLY <= lateness <= _MAX_SAMPLES_LATE
        self._jumps_in_a_row = self._jumps_in_a_row + 1 if jumped else 0
        if self._repeats > _MAX_REPEATS or self._jumps_in_a_row > _MAX_JUMPS:
            return aborted(
                "bad-time-stamps",
                f"The time stamps do not advance by the sample time of {self._sample_time:.4g} s.",
                Fix(
                    "Give each sample its time in seconds, and the context the loop's real "
                    "sample time.",
                    "context.sample_time",
                ),
            )
        if jumped:
            self.jump_count, lateness = self.jump_count + 1, 0.0
            self._stamp_offset = due_time - stamp if math.isfinite(stamp) else self._stamp_offset
        count = 0 if lateness < -_MAX_JITTER else 1 + max(math.ceil(lateness - _MAX_JITTER), 0)
        self._tick_count += count
        return [due_time + index * self._sample_time for index in range(count)]
