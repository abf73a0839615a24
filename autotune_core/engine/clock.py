"""The sample clock."""

import math

import numpy as np

from autotune_core.basics.arrays import Struct
from autotune_core.basics.compiled import kernel

# The shortest step, as a multiple of `time_tolerance`.
SHORTEST_STEP_FACTOR = 200

CLOCK = np.dtype(
    [
        ("rate", "f8"),
        ("index", "i8"),  # of the last sample instant dealt with
        ("forces_step_end", "i8"),
    ]
)


@kernel
def time_tolerance(rate: float, time: float) -> float:
    """Two times closer than this are the same instant."""
    return float(1e-10 / rate + 2e-15 * time)


@kernel
def sample_index(clock: Struct, time: float) -> int:
    """The last sample instant at or before `time`."""
    return int(math.floor((time + time_tolerance(clock.rate, abs(time))) * clock.rate))  # noqa: RUF046
