"""Outlier detection, from the sizes of earlier steps between readings."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from autotune_core.basics.arrays import Floats

SENSOR_ERROR_CODES = (-127.0, 85.0)
"""What a DS18B20 thermometer reads when it is disconnected, and just after a reset."""

# A relay's later jumps are twice its first, which starts from the middle.
MAX_STEP_RATIO = 2.5
# Six standard deviations of the step between two noisy readings.
NOISE_STEP_SIGMAS = 8.5
# The median size of the second differences of white noise, in standard deviations.
_MEDIAN_SECOND_DIFFERENCE = 1.65
# A sensor without noise may start to move as a high power of time.
_SMOOTH_STEP_RATIO = 8.0
_MIN_CHANGES, _MAX_HOLD_SAMPLES = 4, 32
_MEDIAN_WINDOW = 5


def hold_length(readings: Floats) -> int:
    """For how many samples the sensor holds each reading."""
    run_lengths = np.diff(np.flatnonzero(np.diff(readings)))
    if len(run_lengths) < 2 or (shortest := int(run_lengths.min())) > _MAX_HOLD_SAMPLES:
        return 1
    # Coarse counts also repeat, but for runs of any length.
    return shortest if np.median(run_lengths) <= shortest + 1 else 1


def largest_expected_step(readings: Floats, noiseless_step: float) -> float | None:
    """The largest step between readings that is to be expected. None if too few have moved.

    Without noise, a kink looks like a jump; so a step up to `noiseless_step` is then expected too.
    """
    steps = np.diff(readings)
    changes = steps[steps != 0]
    if len(changes) < _MIN_CHANGES:
        return None
    filtered_step = np.abs(np.diff(_running_median(readings))).max()
    max_step = max(MAX_STEP_RATIO * filtered_step, _noise_step(steps))
    sizes = np.abs(changes)
    is_quantised = np.mean(sizes < 1.01 * sizes.min()) > 0.3
    if np.mean(changes[1:] * changes[:-1] < 0) < 0.2 and not is_quantised:
        max_step = max(max_step, _SMOOTH_STEP_RATIO * abs(steps[-1]), noiseless_step)
    return float(max_step)


def without_outliers(readings: Floats) -> Floats:
    """A log with a median in the place of each outlier; the same array if it has none."""
    steps, roundoff = readings[1:] - readings[:-1], 1e-9 * abs(readings[-1])
    # An outlier is a move and a move back, which most logs without noise do not have.
    if not (steps.min() < -roundoff and steps.max() > roundoff):
        return readings
    sizes = np.abs(steps)
    if (sizes[1:] <= _SMOOTH_STEP_RATIO * sizes[:-1] + roundoff).all():
        return readings
    hold_samples = hold_length(readings)
    fresh_readings = readings[::hold_samples]
    medians = _running_median(fresh_readings)
    median_steps = np.pad(np.abs(np.diff(medians)), (3, 2))
    local_step = sliding_window_view(median_steps, _MEDIAN_WINDOW).max(axis=1)
    threshold = np.maximum(MAX_STEP_RATIO * local_step, _noise_step(np.diff(fresh_readings)))
    is_outlier = np.abs(fresh_readings - medians) > threshold
    if not is_outlier.any():
        return readings
    return np.repeat(np.where(is_outlier, medians, fresh_readings), hold_samples)[: len(readings)]


def _noise_step(steps: Floats) -> float:
    """The step that noise, or a flickering last digit, can explain."""
    noise = float(np.median(np.abs(np.diff(steps)))) / _MEDIAN_SECOND_DIFFERENCE
    resolution = float(np.abs(steps[steps != 0]).min(initial=math.inf))
    return max(NOISE_STEP_SIGMAS * noise, MAX_STEP_RATIO * resolution)


def _running_median(readings: Floats) -> Floats:
    """A median filter. It preserves a step, and removes up to two outliers in a row."""
    padded = np.pad(readings, _MEDIAN_WINDOW // 2, mode="reflect")
    return np.sort(sliding_window_view(padded, _MEDIAN_WINDOW), axis=1)[:, _MEDIAN_WINDOW // 2]
