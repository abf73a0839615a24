"""A frozen or coarse sensor, told apart from a historian's compression.

Quantised readings lie on a grid. A historian holds a value until it has moved by a deadband, or
joins stored values by lines, and what it stores lies anywhere.
"""

import numpy as np

from autotune_core.basics.arrays import Floats, Mask
from autotune_core.diagnosis.constants import CONSTANTS
from autotune_core.diagnosis.signals import Signals
from autotune_core.identification.logs.cleaning import constant_runs, smallest_change

# A quiet signal's holds have about exponential lengths: one in 10⁸ is 8 times the ninth decile.
_LONG_HOLD_RATIO = 8
_MIN_HOLDS = 20
# As a share of one quantisation step. It allows for rounding in the log.
_GRID_TOLERANCE = 0.1


def frozen_rows(signals: Signals) -> Mask:
    """Rows where the reading is constant for long, relative to the log and to its other holds.
    A hold must end in a jump of over two quantisation steps or, at the log's end, in an error."""
    starts, run_lengths = constant_runs(signals.output)
    hold_lengths = np.add.reduceat(signals.is_logged, starts, dtype=int)  # A gap is no hold.
    if len(starts) == 1:
        return np.full(len(signals), bool(np.ptp(signals.control)))
    typical_length = np.quantile(hold_lengths, 0.9) if len(starts) >= _MIN_HOLDS else np.inf
    min_length = max(CONSTANTS.min_hold_share * len(signals), _LONG_HOLD_RATIO * typical_length)
    is_long = hold_lengths >= min_length
    # A signal with no noise comes to rest by ever longer holds, and a frozen one at once.
    is_abrupt = np.append(typical_length, hold_lengths[:-1]) * _LONG_HOLD_RATIO <= hold_lengths
    jumps = np.append(np.diff(signals.output[starts]) / 2, signals.error[-1])
    ends_in_jump = np.abs(jumps) > smallest_change(signals.output)
    return np.repeat(is_long & is_abrupt & ends_in_jump & (signals.error[starts] != 0), run_lengths)


def coarse_resolution(signals: Signals, error_std: float) -> float | None:
    """The quantisation step, if it is large relative to the error and no noise dithers it."""
    step, changes = smallest_change(signals.output), np.diff(signals.output)
    sizes = np.abs(changes[changes != 0]) / (step or 1)
    if len(sizes) < _MIN_HOLDS or step < CONSTANTS.coarse_resolution_ratio * error_std:
        return None
    is_on_grid = np.mean(np.abs(sizes - np.round(sizes)) < _GRID_TOLERANCE) > 0.95
    # With a deadband, changes are a little over one step. With quantisation, exactly one step.
    is_single_step = np.median(sizes[sizes < 1.5]) < 1 + _GRID_TOLERANCE / 10
    return step if is_on_grid and is_single_step and np.mean(changes == 0) > 0.5 else None


def compression_factor(signal: Floats) -> float:
    """Rows for each stored value, by the second differences that are zero (Thornhill, Choudhury and
    Shah, 2004). A held value that jumps gives two that are not."""
    is_corner = np.abs(np.diff(signal, 2)) > 1e-3 * np.abs(np.diff(signal)).mean()
    return len(signal) / max(min(int(is_corner.sum()), int(np.count_nonzero(np.diff(signal)))), 1)
