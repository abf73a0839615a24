"""The signals of a run around an own plant, at both ends of each step."""

import numpy as np

from autotune_core.basics.arrays import Floats, Struct
from autotune_core.controllers.pid import quantise
from autotune_core.engine.history import PID_TERMS
from autotune_core.engine.recording import TRACE_POINT

SIGNALS = ("t", "setpoint", "u", *PID_TERMS, "load", "y", "y_sensor", "noise")
SignalValues = tuple[float, ...]

_TIME_TOLERANCE = 1e-12


class TraceRecorder:
    def __init__(self, start: SignalValues, resolution: float) -> None:
        self.count, self._resolution = 0, resolution
        self._endpoints = np.empty((1024, 2, len(SIGNALS)))
        self._endpoints[0] = start

    def add(self, first: SignalValues, last: SignalValues) -> None:
        self.count += 1
        if self.count == len(self._endpoints):
            self._endpoints = np.concatenate([self._endpoints, np.empty_like(self._endpoints)])
        self._endpoints[self.count] = first, last

    def start_times(self) -> Floats:
        return self._endpoints[1 : self.count + 1, 0, 0].copy()

    def trace(self) -> Struct:
        """All recorded points. A discontinuity appears as two points with the same time."""
        rows = self._endpoints[min(self.count, 1) : self.count + 1].reshape(-1, len(SIGNALS))
        is_new = np.append(True, (rows[1:] != rows[:-1]).any(axis=1))
        return self._points(rows[is_new])

    def at(self, times: Floats, noise: Floats) -> Struct:
        """The signals interpolated at `times` (left limits), with `noise` on the measurement."""
        steps = self._endpoints[: self.count + 1]
        indices = np.searchsorted(steps[:, 1, 0], times * (1 - _TIME_TOLERANCE))
        first, last = steps[np.minimum(indices, self.count)].swapaxes(0, 1)
        fraction = (last[:, 0] - times) / np.maximum(last[:, 0] - first[:, 0], _TIME_TOLERANCE)
        rows = last + np.clip(fraction, 0, 1)[:, None] * (first - last)
        rows[:, 0], rows[:, -1] = times, noise
        return self._points(rows)

    def _points(self, rows: Floats) -> Struct:
        signals = dict(zip(SIGNALS, rows.T, strict=True))
        readings = signals.pop("y_sensor") + signals.pop("noise")
        measured = np.array([quantise(value, self._resolution) for value in readings.tolist()])
        signals |= {"measured": measured, "valve": signals["u"]}
        points = np.zeros(len(rows), TRACE_POINT)
        for name, column in signals.items():
            points[name] = column
        return points
