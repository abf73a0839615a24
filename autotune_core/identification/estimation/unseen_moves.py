"""The input between the rows of a log that is slower than its controller.

Each row then shows one of several values, noise included, and the plant has had their mean. Least
squares on such an input finds too small a gain, so the mean is estimated first.
"""

import math

import numpy as np
from scipy.special import ndtri

from autotune_core.basics.arrays import Floats


def mean_between_rows(control: Floats) -> Floats:
    """From each row to the next: the input without its noise, interpolated.

    An input that holds its levels, or is at its extremes, shows no noise and is returned as it is.
    """
    inside = (control[1:] > control.min()) & (control[1:] < control.max())
    changes = np.abs(np.diff(control))[inside]
    noise = float(np.percentile(changes, 75) / ndtri(0.875)) / math.sqrt(2) if inside.any() else 0.0
    if not noise:
        return control
    smooth = _denoised(control, noise)
    return (smooth + np.append(smooth[1:], smooth[-1])) / 2


def _denoised(signal: Floats, noise: float) -> Floats:
    """Haar wavelets at every shift, under the universal threshold (Coifman and Donoho 1995)."""
    count = len(signal)
    threshold = noise * math.sqrt(2 * math.log(count))
    coarse, details = np.concatenate((signal, signal[::-1])), []
    for level in range(int(math.log2(count))):
        later = np.roll(coarse, -(2**level))
        coarse, detail = (coarse + later) / 2, (coarse - later) / 2
        details.append(detail * (np.abs(detail) > threshold / 2 ** ((level + 1) / 2)))
    for level, detail in reversed(list(enumerate(details))):
        coarse = (coarse + detail + np.roll(coarse - detail, 2**level)) / 2
    return coarse[:count]
