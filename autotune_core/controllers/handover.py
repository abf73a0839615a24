"""`Handover`: all that is needed to export a controller, in the plant's absolute units.

`tuning.advice.handover` builds it from a log, and `export.handover` from a run.
"""

import math
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Generic, Literal, Self, TypeVar

from autotune_core.basics.errors import InputError
from autotune_core.basics.messages import Fix, Message, error, warning
from autotune_core.controllers.gains import Gains
from autotune_core.controllers.heaters import canonical_heater

Source = Literal["given", "file", "device", "derived", "assumed"]
SOURCE_LABELS: dict[Source | None, str] = {
    "given": "given",
    "file": "read from the file",
    "device": "the device's own",
    "derived": "derived from the model",
    "assumed": "assumed",
    None: "not known",
}
UNSTABLE_ERROR = error("unstable", "The loop is UNSTABLE under these gains. Do not use them.")
_MAX_VALUE, _MAX_UNIT_LENGTH = 1e15, 40
_DEGREE_SPELLINGS = {f"{mark}{scale}": f"°{scale}" for mark in ("", "°", "DEG") for scale in "CF"}
T_co = TypeVar("T_co", covariant=True)


@dataclass(frozen=True)
class Sourced(Generic[T_co]):
    """A value and where it came from. With no source, the value is only a placeholder."""

    value: T_co
    source: Source | None = None

    def or_else(self, other: Self) -> Self:
        return self if self.source else other


NO_TEXT, NO_VALUE = Sourced(""), Sourced[float | None](None)
NO_LOWER_LIMIT, NO_UPPER_LIMIT, UNKNOWN_ZERO = Sourced(-math.inf), Sourced(math.inf), Sourced(0.0)


@dataclass(frozen=True, kw_only=True)
class LoopSetup:
    """Units, limits and operating point: the part of a `Handover` that is not the tuning."""

    channel: Sourced[str] = NO_TEXT
    """Which heater or axis."""
    control_unit: Sourced[str] = NO_TEXT
    measurement_unit: Sourced[str] = NO_TEXT
    setpoint: Sourced[float] = UNKNOWN_ZERO
    control: Sourced[float] = UNKNOWN_ZERO
    """With `setpoint`, the operating point."""
    bias: Sourced[float] = UNKNOWN_ZERO
    """The constant in the control law. For an integrating plant, the control that balances it."""
    u_start: Sourced[float] = UNKNOWN_ZERO
    """The control at which the loop rests when the controller takes over, if that was stated."""
    u_min: Sourced[float] = NO_LOWER_LIMIT
    u_max: Sourced[float] = NO_UPPER_LIMIT
    full_scale: Sourced[float | None] = NO_VALUE
    """The control that the device's full output stands for."""
    measurement_span: Sourced[float | None] = NO_VALUE
    assumptions: tuple[Message, ...] = ()
    """Assumptions behind the gains, or behind their conversion for a device."""
    warnings: tuple[Message, ...] = ()

    @property
    def limits(self) -> tuple[float, float]:
        """Infinite where not known."""
        return self.u_min.value, self.u_max.value

    @property
    def known_limits(self) -> dict[str, float]:
        """The known ones of `u_min` and `u_max`, as keys of a scenario's controller."""
        limits = {"u_min": self.u_min, "u_max": self.u_max}
        return {name: limit.value for name, limit in limits.items() if limit.source}

    @property
    def messages(self) -> tuple[Message, ...]:
        return *self.assumptions, *self.warnings

    def saturate(self, control: float) -> float:
        return min(max(control, self.u_min.value), self.u_max.value)

    def with_checked_limits(self) -> Self:
        """Returns self if u_min < u_max. Otherwise raises an error that names the given limit."""
        low, high = self.limits
        if low < high:
            return self
        if self.u_max.source == "given":
            raise InputError(f"must be above the lowest control, which is {low:g}", "u_max")
        raise InputError(f"must be below the highest control, which is {high:g}", "u_min")

    def with_assumption(self, assumption: Message) -> Self:
        return replace(self, assumptions=(*self.assumptions, assumption))

    def assuming_full_scale(self, scale: float) -> Self:
        message = warning(
            "assumed-full-scale",
            f"Full output was assumed to be a control of {scale:g}, which is the highest control. "
            "The device's gains scale with it.",
            Fix("Give {} to confirm or change it.", "full_scale"),
        )
        return replace(self, full_scale=Sourced(scale, "assumed")).with_assumption(message)


@dataclass(frozen=True, kw_only=True)
class Handover(LoopSetup):
    """A tuned controller, ready for export. Each value carries its source."""

    gains: Sourced[Gains]
    sample_time: Sourced[float]
    b: Sourced[float]
    c: Sourced[float]

    def to_dict(self) -> dict[str, Any]:
        """As strict JSON data: what is not known is None."""
        return {name: _json_value(part) for name, part in vars(self).items()}


@dataclass(frozen=True)
class DeviceOverrides:
    """Limits, scaling and names that the user gives in addition to a log or a scenario."""

    u_min: float | None = None
    u_max: float | None = None
    full_scale: float | None = None
    measurement_span: float | None = None
    heater: str | None = None
    measurement_unit: str | None = None

    def loop_setup(self) -> LoopSetup:
        """A `LoopSetup` of the given values. A bad value raises an error that names it."""
        fields: dict[str, Any] = {}
        for name in ("u_min", "u_max", "full_scale", "measurement_span"):
            if (value := getattr(self, name)) is None:
                continue
            is_limit = name in ("u_min", "u_max")
            low, clause = (-_MAX_VALUE, "") if is_limit else (1 / _MAX_VALUE, " above 0")
            if not (isinstance(value, Real) and low < float(value) < _MAX_VALUE):
                raise InputError(f"must be a number{clause} of an everyday size", name)
            fields[name] = Sourced(float(value), "given")
        if self.heater is not None:
            fields["channel"] = Sourced(canonical_heater(self.heater), "given")
        if (unit := self.measurement_unit) is not None:
            if not (isinstance(unit, str) and 0 < len(unit := unit.strip()) <= _MAX_UNIT_LENGTH):
                raise InputError("must be a unit's name, such as °C or °F", "measurement_unit")
            fields["measurement_unit"] = Sourced(_DEGREE_SPELLINGS.get(unit.upper(), unit), "given")
        return LoopSetup(**fields)


def sourced_text(text: str, source: Source) -> Sourced[str]:
    return Sourced(text, source) if text else NO_TEXT


def gains_to_dict(gains: Gains) -> dict[str, float | None]:
    return {"K": gains.K, "Ti": gains.Ti if gains.integral else None, "Td": gains.Td, "N": gains.N}


def _json_value(part: Sourced[object] | tuple[Message, ...]) -> object:
    if not isinstance(part, Sourced):
        return [message.to_dict() for message in part]
    value = gains_to_dict(part.value) if isinstance(part.value, Gains) else part.value
    return {"value": value if part.source else None, "source": part.source}
