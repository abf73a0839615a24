"""What a column's values look like: a clock, a row counter, steps or a response."""

import math

import numpy as np

from autotune_core.basics.arrays import Floats

_MAX_SAMPLES = 5_000
_MAX_SLOPES = 300


def is_counter(values: Floats) -> bool:
    steps = np.diff(values)
    if len(steps) < 2 or (values % 1).any():
        return False
    return bool(max((steps == 1).mean(), (steps == -1).mean()) > 0.95)


def has_trend(values: Floats) -> bool:
    """Whether most changes have the same sign, however rare they are."""
    steps = np.diff(values)
    return bool(min((steps > 0).sum(), (steps < 0).sum()) <= (steps != 0).sum() / 4)


def is_nearly_monotonic(values: Floats) -> bool:
    """Whether nearly every change has the same sign, and changes are not rare."""
    steps = np.diff(values)
    up, down = (steps > 0).sum(), (steps < 0).sum()
    return bool(min(up, down) <= max(up, down) / 10 and max(up, down) > len(steps) / 3)


def advances_evenly(values: Floats) -> bool:
    """Whether the values advance as a clock does, at much the same rate early and late."""
    if len(values) < 3 or not is_nearly_monotonic(values):
        return False
    parts = np.array_split(np.diff(values), min(5, len(values) - 1))
    rates = np.abs([np.median(part) or part.mean() for part in parts])
    return bool(rates.min() > 0.7 * rates.max())


def is_on_off(values: Floats) -> bool:
    """Whether the signal is either 0 or at one other level."""
    on_values = values[values != 0]
    return 0 < len(on_values) < len(values) and not np.ptp(on_values)


def moves_in_steps(values: Floats) -> bool:
    """Whether the signal is on-off, or made of a few large, lone jumps, as a test's input is."""
    if is_on_off(values):
        return True
    changes = np.diff(values)
    sizes, value_range = np.abs(changes), np.ptp(values)
    if value_range == 0 or sizes.max() < 0.2 * value_range:
        return False
    jumps = sizes > max(0.05 * value_range, 6 * float(np.percentile(sizes, 50, method="lower")))
    adjacent_jumps = (jumps[1:] & jumps[:-1]).sum()
    drift = np.ptp(np.cumsum(np.where(jumps, 0.0, changes)))
    return bool(adjacent_jumps <= 0.3 * jumps.sum() and drift < 0.35 * value_range)


def moves_in_ramps(values: Floats) -> bool:
    """Whether the signal mostly moves along exactly straight lines, as a generated one does."""
    slopes = np.diff(values[:: math.ceil(len(values) / _MAX_SLOPES)])
    nonzero_slopes = np.abs(slopes[slopes != 0])
    if len(slopes) < 30 or len(nonzero_slopes) < 0.1 * len(slopes):
        return False
    straight = np.abs(np.diff(slopes)) < 1e-3 * np.abs(slopes[1:])
    # Rounding bends a line a little, but it keeps its rate.
    at_median_rate = np.abs(nonzero_slopes / np.median(nonzero_slopes) - 1) < 0.03
    return bool(max(straight.sum(), at_median_rate.sum()) > 0.9 * len(nonzero_slopes))


def is_steps_or_ramps(values: Floats) -> bool:
    """Whether the signal is made of steps or ramps, as a test's input and a set point are."""
    return moves_in_steps(values) or moves_in_ramps(values)


def is_noise(values: Floats) -> bool:
    """Whether the signal's slow variation is small beside its sample-to-sample noise."""
    if len(values) < 30:
        return False
    parts = np.array_split(values, 10)
    std_of_means = np.std([np.mean(part) for part in parts])
    return bool(std_of_means < 0.4 * np.diff(values).std())


def is_correlated(levels: Floats, response: Floats) -> bool:
    """Whether a signal of few levels correlates with `response`, or with its delayed slope."""
    valid = ~np.isnan(levels + response)
    levels, response = levels[valid][:_MAX_SAMPLES], response[valid][:_MAX_SAMPLES]
    level_count = len(np.unique(levels))
    if len(levels) < 30 or not 1 < level_count <= min(30, len(np.unique(response)) / 4):
        return False
    slope = np.diff(response, prepend=response[0])
    pairs = [(levels[: len(slope) - lag], slope[lag:]) for lag in range(12)]
    if (np.diff(levels) != 0).mean() < 0.1:
        pairs.append((levels, response))
    return any(u.std() and y.std() and abs(np.corrcoef(u, y)[0, 1]) > 0.5 for u, y in pairs)
