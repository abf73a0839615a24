"""The two halves of a Bode plot. The first run's margins are marked."""

from collections.abc import Sequence

import numpy as np

from autotune_app.lessons.panel_plot import PanelPlot, Run, guide_line
from autotune_app.lessons.spec import Panel
from autotune_app.ui.figures import bode
from autotune_app.ui.figures.curves import Curve, pack
from autotune_app.ui.figures.style import Figure, axis
from autotune_core.basics import Floats
from autotune_core.plants import phase_points_of


def magnitude(panel: Panel, runs: Sequence[Run]) -> PanelPlot:
    frequencies, first_result = _frequencies(panel, runs), runs[0].result
    curves = [np.abs(run.result.loop.response(frequencies)) for run in runs]
    markers = bode.gain_margin_markers(first_result.loop, first_result.analysis, frequencies)
    return _bode_plot(runs, frequencies, curves, markers, 1, axis(**bode.MAGNITUDE_AXIS))


def phase(panel: Panel, runs: Sequence[Run]) -> PanelPlot:
    frequencies, first_result = _frequencies(panel, runs), runs[0].result
    curves = [bode.phase_degrees(run.result.loop, frequencies) for run in runs]
    markers = bode.phase_margin_markers(first_result.loop, first_result.analysis, frequencies)
    return _bode_plot(runs, frequencies, curves, markers, -180, axis(**bode.PHASE_AXIS))


def _frequencies(panel: Panel, runs: Sequence[Run]) -> Floats:
    if isinstance(panel.x, tuple):
        return np.geomspace(*panel.x, 400)
    first_result = runs[0].result
    phase_points = phase_points_of(first_result.loop.plant * first_result.loop.sensor)
    return bode.frequency_grid(first_result.loop, first_result.analysis, phase_points)


def _bode_plot(
    runs: Sequence[Run],
    frequencies: Floats,
    curves: Sequence[Floats],
    markers: Sequence[Figure],
    critical_level: float,
    y_axis: Figure,
) -> PanelPlot:
    guide = Curve(pack(frequencies[[0, -1]]), pack([critical_level] * 2))
    x = pack(frequencies)
    lines = (run.line(Curve(x, pack(y))) for run, y in zip(runs, curves, strict=True))
    margins = (marker | {"name": "Margins", "textfont": {"size": 13}} for marker in markers)
    traces = [guide_line(guide, "Gain 1, phase −180°"), *lines, *margins]
    return PanelPlot(traces, axis("frequency (rad/s)", **bode.frequency_axis(frequencies)), y_axis)
