"""The PI or PID that rejects loads best under a bound on robustness.

After a unit load step the integral of the error is Ti/K, so the best controller has the largest
K/Ti among the stable ones with |S(jω)| ≤ Ms at every frequency.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Literal, NamedTuple

from autotune_core.analysis.margins import margins
from autotune_core.basics.errors import InputError
from autotune_core.controllers.gains import Gains
from autotune_core.plants.transfer_function import TransferFunction
from autotune_core.tuning.optimiser.search import DerivativeFilter, GainSearch, min_ms_gains

DEFAULT_MS_BOUND = 1.6
DEFAULT_NOISE_GAIN = 10.0

_MAX_N = 20.0
_MIN_IMPROVEMENT = 1.01
# The minimum Ms needs zero integral action. This factor above it allows a useful amount.
_MIN_MS_FACTOR = 1.1


class Bounds(NamedTuple):
    """The constraints on a design. See `optimise` for the meaning of each."""

    structure: Literal["PI", "PID"] = "PI"
    max_sensitivity: float = DEFAULT_MS_BOUND
    phase_margin: float | None = None
    noise_gain: float = DEFAULT_NOISE_GAIN
    filter_time: float | None = None


class ActiveConstraint(NamedTuple):
    """A constraint that limits K/Ti, by the name of its setting."""

    name: Literal["noise_gain", "phase_margin"]
    factor: float
    """By which K/Ti would grow without it; infinite if it forbids every controller."""


@lru_cache(maxsize=512)
def optimise(
    plant: TransferFunction,
    structure: Literal["PI", "PID"] = "PI",
    max_sensitivity: float = DEFAULT_MS_BOUND,
    *,
    phase_margin: float | None = None,
    noise_gain: float = DEFAULT_NOISE_GAIN,
    filter_time: float | None = None,
) -> Gains | None:
    """The stable controller with the largest K/Ti within the bounds, or None if there is none.

    `phase_margin` is a lower bound in degrees. A PID has Ti ≥ 2·Td and N ≤ 20, or N = Td over a
    fixed `filter_time`. Its gain at high frequency, K·(1 + N), is at most `noise_gain` times the
    K of the best PI, on the plant or on the plant with its modes damped, whichever is more. Where
    no PI keeps the bounds, a free N is at most twice `noise_gain`.

    Where a derivative does not help, Td is 0. Where the gain could grow for ever (see
    `allows_infinite_gain`), the bandwidth is held below 30 times the plant's fastest corner. Where
    a purely integral controller is best, Ti stops at 0.02 over the plant's −180° frequency.
    """
    if not 1 < max_sensitivity < math.inf:
        raise InputError("must be above 1; 1.4 is cautious and 2 is bold", "max_sensitivity")
    bounds = Bounds(structure, max_sensitivity, phase_margin, noise_gain, filter_time)
    return _optimum_if_margin_is_inactive(plant, bounds) or optimise_multi_model(plant, (), bounds)


def _optimum_if_margin_is_inactive(plant: TransferFunction, bounds: Bounds) -> Gains | None:
    """An optimum that meets a further bound is the optimum under that bound too. So every margin
    below the optimum's own has one answer, which is computed once."""
    if not bounds.phase_margin or (
        bounds.structure == "PID" and _with_damped_modes(plant) != plant
    ):
        return None
    # The best PI counts for a PID as well, since it sets the bound on noise gain.
    for structure in ("PI", bounds.structure):
        gains = optimise(plant, **bounds._replace(structure=structure, phase_margin=None)._asdict())
        achieved_margin = margins(gains.transfer_function() * plant).phase_margin if gains else None
        if achieved_margin and achieved_margin < bounds.phase_margin:
            return None
    return gains


def optimise_multi_model(
    plant: TransferFunction, other_plants: Sequence[tuple[TransferFunction, float]], bounds: Bounds
) -> Gains | None:
    """As `optimise`, with the Ms on each of the other plants within its own bound too."""
    structure, max_sensitivity, phase_margin, noise_gain, filter_time = bounds
    search = GainSearch(plant, max_sensitivity, phase_margin, other_plants)
    pi = search.best_pi()
    if structure == "PI":
        return pi
    nominal_pi = GainSearch(plant, max_sensitivity, phase_margin).best_pi() if other_plants else pi
    if nominal_pi is None:
        return search.best_pid(_derivative_filter(filter_time, 2 * noise_gain), math.inf)
    damped_plant = _with_damped_modes(plant)
    damped_pi: Gains | None = nominal_pi
    if damped_plant != plant:
        damped_pi = GainSearch(damped_plant, max_sensitivity, phase_margin).best_pi()
    pi_gain = max(abs(each.K) for each in (nominal_pi, damped_pi) if each)
    pid = search.best_pid(_derivative_filter(filter_time), noise_gain * pi_gain)
    if pid and pi and integral_gain(pid) <= _MIN_IMPROVEMENT * integral_gain(pi):
        return pi
    return pid or pi


def active_constraint(plant: TransferFunction, bounds: Bounds) -> ActiveConstraint | None:
    """The constraint other than Ms that limits K/Ti most, or None if only Ms is active."""

    def best_ki(trial_bounds: Bounds) -> float:
        gains = optimise(plant, **trial_bounds._asdict())
        return integral_gain(gains) if gains else 0.0

    bounded_ki = best_ki(bounds)
    candidates = [
        ActiveConstraint("noise_gain", best_ki(bounds._replace(noise_gain=math.inf))),
        ActiveConstraint("phase_margin", best_ki(bounds._replace(phase_margin=None))),
    ]
    name, unbounded_ki = max(candidates, key=lambda each: each.factor)
    if unbounded_ki <= _MIN_IMPROVEMENT * bounded_ki:
        return None
    return ActiveConstraint(name, unbounded_ki / bounded_ki if bounded_ki else math.inf)


@lru_cache(maxsize=64)
def near_min_ms_gains(
    plant: TransferFunction,
    structure: Literal["PI", "PID"] = "PI",
    *,
    filter_time: float | None = None,
) -> Gains | None:
    """The optimum for an Ms 10 % above the minimum. None if no controller is stable."""
    safest = min_ms_gains(plant, _derivative_filter(filter_time) if structure == "PID" else None)
    if safest is None:
        return None
    bound = _MIN_MS_FACTOR * peak_sensitivity(plant, safest)
    return optimise(plant, structure, bound, noise_gain=math.inf, filter_time=filter_time) or safest


def integral_gain(gains: Gains) -> float:
    """|K|/Ti: one over the integrated error after a unit load step."""
    return abs(gains.K) / gains.Ti


def allows_infinite_gain(plant: TransferFunction) -> bool:
    """Whether any gain is robust: no dead time, minimum phase, and relative degree at most 1."""
    has_little_lag = len(plant.poles) - len(plant.zeros) <= 1 and not plant.delay
    return has_little_lag and all(zero.real < 0 for zero in plant.zeros)


@lru_cache(maxsize=4096)
def peak_sensitivity(plant: TransferFunction, gains: Gains) -> float:
    """Ms, which is infinite if the loop is unstable."""
    return margins(gains.transfer_function() * plant).max_sensitivity or math.inf


def _derivative_filter(time: float | None, max_N: float = math.inf) -> DerivativeFilter:
    if time is not None and not 0 < time < math.inf:
        cause = "must be above 0; with no filter, give half the sample time"
        raise InputError(cause, "filter_time")
    return DerivativeFilter(min(max_N, _MAX_N), time)


def _with_damped_modes(plant: TransferFunction) -> TransferFunction:
    """The plant with each damping ζ < 0.5 replaced by 1 − ζ, and its unstable poles made stable.

    A resonance can limit a PI to a tiny gain, which is no basis for the bound on noise gain.
    """

    def damped(pole: complex) -> complex:
        if -pole.real >= abs(pole) / 2:
            return pole
        damping = min(1 + pole.real / abs(pole), 1.0)
        return abs(pole) * complex(-damping, math.copysign(math.sqrt(1 - damping**2), pole.imag))

    return replace(plant, poles=tuple(map(damped, plant.poles)))
