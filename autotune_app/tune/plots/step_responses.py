"""The linear loop's responses to a unit step of the set point, and of the load."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from autotune_app.tune.plots.panel import GREY_LINE, LOAD_PANEL, SETPOINT_PANEL, Panel
from autotune_app.tune.shown_runs import ShownRuns
from autotune_app.ui.figures import style
from autotune_app.ui.figures.curves import Curve, curve, trace, unpack
from autotune_app.ui.figures.style import Figure, escape_markup, heading, legend_key, line
from autotune_app.ui.figures.time_axis import TimeAxis
from autotune_core.analysis import LinearLoop, unit_step_responses

# The y range of the set-point response, if a loop is unstable.
_SETPOINT_RESPONSE_RANGE = [-1.5, 3.5]


class _ShownLoop(NamedTuple):
    name: str
    loop: LinearLoop
    stable: bool
    line_style: Figure


def step_panel(shown_runs: ShownRuns) -> Panel:
    run = shown_runs.run
    loops, legend = [], legend_key(style.OUTPUT, "output")
    duration = run.step_plot_duration
    if reference_run := shown_runs.reference_run:
        other, label = reference_run.summary, shown_runs.reference_label
        loops = [_ShownLoop(label, other.loop, other.analysis.stable, GREY_LINE)]
        duration = max(duration, other.step_plot_duration)
        own_label = "yours" if shown_runs.by_hand else "this"
        legend = f"{legend_key(style.GREY, label, '┅')}  {legend_key(style.OUTPUT, own_label)}"
    elif run.gains_changed:
        loops = [_ShownLoop("before", run.loop_before, run.analysis_before.stable, GREY_LINE)]
        legend = f"{legend_key(style.GREY, 'before', '┅')}  {legend_key(style.OUTPUT, 'after')}"
    for (label, pinned_run), colour in shown_runs.coloured_pins:
        line_style = line(colour, width=1.5)
        name = escape_markup(label)
        loops.append(_ShownLoop(name, pinned_run.loop, pinned_run.analysis.stable, line_style))
    loops.append(_ShownLoop("after", run.loop, run.analysis.stable, line(style.OUTPUT)))

    time_axis, panels = TimeAxis.for_span(duration), (SETPOINT_PANEL, LOAD_PANEL)
    data = [
        trace(time_axis.scaled(points), each.name, each.line_style, panel)
        for each in loops
        for points, panel in zip(_responses(each.loop, duration), panels, strict=True)
    ]
    axes = {f"xaxis{panel}": style.axis_title(time_axis.title) for panel in panels}
    if not all(each.stable for each in loops):
        outputs = [unpack(_responses(e.loop, duration)[1].y) for e in loops if e.stable]
        # A unit load moves a stable loop's output by about 1/K.
        y_max = max((1.3 * float(np.abs(y).max()) for y in outputs), default=4 / abs(run.gains.K))
        axes[f"yaxis{SETPOINT_PANEL}"] = {"range": _SETPOINT_RESPONSE_RANGE}
        axes[f"yaxis{LOAD_PANEL}"] = {"range": [-y_max, y_max]}
    headings = [
        heading(f"<b>Set-point step</b>, linear<br>{legend}", SETPOINT_PANEL),
        heading(f"<b>Load step</b>, linear<br>{legend}", LOAD_PANEL),
    ]
    return Panel(data, headings, axes)


@lru_cache(maxsize=256)
def _responses(loop: LinearLoop, duration: float) -> tuple[Curve, Curve]:
    setpoint, load = unit_step_responses(loop, duration)
    return curve(setpoint.t, setpoint.y, 300), curve(load.t, load.y, 300)
