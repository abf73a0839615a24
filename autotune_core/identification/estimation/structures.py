"""The model structures, and what a point of the search means in each."""

import math
from collections.abc import Callable, Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
import scipy

from autotune_core.identification.estimation.constants import CONSTANTS
from autotune_core.identification.estimation.descent import Bounds, Point
from autotune_core.identification.estimation.record import Record
from autotune_core.identification.response import polynomial

# In radians over the record. A slower pole changes the response by under 1 %.
_MIN_POLE_RADIANS_PER_RECORD = 0.02
# A lower gain of under 5 % is as good as none: a limit, and no second gain.
_LARGEST_GAIN_RATIO = 20.0


class Parameters(NamedTuple):
    """The parameters that the output is not linear in, in the record's units."""

    poles: Sequence[complex]
    delay: float
    lead: float = 0.0
    """A fixed factor 1 + lead·s."""
    load_time: float = math.nan
    backlash: tuple[float, float] = (0.0, 0.0)
    """How far the first input could rise, and fall, before the actuator would move."""
    gain_change: tuple[float, float] = (0.0, 0.0)
    """An input, and the logarithm of the gain above it over that below."""
    intersample_share: float = 0.0
    """The share of the controller's actions that fell between the rows."""

    @property
    def scalars(self) -> tuple[float, ...]:
        """All but the poles, for the kernels."""
        actuator = *self.backlash, *self.gain_change, self.intersample_share
        return self.delay, self.lead, self.load_time, *actuator


class Family(NamedTuple):
    """Models that a formula gives, such as equal lags: from rest, unless `initial_state`."""

    formula: Callable[[Sequence[float]], Parameters]
    lower: Point
    upper: Point
    initial_state: bool = False
    zeros: int = 0
    drift: bool = False
    quadratic_load: bool = False
    intersample_moves: bool = False

    def parameters(self, point: Sequence[float], _: Record) -> Parameters:
        return self.formula(point)

    def bounds(self, _: Record) -> Bounds:
        return self.lower, self.upper


class Structure(NamedTuple):
    """Any model with so many poles and zeros and a dead time, with the extensions that are set.

    A point is ln(1 + dead time); the load's time, the gain change, the backlash in tenths and the
    intersample share; and the logarithms of the unstable pole and of the others' Routh parameters.
    Each is thus of order 1.
    """

    lags: int
    """Stable poles; they may be complex."""
    zeros: int = 0
    integrators: int = 0
    unstable: bool = False
    initial_state: bool = False
    """Whether the record starts away from rest."""
    load_step: bool = False
    drift: bool = False
    """Whether the load changes at a steady rate."""
    backlash: bool = False
    two_gains: bool = False
    """Whether the gain changes at some input, as between heating and cooling."""
    quadratic_load: bool = False
    """Whether a load grows with the square of the output, as a loss by radiation does."""
    intersample_moves: bool = False
    """Whether the input moved between the rows."""

    @property
    def order(self) -> int:
        return self.lags + self.integrators + self.unstable

    @property
    def process(self) -> "Structure":
        """Without the extensions."""
        return Structure(self.lags, self.zeros, self.integrators, self.unstable)

    @property
    def extensions(self) -> set[str]:
        return {name for name in EXTENSIONS if getattr(self, name)}

    @property
    def parameter_count(self) -> int:
        """The number of parameters that a model without any response would not have."""
        # A load's time counts twice, as a change point does (Zhang and Siegmund 2007). A
        # backlash's first position hardly matters, and does not count.
        process = 2 + self.lags + self.unstable + self.zeros
        state_count = self.initial_state * (self.order + 1 + self.zeros)
        loads = self.load_step * (3 + self.zeros) + self.drift + self.quadratic_load * self.order
        actuator = self.backlash + 2 * (self.two_gains + self.intersample_moves)
        return process + state_count + loads + actuator

    def with_process(self, other: "Structure") -> "Structure":
        """The `other` process with these extensions. An unstable one always has a free start."""
        extensions: dict[str, Any] = dict.fromkeys(self.extensions, True)
        extensions["initial_state"] = self.initial_state or other.unstable
        return other._replace(**extensions)

    def with_a_zero(self) -> "Structure":
        """The structure with a zero if it has none, and a second pole if it has only one."""
        return self._replace(zeros=self.zeros or 1, lags=self.lags + (self.order == 1))

    def without_a_zero(self) -> "Structure":
        """The structure with one zero less, and without the slowest pole."""
        pole: dict[str, Any] = {"integrators": 0} if self.integrators else {"lags": self.lags - 1}
        return self._replace(zeros=self.zeros - 1, **pole)

    def is_identifiable(self, record: Record) -> bool:
        """Whether the input tells each extension from the process and from the others."""
        return not (
            (self.unstable and not self.initial_state)
            or (self.initial_state and not record.identifies_initial_state)
            # With two changes, intersample moves are one dead time.
            or (self.intersample_moves and len(record.change_times) <= 2)
            or (self.two_gains and len(record.distinct_levels | {0.0}) <= 2)
            # Between two levels, a backlash is a lower gain.
            or (self.backlash and len(record.distinct_levels) <= 2)
        )

    @property
    def has_compatible_extensions(self) -> bool:
        """Intersample moves and a quadratic load each exclude other load and actuator terms."""
        other_extensions = self.load_step + self.drift + self.backlash + self.two_gains
        return bool(other_extensions) + self.quadratic_load + self.intersample_moves <= 1

    def toggled(self, extension: str) -> "Structure":
        """With one extension more or less, and without those that would explain the same errors.

        A quadratic load replaces all others. Backlash and intersample moves replace each other,
        since both make the plant's input differ from the logged one.
        """
        changes: dict[str, Any] = {extension: not getattr(self, extension)}
        if extension == "quadratic_load" and not self.intersample_moves:
            return self.process._replace(initial_state=self.initial_state, **changes)
        if extension in ("backlash", "intersample_moves"):
            changes = {"backlash": False, "intersample_moves": False} | changes
        return self._replace(**changes)

    def point(self, params: Parameters, record: Record) -> Point:
        growth_rates = [pole.real for pole in params.poles if pole.real > 0]
        routh = _routh_parameters([pole for pole in params.poles if pole.real < 0])
        return (
            math.log1p(max(params.delay, 0.0)),
            *[params.load_time / record.length] * self.load_step,
            *params.gain_change * self.two_gains,
            *[10 * each for each in params.backlash] * self.backlash,
            *[params.intersample_share] * self.intersample_moves,
            *map(math.log, growth_rates + routh),
        )

    def parameters(self, point: Sequence[float], record: Record) -> Parameters:
        next_value = iter(point).__next__
        delay = math.expm1(next_value())
        load_time = next_value() * record.length if self.load_step else math.nan
        gain_change = (next_value(), next_value()) if self.two_gains else (0.0, 0.0)
        backlash = (next_value() / 10, next_value() / 10) if self.backlash else (0.0, 0.0)
        intersample_share = next_value() if self.intersample_moves else 0.0
        poles = [0j] * self.integrators
        if self.unstable:
            poles.append(complex(math.exp(next_value())))
        poles += _stable_poles([math.exp(next_value()) for _ in range(self.lags)])
        return Parameters(poles, delay, 0.0, load_time, backlash, gain_change, intersample_share)

    def bounds(self, record: Record) -> Bounds:
        """No lag is shorter than a row can show, and no mode faster than a radian a bin."""
        slowest = math.log(_MIN_POLE_RADIANS_PER_RECORD / record.length)
        fastest = math.log(2 * math.pi / record.time_step)
        fastest_mode, max_log_ratio = -math.log(record.bin_width), math.log(_LARGEST_GAIN_RATIO)
        longest_delay = CONSTANTS.longest_delay_share * (record.length - record.change_times[0])
        ranges = [(math.log1p(record.min_delay), math.log1p(longest_delay))]
        # A load within the first bins is an initial state.
        ranges += [(record.third_bin_centre / record.length, 1.0)] * self.load_step
        if self.two_gains:
            low, high = record.levels.min(initial=0.0), record.levels.max(initial=0.0)
            margin = CONSTANTS.min_input_share * (high - low)
            ranges += [(low + margin, high - margin), (-max_log_ratio, max_log_ratio)]
        ranges += [(0.0, 10.0)] * 2 * self.backlash
        ranges += [(0.0, float(record.has_intersample_moves))] * self.intersample_moves
        ranges += [(slowest, fastest_mode)] * self.unstable
        ranges += [(slowest, fastest), *[(2 * slowest, 2 * fastest_mode)] * self.lags][: self.lags]
        lower, upper = zip(*ranges, strict=True)
        return lower, upper


def _stable_poles(routh: Sequence[float]) -> list[complex]:
    """The roots of Dₙ, where D₀ = 1, D₁ = s + b₁ and Dₖ = s·Dₖ₋₁ + bₖ·Dₖ₋₂.

    They are stable if and only if each b is positive, by Routh's criterion.
    """
    if len(routh) < 2:
        return [complex(-b) for b in routh]
    if len(routh) == 2:
        fast = -(routh[0] + complex(routh[0] ** 2 - 4 * routh[1]) ** 0.5) / 2
        return [fast, fast.conjugate() if fast.imag else routh[1] / fast]
    schwarz = np.zeros((len(routh), len(routh)), order="F")  # The matrix whose polynomial is Dₙ.
    schwarz[0, 0] = -routh[0]
    for k in range(1, len(routh)):
        schwarz[k - 1, k], schwarz[k, k - 1] = 1.0, -routh[k]
    # NumPy's `eigvals` takes five times as long. Rounding must not carry a pole across the axis.
    eigenvalues = scipy.linalg.lapack.dgeev
    real, imaginary, *_ = eigenvalues(schwarz, compute_vl=0, compute_vr=0, overwrite_a=1)
    pairs = zip(real.tolist(), imaginary.tolist(), strict=True)
    return [complex(-abs(a) or -1e-100, b) for a, b in pairs]


def _routh_parameters(poles: Sequence[complex]) -> list[float]:
    """The inverse of `_stable_poles`, from the first column of Routh's table."""
    coefficients = polynomial(np.array(poles, complex))[::-1]
    upper, lower, column = coefficients[::2].tolist(), coefficients[1::2].tolist(), [1.0, 1.0]
    for _ in poles:
        column.append(max(lower[0], 1e-300))
        pairs = zip_longest(upper[1:], lower[1:], fillvalue=0.0)
        upper, lower = lower, [a - b * upper[0] / column[-1] for a, b in pairs]
    return [later / earlier for earlier, later in zip(column, column[2:], strict=False)]


PROCESSES = (
    Structure(lags=1),
    Structure(lags=2),
    Structure(lags=2, zeros=1),
    Structure(lags=3),
    Structure(lags=3, zeros=1),
    Structure(lags=4),
    Structure(lags=4, zeros=2),
    Structure(lags=0, integrators=1),
    Structure(lags=1, integrators=1),
    Structure(lags=1, integrators=1, zeros=1),
    Structure(lags=2, integrators=1),
    Structure(lags=0, integrators=2),
    Structure(lags=1, integrators=2),
    Structure(lags=0, unstable=True),
    Structure(lags=1, unstable=True),
    Structure(lags=2, unstable=True),
)
_STATE_AND_LOADS = ("initial_state", "load_step", "drift")
EXTENSIONS = (*_STATE_AND_LOADS, "backlash", "two_gains", "quadratic_load", "intersample_moves")
