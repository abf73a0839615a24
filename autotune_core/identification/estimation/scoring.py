"""The one score of a fit: Schwarz's criterion, or BIC (Ljung, section 16.4)."""

import math

from autotune_core.identification.estimation.candidate import Candidate, Fit
from autotune_core.identification.estimation.constants import CONSTANTS
from autotune_core.identification.estimation.record import Record
from autotune_core.identification.estimation.starts import with_initial_noise_model
from autotune_core.identification.estimation.structures import Family, Parameters, Structure
from autotune_core.plants.transfer_function import controller_sign


def score(fit: Fit) -> float:
    """Minus twice the log-likelihood, plus ln N for each parameter. The least is the best.

    It is infinite for a model of the wrong sign, and for a zero with less than half a period in the
    record, since the record then does not determine the sign of the gain.
    """
    model, record, bins = fit.model, fit.record, len(fit.record.output)
    slowest_zero = min(map(abs, model.zeros), default=math.inf) * record.time_unit
    wrong_sign = not model.gain or controller_sign(model) * record.controller_sign < 0
    if wrong_sign or slowest_zero * record.length < math.pi:
        return math.inf
    parameter_count = fit.structure.parameter_count + record.pwm_parameter_count
    return bins * math.log(fit.cost) + parameter_count * math.log(bins)


def cost_bound(best: Fit, structure: Structure, margin: float) -> float:
    """The cost at which `structure` would score `margin` more than the best, on the same record."""
    bins = len(best.record.output)
    parameter_count = structure.parameter_count + best.record.pwm_parameter_count
    return math.exp((score(best) + margin - parameter_count * math.log(bins)) / bins)


def null_score(record: Record) -> float:
    """The score of the disturbance model alone, with no response to the input."""
    no_response = Family(lambda _: Parameters([0j], math.inf), (), ())
    start = with_initial_noise_model(Candidate(record, no_response, ()))
    fit = start.refined_jointly(CONSTANTS.many_iterations)
    return len(record.output) * math.log(fit.cost)
