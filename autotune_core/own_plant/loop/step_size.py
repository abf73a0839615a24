"""Step-size control for an own plant. A step cannot be rejected and redone, so steps are short."""

import math

import numpy as np

from autotune_core.controllers.gains import Gains
from autotune_core.plants.transfer_function import TransferFunction

# Straight lines between so many points of a sinusoid are within 0.05 % of its amplitude.
STEPS_PER_PERIOD = 100
_MAX_GROWTH, _SAFETY_FACTOR = 2.0, 0.9
# Shares of the nominal step: the first one after a jump, and the shortest.
_FIRST_STEP_SHARE, _MIN_STEP_SHARE = 1 / 8, 1e-4
# The longest step between transients: a share of the plant's time scale, and radians at crossover.
_MAX_TIME_SCALE_SHARE, _MAX_RADIANS_AT_CROSSOVER = 0.02, 0.5


class StepSizeControl:
    """Chooses step lengths. `loop_period` is the expected oscillation period of the closed loop."""

    def __init__(self, model: TransferFunction, loop_period: float) -> None:
        self._model, self._loop_period = model, loop_period
        self._transient_end = 0.0
        self.set_limits(None)
        self._length = self._nominal_length

    @property
    def min_length(self) -> float:
        return _MIN_STEP_SHARE * self._nominal_length

    def set_limits(self, gains: Gains | None) -> None:
        """Set the nominal and longest step for a continuous PID, or for a held input if None."""
        crossover = 0.0
        if gains:
            frequencies = np.geomspace(1e-4, 1e6, 200) / self._loop_period
            loop_gain = np.abs((gains.transfer_function() * self._model).response(frequencies))
            crossover = frequencies[loop_gain > 1].max(initial=0.0)
        highest_hertz = max(1 / self._loop_period, crossover / (2 * math.pi))
        self._nominal_length = 1 / highest_hertz / STEPS_PER_PERIOD
        crossover_limit = _MAX_RADIANS_AT_CROSSOVER / (crossover or 1e-300)
        steady_length = min(_MAX_TIME_SCALE_SHARE * self._model.time_scale, crossover_limit)
        self._max_length = max(self._nominal_length, steady_length)

    def restart(self, time: float, small_jump: bool = False) -> None:
        """Shorten the step after a discontinuity, and keep it short for two dead times."""
        fraction = 1 if small_jump else _FIRST_STEP_SHARE
        self._length = min(self._length, self._nominal_length * fraction)
        self._transient_end = time + 2 * self._model.delay

    def next_length(self, interval: float) -> float:
        """The next step, as one of several equal ones that fill `interval`."""
        count = math.ceil(interval / self._length - 1e-6) if interval > self._length else 1
        return interval / count

    def adapt(self, time: float, length: float, error_ratio: float) -> None:
        """Set the next length from the last step's `error_ratio`, a multiple of the tolerance."""
        proposal = _SAFETY_FACTOR * length / math.sqrt(error_ratio) if error_ratio else math.inf
        max_length = self._max_length if time > self._transient_end else self._nominal_length
        self._length = max(min(proposal, _MAX_GROWTH * self._length, max_length), self.min_length)
