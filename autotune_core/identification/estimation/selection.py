"""Stepwise selection of the structure, by Schwarz's criterion (Ljung, section 16.4)."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from autotune_core.identification.estimation.candidate import Candidate, cheapest
from autotune_core.identification.estimation.constants import OCCAM_WINDOW, TUNED
from autotune_core.identification.estimation.noise import Noise, slow_walk, spectral_starts
from autotune_core.identification.estimation.record import Record
from autotune_core.identification.estimation.starts import (
    Trial,
    correlation_starts,
    starts_at_other_delays,
    starts_from,
    with_noise_start,
)
from autotune_core.identification.estimation.structures import (
    EXTENSIONS,
    PROCESSES,
    Family,
    Parameters,
    Structure,
)
from autotune_core.plants.transfer_function import acting_sign

# The most steps of a descent: to compare starts, to compare structures, and to converge.
_TRIAL, _ROUGH, _FULL = 3, 8, 20
# Two fits of one structure whose dead times differ by less than this share are the same.
_SAME_DELAY = 0.1
_SIMPLE = [process for process in PROCESSES if process.order <= 3 and process.zeros <= 1]


def score(fit: Trial) -> float:
    """Less twice the log-likelihood, plus ln N for each parameter. The least is the best.

    It is infinite for a model of the wrong sign, and for a zero too slow for the record to show,
    which would set the sign.
    """
    model, record, bins = fit.model, fit.record, len(fit.record.output)
    slowest = min(map(abs, model.zeros), default=math.inf) * record.time_unit
    if not model.gain or acting_sign(model) * record.sign < 0 or slowest * record.length < math.pi:
        return math.inf
    return bins * math.log(fit.cost) + fit.structure.size * math.log(bins)


def null_score(record: Record) -> float:
    """That of the disturbance model alone, with an input that never arrives."""
    nothing = Family(lambda _: Parameters([0j], math.inf), (), ())
    alone = with_noise_start(Candidate(record, nothing, ())).improved_with_noise(_FULL)
    return len(record.output) * math.log(alone.cost)


def first_fit(record: Record) -> Trial:
    """Two poles and a dead time, with or without a zero, which can imitate each structure.

    It is sought from rest under noise that is nearly white. Unless that fits closely, it is also
    sought from a free start: under the output's own spectrum, and under the best noise so far.
    """

    def sought(free: bool, noise: Noise) -> Trial:
        starts = correlation_starts(record, Structure(lags=2, free=free), noise)
        starts = sorted(starts, key=lambda start: start.cost)[: len(starts) // 2]
        return min((start.improved(_TRIAL) for start in starts), key=score)

    best, free = sought(False, slow_walk(record)), _may_start_free(record)
    if np.std(record.output - best.fitted) < TUNED.close * np.std(record.output):
        return best
    spectrum = spectral_starts(record, record.output)[1]
    best = min(_converged(best), _converged(sought(free, spectrum)), key=score)
    return min(best, _converged(sought(free, best.noise)), key=score)


def select(first: Trial) -> tuple[list[Trial], float]:
    """The best fit and those that score nearly as well; and the curvature, if one was found.

    A simple process is chosen first, since an extension could stand in for a missing pole.
    """
    first = with_noise_start(first).improved_with_noise(_TRIAL)
    fits = _stepwise(first, _SIMPLE, ("free", "unseen_moves"))
    if not _is_exact(fits[0]):
        fits = _stepwise(fits[0], PROCESSES, EXTENSIONS, restarts=True)
    if not fits[0].structure.curvature:
        return fits, 0.0
    # Which level to tune for is not known, so the model is the linear one of all the levels.
    (linear,) = starts_from(fits[0], fits[0].structure.toggled("curvature"))
    return _stepwise(_converged(linear), PROCESSES, ("free",), restarts=True), fits[0].curvature


def _stepwise(
    best: Trial, processes: Sequence[Structure], extensions: Sequence[str], restarts: bool = False
) -> list[Trial]:
    """Moves to the best neighbour until none is better. Returns it, and Occam's window.

    Neighbours are fitted under the best fit's disturbance model. Only those that come near get
    their own. The window has no structure that is larger than the best (Occam's razor).
    """
    while True:
        others = [_fitted(each, best) for each in _neighbours(best, processes, extensions)]
        if restarts:
            starts = starts_at_other_delays(best)
            others += [start.improved(_ROUGH, _needed(start.structure, best)) for start in starts]
        others.sort(key=score)
        if others and (others[0].cost < _needed(others[0].structure, best) or not _is_exact(best)):
            others[0] = _converged(others[0])
        if others and score(others[0]) < score(best) - 1:  # By more than one standard deviation.
            best = others[0]
            continue
        near = [o.improved_with_noise(_ROUGH) for o in others if restarts and _is_rival(o, best)]
        best, *near = sorted([best, *near], key=score)
        return [best, *(other for other in near if score(other) < score(best) + OCCAM_WINDOW)]


def _is_rival(other: Trial, best: Trial) -> bool:
    """Whether it is near in score, no larger, and no restart that has come back to the best."""
    delays = other.point[0] - best.point[0]
    same = other.structure == best.structure and abs(delays) < _SAME_DELAY
    near = other.cost < _needed(other.structure, best)
    # An integrator is no simpler than the long lag that it stands for.
    sizes = [fit.structure.size + fit.structure.integrators for fit in (other, best)]
    return (
        near and not same and (sizes[0] <= sizes[1] or other.structure.size <= best.structure.size)
    )


def _is_exact(fit: Trial) -> bool:
    """Whether the errors are small beside the least noise level."""
    return fit.variance < 1.1 * fit.record.least_variance


def _converged(fit: Trial) -> Trial:
    """As the process improves, the best noise falls faster than a descent can follow."""
    for _ in range(_TRIAL):
        before, fit = fit.cost, with_noise_start(fit).improved_with_noise(_ROUGH)
        if len(fit.residual) * math.log(before / fit.cost) < TUNED.near or _is_exact(fit):
            break
    return fit


def _neighbours(
    fit: Trial, processes: Sequence[Structure], extensions: Sequence[str]
) -> Iterator[Structure]:
    """With another process, or one extension more or less, if the record could support that."""
    own, record = fit.structure, fit.record
    least_cost = record.least_variance * len(record.output)
    adjacent = (process for process in processes if _is_adjacent(process, fit))
    for other in (*map(own.with_process, adjacent), *map(own.toggled, extensions)):
        possible = (
            other.unstable <= other.free <= _may_start_free(record)
            and other.unseen_moves <= record.unseen.any()
            and other.nonlinear <= (len(np.unique(np.append(record.levels, 0.0))) > 2)
        )
        within_reach = least_cost < _needed(other, fit, OCCAM_WINDOW)
        if other != own and other.is_consistent and possible and within_reach:
            yield other


def _is_adjacent(process: Structure, fit: Trial) -> bool:
    """Whether it is one pole, one zero or one mode away. Only a pole well below the crossover
    can turn into an integrator or an unstable one."""
    own, rates = fit.structure, sorted(map(abs, fit.parameters.poles))
    slow = sum(rate < fit.crossover / 2 for rate in rates)
    poles, zeros = process.order - own.order, process.zeros - own.zeros
    near = (abs(poles) <= 1 and abs(zeros) <= 1) or (
        abs(poles) == 2 and process.order + own.order > 4
    )
    return near and process.order - process.lags <= max(slow, own.order - own.lags)


def _fitted(structure: Structure, best: Trial) -> Trial:
    """A linear fit takes up a backlash or a load step in its lags and its noise. Where one of those
    shows promise, all of them are fitted again."""
    starts, own = starts_from(best, structure), best.structure
    if structure.backlash > own.backlash:
        fit = cheapest(start.improved(_TRIAL) for start in starts).improved_with_noise(_FULL)
    else:
        fit = cheapest(starts).improved(_ROUGH, _needed(structure, best))
    if structure.load_step > own.load_step or structure.drift > own.drift:
        fit = with_noise_start(fit)
    added = structure.backlash > own.backlash or structure.load_step > own.load_step
    if added and fit.cost < _needed(structure, best, OCCAM_WINDOW):
        return _stepwise(_converged(fit), _SIMPLE, ())[0]
    return fit


def _needed(structure: Structure, best: Trial, margin: float = TUNED.near) -> float:
    """The cost at which a structure scores within `margin` of the best."""
    bins = len(best.record.output)
    return math.exp((score(best) + margin - structure.size * math.log(bins)) / bins)


def _may_start_free(record: Record) -> bool:
    """The response to a lone step at the start cannot be told from that to an initial state."""
    start = record.centres[:3].max()
    later = record.levels[max(np.searchsorted(record.changes, start) - 1, 0) :]
    return bool(record.changes[0] > start or np.ptp(later) > abs(later[0]) / 5)
