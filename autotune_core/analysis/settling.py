"""Follows a simulated step response until it has settled, and measures it."""

import math
from typing import NamedTuple

from autotune_core.basics.arrays import Struct
from autotune_core.basics.compiled import kernel
from autotune_core.basics.deadline import check_deadline
from autotune_core.engine.loop import Loop
from autotune_core.engine.radau import NODES, QUADRATURE_WEIGHTS, STAGES, polynomial_at
from autotune_core.engine.solver import Stopped

SOLVER_RTOL = 1e-5
SETTLING_BAND = 0.01
# A response counts as finished within this share of the settling band.
_INNER_BAND_FRACTION = 0.3
_SUBINTERVALS_PER_STEP = 8


class Transient(NamedTuple):
    """Integrals and extremes of the output less its final value."""

    ise: float
    iae: float
    highest: float
    lowest: float


def run_until_settled(
    loop: Loop, final_value: float, horizon: float, step_size: float | None, min_peak: float = 0.0
) -> tuple[Transient, float] | None:
    """The transient, and when it last leaves a band of 1 % of `step_size`, or of the output's peak.

    The peak counts as `min_peak` or more. The run is lengthened until its later part is quiet,
    and the answer is None if the solver's steps run out first.
    """
    while True:
        check_deadline()
        try:
            loop.advance(horizon)
        except Stopped:
            if loop.diverged or not loop.step_count:
                return None
        transient = _transient(loop.history, loop.step_count, final_value)
        band = SETTLING_BAND * (step_size or max(peak_output(transient, final_value), min_peak))
        inner_band = _INNER_BAND_FRACTION * band
        settled_from = _last_exit_time(loop.history, loop.step_count, final_value, inner_band)
        if settled_from <= (0.4 if loop.time >= horizon else 0.9) * loop.time:
            return transient, _last_exit_time(loop.history, loop.step_count, final_value, band)
        if loop.time < horizon:
            return None
        horizon *= 3


def peak_output(transient: Transient, final_value: float) -> float:
    """The output's largest distance from where it started."""
    return max(abs(final_value + transient.highest), abs(final_value + transient.lowest))


@kernel
def _transient(history: Struct, steps: int, final_value: float) -> Transient:
    ise = iae = tail_area = highest = lowest = 0.0
    for index in range(1, steps + 1):
        segment = history[index]
        for subinterval in range(_SUBINTERVALS_PER_STEP):
            for i in range(STAGES):
                theta = (subinterval + NODES[i]) / _SUBINTERVALS_PER_STEP
                error = polynomial_at(segment.output, theta) - final_value
                highest, lowest = max(highest, error), min(lowest, error)
                weight = QUADRATURE_WEIGHTS[i] * segment.length / _SUBINTERVALS_PER_STEP
                if abs(error) > SOLVER_RTOL * (highest - lowest):
                    ise += weight * error**2
                    iae += weight * abs(error)
                else:  # With its sign: the solver's own error then cancels, and a slow tail counts.
                    tail_area += weight * error
    return Transient(ise, iae + abs(tail_area), highest, lowest)


@kernel
def _last_exit_time(history: Struct, steps: int, final_value: float, band: float) -> float:
    """The last time at which the output is outside the band around its final value."""
    intervals = 4 * _SUBINTERVALS_PER_STEP
    for index in range(steps, 0, -1):
        segment, later_excess = history[index], math.nan
        for point in range(intervals, -1, -1):
            excess = abs(polynomial_at(segment.output, point / intervals) - final_value) - band
            if excess > 0:
                fraction = 0.0 if point == intervals else excess / (excess - later_excess)
                return float(segment.start + segment.length * (point + fraction) / intervals)
            later_excess = excess
    return 0.0
