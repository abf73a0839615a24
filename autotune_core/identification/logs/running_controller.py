"""The controller that ran during a log: estimates its gains, or reconstructs its control signal."""

import math
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
import scipy

from autotune_core.basics.arrays import Floats, Mask
from autotune_core.basics.deadline import check_deadline
from autotune_core.controllers.gains import Gains
from autotune_core.identification.recording import Recording

# The regression has at most five terms. Four rows to each are the fewest, and a thousand enough.
_MAX_ROWS, _MIN_ROWS = 5000, 20
# The grid of the derivative's filter, in rows: a factor of about two apart.
_FILTER_LAGS_IN_ROWS = (0.0, 0.3, 0.6, 1.0, 1.7, 3.0, 5.0, 9.0, 16.0, 40.0, 100.0)
# The share of the control's spread that a PID may leave unexplained. It is a choice: its gains
# are then about as uncertain, which is small beside a gain margin.
_MAX_FIT_ERROR = 0.1
# The same, where no set point shows that there was a controller: about the rounding of a log
# with two or three digits.
_MAX_FIT_ERROR_WITHOUT_SETPOINT = 0.02
# A term is kept if it halves the squared error.
_TERM_ERROR_RATIO = 0.7
# A control that passes through its extreme is there for a row or two, and a saturated one longer.
MIN_SATURATED_ROWS = 5
# Each part of a log has a level of its own to be fitted, so each keeps 25 of those rows.
_MAX_PARTS = 200


class _PidFit(NamedTuple):
    error: float
    gains: Gains


def saturation_levels(recording: Recording) -> tuple[float | None, float | None]:
    """The control's minimum and maximum, each only if it saturates there after its first move."""
    control = recording.input
    first_move = np.argmax(control != recording.input_before)
    after_move = control[first_move:][recording.automatic[first_move:]]
    ends = control.min(), control.max()
    low, high = (float(u) if (after_move == u).sum() >= MIN_SATURATED_ROWS else None for u in ends)
    return low, high


def estimate_running_gains(recording: Recording, valid: Mask) -> Gains | None:
    """The PID that gives the logged control from the set point and the output, if one does."""
    if recording.setpoint is None:
        return None
    fit = _closest_pid(recording, recording.setpoint, valid)
    return fit.gains if fit and fit.error < _MAX_FIT_ERROR else None


def is_pure_feedback(recording: Recording, valid: Mask) -> bool:
    """Whether a PID with a fixed, unlogged set point explains the whole input: no excitation."""
    control = recording.input
    if control[0] != recording.input_before or saturation_levels(recording) != (None, None):
        return False
    # A ramp in the set point's place stands for the integral of its unknown level.
    fit = _closest_pid(recording, recording.output.mean() + 0 * control, valid, recording.time)
    return bool(fit and fit.error < _MAX_FIT_ERROR_WITHOUT_SETPOINT)


def _closest_pid(
    recording: Recording, setpoint: Floats, valid: Mask, ramp: Floats | None = None
) -> _PidFit | None:
    """The P, PI, PD or PID that gives the control best, by linear regression at each filter."""
    control, output = recording.input, recording.output
    usable = valid & recording.automatic
    for limit in saturation_levels(recording):
        usable &= control != limit
    if len(np.unique(control[usable])) < _MIN_ROWS:
        return None
    rows = np.flatnonzero(usable[1:]) + 1
    rows = rows[:: math.ceil(len(rows) / _MAX_ROWS)]
    # Anti-windup moves the integral while the control is at a limit, so each stretch has its own.
    # So has each part of a long log, over which the rounding of its numbers would add up.
    parts = rows // max(_MAX_ROWS, len(control) // _MAX_PARTS)
    segment = np.unique(np.cumsum(~usable)[rows] + parts, return_inverse=True)[1]

    def centred(signal: Floats, shift: int = 0) -> Floats:
        values = signal[rows - shift]
        return values - (np.bincount(segment, values) / np.bincount(segment))[segment]

    target, error_integral = centred(control), _integral(recording.time, setpoint - output)
    interval = float(np.median(np.diff(recording.time)))
    proportional = (-output, setpoint if ramp is None else ramp)
    best: dict[tuple[bool, bool], _PidFit] = {}
    for Tf in (None, *(interval * size for size in _FILTER_LAGS_IN_ROWS)):
        check_deadline()
        derivatives = []
        if Tf is not None:
            derivatives = [_filtered_derivative(x, Tf, interval) for x in (-output, setpoint)]
        # A logger may write the control before the controller has acted on that row's reading.
        for shift, has_integral in product((0, 1), (False, True)):
            signals = (*proportional, *[error_integral] * has_integral, *derivatives)
            regressors = np.column_stack([centred(signal, shift) for signal in signals])
            scales = np.abs(regressors).max(axis=0) + 1e-300
            coefficients = np.linalg.lstsq(regressors / scales, target)[0] / scales
            error = float((target - regressors @ coefficients).std() / (target.std() or 1e-300))
            gains = _gains_from_coefficients(coefficients.tolist(), has_integral, Tf, interval)
            terms = (has_integral, bool(derivatives))
            if gains and (terms not in best or error < best[terms].error):
                best[terms] = _PidFit(error, gains)
    # Below this, what a further term explains is the rounding of the log.
    scores = {k: (fit.error + 1e-3) / _TERM_ERROR_RATIO ** sum(k) for k, fit in best.items()}
    return best[min(scores, key=scores.__getitem__)] if best and target.any() else None


def with_reconstructed_control(recording: Recording, gains: Gains) -> Recording:
    """Replaces the set point, as input, by the control that these gains would give, from 0."""
    time, output = recording.time, recording.output
    error = recording.input - output
    rate = _filtered_derivative(output, gains.Td / gains.N, float(np.median(np.diff(time))))
    control = gains.K * (error + _integral(time, error) / gains.Ti - gains.Td * rate)
    u_before = float(control[0] - gains.K * (recording.input[0] - recording.input_before))
    return replace(recording, input=control, input_before=u_before, input_is_setpoint=False)


def _gains_from_coefficients(
    coefficients: list[float], has_integral: bool, Tf: float | None, interval: float
) -> Gains | None:
    """The gains, from the regression coefficients of −y, set point, integral and derivatives."""
    K = coefficients[0]
    if not K or (has_integral and not coefficients[2]):
        return None
    gains = Gains(K, K / coefficients[2] if has_integral else math.inf)
    if Tf is not None:
        Td = coefficients[-2] / K
        # A difference of two rows lags by half a row, even with no filter.
        gains = replace(gains, Td=Td, N=Td / max(Tf, interval / 2))
    return gains if gains.usable else None


def _integral(time: Floats, signal: Floats) -> Floats:
    return np.cumsum(signal * np.diff(time, prepend=time[0]))


def _filtered_derivative(signal: Floats, Tf: float, interval: float) -> Floats:
    """The derivative through a filter, by backward differences."""
    return np.asarray(scipy.signal.lfilter([1.0, -1.0], [Tf + interval, -Tf], signal - signal[0]))
