"""Specifications of control structures: cascade, Smith predictor and feedforward."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Tag, field_validator, model_validator

from autotune_core.autotuners.spec import AutotunerSpec
from autotune_core.basics.errors import InputError
from autotune_core.basics.schema import NonNegative, Number, Spec
from autotune_core.controllers.spec import ControllerSpec
from autotune_core.plants.external_systems import plant_spec_data
from autotune_core.plants.spec import PlantSpec, SensorSpec
from autotune_core.plants.transfer_function import TransferFunction

AnyPlant = Annotated[PlantSpec, BeforeValidator(plant_spec_data)]
PredictorSpec = Annotated[
    Annotated[Literal["fit"], Tag("<fit>")] | Annotated[AnyPlant, Tag("<plant>")],
    Discriminator(lambda data: "<fit>" if isinstance(data, str) else "<plant>"),
]


class InnerSpec(Spec):
    """A cascade's inner loop. Its output drives the main plant."""

    plant: AnyPlant
    controller: ControllerSpec = ControllerSpec()
    autotuner: AutotunerSpec | None = None

    @field_validator("autotuner")
    @classmethod
    def _refuse_confirm(cls, spec: Any) -> Any:
        if spec and spec.confirm:
            raise InputError("only the outer loop's proposal waits; leave it out", "confirm")
        return spec


class FeedforwardSpec(Spec):
    """gain·(1 + lead·s)/(1 + lag·s)·exp(−delay·s), from the load to the control.

    With a gain, times that are left out are 0. Without one, all that is left out is derived.
    """

    gain: Number | None = None
    lead: NonNegative | None = None
    lag: NonNegative | None = None
    delay: NonNegative | None = None

    def build(self) -> TransferFunction:
        times = SensorSpec(lead=self.lead or 0.0, lag=self.lag or 0.0, delay=self.delay or 0.0)
        return TransferFunction(self.gain or 0.0) * times.build()

    @model_validator(mode="after")
    def _check_times(self) -> Self:
        """The times have the same bounds as a sensor's."""
        times = {"lead": self.lead or 0.0, "lag": self.lag or 0.0, "delay": self.delay or 0.0}
        lag_is_derived = self.gain is None and self.lag is None
        SensorSpec.from_data(times | {"lag": 1.0} if lag_is_derived else times)
        return self
