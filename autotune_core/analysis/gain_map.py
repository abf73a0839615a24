"""Stability and Ms over the plane of K and K/Ti, for a fixed derivative time and filter.

There the controller is K·a(ω) + (K/Ti)/(jω), so one frequency response serves the whole plane. A
digital loop is taken as its nearest continuous one.
"""

import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from autotune_core.analysis.indices import LinearLoop
from autotune_core.analysis.margins import MAX_ROBUST_MS
from autotune_core.basics.arrays import Complexes, Floats, Indices
from autotune_core.basics.compiled import kernel
from autotune_core.controllers.gains import Gains
from autotune_core.plants.phase_points import phase_points_of
from autotune_core.plants.transfer_function import TransferFunction, controller_sign

_COLUMNS, _ROWS = 64, 64
# The search for the map's edges goes this far each way from the plant's own scale, by halves.
_OCTAVES = np.arange(-12, 8.1, 0.5)
# Where a region has no end, the map shows this many times the plant's own scale.
_UNBOUNDED_AXIS_FACTOR = 4.0
# In radians of dead time. Under a predictor the loop gain can stay high over many turns.
_MAX_DELAY_PHASE, _MAX_DELAY_PHASE_WITH_PREDICTOR = 16.0, 100.0


class GainPlane(NamedTuple):
    """A continuous loop with K = 1 and no integral, which stands for every choice of K and Ti."""

    loop: LinearLoop

    @classmethod
    def from_loop(cls, loop: LinearLoop) -> "GainPlane":
        loop = loop.continuous
        unit_pd = replace(loop.gains, K=1.0, Ti=math.inf)
        return cls(replace(loop, gains=unit_pd, b=1.0, c=0.0, load_path=None, feedforward=None))

    @property
    def plant(self) -> TransferFunction:
        return self.loop.plant * self.loop.sensor

    def paths(self, frequencies: Floats) -> tuple[Complexes, Complexes]:
        """From the controller to the measurement, and to what a predictor adds to that."""
        inner, model = self.loop.inner, self.loop.predictor
        forward = self.plant.response(frequencies)
        forward *= inner.closed_loop_responses(frequencies)[0] if inner else 1
        if model is None:
            return forward, np.zeros_like(forward)
        undelayed = replace(model, delay=0.0).response(frequencies)
        return forward, undelayed - model.response(frequencies)

    @property
    def sign(self) -> float:
        """The sign of a K that can stabilise the plant."""
        return controller_sign(self.plant)


class StabilityMap(NamedTuple):
    gains: Floats
    integral_gains: Floats
    distances: Floats
    """1/Ms, a row for each integral gain; negated where the loop is unstable."""


@lru_cache(maxsize=256)
def axis_limits(plane: GainPlane) -> tuple[float, float]:
    """The upper limits of the map's axes, |K| and |K/Ti|, from the stable and robust regions."""
    phase_crossover = phase_points_of(plane.plant).lag_180
    scale = 1 / phase_crossover.magnitude, phase_crossover.frequency / phase_crossover.magnitude
    gains, integral_gains = (size * 2**_OCTAVES for size in scale)
    distances = _signed_distances(plane, gains, integral_gains)

    def axis_limit(values: Floats, axis: int, plant_scale: float) -> float:
        stable_gains = values[(distances > 0).any(axis)]
        robust_gains = values[(distances > 1 / MAX_ROBUST_MS).any(axis)]
        # A stable region far larger than the robust one would leave that too small to click on.
        limits = [
            factor * candidates[-1]
            for factor, candidates in ((1.45, stable_gains), (6, robust_gains))
            if candidates.size and candidates[-1] < values[-1]
        ]
        return float(min(limits, default=_UNBOUNDED_AXIS_FACTOR * plant_scale))

    integral_limit = axis_limit(integral_gains, 1, scale[1] / _UNBOUNDED_AXIS_FACTOR)
    # Leaves room for the legend above the regions.
    return axis_limit(gains, 0, scale[0]), 1.3 * integral_limit


@lru_cache(maxsize=256)
def stability_map(plane: GainPlane, max_gain: float, max_integral_gain: float) -> StabilityMap:
    """The lowest row stands for no integral, and the first column for almost no gain."""
    gains = np.linspace(0, max_gain, _COLUMNS + 1)
    integral_gains = np.linspace(0, max_integral_gain, _ROWS + 1)
    gains[0] = gains[1] / 10
    nonzero_integral_gains = np.maximum(integral_gains, integral_gains[1] / 1000)
    distances = _signed_distances(plane, gains, nonzero_integral_gains)
    return StabilityMap(plane.sign * gains, plane.sign * integral_gains, distances)


def _signed_distances(plane: GainPlane, gains: Floats, integral_gains: Floats) -> Floats:
    frequencies, tail_frequencies = _frequencies(plane.plant, plane.loop.predictor is not None)
    s, Td, N = 1j * frequencies, plane.loop.gains.Td, plane.loop.gains.N
    forward, predictor_path = (plane.sign * path for path in plane.paths(frequencies))
    terms = np.asarray(1 + s * Td / (1 + s * Td / N), complex), 1 / s
    distances = np.empty((len(integral_gains), len(gains)))
    encirclements, curve = np.empty(distances.shape, np.int64), np.empty_like(s)
    axes, paths = (gains, integral_gains), (forward, predictor_path)
    _scan_plane(axes, terms, paths, curve, distances, encirclements)
    if tail_frequencies.size:
        # At these frequencies the dead time gives every phase, and the integral is negligible.
        unit_pd = plane.loop.gains.transfer_function()
        tail_gain = np.abs(plane.paths(tail_frequencies)[0] * unit_pd.response(tail_frequencies))
        tail_distances = 1 - gains * tail_gain.max()
        distances = np.minimum(distances, np.abs(tail_distances))
        encirclements[:, tail_distances < 0] = len(frequencies)
    # Gains with equal encirclement counts are all stable or all unstable, so test one of each.
    for count in np.unique(encirclements)[np.argsort(np.abs(np.unique(encirclements)))][:8]:
        row, col = divmod(int(np.where(encirclements == count, distances, -1).argmax()), len(gains))
        trial_gains = Gains(plane.sign * gains[col], gains[col] / integral_gains[row], Td, N)
        if replace(plane.loop, gains=trial_gains).margins().stable:
            return np.where(encirclements == count, distances, -distances)
    return -distances


@kernel
def _scan_plane(
    axes: tuple[Floats, Floats],
    terms: tuple[Complexes, Complexes],
    paths: tuple[Complexes, Complexes],
    curve: Complexes,
    distances: Floats,
    encirclements: Indices,
) -> None:
    """Writes 1/Ms and the encirclements of each pair. `terms` multiply K and K/Ti.

    `curve` is a work array.
    """
    (gains, integral_gains), (pd_term, i_term) = axes, terms
    forward, predictor_path = paths
    has_predictor = predictor_path.any()
    for row in range(len(integral_gains)):
        for column in range(len(gains)):
            for k in range(len(curve)):
                controller = gains[column] * pd_term[k] + integral_gains[row] * i_term[k]
                curve[k] = 1 + controller * (forward[k] + predictor_path[k])
            encirclements[row, column] = _encirclements(curve)
            for k in range(len(curve) if has_predictor else 0):
                controller = gains[column] * pd_term[k] + integral_gains[row] * i_term[k]
                curve[k] /= 1 + controller * predictor_path[k]
            distances[row, column] = _distance_to_origin(curve)


@kernel
def _encirclements(curve: Complexes) -> int:
    """Passes of the negative real axis, counted by their direction."""
    # The first point is rotated by 45°, since on the axis its side would be ambiguous.
    count, last = 0, curve[0] * (1 + 1j)
    for k in range(1, len(curve)):
        point = curve[k]
        if (point.imag > 0) != (last.imag > 0):
            direction = 1 if last.imag > 0 else -1
            count += direction * (direction * (last.real * point.imag - last.imag * point.real) > 0)
        last = point
    return count


@kernel
def _distance_to_origin(curve: Complexes) -> float:
    """Along the straight lines on either side of the nearest point."""
    nearest, min_squared = 0, math.inf
    for k in range(len(curve)):
        squared = curve[k].real ** 2 + curve[k].imag ** 2
        if squared < min_squared:
            nearest, min_squared = k, squared
    nearest, distance = min(max(nearest, 1), len(curve) - 2), math.inf
    for k in (nearest - 1, nearest):
        chord = curve[k + 1] - curve[k] + 1e-300
        fraction = min(max((-curve[k] / chord).real, 0.0), 1.0)
        distance = min(distance, abs(curve[k] + fraction * chord))
    return distance


@lru_cache(maxsize=256)
def _frequencies(plant: TransferFunction, has_predictor: bool) -> tuple[Floats, Floats]:
    """The frequencies at which the curve is resolved, and higher ones where only its gain counts.

    They are dense around the −180° point, at each resonance, and over the turns of a dead time.
    """
    centre = phase_points_of(plant).lag_180.frequency
    grids = [centre * np.geomspace(1e-6, 1e4, 100), centre * np.geomspace(0.03, 10, 110)]
    for root in plant.poles + plant.zeros:
        if root.imag > 3 * abs(root.real):
            width = abs(root.real) or 1e-6 * root.imag
            grids.append(np.abs(root.imag + width * np.sinh(np.linspace(-4, 4, 40))))
    max_delay_phase = _MAX_DELAY_PHASE_WITH_PREDICTOR if has_predictor else _MAX_DELAY_PHASE
    grids += [np.arange(0.2, max_delay_phase, 0.2) / plant.delay] if plant.delay else []
    frequencies = np.unique(np.concatenate(grids))
    is_resolved = has_predictor | (frequencies * plant.delay < max_delay_phase)
    return frequencies[is_resolved], frequencies[~is_resolved]
