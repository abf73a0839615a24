"""A live run: the operator's actions become the events of a scenario."""

from typing import Any, NamedTuple

from autotune_app.tune.form import FORM, scenario_of
from autotune_app.tune.live.log import Action, ActionLog, parse_live_log
from autotune_app.tune.run_summary import RunSummary, summary_of
from autotune_app.ui.forms.events_text import parse_events
from autotune_app.ui.forms.field import Values
from autotune_app.ui.forms.scenario_values import explicit_data
from autotune_core import InputError, Scenario
from autotune_core.scenario import TUNING_EVENTS, unitless_settings

# How far ahead of the run's time it is computed, in widths of the trend.
TREND_SPANS_AHEAD = 4


class LiveRun(NamedTuple):
    log: ActionLog
    scenario: Scenario
    """It ends `TREND_SPANS_AHEAD` after the log's time."""
    trend_span: float
    tuned_run: RunSummary
    """The run of the initial settings, with the Result view's events."""

    @property
    def scenario_so_far(self) -> Scenario:
        """The scenario up to the current time, including an action at exactly that time."""
        last_action_time = max((action.at for action in self.log.actions), default=0.0)
        end = max(self.log.until, last_action_time + (self.scenario.sample_time or 0))
        return self.scenario.with_changes(duration=float(end))

    def with_log(self, **changes: Any) -> "LiveRun":
        return _run_of(self.log._replace(**changes), self.tuned_run)


def live_run(values: Values) -> LiveRun:
    """The run with its initial settings, and the operator's actions as its events."""
    try:
        log = parse_live_log(values)
        initial_scenario = scenario_of(FORM.from_link(log.settings))
        return _run_of(log, summary_of(initial_scenario, with_single_loop=True))
    except InputError as error:
        raise InputError(error.message if error.field == "live" else str(error), "live") from None


def _run_of(log: ActionLog, tuned_run: RunSummary) -> LiveRun:
    start, trend_span = log.shortening.start, _trend_span(tuned_run)
    scenario = start.applied_to(tuned_run.scenario) if start else tuned_run.scenario
    data = scenario.model_dump(mode="json")
    initial_events = (event for event in data["events"] if not event["at"])
    loads = [event for event in initial_events if event["kind"].endswith("-load")]
    data |= {"start": "rest", "duration": log.until + TREND_SPANS_AHEAD * trend_span}
    data["events"] = loads + [e for action in log.actions for e in _events(action, log, tuned_run)]
    if data["autotuner"]:
        data["autotuner"]["confirm"] = True
    return LiveRun(log, Scenario.from_data(data), trend_span, tuned_run)


def _events(action: Action, log: ActionLog, tuned_run: RunSummary) -> list[dict[str, Any]]:
    changes = action.autotuner_changes
    if changes is None:
        return parse_events(f"{action.at!r} {action.command}", "live")
    scenario = scenario_of(FORM.read({**FORM.from_link(log.settings), **changes}))
    if not scenario.autotuner:
        raise InputError("asks for a test with no autotuner", "live")
    event: dict[str, Any] = {"at": action.at, "kind": "autotune"}
    event["autotuner"] = explicit_data(scenario)["autotuner"] | {"confirm": True}
    if tuned_run.loop.inner:
        inner_spec = scenario.inner and scenario.inner.autotuner
        spec = inner_spec or unitless_settings(scenario.autotuner)
        event["inner_autotuner"] = spec.model_dump(mode="json")
    return [event]


def single_loop_scenario(live: LiveRun) -> Scenario | None:
    """A structure's single loop, as tuned beforehand, under the same set points and loads."""
    single_loop_run, scenario = live.tuned_run.single_loop_run, live.scenario
    if single_loop_run is None:
        return None
    if not (scenario.inner or scenario.predictor):  # Its controller is the very same.
        return scenario.with_changes(single_loop=True)
    events = tuple(e for e in scenario.events or () if e.kind not in (*TUNING_EVENTS, "gains"))
    timeline = {name: getattr(scenario, name) for name in ("duration", "start", "setpoint")}
    return single_loop_run.scenario.with_changes(**timeline, events=events)


def _trend_span(tuned_run: RunSummary) -> float:
    """The trend's width in seconds: twice the length of a test or of a step response."""
    tuning, response_time = tuned_run.tuning, tuned_run.analysis.settling_time or 0
    if tuning and tuning.status == "tuned" and tuning.started is not None:
        test_duration = tuning.ended - tuning.started
        response_time = max(test_duration, min(response_time, 2 * test_duration))
    return 2 * response_time or (tuned_run.scenario.duration or 0) / 2
