"""Curves, thinned and packed for the browser."""

import base64
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from autotune_app.ui.figures.style import Figure
from autotune_core.basics import Floats, downsample

PackedArray = dict[str, str]


class Curve(NamedTuple):
    x: PackedArray
    y: PackedArray


def pack(values: ArrayLike) -> PackedArray:
    """An array in Plotly's base64 form, in single precision where that loses nothing visible."""
    array = np.asarray(values, dtype=float)
    magnitudes = np.abs(array)
    peak = float(np.fmax.reduce(magnitudes, initial=0.0))
    fits_float32 = peak == 0 or (1e-30 < peak < 1e30 and np.fmin.reduce(magnitudes) < 0.99 * peak)
    dtype = "f4" if fits_float32 else "f8"
    return {"dtype": dtype, "bdata": base64.b64encode(array.astype(f"<{dtype}").data).decode()}


def unpack(packed: PackedArray) -> Floats:
    return np.frombuffer(base64.b64decode(packed["bdata"]), f"<{packed['dtype']}").astype(float)


def curve(x: Floats, y: Floats, max_points: int = 1200) -> Curve:
    """A signal against time."""
    return Curve(*map(pack, downsample(x, y, max_points)))


def trace(points: Curve, name: str, style: Figure, panel: str = "", **overrides: Any) -> Figure:
    """A line in the panel whose axes end in `panel`. Pass users' text through `escape_markup`."""
    axes = {"xaxis": f"x{panel}", "yaxis": f"y{panel}"}
    appearance = {"type": "scatter", "mode": "lines", "line": style, "name": name}
    hover = {"hovertemplate": "%{x:.4g}, %{y:.4g}"}
    return {"x": points.x, "y": points.y} | appearance | axes | hover | overrides
