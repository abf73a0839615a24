"""What `Result.plot` calls, so that the library itself needs no Plotly."""

from plotly.graph_objects import Figure

from autotune_app.tune.report import figure_of
from autotune_core import Result

_HEIGHT_PIXELS = 620


def plot(result: Result) -> Figure:
    return Figure(figure_of(result)).update_layout(height=_HEIGHT_PIXELS)
