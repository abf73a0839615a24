"""How a scenario describes its controller."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, StrictBool, field_validator, model_validator

from autotune_core.basics.errors import InputError
from autotune_core.basics.schema import NonNegative, Number, Positive, Spec
from autotune_core.controllers.devices import DEVICES, Device, device_named
from autotune_core.controllers.gains import DEFAULT_N, Gains

AntiWindup = Literal[
    "consistent", "recomputation", "back-calculation", "conditional", "clamp", "off"
]
_Weight = Annotated[float, Field(strict=True, ge=0, le=10)]
_FilterRatio = Annotated[float, Field(strict=True, ge=1e-3, le=1e6)]


class GainsSpec(Spec):
    """Parameters in standard form, any of which may be left out."""

    K: Number | None = None
    Ti: Positive | None = None
    Td: NonNegative | None = None
    N: _FilterRatio | None = None
    integral: StrictBool = True
    """False gives a P or a PD, whatever Ti is."""

    def applied_to(self, gains: Gains) -> Gains:
        """These parameters, with those left out taken from `gains`."""
        return Gains(
            self.K or gains.K,
            (self.Ti or gains.Ti) if self.integral else math.inf,
            gains.Td if self.Td is None else self.Td,
            self.N or gains.N,
        )

    @field_validator("K", "Ti", "Td")
    @classmethod
    def _not_too_small(cls, value: float | None) -> float | None:
        if value and abs(value) < 1e-40:
            raise InputError("is too small to compute with; use at least 1e-40")
        return value

    @field_validator("K")
    @classmethod
    def _nonzero_gain(cls, gain: float | None) -> float | None:
        if gain == 0:
            raise InputError("must not be zero; to open the loop, add a manual event")
        return gain


class ControllerSpec(GainsSpec):
    """u = sat(K·(b·r − y) + K/Ti·∫(r − y) + K·Td·s/(1 + s·Td/N)·(c·r − y) + bias)."""

    b: _Weight = 1.0
    c: _Weight = 0.0
    bias: Number | None = None
    u_min: Number | None = None
    u_max: Number | None = None
    u_start: Number | None = None
    anti_windup: AntiWindup = "consistent"
    measurement_resolution: NonNegative = 0.0
    control_resolution: NonNegative = 0.0
    device: str | None = None
    """A device whose own PID law, filter and anti-windup run in the digital realisation."""

    @property
    def target_device(self) -> Device | None:
        return DEVICES[self.device] if self.device else None

    @property
    def limits(self) -> tuple[float, float]:
        """Infinite where one is left out."""
        low, high = self.u_min, self.u_max
        return -math.inf if low is None else low, math.inf if high is None else high

    @property
    def gains(self) -> Gains:
        """The parameters of a controller whose K and Ti are given or have been derived."""
        integral_time = self.Ti if self.integral else math.inf
        assert self.K is not None and integral_time is not None
        return Gains(self.K, integral_time, self.Td or 0.0, self.N or DEFAULT_N)

    @model_validator(mode="before")
    @classmethod
    def _default_c_from_device(cls, data: Any) -> Any:
        if isinstance(data, dict) and isinstance(data.get("device"), str) and not data.get("c"):
            return data | {"c": device_named(data["device"]).c.nearest(0.0)}
        return data

    @model_validator(mode="after")
    def _check_device_weights(self) -> Self:
        if self.device is not None:
            device = device_named(self.device)
            for name, weight, choices in (("b", self.b, device.b), ("c", self.c, device.c)):
                if choices.nearest(weight) != weight:
                    raise InputError(f"can only be {choices} on {device.title}", name)
        return self

    @model_validator(mode="after")
    def _ordered_limits(self) -> Self:
        if self.u_min is not None and self.u_max is not None and self.u_min >= self.u_max:
            raise InputError(f"must be above u_min, which is {self.u_min:g}", "u_max")
        return self
