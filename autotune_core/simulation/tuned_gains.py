"""The gains that a scenario's autotuner gives, without the responses that follow its test."""

import contextlib
from collections.abc import Callable, Sequence

from autotune_core.autotuners.procedure import Tuned
from autotune_core.autotuners.spec import BUILT_IN_VARIANTS
from autotune_core.autotuners.supervisor.report import Tuning
from autotune_core.autotuners.variants import build_procedure
from autotune_core.basics.limits import MAX_STEPS
from autotune_core.controllers.gains import Gains
from autotune_core.engine.solver import Stopped
from autotune_core.scenario.defaults.loop import CompleteScenario
from autotune_core.scenario.spec import Scenario, with_phase_margin
from autotune_core.simulation.cascade_and_predictor import create_run
from autotune_core.simulation.run import Run
from autotune_core.simulation.simulate import complete_scenario, simulate
from autotune_core.simulation.timeline import Timeline

GainsForMargin = Callable[[float], Gains | None]


def autotuned_gains(scenario: Scenario, max_steps: int = MAX_STEPS) -> Gains | None:
    """The gains from the run's last test, or None if it failed."""
    if scenario.events is None and scenario.autotuner:
        return _last_gains(_run_until_tuned(complete_scenario(scenario), max_steps).experiments)
    return _last_gains(simulate(scenario, max_steps=max_steps).reports)


def gains_by_margin(scenario: Scenario, max_steps: int = MAX_STEPS) -> GainsForMargin:
    """`autotuned_gains` as a function of the margin in `with_phase_margin`.

    For a single loop with one built-in test, that function only designs: the test is made here.
    """
    complete, given_spec = complete_scenario(scenario), scenario.autotuner
    spec, is_multiloop = complete.scenario.autotuner, complete.inner or complete.scenario.predictor
    has_one_test = scenario.events is None and not is_multiloop
    if not (has_one_test and spec and spec.variant in BUILT_IN_VARIANTS) or spec.confirm:
        return lambda margin: autotuned_gains(with_phase_margin(scenario, margin), max_steps)
    test = _run_until_tuned(complete, max_steps).last_test

    def gains_for(margin: float) -> Gains | None:
        change = {"phase_margin": margin} if given_spec and given_spec.phase_margin else {}
        outcome = test and test.design(spec.with_changes(**change))
        return outcome.gains if isinstance(outcome, Tuned) else None

    return gains_for


def _run_until_tuned(complete: CompleteScenario, max_steps: int) -> Run:
    assert complete.scenario.autotuner
    run = create_run(complete, build_procedure(complete.scenario.autotuner), max_steps)
    with contextlib.suppress(Stopped):
        Timeline(complete, run).play_until_tuned()
    return run


def _last_gains(tests: Sequence[Tuning]) -> Gains | None:
    return tests[-1].gains if tests and tests[-1].status == "tuned" else None
