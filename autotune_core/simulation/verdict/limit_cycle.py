"""Finds an oscillation that does not die away."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from autotune_core.basics.arrays import Floats

# Five extremes hold two whole periods, the least in which one swing can be compared with another.
_MIN_EXTREMES = 5
# An oscillation that loses more than this fraction of its swing is decaying, not a limit cycle.
_MIN_DECAY = 0.1


class LimitCycle(NamedTuple):
    low: float
    high: float
    period: float
    until: float | None
    """When it paused or ended, if it does not last to the end."""


def find_limit_cycle(t: Floats, y: Floats, min_swing: float, noise: float) -> LimitCycle | None:
    """The oscillation in the later half of a signal's swings, unless it is ringing.

    In ringing, each swing is smaller than those a period or more before it. A sustained cycle
    keeps its size, or varies at random. `noise` is the amplitude that disturbances explain.
    """
    second_half = y[int(t.searchsorted((t[0] + t[-1]) / 2)) :]
    # Ripples within a large swing are not swings of their own.
    extremes = _extremes(y, max(min_swing + 2 * noise, float(np.ptp(second_half)) / 3))
    if len(extremes) < _MIN_EXTREMES:
        return None
    extremes = extremes[min(len(extremes) // 2, len(extremes) - _MIN_EXTREMES) :]
    times, levels = t[extremes], y[extremes]
    swings = np.abs(np.diff(levels))
    grows_again = (swings[2:] > np.minimum.accumulate(swings[:-2]) + noise).any()
    if not grows_again and swings[-2:].sum() < (1 - _MIN_DECAY) * swings[:2].sum():
        return None
    period = float(np.median(times[2:] - times[:-2]))
    paused = t[-1] - times[-1] > 2 * np.diff(times).max()
    pause_time = times[-1] if paused else None
    return LimitCycle(levels.min().item(), levels.max().item(), period, pause_time)


def _extremes(y: Floats, min_swing: float) -> NDArray[np.intp]:
    """The peaks and troughs, by turns, that have a swing of this size on both sides."""
    changes = np.flatnonzero(np.diff(y))
    rises = np.diff(y)[changes] > 0
    turning_points = [*changes[1:][rises[1:] != rises[:-1]].tolist(), len(y) - 1]
    extremes: list[int] = []
    highest = lowest = direction = 0
    for index in turning_points:
        highest = index if y[index] > y[highest] else highest
        lowest = index if y[index] < y[lowest] else lowest
        if direction >= 0 and y[highest] - y[index] > min_swing:
            extremes.append(highest)
            direction, lowest = -1, index
        elif direction <= 0 and y[index] - y[lowest] > min_swing:
            extremes.append(lowest)
            direction, highest = 1, index
    # The first is only where the first swing set out from.
    return np.array(extremes[1:], dtype=np.intp)
