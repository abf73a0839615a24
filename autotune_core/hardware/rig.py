"""A rig's file: its link, its limits, and what is safe."""

import unicodedata
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, JsonValue, field_validator, model_validator

from autotune_core.autotuners.spec import AutotunerSpec, SupervisedSpec
from autotune_core.autotuners.variants import build_procedure, parse_autotuner_spec
from autotune_core.basics.errors import InputError
from autotune_core.basics.schema import NonNegative, Number, Positive, Spec, check_version
from autotune_core.controllers.devices import Device, device_named
from autotune_core.controllers.gains import Gains
from autotune_core.controllers.spec import GainsSpec
from autotune_core.hardware.links import AnyLinkSpec

FORMAT_VERSION = 1
# The default Ti is 100 samples, since the usual advice is to sample 100 times per time constant.
_TI_IN_SAMPLES, _PATIENCE_PER_TI = 100, 1.5
# The time limit as a multiple of `patience`, and the steady band as a share of the safe band.
_TIME_LIMIT_FACTOR, _STEADY_BAND_RATIO = 60, 0.02
# Shares of the control's range: a relay's amplitude, and a step.
_RELAY_FRACTION, _STEP_FRACTION = 0.2, 0.1


def _one_line(text: str) -> str:
    if any(unicodedata.category(char) == "Cc" for char in text):
        raise InputError("must be one line of plain text")
    return text


_Text = Annotated[str, Field(max_length=60), AfterValidator(_one_line)]


class ControlSpec(Spec):
    min: Number
    max: Number
    safe: Number
    unit: _Text = ""
    full_scale: Positive | None = None

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        if self.min >= self.max:
            raise InputError(f"must be above min, which is {self.min:g}", "max")
        if self.safe and not self.min <= self.safe <= self.max:
            raise InputError(f"must be 0, or from {self.min:g} to {self.max:g}", "safe")
        return self


class MeasurementSpec(Spec):
    safe_min: Number
    safe_max: Number
    unit: _Text = ""
    resolution: NonNegative = 0.0

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        if self.safe_min >= self.safe_max:
            raise InputError(f"must be above safe_min, which is {self.safe_min:g}", "safe_max")
        return self

    def check_setpoint(self, setpoint: float) -> None:
        if not self.safe_min < setpoint < self.safe_max:
            band = f"{self.safe_min:g} to {self.safe_max:g}"
            raise InputError(f"must be inside the safe band, {band}", "setpoint")


class StartingGainsSpec(GainsSpec):
    @field_validator("K", mode="before")
    @classmethod
    def _not_zero(cls, gain: Any) -> Any:
        if gain == 0:
            raise InputError("must not be zero; leave it out to have it chosen")
        return gain


class Rig(Spec):
    version: int
    name: _Text = "Rig"
    sample_time: Annotated[float, Field(strict=True, ge=0.001, le=3600)]
    setpoint: Number
    device: str = "arduino-pid"
    link: AnyLinkSpec
    control: ControlSpec
    measurement: MeasurementSpec
    controller: StartingGainsSpec = StartingGainsSpec()
    autotuner: dict[str, JsonValue] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _check_format_version(cls, data: Any) -> Any:
        check_version(data, FORMAT_VERSION)
        return data

    @model_validator(mode="after")
    def _check_consistency(self) -> Self:
        self.measurement.check_setpoint(self.setpoint)
        self.link.check_rig(self.sample_time, self.limits, self.control.safe)
        device_named(self.device)
        build_procedure(self.autotuner_for(self.default_variant))
        return self

    @property
    def limits(self) -> tuple[float, float]:
        return self.control.min, self.control.max

    @property
    def safe_band_width(self) -> float:
        return self.measurement.safe_max - self.measurement.safe_min

    @property
    def target_device(self) -> Device:
        return device_named(self.device)

    @property
    def default_variant(self) -> str:
        return str(self.autotuner.get("variant", "relay-model"))

    @property
    def starting_gains(self) -> Gains:
        """By default the proportional band is the safe band, and K is positive."""
        K = (self.control.max - self.control.min) / self.safe_band_width
        return self.controller.applied_to(Gains(K, _TI_IN_SAMPLES * self.sample_time))

    @property
    def patience(self) -> float:
        """Seconds for which the output may be constant before it counts as having stopped."""
        return self.autotuner_for(self.default_variant).patience or 0.0

    def autotuner_for(self, variant: str) -> AutotunerSpec:
        """The file's settings that apply to this variant, with defaults from the rig's limits."""
        settings = {
            key: value
            for key, value in self.autotuner.items()
            if variant == self.default_variant or key in SupervisedSpec.model_fields
        }
        spec, gains = parse_autotuner_spec(settings | {"variant": variant}), self.starting_gains
        response_time = gains.Ti if gains.integral else _TI_IN_SAMPLES * self.sample_time
        patience = spec.patience or _PATIENCE_PER_TI * response_time
        span = self.control.max - self.control.min
        defaults = {
            "patience": patience,
            "time_limit": _TIME_LIMIT_FACTOR * patience,
            "steady_band": _STEADY_BAND_RATIO * self.safe_band_width,
            "amplitude": _RELAY_FRACTION * span,
            # A ramp that reaches that amplitude in a quarter of a period of twice the patience.
            "slope": 2 * _RELAY_FRACTION * span / patience,
            "size": _STEP_FRACTION * span,
        }
        return spec.with_fallbacks(**{k: v for k, v in defaults.items() if hasattr(spec, k)})


_TCLAB = {
    "version": FORMAT_VERSION,
    "sample_time": 1,
    "setpoint": 40,
    "device": "simple-pid",
    "control": {"min": 0, "max": 100, "safe": 0, "unit": "%"},
    "measurement": {"safe_min": 5, "safe_max": 65, "unit": "°C", "resolution": 0.3223},
}
BUILT_IN_RIGS = {
    "tclab": _TCLAB | {"name": "TCLab", "link": {"kind": "tclab"}},
    "tclab-sim": _TCLAB | {"name": "Simulated TCLab", "link": {"kind": "tclab-sim"}},
}
