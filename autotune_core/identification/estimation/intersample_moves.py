"""The input between the rows of a log that is slower than its controller.

Each row then shows one of several values, noise included, and the plant has had their mean. Least
squares on such an input finds too small a gain, so the mean is estimated first. The filter is
causal: under feedback, later inputs hold the very noise that the model is to predict.
"""

import math
from collections.abc import Iterator

import numpy as np
import scipy

from autotune_core.basics.arrays import Floats

# In standard deviations: the usual CUSUM chart for a shift of one (Page 1954).
_ALLOWANCE, _DECISION_INTERVAL = 0.5, 4.0


def mean_between_rows(control: Floats) -> Floats:
    """The input's mean from each row to the next: its noise-free value half a row later.

    An input that holds its levels, or is at its extremes, shows no noise and is returned as it is.
    """
    unsaturated = (control[1:] > control.min()) & (control[1:] < control.max())
    changes = np.abs(np.diff(control))[unsaturated]
    # From the upper quartile of the changes, since a deadband may make half of them 0.
    quartile = np.percentile(changes, 75) if unsaturated.any() else 0.0
    noise_std = float(quartile / scipy.special.ndtri(0.875)) / math.sqrt(2)
    if not noise_std:
        return control
    lines = _running_line_fits(control.tolist(), noise_std)
    return np.array([level + slope / 2 for level, slope in lines])


def is_smooth(control: Floats) -> bool:
    """Whether the rows show what lies between them, as those of a ramp or a slow sine do.

    A sine of ω radians a row has second differences ω times its first, so this asks for twelve
    rows to a period. In white noise they are √3 times as large.
    """
    first, second = (np.percentile(np.abs(np.diff(control, order)), 75) for order in (1, 2))
    return bool(second < first / 2)


def _running_line_fits(signal: list[float], noise_std: float) -> Iterator[tuple[float, float]]:
    """The level and slope at each row, of a line through all rows since the last change.

    It is the CUSUM recursive least-squares filter (Gustafsson 2000).
    """
    rows, level, slope, high_sum, low_sum = 0, 0.0, 0.0, 0.0, 0.0
    for value in signal:
        error = value - level - slope
        if rows > 1:
            z_score = error / noise_std / math.sqrt((rows + 1) * (rows + 2) / (rows * (rows - 1)))
            high_sum = max(high_sum + z_score - _ALLOWANCE, 0.0)
            low_sum = max(low_sum - z_score - _ALLOWANCE, 0.0)
        if not rows or max(high_sum, low_sum) > _DECISION_INTERVAL:
            rows, level, slope, high_sum, low_sum = 1, value, 0.0, 0.0, 0.0
        else:
            rows += 1
            level += slope + error * 2 * (2 * rows - 1) / (rows * (rows + 1))
            slope += error * 6 / (rows * (rows + 1))
        yield level, slope
