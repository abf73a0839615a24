"""What the relay puts out: bias ± (amplitude + extra amplitude), and the rules for those three.

A level counts from the resting control, and a positive one drives the output up.
"""

import math
from dataclasses import dataclass
from statistics import fmean

from autotune_core.autotuners.relay_model.constants import CONSTANTS


@dataclass
class HalfPeriod:
    side: int
    """+1 to drive the output up."""
    start: int
    amplitude: float
    peak: float
    """The output's largest deviation so far, in the direction opposite to `side`."""
    load_threshold: float
    """The deviation on that side beyond which a load is assumed, and the extra amplitude grows."""
    extra_amplitude: float = 0.0
    past_peak: bool = False
    """Whether the output has come back from its peak."""
    samples: int = 0
    paused_at: int = 0
    """The sample at which the soft start paused, or 0."""
    level_sum: float = 0.0
    load_estimate: float = 0.0
    """The mean level up to the peak, as an estimate of the load; 0 if no load was rejected."""

    def __post_init__(self) -> None:
        self.first_amplitude = self.amplitude

    @property
    def total_amplitude(self) -> float:
        return self.amplitude + self.extra_amplitude

    def reject_load(self, deviation: float, growth_rate: float, min_amplitude: float) -> None:
        """Grow the total amplitude as exp(growth_rate·distance) past the peak.

        An amplitude below `min_amplitude` grows as if it were that. One call multiplies it by at
        most e, however far the reading jumps.
        """
        if (excess := deviation - max(self.peak, self.load_threshold)) > 0:
            growth = math.expm1(min(growth_rate * excess, 1))
            self.extra_amplitude += max(self.total_amplitude, min_amplitude) * growth
            self.load_estimate = self.level_sum / self.samples

    def mark_past_peak(self) -> None:
        """Halve the extra amplitude: it overshot the load by what it grew within the dead time."""
        self.past_peak, self.extra_amplitude = True, self.extra_amplitude / 2

    def add_integral_action(self, half_period_samples: float) -> None:
        """Raise the extra amplitude by one sample's share, while the output has stalled.

        The amplitude grows as exp(t/half_period) for two half periods and then as t², so its growth
        within a dead time of any length is bounded.
        """
        self.extra_amplitude += self.total_amplitude / max(self.samples / 2, half_period_samples)


@dataclass
class RelayLevels:
    bias: float = 0.0
    amplitude: float = 0.0

    def adapt_bias(self, half_periods: list[HalfPeriod], mean_error: float) -> None:
        """Half way to the last period's mean control (Hang, Åström and Ho 1993).

        A plant that is all dead time keeps equal half periods under any bias, so the output's mean
        error counts too. There the error over the peak is the bias's own error over the amplitude,
        and it gets the same damping of a half.
        """
        previous, last = half_periods[-2:]
        mean_level = (previous.level_sum + last.level_sum) / (previous.samples + last.samples)
        relative_error = min(max(mean_error / mean_peak(half_periods), -1.0), 1.0)
        bias_error = relative_error * _mean_earlier_amplitude(half_periods)
        self.bias += (mean_level - bias_error / 2 - self.bias) / 2

    def adapt_amplitude(
        self, half_periods: list[HalfPeriod], target_peak: float, ceiling: float
    ) -> None:
        """Scale the amplitude for `target_peak`. The peak is proportional to it."""
        earlier_amplitude = _mean_earlier_amplitude(half_periods)
        target_amplitude = earlier_amplitude * target_peak / mean_peak(half_periods)
        floor = self.amplitude / CONSTANTS.adapt_factor
        ceiling = min(self.amplitude * CONSTANTS.adapt_factor, ceiling)
        self.amplitude = min(max(target_amplitude, floor), ceiling)


def mean_peak(half_periods: list[HalfPeriod]) -> float:
    return fmean(half_period.peak for half_period in half_periods[-2:])


def _mean_earlier_amplitude(half_periods: list[HalfPeriod]) -> float:
    """The mean amplitude behind the last two peaks: each responds to the half period before it."""
    return fmean(each.amplitude + each.extra_amplitude / 2 for each in half_periods[-3:-1])
