"""A model of some structure with its disturbance model, laid over a record."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Generic, Self, TypeVar

import numpy as np

from autotune_core.basics.arrays import Floats
from autotune_core.identification.estimation.constants import TUNED
from autotune_core.identification.estimation.descent import Bounds, Point, descend, dot
from autotune_core.identification.estimation.noise import WHITE, Noise, noise_bounds
from autotune_core.identification.estimation.projection import regressors, solve
from autotune_core.identification.estimation.record import Record
from autotune_core.identification.estimation.structures import Family, Parameters, Structure
from autotune_core.plants.transfer_function import TransferFunction

# A time of less than this many rows is the search's rounding.
_INSTANT = 1e-3
# A family has no noise model, so its descent ends at this share of the cost: about seven digits.
_FAMILY_CONVERGED = 2e-7

Form = TypeVar("Form", Structure, Family)


@dataclass(frozen=True, eq=False)
class Candidate(Generic[Form]):
    record: Record
    structure: Form
    point: Point
    noise: Noise = WHITE

    @cached_property
    def parameters(self) -> Parameters:
        return self.structure.parameters(self.point, self.record)

    @property
    def residual(self) -> Floats:
        """The prediction errors."""
        return self._solution[0][:-1]

    @cached_property
    def cost(self) -> float:
        cost = dot(self._solution[0], self._solution[0])
        return cost if math.isfinite(cost) else math.inf

    @property
    def variance(self) -> float:
        """Of a prediction error."""
        return self.cost / len(self.record.output)

    @property
    def is_exact(self) -> bool:
        """Whether the errors add so little to the least variance that no fit is better."""
        return self.variance < TUNED.exact * self.record.least_variance

    @cached_property
    def model(self) -> TransferFunction:
        return self.model_with(self.numerator)

    @cached_property
    def phase_crossover(self) -> float:
        """The model's ultimate frequency, by `half_period`, in radians a row."""
        record = self.record
        return math.pi / half_period(self.model.slowed(1 / record.time_unit), 1.0, record.length)

    @cached_property
    def crossover_lag(self) -> float:
        """At that frequency, in radians."""
        return float(_lag(self.model, self.phase_crossover / self.record.time_unit))

    @property
    def numerator(self) -> Floats:
        """Ascending, over the monic denominator."""
        return self._solution[1][-1 - self.structure.zeros :]

    @property
    def numerator_information(self) -> Floats:
        """R such that |R·change|² is the cost of a change of the numerator."""
        count = len(self.numerator)
        return self._solution[2][-count:, -count:]

    @property
    def fitted(self) -> Floats:
        """The output without the noise and the load that wanders."""
        return np.asarray(self._solution[1] @ self._regressors[:-1])

    @property
    def response(self) -> Floats:
        """The part of the prediction that only the input explains, and no load or initial state."""
        rows = self._regressors[: -1 - len(self.numerator)]
        without = self._solve(np.vstack((rows, self.record.output)), self.parameters, self.noise)
        return without[0][:-1] - self.residual

    @property
    def backlash(self) -> float:
        """Its whole width, in the input's unit."""
        return sum(self.parameters.backlash) * self.record.control_unit

    @property
    def gain_ratio(self) -> float:
        """The larger of two gains, which is the model's, over the smaller."""
        return math.exp(abs(self.parameters.gain_change[1]))

    @property
    def drift(self) -> float:
        """Of the load, in the input's unit a second."""
        rate = self._drift_coefficient / (self.numerator[0] or math.inf)
        return float(rate * self.record.control_unit / self.record.time_unit)

    @property
    def curvature(self) -> float:
        """The load that it makes at the ends of the output's range, in the input's unit."""
        place = -len(self.numerator) - len(self.parameters.poles)
        load = self._solution[1][place] * np.ptp(self.record.output) ** 2 / 4
        return float(load / (self.numerator[0] or math.inf) * self.record.control_unit)

    @property
    def load_step(self) -> float:
        """Its size, in the input's unit."""
        size = self._load_coefficient / (self.numerator[0] or math.inf)
        return float(size * self.record.control_unit)

    def balance(self, output: float) -> float:
        """The control, in the middle of any backlash, that would hold this output at the end.

        It solves den(0)·(output − constant) = num(0)·f(control) + loads, where f has the two gains.
        The coefficients are in the order of `projection.regressors`.
        """
        record, values, linear = self.record, self.parameters, self._solution[1]
        load = linear[1] + linear[1 + len(values.poles)] if self.structure.free else 0.0
        load += self._load_coefficient
        load += self._drift_coefficient * np.ptp(record.centres)
        stiffness = math.prod(-pole for pole in values.poles).real
        wanted = stiffness * (output / record.output_unit - linear[0]) - load
        (pivot, log_ratio), (rise, fall) = values.gain_change, values.backlash
        above, below = min(math.exp(log_ratio), 1.0), min(math.exp(-log_ratio), 1.0)
        acting = wanted / (self.numerator[0] or math.inf) - pivot * (above if pivot < 0 else below)
        move = pivot + acting / (above if acting > 0 else below) + (rise - fall) / 2
        return record.control_origin + record.control_unit * float(move)

    def improved(self, steps: int, needed: float = math.inf) -> Self:
        """By least squares, under the same disturbance model."""
        bins, bounds = len(self.record.output), self.structure.bounds(self.record)
        worthwhile = (
            TUNED.converged / bins if isinstance(self.structure, Structure) else _FAMILY_CONVERGED
        )
        point = descend(self.errors_at, self.point, bounds, steps, worthwhile, needed)
        return replace(self, point=point)

    def improved_at_its_delay(self, steps: int, needed: float) -> Self:
        """The same with the dead time fixed, which is the first parameter of a structure."""
        (_, *lower), (_, *upper) = self.structure.bounds(self.record)
        bounds = (self.point[0], *lower), (self.point[0], *upper)
        worthwhile = TUNED.converged / len(self.record.output)
        point = descend(self.errors_at, self.point, bounds, steps, worthwhile, needed)
        return replace(self, point=point)

    def improved_with_noise(self, steps: int, needed: float = math.inf) -> Self:
        """By maximum likelihood, over the process and the disturbance model together."""
        start, worthwhile = (*self.point, *self.noise), TUNED.converged / len(self.record.output)
        return self.at(descend(self.errors_at, start, self.joint_bounds, steps, worthwhile, needed))

    @property
    def joint_bounds(self) -> Bounds:
        own: Bounds = self.structure.bounds(self.record)
        noise: Bounds = noise_bounds(self.record, self.structure.unseen_moves)
        return (*own[0], *noise[0]), (*own[1], *noise[1])

    def at(self, joint: Sequence[float]) -> Self:
        """At a point that the disturbance model's parameters follow."""
        count = len(self.point)
        return replace(self, point=tuple(joint[:count]), noise=Noise(*joint[count:]))

    def errors_at(self, point: Sequence[float]) -> Floats:
        """`point` may go on with the disturbance model's parameters."""
        count = len(self.point)
        values, rows = self._rows_at(tuple(point[:count]))
        return self._solve(rows.copy(), values, tuple(point[count:]) or self.noise)[0]

    def model_with(self, numerator: Floats) -> TransferFunction:
        record, values, instant = self.record, self.parameters, _INSTANT * self.record.step
        top = TransferFunction(float(numerator[0]))
        if len(numerator) > 1 or values.lead:
            ascending = np.convolve(numerator, [1.0, values.lead])
            top = TransferFunction.from_coefficients(ascending[::-1].tolist(), [1.0])
        gain = top.gain / math.prod(-pole for pole in values.poles if pole).real
        gain *= record.output_unit / record.control_unit
        zeros = tuple(zero for zero in top.zeros if abs(zero) < 1 / instant)
        poles, delay = tuple(sorted(values.poles, key=abs)), values.delay * (values.delay > instant)
        return TransferFunction(gain, zeros, poles, float(delay)).slowed(record.time_unit)

    @property
    def _load_coefficient(self) -> float:
        """The first of the load's, which come before the drift's and the numerator's."""
        place = -2 * len(self.numerator) - self.structure.drift
        return float(self._solution[1][place]) if self.parameters.load_time >= 0 else 0.0

    @property
    def _drift_coefficient(self) -> float:
        return float(self._solution[1][-2 - self.structure.zeros]) if self.structure.drift else 0.0

    @property
    def _regressors(self) -> Floats:
        return self._rows(self.parameters)

    @cached_property
    def _rows_at(self) -> Callable[[Point], tuple[Parameters, Floats]]:
        """A step in the disturbance model leaves the regressors as they were."""

        @lru_cache(maxsize=len(self.point) + 1)
        def rows_at(point: Point) -> tuple[Parameters, Floats]:
            values = self.structure.parameters(point, self.record)
            return values, self._rows(values)

        return rows_at

    @cached_property
    def _solution(self) -> tuple[Floats, Floats, Floats]:
        return self._solve(self._regressors, self.parameters, self.noise)

    def _rows(self, values: Parameters) -> Floats:
        record, structure = self.record, self.structure
        numbers = (
            values.delay,
            values.lead,
            values.load_time,
            *values.backlash,
            *values.gain_change,
            values.unseen,
        )
        form = structure.zeros, int(structure.free), int(structure.drift), int(structure.curvature)
        poles = np.array(values.poles, complex)
        return regressors(poles, numbers, form, record.step, record.signals, record.ends)

    def _solve(
        self, rows: Floats, values: Parameters, noise: Sequence[float]
    ) -> tuple[Floats, Floats, Floats]:
        record, growth = self.record, max(0.0, *(pole.real for pole in values.poles))
        return solve(
            rows, tuple(noise), values.delay, growth, record.least_variance, record.signals
        )


Fit = Candidate[Structure]


def half_period(model: TransferFunction, interval: float, length: float) -> float:
    """Half the ultimate period of the model behind a hold of this `interval`.

    It is read 18° short of 180°, a phase margin under that of any usable loop, since a plant of
    second order never lags by 180°. Frequencies go from one period in `length` to half Nyquist's.
    """
    frequencies = np.geomspace(2 * math.pi / length, math.pi / interval / 2, 100)
    lag = frequencies * interval / 2 + _lag(model, frequencies)
    # A plant that starts at half a turn of lag needs a derivative, whose usual lead is 30°.
    within = np.flatnonzero(lag < max(0.9 * math.pi, lag.min() + math.pi / 6))
    return float(math.pi / frequencies[within.max(initial=0)])


def _lag(model: TransferFunction, frequency: Floats | float) -> Floats:
    """An unstable pole starts at half a turn."""
    return np.asarray(math.pi * sum(pole.real > 0 for pole in model.poles) - model.phase(frequency))


def cheapest(candidates: Iterable[Candidate[Form]]) -> Candidate[Form]:
    return min(candidates, key=lambda candidate: candidate.cost)


def best_of(
    starts: Iterable[Candidate[Form]], tried: int = 1, steps: tuple[int, int] = (5, 25)
) -> Candidate[Form]:
    """Take the `tried` cheapest starts some steps down, and the best of those some more."""
    chosen = sorted(starts, key=lambda start: start.cost)[:tried]
    lead = cheapest(start.improved(steps[0]) for start in chosen) if chosen[1:] else chosen[0]
    return lead.improved(steps[1])
