"""What a scenario must be like around an own plant, and what its result must say."""

import math
from collections.abc import Iterable, Iterator

from pydantic import BaseModel

from autotune_core.basics.errors import InputError
from autotune_core.basics.messages import Message, warning
from autotune_core.scenario import Event, Scenario
from autotune_core.simulation.defaults.setup import Setup, resolve
from autotune_core.simulation.own_plant.spec import OwnPlantSpec

# The keys that `OwnLoop` honours. Listing these, and not the others, refuses a new key until
# somebody has thought about it.
_HONOURED = {
    *("version", "plant", "controller", "autotuner", "override", "realisation", "sample_time"),
    *("duration", "start", "setpoint", "setpoint_step", "load_step", "disturbance"),
    *("sensor.lag", "sensor.lead", "sensor.delay", "events"),
    *("noise.std", "noise.seed", "noise.correlation_time", "noise.spike_size", "noise.spike_share"),
}


def resolve_any(scenario: Scenario) -> Setup:
    """`resolve`, with an own plant's linear model taken first."""
    spec = scenario.plant
    if not isinstance(spec, OwnPlantSpec):
        return resolve(scenario)
    for key in _unhonoured(scenario):
        raise InputError(
            "is not available with a plant of your own; leave it out, or build it into the plant",
            key,
        )
    # A digital controller's hold is the plant's too, and the analysis counts it.
    hold = spec.period / 2 if spec.period and scenario.realisation == "hybrid" else 0.0
    scenario = scenario.model_copy(update={"plant": spec.working_at(scenario.setpoint, hold)})
    setup = resolve(scenario)
    if not spec.period:
        return setup
    whole = spec.period * max(round(setup.sample_time / spec.period), 1)
    if math.isclose(whole, setup.sample_time):
        return setup
    if scenario.sample_time:
        raise InputError(
            f"must be a whole multiple of the plant's period, {spec.period:g} s", "sample_time"
        )
    return resolve(scenario.filled(sample_time=whole))


def _unhonoured(part: BaseModel, path: str = "") -> Iterator[str]:
    for name, field in type(part).model_fields.items():
        value = getattr(part, name)
        if path + name not in _HONOURED and value and value != field.default:
            if isinstance(value, BaseModel) and field.default is not None:
                yield from _unhonoured(value, f"{path}{name}.")
            else:
                yield path + name


def remarks(scenario: Scenario, events: Iterable[Event]) -> Iterator[Message]:
    """Where the linear figures of a finished run are not those of its plant."""
    if not isinstance(scenario.plant, OwnPlantSpec):
        return
    survey = scenario.plant.build().survey
    if survey.given:
        text = "The margins and indices are those of the model given as `linear`, not the plant's."
        yield warning("linear-model-given", text, field="plant")
    if scenario.start == "rest" and not survey.rest_at(scenario.setpoint or 0.0):
        text = "No equilibrium was found at the set point, so the plant started as it was given."
        yield warning("no-equilibrium", text, field="setpoint")
    levels = {event.value for event in events if event.kind == "setpoint"}
    for level in sorted(level or 0.0 for level in levels):
        if isinstance(cause := survey.linear_at(level), str):
            yield warning(
                "no-linear-model",
                f"The plant has no linear model at the set point {level:g}: {cause}. Figures "
                "given for it are those of the first set point.",
            )
