"""The block diagram of a linear loop, and what follows from it in the frequency domain.

With C the controller's feedback part, P the plant and H the sensor, the loop gain is

    C·P·H                            for a single loop,
    C·P·H · F₂·P₂/(1 + C₂·P₂)        for a cascade, F₂ being the inner set-point part,
    C·P·H / (1 + C·(M₀ − M))         under a Smith predictor M, which is M₀ with its dead time.

In a digital loop each path from the control to a measurement is taken between hold and sampler.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from autotune_core.analysis.margins import Margins, margins, shift_undamped_roots
from autotune_core.analysis.sampled_nyquist import initial_frequency_grid, margins_from_samples
from autotune_core.analysis.zoh_response import zoh_frequency_response
from autotune_core.basics.arrays import Complexes, Floats
from autotune_core.controllers.devices import DEVICES
from autotune_core.controllers.gains import Gains
from autotune_core.engine.path.sensor import NO_SENSOR
from autotune_core.plants.transfer_function import TransferFunction


@dataclass(frozen=True)
class BlockDiagram:
    """A PID around a linear plant. With b = c = 1 the whole controller acts on the error."""

    plant: TransferFunction
    gains: Gains
    b: float = 1.0
    c: float = 0.0
    sensor: TransferFunction = NO_SENSOR
    sample_time: float | None = None
    """Of a digital controller."""
    device: str | None = None
    """The device whose control law the digital controller uses."""
    inner: Self | None = None
    """The loop whose set point this controller gives, and whose output drives `plant`."""
    predictor: TransferFunction | None = None
    load_path: TransferFunction | None = None
    """From the load to the output. Without one, the load adds to the control."""
    feedforward: TransferFunction | None = None
    """From the load to this controller's output."""

    @property
    def loop_gain(self) -> TransferFunction:
        """C·P·H of the continuous single loop. `response` includes the hold and the structure."""
        return self.gains.transfer_function() * self.plant * self.sensor

    @property
    def is_transfer_function(self) -> bool:
        """Whether `loop_gain` is the whole loop."""
        return not (self.sample_time or self.inner or self.predictor)

    def response(self, frequency: ArrayLike) -> Complexes:
        """The loop gain, broken at this controller's measurement. A digital one ends at π/h."""
        frequencies = np.atleast_1d(np.asarray(frequency, dtype=float))
        if self.is_transfer_function:
            return shift_undamped_roots(self.loop_gain).response(frequencies)
        with np.errstate(all="ignore"):
            return self._gain_and_characteristic(frequencies)[0]

    @lru_cache(maxsize=64)  # noqa: B019 - the instances are small values
    def margins(self) -> Margins:
        if self.is_transfer_function:
            return margins(self.loop_gain)
        model = self.predictor or TransferFunction(1.0)
        if any(pole.real > 0 for pole in model.poles):
            return Margins(False)  # Nothing feeds back to the model's own states.
        delay = 0.0 if self.sample_time else max(self._forward_path.delay, model.delay)
        unstable_poles = sum(pole.real > 0 for pole in self._forward_path.poles)
        return margins_from_samples(
            self._gain_and_characteristic, self.frequencies(), unstable_poles, delay
        )

    def frequencies(self) -> Floats:
        """A frequency grid that resolves every corner, resonance and dead time of the blocks."""
        controller, inner = self.gains.transfer_function(), self.inner
        parts = [controller * self._forward_path]
        parts += [inner.loop_gain, self.loop_gain] if inner else []
        parts += [controller * self.predictor] if self.predictor else []
        return initial_frequency_grid(map(shift_undamped_roots, parts), self.sample_time)

    @property
    def continuous(self) -> Self:
        """The nearest continuous loop: each law's bilinear image, and the hold as dead time."""
        if not self.sample_time:
            return self
        gains, model = self._tustin_gains, self.predictor
        inner = self.inner and self.inner.continuous
        hold = TransferFunction(1.0, delay=self.sample_time / 2)
        return replace(
            self,
            plant=self.plant if inner else self.plant * self._device_delay,
            # A step of the set point or the load is not held back by the hold, only the feedback.
            sensor=self.sensor if inner else self.sensor * hold,
            gains=gains,
            b=1 - (1 - self.b) * self.gains.K / gains.K,
            sample_time=None,
            device=None,
            inner=inner and replace(inner, plant=inner.plant * inner.sensor, sensor=NO_SENSOR),
            predictor=model and model * hold,
        )

    def closed_loop_responses(self, frequency: Floats) -> tuple[Complexes, Complexes]:
        """The `continuous` loop's frequency responses from set point and from load to output."""
        loop = self.continuous
        forward = from_input = loop.plant.response(frequency)
        setpoint_path = loop._pid_at(frequency, loop.b, loop.c)
        minor_return_difference = 1 + loop._minor_loop_gain(frequency)
        if inner := loop.inner:
            from_input = from_input * inner.plant.response(frequency) / minor_return_difference
            forward = from_input * inner._pid_at(frequency, inner.b, inner.c)
        else:
            setpoint_path /= minor_return_difference
        load = loop.load_path.response(frequency) if loop.load_path else from_input
        if loop.feedforward:
            load = load + forward * loop.feedforward.response(frequency)
        return_difference = 1 + loop.response(frequency)
        return forward * setpoint_path / return_difference, load / return_difference

    @property
    def final_values(self) -> tuple[float, float]:
        """Where a stable loop's output ends after a unit step of the set point, and of the load."""
        if self.gains.integral and not (self.predictor or self.load_path):
            return 1.0, 0.0
        # Between these two frequencies, a response that ends at 0 still falls tenfold.
        low_frequencies = self.frequencies()[0] * np.array([1e-3, 1e-2])
        final_y, load_offset = (
            float(low.real) if abs(low) > abs(high) / 2 else 0.0
            for low, high in self.closed_loop_responses(low_frequencies)
        )
        return 1.0 if math.isclose(final_y, 1) else final_y, load_offset

    @property
    def _forward_path(self) -> TransferFunction:
        """From the control to the measurement."""
        upstream = self.inner._forward_path if self.inner else self._device_delay
        return upstream * self.plant * self.sensor

    @property
    def _device_delay(self) -> TransferFunction:
        """The device's dead time beyond the half sample of a zero-order hold."""
        h = self.sample_time
        delay = DEVICES[self.device].dead_time(h) - h / 2 if h and self.device else 0.0
        return TransferFunction(1.0, delay=delay)

    @property
    def _tustin_gains(self) -> Gains:
        """The continuous PID whose bilinear transform is the law of `controllers.pid`."""
        gains, h = self.gains, self.sample_time
        if not h:
            return gains
        if self.device:
            return DEVICES[self.device].continuous_gains(gains, h)
        gain_factor = 1 - h / (gains.Ti + h) / 2
        Td, Tf = gains.Td / gain_factor, gains.Td / gains.N + h / 2
        return Gains(gains.K * gain_factor, gains.Ti + h / 2, Td, Td / Tf if Td else gains.N)

    def _pid_at(self, frequency: Floats, b: float = 1.0, c: float = 1.0) -> Complexes:
        gains, h = self._tustin_gains, self.sample_time
        s = 2j / h * np.tan(frequency * h / 2) if h else 1j * frequency
        terms = 1 + 1 / gains.Ti / s + c * gains.Td * s / (1 + s * gains.Td / gains.N)
        return np.asarray(gains.K * terms - (1 - b) * self.gains.K)

    def _path_response(self, model: TransferFunction, frequency: Floats) -> Complexes:
        if self.sample_time:
            return zoh_frequency_response(shift_undamped_roots(model), self.sample_time, frequency)
        return shift_undamped_roots(model).response(frequency)

    def _minor_loop_gain(self, frequency: Floats) -> Complexes:
        """The gain of the loop that lies within this one: a cascade's, or a predictor's."""
        if self.inner:
            return self.inner.response(frequency)
        if model := self.predictor:
            undelayed = self._path_response(replace(model, delay=0.0), frequency)
            prediction = undelayed - self._path_response(model, frequency)
            return self._pid_at(frequency) * prediction
        return np.zeros(len(frequency), complex)

    def _gain_and_characteristic(self, frequency: Floats) -> tuple[Complexes, Complexes]:
        """The loop gain L, and the characteristic function (1 + L)·(1 + minor loop gain)."""
        major_loop = self._pid_at(frequency) * self._path_response(self._forward_path, frequency)
        if inner := self.inner:
            major_loop *= inner._pid_at(frequency, inner.b, inner.c)
        minor_return_difference = 1 + self._minor_loop_gain(frequency)
        return major_loop / minor_return_difference, major_loop + minor_return_difference
