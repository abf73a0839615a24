"""The searches over a controller's shape: for the largest K/Ti, and for the least Ms.

A shape is Ti, Td and N; `gain_limit` gives the K that goes with it. Td is searched outside Ti,
because on a plant that is hard to stabilise, a feasible Td is feasible with every long Ti.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from autotune_core.analysis.margins import margins
from autotune_core.basics.arrays import Floats
from autotune_core.basics.deadline import check_deadline
from autotune_core.controllers.gains import DEFAULT_N, Gains
from autotune_core.plants.transfer_function import TransferFunction
from autotune_core.tuning.optimiser.gain_limit import (
    GainProblem,
    best_integral_time,
    largest_ms_circle,
)
from autotune_core.tuning.optimiser.nyquist_curve import curve_of

# Ti/Td. Under 2 the controller's zeros are poorly damped: K/Ti still grows, but only because the
# load response swings about zero.
_MIN_TI_OVER_TD = 2.0
_LOG_TI_OVER_TD = math.log(_MIN_TI_OVER_TD) + np.array([0, 0.35, 0.8, 1.4, 2.2, 3.2, 5, 8, 11])
_MIN_N = 0.5
# Steps along the logarithm of the Nyquist curve: for scans, for the least Ms, and the smallest.
_COARSE_STEP, _MEDIUM_STEP, _MIN_STEP = 0.1, 0.01, 0.002
# The answer's own search has this many times the points of a scan.
_FINE_STEPS_PER_COARSE = 5
# A loop whose Ms is above one over this is not counted as stable.
_MIN_RADIUS = 1e-3

MAX_OTHER_PLANTS = 4
"""A PID has four parameters, so no more constraints than this can decide its optimum."""


@dataclass(frozen=True)
class DerivativeFilter:
    """The derivative's filter: a fixed `time`, or else any N up to `max_N`."""

    max_N: float
    time: float | None = None

    def ratio(self, Td: float, N: float) -> float:
        return Td / self.time if self.time else N

    def N_grid(self, count: int) -> list[float]:
        if self.time or self.max_N <= _MIN_N:
            return [self.max_N]
        return list(np.geomspace(self.max_N, 2 * _MIN_N, count).tolist())


class _Trial(NamedTuple):
    integral_gain: float
    Td: float
    N: float


class GainSearch:
    """For the largest K/Ti on a plant, under bounds on Ms and on the phase margin.

    `other_plants` are up to `MAX_OTHER_PLANTS` of the same sign, each with its own bound on Ms.
    """

    def __init__(
        self,
        plant: TransferFunction,
        ms_bound: float,
        phase_margin: float | None,
        other_plants: Sequence[tuple[TransferFunction, float]] = (),
    ) -> None:
        self._plant, self._curve, self._phase_margin = plant, curve_of(plant), phase_margin or 0.0
        curves = [(curve_of(other), 1 / other_bound) for other, other_bound in other_plants]
        # A smaller circle needs closer points.
        step = min(_COARSE_STEP, max(0.16 / ms_bound, _MIN_STEP))
        fine_step = max(step / _FINE_STEPS_PER_COARSE, _MIN_STEP)
        self._coarse_problems, self._fine_problems = (
            [
                self._curve.problem(spacing, 1 / ms_bound, self._phase_margin),
                *(other.problem(spacing, radius) for other, radius in curves),
            ]
            for spacing in (step, fine_step)
        )

    def best_pi(self) -> Gains | None:
        log_times = self._curve.log_integral_times(self._phase_margin)
        return self._fine_search(log_times, 0.0, DEFAULT_N, math.inf)

    def best_pid(self, derivative: DerivativeFilter, max_hf_gain: float) -> Gains | None:
        """`max_hf_gain` bounds K·(1 + N)."""
        problems = _with_gain_bound(self._coarse_problems, max_hf_gain)

        def evaluate(Td: float, N: float, refinements: int = 9) -> _Trial:
            log_Ti, ratio = math.log(Td) + _LOG_TI_OVER_TD, derivative.ratio(Td, N)
            return _Trial(best_integral_time(problems, log_Ti, Td, ratio, refinements)[0], Td, N)

        def refine(start: _Trial) -> Gains | None:
            _, Td, N = _local_optimum(evaluate, evaluate(start.Td, start.N), derivative)
            log_Ti = math.log(Td) + _LOG_TI_OVER_TD
            return self._fine_search(log_Ti, Td, derivative.ratio(Td, N), max_hf_gain)

        times = self._curve.derivative_times(2.5).tolist()
        start = max(evaluate(Td, N, 3) for N in derivative.N_grid(3) for Td in times)
        if start.integral_gain and (gains := refine(start)):
            return gains
        # The scan can miss a small feasible region, but that region contains the minimum-Ms PID.
        min_ms = min_ms_gains(self._plant, derivative)
        return refine(_Trial(0.0, min_ms.Td, min_ms.N)) if min_ms and min_ms.Td else None

    def _fine_search(self, log_times: Floats, Td: float, N: float, max_gain: float) -> Gains | None:
        coarse = _with_gain_bound(self._coarse_problems, max_gain)
        fine = _with_gain_bound(self._fine_problems, max_gain)
        Ti = best_integral_time(coarse, log_times, Td, N, 10)[1]
        nearby = math.log(Ti) + np.linspace(-0.4, 0.4, 5)
        for times in (np.unique(nearby.clip(log_times[0]) if Td else nearby), log_times):
            ki, Ti = best_integral_time(fine, times, Td, N, 16)
            if 0 < ki < math.inf:
                gains = Gains(self._curve.sign * ki * Ti, max(Ti, _MIN_TI_OVER_TD * Td), Td, N)
                return gains if margins(gains.transfer_function() * self._plant).stable else None
        return None


def _with_gain_bound(problems: list[GainProblem], max_hf_gain: float) -> tuple[GainProblem, ...]:
    """Sets the gain bound, and pads the tuple, since the kernel is compiled for each length."""
    first, *others = problems
    padding_count = MAX_OTHER_PLANTS - len(others) if others else 0
    padding = [first._replace(known_phase_count=0)] * padding_count
    return first._replace(max_hf_gain=max_hf_gain), *others, *padding


def _local_optimum(
    evaluate: Callable[[float, float], _Trial], best: _Trial, derivative: DerivativeFilter
) -> _Trial:
    """The peak near a trial. Td is searched anew for each N, since the bounds make ridges."""

    def search_Td(start: _Trial, step: float, halvings: int) -> _Trial:
        return _line_search(lambda t, factor: evaluate(t.Td * factor, t.N), start, step, halvings)

    def step_N(trial: _Trial, factor: float) -> _Trial:
        N = min(max(trial.N * factor, _MIN_N), derivative.max_N)
        step = 1 + abs(math.log(factor)) / 3
        return trial if N == trial.N else search_Td(evaluate(trial.Td, N), step, 4)

    check_deadline()
    best = search_Td(best, 1.25, 5)
    if not derivative.time:
        best = _line_search(step_N, best, 1.8, 7)
    return search_Td(best, 1.02, 4)


def _line_search(
    move: Callable[[_Trial, float], _Trial], best: _Trial, step: float, halvings: int
) -> _Trial:
    """Scales a parameter by `step` while K/Ti improves, then by its square root, and so on."""
    for _ in range(halvings):
        for factor in (step, 1 / step):
            start = best
            while (trial := move(best, factor)).integral_gain > 1.0001 * best.integral_gain:
                best = trial
            if best is not start:
                break
        step = math.sqrt(step)
    return best


@lru_cache(maxsize=64)
def min_ms_gains(plant: TransferFunction, derivative: DerivativeFilter | None) -> Gains | None:
    """The PI, or with a `derivative` the PID, of the least Ms. None if none is stable."""
    curve = curve_of(plant)
    problem = curve.problem(_MEDIUM_STEP, 0.0)
    shapes = [(Ti, 0.0, DEFAULT_N) for Ti in np.exp(curve.log_integral_times()[::-1]).tolist()]
    if derivative:
        shapes += [
            (Td * ratio, Td, derivative.ratio(Td, N))
            for N in derivative.N_grid(2)
            for Td in curve.derivative_times(8).tolist()
            for ratio in (3e4, 30.0, _MIN_TI_OVER_TD)
        ]
    radius, gains = _best_shape(problem, shapes, _MIN_RADIUS, None)
    for spread in (0.3, 0.06, 0.012):
        if gains and gains.Td and derivative:
            factors = np.exp(np.linspace(-spread, spread, 11)).tolist()
            N_values = {min(gains.N * factor**3, derivative.max_N) for factor in factors[::5]}
            times = [(gains.Ti * factor, gains.Td * factor) for factor in factors]
            shapes = [
                (Ti * ti_factor, Td, derivative.ratio(Td, N))
                for Ti, Td in times
                for N in sorted(N_values)
                for ti_factor in (1.0, 1 + 5 * spread)
            ]
            radius, gains = _best_shape(problem, shapes, radius, gains)
    if gains is None:
        return None
    gains = Gains(curve.sign * gains.K, gains.Ti, gains.Td, gains.N)
    return gains if margins(gains.transfer_function() * plant).stable else None


def _best_shape(
    problem: GainProblem,
    shapes: list[tuple[float, float, float]],
    radius: float,
    best: Gains | None,
) -> tuple[float, Gains | None]:
    check_deadline()
    radius, row, gain = largest_ms_circle(problem, np.array(shapes), radius)
    return radius, best if row < 0 else Gains(gain, *shapes[row])
