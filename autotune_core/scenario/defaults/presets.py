"""The parts of a scenario that a preset plant supplies: limits, actuator, control structure."""

from functools import cache
from typing import Any

from autotune_core.basics.schema import Spec
from autotune_core.controllers.spec import ControllerSpec
from autotune_core.plants.catalogue import PRESETS
from autotune_core.scenario.spec import Scenario
from autotune_core.scenario.structures import InnerSpec


def with_preset(scenario: Scenario) -> Scenario:
    """The scenario with its missing parts filled in from its preset plant."""
    preset = scenario.plant.catalogue_entry
    if not (preset and preset.scenario_parts):
        return scenario
    defaults = _preset_scenario(scenario.plant.preset)
    names = ("inner", "load_path", "predictor", "feedforward")
    scenario = scenario.with_fallbacks(**{name: getattr(defaults, name) for name in names})
    actuator = _merged(scenario.actuator, defaults.actuator)
    if not actuator.stiction:
        actuator = actuator.with_changes(slip=scenario.actuator.slip)
    update: dict[str, Any] = {"actuator": actuator}
    if scenario.inner and defaults.inner and scenario.inner.plant == defaults.inner.plant:
        inner_pid = _merged(scenario.inner.controller, defaults.inner.controller)
        update["inner"] = scenario.inner.with_changes(controller=inner_pid)
    pid = scenario.controller
    if scenario.plant == defaults.plant and pid.integral and pid.K is None and pid.Ti is None:
        update["controller"] = _merged(pid, defaults.controller)
    return scenario.with_changes(**update)


@cache
def _preset_scenario(name: str) -> Scenario:
    return Scenario.from_data({"plant": {"preset": name}, **PRESETS[name].scenario_parts})


def _merged(spec: Spec, defaults: Spec) -> Any:
    return spec.with_fallbacks(**defaults.model_dump(exclude_unset=True))


def controller_with_limits(scenario: Scenario) -> ControllerSpec:
    """The controller, with a named plant's limits where it has none."""
    preset, controller = scenario.plant.catalogue_entry, scenario.controller
    if preset and (preset_range := preset.operating_range):
        return controller.with_fallbacks(u_min=preset_range.u_min, u_max=preset_range.u_max)
    return controller


def with_inner_limits(scenario: Scenario, inner: InnerSpec) -> Scenario:
    """The scenario with the inner controller's limits on its main one, for a single loop."""
    limits = inner.controller.model_dump(include={"u_min", "u_max"}, exclude_none=True)
    return scenario.with_controller(**limits)


def given_limits(scenario: Scenario) -> tuple[float, float]:
    """The actuator's range from the user or the named plant: infinite where neither gives it."""
    if scenario.single_loop and (inner := with_preset(scenario).inner):
        scenario = with_inner_limits(scenario, inner)
    return controller_with_limits(scenario).limits


def has_advanced_control(scenario: Scenario) -> bool:
    """Whether the loop uses a cascade, a Smith predictor or feedforward."""
    merged = with_preset(scenario)
    return bool(merged.inner or merged.predictor or merged.feedforward) and not merged.single_loop
