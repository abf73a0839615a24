"""How far the output may go: the safe band, and the bound on its distance from the set point."""

import math
from collections.abc import Callable
from typing import NamedTuple

from autotune_core.autotuners.procedure import Aborted, Context
from autotune_core.autotuners.reasons import CHECK_SIGN, UNSTABLE_PLANT_FIX, aborted
from autotune_core.basics.messages import Fix

# Shares of the headroom on the output's side. The output's rate from near to halfway is compared
# with its rate since. Beyond far, the test is aborted if the output, extrapolated over its dead
# time, would pass the overrun share.
_NEAR_SHARE, _HALFWAY_SHARE, _FAR_SHARE, _OVERRUN_SHARE = 0.25, 0.5, 0.75, 1.4
# A lag that would settle just inside the limit has slowed to 0.6 of its rate by then.
_SLOWING_RATIO = 0.8
_MIN_RATE_SAMPLES = 4
# A start off the set point gets this share of the bound as headroom of its own.
_START_HEADROOM_SHARE = 1 / 3


class _Position(NamedTuple):
    """A fresh reading, as a share of the headroom."""

    sample: int
    share: float

    def rate_since(self, earlier: "_Position") -> float:
        return (self.share - earlier.share) / (self.sample - earlier.sample)


class OutputLimits:
    """Aborts a test whose output leaves its limits, or is about to.

    `bound` returns the largest distance allowed from the set point. It is called at each sample,
    since a procedure may change it.
    """

    def __init__(
        self, context: Context, setpoint: float, bound: Callable[[], float], excitation_field: str
    ) -> None:
        self._smaller_test_fix = Fix("Make the test gentler.", excitation_field)
        self.setpoint = setpoint
        self._context, self._max_excursion = context, bound
        self._first_reading, self._samples = setpoint, 0
        self._control, self._direction, self._reversal_sample = context.control, 0.0, 0
        self._reading = math.nan
        self._near = self._halfway = self._previous = _Position(0, 0.0)
        self._update_limits()

    @property
    def headroom(self) -> float:
        """The distance from the set point to the nearer limit."""
        return max(min(self.high - self.setpoint, self.setpoint - self.low), 0.0)

    def contains(self, reading: float) -> bool:
        return self.low <= reading <= self.high

    def record_control(self, control: float) -> None:
        """Keep track of which way the control last moved the output, and since when."""
        if control != self._control:
            direction = math.copysign(1.0, (control - self._control) * self._context.gains.K)
            if direction != self._direction:
                self._direction, self._reversal_sample = direction, self._samples
            self._control = control

    def check(self, reading: float) -> Aborted | None:
        if not self._samples:
            self._first_reading = reading
        self._samples += 1
        self._update_limits()
        offset = reading - self.setpoint
        edge = self.high if offset > 0 else self.low
        if not self.contains(reading):
            return self._abort(self.high if reading > self.high else self.low, crossed=True)
        if reading == self._reading or edge == self.setpoint:
            return None
        self._reading, position = reading, _Position(self._samples, offset / (edge - self.setpoint))
        # With slow readings, the next one may already be outside.
        is_far = position.share > _FAR_SHARE or 2 * position.share - self._previous.share > 1
        will_overrun = is_far and offset * self._direction > 0 and self._will_overrun(position)
        self._previous = position
        self._near = position if position.share < _NEAR_SHARE else self._near
        self._halfway = position if position.share < _HALFWAY_SHARE else self._halfway
        return self._abort(edge, crossed=False) if will_overrun else None

    def _update_limits(self) -> None:
        bound, first = self._max_excursion(), self._first_reading
        start_margin = _START_HEADROOM_SHARE * bound
        self.low = max(self._context.y_min, min(self.setpoint - bound, first - start_margin))
        self.high = min(self._context.y_max, max(self.setpoint + bound, first + start_margin))

    def _will_overrun(self, position: _Position) -> bool:
        """Whether the output, which is not slowing, would go too far within its dead time.

        The dead time is estimated as the time from the control's last reversal to where the
        output's tangent crosses the set point.
        """
        near = self._near
        halfway = self._previous if self._halfway is self._near else self._halfway
        if halfway is near or position.sample - near.sample < _MIN_RATE_SAMPLES:
            return False
        rate = position.rate_since(halfway)
        if rate < _SLOWING_RATIO * halfway.rate_since(near):
            return False
        dead_time = position.sample - position.share / rate - self._reversal_sample
        reading_interval = position.sample - self._previous.sample
        return position.share + rate * (dead_time + reading_interval) > _OVERRUN_SHARE

    def _abort(self, edge: float, *, crossed: bool) -> Aborted:
        context, above = self._context, edge == self.high
        if edge in (context.y_min, context.y_max):
            limit, field = "the safe band", "autotuner.y_max" if above else "autotuner.y_min"
            widen_fix = Fix("Widen the band.", field)
        else:
            limit = f"its bound of {abs(edge - self.setpoint):.3g} from the set point"
            widen_fix = Fix("Raise {}.", "autotuner.max_excursion")
        side = f"{'above' if above else 'below'} {edge:.4g}"
        if not crossed:
            cause = (
                f"The output was about to leave {limit}: it was heading {side} faster than the "
                "control could have turned it."
            )
            return aborted("leaving-bounds", cause, widen_fix, self._smaller_test_fix)
        violation = f"The output left {limit}: it went {side}"
        if self._samples == 1:
            cause = f"{violation} before the test began."
            return aborted("outside-bounds", cause, widen_fix, Fix("Let it settle first."))
        # Driven back ever since it was near the set point: the test's own size is not the cause.
        if self._direction == (-1 if above else 1) and self._reversal_sample <= self._near.sample:
            cause = (
                f"{violation} although the control was acting against it. Either its swings grew "
                "too large, a load is stronger than the test, K has the wrong sign, or the plant "
                "is unstable."
            )
            fixes = widen_fix, self._smaller_test_fix, CHECK_SIGN, UNSTABLE_PLANT_FIX
            return aborted("left-bounds-against-control", cause, *fixes)
        return aborted("left-bounds", f"{violation}.", widen_fix, self._smaller_test_fix)
