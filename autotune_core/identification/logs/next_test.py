"""The test that would give a better model, within the actuator's range."""

import math
from typing import NamedTuple

import numpy as np

from autotune_core.basics.formatting import rounded
from autotune_core.identification.recording import Recording
from autotune_core.identification.wording import number_text, seconds_text
from autotune_core.plants.transfer_function import TransferFunction

# A step of this many times the log's own range has about ten times its energy.
_STEP_TO_RANGE_RATIO = 3
# After four time constants a lag is within 2 % of its end.
_SETTLING_LAGS = 4
# In half periods at the −180° frequency: two periods show the dynamics that a loop works with, and
# five all that it can use.
_MIN_HALF_PERIODS, _MAX_HALF_PERIODS = 4, 10
# The usual rule for a sample time: twenty rows to that period.
_ROWS_PER_HALF_PERIOD = 10


class InputStep(NamedTuple):
    start: float
    end: float
    capped_by_log: bool
    """Whether only the log's own range, and no known limit, keeps it this small."""


def suggested_step(recording: Recording, control: float, limits: tuple[float, float]) -> InputStep:
    """A step from near `control`, within `limits`. The log's extreme replaces an unknown limit."""
    inputs = np.append(recording.input, recording.input_before)
    low = limits[0] if limits[0] > -math.inf else float(inputs.min())
    high = limits[1] if limits[1] < math.inf else float(inputs.max())
    start = min(max(rounded(control, 3), low), high)
    headroom_up, headroom_down = high - start, start - low
    # Towards off is the safer way, unless the other has over twice the headroom.
    upwards = headroom_up > 2 * headroom_down if start > 0 else headroom_down <= 2 * headroom_up
    headroom = headroom_up if upwards else headroom_down
    wanted_size = _STEP_TO_RANGE_RATIO * float(np.ptp(inputs))
    size = _rounded_down(min(headroom, wanted_size))
    end = min(start + size, high) if upwards else max(start - size, low)
    return InputStep(start, end, headroom < wanted_size and math.isinf(limits[upwards]))


def better_test_text(
    model: TransferFunction, half_period: float, step: InputStep, interval: float
) -> str:
    """Instructions for a step up and back, for a plant about like this model."""
    settling_time = min(_SETTLING_LAGS * model.time_scale, _MAX_HALF_PERIODS * half_period)
    hold = max(settling_time, _MIN_HALF_PERIODS * half_period)
    row_interval = min(half_period / _ROWS_PER_HALF_PERIOD, interval)
    signal = "the input in manual" if model.self_regulating else "the set point, to move the input"
    extent = "further if its range allows and that is" if step.capped_by_log else "as far as is"
    size = number_text(abs(step.end - step.start), 2)
    return (
        f"From a steady state, step {signal} by {size}, from {step.start:g} to {step.end:g} "
        f"or {extent} safe, and back after {seconds_text(hold, 2)}. "
        f"Log for {seconds_text(2.5 * hold, 2)}, with a row every {seconds_text(row_interval, 1)}."
    )


def _rounded_down(size: float) -> float:
    """To two digits."""
    if size <= 0:
        return 0.0
    unit = 10.0 ** (math.floor(math.log10(size)) - 1)
    return rounded(math.floor(size / unit + 1e-9) * unit, 2)
