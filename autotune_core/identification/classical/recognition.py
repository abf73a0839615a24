"""Which benchmark class a step response belongs to, and how sure that is."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from autotune_core.basics.formatting import rounded
from autotune_core.identification.classical.benchmark_classes import BinnedStep
from autotune_core.identification.classical.estimate import NoModelError, inner_product
from autotune_core.identification.classical.steps import find_steps, step_response
from autotune_core.identification.estimation.candidate import Candidate, lowest_cost
from autotune_core.identification.estimation.structures import Family
from autotune_core.identification.recording import Recording
from autotune_core.plants.catalogue import BENCHMARK_CLASSES, PRESETS
from autotune_core.plants.transfer_function import TransferFunction

# A class fits if it misses by less than this share of the output's change, beyond noise.
_MAX_CLASS_MISFIT = 0.005
# Past this, even the closest shape is a poor stand-in for the plant.
POOR_MISFIT = 0.02
# Step responses that differ by less than this are not told apart, even without noise.
_SHAPE_RESOLUTION = 1e-3
_IN_RANGE_PRIOR_ODDS = 20.0
# A class is ruled out once the record is a thousand times less likely under it.
_MIN_LOG_LIKELIHOOD = math.log(1e-3)


@dataclass(frozen=True)
class Recognition:
    """`plant_class` is None when none fits, and `summary` says it all in a sentence.

    `plant` stands in for the real one: the class's member at the recording's gain and speed or,
    when none fits, the closest shape of any kind. It is None if the record has no settled step.
    """

    summary: str
    plant_class: str | None = None
    alpha: float | None = None
    in_range: bool = False
    """Whether α is inside the range that the selection tables cover."""
    probabilities: Mapping[str, float] = field(default_factory=dict)
    """The probability of each class, given that the plant belongs to one of them."""
    misfit: float | None = None
    """The fit error of `plant` beyond noise, as a share of the output's change."""
    plant: TransferFunction | None = None
    rivals: tuple[TransferFunction, ...] = ()
    """The members of other classes that the record does not rule out."""

    @property
    def confidence(self) -> float | None:
        """The probability of `plant_class`."""
        return self.probabilities[self.plant_class] if self.plant_class else None


def recognise(recording: Recording) -> Recognition:
    """Fit each class to the response, and weigh the classes by their likelihood."""
    # With several steps, the level before the chosen one gets the weight of only one row.
    count, steps = find_steps(recording)
    try:
        binned = BinnedStep(step_response(recording), steps[0].first if count == 1 else 1)
    except NoModelError:
        return Recognition("No class fits: the record holds no step from rest that has settled.")
    fits = {name: binned.fit_class(name) for name in BENCHMARK_CLASSES}
    log_likelihoods = _log_likelihoods(fits)
    probabilities = _probabilities(fits, log_likelihoods)
    name, runner_up, *_ = sorted(probabilities, key=probabilities.__getitem__, reverse=True)
    best = fits[name]
    misfit = binned.misfit(best)
    if misfit > _MAX_CLASS_MISFIT:
        second_order_fit = binned.fit_second_order()
        closest = second_order_fit if second_order_fit.cost < best.cost else best
        summary = f"No class fits: the closest, {name}, misses by {misfit:.1%} of the response."
        return Recognition(summary, misfit=binned.misfit(closest), plant=closest.model)

    in_range = _in_range(name, best)
    alpha = _alpha(best)
    summary = f"{PRESETS[name].title}, with α = {alpha:.3g}"
    summary += "" if in_range else ", beyond the benchmark's range"
    summary += f" ({min(probabilities[name], 0.99):.0%} sure"
    summary += f"; {runner_up} fits too)." if probabilities[runner_up] > 0.1 else ")."
    plausible = (key for key in fits if log_likelihoods[key] > _MIN_LOG_LIKELIHOOD)
    rivals = tuple(fits[key].model for key in plausible if key != name)
    return Recognition(summary, name, alpha, in_range, probabilities, misfit, best.model, rivals)


def _log_likelihoods(fits: Mapping[str, Candidate[Family]]) -> dict[str, float]:
    """Each class's log-likelihood, less that of the closest fit."""
    closest = lowest_cost(fits.values())
    residual, min_cost = closest.residual, closest.cost
    # Autocorrelated residuals count as fewer independent samples.
    lagged_product = inner_product(residual[1:], residual[:-1])
    autocorrelation = min(max(lagged_product / (min_cost or 1), 0), 0.95)
    white_variance = min_cost / max(len(residual) - 4, 1)
    variance = white_variance * (1 + autocorrelation) / (1 - autocorrelation) + _SHAPE_RESOLUTION**2
    return {name: (min_cost - fit.cost) / (2 * variance) for name, fit in fits.items()}


def _probabilities(
    fits: Mapping[str, Candidate[Family]], log_likelihoods: Mapping[str, float]
) -> dict[str, float]:
    # P1 has one parameter fewer, which Akaike's criterion credits.
    weights = {
        name: math.exp(log_likelihoods[name] + (name == "P1"))
        / (1 if _in_range(name, fit) else _IN_RANGE_PRIOR_ODDS)
        for name, fit in fits.items()
    }
    return {name: weight / sum(weights.values()) for name, weight in weights.items()}


def _in_range(name: str, fit: Candidate[Family]) -> bool:
    alpha_range = PRESETS[name].alpha
    assert alpha_range
    return alpha_range.low / 1.1 <= _alpha(fit) <= alpha_range.high * 1.1


def _alpha(fit: Candidate[Family]) -> float:
    return rounded(math.exp(fit.point[1]), 12)  # A count of lags comes out whole.
