"""One lag, two lags or an integrator with dead time, from rest, fitted to every row.

A point is (dead time, log of the summed lags, lag balance), cut to as many as the kind needs. The
balance 4·T₁·T₂/(T₁ + T₂)² runs from 0 (one lag) to 1 (equal lags), smoothly at both ends.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from autotune_core.basics.arrays import Floats
from autotune_core.basics.lazy import cached_property
from autotune_core.basics.messages import Fix, note
from autotune_core.identification.classical.delay_search import bin_count, initial_guesses
from autotune_core.identification.classical.estimate import (
    LARGER_STEP,
    RECORD_LONGER,
    Estimate,
    NoModelError,
    inner_product,
)
from autotune_core.identification.classical.fit_warnings import fit_warnings
from autotune_core.identification.classical.model import Kind, Model
from autotune_core.identification.estimation.candidate import Candidate, lowest_cost, multistart
from autotune_core.identification.estimation.descent import Point
from autotune_core.identification.estimation.record import Record
from autotune_core.identification.estimation.structures import Family, Parameters
from autotune_core.identification.recording import Recording

_MIN_ROWS = 8
# Up to this many rows, every start is optimised to convergence, and nearby dead times are tried.
_SHORT_RECORD_ROWS = 5000
_MAX_LAG_IN_RECORD_LENGTHS = 100.0


class LowOrderFitter:
    def __init__(self, recording: Recording) -> None:
        self._recording = recording

    def estimate(self, kind: Kind) -> Estimate:
        """The model of this kind with the least squared error."""
        if kind == "integrating":
            return self._estimate(self._integrating_fit())
        fit, one_lag = self._one_lag_fit, self._one_lag_fit.point
        if kind == "second-order":
            starts = self._starts(one_lag[1] + 0.5 * np.arange(-4, 3), (0.9,))
            starts += [_with_second_lag(one_lag, share) for share in (0.1, 0.8)]
            fit = lowest_cost([replace(fit, point=(*one_lag, 0.0)), self._solve(starts)])
        return self._estimate(fit)

    def _integrating_fit(self) -> Candidate[Family]:
        without_drift = self._solve(self._starts())
        if not _is_drift_identifiable(self._recording):
            return without_drift
        with_drift = self._solve(self._starts(drifting=True), drifting=True)
        # A drift that a late response of the wrong sign cancels looks like settling, so it is
        # accepted only where it clearly beats both an integrator without drift and a lag.
        clearly_better = with_drift.cost < 0.8 * min(without_drift.cost, self._one_lag_fit.cost)
        return with_drift if clearly_better else without_drift

    @cached_property
    def _record(self) -> Record:
        record = Record.unbinned(self._recording)
        if len(record.output) < _MIN_ROWS or record.change_times[0] > record.instants[-4]:
            cause = "Too few samples follow the input's first change."
            raise NoModelError("too-few-samples", cause, RECORD_LONGER)
        return record

    @cached_property
    def _one_lag_fit(self) -> Candidate[Family]:
        min_lag = 0.5 / bin_count(self._record)
        return self._solve(self._starts(np.arange(math.log(min_lag), math.log(8), math.log(2))))

    def _starts(
        self, log_lags: Floats | None = None, lag_balance: Point = (), drifting: bool = False
    ) -> list[Point]:
        """Promising points among these evenly spaced sizes of lag, or for an integrator."""
        points = [(0.0,)] if log_lags is None else [(0.0, x, *lag_balance) for x in log_lags]
        pole_sets = [_parameters(point).poles for point in points]
        guesses = initial_guesses(self._record, pole_sets, bin_count(self._record), drifting)
        if log_lags is None:
            return [(delay,) for _, delay in guesses]
        return [
            (L, log_lags[0] + k * (log_lags[1] - log_lags[0]), *lag_balance) for k, L in guesses
        ]

    def _solve(self, starts: Sequence[Point], drifting: bool = False) -> Candidate[Family]:
        record, is_short = self._record, len(self._record.output) <= _SHORT_RECORD_ROWS
        lower = (0.0, math.log(record.time_step / 100), 0.0)
        upper = (
            record.instants[-2] - record.change_times[0],
            math.log(_MAX_LAG_IN_RECORD_LENGTHS),
            1.0,
        )
        family = Family(_parameters, lower, upper, initial_state=drifting)

        def best_from(points: Sequence[Point]) -> Candidate[Family]:
            candidates = (Candidate(record, family, point) for point in points)
            return multistart(candidates, len(points), (60, 60) if is_short else (1, 10))

        best = best_from(starts)
        # An input with many changes gives local minima along the trade-off of dead time against
        # lag, closer together than the first grid. A lag far longer than the record has none.
        for _ in range(3 if best.point[1:] and best.point[1] < math.log(8) else 0):
            delay, log_lag, *lag_balance = best.point
            nearby = self._starts(log_lag + 0.1 * np.arange(-2, 3), tuple(lag_balance))
            retries = [p for p in nearby if abs(p[0] - delay) > 2 / bin_count(record)]
            if not retries or (refit := best_from(retries)).cost >= best.cost * (1 - 1e-6):
                break
            best = refit
        if is_short:  # The cost has a kink wherever the dead time carries a step past a sample.
            delay, *rest = best.point
            nearby = [(delay + k * record.time_step, *rest) for k in (-1, 1)]
            best = lowest_cost([best, best_from(nearby)])
        return best

    def _estimate(self, fit: Candidate[Family]) -> Estimate:
        fitted, residual, record = fit.forced_response, fit.residual, fit.record
        # By chance, the best of many fits to pure noise explains about 15 times its variance.
        explained, unexplained = inner_product(fitted, fitted), inner_product(residual, residual)
        if explained * (len(fitted) - 5) <= 30 * unexplained:
            cause = "This model finds no response to the input above the noise."
            fix = Fix("Check the columns.", "output")
            raise NoModelError("no-response", cause, fix, LARGER_STEP)
        point, span, drifting = fit.point, record.time_unit, fit.structure.initial_state
        lags = tuple(lag * span for lag in _lags(point[1:]))
        model = Model(fit.model.gain, lags, fit.model.delay)
        # The response's sensitivity to ln gain, to the dead time in seconds and to ln lags.
        sensitivities = [fitted]
        for axis, delta, unit in ((0, 1e-3 * record.time_step, span), (1, 1e-6, 1))[: len(point)]:
            perturbed_point = (*point[:axis], point[axis] + delta, *point[axis + 1 :])
            perturbed_fit = replace(fit, point=perturbed_point)
            gain = fit.model.gain / (perturbed_fit.model.gain or 1.0)
            sensitivities.append((gain * perturbed_fit.forced_response - fitted) / (delta * unit))
        notes = [note("drift-fitted", "A steady drift is fitted too.")] if drifting else []
        if lags[1:] == (0,):
            cause = "A second lag does not improve on the first-order model."
            notes.append(note("second-lag-of-no-use", cause))
        warnings = fit_warnings(model, self._recording, residual, sensitivities)
        return Estimate(model, warnings, tuple(notes), drifting)


def _is_drift_identifiable(recording: Recording) -> bool:
    """Whether the input varies enough to tell an integrator's own drift from its response."""
    levels = recording.input[:-1]
    off_final_level = np.abs(levels - levels[-1]) > np.ptp(levels) / 4
    return bool(np.diff(recording.time)[off_final_level].sum() > 0.05 * np.ptp(recording.time))


def _with_second_lag(one_lag: Point, share: float) -> Point:
    """Trade a share of the dead time for a second lag, keeping the response's mean and spread."""
    delay, lag = one_lag[0], math.exp(one_lag[1])
    lag2 = share * min(delay, lag / 2)
    lag_sum = math.sqrt(lag**2 - lag2**2) + lag2
    return delay + lag - lag_sum, math.log(lag_sum), 4 * lag2 * (lag_sum - lag2) / lag_sum**2


def _parameters(point: Sequence[float]) -> Parameters:
    return Parameters([complex(-1 / lag) for lag in _lags(point[1:]) if lag] or [0j], point[0])


def _lags(lag_parameters: Sequence[float]) -> tuple[float, ...]:
    if len(lag_parameters) < 2:
        return tuple(math.exp(log_lag) for log_lag in lag_parameters)
    log_lag, lag_balance = lag_parameters
    share = lag_balance / (1 + math.sqrt(1 - lag_balance)) / 2
    return math.exp(log_lag) * (1 - share), math.exp(log_lag) * share
