"""Finds invalid readings: the error codes of sensors and loggers, and short spikes."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from autotune_core.basics.arrays import Floats, Mask

_ERROR_CODES = (-99999.0, -32768.0, -9999.0, -999.9, -999.0)
# A 1-Wire thermometer that has lost contact reads -127. As an input, that may be a real level.
_SENSOR_ERROR_CODES = (*_ERROR_CODES, -127.0, 9999.0, 32767.0, 65535.0)
_WINDOW_ROWS = 7


def find_dropouts(values: Floats, is_output: bool) -> Mask:
    """Error codes far from the signal and, if it is measured, spikes of up to three samples."""
    is_code = np.isin(values, _SENSOR_ERROR_CODES if is_output else _ERROR_CODES)
    readings = values[~is_code & ~np.isnan(values)]
    if not len(readings):
        return np.zeros(len(values), dtype=bool)
    margin = np.ptp(readings) / 2
    dropped = is_code & ((values < readings.min() - margin) | (values > readings.max() + margin))
    rows = np.flatnonzero(~dropped & ~np.isnan(values))
    if is_output and len(rows) >= 4 * _WINDOW_ROWS:
        dropped[rows[_spikes(values[rows])]] = True
    return np.asarray(dropped)


def _spikes(values: Floats) -> Mask:
    half = _WINDOW_ROWS // 2
    windows = np.sort(sliding_window_view(values, _WINDOW_ROWS), axis=1)
    running_median = np.pad(windows[:, half], half, mode="edge")
    # A true peak, or a fast start, has neighbours that move too.
    local_spread = np.pad(windows[:, half + 1] - windows[:, half - 1], half, mode="edge")
    noise = np.percentile(np.abs(np.diff(values)), 75)
    span, deviation = np.ptp(running_median), np.abs(values - running_median)
    spikes = deviation > np.maximum(max(span / 4, 8 * noise), 8 * local_spread)
    # The first rows may be all there is of the level before a step, unless they lie far outside.
    spikes[:half] &= (deviation[:half] > 3 * span) & (span > 20 * noise)
    return np.asarray(spikes & (spikes.mean() <= 0.1) & (span > 0))
