"""The sample instants on the computer's clock, and how well they were kept."""

import math
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

from autotune_core.basics.messages import Fix, Message, warning

# An operator's action waits no longer than this.
_MAX_SLEEP_SECONDS = 0.05
# A sample is late beyond this share of the sample time. The hold alone delays the control by half.
_LATE_FRACTION = 0.25


class Timing(NamedTuple):
    samples: int = 0
    late: int = 0
    missed: int = 0
    worst_lateness: float = 0.0
    repeated: int = 0
    """Exchanges with the board that failed, and were tried again."""

    @property
    def text(self) -> str:
        return f"{self.samples:,} samples, {self.late:,} late, {self.missed:,} missed"

    def warnings(self) -> Iterator[Message]:
        if self.late or self.missed:
            fix = "If that is more than a few in 100, close other programs or lengthen {}."
            yield warning(
                "late-samples",
                f"Of {self.samples + self.missed:,} samples, {self.late:,} were late, by up to "
                f"{1000 * self.worst_lateness:.0f} ms, and {self.missed:,} were missed.",
                Fix(fix, "sample_time"),
            )
        if self.repeated:
            yield warning(
                "exchanges-repeated",
                "Lines to or from the board that were garbled, half-written or missing: "
                f"{self.repeated:,}. Where a control was lost, the plant kept the one before.",
                Fix("Check the cable."),
            )


class SampleTimer:
    """A simulated plant waits for its samples, so there none is late or missed."""

    def __init__(self, sample_time: float, is_simulated: bool) -> None:
        self.timing, self.index = Timing(), -1
        self._wall_period, self._is_simulated = sample_time, is_simulated
        self._sample_time, self._due_at = sample_time, math.nan

    @property
    def speed(self) -> float:
        return self._sample_time / self._wall_period if self._wall_period else math.inf

    def set_speed(self, speed: float) -> None:
        if self._is_simulated:
            self._wall_period = self._sample_time / speed

    def wait(self, should_stop: Callable[[], bool]) -> int:
        """Waits for the next sample instant, and returns how many have passed: more than one if
        some were missed, and 0 if `should_stop` has ended the wait."""
        if self.index < 0:
            self._due_at = time.perf_counter()
        while not should_stop():
            lateness = time.perf_counter() - self._due_at
            if lateness >= 0:
                return self._record_sample(lateness)
            time.sleep(min(-lateness, _MAX_SLEEP_SECONDS))
        return 0

    def resume(self) -> None:
        """Skips the instants that passed during a pause, without counting them as missed."""
        if self.index >= 0 and not self._is_simulated:
            lateness = time.perf_counter() - self._due_at
            self._advance(max(math.ceil(lateness / self._wall_period), 0))

    def count_retry(self) -> None:
        self.timing = self.timing._replace(repeated=self.timing.repeated + 1)

    def _record_sample(self, lateness: float) -> int:
        if self._is_simulated:
            self._due_at, lateness = self._due_at + max(lateness - _MAX_SLEEP_SECONDS, 0), 0.0
        missed = int(lateness / self._sample_time)
        samples, late, earlier_missed, worst, repeated = self.timing
        late += lateness > _LATE_FRACTION * self._sample_time
        worst = max(worst, lateness)
        self.timing = Timing(samples + 1, late, earlier_missed + missed, worst, repeated)
        self._advance(1 + missed)
        return 1 + missed

    def _advance(self, instants: int) -> None:
        self.index += instants
        self._due_at += instants * self._wall_period
