"""The whole run against time: output, control and, in manual tuning, the P, I and D parts."""

from typing import NamedTuple

import numpy as np

from autotune_app.tune.plots.panel import CONTROL_PANEL, DETAIL_PANEL, OUTPUT_PANEL, Panel
from autotune_app.tune.run_summary import PID_TERMS, RunSummary
from autotune_app.tune.shown_runs import ShownRuns
from autotune_app.ui.figures import style
from autotune_app.ui.figures.curves import trace, unpack
from autotune_app.ui.figures.style import Figure, escape_markup, heading, legend_key, line
from autotune_app.ui.figures.time_axis import TimeAxis
from autotune_core.basics import formatted, with_unit
from autotune_core.plants import Quantity

# An unstable output is followed until it is this many set-point steps from the set point.
_MAX_ERROR_IN_STEPS = 4
# A limit farther than this many of the control's own spans would flatten the curve.
_MAX_LIMIT_SPANS = 4


class _Style(NamedTuple):
    name: str
    line_style: Figure
    panel: str


_STYLES = {
    "measured": _Style("measured", line(style.MEASURED, width=1), OUTPUT_PANEL),
    "setpoint": _Style("set point", line(style.SETPOINT, "dash", 1.3), OUTPUT_PANEL),
    "y": _Style("output", line(style.OUTPUT), OUTPUT_PANEL),
    "load": _Style("load", line(style.LOAD, "dash", 1.3), CONTROL_PANEL),
    # Wider, and beneath the control, so that both show where they nearly agree.
    "valve": _Style("valve", line(style.MODEL, width=2.6), CONTROL_PANEL),
    "u": _Style("control", line(style.CONTROL, width=1.6), CONTROL_PANEL),
    "feedforward": _Style("feedforward", line(style.SKY_BLUE, width=1.3), CONTROL_PANEL),
}
_INNER_STYLES = {
    "inner_setpoint": _Style("inner set point", line(style.SETPOINT, "dash", 1.3), DETAIL_PANEL),
    "inner_y": _Style("inner output", line(style.SKY_BLUE, width=1.6), DETAIL_PANEL),
}
_TERM_COLOURS = (style.SKY_BLUE, style.GOLD, style.MODEL)
_TERM_STYLES = {
    signal: _Style(letter, line(colour, width=1.6), DETAIL_PANEL)
    for (letter, signal), colour in zip(PID_TERMS.items(), _TERM_COLOURS, strict=True)
}


def has_detail_row(shown_runs: ShownRuns) -> bool:
    """Whether there is a row for the P, I and D parts, or for a cascade's inner loop."""
    return shown_runs.by_hand or shown_runs.labels.inner is not None


def timeline(shown_runs: ShownRuns) -> Panel:
    run = shown_runs.run
    time_axis = TimeAxis.for_span(float(unpack(run.curves["y"].x).max(initial=0)))
    all_styles = _STYLES | (_TERM_STYLES if shown_runs.by_hand else _INNER_STYLES)
    styles = {name: spec for name, spec in all_styles.items() if name in run.curves}
    data = [trace(time_axis.scaled(run.curves[name]), *spec) for name, spec in styles.items()]
    legends = {
        OUTPUT_PANEL: [_title(shown_runs.labels.output)],
        CONTROL_PANEL: [_title(shown_runs.labels.input)],
    }
    inner = shown_runs.labels.inner
    if shown_runs.by_hand:
        total_name = "inner set point" if inner else "control"
        legends[DETAIL_PANEL] = [f"<b>Parts of the {total_name}</b>"]
    elif inner:
        legends[DETAIL_PANEL] = [_title(inner)]
    for name, spec in styles.items():
        if name not in ("y", "u", "inner_y"):
            legends[spec.panel].append(_legend_entry(spec.name, spec.line_style))
    other_runs = [
        (shown_runs.reference_run, line(style.GREY, "dot", 1.5)),
        (shown_runs.other_realisation, line(style.GOLD, "dot", 1.8)),
    ]
    for other, line_style in other_runs:
        if other:
            legends[OUTPUT_PANEL].append(_legend_entry(other.label, line_style))
            for name in ("y", "u"):
                points, spec = time_axis.scaled(other.summary.curves[name]), _STYLES[name]
                label = f"{escape_markup(other.label)} {spec.name}"
                data.append(trace(points, label, line_style, spec.panel))
    shapes = _tuning_spans(run, time_axis)
    legends[OUTPUT_PANEL] += [legend_key("rgba(230,159,0,0.45)", "tuning", "■")] if shapes else []
    limit_lines, limits_key = _limit_lines(run)
    legends[CONTROL_PANEL] += limits_key

    *upper, bottom = legends
    axes: Figure = {f"xaxis{p}": {"matches": f"x{bottom}", "showticklabels": False} for p in upper}
    axes[f"xaxis{bottom}"] = style.axis_title(time_axis.title)
    headings = [heading("   ".join(entries), panel) for panel, entries in legends.items()]
    ranges = _ranges_if_unstable(run, styles)
    for name in (f"yaxis{panel}" for panel in legends):
        axes[name] = {"nticks": 4} | ranges.get(name, {})
    return Panel(data, headings, axes, [*shapes, *limit_lines])


def _title(quantity: Quantity) -> str:
    return with_unit(f"<b>{escape_markup(quantity.name)}</b>", escape_markup(quantity.unit))


def _legend_entry(label: str, line_style: Figure) -> str:
    return legend_key(line_style["color"], label, "━" if line_style["dash"] == "solid" else "┅")


def _tuning_spans(run: RunSummary, time_axis: TimeAxis) -> list[Figure]:
    return [
        style.shaded_span(
            tuning.started / time_axis.unit_seconds, tuning.ended / time_axis.unit_seconds, panel
        )
        for tuning in (*run.inner_experiments, *run.experiments)
        if tuning.started is not None
        for panel in (OUTPUT_PANEL, CONTROL_PANEL)
    ]


def _limit_lines(run: RunSummary) -> tuple[list[Figure], list[str]]:
    """Lines for the control limits near the signal, and their legend entry.

    The entry lists both limits for a preset with an operating range, and otherwise the near ones.
    """
    controller, control = run.scenario.final_controller, unpack(run.curves["u"].y)
    if controller.u_min is None or controller.u_max is None or not control.size:
        return [], []
    low, high = float(control.min()), float(control.max())
    max_distance = _MAX_LIMIT_SPANS * (high - low)
    limits = (controller.u_min, controller.u_max)
    near_limits = [limit for limit in limits if low - max_distance <= limit <= high + max_distance]
    preset = run.scenario.plant.catalogue_entry
    listed_limits = limits if preset and preset.operating_range else near_limits
    numbers = " and ".join(formatted(limit, digits=3) for limit in listed_limits)
    text = f"limit{'s' * (len(listed_limits) - 1)} {numbers}"
    line_style = line(style.SETPOINT, "dot", 1)
    lines = [style.horizontal_line(limit, CONTROL_PANEL, line_style) for limit in near_limits]
    return lines, [legend_key(style.SETPOINT, text, "┈")] if listed_limits else []


def _ranges_if_unstable(run: RunSummary, styles: dict[str, _Style]) -> Figure:
    """For an unstable run, y ranges that fit the signals until the output diverges."""
    if run.analysis.stable:
        return {}
    times, output = map(unpack, run.curves["y"])
    setpoints = np.append(unpack(run.curves["setpoint"].y), output[:1])
    if not setpoints.size:
        return {}
    padding = _MAX_ERROR_IN_STEPS * (np.ptp(setpoints) or abs(run.scenario.setpoint_step or 1))
    low, high = setpoints.min() - padding, setpoints.max() + padding
    times_outside = times[(output < low) | (output > high)]
    if not times_outside.size:
        return {}
    ranges = {f"yaxis{OUTPUT_PANEL}": {"range": [float(low), float(high)]}}
    for panel in {spec.panel for spec in styles.values()} - {OUTPUT_PANEL}:
        curves = [run.curves[name] for name, spec in styles.items() if spec.panel == panel]
        values = np.concatenate([unpack(y)[unpack(x) <= times_outside[0]] for x, y in curves])
        pad = 0.2 * float(np.ptp(values)) or 1.0
        ranges[f"yaxis{panel}"] = {"range": [float(values.min()) - pad, float(values.max()) + pad]}
    return ranges
