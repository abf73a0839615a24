"""Lets a live run go on for any length of time, although each request repeats it from time 0.

A run that nears the limit on solver steps, or on events, is replaced by a shorter one that is
in the same state. The faceplate's clock makes up the difference.
"""

import numpy as np

from autotune_app.hosting.settings import settings
from autotune_app.tune.cached_runs import run_within_limits
from autotune_app.tune.live.log import Action, Shortening
from autotune_app.tune.live.run import LiveRun
from autotune_app.tune.live.state import state_after
from autotune_app.tune.live.status import ends_in_manual, ongoing_test
from autotune_app.ui.forms.events_text import action_text
from autotune_core import Result
from autotune_core.basics import MAX_EVENTS

# This many changes of gains, the longest action, fill half of the maximum link length.
MAX_ACTIONS = MAX_EVENTS // 4


def shorten_if_needed(live: LiveRun) -> tuple[LiveRun, Result]:
    result, log = run_within_limits(live.scenario), live.log
    halfway = (log.shortening.resumed + result.trace.t.max(initial=0)) / 2
    nearly_out_of_steps = result.stats.steps >= settings().max_steps and log.until > halfway
    if not (nearly_out_of_steps or len(log.actions) > MAX_ACTIONS):
        return live, result
    # Actions at the current time move to the shortened run, so that their effect is shown.
    new_actions = [action for action in log.actions if action.at == log.until]
    old_run = live.with_log(actions=tuple(each for each in log.actions if each.at < log.until))
    old_result = run_within_limits(old_run.scenario) if new_actions else result
    new_run = _shortened_run(old_run, old_result)
    if new_run is None:
        return live, result
    moved_actions = (action._replace(at=new_run.log.until) for action in new_actions)
    new_run = new_run.with_log(actions=(*new_run.log.actions, *moved_actions))
    return new_run, run_within_limits(new_run.scenario)


def _shortened_run(live: LiveRun, result: Result) -> LiveRun | None:
    """A shorter run that ends in the same state, or None during a test."""
    log, end = live.log, float(result.trace.t.max(initial=0))
    test = ongoing_test(result, log.until)
    if test and test.proposal and test.ended <= log.until:
        # Only the wait for the operator is shortened, so that the proposal does not change.
        wait_start = max(test.ended, log.actions[-1].at)
        at = wait_start + min(live.trend_span, (end - wait_start) / 2)
        return _resume(live, at, log.shortening, log.actions) if at < log.until else None
    if test and log.until < end:
        return None
    return _restart_from_steady_state(live, result, min(live.trend_span, end / 4, log.until))


def _restart_from_steady_state(live: LiveRun, result: Result, warm_up_time: float) -> LiveRun:
    """A run that starts at rest in the present state, and resumes at `warm_up_time`."""
    log, trace = live.log, result.trace
    state = state_after(result, log.shortening.start)
    loads = [event for event in result.scenario.events or () if event.kind == "load"]
    actions = [Action(0.0, action_text(vars(load))) for load in loads[-1:] if load.value]
    output, control = (float(np.interp(log.until, trace.t, y)) for y in (trace.y, trace.u))
    hold_commands = [
        action_text({"kind": kind, "value": value})
        for kind, value in (("manual", control), ("setpoint", state.setpoint))
    ]
    # In manual, or without an integral, the output does not rest at the set point.
    if ends_in_manual(result):
        actions += [Action(warm_up_time, command) for command in hold_commands]
        state = state.with_changes(setpoint=output)
    elif not state.gains.integral:
        actions += [Action(0.0, command) for command in (*hold_commands, "automatic")]
        state = state.with_changes(setpoint=output)
    return _resume(live, warm_up_time, Shortening(start=state), tuple(actions))


def _resume(live: LiveRun, at: float, base: Shortening, actions: tuple[Action, ...]) -> LiveRun:
    """The run that goes on from the scenario's time `at`, with the clock where it is now."""
    clock = live.log.shortening.omitted + live.log.until
    shortening = base.with_changes(omitted=clock - at, resumed=at)
    return live.with_log(until=at, actions=actions, shortening=shortening)
