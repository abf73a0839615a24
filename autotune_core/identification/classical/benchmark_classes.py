"""Fits the benchmark plant classes P1 to P5 to a step response, at any gain and time scale."""

import math
from collections.abc import Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from autotune_core.identification.classical.estimate import inner_product
from autotune_core.identification.classical.steps import StepResponse
from autotune_core.identification.estimation.candidate import Candidate, lowest_cost, multistart
from autotune_core.identification.estimation.record import Record
from autotune_core.identification.estimation.starts import grid_starts
from autotune_core.identification.estimation.structures import Family, Parameters, Structure
from autotune_core.identification.response import zoh_response
from autotune_core.plants.catalogue import PRESETS

# Wider than the benchmark's ranges: a heater is a P4 in shape, with an α of 20 or more.
_ALPHA_GRIDS = {
    "P1": np.arange(2.0, 13.0),
    "P2": np.geomspace(0.01, 0.97, 7),
    "P3": np.geomspace(0.02, 20, 7),
    "P4": np.geomspace(0.01, 1000, 7),
    "P5": np.geomspace(0.01, 1000, 7),
}
_FIT_ITERATIONS = 15


class BinnedStep:
    """A step response averaged over a few hundred bins, narrowest where it moves fastest.

    The first bin is the level before the step, known from `pre_step_count`. Without it a shifted
    level could pass for a short dead time.
    """

    def __init__(self, step: StepResponse, pre_step_count: int) -> None:
        t35_to_t85, end = step.t85 - step.t35, float(step.time[-1])
        rise_edges = np.linspace(step.t35 - t35_to_t85, step.t85 + t35_to_t85, 60)
        edges = np.union1d(end * np.linspace(0, 1, 160, endpoint=False) ** 2, rise_edges)
        starts = np.unique(np.searchsorted(step.time, edges[edges < end]))
        counts = np.diff(starts, append=len(step.time))
        time, output = (np.add.reduceat(each, starts) / counts for each in (step.time, step.output))
        time, self._counts = np.append(0, time.clip(0)), np.append(max(pre_step_count, 1), counts)
        self._noise, interval = step.noise, float(np.median(np.diff(step.time)))
        self._t85_samples, ends = max(step.t85 / interval, 1.0), np.arange(1, len(time) + 1)
        signals = np.zeros(1), np.ones(1), time / interval, ends, np.append(0, output)
        weights = np.sqrt(self._counts)
        self._record = Record(*signals, weights, time_unit=interval, output_scale=step.gain)

    def fit_class(self, name: str) -> Candidate[Family]:
        """The closest member of a benchmark class. A point is (ln time scale, ln α)."""
        log_alphas, is_integer, starts = np.log(_ALPHA_GRIDS[name]).tolist(), name == "P1", []
        for log_alpha in log_alphas:
            log_scale = math.log(self._t85_samples / _normalised_t85(name, log_alpha))
            low, high = (log_alpha, log_alpha) if is_integer else (log_alphas[0], log_alphas[-1])
            family = Family(
                partial(_class_parameters, name), (log_scale - 12, low), (log_scale + 12, high)
            )
            starts.append(Candidate(self._record, family, (log_scale, log_alpha)))
        starts.sort(key=lambda start: start.cost)
        best_starts = starts[: 2 if is_integer else 1]
        return lowest_cost(start.refined(_FIT_ITERATIONS) for start in best_starts)

    def fit_second_order(self) -> Candidate[Structure]:
        """Two poles, a zero and dead time, which can overshoot and ring."""
        starts = grid_starts(self._record, Structure(lags=2, zeros=1), self._t85_samples)
        return multistart(starts, count=4, steps=(5, 25))

    def misfit(self, fit: Candidate[Any]) -> float:
        """The RMS error over the bins that noise cannot explain, as a share of the change."""
        errors = fit.residual / self._record.weights
        # Bins of a few samples would drown a small misfit in their noise, so they are pooled.
        starts = np.arange(0, len(errors), max(len(errors) // 25, 1))
        counts = np.add.reduceat(self._counts, starts)
        errors = np.add.reduceat(errors * self._counts, starts) / counts
        variances = self._noise**2 / counts
        noise_energy = variances.sum() + 3 * math.sqrt(2 * inner_product(variances, variances))
        return math.sqrt(max(inner_product(errors, errors) - noise_energy, 0) / len(errors))


def _class_parameters(name: str, point: Sequence[float]) -> Parameters:
    scale, alpha = math.exp(point[0]), math.exp(point[1])
    plant = PRESETS[name].build(round(alpha) if name == "P1" else alpha).linear
    lead = -sum(scale / zero.real for zero in plant.zeros)
    return Parameters([pole / scale for pole in plant.poles], plant.delay * scale, float(lead))


@cache
def _normalised_t85(name: str, log_alpha: float) -> float:
    """When a member's step response passes 85.3 %.

    It is interpolated, since the grid's step is larger than what tells n lags from n + 1.
    """
    params, time = _class_parameters(name, (0.0, log_alpha)), np.geomspace(1e-3, 1e4, 400)
    response = zoh_response(list(params.poles), np.zeros(1), np.ones(1), time)
    response += params.lead * np.gradient(response, time)
    crossing_index = max(int(np.argmax(response >= 0.853 * response[-1])), 1)
    bracket = slice(crossing_index - 1, crossing_index + 1)
    return params.delay + float(np.interp(0.853 * response[-1], response[bracket], time[bracket]))
