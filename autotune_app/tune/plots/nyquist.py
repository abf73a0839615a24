"""The Nyquist curve. The plant and its points are multiplied by K, to share the loop's scale."""

import cmath
import math

from autotune_app.tune.plots.panel import GREY_LINE, NYQUIST_PANEL, Panel
from autotune_app.tune.run_summary import RunSummary
from autotune_app.tune.shown_runs import ShownRuns
from autotune_app.ui.figures import style
from autotune_app.ui.figures.curves import Curve, pack, trace
from autotune_app.ui.figures.nyquist import circle, loop_curve, nyquist_curve
from autotune_app.ui.figures.style import Figure, escape_markup, heading, legend_key, line

_UNIT_CIRCLE = circle(0, 1)
_MS_CIRCLE_STYLE = {"fill": "toself", "fillcolor": "rgba(213,94,0,0.09)", "hoveron": "points"}
_MARKERS: dict[str, Figure] = {
    "−1": {"symbol": "cross-thin", "size": 9, "line": {"width": 1.5, "color": style.FOREGROUND}},
    "true point": {"symbol": "circle-open", "size": 11, "color": style.SETPOINT},
    "identified point": {"symbol": "x", "size": 8, "color": style.CONTROL},
}


def nyquist(shown_runs: ShownRuns) -> Panel:
    run, tuning, faint_line = shown_runs.run, shown_runs.run.tuning, line(style.AXIS, "dot", 1)
    # Within a cascade or a predictor, the controller does not see the plant as it is.
    is_single_loop = not (run.loop.inner or run.loop.predictor)
    no_hover = {"hoverinfo": "skip", "hovertemplate": None}
    data = [trace(_UNIT_CIRCLE, "unit circle", faint_line, NYQUIST_PANEL, **no_hover)]
    top_legend, bottom_legend = [legend_key(style.OUTPUT, "loop")], []
    if ms := run.analysis.max_sensitivity:
        ms_circle, no_outline = circle(-1, 1 / ms), line(style.AXIS, width=0)
        data.append(trace(ms_circle, "radius 1/Ms", no_outline, NYQUIST_PANEL, **_MS_CIRCLE_STYLE))
        top_legend.append(legend_key("rgba(213,94,0,0.3)", "1/Ms", "●"))
    if reference_run := shown_runs.reference_run:
        label = shown_runs.reference_label
        data.append(_loop_trace(reference_run.summary, f"{label}, Nyquist", GREY_LINE))
        bottom_legend.append(legend_key(style.GREY, label, "┅"))
    elif is_single_loop:
        plant = nyquist_curve(run.plant, run.crossover, run.gains.K)
        data.append(trace(plant, "K·plant", line(style.GREY, width=1.5), NYQUIST_PANEL))
        bottom_legend.append(legend_key(style.GREY, "K·P"))
    points = _identified_points(run) if is_single_loop and not (tuning and tuning.model) else {}
    if is_single_loop and tuning and tuning.model:
        model = nyquist_curve(tuning.model, run.crossover, run.gains.K)
        data.append(trace(model, "K·model", line(style.MODEL, "dash", 2), NYQUIST_PANEL))
        bottom_legend.append(legend_key(style.MODEL, "K·model", "┅"))
    elif points:
        bottom_legend.append(legend_key(style.CONTROL, "found", "✕"))
        bottom_legend.append(legend_key(style.SETPOINT, "true", "○"))
    for pin, colour in shown_runs.coloured_pins:
        data.append(_loop_trace(pin.summary, escape_markup(pin.label), line(colour, width=1.5)))
    data.append(_loop_trace(run, "tuned loop", line(style.OUTPUT)))
    for name, position in {"−1": -1 + 0j, **points}.items():
        point = Curve(pack([position.real]), pack([position.imag]))
        data.append(trace(point, name, {}, NYQUIST_PANEL, mode="markers", marker=_MARKERS[name]))

    zero_line = {"zeroline": True, "zerolinecolor": style.AXIS}
    x_axis = {"range": [-1.75, 1.05]} | zero_line | style.axis_title("real part")
    y_axis = {"range": [-1.5, 0.8], "scaleanchor": f"x{NYQUIST_PANEL}"} | zero_line
    axes = {f"xaxis{NYQUIST_PANEL}": x_axis, f"yaxis{NYQUIST_PANEL}": y_axis}
    title = f"<b>Nyquist</b> {' '.join(top_legend)}<br>{' '.join(bottom_legend)}"
    return Panel(data, [heading(title, NYQUIST_PANEL)], axes)


def _loop_trace(run: RunSummary, name: str, line_style: Figure) -> Figure:
    return trace(loop_curve(run.loop, run.crossover), name, line_style, NYQUIST_PANEL)


def _identified_points(run: RunSummary) -> dict[str, complex]:
    tuning, gain = run.tuning, run.gains.K
    if not (tuning and tuning.frequency and tuning.magnitude and tuning.phase is not None):
        return {}
    return {
        "true point": gain * complex(run.plant.response(tuning.frequency)),
        "identified point": cmath.rect(abs(gain) * tuning.magnitude, math.radians(tuning.phase)),
    }
