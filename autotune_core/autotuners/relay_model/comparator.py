"""When the relay switches: a comparator with hysteresis and phase lead.

It extrapolates the output by a share of a half period. That lead damps the cycle of a plant that
integrates twice or is unstable.
"""

from autotune_core.autotuners.relay_model.constants import CONSTANTS
from autotune_core.autotuners.relay_model.levels import HalfPeriod
from autotune_core.autotuners.relay_model.measurement import MeasurementFilter


class Comparator:
    def __init__(self, measurement: MeasurementFilter) -> None:
        self._measurement, self._hysteresis, self._lead = measurement, 0.0, CONSTANTS.lead
        self.reference = 0.0
        self.offset = 0.0
        """The cycle's offset from the set point, if a limit keeps the output to one side."""

    def gap_to_switch(self, side: int, change: float = 0.0) -> float:
        """How far the output is short of the next switch, if it moves on by `change`."""
        distance = side * (self._measurement.filtered_deviation + change - self.reference)
        return max(self._hysteresis, self._measurement.noise_band) - distance

    def expected_progress(self, half_period: HalfPeriod) -> float:
        """The output's change at its present slope, over the time since the last switch."""
        slope = self._measurement.slope(CONSTANTS.slope_window * half_period.samples)
        return half_period.side * slope * half_period.samples

    def is_switch_due(self, half_period: HalfPeriod, usual_samples: float) -> bool:
        """Whether the extrapolated output has passed the switching level in the driven direction.

        A peak above the target raises the lead, at most twofold: under 2/3 of a half period.
        """
        measurement = self._measurement
        target_peak = CONSTANTS.target_peak * measurement.excursion
        peak_ratio = min(max(half_period.peak / target_peak, 1), 2)
        horizon = peak_ratio * self._lead * usual_samples
        change = measurement.predicted_change(horizon, CONSTANTS.slope_window * usual_samples)
        return self.gap_to_switch(half_period.side, change) < 0 <= half_period.side * change

    def widen_hysteresis(self) -> None:
        """For a plant without dead time, whose period only the hysteresis sets.

        It stops at half the wanted peak, where it adds 30° of lag by the describing function.
        """
        hysteresis = CONSTANTS.adapt_factor * max(self._hysteresis, self._measurement.noise_band)
        self._hysteresis = min(hysteresis, CONSTANTS.target_peak * self._measurement.excursion / 2)

    def adapt_lead(self, peak: float) -> bool:
        """Less lead makes the cycle larger and slower. Returns whether the lead was lowered."""
        target_peak = CONSTANTS.target_peak * self._measurement.excursion
        if is_lowered := peak < target_peak and self._lead > CONSTANTS.min_lead:
            self._lead /= CONSTANTS.adapt_factor
        elif peak > CONSTANTS.adapt_factor * target_peak:
            self._lead = CONSTANTS.lead
        return is_lowered
