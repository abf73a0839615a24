"""Compares a controller with the optimal one for the true plant.

The optimum depends only on the plant, the structure and the bound on Ms. It is the result of
`optimise` with the default noise gain, no bound on the phase margin, and no sampling.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from autotune_core.autotuners.spec import RelayModelSpec
from autotune_core.controllers.gains import Gains
from autotune_core.plants.transfer_function import TransferFunction
from autotune_core.simulation.linearisation import linear_loop
from autotune_core.simulation.result import Result
from autotune_core.tuning.optimiser.optimise import (
    DEFAULT_MS_BOUND,
    allows_infinite_gain,
    integral_gain,
    optimise,
)

CURVE_MS_BOUNDS = (1.1, 1.15, 1.2, 1.3, 1.4, 1.5, 1.6, 1.8, 2.0, 2.3, 2.6, 3.0)


@dataclass(frozen=True)
class OptimalityGap:
    """`fraction_of_optimum` is K/Ti over the optimum's. It is None if the loop is unstable, or if
    there is no optimum: no controller meets the bound, or the gain is unbounded.
    """

    ms_bound: float
    optimum: Gains | None
    """The best controller of the same structure under the bound."""
    max_sensitivity: float | None
    """The Ms of the controller that is compared."""
    fraction_of_optimum: float | None
    """Above 1 only for a controller that breaks one of the optimum's bounds."""


class TradeOffPoint(NamedTuple):
    """A point in the plane of robustness (Ms) and performance (K/Ti). None for an unstable loop."""

    max_sensitivity: float | None
    integral_gain: float | None


def true_plant(result: Result) -> TransferFunction:
    """Plant and sensor of a run, linearised where it was tuned."""
    loop = linear_loop(result.scenario, result.gains, result.operating_output, result.structure)
    plant = loop.inner.plant * loop.plant if loop.inner else loop.plant
    return plant * loop.sensor


def optimality_gap(
    plant: TransferFunction, gains: Gains, achieved_ms: float | None, ms_bound: float
) -> OptimalityGap:
    """Compares `gains`, whose Ms is `achieved_ms`, with the optimum of the same structure."""
    if allows_infinite_gain(plant) or not gains.integral:
        return OptimalityGap(ms_bound, None, achieved_ms, None)
    optimum = optimise(plant, "PID" if gains.Td else "PI", ms_bound)
    fraction = integral_gain(gains) / integral_gain(optimum) if optimum and achieved_ms else None
    return OptimalityGap(ms_bound, optimum, achieved_ms, fraction)


def optimality_gap_of(result: Result) -> OptimalityGap:
    """Measure a run's final controller, at its autotuner's bound on Ms if it has one."""
    spec = result.designing_autotuner or result.scenario.autotuner
    ms_bound = spec.max_sensitivity if isinstance(spec, RelayModelSpec) else DEFAULT_MS_BOUND
    loop = linear_loop(result.scenario, result.gains, result.operating_output, result.structure)
    achieved_ms = loop.margins().max_sensitivity if result.loop.margins().stable else None
    if loop.inner or loop.predictor:  # The best single loop is no measure of another structure.
        return OptimalityGap(ms_bound, None, achieved_ms, None)
    return optimality_gap(true_plant(result), result.gains, achieved_ms, ms_bound)


def trade_off_curve(
    plant: TransferFunction, structure: Literal["PI", "PID"] = "PI"
) -> list[TradeOffPoint]:
    """The best K/Ti against Ms, at those bounds under which a best controller exists."""
    if allows_infinite_gain(plant):
        return []
    optima = ((ms_bound, optimise(plant, structure, ms_bound)) for ms_bound in CURVE_MS_BOUNDS)
    return [TradeOffPoint(ms_bound, integral_gain(gains)) for ms_bound, gains in optima if gains]
