"""The Compare page's figure: the tests, the responses, and performance against robustness."""

from collections.abc import Mapping, Sequence
from statistics import median

from autotune_app.compare.trials import Optimum, TrialWithCurve
from autotune_app.ui.figures import style
from autotune_app.ui.figures.curves import curve, trace
from autotune_app.ui.figures.style import Figure, PanelDomains, heading, legend_key, line
from autotune_app.ui.figures.time_axis import TimeAxis
from autotune_core.campaign import TradeOffPoint

TEST_PANEL, SETPOINT_PANEL, LOAD_PANEL, TRADE_OFF_PANEL = "", "2", "3", "4"
_WIDE_DOMAINS: PanelDomains = {
    TEST_PANEL: ((0, 0.58), (0.62, 1)),
    SETPOINT_PANEL: ((0, 0.265), (0, 0.4)),
    LOAD_PANEL: ((0.315, 0.58), (0, 0.4)),
    TRADE_OFF_PANEL: ((0.68, 1), (0, 0.92)),
}
# Larger type needs more room between the rows.
_PROJECTOR_DOMAINS: PanelDomains = {
    TEST_PANEL: ((0, 0.58), (0.645, 1)),
    SETPOINT_PANEL: ((0, 0.26), (0, 0.355)),
    LOAD_PANEL: ((0.32, 0.58), (0, 0.355)),
    TRADE_OFF_PANEL: ((0.68, 1), (0, 0.86)),
}
_NARROW_DOMAINS: PanelDomains = {
    TRADE_OFF_PANEL: ((0, 1), (0.72, 0.98)),
    TEST_PANEL: ((0, 1), (0.48, 0.63)),
    SETPOINT_PANEL: ((0, 1), (0.24, 0.39)),
    LOAD_PANEL: ((0, 1), (0, 0.15)),
}
# compare.css gives the table's rows these colours, in this order.
_COLOURS = (
    style.OUTPUT,
    style.SKY_BLUE,
    style.CONTROL,
    style.GOLD,
    style.MODEL,
    style.LOAD,
    style.GREY,
)
MARKER_GLYPHS = {
    "circle": "●",
    "square": "■",
    "triangle-up": "▲",
    "triangle-down": "▼",
    "star": "★",
    "diamond": "◆",
    "x": "✖",
}
_DASHES = ("solid", "dash", "solid", "dash", "solid", "dot", "dashdot")
_MAX_PLOTTED_MS = 4.0


def compare_figure(
    runs: Mapping[str, TrialWithCurve],
    trade_offs: Sequence[Sequence[TradeOffPoint]],
    optimum: Optimum,
    ms_bound: float,
) -> Figure:
    """`trade_offs` has, for each trial, those of its repeats."""
    trials = {name: run.trial for name, run in runs.items()}
    settling_times = [trial.analysis.settling_time for trial in trials.values() if not trial.reason]
    duration = 1.3 * median([time for time in settling_times if time] or [1.0])
    longest_test = max(trial.test_duration or 0 for trial in trials.values())
    step_axis = TimeAxis.for_span(duration)
    time_axes = {
        TEST_PANEL: TimeAxis.for_span(longest_test),
        SETPOINT_PANEL: step_axis,
        LOAD_PANEL: step_axis,
    }
    frontier_style = {"mode": "lines", "line": line(style.FOREGROUND, width=1.5)}
    data = [_trade_off_trace("best possible", optimum.trade_off_curve) | frontier_style]
    for index, (name, trial) in enumerate(trials.items()):
        series, label = index % len(_COLOURS), style.escape_markup(name)
        line_style = line(_COLOURS[series], _DASHES[series], 1.8)
        test_points = time_axes[TEST_PANEL].scaled(runs[name].test_error)
        data.append(trace(test_points, f"{label}: test", line_style, TEST_PANEL))
        if trial.trade_off.max_sensitivity:
            loop = trial.loop
            for response, panel in (
                (loop.setpoint_response, SETPOINT_PANEL),
                (loop.load_response, LOAD_PANEL),
            ):
                points = step_axis.scaled(curve(*response(duration)[:2], 300))
                data.append(trace(points, label, line_style, panel))
        data.append(_trade_off_markers(f"{label}: result", trade_offs[index], series))

    legend = f"{legend_key(style.FOREGROUND, 'best possible')}  " * bool(optimum.trade_off_curve)
    legend += legend_key(style.GREY, "bound", "┅")
    bound_axes = {"xref": f"x{TRADE_OFF_PANEL}", "yref": f"y{TRADE_OFF_PANEL} domain"}
    bound_ends = {"x0": ms_bound, "x1": ms_bound, "y0": 0, "y1": 1}
    bound_style = line(style.GREY, "dot", 1.2)
    layout = style.base_layout(
        margin={"l": 50, "r": 12, "t": 26, "b": 38},
        annotations=[
            heading("<b>The tests</b>  output less set point", TEST_PANEL),
            heading("<b>Unit set-point step</b>", SETPOINT_PANEL),
            heading("<b>Unit load step</b>", LOAD_PANEL),
            heading(f"<b>Performance against robustness</b><br>{legend}", TRADE_OFF_PANEL),
        ],
        shapes=[{"type": "line", **bound_axes, **bound_ends, "line": bound_style}],
        meta={
            "narrow": style.panel_axes(_NARROW_DOMAINS),
            "projector": style.panel_axes(_PROJECTOR_DOMAINS),
            "name": "autotuners-compared",
        },
    )
    for name, domain in style.panel_axes(_WIDE_DOMAINS).items():
        layout[name] = style.axis() | domain
    for panel, time_axis in time_axes.items():
        layout[f"xaxis{panel}"]["title"]["text"] = time_axis.title
    layout[f"xaxis{TRADE_OFF_PANEL}"]["title"]["text"] = "Ms (less is more robust)"
    layout[f"yaxis{TRADE_OFF_PANEL}"]["title"]["text"] = "K/Ti (more rejects loads better)"
    layout[f"yaxis{TRADE_OFF_PANEL}"]["rangemode"] = "tozero"
    return {"data": data, "layout": layout}


def _trade_off_trace(name: str, trade_offs: Sequence[TradeOffPoint]) -> Figure:
    stable_points = [trade_off for trade_off in trade_offs if trade_off.max_sensitivity]
    return {
        "type": "scatter",
        "name": name,
        "xaxis": f"x{TRADE_OFF_PANEL}",
        "yaxis": f"y{TRADE_OFF_PANEL}",
        # A loop near instability would squeeze all the others into a corner.
        "x": [min(trade_off.max_sensitivity or 0, _MAX_PLOTTED_MS) for trade_off in stable_points],
        "y": [trade_off.integral_gain for trade_off in stable_points],
        "customdata": [trade_off.max_sensitivity for trade_off in stable_points],
        "hovertemplate": "Ms %{customdata:.3g}, K/Ti %{y:.3g}",
    }


def _trade_off_markers(name: str, trade_offs: Sequence[TradeOffPoint], series: int) -> Figure:
    symbol = list(MARKER_GLYPHS)[series]
    size = (12 if len(trade_offs) == 1 else 8) * (1.3 if symbol == "star" else 1)
    marker = {"color": _COLOURS[series], "symbol": symbol, "size": size}
    points = _trade_off_trace(name, trade_offs)
    off_scale_labels = [
        f"Ms {ms:.3g} →" if ms > _MAX_PLOTTED_MS and len(trade_offs) == 1 else ""
        for ms in points["customdata"]
    ]
    return points | {
        "mode": "markers+text",
        "marker": marker,
        "text": off_scale_labels,
        "textposition": "top left",
        "cliponaxis": False,
    }
