"""The set-point weight that cuts the overshoot of a design for loads."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from autotune_core.analysis.indices import LinearLoop, Response, unit_step_responses
from autotune_core.basics.arrays import Floats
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
    if (overshoot or 0) <= _HIGH_OVERSHOOT or not (loop.gains.integral and loop.b):
        return None
    device_weights = DEVICES[loop.device].b.choices if loop.device else ()
    weights = np.array(sorted(each for each in device_weights or _WEIGHTS if each < loop.b))
    if not weights.size:
        return None
    response, load_response = unit_step_responses(loop, duration)
    if loop.is_transfer_function and not (loop.load_path or loop.feedforward):
        # The term K·b·r adds to the control, just as a load does.
        y_at_zero_b = response.y - loop.gains.K * loop.b * _output_at(response.t, load_response)
    else:
        y_at_zero_b = _output_at(response.t, replace(loop, b=0.0).setpoint_response(duration))
    peaks = (y_at_zero_b + np.outer(weights / loop.b, response.y - y_at_zero_b)).max(axis=1)
    overshoots = 100 * np.maximum(peaks - 1, 0)
    best = np.flatnonzero(overshoots <= max(_TARGET_OVERSHOOT, overshoots.min() + 1))[-1]
    is_useful = overshoots[best] <= max(_HIGH_OVERSHOOT, _USEFUL_OVERSHOOT_RATIO * (overshoot or 0))
    return WeightSuggestion(float(weights[best]), float(overshoots[best])) if is_useful else None


def _output_at(times: Floats, response: Response) -> Floats:
    return np.asarray(np.interp(times, response.t, response.y))
