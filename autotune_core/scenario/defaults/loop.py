"""A complete scenario, and how one loop of it gets its controller and its test."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from autotune_core.autotuners.spec import AutotunerSpec, StepSpec
from autotune_core.basics.messages import Message
from autotune_core.scenario.defaults import experiment
from autotune_core.scenario.defaults.conditions import OperatingConditions, design_point_for
from autotune_core.scenario.defaults.controller import approach_time, with_gains, with_limits
from autotune_core.scenario.defaults.presets import controller_with_limits
from autotune_core.scenario.defaults.sampling import check_patience
from autotune_core.scenario.spec import Scenario

# The time allowed for reaching the set point, as a multiple of that for a test.
_APPROACH_TIME_FACTOR = 4


@dataclass(frozen=True)
class CompleteScenario(OperatingConditions):
    """A scenario with all but its timeline filled in, and what that was derived from."""

    scenario: Scenario
    sample_time: float
    patience: float = math.inf
    """A test's stall timeout, in seconds. By default, the period at −90° of phase."""
    inner: "CompleteScenario | None" = None
    """The complete scenario of a cascade's inner loop, taken alone."""
    warnings: tuple[Message, ...] = ()
    effective_range: tuple[float, float] = (-math.inf, math.inf)
    """The controls that have an effect: an inner loop follows its set point only so far."""
    event_scenarios: Mapping[int, "CompleteScenario"] = field(default_factory=dict)
    """For each event that brings its own autotuner, by its index."""

    @property
    def test_limits(self) -> tuple[float, float]:
        """The control limits for a test: the controller's, narrowed to `effective_range`."""
        low, high = self.scenario.controller.limits
        narrowed = max(low, self.effective_range[0]), min(high, self.effective_range[1])
        return narrowed if narrowed[0] < narrowed[1] else (low, high)


def complete_loop(
    scenario: Scenario, conditions: OperatingConditions, sample_time: float
) -> CompleteScenario:
    pid = controller_with_limits(scenario).with_fallbacks(bias=conditions.plant.input_offset)
    pid = with_limits(with_gains(pid, conditions), scenario, conditions)
    preset = scenario.plant.catalogue_entry
    default_alpha = preset.alpha.default if preset and preset.alpha else None
    plant = scenario.plant.with_fallbacks(alpha=default_alpha)
    names = ("start", "setpoint", "setpoint_step", "load_step")
    derived = {name: getattr(conditions, name) for name in names}
    filled = scenario.with_changes(**derived, plant=plant, controller=pid, sample_time=sample_time)
    complete = CompleteScenario(**vars(conditions), scenario=filled, sample_time=sample_time)
    return with_autotuner(complete, filled.autotuner)


def with_autotuner(complete: CompleteScenario, spec: AutotunerSpec | None) -> CompleteScenario:
    """The scenario with `spec` as its autotuner, and the test sized for the loop."""
    scenario, model, actuator = complete.scenario, complete.model, complete.actuator
    patience = max(complete.phase_points.lag_90.period, 32 * complete.sample_time)
    if spec is None:
        return replace(complete, patience=patience)
    check_patience(spec, complete.sample_time)
    point = design_point_for(spec, complete.phase_points)
    conditions = (
        complete if point is complete.design_point else replace(complete, design_point=point)
    )
    uncertainty = experiment.measurement_uncertainty(scenario, conditions.design_point)
    if isinstance(spec, StepSpec):
        min_moves = 30 * uncertainty, 2 * scenario.controller.control_resolution
        spec = experiment.with_step_size(spec.with_rule(), conditions, patience, min_moves)
    time_limit, initial_error = 60 * patience + 40 * model.time_scale, complete.initial_error
    if complete.initial != complete.operating_point:
        approach = approach_time(model, scenario.controller.gains, initial_error, actuator)
        time_limit += min(approach, _APPROACH_TIME_FACTOR * time_limit)
    spec = experiment.with_test_size(spec, conditions, uncertainty).with_fallbacks(
        steady_band=0.02 * max(complete.output_step, abs(initial_error)),
        patience=patience,
        time_limit=time_limit,
    )
    updated_scenario = scenario.with_changes(autotuner=spec)
    return replace(conditions, scenario=updated_scenario, patience=spec.patience or patience)
