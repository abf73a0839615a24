"""Classification of a step response in progress: moving, settled, ramping or diverging."""

import math
from enum import Enum, auto

import numpy as np

from autotune_core.basics.arrays import Floats
from autotune_core.identification.classical.estimate import NoModelError, inner_product, noise_level
from autotune_core.identification.classical.steps import step_response
from autotune_core.identification.recording import Recording


class ResponseState(Enum):
    NO_RESPONSE = auto()
    MOVING = auto()
    SETTLED = auto()
    RAMPING = auto()
    DIVERGING = auto()


def is_still_settling(readings: Floats, band: float, resolution: float, max_wait: float) -> bool:
    """Whether the output still moves under a held control, in a way that waiting will end.

    A drift that stays steady for `max_wait` samples is an integrator's, and is fitted instead.
    """
    means, standard_error = _block_means(readings[len(readings) // 2 :], 2)
    if np.ptp(means) <= band + resolution / 2 + 4 * standard_error + 1e-9 * abs(means[0]):
        return False
    is_steady_drift = _is_ramp(readings - readings[0], noise_level(readings), resolution)
    return len(readings) < max_wait or not is_steady_drift


def classify_response(
    recording: Recording, step_row: int, resolution: float, settle_fully: bool
) -> ResponseState:
    """What the output has done since the step at row `step_row`.

    It has settled once the last 30 % of the response is flat to 1 % of its change, or to 0.1 %
    if `settle_fully`. Noise can hide a creep, so the response must also have lasted as long as a
    lag with its rise time needs to get that close.
    """
    initial_output = float(recording.output[step_row // 2 : step_row + 1].mean())
    response = recording.output[step_row:] - initial_output
    tail = response[int(0.7 * len(response)) :]
    change, noise = abs(float(tail.mean())), noise_level(tail)
    if change <= max(3 * noise, resolution / 2, 1e-12 * abs(initial_output)):
        peak_deviation = np.abs(_block_means(response, 12)[0]).max()
        has_moved = peak_deviation > 6 * noise + resolution + 1e-12 * abs(initial_output)
        return ResponseState.MOVING if has_moved else ResponseState.NO_RESPONSE
    if accelerates(response, resolution):
        return ResponseState.DIVERGING
    if _is_ramp(response, noise, resolution):
        return ResponseState.RAMPING

    means, standard_error = _block_means(tail, 6)
    drift = (float(np.ptp(means)) - 4.5 * standard_error - resolution) / change
    # Ringing averages out within the blocks, but not in the spread of the samples.
    if drift > 0.1 or tail.std() > 0.05 * change + 1.3 * noise + resolution / 2:
        return ResponseState.MOVING
    try:
        step = step_response(recording)
    except NoModelError:
        # The fit will say what is wrong with a record that is flat and still unusable.
        is_clear_change = change > 50 * standard_error + 20 * resolution
        return ResponseState.SETTLED if drift <= 0 and is_clear_change else ResponseState.MOVING
    tolerance, rise_multiple = (0.001, 3.5) if settle_fully else (0.01, 2.0)
    long_enough = step.time[-1] >= step.t85 + rise_multiple * (step.t85 - step.t35)
    # What still moves so long after the rise is ringing or a disturbance: waiting will not end it.
    overdue = step.time[-1] > 20 * step.t85 and np.ptp(np.sign(np.diff(means))) > 0
    is_settled = long_enough and (drift <= tolerance or overdue)
    return ResponseState.SETTLED if is_settled else ResponseState.MOVING


def _block_means(values: Floats, count: int) -> tuple[Floats, float]:
    """The means of equal blocks that end with the values, and their standard error."""
    size = len(values) // count
    blocks = values[len(values) - size * count :].reshape(count, size)
    return blocks.mean(axis=1), noise_level(values) / math.sqrt(size)


def accelerates(response: Floats, resolution: float) -> bool:
    """Whether the output has gained speed all through the last four fifths of the response."""
    means, standard_error = _block_means(response[len(response) // 5 :], 4)
    first, second, third = np.diff(means) * np.sign(means[-1])
    threshold = 8 * standard_error + resolution + 1e-6 * abs(means[-1])
    return bool(first > 0 and second > 1.2 * first + threshold and third > 1.2 * second + threshold)


def _is_ramp(response: Floats, noise: float, resolution: float) -> bool:
    """Whether the two halves of the last 60 % have one slope, known to a few per cent."""
    block_size = int(0.3 * len(response))
    x = np.linspace(-0.5, 0.5, block_size)
    blocks = response[-2 * block_size :].reshape(2, block_size)
    early_slope, late_slope = (inner_product(x, half) / inner_product(x, x) for half in blocks)
    slope_error = noise * math.sqrt(12 / block_size) + resolution / 6
    # A real ramp is most of the movement; a slow creep or drift after a quick rise is not.
    is_dominant = late_slope * np.sign(level := response[-block_size:].mean()) > 0.2 * abs(level)
    slopes_agree = abs(late_slope - early_slope) < 0.02 * abs(late_slope) + 2 * slope_error
    return bool(is_dominant and slope_error < 0.03 * abs(late_slope) and slopes_agree)
