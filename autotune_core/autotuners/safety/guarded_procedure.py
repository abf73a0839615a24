"""A procedure with its guards, to step from a loop of one's own."""

import math
from numbers import Real
from typing import Any

from autotune_core.autotuners.procedure import Aborted, Context, Procedure, Sample, Tuned
from autotune_core.autotuners.reasons import aborted, with_warnings
from autotune_core.autotuners.safety.clock import SampleClock
from autotune_core.autotuners.safety.guard import Guard
from autotune_core.autotuners.spec import SupervisedSpec
from autotune_core.basics.errors import InputError
from autotune_core.basics.messages import Fix, warning
from autotune_core.controllers.devices import device_named
from autotune_core.controllers.gains import Gains

_NOT_STARTED = aborted(
    "not-started", "The test has not been started.", Fix("Call start with a Context first.")
)
_CLOCK_JUMPED = warning(
    "clock-was-set",
    "The time stamps jumped during the test, which was taken for a clock being set.",
    Fix("If the loop really stood still for that long, tune again."),
)


class GuardedProcedure:
    """`step` never raises, and once the test has ended it gives the same outcome for ever.

    Attributes of the procedure within, such as `cycles`, can be read here.
    """

    def __init__(self, procedure: Procedure, spec: SupervisedSpec) -> None:
        self.procedure, self.spec = procedure, spec
        self._outcome: Tuned | Aborted | None = _NOT_STARTED

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "procedure":
            raise AttributeError(name)
        return getattr(self.procedure, name)

    def start(self, context: Context) -> None:
        self._outcome = _NOT_STARTED
        _check_context(context, self.spec)
        self._outcome, self._context, self._control = None, context, context.control
        self._clock = SampleClock(context.sample_time)
        self._guard = Guard(self.procedure, self.spec, context, self._end)
        self._guard.start(0.0)

    def step(self, sample: Sample) -> float | Tuned | Aborted:
        if self._outcome is None:
            is_triple = isinstance(sample, tuple | list) and len(sample) == len(Sample._fields)
            fields = (getattr(sample, name, None) for name in Sample._fields)
            self._advance(*map(_number_or_nan, sample if is_triple else fields))
        return self._outcome or self._control

    def _advance(self, timestamp: float, setpoint: float, reading: float) -> None:
        ticks = self._clock.ticks(timestamp)
        if isinstance(ticks, Aborted):
            self._outcome = ticks
            return
        for time in ticks:
            tick_reading = reading if time == ticks[-1] else math.nan
            control = self._guard.step(Sample(time, setpoint, tick_reading))
            if control is None:
                return
            self._control = min(max(control, self._context.u_min), self._context.u_max)

    def _end(self, time: float, outcome: Tuned | Aborted) -> None:
        clock_jumped = self._clock.jump_count > 0
        self._outcome = with_warnings(outcome, [_CLOCK_JUMPED]) if clock_jumped else outcome


def _number_or_nan(value: Any) -> float:
    """Drivers hand over None, or text, when a reading fails."""
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def _check_context(context: Context, spec: SupervisedSpec) -> None:
    if not isinstance(context, Context):
        raise InputError("must be a Context", "context")

    def require(condition: bool, name: str, rule: str) -> None:
        if not condition:
            raise InputError(f"must be {rule}, not {getattr(context, name)!r}", f"context.{name}")

    for name, value in vars(context).items():
        if name not in ("gains", "device") and (name, value) != ("mean_control", None):
            require(isinstance(value, Real) and not math.isnan(value), name, "a number")
    require(0 < context.sample_time < math.inf, "sample_time", "above 0 and finite, in seconds")
    require(context.patience > 0, "patience", "above 0")
    for name in ("noise", "measurement_resolution", "control_resolution"):
        require(0 <= getattr(context, name) < math.inf, name, "finite and at least 0")
    require(context.u_min < context.u_max, "u_max", f"above u_min, which is {context.u_min:g}")
    low = max(context.y_min, -math.inf if spec.y_min is None else spec.y_min)
    high = math.inf if spec.y_max is None else spec.y_max
    require(low < context.y_max, "y_max", f"above y_min, which is {low:g}")
    require(context.y_min < high, "y_min", f"below y_max, which is {high:g}")
    for name, value in (("control", context.control), ("mean_control", context.resting_control)):
        # A mean of values at a limit may be past it by a rounding error.
        within_limits = math.isclose(value, min(max(value, context.u_min), context.u_max))
        require(math.isfinite(value) and within_limits, name, "finite and within u_min and u_max")
    if context.device is not None:
        device_named(str(context.device), "context.device")
    gains = context.gains
    is_numeric = isinstance(gains, Gains) and all(isinstance(v, Real) for v in vars(gains).values())
    is_usable = is_numeric and gains.usable
    require(is_usable, "gains", "Gains with the plant's sign in K, and Ti above 0")
