"""Tests whose `autotune` event brings its own autotuner."""

from autotune_core.autotuners.spec import AutotunerSpec
from autotune_core.autotuners.variants import build_procedure
from autotune_core.basics.deadline import check_time
from autotune_core.basics.errors import InputError
from autotune_core.scenario import Event, Scenario
from autotune_core.simulation.defaults.setup import Setup
from autotune_core.simulation.own_plant.scenarios import resolve_any

_EVENT_KEYS = {"autotuner": "autotuner", "inner.autotuner": "inner_autotuner"}


def autotuner_at(scenario: Scenario, time: float) -> AutotunerSpec | None:
    """That of the last request to tune up to this time; before any, the scenario's."""
    events = scenario.events or ()
    own = [event.autotuner for event in events if event.kind == "autotune" and event.at <= time]
    return (own and own[-1]) or scenario.autotuner


def setups_of_tests(filled: Scenario) -> dict[int, Setup]:
    """By the index of each such event. Only the autotuners differ from the scenario's setup."""
    setups = {}
    for index, event in enumerate(filled.events or ()):
        if event.autotuner or event.inner_autotuner:
            check_time()
            try:
                setups[index] = _setup_for(event, filled)
            except InputError as error:
                raise _about_the_event(error, index) from None
    return setups


def _setup_for(event: Event, filled: Scenario) -> Setup:
    inner = filled.inner
    if event.inner_autotuner:
        if not inner:
            raise InputError("needs a cascade; leave it out", "inner.autotuner")
        inner = inner.model_copy(update={"autotuner": event.inner_autotuner})
    own = {"autotuner": event.autotuner or filled.autotuner, "inner": inner}
    setup = resolve_any(filled.model_copy(update=own))
    if event.autotuner and setup.scenario.autotuner:
        build_procedure(setup.scenario.autotuner)  # An unknown variant is refused before the run.
    return setup


def _about_the_event(error: InputError, index: int) -> InputError:
    for path, key in _EVENT_KEYS.items():
        if error.field.startswith(path):
            return InputError(error.message, f"events.{index}.{key}{error.field[len(path) :]}")
    return error
