"""The set-point weight that cuts the overshoot of a design for loads."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from autotune_core.analysis.indices import LinearLoop, unit_step_responses
from autotune_core.controllers.devices import DEVICES

# In per cent: the overshoot above which a lower weight is suggested, and its target.
_HIGH_OVERSHOOT, _TARGET_OVERSHOOT = 20.0, 10.0
# If no weight gets under `_HIGH_OVERSHOOT`, one that cuts it to this fraction is still suggested.
_USEFUL_OVERSHOOT_RATIO = 2 / 3
_WEIGHTS = tuple(step / 20 for step in range(21))


class WeightSuggestion(NamedTuple):
    b: float
    overshoot: float


def suggest_lower_weight(
    loop: LinearLoop, overshoot: float | None, duration: float
) -> WeightSuggestion | None:
    """A lower set-point weight b and its overshoot, or None if none is needed or helps.

    The response is linear in b, so two responses give the overshoot at every weight.
    """
    if overshoot is None or overshoot <= _HIGH_OVERSHOOT or not (loop.gains.integral and loop.b):
        return None
    device_weights = DEVICES[loop.device].b.choices if loop.device else ()
    weights = np.array(sorted(each for each in device_weights or _WEIGHTS if each < loop.b))
    if not weights.size:
        return None
    response, load_response = unit_step_responses(loop, duration)
    if loop.is_transfer_function and not (loop.load_path or loop.feedforward):
        # The term K·b·r adds to the control, just as a load does.
        y_load = np.interp(response.t, load_response.t, load_response.y)
        y_at_zero_b = response.y - loop.gains.K * loop.b * y_load
    else:
        zero_b_response = replace(loop, b=0.0).setpoint_response(duration)
        y_at_zero_b = np.interp(response.t, zero_b_response.t, zero_b_response.y)
    peaks = (y_at_zero_b + np.outer(weights / loop.b, response.y - y_at_zero_b)).max(axis=1)
    overshoots = 100 * np.maximum(peaks - 1, 0)
    best = np.flatnonzero(overshoots <= max(_TARGET_OVERSHOOT, overshoots.min() + 1))[-1]
    is_useful = overshoots[best] <= max(_HIGH_OVERSHOOT, _USEFUL_OVERSHOOT_RATIO * overshoot)
    return WeightSuggestion(float(weights[best]), float(overshoots[best])) if is_useful else None
