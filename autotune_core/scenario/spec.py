"""The scenario: the complete description of a simulation run."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, StrictBool, field_validator, model_validator

from autotune_core.autotuners.spec import AutotunerSpec
from autotune_core.basics.errors import InputError
from autotune_core.basics.limits import MAX_EVENTS
from autotune_core.basics.schema import NonNegative, Number, Positive, Spec, check_version
from autotune_core.controllers.spec import ControllerSpec, GainsSpec
from autotune_core.plants.spec import PlantSpec
from autotune_core.plants.transfer_function import TransferFunction
from autotune_core.scenario.events import Event
from autotune_core.scenario.instruments import ActuatorSpec, Noise, Sensor
from autotune_core.scenario.structures import AnyPlant, FeedforwardSpec, InnerSpec, PredictorSpec

FORMAT_VERSION = 1


class Disturbance(Spec):
    """Load disturbances for the default timeline, which is generated when no events are given.

    The static load arrives just after the test begins; the others are there from the start.
    """

    static: Number = 0.0
    sine_amplitude: NonNegative = 0.0
    sine_period: Positive | None = None
    random_std: NonNegative = 0.0
    random_period: Positive | None = None


class Scenario(Spec):
    """A plant, a controller, an autotuner and a timeline. What is left out is derived."""

    version: int = FORMAT_VERSION
    plant: AnyPlant
    actuator: ActuatorSpec = ActuatorSpec()
    sensor: Sensor = Sensor()
    controller: ControllerSpec = ControllerSpec()
    autotuner: AutotunerSpec | None = None
    override: GainsSpec | None = None
    """Parameters to use in place of the tuned ones."""
    realisation: Literal["hybrid", "digital"] = "hybrid"
    """Whether the PID is continuous, with only the autotuner sampled, or is sampled too."""
    noise: Noise = Noise()
    sample_time: Positive | None = None
    duration: Positive | None = None
    start: Literal["rest", "zero"] | None = None
    """The initial state: steady state at the set point, or all states zero."""
    setpoint: Number | None = None
    setpoint_step: Number | None = None
    load_step: Number | None = None
    disturbance: Disturbance | None = None
    events: Annotated[tuple[Event, ...], Field(max_length=MAX_EVENTS)] | None = None
    inner: InnerSpec | None = None
    predictor: PredictorSpec | None = None
    load_path: AnyPlant | None = None
    """The transfer function from the load to the output, if it differs from the plant's."""
    feedforward: FeedforwardSpec | None = None
    single_loop: StrictBool = False
    """Leaves out the inner controller, the predictor and the feedforward, a preset's too."""

    @property
    def structured(self) -> bool:
        """Whether there is more to the block diagram than a controller and one plant."""
        return bool(self.inner or self.predictor or self.load_path or self.feedforward)

    @property
    def final_controller(self) -> ControllerSpec:
        """The controller that drives the actuator: in a cascade, the inner one."""
        return self.inner.controller if self.inner and not self.single_loop else self.controller

    def with_controller(self, **changes: object) -> Self:
        return self.with_changes(controller=self.controller.with_changes(**changes))

    @model_validator(mode="before")
    @classmethod
    def _check_version(cls, data: Any) -> Any:
        # Checked before the keys, which a later format would have more of.
        check_version(data, FORMAT_VERSION)
        return data

    @model_validator(mode="before")
    @classmethod
    def _default_to_digital_on_device(cls, data: Any) -> Any:
        pid = data.get("controller") if isinstance(data, dict) else None
        device = pid.get("device") if isinstance(pid, dict) else getattr(pid, "device", None)
        return {"realisation": "digital", **data} if device else data

    @field_validator("events")
    @classmethod
    def _sort_events(cls, events: tuple[Event, ...] | None) -> tuple[Event, ...] | None:
        return events and tuple(sorted(events, key=lambda event: event.at))

    @model_validator(mode="after")
    def _check_disturbance_or_events(self) -> Self:
        if self.disturbance and self.events is not None:
            raise InputError(
                "belongs to a made-up timeline; with events of your own, add load events instead",
                "disturbance",
            )
        return self


def with_phase_margin(scenario: Scenario, margin: float) -> Scenario:
    """The scenario with this margin, if its autotuner has one. The margin is not checked."""
    if not (scenario.autotuner and scenario.autotuner.phase_margin):
        return scenario
    return scenario.with_changes(autotuner=scenario.autotuner.with_changes(phase_margin=margin))


def autotuner_at(scenario: Scenario, time: float) -> AutotunerSpec | None:
    """The autotuner of the last `autotune` event up to `time`, or else the scenario's."""
    events = scenario.events or ()
    specs = [event.autotuner for event in events if event.kind == "autotune" and event.at <= time]
    return (specs and specs[-1]) or scenario.autotuner


def given_predictor_model(scenario: Scenario, output: float) -> TransferFunction | None:
    """The Smith predictor's model, linearised at `output`. None if absent or still to be fitted."""
    model = scenario.predictor
    return model.build().linearised(output) if isinstance(model, PlantSpec) else None
