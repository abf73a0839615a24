"""The record with a model over it, the input, and the residual. A drag chooses the range."""

from collections.abc import Sequence

import numpy as np

from autotune_app.ui.figures import style
from autotune_app.ui.figures.curves import curve, trace
from autotune_app.ui.figures.style import Figure, axis, heading, legend_key, line
from autotune_app.ui.figures.time_axis import TimeAxis
from autotune_core import Recording
from autotune_core.basics import Floats

# A model's name, and its output and residual against time.
FitCurve = tuple[str, Floats, Floats, Floats]
# Another model's name, output against time, line style, and whether it starts hidden.
OtherModelCurve = tuple[str, Floats, Floats, Figure, bool]

_EXCLUDED_COLOUR = "rgba(128,138,155,0.22)"
LEGEND_GAP = "\N{EM SPACE}"
LEGEND_BESIDE: Figure = {"x": 1.01, "y": 1, "yanchor": "top", "font": {"size": 13}}
LEGEND_BELOW: Figure = {
    **{"orientation": "h", "x": 0, "xref": "container", "xanchor": "left"},
    **{"y": 0, "yref": "container", "yanchor": "bottom"},
}


def record_figure(
    full_record: Recording,
    fit_record: Recording,
    fit: FitCurve | None,
    other_models: Sequence[OtherModelCurve] = (),
) -> Figure:
    """With other models there is a legend; without, the heading holds the key."""
    shown = _widened_range(full_record, fit_record)
    time_axis = TimeAxis.for_span(float(shown.time[-1]))

    def time_trace(t: Floats, y: Floats, name: str, line_style: Figure, panel: str = "") -> Figure:
        return trace(time_axis.scaled(curve(t, y)), name, line_style, panel, showlegend=not panel)

    # Plotly lets a range be dragged only over a trace that has markers.
    dots: Figure = {"mode": "lines+markers", "marker": {"size": 4}, "opacity": 0.6}
    data = [time_trace(shown.time, shown.output, "Measured", line(style.OUTPUT, width=1)) | dots]
    legend = []
    if shown.setpoint is not None and _follows_setpoint(shown.setpoint, shown.output):
        line_style = line(style.SETPOINT, "dash", 1.2) | {"shape": "hv"}
        data.append(time_trace(shown.time, shown.setpoint, "Set point", line_style))
        legend.append(legend_key(style.SETPOINT, "set point", "╍"))
    for name, time, output, line_style, hidden in other_models:
        visible = "legendonly" if hidden else True
        data.append(time_trace(time, output, name, line_style) | {"visible": visible})
    if fit:
        name, time, output, residual = fit
        data.append(time_trace(time, output, name, line(style.MODEL, width=3)))
        data.append(time_trace(time, residual, "Residual", line(style.MODEL, width=1), "3"))
        legend.insert(0, legend_key(style.MODEL, "model"))
    input_style = line(style.CONTROL) | {"shape": "hv"}
    data.append(time_trace(*_input_with_initial_level(shown), "Input", input_style, "2"))

    start, end = (shown.time[[0, -1]] / time_axis.unit_seconds).tolist()
    fit_start, fit_end = (fit_record.time[[0, -1]] / time_axis.unit_seconds).tolist()
    x_range = [start - (end - start) / 200, end]
    input_span = np.ptp(full_record.input)
    input_name = fit_record.input_name if input_span else "a step at the first row"
    output_title = f"<b>Output:</b> {style.escape_markup(fit_record.output_name[:30])}"
    # On a phone, a drag has to scroll the page.
    narrow_layout: Figure = {"dragmode": False}
    if other_models:
        narrow_layout |= {"legend": LEGEND_BELOW, "margin": {"l": 44, "b": 120}}
    layout = style.base_layout(
        xaxis=axis(anchor="y", range=x_range, showticklabels=False),
        yaxis=axis(domain=[0.46 if fit else 0.4, 1]),
        annotations=[
            heading(output_title if other_models else LEGEND_GAP.join([output_title, *legend])),
            heading(f"<b>Input:</b> {style.escape_markup(input_name[:30])}", "2"),
            *([heading("<b>Residual:</b> measured − model", "3")] if fit else []),
        ],
        shapes=[
            {"type": "rect", "x0": a, "x1": b, "yref": "paper", "y0": 0, "y1": 1}
            | {"fillcolor": _EXCLUDED_COLOUR, "line": {"width": 0}}
            for a, b in ((start, fit_start), (fit_end, end))
            if a < b
        ],
        dragmode="select",
        selectdirection="h",
        showlegend=bool(other_models),
        legend=LEGEND_BESIDE,
        meta={"name": "fit", "seconds": time_axis.unit_seconds, "narrow": narrow_layout},
        **_lower_panels(time_axis, x_range, has_residual=fit is not None),
    )
    return {"data": data, "layout": layout}


def _lower_panels(time_axis: TimeAxis, x_range: list[float], has_residual: bool) -> Figure:
    title = time_axis.title.capitalize()
    shared_x: Figure = {"range": x_range, "matches": "x"}
    if not has_residual:
        return {"xaxis2": axis(title, anchor="y2", **shared_x), "yaxis2": axis(domain=[0, 0.3])}
    return {
        "xaxis2": axis(anchor="y2", showticklabels=False, **shared_x),
        "xaxis3": axis(title, anchor="y3", **shared_x),
        "yaxis2": axis(domain=[0.24, 0.37], nticks=3),
        "yaxis3": axis(domain=[0, 0.15], nticks=4, zeroline=True, zerolinecolor=style.AXIS),
    }


def _follows_setpoint(setpoint: Floats, output: Floats) -> bool:
    """A set point that was not in use would only squash the plot."""
    return bool(np.percentile(np.abs(setpoint - output), 25) < np.ptp(output) / 2)


def _widened_range(full_record: Recording, fit_record: Recording) -> Recording:
    """The range with as much again on either side, so that a drag can widen it too."""
    start, end = fit_record.time[[0, -1]].tolist()
    return full_record.between(2 * start - end, 2 * end - start)


def _input_with_initial_level(recording: Recording) -> tuple[Floats, Floats]:
    """With the level before the first row, so that a step there is seen."""
    time = np.append(recording.time[0], recording.time)
    return time, np.append(recording.input_before, recording.input)
