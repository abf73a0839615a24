"""Several loops' unit set-point and load responses, overlaid."""

from collections.abc import Sequence
from typing import NamedTuple

from autotune_app.ui.figures import style
from autotune_app.ui.figures.curves import curve, trace
from autotune_app.ui.figures.style import Figure, axis, escape_markup, heading, line
from autotune_app.ui.figures.time_axis import TimeAxis
from autotune_core.analysis import Indices, LinearLoop


class PlottedLoop(NamedTuple):
    name: str
    loop: LinearLoop
    indices: Indices | None
    """None if the loop does not settle."""
    colour: str
    dash: str


def responses_figure(
    loops: Sequence[PlottedLoop], name: str, wide: Figure, narrow: Figure
) -> Figure:
    """`wide` and `narrow` add to the layout, on a wide screen and on a phone."""
    indices = [each.indices for each in loops if each.indices]
    default_span = 15 * max((e.loop.plant.time_scale or e.loop.gains.Ti for e in loops), default=1)
    setpoint_span = 1.2 * max((each.settling_time for each in indices), default=0) or default_span
    load_span = 1.2 * max((each.load_recovery_time for each in indices), default=0) or default_span
    left_axis, right_axis = TimeAxis.for_span(setpoint_span), TimeAxis.for_span(load_span)
    data = []
    for each in loops:
        label = escape_markup(each.name)
        line_style = line(each.colour, each.dash, 2.4) | {"simplify": False}
        step, load = each.loop.setpoint_response(setpoint_span), each.loop.load_response(load_span)
        step_curve = curve(step.t / left_axis.unit_seconds, step.y)
        load_curve = curve(load.t / right_axis.unit_seconds, load.y)
        data.append(trace(step_curve, label, line_style, legendgroup=label))
        load_trace = trace(load_curve, f"{label}, load", line_style, "2", legendgroup=label)
        data.append(load_trace | {"showlegend": False})

    # An unstable loop runs off the plot, and leaves the others their scale.
    y_ranges: tuple[Figure, Figure] = ({}, {})
    if 0 < len(indices) < len(loops):
        peak = 1.5 * max(each.peak_load_error for each in indices)
        y_ranges = ({"range": [-1.5, 2.5]}, {"range": [-peak, peak]})
    stacked_axes = {
        **{axis_name: {"domain": [0, 1]} for axis_name in ("xaxis", "xaxis2")},
        "yaxis": {"domain": [0.6, 1]},
        "yaxis2": {"domain": [0, 0.4]},
    }
    layout = style.base_layout(
        xaxis=axis(left_axis.title, domain=[0, 0.47], anchor="y"),
        xaxis2=axis(right_axis.title, domain=[0.535, 1], anchor="y2"),
        yaxis=axis(anchor="x", **y_ranges[0]),
        yaxis2=axis(anchor="x2", zeroline=True, zerolinecolor=style.AXIS, **y_ranges[1]),
        annotations=[
            heading("<b>Output</b> after a unit set-point step"),
            heading("<b>Output</b> after a unit load step", "2"),
        ],
        shapes=[style.horizontal_line(1, "", line(style.AXIS, width=1))],
        showlegend=True,
        meta={"name": name, "narrow": stacked_axes | narrow},
        **wide,
    )
    return {"data": data, "layout": layout}
