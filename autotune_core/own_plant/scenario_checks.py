"""Checks a scenario that has an own plant, and gives the warnings for its result."""

from collections.abc import Iterable, Iterator

from pydantic import BaseModel

from autotune_core.basics.errors import InputError
from autotune_core.basics.messages import Message, warning
from autotune_core.own_plant.spec import OwnPlantSpec
from autotune_core.scenario.events import Event
from autotune_core.scenario.spec import Scenario

# The keys that `OwnPlantLoop` honours. Listing these, and not the others, refuses a new key until
# somebody has thought about it.
_SUPPORTED_KEYS = {
    *("version", "plant", "controller", "autotuner", "override", "realisation", "sample_time"),
    *("duration", "start", "setpoint", "setpoint_step", "load_step", "disturbance"),
    *("sensor.lag", "sensor.lead", "sensor.delay", "events"),
    *("noise.std", "noise.seed", "noise.correlation_time", "noise.spike_size", "noise.spike_share"),
}


def check_own_plant_keys(scenario: Scenario) -> None:
    """Refuses what the loop around an own plant cannot simulate."""
    if isinstance(scenario.plant, OwnPlantSpec) and (key := next(_unsupported_keys(scenario), "")):
        fix = "leave it out, or build it into the plant"
        raise InputError(f"is not available with a plant of your own; {fix}", key)


def _unsupported_keys(part: BaseModel, path: str = "") -> Iterator[str]:
    for name, field in type(part).model_fields.items():
        value = getattr(part, name)
        if path + name not in _SUPPORTED_KEYS and value and value != field.default:
            if isinstance(value, BaseModel) and field.default is not None:
                yield from _unsupported_keys(value, f"{path}{name}.")
            else:
                yield path + name


def linearisation_warnings(scenario: Scenario, events: Iterable[Event]) -> Iterator[Message]:
    """Warnings for where a run's margins and indices may not describe the actual plant."""
    if not isinstance(scenario.plant, OwnPlantSpec):
        return
    equilibria = scenario.plant.build().equilibria
    if equilibria.given_model:
        text = "The margins and indices are those of the model given as `linear`, not the plant's."
        yield warning("linear-model-given", text, field="plant")
    if scenario.start == "rest" and not equilibria.equilibrium_at(scenario.setpoint or 0.0):
        text = "No equilibrium was found at the set point, so the plant started as it was given."
        yield warning("no-equilibrium", text, field="setpoint")
    levels = {event.value for event in events if event.kind == "setpoint"}
    for level in sorted(level or 0.0 for level in levels):
        if isinstance(cause := equilibria.linear_model_at(level), str):
            yield warning(
                "no-linear-model",
                f"The plant has no linear model at the set point {level:g}: {cause}. Figures "
                "given for it are those of the first set point.",
            )
