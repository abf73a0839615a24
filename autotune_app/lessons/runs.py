"""From a lesson's scenarios to its runs. A run may take its gains from another's log."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from autotune_app.lessons.knobs import errors_in_run, scenarios_of
from autotune_app.lessons.panel_plot import Run
from autotune_app.lessons.spec import AdviceSource, Lesson
from autotune_app.tune.cached_runs import run_within_limits
from autotune_app.ui.forms.field import Values
from autotune_core import Scenario
from autotune_core.identification import analyse_log
from autotune_core.simulation import recording_of
from autotune_core.tuning import Advice, NoAdvice, Requirements, advise


class LessonRuns(NamedTuple):
    runs: dict[str, Run]
    """By name. A run is omitted if the log that it depends on gave no gains."""
    scenarios: dict[str, Scenario]
    """The scenarios of those runs, before defaults are filled in."""
    no_gains_reason: str | None
    """Why a log gave no gains, if one did not."""


def run_lesson(lesson: Lesson, values: Values) -> LessonRuns:
    runs: dict[str, Run] = {}
    scenarios, no_gains_reason = {}, None
    for name, scenario in scenarios_of(lesson, values).items():
        spec = lesson.runs[name]
        if spec.advised:
            if spec.advised.log not in runs:
                continue
            advice = _advice(spec.advised, runs, scenario)
            if isinstance(advice, NoAdvice):
                no_gains_reason = advice.reason.cause
                continue
            gains = advice.gains
            scenario = scenario.with_controller(K=gains.K, Ti=gains.Ti, Td=gains.Td)
        with errors_in_run(lesson, name):
            runs[name], scenarios[name] = Run(spec, run_within_limits(scenario)), scenario
    return LessonRuns(runs, scenarios, no_gains_reason)


def _advice(source: AdviceSource, runs: Mapping[str, Run], scenario: Scenario) -> Advice | NoAdvice:
    device = scenario.controller.device if source.for_device else None
    log = replace(recording_of(runs[source.log].result), setpoint=None)
    return advise(analyse_log(log), Requirements(structure="PID", device=device))
