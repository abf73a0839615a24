"""Stiction, by a Hammerstein fit: Kano's valve, and then a linear ARX model.

As in Bacci di Capaci and Scali (2014), the valve's two parameters are searched on a grid, and the
linear part is fitted by least squares at each point. The valve's position is added to a model that
has the control already, so a valve that is only nearly right still explains something.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy

from autotune_core.basics.arrays import Floats
from autotune_core.basics.compiled import kernel
from autotune_core.diagnosis.constants import CONSTANTS
from autotune_core.diagnosis.signals import bin_means, lagged

_BINS_PER_PERIOD, _MAX_BINS, _MIN_BINS = 20, 1500, 100
# The output's own past covers a whole period, so that a periodic disturbance of any shape is
# predicted without the valve. The valve's covers the dead time.
_OUTPUT_LAGS, _VALVE_LAGS = range(1, _BINS_PER_PERIOD + 3), range(1, 9)
_BINS_PER_LAG = 30
# The coarse grid: stiction over the control's range, and slip over stiction. Then the fine grid.
_STICTION_RATIOS, _SLIP_RATIOS = np.geomspace(0.05, 1.3, 12), np.array([0.15, 0.5, 0.9])
_FINE_STICTION_FACTORS = np.geomspace(0.85, 1 / 0.85, 5)
_FINE_SLIP_OFFSETS = np.linspace(-0.2, 0.2, 5)
# The fit is also checked in this many parts: stiction shows in all, a single disturbance in one.
_PART_COUNT = 5


class ValveFit(NamedTuple):
    stiction: float
    """The control's travel that frees the valve when it turns: dead band and slip."""
    improvement: float
    """The relative fall in squared prediction error against an ideal valve, less the BIC penalty:
    over the whole log, or the median over its parts if that is less."""


@kernel
def valve_positions(control: Floats, bin_rows: int, stictions: Floats, slips: Floats) -> Floats:
    """For each valve, its mean position over each bin of so many rows."""
    means = np.zeros((len(stictions), len(control) // bin_rows))
    for valve in range(len(stictions)):
        stiction, slip = stictions[valve], slips[valve]
        position = stuck_at = previous = control[0]
        direction, last_move, is_stuck = 1.0, 0.0, True
        for row in range(means.shape[1] * bin_rows):
            move = control[row] - previous
            if move * last_move < 0 and not is_stuck:
                is_stuck, stuck_at = True, previous
            previous, last_move = control[row], move if move else last_move
            travel = direction * (previous - stuck_at)
            if is_stuck and (travel >= slip or -travel >= stiction):
                is_stuck, direction = False, direction if travel >= slip else -direction
            if not is_stuck:
                position = previous - direction * (stiction - slip) / 2
            means[valve, row // bin_rows] += position / bin_rows
    return means


def fit_valve(control: Floats, output: Floats, period_rows: float) -> ValveFit | None:
    """`period_rows` is that of the oscillation. None if the log is too short or constant."""
    rows = max(min(int(period_rows / _BINS_PER_PERIOD), len(control) // _MIN_BINS), 1)
    control = control[-_MAX_BINS * rows :] - control.mean()
    ideal_valve, output = bin_means(control, rows), bin_means(output[-_MAX_BINS * rows :], rows)
    trend = scipy.ndimage.uniform_filter1d(ideal_valve, int(2 * period_rows / rows) + 1)
    control_swing = 2 * float(np.quantile(np.abs(ideal_valve - trend), 0.95))
    if len(output) < _MIN_BINS or control_swing <= 1e-9 * np.ptp(control) or not np.ptp(output):
        return None
    arx = _Arx(output, ideal_valve)

    def grid_search(stictions: Floats, slip_ratios: Floats) -> tuple[float, float, Floats]:
        stiction, ratio = (grid.ravel() for grid in np.meshgrid(stictions, slip_ratios))
        errors = arx.squared_errors(valve_positions(control, rows, stiction, stiction * ratio))
        best = int(errors.sum(axis=1).argmin())
        return float(stiction[best]), float(ratio[best]), errors[best]

    stiction, ratio, _ = grid_search(control_swing * _STICTION_RATIOS, _SLIP_RATIOS)
    slip_ratios = (ratio + _FINE_SLIP_OFFSETS).clip(0, 1)
    stiction, _, sticky = grid_search(stiction * _FINE_STICTION_FACTORS, slip_ratios)
    sticky, linear = (_sums_by_part(e + CONSTANTS.noise_floor**2) for e in (sticky, arx.errors**2))
    error_ratio = max(sticky.sum() / linear.sum(), np.median(sticky / linear))
    penalty = (len(_VALVE_LAGS) + 2) * math.log(len(output)) / len(output)
    return ValveFit(stiction, float(1 - error_ratio - penalty))


def _sums_by_part(errors: Floats) -> Floats:
    return np.array([part.sum() for part in np.array_split(errors, _PART_COUNT)])


class _Arx:
    """The past of the output and of the control is projected out once, for all the valves."""

    def __init__(self, output: Floats, control: Floats) -> None:
        self._first_row, output = _OUTPUT_LAGS.stop - 1, (output - output.mean()) / output.std()
        target = output[self._first_row :]
        # As many lags as the data allow, or the valve's terms would fit the missing ones.
        lags_stop = min(max(len(target) // _BINS_PER_LAG, _VALVE_LAGS.stop), _OUTPUT_LAGS.stop)
        regressors = [
            lagged(output, _OUTPUT_LAGS, self._first_row),
            lagged(control / control.std(), range(1, lags_stop), self._first_row),
            np.ones(len(target)),
        ]
        # SciPy's `orth` would start a second set of BLAS threads, which compete with NumPy's.
        vectors, singular_values, _ = np.linalg.svd(np.vstack(regressors).T, full_matrices=False)
        self._basis = vectors[:, singular_values > 1e-9 * singular_values[0]]
        self.errors = target - self._basis @ (self._basis.T @ target)
        """The prediction errors with an ideal valve."""

    def squared_errors(self, positions: Floats) -> Floats:
        """The squared prediction error in each bin, for each row of valve positions."""
        inputs = lagged(positions / (np.abs(positions).max() or 1), _VALVE_LAGS, self._first_row)
        flat = inputs.reshape(-1, inputs.shape[-1])
        inputs = (flat - flat @ self._basis @ self._basis.T).reshape(inputs.shape)
        # The ridge is for a valve that never moves.
        normal_matrix = inputs @ inputs.transpose(0, 2, 1) + 1e-10 * np.eye(len(_VALVE_LAGS))
        coefficients = np.linalg.solve(normal_matrix, inputs @ self.errors[:, None])
        return np.asarray((self.errors - (coefficients.transpose(0, 2, 1) @ inputs)[:, 0]) ** 2)
