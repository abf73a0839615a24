"""The stable and robust regions in the plane of K and K/Ti, with each autotuner's gains."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from autotune_app.tune.plots.panel import GAIN_MAP_PANEL, Panel
from autotune_app.tune.shown_runs import ShownRuns
from autotune_app.ui.figures import style
from autotune_app.ui.figures.curves import Curve, pack, trace
from autotune_app.ui.figures.style import Figure, escape_markup, heading, legend_key
from autotune_app.ui.forms.autotuner_fields import VARIANT_TITLES
from autotune_core import Gains
from autotune_core.analysis import (
    MAX_ROBUST_MS,
    GainPlane,
    StabilityMap,
    axis_limits,
    stability_map,
)
from autotune_core.basics import formatted
from autotune_core.controllers import gains_text

_UNSTABLE, _STABLE, _ROBUST = "rgba(0,0,0,0)", "rgba(230,159,0,0.25)", "rgba(0,158,115,0.3)"
_COLOUR_SCALE = [
    [(band + end) / 3, colour]
    for band, colour in enumerate((_UNSTABLE, _STABLE, _ROBUST))
    for end in (0, 1)
]
_MARKERS = {
    VARIANT_TITLES["relay-integrator"]: ("square", "■", style.CONTROL),
    VARIANT_TITLES["relay"]: ("diamond", "◆", style.LOAD),
    VARIANT_TITLES["relay-model"]: ("triangle-up", "▲", style.MODEL),
    VARIANT_TITLES["step"]: ("triangle-down", "▼", style.SETPOINT),
}
# The axes grow by at most this factor to include a point, or the regions would be too small.
_MAX_AXIS_GROWTH = 8


def gain_map(shown_runs: ShownRuns, tunings: Mapping[str, Gains]) -> Panel:
    """`tunings` is what each autotuner gives, by its name."""
    run, gains = shown_runs.run, shown_runs.run.gains
    plane = GainPlane.from_loop(run.loop)
    all_gains = [gains, *tunings.values()]
    # A nearly exact predictor is stable at unrealistic gains, so the tunings set the axes.
    axis_gains = [*tunings.values()] or all_gains
    base_ends = _axis_ends(axis_gains) if run.loop.predictor else axis_limits(plane)
    axis_ends = (
        _extended_axis(base_ends[0], max(abs(each.K) for each in all_gains)),
        _extended_axis(base_ends[1], max(abs(each.K) / each.Ti for each in all_gains)),
    )
    data, legend_entries = [_regions(stability_map(plane, *axis_ends))], []
    for name, tuning in tunings.items():
        symbol, glyph, colour = _MARKERS[name]
        marker = {"symbol": symbol, "size": 9, "color": colour}
        data.append(_point(tuning, escape_markup(name), marker))
        legend_entries.append(legend_key(colour, name, glyph))
    ring = {"symbol": "circle-open", "size": 15, "color": style.OUTPUT, "line": {"width": 2.5}}
    data.append(_point(gains, "this run", ring))

    td_text = f", at Td {formatted(gains.Td, 's', 3)}" if gains.Td else ""
    robust_label = f"Ms < {MAX_ROBUST_MS:g}"
    region_keys = [legend_key(_ROBUST, robust_label, "█"), legend_key(_STABLE, "stable", "█")]
    title = f"<b>Click to set the gains</b>{td_text}<br>{'  '.join(region_keys)}  "
    legend_text = "<br>".join([legend_key(style.OUTPUT, "this run", "◯"), *legend_entries])
    legend = heading(legend_text, GAIN_MAP_PANEL) | {"yanchor": "top", "font": {"size": 11}}
    x_range, y_range = ({"range": [0, plane.sign * end]} for end in axis_ends)
    axes = {
        f"xaxis{GAIN_MAP_PANEL}": x_range | style.axis_title("K"),
        f"yaxis{GAIN_MAP_PANEL}": y_range | style.axis_title("K/Ti (1/s)"),
    }
    return Panel(data, [heading(title, GAIN_MAP_PANEL), legend], axes)


def _axis_ends(all_gains: Sequence[Gains]) -> tuple[float, float]:
    """Powers of two, four to eight times the largest K and K/Ti."""
    gain = max(abs(each.K) for each in all_gains)
    integral_gain = max(abs(each.K) / each.Ti for each in all_gains) or gain
    x_end, y_end = (2.0 ** math.ceil(math.log2(4 * size)) for size in (gain, integral_gain))
    return x_end, y_end


def _extended_axis(axis_end: float, largest_value: float) -> float:
    """Doubles `axis_end` until the value fits, so that the axis seldom moves with a slider."""
    doublings = max(math.ceil(math.log2(1.05 * largest_value / axis_end or 1)), 0)
    return float(axis_end * min(2**doublings, _MAX_AXIS_GROWTH))


def _regions(grid: StabilityMap) -> Figure:
    """Its levels are 1/Ms: the edge of stability at 0, and that of robustness one band higher."""
    band = 1 / MAX_ROBUST_MS
    shape = {"shape": ",".join(map(str, grid.distances.shape))}
    return {
        "type": "contour",
        "name": "regions",
        "x": pack(grid.gains),
        "y": pack(grid.integral_gains),
        "z": pack(np.clip(grid.distances, -band, 2 * band).ravel()) | shape,
        "contours": {"start": 0, "end": band, "size": band, "coloring": "fill"},
        "colorscale": _COLOUR_SCALE,
        "line": {"color": style.AXIS, "width": 1},
        "showscale": False,
        "hovertemplate": "K %{x:.3g}, K/Ti %{y:.3g}<extra></extra>",
        "xaxis": f"x{GAIN_MAP_PANEL}",
        "yaxis": f"y{GAIN_MAP_PANEL}",
    }


def _point(gains: Gains, name: str, marker: Figure) -> Figure:
    point = Curve(pack([gains.K]), pack([gains.K / gains.Ti]))
    hover_text = f"{name}<br>{gains_text(gains)}<extra></extra>"
    appearance: Figure = {"mode": "markers", "marker": marker, "hovertemplate": hover_text}
    return trace(point, name, {}, GAIN_MAP_PANEL, **appearance)
