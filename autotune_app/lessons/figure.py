"""A lesson's panels as one figure: in columns on a wide screen, and one at a time on a phone."""

from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise

from autotune_app.lessons import design_panels, frequency_panels, time_panels
from autotune_app.lessons.panel_plot import PanelPlot, Run
from autotune_app.lessons.spec import Lesson, Panel, PanelKind, Span
from autotune_app.ui.figures import style
from autotune_app.ui.figures.style import Figure, escape_markup
from autotune_core import InputError
from autotune_core.basics import errors_at

_PLOTTERS: dict[PanelKind, Callable[[Panel, Sequence[Run]], PanelPlot]] = {
    "output": time_panels.output,
    "control": time_panels.control,
    "parts": time_panels.pid_terms,
    "inner": time_panels.inner_loop,
    "steps": time_panels.solver_steps,
    "periods": time_panels.periods,
    "setpoint-response": time_panels.setpoint_response,
    "load-response": time_panels.load_response,
    "points": design_panels.identified_points,
    "nyquist": design_panels.nyquist,
    "magnitude": frequency_panels.magnitude,
    "phase": frequency_panels.phase,
    "fit": design_panels.step_fit,
    "ranking": design_panels.rule_ranking,
}
# Larger than on the other pages, since a lesson is read from the back of a room.
_FONT, _NARROW_FONT = {"size": 14}, {"size": 12}
_NARROW_MARGIN = {"l": 50, "b": 100}
_LEGEND = {"orientation": "h", "x": 0, "y": 0, "yref": "container", "yanchor": "bottom"}
_COLUMN_SPANS: dict[int, tuple[Span, ...]] = {1: ((0, 1),), 2: ((0, 0.46), (0.55, 1))}
# Shares of the figure's height: for a heading, and for an axis's ticks and title above it.
_HEADING_GAP, _AXIS_GAP = 0.11, 0.15
# Shares of its width, for names beside a panel.
_LABEL_WIDTH, _NARROW_LABEL_WIDTH = 0.22, 0.48


def lesson_figure(lesson: Lesson, runs: Mapping[str, Run]) -> Figure:
    # A log that gives no gains leaves some panels without their runs.
    drawable = (panel for panel in lesson.panels if runs.keys() >= set(panel.runs))
    panels = sorted(drawable, key=lambda panel: panel.column)
    if not panels:
        raise InputError("none can be drawn, since the log gives no gains", "panels")
    plots = []
    for panel in panels:
        with errors_at(f"panels.{lesson.panels.index(panel)}.kind"):
            plots.append(_PLOTTERS[panel.kind](panel, [runs[n] for n in panel.runs or runs]))
    return panels_figure(panels, plots, [run.spec.label for run in runs.values()], lesson.title)


def panels_figure(
    panels: Sequence[Panel], plots: Sequence[PanelPlot], run_labels: Sequence[str], revision: str
) -> Figure:
    """The panels are in the order of their columns. A zoom lasts while `revision` stays."""
    # Whether each panel leaves its time axis to the one beneath it.
    shares_x = [
        upper.column == lower.column and "range" in above.x and above.x == below.x
        for (upper, above), (lower, below) in pairwise(zip(panels, plots, strict=True))
    ] + [False]
    x_spans = [(0.0, 1 - _NARROW_LABEL_WIDTH * plot.has_side_labels) for plot in plots]
    narrow_layout = _domains(x_spans, [(0, 1)] * len(panels))
    narrow_layout |= {"font": _NARROW_FONT, "margin": _NARROW_MARGIN, "meta": {"one_panel": True}}
    layout = style.base_layout(
        margin={"l": 60, "r": 14, "t": 28, "b": 74},
        showlegend=True,
        legend=_LEGEND | {"bgcolor": "rgba(0,0,0,0)"},
        uirevision=revision,
        annotations=[],
        shapes=[],
        meta={"narrow": narrow_layout},
    )
    layout["font"] |= _FONT
    domains = _wide_domains(panels, plots, shares_x)
    data: list[Figure] = []
    for index, (panel, plot) in enumerate(zip(panels, plots, strict=True)):
        suffix = style.axis_suffix(index)
        x, y = _axes(panel, plot, suffix)
        if shares_x[index]:
            narrow_layout[f"xaxis{suffix}"] |= {"title": x["title"]}
            bottom_suffix = style.axis_suffix(shares_x.index(False, index))
            x |= {"matches": f"x{bottom_suffix}", "showticklabels": False, "title": {}}
        layout[f"xaxis{suffix}"] = x | domains[f"xaxis{suffix}"]
        layout[f"yaxis{suffix}"] = y | domains[f"yaxis{suffix}"]
        layout["annotations"].append(style.heading(f"<b>{escape_markup(panel.title)}</b>", suffix))
        layout["shapes"] += _shapes(panel, plot, suffix)
        data += [trace | {"xaxis": f"x{suffix}", "yaxis": f"y{suffix}"} for trace in plot.traces]
    return {"data": _with_legend(data, run_labels), "layout": layout}


def _axes(panel: Panel, plot: PanelPlot, axis_suffix: str) -> tuple[Figure, Figure]:
    x, y = ({**axis, "title": axis["title"] | {"font": _FONT}} for axis in (plot.x, plot.y))
    if isinstance(panel.x, tuple):
        x.setdefault("range", list(panel.x))
    if panel.y:
        y["range"] = list(panel.y)
    if "scaleanchor" in y:
        y["scaleanchor"] = f"x{axis_suffix}"
    return x, y


def _wide_domains(
    panels: Sequence[Panel], plots: Sequence[PanelPlot], shares_x: Sequence[bool]
) -> Figure:
    columns = sorted({panel.column for panel in panels})
    x_spans, y_spans = [], []
    for column, (left, right) in zip(columns, _COLUMN_SPANS[len(columns)], strict=True):
        indices = [i for i, panel in enumerate(panels) if panel.column == column]
        x_spans += [(left, right - _LABEL_WIDTH * plots[i].has_side_labels) for i in indices]
        y_spans += _row_spans([shares_x[i] for i in indices])
    return _domains(x_spans, y_spans)


def _row_spans(shares_x: Sequence[bool]) -> list[Span]:
    """Equal heights, from the top down."""
    gaps = [_HEADING_GAP if shared else _HEADING_GAP + _AXIS_GAP for shared in shares_x[:-1]]
    height = (1 - sum(gaps)) / len(shares_x)
    tops = [1 - row * height - sum(gaps[:row]) for row in range(len(shares_x))]
    return [(max(top - height, 0), top) for top in tops]


def _domains(x_spans: Sequence[Span], y_spans: Sequence[Span]) -> Figure:
    spans = enumerate(zip(x_spans, y_spans, strict=True))
    return style.panel_axes({style.axis_suffix(index): domain for index, domain in spans})


def _shapes(panel: Panel, plot: PanelPlot, axis_suffix: str) -> list[Figure]:
    line_style = style.line(style.GREY, "dot", 1.2)
    label = {"textposition": "start", "font": {"size": 13}, "padding": 4}
    return [style.shaded_span(start, end, axis_suffix) for start, end in plot.shaded_spans] + [
        style.horizontal_line(level, axis_suffix, line_style)
        | {"label": label | {"text": escape_markup(text)}}
        for text, level in panel.levels.items()
    ]


def _with_legend(data: Sequence[Figure], run_labels: Sequence[str]) -> list[Figure]:
    """One entry a name, the runs first. A click on it hides that name in every panel."""
    entries: dict[str, Figure] = {}
    for trace in sorted(data, key=lambda trace: trace["mode"] != "lines"):
        entries.setdefault(trace["name"], trace)
    order = [*run_labels, *entries]
    return [
        trace
        | {"name": escape_markup(trace["name"]), "legendgroup": trace["name"]}
        | {"showlegend": entries[trace["name"]] is trace, "legendrank": order.index(trace["name"])}
        for trace in data
    ]
