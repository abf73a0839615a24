"""Reruns a scenario as a single loop, for comparison with its control structure."""

from autotune_core.basics.limits import MAX_STEPS
from autotune_core.controllers.spec import ControllerSpec
from autotune_core.scenario.defaults.cascade import scale_free_settings
from autotune_core.scenario.defaults.fill import with_defaults
from autotune_core.scenario.events import TUNING_EVENTS
from autotune_core.scenario.spec import Scenario
from autotune_core.simulation.result import Result
from autotune_core.simulation.simulate import simulate
from autotune_core.simulation.tuned_gains import gains_tuned_in
from autotune_core.tuning.optimiser.optimise import DEFAULT_MS_BOUND, optimise

_RETUNING_EVENTS = (*TUNING_EVENTS, "gains")
_UNSET_GAINS = {"K": None, "Ti": None, "Td": None, "N": None, "integral": True}


def single_loop_of(result: Result, *, max_steps: int = MAX_STEPS) -> Result:
    """The same plant, set points and loads, with no inner loop, predictor or feedforward.

    If only a feedforward goes, the controller stays as it is. Otherwise it is tuned beforehand by
    the same autotuner, or is the best PI for the true plant if there is none, or if that one fails.
    """
    scenario = result.scenario
    single_scenario = scenario.model_copy(update={"single_loop": True})
    if scenario.single_loop or not (scenario.inner or scenario.predictor):
        return simulate(single_scenario, max_steps=max_steps)
    pid = scenario.controller.model_copy(update=_UNSET_GAINS)
    if scenario.inner:
        pid = ControllerSpec(**pid.model_dump(include={"b", "c", "measurement_resolution"}))
    single_scenario = single_scenario.model_copy(update={"controller": pid, "override": None})
    pid = pid.model_copy(update=_single_loop_gains(single_scenario, result, max_steps))
    events = tuple(event for event in scenario.events or () if event.kind not in _RETUNING_EVENTS)
    replay_changes = {"controller": pid, "events": events, "autotuner": None}
    return simulate(single_scenario.model_copy(update=replay_changes), max_steps=max_steps)


def _single_loop_gains(
    single_scenario: Scenario, result: Result, max_steps: int
) -> dict[str, float]:
    restart_changes = {"events": None, "duration": None, "start": "rest", "autotuner": None}
    if single_scenario.autotuner and result.experiments:
        tuning_changes = restart_changes | {
            "autotuner": scale_free_settings(single_scenario.autotuner)
        }
        if gains := gains_tuned_in(single_scenario.model_copy(update=tuning_changes), max_steps):
            return vars(gains)
    model = with_defaults(single_scenario.model_copy(update=restart_changes)).model
    best_gains = optimise(model, "PI", DEFAULT_MS_BOUND)
    return vars(best_gains) if best_gains else {}
