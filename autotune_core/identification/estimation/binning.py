"""Chooses the bin length from a first fit, and the part of a very long record to fit."""

import math

import numpy as np

from autotune_core.basics.arrays import Mask
from autotune_core.identification.estimation.candidate import Fit
from autotune_core.identification.estimation.constants import CONSTANTS
from autotune_core.identification.estimation.record import mean_input
from autotune_core.identification.recording import Recording


def rows_per_bin(fit: Fit) -> float:
    """The rows per bin: as many as the plant's speed allows, and at most `_max_rows_per_bin`."""
    record, half_period = fit.record, math.pi / fit.phase_crossover
    rows_for_crossover = half_period / CONSTANTS.bins_per_half_period
    wanted_rows = min(rows_for_crossover, record.length / CONSTANTS.min_bins)
    return min(max(wanted_rows, record.bin_width), _max_rows_per_bin(fit))


def is_binned_too_coarsely(fit: Fit) -> bool:
    """Whether the record has been averaged so far that the plant or the input is aliased."""
    record, levels = fit.record, fit.record.levels
    averaged = round(record.time_step) > 1 and len(levels) >= len(record.instants) - 1
    # The differences have 2·(1 − ρ) times the variance, so this is an autocorrelation ρ under ¾:
    # that of a sinusoid with under nine instants to its period.
    aliased = averaged and np.diff(levels).var() > levels.var() / 2
    return bool(aliased or _max_rows_per_bin(fit) < record.time_step)


def most_excited_quarter(recording: Recording, valid: Mask) -> slice | None:
    """The quarter of the rows with the input's largest moves; or None, if too few follow those.

    Bins a quarter as long show the periods that these bins alias.
    """
    bin_count, time = CONSTANTS.max_bins, recording.time
    edges, quarter_bins = np.linspace(time[0], time[-1], bin_count + 1), bin_count // 4
    means = mean_input(time, recording.input, edges)[:-1]
    move_energy = np.diff(means, prepend=recording.input_before) ** 2
    # A rough weight: a move needs some rows before it, for the level at rest, and many after it.
    weights = np.interp(np.arange(quarter_bins), [0, quarter_bins / 8, quarter_bins], [0.5, 1, 0])
    start = int(np.correlate(move_energy, weights).argmax())
    first, last = np.searchsorted(time, edges[[start, start + quarter_bins]]).tolist()
    changed = recording.input[first:last] != recording.input[max(first - 1, 0)]
    valid_after_move = valid[first + int(changed.argmax()) : last]
    return slice(first, last) if valid_after_move.sum() >= CONSTANTS.min_bins else None


def _max_rows_per_bin(fit: Fit) -> float:
    """The most rows per bin: four bins to a period at the −180° frequency, twice Nyquist's rate."""
    record, delay = fit.record, fit.parameters.delay
    rows = math.pi / fit.phase_crossover / 2
    if record.has_intersample_moves:
        # The dead time's lower bound b is a bin less one row. The next one, b′, keeps a share r of
        # the dead time L free: b′ ≤ (1 − r)·L. An L near b may have been stopped by it, so the
        # margin that is known to be free must do as well: r/(1 − r)·b′ ≤ L − b.
        margin, slack = CONSTANTS.delay_bound_margin, delay - record.min_delay
        rows = min(rows, 1 + (1 - margin) * delay, 1 + (1 - margin) / margin * slack)
    return max(rows, 1.0)
