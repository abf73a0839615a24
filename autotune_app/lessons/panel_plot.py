"""The input (`Run`) and the output (`PanelPlot`) of the functions that draw a panel."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from autotune_app.lessons.spec import RunSpec
from autotune_app.ui.figures import style
from autotune_app.ui.figures.curves import Curve, trace
from autotune_app.ui.figures.style import Figure
from autotune_core import Result

_COLOURS = {
    "blue": style.OUTPUT,
    "gold": style.GOLD,
    "green": style.MODEL,
    "grey": style.GREY,
}


class Run(NamedTuple):
    spec: RunSpec
    result: Result

    @property
    def colour(self) -> str:
        return _COLOURS[self.spec.colour]

    def line(self, points: Curve, **kwargs: Any) -> Figure:
        line_style = style.line(self.colour, self.spec.dash, 2.2)
        return trace(points, self.spec.label, line_style, **kwargs)

    def dots(self, points: Curve, size: float, symbol: str = "circle") -> Figure:
        marker = {"color": self.colour, "size": size, "symbol": symbol}
        return self.line(points, mode="markers", marker=marker)


class PanelPlot(NamedTuple):
    """Traces, and what the axes need. A trace's name stands in the legend once."""

    traces: list[Figure]
    x: Figure
    y: Figure
    shaded_spans: Sequence[tuple[float, float]] = ()
    has_side_labels: bool = False
    """Whether to leave room on the right for names along the y axis."""


def guide_line(points: Curve, name: str, colour: str = style.SETPOINT, **kwargs: Any) -> Figure:
    """A thin dashed line to read the runs against."""
    return trace(points, name, style.line(colour, "dash", 1.2), **kwargs)
