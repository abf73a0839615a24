"""The first step: the relay test and its record. It does not depend on the margin or on Ms."""

import math
from statistics import fmean

import numpy as np

from autotune_core.autotuners.cycles.oscillation import Cycle
from autotune_core.autotuners.procedure import Aborted, Context, Sample
from autotune_core.autotuners.reasons import CHECK_INSTRUMENTS, WIDEN_LIMITS, aborted, out_of_reach
from autotune_core.autotuners.relay_model.measurement import NOISE_SAMPLES, MeasurementFilter
from autotune_core.autotuners.relay_model.relay import AdaptiveRelay
from autotune_core.autotuners.spec import RelayModelSpec
from autotune_core.basics.messages import Fix
from autotune_core.identification.recording import Recording

# In standard deviations: the usual three-sigma limit, and the ±4 that 15,000 samples of noise span.
_MIN_EXCURSION_SIGMAS, _NOISE_RANGE_SIGMAS = 3, 8

_NO_RESPONSE = aborted(
    "no-response",
    "The measurement did not respond to the largest control step.",
    CHECK_INSTRUMENTS,
    WIDEN_LIMITS,
    Fix("Lengthen the sample time.", "sample_time"),
)


class Experiment:
    def __init__(self, context: Context, spec: RelayModelSpec, setpoint: float) -> None:
        self._context, self._setpoint = context, setpoint
        self.measurement = MeasurementFilter(context, spec, setpoint)
        patience_samples = (spec.patience or 0.0) / context.sample_time
        self.relay = AdaptiveRelay(context, self.measurement, patience_samples)
        self.cycles: list[Cycle] = []
        self.times: list[float] = []
        self.controls: list[float] = []

    def step(self, sample: Sample) -> float | Aborted:
        measurement, relay = self.measurement, self.relay
        self.times.append(sample.time)
        measurement.add_reading(sample.measurement - sample.setpoint)
        if (
            measurement.sample_count == NOISE_SAMPLES
            and measurement.excursion <= _MIN_EXCURSION_SIGMAS * measurement.reading_std
        ):
            return self._band_too_narrow()
        if relay.step() and len(relay.half_periods) > 2 and relay.half_periods[-1].side < 0:
            self.cycles.append(self._last_cycle())
        self.controls.append(control := self._context.delivered(relay.control))
        if not relay.is_stuck_at_limit:
            return control
        if np.ptp(measurement.deviations) <= _NOISE_RANGE_SIGMAS * measurement.reading_std:
            return _NO_RESPONSE
        output = self._setpoint + measurement.filtered_deviation
        return out_of_reach(self._setpoint, output, control)

    @property
    def steady_state_control(self) -> float:
        """The control that holds the set point."""
        return self._context.resting_control + self.relay.sign * self.relay.levels.bias

    def recording(self) -> Recording:
        """The output is its mean over one period of a ripple or a hold, placed at the middle."""
        time, output = np.array(self.times) - self.times[0], np.array(self.measurement.deviations)
        # A mean over a third of a half period takes under 5 % off the cycle's size.
        hold_samples = min(self.measurement.hold_samples, int(self.relay.half_period_range[0] / 3))
        window, rows = max(self.measurement.ripple_period, hold_samples), np.arange(len(time))
        means = np.convolve(output, np.ones(window) / window, "valid")
        output = np.interp(rows, rows[: len(means)] + (window - 1) / 2, means)
        valid_rows = slice(len(time) - window // 2)
        return Recording(time[valid_rows], np.array(self.controls)[valid_rows], output[valid_rows])

    def _last_cycle(self) -> Cycle:
        first, middle = (each.start - 1 for each in self.relay.half_periods[-2:])
        outputs, controls = self.measurement.deviations[first:], self.controls[first:]
        lowest, highest = self._setpoint + min(outputs), self._setpoint + max(outputs)
        swing = max(controls) - min(controls)
        magnitude = math.pi / 4 * (highest - lowest) / swing if swing else 0.0
        times = self.times[first], self.times[middle], self.times[-1]
        return Cycle(*times, lowest, highest, swing / 2, fmean(controls), magnitude)

    def _band_too_narrow(self) -> Aborted:
        measurement = self.measurement
        return aborted(
            "band-too-narrow",
            f"The safe band leaves {max(measurement.headroom, 0):.3g} beside the set point, "
            "too little for a test that must stand out from noise and rounding of "
            f"{measurement.reading_std:.2g}.",
            Fix("Widen the band.", f"autotuner.{measurement.nearest_limit}"),
            Fix("Move the set point away from its edge.", "setpoint"),
        )
