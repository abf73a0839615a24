"""A search over every dead time at once, to start least squares near the global minimum."""

from collections.abc import Sequence

import numpy as np

from autotune_core.basics.arrays import Floats
from autotune_core.identification.classical.estimate import detrend
from autotune_core.identification.estimation.record import Record, mean_input
from autotune_core.identification.response import zoh_response

_MIN_BINS, _MAX_BINS = 256, 16384
_MAX_INTERVALS_PER_HOLD = 256
_TIE_RATIO = 0.97
_MAX_TIED_PEAKS = 3


def bin_count(record: Record) -> int:
    """A power of two that resolves the samples, on a record of length 1.

    Local minima lie about as far apart as the input's changes, so a step test needs fewer bins.
    """
    shortest_hold = np.diff(record.change_times, append=1.0).min()
    interval = max(record.time_step, shortest_hold / _MAX_INTERVALS_PER_HOLD)
    return int(2 ** np.ceil(np.log2(np.clip(2 / interval, _MIN_BINS, _MAX_BINS))))


def initial_guesses(
    record: Record, pole_sets: Sequence[Sequence[complex]], bins: int, drifting: bool
) -> list[tuple[float, float]]:
    """Pairs of (fractional index into `pole_sets`, dead time) that explain the output best.

    The record's length is 1. The samples are summed into even bins, so that the sums of a linear
    fit for all shifts are correlations, by FFT.
    """
    time = record.instants
    output = detrend(record.output, time if drifting else None)
    grid = np.arange(bins) / (bins - 1)
    bin_of = np.rint(time * (bins - 1)).astype(np.intp)
    ramp = time - time.mean()
    weights = [output, np.ones_like(time), *([ramp / ramp.std()] if drifting else [])]
    spectra = [np.fft.rfft(np.bincount(bin_of, weight, bins), 2 * bins) for weight in weights]
    # The input's mean over each bin stands for it, however often it changes.
    means = mean_input(record.change_times, record.levels, grid)

    explained = np.zeros((len(pole_sets), bins))
    for row, poles in zip(explained, pole_sets, strict=True):
        response = zoh_response(list(poles), grid, means, grid)
        model_fft, squared = (np.fft.rfft(x, 2 * bins).conj() for x in (response, response**2))
        correlation, *baseline = (np.fft.irfft(spectrum * model_fft)[:bins] for spectrum in spectra)
        energy = np.fft.irfft(spectra[1] * squared)[:bins]
        net_energy = energy - sum(part**2 for part in baseline) / len(time)
        np.divide(correlation**2, net_energy, out=row, where=net_energy > 1e-9 * energy.max())

    # A periodic input fits almost as well whole periods late, so early near ties are tried too.
    pole_index, profile = _peaks(explained)
    edges = np.flatnonzero(np.diff(profile >= _TIE_RATIO * profile.max(), prepend=0, append=0))
    ties = edges.reshape(-1, 2)[:_MAX_TIED_PEAKS]
    shifts = {profile.argmax(), *(begin + profile[begin:end].argmax() for begin, end in ties)}
    return [(float(pole_index[shift]), float(grid[shift])) for shift in sorted(shifts)]


def _peaks(values: Floats) -> tuple[Floats, Floats]:
    """Where each column peaks and how high, by a parabola through its best three rows."""
    best, columns = values.argmax(axis=0), np.arange(values.shape[1])
    is_interior = (best > 0) & (best < len(values) - 1)
    left, top, right = (values[best + side * is_interior, columns] for side in (-1, 0, 1))
    curvature = 2 * top - left - right
    offset = np.divide(
        right - left, 2 * curvature, out=np.zeros_like(curvature), where=curvature > 0
    )
    return best + offset, top + (right - left) * offset / 4
