"""Reruns a scenario as a single loop, for comparison with its control structure."""

from autotune_core.basics.limits import MAX_STEPS
from autotune_core.controllers.spec import ControllerSpec
from autotune_core.scenario.defaults.cascade import unitless_settings
from autotune_core.scenario.defaults.fill import with_defaults
from autotune_core.scenario.events import TUNING_EVENTS
from autotune_core.scenario.spec import Scenario
from autotune_core.simulation.result import Result
from autotune_core.simulation.simulate import simulate
from autotune_core.simulation.tuned_gains import autotuned_gains
from autotune_core.tuning.optimiser.optimise import DEFAULT_MS_BOUND, optimise

_RETUNING_EVENTS = (*TUNING_EVENTS, "gains")


def single_loop_of(result: Result, *, max_steps: int = MAX_STEPS) -> Result:
    """The same plant, set points and loads, with no inner loop, predictor or feedforward.

    If only a feedforward goes, the controller stays as it is. Otherwise it is tuned beforehand by
    the same autotuner, or is the best PI for the true plant if there is none, or if that one fails.
    """
    scenario = result.scenario
    single_scenario = scenario.with_changes(single_loop=True)
    if scenario.single_loop or not (scenario.inner or scenario.predictor):
        return simulate(single_scenario, max_steps=max_steps)
    pid = scenario.controller.with_changes(K=None, Ti=None, Td=None, N=None, integral=True)
    if scenario.inner:
        pid = ControllerSpec(**pid.model_dump(include={"b", "c", "measurement_resolution"}))
    single_scenario = single_scenario.with_changes(controller=pid, override=None)
    gains = _single_loop_gains(single_scenario, result, max_steps)
    events = tuple(event for event in scenario.events or () if event.kind not in _RETUNING_EVENTS)
    replay = single_scenario.with_controller(**gains).with_changes(events=events, autotuner=None)
    return simulate(replay, max_steps=max_steps)


def _single_loop_gains(scenario: Scenario, result: Result, max_steps: int) -> dict[str, float]:
    untuned = scenario.with_changes(events=None, duration=None, start="rest", autotuner=None)
    gains = None
    if scenario.autotuner and result.experiments:
        autotuner = unitless_settings(scenario.autotuner)
        gains = autotuned_gains(untuned.with_changes(autotuner=autotuner), max_steps)
    gains = gains or optimise(with_defaults(untuned).model, "PI", DEFAULT_MS_BOUND)
    return vars(gains) if gains else {}
