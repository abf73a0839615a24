"""A linear model of any order from a step response with next to no noise, at uneven times.

Input and output pass through one chain of lags, with states φ₁ … φₙ. Then
y = Σ cₖ·φₖy + Σ rₖ·φₖu is linear in c and r, and is exact for a plant of order n. The lags are
moved to the poles found, which conditions the next fit (state-variable filters, iterated).
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from autotune_core.basics.arrays import Floats
from autotune_core.basics.errors import InputError
from autotune_core.own_plant.models.model import from_inexact_state_space
from autotune_core.plants.transfer_function import TransferFunction

_HIGHEST_ORDER = 10
_ITERATIONS = 3
# Fit errors, relative to the response so far: the simplest model within the first is taken, or
# else the best within the second.
_GOOD_FIT_ERROR, _MAX_FIT_ERROR = 3e-4, 1e-2
# The start of a response sets the margins, so it counts in full down to this share of the end.
_SCALE_FLOOR = 0.01
# A pole that decays by less than this over the record cannot be told from an integrator.
_MIN_VISIBLE_DECAY = 3e-3


class _Candidate(NamedTuple):
    fit_error: float
    a: Floats
    b: Floats
    c: Floats


def fit_step_response(times: Floats, response: Floats) -> TransferFunction:
    """The simplest transfer function that fits a unit step response. Both arrays start at 0."""
    best = None
    for candidate in _candidates(times, response):
        # A simpler model is preferred, but only if it is good enough to be returned.
        max_ratio = 0.7 if best and best.fit_error <= _MAX_FIT_ERROR else 1.0
        if best is None or candidate.fit_error < max_ratio * best.fit_error:
            best = candidate
        if best.fit_error < _GOOD_FIT_ERROR:
            break
    if best is None or best.fit_error > _MAX_FIT_ERROR:
        raise InputError("no linear model follows its response to a small step within 1 %")
    return from_inexact_state_space(best.a, best.b, best.c, _MIN_VISIBLE_DECAY / times[-1])


def _candidates(times: Floats, response: Floats) -> Iterator[_Candidate]:
    """From the simplest on: by order, and then by the number of zeros."""
    envelope = np.maximum.accumulate(np.abs(response))
    scale = envelope + _SCALE_FLOOR * envelope[-1]
    unit_step = np.ones_like(times)
    rates = np.empty(0)
    for order in range(1, min(_HIGHEST_ORDER, len(times) // 4) + 1):
        rates = np.append(rates, 1 / times[np.argmax(envelope > _SCALE_FLOOR * envelope[-1])])
        for _ in range(_ITERATIONS):
            filter_rates = np.sort(rates)
            states = [_lag_states(times, signal, filter_rates) for signal in (response, unit_step)]
            a = _fit_matrices(filter_rates, states, response, scale, order)[0]
            poles = np.linalg.eigvals(a)
            rates = np.clip(np.abs(poles), 1 / times[-1], 1 / times[1])
        for numerator_terms in range(1, order + 1):
            a, b, c = _fit_matrices(filter_rates, states, response, scale, numerator_terms)
            fit_error = np.abs((_step_response(a, b, c, times) - response) / scale).max()
            yield _Candidate(float(fit_error) if np.isfinite(fit_error) else math.inf, a, b, c)


def _lag_states(times: Floats, signal: Floats, rates: Floats) -> Floats:
    """A column for each lag's output, with signals taken as straight between the times."""
    columns = []
    for rate in rates:
        scaled_steps = rate * np.diff(times)
        rise = -np.expm1(-scaled_steps)
        increments = rise * signal[:-1] + (1 - rise / scaled_steps) * np.diff(signal)
        states = [0.0]
        for decay, increment in zip((1 - rise).tolist(), increments.tolist(), strict=True):
            states.append(decay * states[-1] + increment)
        columns.append(signal := np.array(states))
    return np.column_stack(columns)


def _fit_matrices(
    rates: Floats, states: list[Floats], response: Floats, scale: Floats, numerator_terms: int
) -> tuple[Floats, Floats, Floats]:
    """A, B and C. The input enters through the last `numerator_terms` lags only."""
    order = len(rates)
    columns = np.hstack([states[0], states[1][:, -numerator_terms:]]) / scale[:, None]
    norms = np.linalg.norm(columns, axis=0)
    coefficients = np.linalg.lstsq(columns / norms, response / scale)[0] / norms
    a, b = np.diag(-rates) + np.diag(rates[1:], -1), rates[0] * np.eye(order)[0]
    c = np.append(np.zeros(order - numerator_terms), coefficients[order:])
    return a + np.outer(b, coefficients[:order]), b, c


def _step_response(a: Floats, b: Floats, c: Floats, times: Floats) -> Floats:
    poles, eigenvectors = np.linalg.eig(a)
    poles = np.where(poles == 0, 1e-300, poles)
    residues = (c @ eigenvectors) * np.linalg.lstsq(eigenvectors, b)[0]
    with np.errstate(all="ignore"):
        return np.asarray((np.expm1(np.outer(times, poles)) / poles @ residues).real)
