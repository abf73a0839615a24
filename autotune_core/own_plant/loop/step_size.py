"""Step-size control for an own plant. A step cannot be rejected and redone, so steps are short."""

import math

import numpy as np

from autotune_core.controllers.gains import Gains
from autotune_core.plants.transfer_function import TransferFunction

# Straight lines between so many points of a sinusoid are within 0.05 % of its amplitude.
STEPS_PER_PERIOD = 100
_MAX_GROWTH, _SAFETY_FACTOR = 2.0, 0.9
# Shares of the nominal step: the first one after a jump, and the shortest.
_FIRST_STEP_FRACTION, _MIN_STEP_FRACTION = 1 / 8, 1e-4
# The longest step between transients: a share of the plant's time scale, and radians at crossover.
_TIME_SCALE_FRACTION, _MAX_RADIANS_AT_CROSSOVER = 0.02, 0.5


class StepSizeControl:
    """Chooses step lengths. `loop_period` is the expected oscillation period of the closed loop."""

    def __init__(self, model: TransferFunction, loop_period: float) -> None:
        self._model, self._loop_period = model, loop_period
        self._transient_end = 0.0
        self.set_step_bounds(None)
        self._dt = self._nominal_dt

    @property
    def min_dt(self) -> float:
        return _MIN_STEP_FRACTION * self._nominal_dt

    def set_step_bounds(self, gains: Gains | None) -> None:
        """Set the nominal and longest step for a continuous PID, or for a held input if None."""
        crossover = 0.0
        if gains:
            frequencies = np.geomspace(1e-4, 1e6, 200) / self._loop_period
            loop_gain = np.abs((gains.transfer_function() * self._model).response(frequencies))
            crossover = frequencies[loop_gain > 1].max(initial=0.0)
        max_freq_hz = max(1 / self._loop_period, crossover / (2 * math.pi))
        self._nominal_dt = 1 / max_freq_hz / STEPS_PER_PERIOD
        crossover_limit = _MAX_RADIANS_AT_CROSSOVER / (crossover or 1e-300)
        steady_dt = min(_TIME_SCALE_FRACTION * self._model.time_scale, crossover_limit)
        self._max_dt = max(self._nominal_dt, steady_dt)

    def restart(self, time: float, small_jump: bool = False) -> None:
        """Shorten the step after a discontinuity, and keep it short for two dead times."""
        fraction = 1 if small_jump else _FIRST_STEP_FRACTION
        self._dt = min(self._dt, self._nominal_dt * fraction)
        self._transient_end = time + 2 * self._model.delay

    def next_dt(self, interval: float) -> float:
        """The next step, as one of several equal ones that fill `interval`."""
        count = math.ceil(interval / self._dt - 1e-6) if interval > self._dt else 1
        return interval / count

    def adapt(self, time: float, dt: float, error_ratio: float) -> None:
        """Set the next length from the last step's `error_ratio`, a multiple of the tolerance."""
        proposal = _SAFETY_FACTOR * dt / math.sqrt(error_ratio) if error_ratio else math.inf
        max_dt = self._max_dt if time > self._transient_end else self._nominal_dt
        self._dt = max(min(proposal, _MAX_GROWTH * self._dt, max_dt), self.min_dt)
