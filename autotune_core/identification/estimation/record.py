"""A recording as the fit takes it: the input's changes, and the output's means over bins."""

import math
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from autotune_core.basics.arrays import Floats, Indices, Mask
from autotune_core.basics.lazy import cached_property
from autotune_core.identification.estimation.constants import CONSTANTS
from autotune_core.identification.estimation.intersample_moves import mean_between_rows
from autotune_core.identification.recording import Recording, input_changes

# The model's mean over the shortest bin is taken at so many instants. The midpoint rule's error
# falls with their square, so three leave a ninth of it.
_INSTANTS_PER_BIN = 3


@dataclass(frozen=True, eq=False)
class Record:
    """Times count in `time_unit` seconds from the first row, and signals are of order 1."""

    change_times: Floats
    levels: Floats
    """The input from each change on, relative to `control_origin`."""
    instants: Floats
    """Where the model is evaluated. Its value in a bin is the mean over those within it."""
    bin_ends: Indices
    """For each bin, the index in `instants` after its last."""
    output: Floats
    weights: Floats
    """The root of the number of rows in each bin."""
    time_unit: float = 1.0
    control_origin: float = 0.0
    control_scale: float = 1.0
    output_scale: float = 1.0
    variance_floor: float = 0.0
    """The lower bound on a row's noise variance. A closer fit gets no better score."""
    rounding_variance: float = 0.0
    """The part of that which the readings' resolution gives."""
    controller_sign: float = 0.0
    """The sign of the gain K of a stabilising controller, or 0 if none is known."""
    intersample_offsets: Floats = field(default_factory=lambda: np.zeros(0))
    """What to add to each level, if the input also moved between the rows."""
    pwm_rows: int = 1
    """The rows in a cycle of a time-proportioning actuator. The input changes at its starts."""

    @classmethod
    def unbinned(cls, recording: Recording) -> Self:
        """Each row as a bin, on a record of length 1."""
        time, (change_times, levels) = recording.time - recording.time[0], input_changes(recording)
        peak, y_std, rows = _input_peak(levels), _detrended_std(recording.output), len(time)
        signals = change_times / time[-1], levels / peak, time / time[-1], np.arange(1, rows + 1)
        scales = float(time[-1]), recording.input_before, peak, y_std
        return cls(*signals, recording.output / y_std, np.ones(rows), *scales)

    @classmethod
    def binned(
        cls,
        recording: Recording,
        bin_rows: float | None,
        valid: Mask | None = None,
        resolution: float = 0.0,
        sign: float = 0.0,
        is_relay_test: bool = False,
    ) -> Self:
        """A record of the `valid` readings, with the row interval as the unit of time.

        A bin has about `bin_rows` rows; or, with None, as few as the most bins allow.
        The input of a relay test is constant between the rows, and carries no noise.
        """
        row_interval = float(np.median(np.diff(recording.time)))
        time, output = (recording.time - recording.time[0]) / row_interval, recording.output
        sub_bin_rows = math.ceil((time[-1] + 1) / CONSTANTS.max_bins / _INSTANTS_PER_BIN)
        change_times, levels, mean_levels = _decimated_input(
            recording, time, sub_bin_rows, is_relay_test
        )
        if valid is not None:
            time, output = time[valid], output[valid]
        sub_bins = ((time + 0.5) / sub_bin_rows).astype(np.int64)
        starts = np.flatnonzero(np.diff(sub_bins, prepend=-1))
        instants = np.add.reduceat(time, starts) / np.diff(starts, append=len(time))
        min_per_bin = math.ceil((sub_bins[-1] + 1) / CONSTANTS.max_bins)
        per_bin = min_per_bin if bin_rows is None else max(int(bin_rows / sub_bin_rows + 1e-6), 1)
        bin_ends = 1 + np.flatnonzero(np.diff(sub_bins[starts] // per_bin, append=-1))
        first_rows = starts[np.append(0, bin_ends[:-1])]
        rows = np.diff(first_rows, append=len(time))
        means = np.add.reduceat(output, first_rows) / rows
        peak, y_std = _input_peak(levels), _detrended_std(means)
        # Rounding to a resolution q leaves a variance of q²/12.
        rounding_variance = (resolution / y_std) ** 2 / 12
        floor = CONSTANTS.noise_floor**2 * float(rows.mean()) + rounding_variance
        signals = change_times, levels / peak, instants, bin_ends, means / y_std, np.sqrt(rows)
        scales = row_interval, recording.input_before, peak, y_std
        return cls(*signals, *scales, floor, rounding_variance, sign, (mean_levels - levels) / peak)

    @property
    def mean_pwm_delay(self) -> float:
        """The mean delay, in rows, from a move of the input to the start of the next PWM cycle."""
        return (self.pwm_rows - 1) / 2

    @property
    def pwm_parameter_count(self) -> int:
        """The actuator's cycle time and its phase."""
        return 2 * (self.pwm_rows > 1)

    @cached_property
    def has_intersample_moves(self) -> bool:
        """Whether the input also moved between the rows, instead of holding its levels."""
        return bool(self.intersample_offsets.any())

    @cached_property
    def identifies_initial_state(self) -> bool:
        """False for a lone step at the start, whose response looks like an initial state's."""
        early_changes = np.searchsorted(self.change_times, self.third_bin_centre)
        levels = self.levels[max(early_changes - 1, 0) :]
        moves_later = np.ptp(levels) > CONSTANTS.min_input_share * abs(levels[0])
        return bool(self.change_times[0] > self.third_bin_centre or moves_later)

    @cached_property
    def third_bin_centre(self) -> float:
        """Up to here the output says nothing: a parabola fits three bins exactly."""
        return float(self.centres[:3].max())

    @cached_property
    def distinct_levels(self) -> frozenset[float]:
        return frozenset(self.levels.tolist())

    @cached_property
    def signals(self) -> tuple[Floats, ...]:
        """The arrays for the kernels. The move energy is the running sum of squared input moves."""
        move_energy = np.cumsum(np.diff(self.levels, prepend=[0.0, 0.0]) ** 2)
        bin_move_energy = move_energy[np.searchsorted(self.change_times, self.centres)]
        inputs = self.change_times, self.levels, self.intersample_offsets, bin_move_energy
        return *inputs, self.instants, self.centres, self.output, self.weights

    @cached_property
    def centres(self) -> Floats:
        firsts = np.append(0, self.bin_ends[:-1])
        return np.asarray(np.add.reduceat(self.instants, firsts) / (self.bin_ends - firsts))

    @cached_property
    def time_step(self) -> float:
        """The usual time from one instant to the next."""
        return float(np.median(np.diff(self.instants)))

    @cached_property
    def bin_width(self) -> float:
        return float(np.median(np.diff(self.centres)))

    @cached_property
    def min_delay(self) -> float:
        """Under feedback, the input within a bin follows that bin's noise. A model that passed it
        on within the bin could explain the noise with the controller's inverse."""
        moves_in_bins = self.has_intersample_moves and len(self.change_times) > len(self.output)
        return max(self.bin_width - 1, 0.0) if moves_in_bins else 0.0

    @cached_property
    def input_swing(self) -> float:
        """Twice the input's standard deviation: the size of a step, but not of a brief kick."""
        means = mean_input(self.change_times, self.levels, np.append(0.0, self.centres + 0.5))
        return 2 * float(means.std())

    @cached_property
    def length(self) -> float:
        return float(self.instants[-1])


def _decimated_input(
    recording: Recording, time: Floats, sub_bin_rows: int, is_relay_test: bool
) -> tuple[Floats, Floats, Floats]:
    """The input's change times, at most one in `sub_bin_rows`; its levels; and its mean levels."""
    levels = recording.input - recording.input_before
    rows = np.flatnonzero(np.diff(levels, prepend=0.0))
    if sub_bin_rows > 1 and len(rows) > time[-1] / sub_bin_rows:
        edges = np.arange(0.0, time[-1], sub_bin_rows)
        time, levels = edges, mean_input(time, levels, edges)
    means = levels if is_relay_test else mean_between_rows(levels)
    rows = np.flatnonzero(np.diff([levels, means], prepend=0.0).any(axis=0))
    return time[rows], levels[rows], means[rows]


def _input_peak(levels: Floats) -> float:
    return float(np.abs(levels).max(initial=0)) or 1.0


def _detrended_std(output: Floats) -> float:
    """The output's standard deviation, after a parabolic trend is removed.

    A parabola takes nearly all of an integrator's response too, so a part of the whole stays.
    """
    samples = output[:: math.ceil(len(output) / CONSTANTS.max_bins)] - output[0]
    trend = np.polynomial.legendre.legvander(np.linspace(-1, 1, len(samples)), 2)
    detrended = samples - trend @ np.linalg.lstsq(trend, samples)[0]
    return float(max(detrended.std(), CONSTANTS.min_spread_share * samples.std())) or 1.0


def mean_input(change_times: Floats, levels: Floats, edges: Floats) -> Floats:
    """The input's mean from each edge to the next, followed by its last level."""
    area = np.append(0.0, np.cumsum(levels[:-1] * np.diff(change_times)))
    time_at_last_level = np.maximum(edges - change_times[-1], 0)
    integral = np.interp(edges, change_times, area) + levels[-1] * time_at_last_level
    return np.append(np.diff(integral) / np.diff(edges), levels[-1])
