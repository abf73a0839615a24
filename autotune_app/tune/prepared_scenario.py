"""What follows from the Tune page's fields whatever the phase margin, kept while that moves."""

from dataclasses import replace
from functools import lru_cache

from autotune_app.hosting.settings import settings
from autotune_app.tune.cached_runs import gains_by_margin_within_limits
from autotune_app.tune.form import FORM, scenario_of
from autotune_app.ui.forms.autotuner_fields import MARGIN_FIELD
from autotune_app.ui.forms.field import Values
from autotune_core import Scenario
from autotune_core.autotuners import SupervisedSpec
from autotune_core.basics import cached_property, errors_at
from autotune_core.scenario import CompleteScenario, with_defaults, with_phase_margin
from autotune_core.simulation import GainsForMargin


class PreparedScenario:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario

    @cached_property
    def _complete(self) -> CompleteScenario:
        return with_defaults(self._scenario)

    @cached_property
    def gains_at(self) -> GainsForMargin:
        return gains_by_margin_within_limits(self._scenario)

    def scenarios_at(self, margin: float) -> tuple[Scenario, CompleteScenario | None]:
        """The scenario, and its completion unless other defaults follow the margin."""
        scenario = with_phase_margin(self._scenario, margin)
        if scenario is self._scenario:
            return scenario, None
        with errors_at("autotuner.{}".format):
            SupervisedSpec.from_data({"phase_margin": margin})
        if self._complete.inner:
            return scenario, None
        completed = with_phase_margin(self._complete.scenario, margin)
        return scenario, replace(self._complete, scenario=completed)


def prepared_scenario(values: Values) -> PreparedScenario:
    other_values = {**values, MARGIN_FIELD: FORM.defaults[MARGIN_FIELD]}
    return _prepared(tuple(other_values.items()), settings().max_steps)


@lru_cache(maxsize=256)
def _prepared(items: tuple[tuple[str, str], ...], max_steps: int) -> PreparedScenario:
    """`max_steps` is only part of the key: a test may end at that limit."""
    return PreparedScenario(scenario_of(FORM.read(dict(items))))
