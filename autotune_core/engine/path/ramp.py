"""A level that steps, or ramps, to a new value: the set point and the load."""

import numpy as np

from autotune_core.basics.arrays import Struct
from autotune_core.basics.compiled import kernel

RAMP = np.dtype([("target", "f8"), ("slope", "f8"), ("end", "f8")])


def level_of(ramp: Struct, time: float) -> float:
    """The level at `time`, for Python callers. `ramp_value` is the compiled version."""
    slope = ramp["slope"]
    return float(ramp["target"] - slope * max(ramp["end"] - time, 0.0) if slope else ramp["target"])


def start_ramp(ramp: Struct, time: float, target: float, duration: float) -> None:
    """From wherever the level is now."""
    ramp["slope"] = (target - level_of(ramp, time)) / duration if duration else 0.0
    ramp["target"], ramp["end"] = target, time + duration


@kernel
def ramp_value(ramp: Struct, time: float) -> float:
    return float(ramp.target - ramp.slope * max(ramp.end - time, 0.0))


@kernel
def finish_ramp(loop: Struct, ramp: Struct, time_tol: float) -> float:
    """End the ramp if it has arrived. Returns when it will, if it has not."""
    if ramp.slope and loop.time >= ramp.end - time_tol:
        ramp.slope = 0.0
        loop.discontinuous = loop.has_kink = True
    return float(ramp.end) if ramp.slope else np.inf
