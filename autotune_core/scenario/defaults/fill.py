"""From a scenario to a complete one."""

from dataclasses import replace
from functools import partial

from autotune_core.autotuners.spec import RelayIntegratorSpec, RelaySpec
from autotune_core.autotuners.variants import build_procedure
from autotune_core.basics.deadline import check_deadline
from autotune_core.basics.errors import InputError, errors_at
from autotune_core.scenario.defaults import cascade
from autotune_core.scenario.defaults.conditions import OperatingConditions, conditions_of
from autotune_core.scenario.defaults.feedforward import with_feedforward
from autotune_core.scenario.defaults.loop import CompleteScenario, complete_loop, with_autotuner
from autotune_core.scenario.defaults.presets import with_preset
from autotune_core.scenario.defaults.sampling import sample_time_of
from autotune_core.scenario.events import Event
from autotune_core.scenario.spec import Scenario, given_predictor_model
from autotune_core.tuning.smith_predictor import DEFAULT_PREDICTOR_MS, predictor_gains, why_unusable

_EVENT_KEYS = {"autotuner": "autotuner", "inner.autotuner": "inner_autotuner"}


def with_defaults(scenario: Scenario) -> CompleteScenario:
    scenario = with_preset(scenario)
    plant = scenario.plant.linearised_at(scenario.setpoint, scenario.realisation == "digital")
    if plant is not scenario.plant:
        scenario = scenario.with_changes(plant=plant)
    if scenario.single_loop:
        scenario = scenario.with_changes(predictor=None, feedforward=None)
    _check_structure(scenario)
    is_cascade = scenario.inner and not scenario.single_loop
    complete = cascade.complete_cascade(scenario) if is_cascade else _complete_single_loop(scenario)
    complete = with_feedforward(complete)
    by_event = _scenarios_by_event(complete)
    return replace(complete, event_scenarios=by_event) if by_event else complete


def _complete_single_loop(scenario: Scenario) -> CompleteScenario:
    plant = scenario.plant.build()
    if scenario.inner:
        scenario, plant = cascade.as_single_loop(scenario)
    conditions = conditions_of(scenario, plant)
    sample_time = sample_time_of(scenario, conditions)
    scenario = _with_predictor_gains(scenario, conditions, sample_time)
    return complete_loop(scenario, conditions, sample_time)


def _check_structure(scenario: Scenario) -> None:
    path = scenario.load_path and scenario.load_path.build()
    if path and (path.nonlinear or any(pole.real > 0 for pole in path.linear.poles)):
        raise InputError("must be linear, and not unstable: no feedback reaches it", "load_path")
    if scenario.predictor and scenario.inner:
        raise InputError("cannot stand beside a cascade; leave one of them out", "predictor")


def _scenarios_by_event(complete: CompleteScenario) -> dict[int, CompleteScenario]:
    """A copy of `complete` for each event that has its own autotuner, by the event's index."""
    by_index = {}
    for index, event in enumerate(complete.scenario.events or ()):
        if event.autotuner or event.inner_autotuner:
            check_deadline()
            with errors_at(partial(_event_field, index)):
                by_index[index] = _with_event_autotuner(complete, event)
    return by_index


def _with_event_autotuner(complete: CompleteScenario, event: Event) -> CompleteScenario:
    if event.inner_autotuner and not complete.scenario.inner:
        raise InputError("needs a cascade; leave it out", "inner.autotuner")
    outer = event.autotuner or complete.scenario.autotuner
    if complete.inner:
        inner = event.inner_autotuner or complete.inner.scenario.autotuner
        complete = cascade.with_inner_autotuner(complete, inner, outer)
    complete = with_autotuner(complete, outer)
    _check_predictor_autotuner(complete.scenario)
    if event.autotuner and complete.scenario.autotuner:
        build_procedure(complete.scenario.autotuner)  # It refuses an unknown variant.
    return complete


def _event_field(index: int, field: str) -> str:
    for path, key in _EVENT_KEYS.items():
        if field.startswith(path):
            return f"events.{index}.{key}{field.removeprefix(path)}"
    return field


def _with_predictor_gains(
    scenario: Scenario, conditions: OperatingConditions, sample_time: float
) -> Scenario:
    """Fill in PI gains for a Smith predictor's model, unless an autotuner or the user sets them."""
    _check_predictor_autotuner(scenario)
    model = given_predictor_model(scenario, conditions.operating_point.output)
    pid = scenario.controller
    if model is None:
        return scenario
    if cause := why_unusable(model):
        raise InputError(f"{cause}; correct it, or leave it out", "predictor")
    if scenario.autotuner or pid.K or pid.Ti or not pid.integral:
        return scenario
    gains = predictor_gains(model, DEFAULT_PREDICTOR_MS, sample_time)
    return scenario.with_controller(K=gains.K, Ti=gains.Ti)


def _check_predictor_autotuner(scenario: Scenario) -> None:
    fits_no_model = isinstance(scenario.autotuner, RelaySpec | RelayIntegratorSpec | None)
    if scenario.predictor == "fit" and fits_no_model:
        raise InputError(
            "needs an autotuner that fits a model: relay-model or step. Or give the model",
            "predictor",
        )
