"""What happens to a loop during a run."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, model_validator

from autotune_core.autotuners.spec import AutotunerSpec
from autotune_core.basics.errors import InputError
from autotune_core.basics.schema import NonNegative, Number, Positive, Spec
from autotune_core.controllers.gains import Gains
from autotune_core.controllers.spec import ControllerSpec

EventKind = Literal[
    "autotune",
    "setpoint",
    "load",
    "sine-load",
    "random-load",
    "manual",
    "track",
    "automatic",
    "abort",
    "accept",
    "decline",
    "gains",
]
TUNING_EVENTS = ("autotune", "abort", "accept", "decline")
_VARYING_LOADS = ("sine-load", "random-load")
_NEEDS_VALUE = ("setpoint", "load", "track", *_VARYING_LOADS)
_PID_KEYS = ("K", "Ti", "Td", "N", "b", "integral")
# The kinds to which each key belongs.
_KINDS_BY_KEY = {
    "value": (*_NEEDS_VALUE, "manual"),
    "period": _VARYING_LOADS,
    "over": ("setpoint", "load"),
    **dict.fromkeys(_PID_KEYS, ("gains",)),
    **dict.fromkeys(("autotuner", "inner_autotuner"), ("autotune",)),
}


class Event(Spec):
    """Something that happens to the loop at time `at`, in seconds."""

    at: NonNegative
    kind: EventKind
    value: Number | None = None
    period: Positive | None = None
    over: NonNegative | None = None
    """The ramp time of a set-point or load change, in seconds."""
    K: Number | None = None
    Ti: Positive | None = None
    Td: NonNegative | None = None
    N: Positive | None = None
    b: Annotated[float, Field(strict=True)] | None = None
    integral: StrictBool | None = None
    autotuner: AutotunerSpec | None = None
    """For this test alone, in place of the scenario's."""
    inner_autotuner: AutotunerSpec | None = None
    """The same, for the test of a cascade's inner loop."""

    @property
    def end(self) -> float:
        return self.at + (self.over or 0.0)

    def gains_after(self, gains: Gains, last_integral_time: float) -> Gains:
        """The parameters after a `gains` event. `last_integral_time` is the Ti to restore if the
        event switches integral action back on."""
        Ti = self.Ti or (last_integral_time if self.integral else gains.Ti)
        if self.integral is False:
            Ti = math.inf
        Td = gains.Td if self.Td is None else self.Td
        return Gains(self.K or gains.K, Ti, Td, self.N or gains.N)

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        values = vars(self)
        for key, kinds in _KINDS_BY_KEY.items():
            if values[key] is not None and self.kind not in kinds:
                raise InputError(f"means nothing to the event {self.kind}; leave it out", key)
        if self.value is None and self.kind in _NEEDS_VALUE:
            raise InputError(f"is missing; a {self.kind} event needs its new level", "value")
        if self.period is None and self.value and self.kind in _VARYING_LOADS:
            raise InputError(f"is missing; a {self.kind} event needs one, in seconds", "period")
        if self.inner_autotuner and self.inner_autotuner.confirm:
            raise InputError(
                "only the outer loop's proposal waits; leave it out", "inner_autotuner.confirm"
            )
        if self.kind == "gains":
            parameters = {key: values[key] for key in _PID_KEYS if values[key] is not None}
            if not parameters:
                raise InputError(f"is missing; give one or more of {', '.join(_PID_KEYS)}", "K")
            ControllerSpec.from_data(parameters)  # Checks them against a controller's bounds.
        return self
