"""Panels of a test's results: identified points, fitted models, tuned loops and rule scores."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np

from autotune_app.lessons.measures import criterion_name, fitted_model, rule_used, short_rule_name
from autotune_app.lessons.panel_plot import PanelPlot, Run
from autotune_app.lessons.spec import Panel
from autotune_app.lessons.time_panels import time_plot
from autotune_app.ui.figures import style
from autotune_app.ui.figures.curves import Curve, curve, pack, trace
from autotune_app.ui.figures.nyquist import circle, nyquist_curve
from autotune_app.ui.figures.style import Figure, axis, line
from autotune_core import InputError, Result
from autotune_core.analysis import INDICES
from autotune_core.autotuners import StepSpec
from autotune_core.tuning import DEFAULT_KA, STUDY_RULES, score_rule

# The worst rules score so badly that they would squeeze the others together.
_MAX_RULES_SHOWN = 8
_MARKER_SYMBOLS = ("circle", "diamond", "square", "triangle-up")
_PLANT_LINE = line(style.SETPOINT, width=1.5)


def identified_points(_: Panel, runs: Sequence[Run]) -> PanelPlot:
    """The plant's Nyquist curve, and the point that each run's test found."""
    plant = runs[0].result.loop.plant
    traces = [trace(nyquist_curve(plant, 1 / plant.time_scale), "Plant", _PLANT_LINE)]
    for run in runs:
        tuning = run.result.tuning
        if tuning and tuning.magnitude and tuning.phase is not None:
            point = tuning.magnitude * np.exp(1j * np.radians([tuning.phase]))
            traces.append(run.dots(Curve(pack(point.real), pack(point.imag)), 14))
    return _complex_plane(traces)


def nyquist(_: Panel, runs: Sequence[Run]) -> PanelPlot:
    """Each tuned loop's Nyquist curve, with the unit circle and the critical point."""
    traces = [trace(circle(0, 1), "Unit circle", line(style.GREY, "dot", 1))]
    for run in runs:
        corner_frequency = 1 / min(run.result.gains.Ti, run.result.loop.plant.time_scale)
        centre_frequency = next(iter(run.result.analysis.crossovers), corner_frequency)
        traces.append(run.line(nyquist_curve(run.result.loop.loop_gain, centre_frequency)))
    cross = {"symbol": "x", "size": 11, "color": style.FOREGROUND}
    traces.append(trace(Curve(pack([-1]), pack([0])), "−1", {}, mode="markers", marker=cross))
    return _complex_plane(traces)


def step_fit(_: Panel, runs: Sequence[Run]) -> PanelPlot:
    """The first run's step test, scaled to a unit step, and each run's model of it."""
    _check_step_test(runs[0])
    signals, tuning = runs[0].result.trace, runs[0].result.tuning
    assert tuning and tuning.started is not None
    in_test = (signals.t > tuning.started) & (signals.t < tuning.ended)
    t, y, u = signals.t[in_test], signals.y[in_test], signals.u[in_test]
    i_step = int(np.abs(np.diff(u)).argmax()) + 1
    t, y = t[i_step:] - t[i_step], (y[i_step:] - y[0]) / (u[i_step] - u[0])
    traces = [trace(curve(t, y, 400), "Step test", line(style.AXIS, width=6))]
    end = t[-1]
    for run in runs:
        if (model := fitted_model(run.result)) and model.time_constant:
            rise = -np.expm1(-np.maximum(t - model.delay, 0) / model.time_constant)
            traces.append(run.line(curve(t, model.gain * rise, 400)))
            end = min(end, model.delay + 4 * model.time_constant)
    return time_plot(traces, (0, float(end)))


def rule_ranking(_: Panel, runs: Sequence[Run]) -> PanelPlot:
    """The best rules' scores on the true plant, by each run's model. A star marks its choice."""
    for run in runs:
        _check_step_test(run)
    scores = [rule_scores(run.result) for run in runs]
    top_rules = sorted(scores[0], key=lambda rule: min(s.get(rule, np.inf) for s in scores))
    del top_rules[_MAX_RULES_SHOWN:]
    traces = []
    for run, run_scores, symbol in zip(runs, scores, cycle(_MARKER_SYMBOLS), strict=False):
        rules = [rule for rule in top_rules if rule in run_scores]
        dots = run.dots(Curve(pack([run_scores[rule] for rule in rules]), {}), 10, symbol)
        dots |= {"y": [short_rule_name(rule) for rule in rules], "hovertemplate": "%{y}: %{x:.4g}"}
        is_chosen = [rule == rule_used(run.result) for rule in rules]
        dots["marker"] |= {
            "symbol": ["star" if chosen else symbol for chosen in is_chosen],
            "size": [19 if chosen else 10 for chosen in is_chosen],
            "line": {"width": 0},
            "opacity": 1,
        }
        traces.append(dots)
    names = [short_rule_name(rule) for rule in reversed(top_rules)]
    return PanelPlot(
        traces,
        axis(INDICES[criterion_name(runs[0].result)].label),
        axis(type="category", categoryarray=names, dtick=1, side="right"),
        has_side_labels=True,
    )


def rule_scores(run: Result) -> dict[str, float]:
    """Quality index by rule, for `STUDY_RULES` of the run's structure whose loop settles."""
    model, spec, plant = fitted_model(run), run.scenario.autotuner, run.loop.plant
    assert model and spec
    ka = getattr(spec, "ka", None) or DEFAULT_KA
    rules = (rule for rule in STUDY_RULES if rule.structure == spec.structure)
    scores = (score_rule(plant, model, rule, ka) for rule in rules)
    index_name = criterion_name(run)
    return {score.rule: getattr(score.indices, index_name) for score in scores if score.indices}


def _check_step_test(run: Run) -> None:
    if not (isinstance(run.result.scenario.autotuner, StepSpec) and fitted_model(run.result)):
        raise InputError(f"needs a step autotuner's model, and “{run.spec.label}” has none")


def _complex_plane(traces: list[Figure]) -> PanelPlot:
    zero_line = {"zeroline": True, "zerolinecolor": style.AXIS}
    y_axis = axis("imaginary part", scaleanchor="x", **zero_line)
    return PanelPlot(traces, axis("real part", **zero_line), y_axis)
