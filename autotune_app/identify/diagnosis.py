"""The diagnosis of a running loop, in words and as a plot of its evidence."""

import numpy as np
from dash import html
from dash.development.base_component import Component

from autotune_app.identify.record_figure import LEGEND_GAP
from autotune_app.ui.figures import style
from autotune_app.ui.figures.curves import Curve, curve, pack, trace
from autotune_app.ui.figures.style import Figure, axis, escape_markup, heading, legend_key, line
from autotune_app.ui.figures.time_axis import TimeAxis
from autotune_core import Recording
from autotune_core.basics import Floats
from autotune_core.diagnosis import FINDING_TITLES, Diagnosis

_TONE_OF_FINDING = {"good": "good", "unknown": "info"}
_CYCLES_SHOWN = 10
_MAX_VALVE_PLOT_POINTS = 1500
_MAX_NAME_CHARS = 30


def diagnosis_note(diagnosis: Diagnosis) -> Component:
    title, next_step = html.B(f"{FINDING_TITLES[diagnosis.finding]}. "), html.B(" What to do: ")
    tone = _TONE_OF_FINDING.get(diagnosis.finding, "warn")
    parts: list[Component | str] = [title, diagnosis.evidence, next_step, diagnosis.next_step]
    return html.Div(parts, className=f"note diagnosis {tone}")


def diagnosis_figure(diagnosis: Diagnosis, recording: Recording) -> Figure:
    """The last cycles of an oscillation, or the whole log with the fault's stretches shaded. A
    sticky valve also shows in the measurement against the control."""
    end = float(recording.time[-1])
    start = end - _CYCLES_SHOWN * diagnosis.period if diagnosis.period else None
    shown = recording.between(start, None)
    assert shown.setpoint is not None
    time_axis = TimeAxis.for_span(end)

    def time_trace(signal: Floats, name: str, line_style: Figure, panel: str = "") -> Figure:
        return trace(time_axis.scaled(curve(shown.time, signal)), name, line_style, panel)

    data = [
        time_trace(shown.output, "Measurement", line(style.OUTPUT, width=1.3)),
        time_trace(shown.setpoint, "Set point", line(style.SETPOINT, "dash", 1.2)),
    ]
    output_name = escape_markup(shown.output_name[:_MAX_NAME_CHARS])
    input_name = escape_markup(shown.input_name[:_MAX_NAME_CHARS])
    legend_keys = [f"<b>Evidence:</b> {output_name}", legend_key(style.SETPOINT, "set point", "╍")]
    legend_keys += [legend_key(style.GOLD, "the fault", "■")] * bool(diagnosis.spans)
    has_valve_plot = diagnosis.finding == "stiction"
    x_domain: Figure = {"domain": [0, 0.68 if has_valve_plot else 1]}
    time_title = time_axis.title.capitalize()
    annotations = [heading(LEGEND_GAP.join(legend_keys))]
    layout = style.base_layout(annotations=annotations, meta={"name": "diagnosis"})
    spans = np.reshape(diagnosis.spans, (-1, 2)) / time_axis.unit_seconds
    panels = ("",) if shown.input_is_setpoint else ("", "2")
    layout["shapes"] = [
        style.shaded_span(a, b, panel) for a, b in spans.tolist() for panel in panels
    ]
    if shown.input_is_setpoint:
        return {"data": data, "layout": layout | {"xaxis": axis(time_title), "yaxis": axis()}}

    data.append(time_trace(shown.input, "Control", line(style.CONTROL, width=1.3), "2"))
    layout["annotations"].append(heading(f"<b>Control:</b> {input_name}", "2"))
    layout |= {
        "xaxis": axis(anchor="y", showticklabels=False, matches="x2", **x_domain),
        "yaxis": axis(domain=[0.53, 1]),
        "xaxis2": axis(time_title, anchor="y2", **x_domain),
        "yaxis2": axis(domain=[0, 0.39], nticks=4),
    }
    if has_valve_plot:
        rows = slice(None, None, len(shown.time) // _MAX_VALVE_PLOT_POINTS + 1)
        valve_curve = Curve(pack(shown.input[rows]), pack(shown.output[rows]))
        data.append(trace(valve_curve, "Against the control", line(style.OUTPUT, width=1), "3"))
        layout["annotations"].append(heading("<b>Shape</b>", "3"))
        layout["xaxis3"] = axis("Control", anchor="y3", domain=[0.77, 1])
        layout["yaxis3"] = axis(anchor="x3")
    return {"data": data, "layout": layout}
