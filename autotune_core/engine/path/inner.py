"""The inner loop of a cascade: a plant ahead of the main one, and a controller around it."""

import math

import numpy as np

from autotune_core.basics.arrays import Struct
from autotune_core.basics.compiled import kernel
from autotune_core.controllers.devices.law import saturate
from autotune_core.controllers.pid import NO_ANTI_WINDUP, quantise
from autotune_core.engine.path.controller import CONTROLLER, DIGITAL, run_sample
from autotune_core.engine.path.plant import PLANT

INNER_LOOP = np.dtype(
    [
        ("enabled", "i8"),
        ("has_controller", "i8"),  # if not, the two plants are in series under one controller
        ("selected", "i8"),  # whether sampled code reads and drives this loop, not the main one
        ("tracking", "i8"),  # whether its set point follows its output, as it does in manual
        ("resolution", "f8"),  # of its measurement
        ("plant", PLANT),
        ("controller", CONTROLLER),
    ]
)


@kernel
def final_controller(loop: Struct) -> Struct:
    """The one that drives the actuator."""
    return loop.inner.controller if loop.inner.has_controller else loop.controller


@kernel
def inner_reading(loop: Struct) -> float:
    return quantise(loop.now.inner_output, loop.inner.resolution)


@kernel
def run_inner_sample(loop: Struct) -> None:
    """One sample of the inner controller, with anti-windup for the outer one.

    The inner (sat(v) − v)/K is fed to the outer integral, like the outer's own saturation error.
    """
    inner, outer = loop.inner.controller.pid, loop.controller.pid
    run_sample(loop, loop.inner.controller, loop.controller.u_held, inner_reading(loop), 0.0)
    has_anti_windup = outer.anti_windup != NO_ANTI_WINDUP and outer.Ti < math.inf
    if has_anti_windup and loop.controller.mode == DIGITAL:
        saturation_error = (saturate(inner, inner.u_unlimited) - inner.u_unlimited) / inner.K
        outer.integral += saturation_error / (1 + outer.Ti * loop.clock.rate)
