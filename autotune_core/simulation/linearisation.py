"""Linearises a scenario's loop at its operating points."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import product
from operator import mul

from autotune_core.analysis.indices import LinearLoop
from autotune_core.analysis.summary import Linearisation
from autotune_core.autotuners.supervisor.report import Tuning
from autotune_core.basics.deadline import check_deadline
from autotune_core.controllers.gains import Gains
from autotune_core.plants.plant import Plant
from autotune_core.plants.series import SeriesPlant
from autotune_core.plants.transfer_function import TransferFunction
from autotune_core.scenario.spec import Scenario, given_predictor_model


@dataclass(frozen=True)
class StructureState:
    """The inner loop's parameters and experiments, and the Smith predictor's model."""

    inner_gains: Gains | None = None
    inner_experiments: tuple[Tuning, ...] = ()
    predictor: TransferFunction | None = None
    """The model in force."""


def linear_loop(
    scenario: Scenario, gains: Gains, output: float, structure: StructureState | None = None
) -> LinearLoop:
    """A scenario's loop under these gains, linearised at an output level."""
    controller, plant = scenario.controller, _series_plant(scenario)
    sample_time = scenario.sample_time if scenario.realisation == "digital" else None
    models = [part.linearised(level) for part, level in _subplants_at(plant, output)]
    loop = LinearLoop(
        models[-1],
        gains,
        controller.b,
        controller.c,
        scenario.sensor.build() * _hold_delay(scenario.sensor.period, sample_time),
        sample_time,
        controller.device if sample_time else None,
    )
    return _with_plants(_with_structure(loop, scenario, output, structure), scenario, models)


def is_nonlinear(scenario: Scenario) -> bool:
    specs = (scenario.plant, *([scenario.inner.plant] if scenario.inner else []))
    return any(spec.build().nonlinear for spec in specs)


def linearisations(
    scenario: Scenario, loop: LinearLoop, setpoints: list[float]
) -> list[Linearisation]:
    """`loop` with the plant linearised at each set point, or at the nearest reachable output."""
    plant, limits = _series_plant(scenario), scenario.final_controller.limits
    operating_point = plant.equilibrium_at(scenario.setpoint or 0.0, *limits)
    operating_levels = _subplants_at(plant, operating_point.output)
    points: dict[tuple[float, str], Linearisation] = {}
    for setpoint in dict.fromkeys(setpoints):
        check_deadline()
        output = float(plant.equilibrium_at(setpoint, *limits).output)
        parts = zip(_subplants_at(plant, output), operating_levels, strict=True)
        models_per_part = (
            part.models_by_side(level, operating_level).items()
            for (part, level), (_, operating_level) in parts
        )
        for sides in product(*models_per_part):
            names, models = zip(*sides, strict=True)
            labels = [f"inner {name}" for name in names[:-1] if name] + [names[-1]]
            side = ", ".join(filter(None, labels))
            points[output, side] = Linearisation(_with_plants(loop, scenario, models), output, side)
    return list(points.values())


def _series_plant(scenario: Scenario) -> Plant:
    plant = scenario.plant.build()
    return SeriesPlant.of(scenario.inner.plant.build(), plant) if scenario.inner else plant


def _subplants_at(plant: Plant, output: float) -> list[tuple[Plant, float]]:
    """Each plant from the actuator on, with its own output at this equilibrium."""
    if isinstance(plant, SeriesPlant):
        return [(plant.first, plant.equilibria_at(output)[0].output), (plant.second, output)]
    return [(plant, output)]


def _with_plants(
    loop: LinearLoop, scenario: Scenario, models: Sequence[TransferFunction]
) -> LinearLoop:
    """The same controllers around these plants, behind the scenario's actuator."""
    first = models[0] * _hold_delay(scenario.actuator.pwm_period, loop.sample_time)
    if loop.inner:
        return replace(loop, plant=models[1], inner=replace(loop.inner, plant=first))
    return replace(loop, plant=reduce(mul, models[1:], first))


def _hold_delay(period: float | None, sample_time: float | None) -> TransferFunction:
    """A hold as a dead time of half its period, less what a synchronous controller already adds."""
    period = period or 0.0
    if period and sample_time:
        ratio = max(period, sample_time) / min(period, sample_time)
        period = max(period - sample_time, 0.0) if math.isclose(ratio, round(ratio)) else period
    return TransferFunction(1.0, delay=period / 2)


def _with_structure(
    loop: LinearLoop, scenario: Scenario, output: float, structure: StructureState | None
) -> LinearLoop:
    """`loop` with the scenario's inner loop, predictor and feedforward added.

    Their parameters are those of `structure`, or else the initial ones. The caller sets the plants.
    """
    if not scenario.structured:
        return loop
    structure = structure or StructureState(predictor=given_predictor_model(scenario, output))
    load_path = scenario.load_path.build().linear if scenario.load_path else None
    lead_lag = scenario.feedforward.build() if scenario.feedforward else None
    loop = replace(loop, predictor=structure.predictor, load_path=load_path, feedforward=lead_lag)
    if not scenario.inner or scenario.single_loop:
        return loop
    pid = scenario.inner.controller
    inner = LinearLoop(loop.plant, structure.inner_gains or pid.gains, pid.b, pid.c)
    device = pid.device if loop.sample_time else None
    return replace(loop, inner=replace(inner, sample_time=loop.sample_time, device=device))
