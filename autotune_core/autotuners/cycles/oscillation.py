"""A relay on the control error, and the measurement of the cycles that it brings about."""

import cmath
import math
from dataclasses import dataclass
from statistics import fmean, pstdev

import numpy as np

from autotune_core.autotuners.cycles.instability import unstable_model
from autotune_core.autotuners.cycles.switch import RelaySwitch
from autotune_core.autotuners.procedure import Context, Point, Sample
from autotune_core.plants.transfer_function import TransferFunction

MAX_CYCLES = 40
# A cycle of fewer samples than this is set by the sampling, not by the plant.
MIN_CYCLE_SAMPLES = 10
# The range of noise alone, in standard deviations.
_NOISE_SPAN_SIGMAS = 10.0
_MIN_NOISY_CYCLES, _MAX_FITTED_CYCLES = 3, 4


@dataclass(frozen=True)
class Cycle:
    """One period, from a switch upwards to the next. Amplitudes are half of peak to peak."""

    start: float
    switch: float
    """The time at which the relay switched back down."""
    end: float
    lowest: float
    """With `highest`, the extremes of the output."""
    highest: float
    control_amplitude: float
    mean_control: float
    magnitude: float
    """The plant's gain at this period, by the describing function."""

    @property
    def period(self) -> float:
        return self.end - self.start

    @property
    def amplitude(self) -> float:
        return (self.highest - self.lowest) / 2

    @property
    def asymmetry(self) -> float:
        """(t₁ − t₂)/(t₁ + t₂), with t₁ the time spent up."""
        return (2 * self.switch - self.start - self.end) / self.period


class Oscillation:
    """`up` drives the output upwards, whatever the sign of the plant's gain.

    `first_harmonic` is that of the control's waveform, per unit of amplitude.
    """

    def __init__(self, context: Context, first_harmonic: float, hysteresis: float = 0.0) -> None:
        self.up = False
        self.cycles: list[Cycle] = []
        self.controls: list[float] = []
        """The procedure appends each control value that it delivers."""
        self.stall_gap: float | None = None
        """The distance to the switching level if this sample's check found a stall, else None."""
        self.diverging_checks = 0
        """For how many checks of `stall_gap` in a row the output has moved further away."""
        self.gain_sign = math.copysign(1.0, context.gains.K)
        self._context, self._first_harmonic = context, first_harmonic
        self._hysteresis = hysteresis
        self._errors: list[float] = []
        self._cycle_starts: list[int] = []
        self._cycles_per_repeat = 1
        self._switch_up_time = self._switch_down_time = 0.0
        self._stall_samples = context.patience / (2 * context.sample_time)
        self._switch_index, self._next_stall_check = 0, 3 * self._stall_samples

    def observe(self, sample: Sample) -> bool:
        """Switch the relay if it is due, and say whether that completed a cycle."""
        error, errors = sample.setpoint - sample.measurement, self._errors
        errors.append(error)
        samples = len(errors)
        switched = self._switch.update(error) if samples > 1 else self._init_switch(error)
        completed = switched and self._record_switch(sample.time, sample.setpoint)
        self.stall_gap = self._check_stall() if samples >= self._next_stall_check else None
        return completed

    def _init_switch(self, error: float) -> bool:
        """Whether the relay starts upwards."""
        context = self._context
        resolution = context.measurement_resolution
        self._switch: RelaySwitch = RelaySwitch(self._hysteresis, context.noise, resolution, error)
        if context.patience < math.inf:
            self._switch.set_period(context.patience / (4 * context.sample_time))
        return self._switch.up

    def _record_switch(self, time: float, setpoint: float) -> bool:
        now, self.up = len(self._errors) - 1, self._switch.up
        self._switch_index, self._next_stall_check = now, now + 3 * self._stall_samples
        self.diverging_checks = 0
        if not self.up:
            self._switch_down_time = time
            return False
        if self._cycle_starts:
            self.cycles.append(self._measure_cycle(self._cycle_starts[-1], now, time, setpoint))
            self._switch.set_period(now - self._cycle_starts[-1])
        self._cycle_starts.append(now)
        self._switch_up_time = time
        return len(self._cycle_starts) > 1

    def _measure_cycle(self, first: int, last: int, time: float, setpoint: float) -> Cycle:
        errors, controls = self._errors[first : last + 1], self.controls[first:last]
        if self._context.noise:
            errors = _without_noise(errors, self._context.noise)
        lowest, highest = setpoint - max(errors), setpoint - min(errors)
        swing = max(controls) - min(controls)
        magnitude = (highest - lowest) / (self._first_harmonic * swing) if swing else 0.0
        times = (self._switch_up_time, self._switch_down_time, time)
        return Cycle(*times, lowest, highest, swing / 2, fmean(controls), magnitude)

    @property
    def cycles_averaged(self) -> int:
        """How many of the last cycles an estimate should rest on."""
        if self._context.noise:
            return max(_MIN_NOISY_CYCLES, len(self.cycles) // 2)
        return self._cycles_per_repeat

    @property
    def has_responded(self) -> bool:
        noise_band = _NOISE_SPAN_SIGMAS * self._context.noise + self._context.measurement_resolution
        return max(self._errors) - min(self._errors) > noise_band

    @property
    def estimated_noise(self) -> float:
        """The noise's standard deviation if switching is irregular and the context gave none, or 0.

        A relay that chatters on a clean reading has a fixed period; on noise it has none.
        """
        periods = np.diff(self._cycle_starts[1:])
        second_diffs = np.diff(self._errors, 2)
        irregular = np.ptp(periods) > 0 and np.mean(second_diffs[1:] * second_diffs[:-1] < 0) > 0.5
        is_unreported = irregular and not self._context.noise
        return float(second_diffs.std()) / math.sqrt(6) if is_unreported else 0.0

    def is_diverging(self, factor: float) -> bool:
        """Whether the output leaves the set point against the control, this many times faster in
        the last third of the time since the switch than in the third before.
        """
        errors = np.array(self._errors[self._switch_index :]) * (1 if self.up else -1)
        if len(errors) < MIN_CYCLE_SAMPLES:
            return False
        first, second, third = (float(part.mean()) for part in np.array_split(errors, 3))
        noise_band = self._context.noise + self._context.measurement_resolution
        speeds_up = third - second > factor * (second - first) + noise_band
        return speeds_up and second > abs(first) + noise_band

    @property
    def is_chattering(self) -> bool:
        """Whether the last three cycles were too short to say anything about the plant."""
        starts = self._cycle_starts
        return len(starts) > 3 and starts[-1] - starts[-4] < 3 * MIN_CYCLE_SAMPLES

    @property
    def relative_error(self) -> float:
        """The share by which sampling, rounding and noise may move a cycle's figures."""
        cycle, context = self.cycles[-1], self._context
        noise_band = context.noise + context.measurement_resolution / 2
        amplitude_error = noise_band / cycle.amplitude if noise_band else 0.0
        return context.sample_time / cycle.period + amplitude_error

    def is_steady(self, tolerance: float) -> bool:
        """Whether the cycles repeat, as far as they can through noise.

        A relay switches only at a sample, so its oscillation may repeat only after several cycles.
        Estimates then rest on all of those.
        """
        max_change = tolerance + self.relative_error if self.cycles[-1].amplitude else 0.0
        if self._context.noise:
            recent = self.cycles[-self.cycles_averaged :]
            periods = [cycle.period for cycle in recent]
            usable = len(self.cycles) > len(recent) and all(cycle.amplitude for cycle in recent)
            return usable and pstdev(periods) <= min(max_change / 2, 0.15) * fmean(periods)
        for count in range(1, (len(self.cycles) + 1) // 2):
            if self._cycles_repeat(count, max_change):
                self._cycles_per_repeat = count
                return True
        return False

    def _cycles_repeat(self, count: int, max_change: float) -> bool:
        """Whether the last `count` cycles repeat, and differ only as much as sampling explains."""
        # Each of a cycle's two switches may come up to a sample later than in the last cycle.
        if (np.abs(np.diff(self._cycle_starts[-count - 1 :], 2)) > 2).any():
            return False
        return all(
            0 < max(pair) <= (1 + max_change) * min(pair)
            for one, other in zip(self.cycles[-count:], self.cycles[-2 * count :], strict=False)
            for pair in ((one.period, other.period), (one.amplitude, other.amplitude))
        )

    def _check_stall(self) -> float | None:
        block = max(int(self._stall_samples), 1)
        self._next_stall_check += block
        sign = 1 if self.up else -1
        earlier_gap = sign * fmean(self._errors[-2 * block : -block] or [0.0]) + self._hysteresis
        gap = sign * fmean(self._errors[-block:]) + self._hysteresis
        self.diverging_checks = self.diverging_checks + 1 if gap > 1.01 * earlier_gap > 0 else 0
        # A load that just matches the relay lets the output creep up to the switch for ever.
        peak_error = max(map(abs, self._errors[self._switch_index :]))
        return gap if earlier_gap - gap <= gap / 30 or gap < 1e-3 * peak_error else None

    def point_from_peaks(self, phase: float) -> Point:
        """The point by the describing function, from peaks and periods, at an assumed phase."""
        recent = self.cycles[-self.cycles_averaged :]
        period = fmean(cycle.period for cycle in recent)
        return Point(2 * math.pi / period, fmean(cycle.magnitude for cycle in recent), phase)

    def fourier_point(self, harmonic: int = 1) -> Point:
        """The ratio of the output's harmonic to the held control's."""
        pairs = [self._dft_ratio(-age, harmonic) for age in range(1, max(self.cycles_averaged, 2))]
        ratio = -self.gain_sign * sum(ratio for _, ratio in pairs) / len(pairs)
        # Relay tests find lags between 0° and 270°; the cut is put outside that range.
        phase = math.degrees(cmath.phase(ratio * cmath.exp(0.75j * math.pi))) - 135
        return Point(fmean(frequency for frequency, _ in pairs), abs(ratio), phase)

    def unstable_model(self) -> TransferFunction | None:
        """A model of the plant times the sign of K, if the last cycles show it to be unstable."""
        count = min(max(self.cycles_averaged, 2), len(self.cycles) - 1, _MAX_FITTED_CYCLES)
        first, last = self._cycle_starts[-1 - count], self._cycle_starts[-1]
        outputs = -self.gain_sign * np.array(self._errors[first:last])
        controls = np.array(self.controls[:last])
        return unstable_model(outputs, controls, count, self._context.sample_time)

    def _dft_ratio(self, end: int, harmonic: int) -> tuple[float, complex]:
        """A harmonic of two successive cycles: its frequency, and error over control there."""
        span = slice(self._cycle_starts[end - 2], self._cycle_starts[end])
        signals = np.array([self._errors[span], self.controls[span]])
        angle_step = 4 * math.pi * harmonic / signals.shape[1]
        angles = angle_step * np.arange(signals.shape[1])
        # Over two periods, a Hann window shuts out drift and lets no other harmonic in.
        weights = (1 - np.cos(angles / (2 * harmonic))) * np.exp(-1j * angles)
        error, control = (signals - signals[:, :1]) @ weights
        hold = (1 - cmath.exp(-1j * angle_step)) / (1j * angle_step)
        ratio = complex(error / (control * hold)) if control else 0j
        return angle_step / self._context.sample_time, ratio


def _without_noise(errors: list[float], noise: float) -> list[float]:
    """One period without the harmonics below the noise floor, which would inflate the peaks."""
    spectrum = np.fft.rfft(errors)
    spectrum[2:] *= np.abs(spectrum[2:]) > 3 * noise * math.sqrt(len(errors))
    return [float(value) for value in np.fft.irfft(spectrum, len(errors))]
