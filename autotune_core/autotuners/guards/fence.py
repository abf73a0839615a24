"""How far the output may go: the safe band, and the bound on its distance from the set point."""

import math
from collections.abc import Callable
from typing import NamedTuple

from autotune_core.autotuners.procedure import Aborted, Context
from autotune_core.autotuners.reasons import CHECK_SIGN, IF_UNSTABLE, aborted
from autotune_core.basics.messages import Fix

# Shares of the room on the output's side. Its pace is timed between the first two and up to the
# third, past which the test ends if what is already on its way would take it beyond the fourth.
_NEAR, _HALFWAY, _FAR, _OVERRUN = 0.25, 0.5, 0.75, 1.4
# A lag that would settle just inside the fence has slowed to 0.6 of its pace by then.
_UNSLOWED = 0.8
_FEWEST_TIMED = 4
# A start off the set point gets this share of the bound as room of its own.
_HEAD_START = 1 / 3


class _Mark(NamedTuple):
    """A fresh reading, as a share of the room."""

    sample: int
    share: float

    def pace_since(self, earlier: "_Mark") -> float:
        return (self.share - earlier.share) / (self.sample - earlier.sample)


class Fence:
    """`bound` is asked anew at each sample, since a procedure may choose it as it goes."""

    def __init__(
        self, context: Context, setpoint: float, bound: Callable[[], float], size_field: str
    ) -> None:
        self._gentler = Fix("Make the test gentler.", size_field)
        self.setpoint = setpoint
        self.low, self.high = context.y_min, context.y_max
        self._context, self._bound = context, bound
        self._first, self._samples = setpoint, 0
        self._control, self._push, self._pushed_at = context.control, 0.0, 0
        self._reading = math.nan
        self._near = self._halfway = self._last = _Mark(0, 0.0)
        self._move()

    @property
    def room(self) -> float:
        """On the narrower side of the set point."""
        return max(min(self.high - self.setpoint, self.setpoint - self.low), 0.0)

    def holds(self, reading: float) -> bool:
        return self.low <= reading <= self.high

    def note(self, control: float) -> None:
        """Keep track of which way the control last moved the output, and since when."""
        if control != self._control:
            push = math.copysign(1.0, (control - self._control) * self._context.gains.K)
            if push != self._push:
                self._push, self._pushed_at = push, self._samples
            self._control = control

    def check(self, reading: float) -> Aborted | None:
        if not self._samples:
            self._first = reading
        self._samples += 1
        self._move()
        offset = reading - self.setpoint
        edge = self.high if offset > 0 else self.low
        if not self.holds(reading):
            return self._verdict(self.high if reading > self.high else self.low, crossed=True)
        if reading == self._reading or edge == self.setpoint:
            return None
        self._reading, now = reading, _Mark(self._samples, offset / (edge - self.setpoint))
        # With slow readings, the next one may already be outside.
        far = now.share > _FAR or 2 * now.share - self._last.share > 1
        overrunning = far and offset * self._push > 0 and self._overrunning(now)
        self._last = now
        self._near = now if now.share < _NEAR else self._near
        self._halfway = now if now.share < _HALFWAY else self._halfway
        return self._verdict(edge, crossed=False) if overrunning else None

    def _move(self) -> None:
        bound, first = self._bound(), self._first
        self.low = max(self._context.y_min, min(self.setpoint - bound, first - _HEAD_START * bound))
        self.high = min(
            self._context.y_max, max(self.setpoint + bound, first + _HEAD_START * bound)
        )

    def _overrunning(self, now: _Mark) -> bool:
        """Whether the output, which is not slowing, would go too far within its dead time.

        That is taken from the push to where the output's line leaves the set point.
        """
        near, halfway = self._near, self._last if self._halfway is self._near else self._halfway
        if halfway is near or now.sample - near.sample < _FEWEST_TIMED:
            return False
        pace = now.pace_since(halfway)
        if pace < _UNSLOWED * halfway.pace_since(near):
            return False
        dead_time = now.sample - now.share / pace - self._pushed_at
        next_reading = now.sample - self._last.sample
        return now.share + pace * (dead_time + next_reading) > _OVERRUN

    def _verdict(self, edge: float, *, crossed: bool) -> Aborted:
        context, above = self._context, edge == self.high
        if edge in (context.y_min, context.y_max):
            place, field = "the safe band", "autotuner.y_max" if above else "autotuner.y_min"
            widen = Fix("Widen the band.", field)
        else:
            place = f"its bound of {abs(edge - self.setpoint):.3g} from the set point"
            widen = Fix("Raise {}.", "autotuner.max_excursion")
        side = f"{'above' if above else 'below'} {edge:.4g}"
        if not crossed:
            cause = (
                f"The output was about to leave {place}: it was heading {side} faster than the "
                "control could have turned it."
            )
            return aborted("leaving-bounds", cause, widen, self._gentler)
        left = f"The output left {place}: it went {side}"
        if self._samples == 1:
            cause = f"{left} before the test began."
            return aborted("outside-bounds", cause, widen, Fix("Let it settle first."))
        # Pushed back ever since it was near the set point: the test's own size is not the cause.
        if self._push == (-1 if above else 1) and self._pushed_at <= self._near.sample:
            cause = (
                f"{left} although the control was acting against it. Either its swings grew too "
                "large, a load is stronger than the test, K has the wrong sign, or the plant is "
                "unstable."
            )
            fixes = widen, self._gentler, CHECK_SIGN, IF_UNSTABLE
            return aborted("left-bounds-against-control", cause, *fixes)
        return aborted("left-bounds", f"{left}.", widen, self._gentler)
