"""The fit to the record, and the responses that the gains are expected to give."""

import numpy as np

from autotune_app.identify.record_figure import LEGEND_GAP, record_figure
from autotune_app.ui.figures import style
from autotune_app.ui.figures.curves import Curve, curve, pack, trace
from autotune_app.ui.figures.style import Figure, axis, base_layout, heading, legend_key, line
from autotune_app.ui.figures.time_axis import TimeAxis
from autotune_core import Recording
from autotune_core.basics import Floats, formatted
from autotune_core.identification import LogAnalysis
from autotune_core.simulation import Forecast

_ENVELOPE_COLOUR = "rgba(0,114,178,0.25)"
_GUIDE_LINE = line(style.AXIS, "dash", 1.5)
_ENVELOPE_POINTS = 400


def fit_figure(full_record: Recording, fit_record: Recording, log_analysis: LogAnalysis) -> Figure:
    fit = log_analysis.curve
    if fit is None:
        return record_figure(full_record, fit_record, None)
    time, measured, fitted = map(np.array, (fit.time, fit.measured, fit.fitted))
    return record_figure(full_record, fit_record, ("Model", time, fitted, measured - fitted))


def forecast_figure(forecast: Forecast) -> Figure:
    """Predicted output and control. The band spans the outputs of all plausible models."""
    steps, after, before, plausible_responses = forecast
    loop_setup, time_axis = steps.loop_setup, TimeAxis.for_span(steps.end)

    def time_trace(t: Floats, y: Floats, name: str, line_style: Figure, panel: str = "") -> Figure:
        points = time_axis.scaled(curve(t, y, 600))
        return trace(points, name, line_style | {"simplify": False}, panel)

    grid = np.linspace(0, steps.end, _ENVELOPE_POINTS)
    outputs = np.array([np.interp(grid, r.t, r.y) for r in (after, *plausible_responses)])
    outline = np.append(outputs.max(axis=0), outputs.min(axis=0)[::-1])
    envelope = Curve(pack(np.append(grid, grid[::-1]) / time_axis.unit_seconds), pack(outline))
    fill: Figure = {"fill": "toself", "fillcolor": _ENVELOPE_COLOUR, "hoverinfo": "skip"}
    setpoint_times = np.array([0, steps.step_at, steps.step_at, steps.end])
    setpoints = loop_setup.setpoint.value + steps.setpoint_step * np.array([0.0, 0, 1, 1])
    data = [
        trace(envelope, "Spread", line(style.OUTPUT, width=0), **fill) | {"hovertemplate": None},
        time_trace(setpoint_times, setpoints, "Set point", line(style.SETPOINT, "dash", 1.2)),
    ]
    advised_label = "after" if before else "advised"
    legend = [legend_key(style.OUTPUT, advised_label), legend_key(style.MEASURED, "spread", "■")]
    if before:
        line_style = line(style.GREY, "dot", 1.8)
        data += [time_trace(before.t, before.y, "Before", line_style)]
        data += [time_trace(before.t, before.u, "Control before", line_style, "2")]
        legend.insert(0, legend_key(style.GREY, "before", "┅"))
    data.append(time_trace(after.t, after.y, "Output", line(style.OUTPUT, width=2.4)))
    data.append(time_trace(after.t, after.u, "Control", line(style.CONTROL), "2"))

    # An unstable earlier loop is clipped, so that the advised response sets the scale.
    y_range = _axis_range(np.append(outputs, setpoints), before and before.y)
    u_range = _axis_range(after.u, None)
    limits = [limit for limit in loop_setup.limits if u_range[0] <= limit <= u_range[1]]
    x_range = [0, steps.end / time_axis.unit_seconds]
    load_text = formatted(steps.load_step, loop_setup.control_unit.value)
    load_at = steps.load_at / time_axis.unit_seconds
    label_position = {"x": load_at, "xref": "x", "y": 0, "xshift": 3}
    vertical = {"xref": "x", "x0": load_at, "x1": load_at, "yref": "y domain", "y0": 0, "y1": 1}
    load_line = {"type": "line", "layer": "below", "line": _GUIDE_LINE, **vertical}
    limit_key = f" {legend_key(style.AXIS, 'limit', '╍')}" * bool(limits)
    layout = base_layout(
        xaxis=axis(anchor="y", range=x_range, showticklabels=False),
        xaxis2=axis(time_axis.title.capitalize(), anchor="y2", range=x_range, matches="x"),
        yaxis=axis(domain=[0.4, 1], range=y_range),
        yaxis2=axis(domain=[0, 0.3], range=u_range, nticks=4),
        annotations=[
            heading(LEGEND_GAP.join(["<b>Predicted</b>", *legend])),
            heading("<b>Control</b>" + limit_key, "2"),
            heading(style.escape_markup(f"a load of {load_text}")) | label_position,
        ],
        shapes=[load_line, *(style.horizontal_line(limit, "2", _GUIDE_LINE) for limit in limits)],
        meta={"name": "predicted-response"},
    )
    return {"data": data, "layout": layout}


def _axis_range(signal: Floats, other_signal: Floats | None) -> list[float]:
    """Axis limits for `signal`, widened by up to half its span each way for `other_signal`."""
    low, high = float(signal.min()), float(signal.max())
    span = high - low or abs(high) or 1.0
    if other_signal is not None:
        low = max(min(low, other_signal.min()), low - span / 2)
        high = min(max(high, other_signal.max()), high + span / 2)
    return [float(low - 0.08 * span), float(high + 0.08 * span)]
