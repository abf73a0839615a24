"""Downsampling of a long signal for plotting."""

import numpy as np

from autotune_core.basics.arrays import Floats, Mask
from autotune_core.basics.compiled import kernel


def downsample(x: Floats, y: Floats, max_points: int = 1200) -> tuple[Floats, Floats]:
    """About `max_points` over rising x, keeping every bin's extremes and largest jump."""
    if len(x) <= max_points or x[-1] <= x[0]:
        return x, y
    x, y = _contiguous(x), _contiguous(y)
    is_kept = np.zeros(len(x), bool)
    mark_extremes(x, y, max_points / 3 / (x[-1] - x[0]), is_kept)
    kept = is_kept.nonzero()
    return x[kept], y[kept]


def _contiguous(array: Floats) -> Floats:
    """The one kind of array that the kernel is compiled for."""
    return np.array(array, float, order="C", copy=None if array.flags.writeable else True)


@kernel
def mark_extremes(x: Floats, y: Floats, bins_per_unit: float, is_kept: Mask) -> None:
    is_kept[0] = is_kept[-1] = True
    highest, lowest, steepest, largest_jump = 0, 0, 0, 0.0
    for k in range(1, len(x)):
        jump = abs(y[k] - y[k - 1])
        if int((x[k] - x[0]) * bins_per_unit) != int((x[k - 1] - x[0]) * bins_per_unit):
            _mark(is_kept, highest, lowest, steepest)
            highest, lowest, steepest, largest_jump = k, k, k, jump
        if y[k] > y[highest]:
            highest = k
        if y[k] < y[lowest]:
            lowest = k
        if jump > largest_jump:
            steepest, largest_jump = k, jump
    _mark(is_kept, highest, lowest, steepest)


@kernel
def _mark(is_kept: Mask, highest: int, lowest: int, steepest: int) -> None:
    is_kept[highest] = is_kept[lowest] = is_kept[steepest] = is_kept[steepest - 1] = True
