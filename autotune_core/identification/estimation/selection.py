"""Stepwise selection of the structure: one pole, zero or extension at a time, by the score."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from autotune_core.identification.estimation.candidate import Fit, lowest_cost
from autotune_core.identification.estimation.constants import (
    CONSTANTS,
    OCCAM_WINDOW,
    ONE_SIGMA_SCORE,
    WEAK_EVIDENCE,
)
from autotune_core.identification.estimation.extensions import quadratic_load_size
from autotune_core.identification.estimation.noise import (
    NoiseModel,
    initial_noise_models,
    weak_random_walk,
)
from autotune_core.identification.estimation.record import Record
from autotune_core.identification.estimation.scoring import cost_bound, score
from autotune_core.identification.estimation.starts import (
    correlation_starts,
    inverse_response_start,
    starts_at_other_delays,
    starts_from,
    with_initial_noise_model,
)
from autotune_core.identification.estimation.structures import EXTENSIONS, PROCESSES, Structure
from autotune_core.plants.transfer_function import controller_sign

# Up to three poles. An unstable one counts twice, since it brings an initial state.
_SIMPLE_PROCESSES = [process for process in PROCESSES if process.order + process.unstable <= 3]
# Extensions whose effect a model without them absorbs: in its disturbance model, and in its lags.
_ABSORBED_BY_NOISE = {"load_step", "drift", "intersample_moves"}
_ABSORBED_BY_LAGS = {"backlash", "load_step", "quadratic_load"}
_DOUBLE_INTEGRATOR = Structure(lags=0, integrators=2)


def first_fit(record: Record) -> Fit:
    """A fit of two poles and a dead time, with or without a zero. It approximates any structure.

    It is sought from rest under noise that is nearly white. Unless that fits closely, it is also
    sought from a free start: under the output's own spectrum, and under the best noise so far.
    """

    def search(initial_state: bool, noise: NoiseModel) -> Fit:
        starts = correlation_starts(record, Structure(lags=2, initial_state=initial_state), noise)
        better_half = sorted(starts, key=lambda start: start.cost)[: len(starts) // 2]
        return min((start.refined(CONSTANTS.few_iterations) for start in better_half), key=score)

    best, initial_state = search(False, weak_random_walk(record)), record.identifies_initial_state
    if np.std(record.output - best.fitted) < CONSTANTS.close_fit_error * np.std(record.output):
        return best
    spectrum = initial_noise_models(record, record.output)[1]
    best = min(_converge(best), _converge(search(initial_state, spectrum)), key=score)
    return min(best, _converge(search(initial_state, best.noise)), key=score)


def select(initial_fit: Fit) -> tuple[list[Fit], float]:
    """The best fit and those that score nearly as well; and the quadratic load, if one was found.

    A simple process is chosen first, since an extension could stand in for a missing pole.
    """
    initial_fit = with_initial_noise_model(initial_fit).refined_jointly(CONSTANTS.few_iterations)
    fits = _stepwise(initial_fit, _SIMPLE_PROCESSES, ("initial_state", "intersample_moves"))
    if not fits[0].is_exact:
        fits = _stepwise(fits[0], PROCESSES, EXTENSIONS, final=True)
    if not fits[0].structure.quadratic_load:
        return fits, 0.0
    # Which level to tune for is not known, so the model is the linear one of all the levels.
    (linear,) = starts_from(fits[0], fits[0].structure.toggled("quadratic_load"))
    linear_fits = _stepwise(_converge(linear), PROCESSES, ("initial_state",), final=True)
    return linear_fits, quadratic_load_size(fits[0])


def filtered_input_fits(initial_fit: Fit) -> list[Fit]:
    """The best simple process for the input without its noise, from rest and from a free start.

    A controller that reads more often than the log knows more of the plant than the log does. Its
    noise then predicts the output, which a direct fit takes for a lead or too short a dead time.
    """
    record, offsets = initial_fit.record, initial_fit.record.intersample_offsets
    record = replace(record, levels=record.levels + offsets, intersample_offsets=0 * offsets)
    # The noise that was taken off the input stays in the disturbance model, as intersample moves.
    structure = initial_fit.structure.toggled("intersample_moves")
    (start,) = starts_from(replace(initial_fit, record=record), structure)
    fit = _stepwise(_converge(start), _SIMPLE_PROCESSES, ())[0]
    return [fit, *_stepwise(fit, _SIMPLE_PROCESSES, ("initial_state",))]


def _stepwise(
    best: Fit, processes: Sequence[Structure], extensions: Sequence[str], final: bool = False
) -> list[Fit]:
    """Moves to the best neighbour until none is better, and returns that fit.

    Neighbours are fitted under the best fit's disturbance model, and only the leader gets its own.
    The `final` search also restarts at other dead times, and adds Occam's window to its result.
    """
    while True:
        structures = list(_neighbours(best, processes, extensions))
        candidates = [_neighbour_fit(each, best) for each in structures]
        restarts = list(starts_at_other_delays(best)) if final else []
        if (with_zero := best.structure.with_a_zero()) in structures:
            restarts.append(inverse_response_start(best, with_zero))
        candidates += [_refine_if_promising(each, best) for each in restarts]
        candidates = _promising_fits(candidates, best)
        if not candidates:
            break
        if _scores_within(candidates[0], best, CONSTANTS.score_margin) or not best.is_exact:
            candidates[0] = _converge(candidates[0])
        if _penalised_score(candidates[0], best) >= score(best) - ONE_SIGMA_SCORE:
            break
        best = candidates[0]
    return _plausible_fits(best, candidates) if final else [best]


def _neighbours(
    fit: Fit, processes: Sequence[Structure], extensions: Sequence[str]
) -> Iterator[Structure]:
    """The identifiable structures with an adjacent process, or one extension more or less."""
    current, record = fit.structure, fit.record
    cost_floor = record.variance_floor * len(record.output)
    adjacent = (process for process in processes if _is_adjacent(process, fit))
    for other in (*map(current.with_process, adjacent), *map(current.toggled, extensions)):
        can_win = cost_floor < cost_bound(fit, other, OCCAM_WINDOW)
        is_allowed = other != current and other.has_compatible_extensions
        if is_allowed and other.is_identifiable(record) and can_win:
            yield other


def _is_adjacent(process: Structure, fit: Fit) -> bool:
    """Whether it is one pole, one zero or one mode away.

    To save time, only a slow pole turns into an integrator or an unstable one. A slow resonance
    has its crossover at its poles, so the double integrator is always tried.
    """
    current, pole_freqs = fit.structure, map(abs, fit.parameters.poles)
    slow_poles = sum(rate < CONSTANTS.slow_pole_ratio * fit.phase_crossover for rate in pole_freqs)
    max_slow_poles = max(slow_poles, current.order - current.lags)
    added_poles, added_zeros = process.order - current.order, process.zeros - current.zeros
    is_pole_pair = abs(added_poles) == 2 and min(process.order, current.order) > 1
    is_near = (abs(added_poles) <= 1 and abs(added_zeros) <= 1) or is_pole_pair
    has_enough_slow_poles = process.order - process.lags <= max_slow_poles
    return is_near and (process == _DOUBLE_INTEGRATOR or has_enough_slow_poles)


def _neighbour_fit(structure: Structure, best: Fit) -> Fit:
    """The fit of a neighbouring structure. It is cached, since the next search needs it too."""
    if structure not in best.neighbour_fits:
        if added := structure.extensions - best.structure.extensions:
            fit = _with_extension(structure, best, added)
        else:
            fit = _refine_if_promising(lowest_cost(starts_from(best, structure)), best)
        is_simpler = structure.extensions < best.structure.extensions
        if is_simpler and _scores_within(fit, best, CONSTANTS.simpler_model_margin):
            fit = _converge(fit)  # The disturbance model has to take over what was left out.
        best.neighbour_fits[structure] = fit
    neighbour: Fit = best.neighbour_fits[structure]
    return neighbour


def _with_extension(structure: Structure, best: Fit, added: set[str]) -> Fit:
    """Fits a structure with the `added` extension, starting from `best`.

    `best` has absorbed that effect as well as it can, and is a local minimum. So each part that
    could have absorbed it is restarted: a slow zero, the disturbance model and the process.
    """
    starts = starts_from(best, structure)
    if "backlash" in added:  # Under the linear fit's noise, every start would shrink to none.
        target_cost = cost_bound(best, structure, 0.0)
        refits = (start.refined_jointly(CONSTANTS.few_iterations, target_cost) for start in starts)
        fit = lowest_cost(refits).refined_jointly(CONSTANTS.many_iterations, target_cost)
    else:
        fit = _refine_if_promising(lowest_cost(starts), best)
    if structure.zeros and score(fit) == math.inf:
        # A slow zero and a pole stood for this extension, and now cancel.
        start = lowest_cost(starts_from(fit, structure.without_a_zero()))
        fit = start.refined(CONSTANTS.iterations)
    if added & _ABSORBED_BY_NOISE:
        fit = with_initial_noise_model(fit)
    if added & _ABSORBED_BY_LAGS and _scores_within(fit, best, OCCAM_WINDOW):
        extensions = ("initial_state",) * structure.initial_state
        return _stepwise(_converge(fit), _SIMPLE_PROCESSES, extensions)[0]
    return fit


def _refine_if_promising(start: Fit, best: Fit) -> Fit:
    """Optimises `start`, but gives up once its score cannot come near that of `best`."""
    cost_to_reach = cost_bound(best, start.structure, CONSTANTS.score_margin)
    return start.refined(CONSTANTS.iterations, cost_to_reach)


def _promising_fits(others: Sequence[Fit], best: Fit) -> list[Fit]:
    """The fits that score near `best`, or else the nearest one, sorted by penalised score."""
    ordered = sorted(others, key=lambda other: other.cost / cost_bound(best, other.structure, 0))
    near_fits = [fit for fit in ordered[1:] if _scores_within(fit, best, CONSTANTS.score_margin)]
    return _sorted_by_score(near_fits + ordered[:1], best)


def _sorted_by_score(fits: Iterable[Fit], best: Fit) -> list[Fit]:
    return sorted(fits, key=lambda fit: _penalised_score(fit, best))


def _penalised_score(fit: Fit, best: Fit) -> float:
    """The score. A larger model of the other sign needs strong evidence beyond that, since an
    initial state or a load can imitate the response to a step."""
    flips_sign = controller_sign(fit.model) != controller_sign(best.model)
    has_more_parameters = fit.structure.parameter_count > best.structure.parameter_count
    return score(fit) + CONSTANTS.sign_penalty * (flips_sign and has_more_parameters)


def _plausible_fits(best: Fit, others: Sequence[Fit]) -> list[Fit]:
    """The best first. A larger structure must score about as well (Occam's razor), or each one that
    merely contains the best would be kept."""
    candidates = [
        other.refined_jointly(CONSTANTS.iterations, cost_bound(best, other.structure, OCCAM_WINDOW))
        for other in others
        if _scores_within(other, best, CONSTANTS.score_margin)
        and not _is_same_minimum(other, best)
        and (not _is_larger(other, best) or score(other) < score(best) + WEAK_EVIDENCE)
    ]
    best, *candidates = _sorted_by_score([best, *candidates], best)
    return [best, *(other for other in candidates if score(other) < score(best) + OCCAM_WINDOW)]


def _scores_within(other: Fit, best: Fit, margin: float) -> bool:
    return other.cost < cost_bound(best, other.structure, margin)


def _is_same_minimum(other: Fit, best: Fit) -> bool:
    """Whether a restart has come back to the best fit's dead time."""
    delay_gap = abs(other.point[0] - best.point[0])
    return other.structure == best.structure and delay_gap < CONSTANTS.delay_tolerance


def _is_larger(other: Fit, best: Fit) -> bool:
    """Whether it has more parameters. An integrator is no simpler than the lag it stands for."""
    extra_parameters = other.structure.parameter_count - best.structure.parameter_count
    extra_integrators = other.structure.integrators - best.structure.integrators
    return extra_parameters > 0 and extra_parameters + extra_integrators > 0


def _converge(fit: Fit) -> Fit:
    """Alternates a new start of the disturbance model with a joint descent.

    As the process model improves, the optimal noise model changes faster than the optimiser can
    follow. It ends once a round improves the score only a little.
    """
    for _ in range(CONSTANTS.noise_restarts):
        old_cost = fit.cost
        fit = with_initial_noise_model(fit).refined_jointly(CONSTANTS.iterations)
        improvement = len(fit.residual) * math.log(old_cost / fit.cost)
        if improvement < CONSTANTS.score_margin or fit.is_exact:
            break
    return fit
