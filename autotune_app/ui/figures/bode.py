"""The parts of a Bode plot: its frequencies, the loop's phase, and markers for the margins."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from autotune_app.ui.figures import style
from autotune_app.ui.figures.curves import Curve, pack, trace
from autotune_app.ui.figures.style import Figure, line
from autotune_core import TransferFunction
from autotune_core.analysis import Analysis, LinearLoop
from autotune_core.basics import Floats, formatted
from autotune_core.plants import PhasePoints

LOG_AXIS: Figure = {"type": "log", "dtick": 1, "exponentformat": "none"}
MAGNITUDE_AXIS: Figure = LOG_AXIS | {"range": [-2.1, 2.1]}
PHASE_AXIS: Figure = {"range": [-365, 5], "dtick": 90}
_GRID_POINTS = 400


def frequency_grid(loop: LinearLoop, analysis: Analysis, phase_points: PhasePoints) -> Floats:
    """Whole decades, so that the axis holds still, with more points at each resonance."""
    crossovers = [phase_points.lag_180.frequency, *analysis.crossovers]
    low = math.floor(math.log10(min(crossovers) / 10))
    high = math.ceil(math.log10(max(crossovers) * 4))
    return _grid(loop.plant * loop.sensor, loop.sample_time, low, high)


@lru_cache(maxsize=256)
def _grid(plant: TransferFunction, sample_time: float | None, low: int, high: int) -> Floats:
    """From 10^`low` to 10^`high` rad/s."""
    grids = [np.logspace(low, high, _GRID_POINTS)]
    for root in plant.poles + plant.zeros:
        if root.imag > 3 * abs(root.real):
            grids.append(root.imag + root.real * np.tan(np.linspace(-1.2, 1.2, 21)))
    highest = min(10.0**high, math.pi / sample_time if sample_time else math.inf)
    return np.unique(np.concatenate(grids).clip(min(10.0**low, highest / 10), highest))


def frequency_axis(frequencies: Floats) -> Figure:
    return LOG_AXIS | {"range": np.log10(frequencies[[0, -1]]).tolist()}


def phase_degrees(loop: LinearLoop, frequencies: Floats) -> Floats:
    """The loop's phase, unwrapped against the exact phase of the continuous single loop."""
    continuous_gain = loop.continuous.loop_gain
    phase = continuous_gain.phase(frequencies)
    if not loop.is_transfer_function:
        ratio = loop.response(frequencies) / continuous_gain.response(frequencies)
        phase += np.unwrap(np.angle(ratio))
    return np.asarray(np.degrees(phase) - 180 * (continuous_gain.gain < 0))


def gain_margin_markers(
    loop: LinearLoop, analysis: Analysis, frequencies: Floats, panel: str = ""
) -> list[Figure]:
    markers = []
    for name, factor in (("up", analysis.gain_margin), ("down", analysis.gain_margin_down)):
        if factor and (frequency := _phase_crossover(loop, frequencies, factor)):
            text = f"gain margin<br>{formatted(factor, '×', 3)}"
            marker = margin_marker(f"gain margin {name}", frequency, (1 / factor, 1), text, panel)
            position = "bottom center" if factor < 1 else "top center"
            markers.append(marker | {"textposition": position})
    return markers


def phase_margin_markers(
    loop: LinearLoop, analysis: Analysis, frequencies: Floats, panel: str = ""
) -> list[Figure]:
    """One, at the worst crossover, or none if the loop has no margin."""
    if analysis.phase_margin is None:
        return []
    grid = np.union1d(frequencies, analysis.crossovers)
    phases_at_wc = np.interp(analysis.crossovers, grid, phase_degrees(loop, grid))
    margins = phases_at_wc % 360 - 180
    worst = int(np.abs(margins).argmin())
    ends = (phases_at_wc[worst] - margins[worst], phases_at_wc[worst])
    text = f"phase margin<br>{formatted(analysis.phase_margin, '°', 3)}"
    return [margin_marker("phase margin", analysis.crossovers[worst], ends, text, panel)]


def margin_marker(
    name: str, frequency: float, ends: Sequence[float], text: str, panel: str
) -> Figure:
    """A vertical line through `ends` at this frequency, with `text` at its last point."""
    return trace(
        Curve(pack([frequency] * len(ends)), pack(ends)),
        name,
        line(style.CONTROL),
        panel,
        mode="lines+markers+text",
        marker={"size": 5, "color": style.CONTROL},
        text=[*[""] * (len(ends) - 1), text],
        textposition="top right",
        textfont={"size": 11, "color": style.FOREGROUND},
        cliponaxis=False,
    )


def _phase_crossover(loop: LinearLoop, frequencies: Floats, factor: float) -> float | None:
    """Where the loop times this factor meets −1, if that is in view."""
    nearest = int(np.abs(1 + factor * loop.response(frequencies)).argmin())
    if not 0 < nearest < len(frequencies) - 1:
        return None
    fine_grid = np.linspace(frequencies[nearest - 1], frequencies[nearest + 1], 41)
    return float(fine_grid[np.abs(1 + factor * loop.response(fine_grid)).argmin()])
