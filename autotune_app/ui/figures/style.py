"""The colours and the frame that all figures share.

Figures are built in the light theme. `graphs.js` swaps each colour for its dark counterpart.
"""

from html import escape
from typing import Any

Figure = dict[str, Any]
# Each panel's spans in x and y, as shares of the figure, by the ending of its axes' names.
PanelDomains = dict[str, tuple[tuple[float, float], tuple[float, float]]]

# From the colour-blind-safe palette of Okabe and Ito. A signal keeps its colour on every page.
OUTPUT = "#0072b2"
CONTROL = "#d55e00"
SETPOINT = "#3b4252"
LOAD = "#b0578f"
MODEL = "#00875f"
GREY = "#737b88"
MEASURED = "#9ccbe8"
GOLD = "#b07800"
SKY_BLUE = "#2f9bd6"
_SHADING = "rgba(230,159,0,0.14)"
# For curves that stand for alternatives, such as rules, variants or pinned runs.
SERIES_COLOURS = (OUTPUT, CONTROL, MODEL, LOAD, GOLD, SKY_BLUE, SETPOINT, GREY)
DASHES = ("solid", "dash", "dot", "dashdot")

FOREGROUND, BACKGROUND, GRID, AXIS = "#1f2733", "#ffffff", "#e9ecf1", "#b9c0cb"

DARK_COLOURS = {
    OUTPUT: "#56b4e9",
    CONTROL: "#ff8f45",
    SETPOINT: "#d5dae3",
    LOAD: "#e29ac6",
    MODEL: "#35c79a",
    GREY: "#98a1b0",
    MEASURED: "#2f5c7a",
    GOLD: "#f0c24b",
    SKY_BLUE: "#a5d8f7",
    FOREGROUND: "#e6e9ef",
    BACKGROUND: "#1a202b",
    GRID: "#2a3240",
    AXIS: "#4b5566",
}

FONT = "system-ui, -apple-system, 'Segoe UI', Roboto, 'Helvetica Neue', Arial, sans-serif"


def base_layout(**overrides: Any) -> Figure:
    """A layout. `meta: {"narrow": {...}}` holds what to change in it on a phone, and
    `meta: {"projector": {...}}` the same for the projector mode.

    `meta: {"steady": True}` lets `redraw.js` keep the axes while a slider moves.
    """
    return {
        "font": {"family": FONT, "size": 12, "color": FOREGROUND},
        "paper_bgcolor": BACKGROUND,
        "plot_bgcolor": BACKGROUND,
        "margin": {"l": 56, "r": 14, "t": 28, "b": 42},
        "showlegend": False,
        "hovermode": "closest",
    } | overrides


def axis(title: str = "", **overrides: Any) -> Figure:
    style = {"gridcolor": GRID, "linecolor": AXIS, "zeroline": False, "showline": True}
    return style | axis_title(title) | {"exponentformat": "SI"} | overrides


def axis_title(text: str) -> Figure:
    return {"title": {"text": text, "standoff": 4, "font": {"size": 12}}}


def panel_axes(domains: PanelDomains) -> Figure:
    """The part of a layout that puts each panel in its place."""
    axes = {}
    for panel, (x_span, y_span) in domains.items():
        axes[f"xaxis{panel}"] = {"domain": x_span, "anchor": f"y{panel}"}
        axes[f"yaxis{panel}"] = {"domain": y_span, "anchor": f"x{panel}"}
    return axes


def axis_suffix(index: int) -> str:
    """The ending of the axes' names, for panels counted from 0."""
    return str(index + 1) if index else ""


def shaded_span(start: float, end: float, panel: str) -> Figure:
    """Shades the time of a test, over a panel's whole height."""
    appearance = {"type": "rect", "fillcolor": _SHADING, "line": {"width": 0}, "layer": "below"}
    position = {"xref": f"x{panel}", "yref": f"y{panel} domain", "y0": 0, "y1": 1}
    return {**appearance, **position, "x0": start, "x1": end}


def horizontal_line(value: float, panel: str, style: Figure) -> Figure:
    extent = {"xref": f"x{panel} domain", "x0": 0, "x1": 1, "layer": "below"}
    return {"type": "line", "yref": f"y{panel}", "y0": value, "y1": value, "line": style} | extent


def line(colour: str, dash: str = "solid", width: float = 2) -> Figure:
    return {"color": colour, "dash": dash, "width": width}


def heading(text: str, panel: str = "") -> Figure:
    """An annotation above the panel whose axes end in `panel`. The text is Plotly's markup."""
    position = {"xref": f"x{panel} domain", "yref": f"y{panel} domain", "x": 0, "y": 1}
    anchors = {"xanchor": "left", "yanchor": "bottom", "align": "left"}
    return {"text": text, "showarrow": False, **position, **anchors}


def legend_key(colour: str, label: str, glyph: str = "━") -> str:
    """A legend entry, for use inside a heading."""
    return f'<span style="color:{colour}">{glyph}</span> {escape_markup(label)}'


def escape_markup(text: str) -> str:
    """Users' text, so that Plotly shows it and does not read it as markup or as a template."""
    return escape(text, quote=False).replace("%", "&#37;").replace("$", "&#36;")
