"""What `live.js` needs in order to play on from the last action with no further request."""

import math
from typing import Any

from autotune_app.tune import by_hand
from autotune_app.tune.cached_runs import run_within_limits
from autotune_app.tune.diagram import diagram
from autotune_app.tune.form import FORM
from autotune_app.tune.live.dials import gains_action, initial_dial_setting
from autotune_app.tune.live.faceplate import cycle_cells, faceplate, tuner_label
from autotune_app.tune.live.log import AUTOTUNER_FIELDS
from autotune_app.tune.live.run import TREND_SPANS_AHEAD, LiveRun, live_run, single_loop_scenario
from autotune_app.tune.live.shortening import shorten_if_needed
from autotune_app.tune.live.state import state_after
from autotune_app.tune.live.status import ongoing_test, statuses_since, tests_of
from autotune_app.tune.run_summary import PID_TERMS, signals_to_plot
from autotune_app.tune.structure_text import loop_parts_of
from autotune_app.ui.figures.curves import curve
from autotune_app.ui.fixes import PageFields
from autotune_app.ui.forms.autotuner_fields import NO_AUTOTUNER
from autotune_app.ui.forms.field import Values
from autotune_app.ui.forms.plant_fields import SignalLabels
from autotune_core import Result
from autotune_core.autotuners import Tuning
from autotune_core.basics import time_unit
from autotune_core.scenario import autotuner_at

_WALL_SECONDS_PER_SPAN = 20
_POINTS_PER_SPAN = 600


def playback(values: Values, labels: SignalLabels) -> tuple[dict[str, Any], by_hand.PidSetting]:
    """The data for `live.js`, and the setting that the dials start from."""
    live, result = shorten_if_needed(live_run(values))
    log, scenario, loop_parts = live.log, result.scenario, loop_parts_of(live.tuned_run)
    state, end = state_after(result, log.shortening.start), float(result.trace.t.max(initial=0))
    signals, at_start = _signals(live, result, bool(values["hand"])), FORM.from_link(log.settings)
    page_fields, variant = PageFields.of(FORM, values), values["autotuner.variant"]
    can_tune = variant != NO_AUTOTUNER
    if ongoing_test(result, log.until):
        variant = getattr(autotuner_at(scenario, math.inf), "variant", "")
    stop_remarks = (each for each in result.remarks if each.code == "run-stopped")
    data = {
        "asked": {"field": values["live"], "link": FORM.link(values)},
        # They differ from those asked for if the run has just begun, or has been shortened.
        "field": log.text,
        "link": FORM.link({**values, "live": log.text}),
        **{name: getattr(log, name) for name in ("settings", "until", "entries")},
        **log.shortening.model_dump(exclude={"start"}),
        "test_values": {name: at_start[name] for name in AUTOTUNER_FIELDS},
        "window": live.trend_span,
        "end": end,
        "renew": min(log.until + TREND_SPANS_AHEAD / 2 * live.trend_span, end),
        "stopped": next(map(page_fields.text, stop_remarks), ""),
        "speed": live.trend_span / _WALL_SECONDS_PER_SPAN,
        "time_unit": time_unit(live.trend_span),
        "faceplate": faceplate(),
        "diagram": diagram(loop_parts) if loop_parts.name else None,
        "inner": labels.inner and labels.inner._asdict(),
        "signals": signals,
        "parts": {letter: name for letter, name in PID_TERMS.items() if name in signals},
        "gains": state.setting.text,
        "change": gains_action(live, state, values) if log.until < end else "",
        "limits": [scenario.final_controller.u_min, scenario.final_controller.u_max],
        "moments": [status._asdict() for status in statuses_since(result, log.until, page_fields)],
        "tests": [_test_json(tuning) for tuning in tests_of(result) if tuning.started is not None],
        "tuner": tuner_label(variant),
        "can_tune": can_tune,
        "output": labels.output._asdict(),
        "input": labels.input._asdict(),
        "setpoint_step": abs(scenario.setpoint_step or 1) / 2,
        "load_step": scenario.load_step or 0,
    }
    return data, initial_dial_setting(live, state)


def _signals(live: LiveRun, result: Result, with_pid_terms: bool) -> dict[str, Any]:
    names = {"setpoint", "measured", "u", *signals_to_plot(result, with_pid_terms)} - {"y"}
    sources = {name: (result.trace.t, getattr(result.trace, name)) for name in sorted(names)}
    if single_scenario := single_loop_scenario(live):
        single_trace = run_within_limits(single_scenario).trace
        sources["single"] = single_trace.t, single_trace.y
    signals, max_points = {}, (TREND_SPANS_AHEAD + 1) * _POINTS_PER_SPAN
    for name, (t, signal) in sources.items():
        # One point before the trend's left edge is kept, so that a long quiet step reaches into it.
        first_index = max(int(t.searchsorted(live.log.until - live.trend_span)) - 1, 0)
        signals[name] = curve(t[first_index:], signal[first_index:], max_points)._asdict()
    return signals


def _test_json(tuning: Tuning) -> dict[str, Any]:
    numbered = enumerate(tuning.cycles, 1)
    cycles = [{"t": cycle.end, "cells": cycle_cells(count, cycle)} for count, cycle in numbered]
    return {"from": tuning.started, "to": tuning.ended, "cycles": cycles}
