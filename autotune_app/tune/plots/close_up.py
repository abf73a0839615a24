"""A close-up of the tuning experiment, with the oscillation's period and amplitude marked."""

from collections.abc import Sequence

from autotune_app.tune.plots.panel import TEST_CONTROL_PANEL, TEST_PANEL, Panel
from autotune_app.tune.run_summary import RunSummary
from autotune_app.ui.figures import style
from autotune_app.ui.figures.curves import Curve, trace, unpack
from autotune_app.ui.figures.style import Figure, heading, legend_key, line
from autotune_app.ui.figures.time_axis import TimeAxis
from autotune_core.autotuners import Cycle
from autotune_core.basics import format_duration, formatted


def close_up(run: RunSummary) -> Panel:
    output, control = run.test_curves["measured"], run.test_curves["u"]
    times, controls = unpack(output.x), unpack(control.y)
    time_axis = TimeAxis.for_span(times[-1])
    on_right_axis: Figure = {"yaxis": f"y{TEST_CONTROL_PANEL}", "opacity": 0.75}
    line_style = line(style.CONTROL, width=1.2)
    data = [
        trace(time_axis.scaled(control), "test control", line_style, TEST_PANEL, **on_right_axis),
        trace(time_axis.scaled(output), "test output", line(style.OUTPUT), TEST_PANEL),
    ]
    title = "The test"
    legend = [legend_key(style.OUTPUT, "output"), legend_key(style.CONTROL, "control")]
    cycles = [each for each in (run.tuning.cycles if run.tuning else ()) if each.switch > times[0]]
    if cycles:
        data += _cycle_marks(cycles, output, time_axis)
        title, legend = "Relay oscillation", [*legend, legend_key(style.SETPOINT, "switch", "●")]
    # Room above and below the control for the period's and amplitude's labels.
    padding = 0.3 * float(controls.max() - controls.min()) or 1.0
    control_axis = {
        "overlaying": f"y{TEST_PANEL}",
        "anchor": f"x{TEST_PANEL}",
        "side": "right",
        "showgrid": False,
        "tickmode": "auto",
        "nticks": 6,
        "tickfont": {"size": 11, "color": style.CONTROL},
        "range": [float(controls.min()) - padding, float(controls.max()) + padding],
    }
    axes = {
        f"xaxis{TEST_PANEL}": style.axis_title(time_axis.title),
        f"yaxis{TEST_CONTROL_PANEL}": control_axis,
    }
    return Panel(data, [heading(f"<b>{title}</b><br>{'  '.join(legend)}", TEST_PANEL)], axes)


def _cycle_marks(cycles: Sequence[Cycle], output: Curve, time_axis: TimeAxis) -> list[Figure]:
    """A dot at each switch, and rulers for the last cycle's period and amplitude."""
    times, values = unpack(output.x), unpack(output.y)
    switch_times = [t for cycle in cycles for t in (cycle.start, cycle.switch)] + [cycles[-1].end]
    switch_outputs = [float(values[abs(times - time).argmin()]) for time in switch_times]
    last_cycle = cycles[-1]
    y_span = float(values.max() - values.min())
    y_below, y_middle = float(values.min()) - 0.1 * y_span, last_cycle.lowest + last_cycle.amplitude
    peak_time = float(times[times >= last_cycle.start][values[times >= last_cycle.start].argmax()])
    y_above = float(values.max()) + 0.07 * y_span
    axes = {"xaxis": f"x{TEST_PANEL}", "yaxis": f"y{TEST_PANEL}"}
    trace_defaults = {"type": "scatter", **axes, "hoverinfo": "skip"}
    dots = {"mode": "markers", "marker": {"color": style.SETPOINT, "size": 6}}
    rulers = {
        "x": [last_cycle.start, last_cycle.end, None, peak_time, peak_time],
        "y": [y_below, y_below, None, y_middle, last_cycle.highest],
        "mode": "lines+markers",
        "line": line(style.SETPOINT, width=1),
        "marker": {
            "symbol": ["line-ns"] * 3 + ["line-ew"] * 2,
            "line": {"width": 1, "color": style.SETPOINT},
        },
    }
    period = format_duration(last_cycle.period)
    amplitude = formatted(last_cycle.amplitude, digits=3)
    labels = {
        "x": [last_cycle.end, float(times[0])] * 2,
        "y": [y_below - 0.02 * y_span, y_above, y_below - 0.13 * y_span, y_above + 0.17 * y_span],
        "text": [f"period {period}", f"amplitude {amplitude}", "", ""],
        "mode": "text",
        "textposition": ["bottom left", "top right"] * 2,
        "textfont": {"size": 11},
    }
    marks: list[Figure] = [
        trace_defaults | dots | {"name": "switches", "x": switch_times, "y": switch_outputs},
        trace_defaults | rulers | {"name": "rulers"},
        trace_defaults | labels | {"name": "measures"},
    ]
    return [mark | {"x": [t and t / time_axis.unit_seconds for t in mark["x"]]} for mark in marks]
