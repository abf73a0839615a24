"""The result type of the fitting methods, and their shared helpers."""

from typing import NamedTuple

import numpy as np

from autotune_core.basics.arrays import Floats
from autotune_core.basics.messages import Fix, Message, error
from autotune_core.identification.classical.model import Model

USE_LEAST_SQUARES = Fix("Use least squares.", "method", "least-squares")
RECORD_LONGER = Fix("Record for longer.")
LARGER_STEP = Fix("Make a larger step.", "size")
SAMPLE_FASTER = Fix("Sample faster.", "sample_time")


class NoModelError(Exception):
    """The record gives this method no model. The message says why, and what to do."""

    def __init__(self, code: str, cause: str, *fixes: Fix) -> None:
        self.message = error(code, cause, *fixes)
        super().__init__(self.message)


class Estimate(NamedTuple):
    model: Model
    warnings: tuple[Message, ...] = ()
    notes: tuple[Message, ...] = ()
    drifting: bool = False


def detrend(signal: Floats, time: Floats | None = None) -> Floats:
    """The signal minus its mean or, if `time` is given, minus its linear trend."""
    centred: Floats = signal - signal.mean()
    if time is None:
        return centred
    ramp = time - time.mean()
    return np.asarray(centred - ramp * (inner_product(centred, ramp) / inner_product(ramp, ramp)))


def inner_product(a: Floats, b: Floats) -> float:
    # np.dot would start BLAS threads, which costs more than the sum.
    return float(np.einsum("i,i", a, b))


def noise_level(signal: Floats) -> float:
    """The standard deviation of white noise on a smooth signal, from second differences."""
    diffs = np.diff(signal, 2)
    return (inner_product(diffs, diffs) / (6 * len(diffs))) ** 0.5 if len(diffs) else 0.0
