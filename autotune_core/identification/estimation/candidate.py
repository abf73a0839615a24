"""A process model and its disturbance model, evaluated on a record."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Generic, NamedTuple, Self, TypeVar

import numpy as np
from numpy.polynomial.polynomial import polyroots

from autotune_core.basics.arrays import Floats
from autotune_core.basics.lazy import cached_property
from autotune_core.identification.estimation.constants import CONSTANTS
from autotune_core.identification.estimation.descent import Bounds, Point, dot, minimise
from autotune_core.identification.estimation.noise import WHITE_NOISE, NoiseModel, noise_bounds
from autotune_core.identification.estimation.phase import ultimate_half_period
from autotune_core.identification.estimation.projection import (
    Coefficients,
    regressor_ends,
    regressors,
    solve,
)
from autotune_core.identification.estimation.record import Record
from autotune_core.identification.estimation.structures import Family, Parameters, Structure
from autotune_core.plants.transfer_function import TransferFunction

# A time of less than this many rows is the search's rounding.
_NEGLIGIBLE_ROWS = 1e-3
# A family has no noise model, so its descent ends at this share of the cost. The cost is quadratic
# in the parameters, which leaves them good to the root of it: beyond the three digits shown.
_FAMILY_TOLERANCE = 2e-7

StructureT = TypeVar("StructureT", Structure, Family)


class _Solution(NamedTuple):
    errors: Floats
    coefficients: Floats
    r_factor: Floats


@dataclass(frozen=True, eq=False)
class Candidate(Generic[StructureT]):
    record: Record
    structure: StructureT
    point: Point
    noise: NoiseModel = WHITE_NOISE

    @cached_property
    def neighbour_fits(self) -> dict[StructureT, Self]:
        """The fits of other structures that the selection has started from this one."""
        return {}

    @cached_property
    def parameters(self) -> Parameters:
        return self.structure.parameters(self.point, self.record)

    @property
    def residual(self) -> Floats:
        """The prediction errors."""
        return self._solution.errors[:-1]

    @cached_property
    def cost(self) -> float:
        cost = dot(self._solution.errors, self._solution.errors)
        return cost if math.isfinite(cost) else math.inf

    @property
    def variance(self) -> float:
        """The variance of the prediction errors."""
        return self.cost / len(self.record.output)

    @property
    def is_exact(self) -> bool:
        """Whether the variance is so near the record's variance floor that no fit can be better."""
        return self.variance < CONSTANTS.exact_fit_ratio * self.record.variance_floor

    @cached_property
    def model(self) -> TransferFunction:
        return self.model_with_numerator(self.numerator)

    @cached_property
    def phase_crossover(self) -> float:
        """The model's ultimate frequency, by `ultimate_half_period`, in radians a row."""
        record = self.record
        model_in_rows = self.model.slowed(1 / record.time_unit)
        return math.pi / ultimate_half_period(model_in_rows, 1.0, record.length)

    @property
    def coefficients(self) -> Coefficients:
        ends = regressor_ends(len(self.parameters.poles), self._terms, self.parameters.load_time)
        return Coefficients(*np.split(self._solution.coefficients, ends[:-1]))

    @property
    def numerator(self) -> Floats:
        """The numerator's coefficients in ascending powers of s, for a monic denominator."""
        return self._solution.coefficients[-1 - self.structure.zeros :]

    @property
    def numerator_r_factor(self) -> Floats:
        """R such that |R·change|² is the cost of a change of the numerator."""
        count = len(self.numerator)
        return self._solution.r_factor[-count:, -count:]

    @property
    def fitted(self) -> Floats:
        """The fitted output, without the measurement noise and the stochastic load."""
        return np.asarray(self._solution.coefficients @ self._regressors_for(self.parameters)[:-1])

    @property
    def forced_response(self) -> Floats:
        """The part of the prediction that only the input explains, and no load or initial state."""
        rows = self._regressors_for(self.parameters)[: -1 - len(self.numerator)]
        refit = self._solve(np.vstack((rows, self.record.output)), self.parameters, self.noise)
        return refit[0][:-1] - self.residual

    def refined(self, steps: int, target_cost: float = math.inf, fix_delay: bool = False) -> Self:
        """Optimises the process for a fixed disturbance model. See `minimise` for `target_cost`."""
        bounds: Bounds = self.structure.bounds(self.record)
        if fix_delay:
            bounds = (self.point[0], *bounds[0][1:]), (self.point[0], *bounds[1][1:])
        point = minimise(self.errors_at, self.point, bounds, steps, self._tolerance, target_cost)
        return replace(self, point=point)

    def refined_jointly(self, steps: int, target_cost: float = math.inf) -> Self:
        """Optimises the process and the disturbance model together, by maximum likelihood."""
        start, bounds = (*self.point, *self.noise), self.joint_bounds
        point = minimise(self.errors_at, start, bounds, steps, self._tolerance, target_cost)
        return self.at_joint_point(point)

    @property
    def joint_bounds(self) -> Bounds:
        process: Bounds = self.structure.bounds(self.record)
        noise: Bounds = noise_bounds(self.record, self.structure.intersample_moves)
        return (*process[0], *noise[0]), (*process[1], *noise[1])

    def at_joint_point(self, joint_point: Sequence[float]) -> Self:
        """A copy with these parameters: those of the process, then of the disturbance model."""
        count = len(self.point)
        point, noise = tuple(joint_point[:count]), NoiseModel(*joint_point[count:])
        return replace(self, point=point, noise=noise)

    def errors_at(self, point: Sequence[float]) -> Floats:
        """The prediction errors at `point`, which may end with disturbance model parameters."""
        count = len(self.point)
        params, rows = self._regressors_at(tuple(point[:count]))
        return self._solve(rows.copy(), params, point[count:] or self.noise)[0]

    def model_with_numerator(self, numerator: Floats) -> TransferFunction:
        """The model in the recording's units, without any negligible zero or dead time."""
        record, params = self.record, self.parameters
        epsilon = _NEGLIGIBLE_ROWS * self.record.time_step
        coefficients = np.convolve(numerator, [1.0, params.lead]) if params.lead else numerator
        roots = polyroots(coefficients).tolist() if len(coefficients) > 1 else []
        gain = float(numerator[0]) / math.prod(-pole for pole in params.poles if pole).real
        gain *= record.output_scale / record.control_scale
        zeros = tuple(complex(zero) for zero in roots if abs(zero) < 1 / epsilon)
        poles, delay = tuple(sorted(params.poles, key=abs)), params.delay * (params.delay > epsilon)
        return TransferFunction(gain, zeros, poles, float(delay)).slowed(record.time_unit)

    @property
    def _tolerance(self) -> float:
        """The share of the cost at which a descent ends."""
        if isinstance(self.structure, Family):
            return _FAMILY_TOLERANCE
        return CONSTANTS.score_tolerance / len(self.record.output)

    @cached_property
    def _terms(self) -> tuple[int, int, int, int]:
        structure = self.structure
        initial_state, drift = structure.initial_state, structure.drift
        return structure.zeros, int(initial_state), int(drift), int(structure.quadratic_load)

    @cached_property
    def _regressors_at(self) -> Callable[[Point], tuple[Parameters, Floats]]:
        """Cached, since the regressors do not depend on the disturbance model's parameters."""

        @lru_cache(maxsize=len(self.point) + 1)
        def regressors_at(point: Point) -> tuple[Parameters, Floats]:
            params = self.structure.parameters(point, self.record)
            return params, self._regressors_for(params)

        return regressors_at

    @cached_property
    def _solution(self) -> _Solution:
        rows = self._regressors_for(self.parameters)
        return _Solution(*self._solve(rows, self.parameters, self.noise))

    def _regressors_for(self, params: Parameters) -> Floats:
        record, poles = self.record, np.array(params.poles, complex)
        periods = record.time_step, record.bin_width
        return regressors(
            poles, params.scalars, self._terms, periods, record.signals, record.bin_ends
        )

    def _solve(
        self, rows: Floats, params: Parameters, noise: Sequence[float]
    ) -> tuple[Floats, Floats, Floats]:
        record, growth_rate = self.record, max(0.0, *[pole.real for pole in params.poles])
        delay = params.delay if self.structure.intersample_moves else math.nan
        return solve(rows, tuple(noise), delay, growth_rate, record.variance_floor, record.signals)


Fit = Candidate[Structure]


def lowest_cost(candidates: Iterable[Candidate[StructureT]]) -> Candidate[StructureT]:
    return min(candidates, key=lambda candidate: candidate.cost)


def multistart(
    starts: Iterable[Candidate[StructureT]], count: int, steps: tuple[int, int]
) -> Candidate[StructureT]:
    """Refines the `count` best starts for steps[0] iterations, and the winner for steps[1]."""
    top = sorted(starts, key=lambda start: start.cost)[:count]
    best = lowest_cost(start.refined(steps[0]) for start in top) if top[1:] else top[0]
    return best.refined(steps[1])
