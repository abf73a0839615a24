"""A model's output through the dead times and the sensor's lag and lead, before any noise."""

import math
from bisect import bisect_left

from autotune_core.plants.spec import SensorSpec

# As a share of the range that the output has covered, or of `output_range` if that is more.
_MAX_INTERPOLATION_ERROR = 2e-4


def lag_output(state: float, u_start: float, change: float, normalised_time: float) -> float:
    """A lag's output after this many time constants, in which its input changes evenly."""
    rise = -math.expm1(-normalised_time)
    return state + rise * (u_start - state) + (1 - rise / normalised_time) * change


class SensorPath:
    """Signals are interpolated linearly between the ends of steps."""

    def __init__(
        self, initial_output: float, output_range: float, dead_time: float, sensor: SensorSpec
    ) -> None:
        self.output = self.y_sensor = self._lag_state = self._lag_input = initial_output
        self.slope = 0.0
        """The slope of `y_sensor`, the sensor's noise-free output, over the last step."""
        self._output_range, self._model_slope = output_range, 0.0
        self._dead_time, self._sensor = dead_time, sensor
        self._times, self._values = [0.0], [initial_output]

    def add_output(self, time: float, value: float) -> float:
        """Append the model's output at a step's end. Returns interpolation error/tolerance."""
        dt, sensor = time - self._times[-1], self._sensor
        slope = (value - self._values[-1]) / dt
        self._output_range = max(self._output_range, abs(value - self._values[0]))
        second_difference = abs(slope - self._model_slope) * dt
        error_ratio = second_difference / (8 * _MAX_INTERPOLATION_ERROR * self._output_range)
        self._model_slope = slope
        self._times.append(time)
        self._values.append(value)
        self.output = self._delayed_output(self._dead_time)
        y_sensor = lag_input = self._delayed_output(self._dead_time + sensor.delay)
        if sensor.lag:
            change, normalised_time = lag_input - self._lag_input, dt / sensor.lag
            self._lag_state = lag_output(self._lag_state, self._lag_input, change, normalised_time)
            y_sensor = self._lag_state + sensor.lead / sensor.lag * (lag_input - self._lag_state)
        self.slope = (y_sensor - self.y_sensor) / dt
        self.y_sensor, self._lag_input = y_sensor, lag_input
        return error_ratio

    def _delayed_output(self, delay: float) -> float:
        times, values = self._times, self._values
        if not delay:
            return values[-1]
        time = times[-1] - delay
        if time <= 0:
            return values[0]
        index = bisect_left(times, time)
        fraction = (times[index] - time) / (times[index] - times[index - 1])
        return values[index] + fraction * (values[index - 1] - values[index])
