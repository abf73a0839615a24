"""Everything that the compiled loop reads and writes, as one record."""

import numpy as np

from autotune_core.engine.accuracy import ACCURACY
from autotune_core.engine.clock import CLOCK
from autotune_core.engine.path.actuator import ACTUATOR
from autotune_core.engine.path.branches import LINEAR_BRANCH
from autotune_core.engine.path.controller import CONTROLLER
from autotune_core.engine.path.inner import INNER_LOOP
from autotune_core.engine.path.load import LOAD_STATE
from autotune_core.engine.path.plant import PLANT
from autotune_core.engine.path.ramp import RAMP
from autotune_core.engine.path.sensor import SENSOR
from autotune_core.engine.radau import STAGES

# Why `advance` returned.
REACHED_END, HISTORY_FULL, DIVERGED, UNSOLVABLE = range(4)

_SIGNALS = (
    *("control", "valve", "load", "input", "output", "y_sensor"),
    *("inner_setpoint", "inner_output", "feedforward", "predictor_correction"),
)
_NODE_VALUES = np.dtype([(name, "f8", STAGES) for name in _SIGNALS])
_INSTANT_VALUES = np.dtype([(name, "f8") for name in _SIGNALS])

_MAX_UNKNOWNS = 2 * STAGES
# `excess` is the limited control less the unlimited one, for the anti-windup.
_WORK_SIGNALS = ("path_values", "inner_path_values", "setpoint", "excess", "integral", "scratch")
_WORKSPACE = np.dtype(
    [
        *((name, "f8", (1 + _MAX_UNKNOWNS, STAGES)) for name in _WORK_SIGNALS),
        ("feedforward", "f8", STAGES),
        ("matrix", "f8", (_MAX_UNKNOWNS, _MAX_UNKNOWNS)),
        ("residuals", "f8", (1, _MAX_UNKNOWNS)),
    ]
)

LOOP = np.dtype(
    [
        ("time", "f8"),
        ("next_scheduled_time", "f8"),  # when a clock or a ramp next ends a step
        ("step_length", "f8"),
        ("longest_step", "f8"),
        ("segment_count", "i8"),
        ("status", "i8"),
        ("discontinuous", "i8"),  # whether something jumped at this instant
        ("has_kink", "i8"),  # whether the load or the set point changed its slope
        ("rest_input", "f8"),
        ("rest_output", "f8"),
        ("sampled_feedforward", "f8"),
        ("now", _INSTANT_VALUES),
        ("nodes", _NODE_VALUES),
        ("clock", CLOCK),
        ("accuracy", ACCURACY),
        ("work", _WORKSPACE),
        ("setpoint", RAMP),
        ("controller", CONTROLLER),
        ("actuator", ACTUATOR),
        ("load", LOAD_STATE),
        ("sensor", SENSOR),
        ("plant", PLANT),
        ("inner", INNER_LOOP),
        ("load_path", LINEAR_BRANCH),
        ("feedforward", LINEAR_BRANCH),
        ("predictor", LINEAR_BRANCH),
    ]
)
