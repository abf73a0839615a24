"""The loop against frequency: Bode with its margins, and the sensitivity functions with Ms."""

import math

import numpy as np

from autotune_app.tune.plots.panel import (
    GREY_LINE,
    MAGNITUDE_PANEL,
    PHASE_PANEL,
    SENSITIVITY_PANEL,
    Panel,
)
from autotune_app.tune.run_summary import RunSummary
from autotune_app.tune.shown_runs import ShownRuns
from autotune_app.ui.figures import style
from autotune_app.ui.figures.bode import (
    MAGNITUDE_AXIS,
    PHASE_AXIS,
    frequency_axis,
    frequency_grid,
    gain_margin_markers,
    margin_marker,
    phase_degrees,
    phase_margin_markers,
)
from autotune_app.ui.figures.curves import Curve, pack, trace
from autotune_app.ui.figures.style import Figure, heading, horizontal_line, legend_key, line
from autotune_core.basics import Floats, formatted

_GUIDE_LINE = line(style.AXIS, width=1)


def bode(shown_runs: ShownRuns) -> Panel:
    run, frequencies = shown_runs.run, _frequencies(shown_runs.run)
    omega, data = pack(frequencies), []
    for name, summary, line_style in _loops(shown_runs):
        magnitudes = pack(np.abs(summary.loop.response(frequencies)))
        data.append(trace(Curve(omega, magnitudes), f"{name}, gain", line_style, MAGNITUDE_PANEL))
        phases = pack(phase_degrees(summary.loop, frequencies))
        data.append(trace(Curve(omega, phases), f"{name}, phase", line_style, PHASE_PANEL))
    data += gain_margin_markers(run.loop, run.analysis, frequencies, MAGNITUDE_PANEL)
    data += phase_margin_markers(run.loop, run.analysis, frequencies, PHASE_PANEL)

    x_axis = frequency_axis(frequencies)
    axes = {
        f"xaxis{MAGNITUDE_PANEL}": x_axis | {"matches": f"x{PHASE_PANEL}", "showticklabels": False},
        f"yaxis{MAGNITUDE_PANEL}": MAGNITUDE_AXIS,
        f"xaxis{PHASE_PANEL}": x_axis | style.axis_title("frequency (rad/s)"),
        f"yaxis{PHASE_PANEL}": PHASE_AXIS,
    }
    reference_entry = legend_key(style.GREY, shown_runs.reference_label, "┅")
    reference_key = f"  {reference_entry}" if shown_runs.reference_run else ""
    title = f"<b>Bode</b>: the loop's gain<br>{legend_key(style.OUTPUT, 'loop')}{reference_key}"
    headings = [heading(title, MAGNITUDE_PANEL), heading("Its phase (°)", PHASE_PANEL)]
    guides = [
        horizontal_line(1, MAGNITUDE_PANEL, _GUIDE_LINE),
        horizontal_line(-180, PHASE_PANEL, _GUIDE_LINE),
    ]
    return Panel(data, headings, axes, guides)


def sensitivities(shown_runs: ShownRuns) -> Panel:
    run, frequencies = shown_runs.run, _frequencies(shown_runs.run)
    omega, data = pack(frequencies), []
    loop_response = run.loop.response(frequencies)
    complementary = Curve(omega, pack(np.abs(loop_response / (1 + loop_response))))
    data.append(trace(complementary, "T", line(style.MODEL, "dash", 1.5), SENSITIVITY_PANEL))
    for name, summary, line_style in _loops(shown_runs):
        magnitudes = 1 / np.abs(1 + summary.loop.response(frequencies))
        sensitivity = Curve(omega, pack(magnitudes))
        data.append(trace(sensitivity, f"{name}, S", line_style, SENSITIVITY_PANEL))
    if ms := run.analysis.max_sensitivity:
        frequency = frequencies[np.abs(1 + loop_response).argmin()]
        label = f"  Ms {formatted(ms, digits=3)}"
        data.append(margin_marker("Ms", frequency, (ms,), label, SENSITIVITY_PANEL))
    x_axis = frequency_axis(frequencies)
    axes = {
        f"xaxis{SENSITIVITY_PANEL}": x_axis | style.axis_title("frequency (rad/s)"),
        f"yaxis{SENSITIVITY_PANEL}": {"range": [0, math.ceil(2.4 * min(ms or 3, 10)) / 2]},
    }
    sensitivity_key = legend_key(style.OUTPUT, "S = 1/(1+L)")
    legend = f"{sensitivity_key}  {legend_key(style.MODEL, 'T = L/(1+L)', '┅')}"
    caveat = "" if ms else ": not valid, loop unstable"
    title = heading(f"<b>Sensitivity</b>{caveat}<br>{legend}", SENSITIVITY_PANEL)
    return Panel(data, [title], axes, [horizontal_line(1, SENSITIVITY_PANEL, _GUIDE_LINE)])


def _loops(shown_runs: ShownRuns) -> list[tuple[str, RunSummary, Figure]]:
    loops = []
    if reference_run := shown_runs.reference_run:
        loops.append((shown_runs.reference_label, reference_run.summary, GREY_LINE))
    for pin, colour in shown_runs.coloured_pins:
        loops.append((style.escape_markup(pin.label), pin.summary, line(colour, width=1.5)))
    return [*loops, ("loop", shown_runs.run, line(style.OUTPUT))]


def _frequencies(run: RunSummary) -> Floats:
    return frequency_grid(run.loop, run.analysis, run.phase_points)
