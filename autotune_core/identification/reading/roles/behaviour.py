"""Tests of how columns are related: tracking, feedback, causality and exact arithmetic."""

import math
from collections.abc import Iterator

import numpy as np

from autotune_core.basics.arrays import Floats
from autotune_core.identification.reading.table import Column

# The tests use this many rows, so that a long record costs no more.
_MAX_ROWS = 2_000
_MIN_ROWS = 30


def forward_fill(values: Floats) -> Floats:
    """Each missing value replaced by the one before it, or by the first."""
    missing = np.isnan(values)
    if not missing.any():
        return values
    rows = np.where(missing, missing.argmin(), np.arange(len(values)))
    return values[np.maximum.accumulate(rows)]


def _decimated(column: Column) -> Floats:
    return forward_fill(column.values)[:: math.ceil(len(column.values) / _MAX_ROWS)]


def _excerpts(first: Column, second: Column) -> Iterator[tuple[Floats, Floats]]:
    """The decimated record and, if it is long, its middle in full. Omits any that is constant."""
    excerpts = [(_decimated(first), _decimated(second))]
    if (extra_rows := len(first.values) - _MAX_ROWS) > 0:
        middle = slice(extra_rows // 2, extra_rows // 2 + _MAX_ROWS)
        excerpts.append((forward_fill(first.values)[middle], forward_fill(second.values)[middle]))
    return ((u, y) for u, y in excerpts if len(u) >= _MIN_ROWS and np.ptp(u) and np.ptp(y))


def has_same_scale(measured: Column, reference: Column) -> bool:
    """Whether two signals are close in level and range, as they would be in the same unit."""
    y, r = _decimated(measured), _decimated(reference)
    return bool(np.median(np.abs(y - r)) < np.ptp(y) and np.ptp(y) < 4 * (np.ptp(r) or np.inf))


def tracks(measured: Column, reference: Column) -> bool:
    """Whether `measured` reaches the values of `reference`, as it would follow a set point."""
    y, r = _decimated(measured), _decimated(reference)
    if not np.ptp(y):
        return False
    if not np.ptp(r):
        last_half = y[len(y) // 2 :]
        return bool(abs(np.median(last_half) - r[0]) < 0.03 * np.ptp(y))
    off_first_level = r != r[0]
    comes_close = np.percentile(np.abs(y - r)[off_first_level], 25) < 0.05 * np.ptp(r)
    return bool(comes_close and 0.5 < np.ptp(y) / np.ptp(r) < 4)


def jumps_with(column: Column, reference: Column) -> bool:
    """Whether a signal jumps when another steps, as a control does with its set point."""
    u, r = _decimated(column), _decimated(reference)
    steps = np.flatnonzero(np.abs(np.diff(r)) > 0.2 * np.ptp(r))
    if not len(steps):
        return False
    # The controller may act a row later than the log shows the step.
    jumps = np.abs(u[np.minimum(steps + 2, len(u) - 1)] - u[steps])
    return bool(jumps.max() > max(0.2 * np.ptp(u), 8 * np.median(np.abs(np.diff(u)))))


def saturates(column: Column) -> bool:
    """Whether a signal that otherwise moves all the time rests exactly at its highest value."""
    u = _decimated(column)
    at_top = u == u.max()
    moves = np.diff(u[~at_top]) != 0
    return bool(at_top.mean() > 0.02 and at_top.sum() > 3 and len(moves) and moves.mean() > 0.5)


def responds_to_error(column: Column, reference: Column, measured: Column) -> bool:
    """Whether a signal moves with the error between two others, as a PID's or a relay's does."""
    u, error = _decimated(column), _decimated(reference) - _decimated(measured)
    if len(u) < _MIN_ROWS:
        return False
    tail = slice(len(u) // 3, None)
    if len(np.unique(u[tail])) == 2:
        return _unexplained_share(u[tail], np.sign(error[tail])) < 0.5
    # A sensor that lags the input also moves with the error's size, but not with its changes.
    moves = np.diff(u)
    baseline = _unexplained_share(moves, error[1:])
    return _unexplained_share(moves, error[1:], np.diff(error)) < 0.4 * baseline


def explained_variance(cause: Column, effect: Column) -> float:
    """The share of a signal's variance that lags of another's earlier values account for."""
    excerpts = _excerpts(cause, effect)
    shares = (1 - _unexplained_share(y[1:], *_filter_bank(u, len(u))) for u, y in excerpts)
    return max(shares, default=0.0)


def granger_causes(cause: Column, effect: Column) -> bool:
    """Granger's test: one's past helps to predict the other, and far less the other way round."""
    for u, y in _excerpts(cause, effect):
        # Lags near the record's length would let any smooth curve help.
        past_u, past_y = (_filter_bank(signal, max(len(u) / 64, 2)) for signal in (u, y))
        forward = _variance_reduction(y, past_y, past_u)
        backward = _variance_reduction(u, past_u, past_y)
        # Chance gives about √(2·terms)/rows. This asks for eight times that.
        if forward > 8 * np.sqrt(2 * len(past_u)) / len(u) + 3 * max(backward, 0):
            return True
    return False


def _variance_reduction(y: Floats, own_past: Floats, other_past: Floats) -> float:
    """The share by which `other_past` reduces the variance of the prediction error of y."""
    baseline = _unexplained_share(y[1:], *own_past)
    if baseline > 1e-12:
        return 1 - _unexplained_share(y[1:], *own_past, *other_past) / baseline
    return 0.0


def _filter_bank(u: Floats, max_lag: float) -> Floats:
    """For each row but the first, the values before it through a bank of lags."""
    rows = np.arange(len(u) - 1)
    # Lags from one row to `max_lag`, alone and three in a row, which stands for dead time.
    scaled_time = rows / 2.0 ** np.arange(np.log2(max_lag) + 1)[:, None]
    decay = np.exp(-scaled_time)
    impulse_responses = np.vstack([decay, scaled_time**2 * decay, np.eye(4, len(rows))])
    size = 2 * len(u)
    spectra = np.fft.rfft(impulse_responses, size) * np.fft.rfft((u - u[0]) / np.ptp(u), size)
    return np.fft.irfft(spectra, size)[:, : len(rows)]


def _unexplained_share(y: Floats, *terms: Floats) -> float:
    """The share of the variance that a linear fit leaves, allowing for the number of terms."""
    basis = np.column_stack(terms)
    basis, y = basis - basis.mean(axis=0), y - y.mean()
    if not (total := float(y @ y)):
        return 1.0
    basis /= np.abs(basis).max(axis=0) + 1e-300
    residual = y - basis @ np.linalg.lstsq(basis, y, rcond=1e-8)[0]
    return float(residual @ residual) / total * len(y) / max(len(y) - len(terms), 1)


def is_computed_from(column: Column, source: Column) -> bool:
    """Whether a signal is exactly a scaled copy of another, or its running sum."""
    if len(column.values) < _MIN_ROWS:
        return False
    stride = math.ceil(len(column.values) / _MAX_ROWS)
    values, original = _decimated(column), _decimated(source)
    sums = np.cumsum(forward_fill(source.values))[::stride]
    sum_terms = [sums, original, np.arange(len(values), dtype=float)]
    # Rounding to three digits leaves less than this; a sensor's noise or lag leaves more.
    is_copy = _unexplained_share(values, original) < 1e-5
    return is_copy or _unexplained_share(values, *sum_terms) < 1e-7


def is_noiseless(column: Column) -> bool:
    """Whether a signal is finely quantised and has no noise beyond its rounding."""
    values = column.valid_values[len(column.valid_values) // 2 :][:_MAX_ROWS]
    levels = np.unique(column.valid_values[:: math.ceil(len(column.valid_values) / _MAX_ROWS)])
    if len(levels) < _MIN_ROWS:
        return False
    quantum = np.diff(np.unique(np.append(values, levels))).min()
    # Rounding alone gives third differences of about one digit.
    return bool(np.median(np.abs(np.diff(values, 3))) <= max(1.5 * quantum, 1e-5 * np.ptp(levels)))
