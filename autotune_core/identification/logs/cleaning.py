"""Readings that say nothing of the plant: those of a stuck or saturated sensor, and outliers."""

import numpy as np
import scipy

from autotune_core.basics.arrays import Floats, Mask

# A reading that changes in every other row repeats itself so often by chance once in 2⁸ times.
_MIN_REPEATS = 8
# The shortest window whose median withstands four outliers.
_MEDIAN_ROWS = 9
# Normal noise passes this many standard deviations once in 150,000 rows.
_OUTLIER_Z = 4.5
# The median absolute deviation of a standard normal variable.
NORMAL_MAD = 0.6745


def smallest_change(output: Floats) -> float:
    """The smallest change from one reading to the next: one count, or a historian's deadband."""
    changes = np.abs(np.diff(output))
    return float(changes[changes > 0].min()) if changes.any() else 0.0


def constant_runs(values: Floats | Mask) -> tuple[np.typing.NDArray[np.intp], ...]:
    """The first row and the length of each run of equal values."""
    starts = np.append(0, np.flatnonzero(values[1:] != values[:-1]) + 1)
    return starts, np.diff(starts, append=len(values))


def stuck_rows(output: Floats, resolution: float, at_rest: Mask) -> Mask:
    """The rows where a reading stays constant, after changing by three counts or more a row.

    Rounding alone changes a move by up to two counts. Where the input is `at_rest`, an integrator
    stops dead too, so there the moves must also have been irregular. `resolution` is one count.
    """
    starts, lengths = constant_runs(output)

    def large_before_run(changes: Floats) -> Mask:
        totals = np.append(0, np.cumsum(np.abs(changes) > 2.5 * resolution))
        large_count = totals[starts] - totals[np.maximum(starts - _MIN_REPEATS, 0)]
        return np.asarray(large_count >= _MIN_REPEATS / 2)

    irregular = large_before_run(np.diff(output, 2, prepend=output[0]))
    abrupt = large_before_run(np.diff(output)) & (irregular | ~at_rest[starts])
    stuck = np.repeat(abrupt & (lengths >= _MIN_REPEATS), lengths)
    # A sensor at the end of its range may be there often, and only briefly.
    for extreme in (output.min(), output.max()):
        if lengths[abrupt & (lengths > 1) & (output[starts] == extreme)].sum() >= _MIN_REPEATS:
            stuck |= output == extreme
    return stuck


def outliers(output: Floats, resolution: float) -> Mask:
    """Readings many quartile ranges from the median, or with such a jump both to them and back."""
    if len(output) < 3:
        return np.zeros(len(output), bool)
    # A second difference has 1 + 4 + 1 times the variance of white noise.
    noise = float(np.median(np.abs(np.diff(output, 2)))) / (NORMAL_MAD * 6**0.5)
    floor = max(_OUTLIER_Z * noise, 2 * resolution)  # Rounding may flicker by a count each way.
    jumps = np.pad(_outlier_deviation(np.diff(output), floor), 1)
    return np.asarray((_outlier_deviation(output, floor) != 0) | (jumps[1:] * jumps[:-1] < 0))


def _outlier_deviation(signal: Floats, floor: float) -> Floats:
    """The distance from the neighbours' median, where it is over 3 interquartile ranges; else 0."""
    distance = signal - scipy.ndimage.median_filter(signal, _MEDIAN_ROWS, mode="nearest")
    low = scipy.ndimage.rank_filter(signal, 2, _MEDIAN_ROWS, mode="mirror")
    high = scipy.ndimage.rank_filter(signal, -3, _MEDIAN_ROWS, mode="mirror")
    return np.where(np.abs(distance) > np.maximum(floor, 3 * (high - low)), distance, 0.0)
