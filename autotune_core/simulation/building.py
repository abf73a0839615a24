"""Builds the loop that a filled-in scenario describes."""

from typing import Any

from autotune_core.engine.cascade import Cascade
from autotune_core.engine.loop import Loop
from autotune_core.own_plant.loop.own_loop import OwnPlantLoop
from autotune_core.own_plant.plant import OwnPlant
from autotune_core.plants.series import SeriesPlant
from autotune_core.scenario.defaults.loop import CompleteScenario
from autotune_core.scenario.spec import given_predictor_model
from autotune_core.simulation.loop import SimulatedLoop

# A loop has diverged when its output is this many times what its inputs could explain.
_DIVERGENCE_FACTOR = 1e7


def build_loop(complete: CompleteScenario, max_steps: int) -> SimulatedLoop:
    """The loop at time 0, in automatic mode."""
    if isinstance(complete.plant, OwnPlant):
        max_deviation = _DIVERGENCE_FACTOR * _largest_plausible_output(complete)
        return OwnPlantLoop(complete, complete.plant, max_steps, max_deviation)
    scenario = complete.scenario
    controller, noise = scenario.controller, scenario.noise
    loop = _loop_with_plants(complete, max_steps)
    loop.set_noise(noise.std, noise.seed, noise.correlation_time)
    if noise.spike_size and noise.spike_share:
        loop.set_spikes(noise.spike_size, noise.spike_share)
    if any(mechanics := scenario.actuator.mechanics):
        loop.set_actuator(mechanics, *scenario.final_controller.limits)
    loop.set_divergence_limit(_DIVERGENCE_FACTOR * _largest_plausible_output(complete))
    loop.set_setpoint(complete.setpoint)
    if complete.inner:
        assert isinstance(loop, Cascade)
        loop.install_inner(scenario.final_controller, steady=scenario.start == "rest")
    if scenario.load_path:
        loop.set_load_path(scenario.load_path.build().linear)
    if scenario.feedforward:
        loop.set_feedforward(scenario.feedforward.build())
    if model := given_predictor_model(scenario, complete.operating_point.output):
        loop.set_predictor(model)
    loop.install(controller)
    if controller.u_start is not None:
        loop.resume(controller.gains, controller.u_start)
    elif scenario.start == "rest":
        loop.start_in_steady_state()
    return loop


def _loop_with_plants(complete: CompleteScenario, max_steps: int) -> Loop:
    scenario, plant, point = complete.scenario, complete.plant, complete.operating_point
    settings: dict[str, Any] = {
        "sample_time": complete.sample_time,
        "plant_gain": complete.design_point.magnitude,
        "sensor": scenario.sensor.build(),
        "reading_period": scenario.sensor.period,
        "digital": scenario.realisation == "digital",
        "max_steps": max_steps,
    }
    if complete.inner:
        first, second = complete.inner.plant, plant
        initial_states = complete.inner.initial, complete.initial
        operating_points = complete.inner.operating_point, point
    elif isinstance(plant, SeriesPlant):
        first, second = plant.first, plant.second
        initial_states = plant.equilibria_at(complete.initial.output)
        operating_points = plant.equilibria_at(point.output)
    else:
        loop = Loop(plant, complete.initial, **settings)
        loop.set_gain_breakpoint(point.input)
        return loop
    inner_model = first.linearised(operating_points[0].output)
    inner_gain = inner_model.gain_at(1.02 * complete.design_point.frequency)
    if complete.inner:
        settings["plant_gain"] *= inner_gain
    cascade = Cascade(
        first, initial_states[0], second, initial_states[1], inner_gain=inner_gain, **settings
    )
    cascade.set_inner_breakpoint(operating_points[0].input)
    cascade.set_gain_breakpoint(operating_points[1].input)
    return cascade


def _largest_plausible_output(complete: CompleteScenario) -> float:
    scenario = complete.scenario
    gain = max(complete.design_point.magnitude, abs(complete.plant.linear.gain))
    if scenario.load_path:
        gain = max(gain, abs(scenario.load_path.build().linear.gain))
    levels = [scenario.controller.u_min, scenario.controller.u_max]
    levels += [event.value for event in scenario.events or ()]
    return gain * max(abs(level or 0.0) for level in levels) + (abs(complete.setpoint_step) or 1)
