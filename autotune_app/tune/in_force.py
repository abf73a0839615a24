"""The one way from the Tune page's values to the run and the gains in force.

Pin, Take away and the downloads all ask here. The faceplate reads the same `live_run` and
`state_after`.
"""

from typing import NamedTuple

from autotune_app.hosting.cache import cached
from autotune_app.tune.by_hand import PidSetting, with_fixed_pid
from autotune_app.tune.cached_runs import run_key, run_within_limits
from autotune_app.tune.form import SOURCE_FIELD, run_link, scenario_of
from autotune_app.tune.live.dials import gains_action, requested_setting
from autotune_app.tune.live.log import Action, ActionLog, Shortening
from autotune_app.tune.live.run import LiveRun, live_run
from autotune_app.tune.live.state import LoopState, state_after
from autotune_app.tune.run_summary import summary_of
from autotune_app.tune.runs import displayed_scenario
from autotune_app.ui.forms.field import Values
from autotune_core import Scenario


class GainsInForce(NamedTuple):
    scenario: Scenario
    """The run that was shown, which the downloads contain."""
    step_scenario: Scenario
    """A run that tests the gains in force with a set-point step and a load step."""
    link: str
    """The fragment that opens with the same gains."""
    live: tuple[LiveRun, LoopState] | None = None
    """None unless the gains are a live loop's."""


def uses_live_gains(values: Values) -> bool:
    """Whether the gains in force are the live loop's, and not the Result view's."""
    exports_live = SOURCE_FIELD.when(values) and values[SOURCE_FIELD.name] == "live"
    return values["view"] == "live" or exports_live


def gains_in_force(values: Values, live_time: object = None) -> GainsInForce:
    """`live_time` is the time of a live run that has played on since the values were sent."""
    if not uses_live_gains(values):
        scenario = displayed_scenario(values)
        return GainsInForce(scenario, scenario, run_link(values))
    live = live_run(values)
    duration = live.scenario.duration or 0
    if isinstance(live_time, int | float) and live.log.until < live_time <= duration:
        live = live.with_log(until=live_time)
    state = _cached_state(live)
    if change := gains_action(live, state, values):  # Not yet logged by the Live view.
        live = live.with_log(actions=(*live.log.actions, Action(live.log.until, change)))
        state = state.with_changes(**requested_setting(live, state, values)._asdict())
    state_log = ActionLog(live.log.settings, shortening=Shortening(start=state))
    link = run_link(values, {"view": "export", SOURCE_FIELD.name: "live", "live": state_log.text})
    step_scenario = _step_scenario(values, live, state)
    return GainsInForce(live.scenario_so_far, step_scenario, link, (live, state))


def _cached_state(live: LiveRun) -> LoopState:
    start, scenario_so_far = live.log.shortening.start, live.scenario_so_far
    key = f"{start!r} {run_key(scenario_so_far)}"
    return cached(LoopState, key, lambda: state_after(run_within_limits(scenario_so_far), start))


def _step_scenario(values: Values, live: LiveRun, state: LoopState) -> Scenario:
    """Under the page's present settings, which may name a device or limits that the run lacked."""
    scenario = scenario_of(values)
    setting = PidSetting(state.gains, state.b if values["hand"] else scenario.controller.b)
    trial = with_fixed_pid(scenario, summary_of(scenario), setting, (state.inner, state.predictor))
    timeline: dict[str, object] = {"events": None, "duration": None, "start": "rest"}
    if state.setpoint != live.tuned_run.scenario.setpoint:
        steps = {"setpoint_step": scenario.setpoint_step, "load_step": scenario.load_step}
        timeline |= {"setpoint": state.setpoint} | steps
    return trial.with_changes(**timeline)
