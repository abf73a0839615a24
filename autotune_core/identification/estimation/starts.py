"""Initial values for the optimiser, chosen so that it reaches the global minimum."""

import cmath
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import combinations, product

import numpy as np

from autotune_core.identification.estimation.candidate import (
    Candidate,
    Fit,
    StructureT,
    lowest_cost,
)
from autotune_core.identification.estimation.constants import SIGNIFICANCE
from autotune_core.identification.estimation.noise import (
    WHITE_NOISE,
    NoiseModel,
    initial_noise_models,
    noise_bounds,
    whiten,
)
from autotune_core.identification.estimation.phase import phase_lag
from autotune_core.identification.estimation.record import Record, mean_input
from autotune_core.identification.estimation.structures import Parameters, Structure
from autotune_core.identification.response import zoh_states

# The grids. Their spacing is about the distance from which a descent converges.
_DAMPING_RATIOS, _FREQUENCY_RATIO = (0.2, 0.8, 2.5, 8.0), 2.2
_ADDED_POLE_RATIOS = (0.1, 1.0, 4.0)
"""The rates of an added pole, relative to the model's −180° frequency."""
_MODE_DAMPINGS = (0.01, 0.1)
_LOAD_TIME_SHARES = np.linspace(0.05, 0.95, 10).tolist()
"""Times of a load step, as shares of the record's length."""
_BACKLASH_RATIOS = (0.08, 0.25, 0.7)
"""Widths of a backlash, relative to the input's spread."""
_DELAY_FACTORS = (0.1, 0.3, 2.0, 4.5)
"""Factors on the dead time. The smallest corrects a fit that is half periods of the input late."""
DELAY_SHARES = (0.35, 0.7)
"""The shares of a dead time that a lag or an inverse response may stand for."""
_RHP_POLE_RATIOS = (0.1, 0.3)
"""The rates of an unstable pole, relative to the model's −180° frequency."""
_LOAD_OFFSET_BINS = (1, 2, 4, 8)
"""The bins by which a load may come before the largest prediction error."""
_LOG_NOISE_OFFSETS = (1, 3, 5)
"""The logarithm of w₂, over that at which it equals the load's effect."""
_GAIN_RATIOS = (0.5, 2.0)


def correlation_starts(record: Record, structure: Structure, noise: NoiseModel) -> list[Fit]:
    """For each damping, the second-order models that correlate best with the output.

    Both signals are prewhitened (Box and Jenkins, chapter 11), and the FFT gives the correlation
    at every dead time at once.
    """
    centres = record.centres
    edges = np.append(2 * centres[0] - centres[1], centres)
    input_means = mean_input(record.change_times, record.levels, edges)[:-1]
    signals = np.array([record.output - record.output[0], input_means])
    whiten(signals, tuple(noise), centres, record.weights, 0 * centres)
    # An even grid over long gaps could take any memory, so it has at most four points to a bin.
    dt = max(record.bin_width, record.length / len(centres) / 4)
    time = np.arange(centres[0], centres[-1] + dt / 2, dt)
    output, control = (np.interp(time, centres, signal) for signal in signals)
    spectrum, starts = np.fft.rfft(output - output.mean(), 2 * len(time)), []
    fastest, slowest = math.log(2 / dt), -math.log(record.length)
    frequencies = np.exp(np.arange(fastest, slowest, -math.log(_FREQUENCY_RATIO)))
    for damping in _DAMPING_RATIOS:
        pairs = [_pole_pair(rate, damping) for rate in frequencies.tolist()]
        responses = [zoh_states(pair, time - dt, control, time, dt, 2) for pair in pairs]
        states = np.array(responses)
        correlations = np.fft.irfft(spectrum * np.fft.rfft(states, 2 * len(time)).conj())
        correlations = correlations[..., : len(time)]
        energies = np.cumsum(states**2, axis=2) - np.cumsum(states, axis=2) ** 2 / len(time)
        energies = energies[..., ::-1]
        energies = energies + 1e-9 * energies.max(axis=2, keepdims=True) + 1e-300
        explained = correlations**2 / energies
        explained *= correlations[:, :1] * record.controller_sign >= 0
        # The response and its derivative are all but orthogonal, so their shares add up.
        for zeros, score in enumerate((explained[:, 0], explained.sum(axis=1))):
            score[:, : math.ceil(record.min_delay / dt)] = 0.0
            best, shift = np.unravel_index(score.argmax(), score.shape)
            params = Parameters(pairs[best], shift * dt)
            starts.append(candidate_at(record, structure._replace(zeros=zeros), params, noise))
    # Integrated twice, a small offset of the input hides the peak of the correlation.
    integrating = Parameters(_pole_pair(1 / record.length, 1.0), 2 * record.bin_width)
    return [*starts, candidate_at(record, structure, integrating, noise)]


def grid_starts(record: Record, structure: Structure, rise_time: float) -> Iterator[Fit]:
    """Second-order starts with white noise, for a step response with about this `rise_time`."""
    for damping, power, delay in product(_DAMPING_RATIOS, range(4), (0.0, 0.2, 0.5, 0.8)):
        poles = _pole_pair(_FREQUENCY_RATIO**power / rise_time, damping)
        yield candidate_at(record, structure, Parameters(poles, delay * rise_time), WHITE_NOISE)


def with_initial_noise_model(fit: Candidate[StructureT]) -> Candidate[StructureT]:
    """The fit with the best of its own noise model and those estimated from its output error."""
    record = fit.record
    lower, upper = noise_bounds(record, fit.structure.intersample_moves)
    starts = initial_noise_models(record, record.output - fit.fitted)
    if fit.structure.intersample_moves:  # The same lags, driven by those moves and not the load.
        load = starts[0].ln_w1 - starts[0].ln_a1
        without_load = starts[0]._replace(ln_w1=-math.inf)
        starts += [without_load._replace(ln_w2=load + offset) for offset in _LOG_NOISE_OFFSETS]
    noises = [NoiseModel(*each) for each in np.clip(starts, lower, upper).tolist()]
    best = min((replace(fit, noise=noise) for noise in noises), key=lambda each: each.cost)
    return best if best.cost < fit.cost else fit


def starts_from(fit: Fit, structure: Structure) -> list[Fit]:
    """Starts for another structure, with about the same response as this fit."""
    record, params, crossover = fit.record, fit.parameters, fit.phase_crossover
    if structure.process == fit.structure.process:
        choices = list(_extension_starts(fit, structure))
    else:
        choices, phase = [], float(phase_lag(fit.model, crossover / record.time_unit))
        for poles in _pole_starts(fit, structure, crossover):
            # The dead time either stays, or makes up the phase at the −180° frequency.
            delay = max((phase - _pole_phase_lag(poles, crossover)) / crossover, 0.0)
            choices += [params._replace(poles=poles, delay=each) for each in (params.delay, delay)]
    noise = NoiseModel(*map(min, fit.noise, noise_bounds(record, structure.intersample_moves)[1]))
    return [candidate_at(record, structure, each, noise) for each in choices]


def starts_at_other_delays(fit: Fit) -> Iterator[Fit]:
    """The likelihood may have several peaks along the dead time, which trades against the lags."""
    record, original = fit.record, fit.parameters
    for ratio in _DELAY_FACTORS:
        params = original._replace(delay=ratio * max(original.delay, record.bin_width))
        time_scaled = params._replace(poles=[ratio * pole for pole in original.poles])
        choices = params, time_scaled
        yield lowest_cost(candidate_at(record, fit.structure, each, fit.noise) for each in choices)


def inverse_response_start(fit: Fit, structure: Structure) -> Fit:
    """A start with a zero in place of part of the dead time, which no local search would find."""
    return lowest_cost(start_with_less_delay(fit, structure, share) for share in DELAY_SHARES)


def start_with_less_delay(fit: Fit, structure: Structure, share: float) -> Fit:
    """With a further lag, a zero, or both (Padé), in place of this part of the dead time."""
    original, zeros = fit.parameters, structure.zeros - fit.structure.zeros
    lag = share * max(original.delay, fit.record.bin_width) / (1 + zeros)
    poles = [*original.poles, *[complex(-1 / lag)] * (structure.order - fit.structure.order)]
    params = original._replace(poles=poles, delay=original.delay * (1 - share))
    return candidate_at(fit.record, structure, params, fit.noise)


def candidate_at(
    record: Record, structure: Structure, params: Parameters, noise: NoiseModel
) -> Fit:
    """A candidate with these parameters, clipped to the structure's bounds."""
    lower, upper = structure.bounds(record)
    point = map(min, map(max, structure.point(params, record), lower), upper)
    return Candidate(record, structure, tuple(point), noise)


def _pole_phase_lag(poles: Iterable[complex], frequency: float) -> float:
    """The phase lag of 1/Π(s − pole), in radians."""
    return sum(math.atan2(frequency - pole.imag, -pole.real) for pole in poles)


def _extension_starts(fit: Fit, new: Structure) -> Iterator[Parameters]:
    """The fit's parameters, with each start of the extension that the `new` structure adds."""
    params, old, record = fit.parameters, fit.structure, fit.record
    if new.load_step > old.load_step:
        # The prediction errors are largest just after a load has arrived.
        peak = int(np.abs(np.convolve(fit.residual, np.ones(3), "same")).argmax())
        times = [*record.centres[np.maximum(peak - np.array(_LOAD_OFFSET_BINS), 0)]]
        times += [share * record.length for share in _LOAD_TIME_SHARES]
        yield from (params._replace(load_time=float(time)) for time in times)
    elif new.backlash > old.backlash:
        half_widths = [width * record.input_swing / 2 for width in _BACKLASH_RATIOS]
        yield from (params._replace(backlash=(half, half)) for half in half_widths)
    elif new.two_gains > old.two_gains:
        yield from (params._replace(gain_change=(0.0, math.log(each))) for each in _GAIN_RATIOS)
    elif new.intersample_moves > old.intersample_moves:
        yield params._replace(intersample_share=0.5)
    else:
        yield params


def _pole_starts(fit: Fit, structure: Structure, rate: float) -> Iterator[list[complex]]:
    """Poles are added or left out; then the slowest become the integrators or the unstable one."""
    stable = [
        complex(-abs(p.real) or -rate * _ADDED_POLE_RATIOS[0], p.imag) for p in fit.parameters.poles
    ]
    added_order = structure.order - len(stable)
    if added_order > 0:
        choices = [[*stable, *[complex(-rate * each)] * added_order] for each in _ADDED_POLE_RATIOS]
        if added_order == 2 and (omega := _residual_peak_frequency(fit)):
            choices += [[*stable, *_pole_pair(omega, damping)] for damping in _MODE_DAMPINGS]
    else:
        choices = [list(subset) for subset in combinations(stable, structure.order)]
    non_lags = structure.order - structure.lags
    for poles, ratio in product(choices, _RHP_POLE_RATIOS if structure.unstable else (0.0,)):
        lags = sorted(poles, key=abs)[non_lags:]
        lags = [p if lags.count(p) == lags.count(p.conjugate()) else complex(-abs(p)) for p in lags]
        yield [complex(ratio * rate)] * non_lags + lags


def _residual_peak_frequency(fit: Fit) -> float | None:
    """The frequency at which the prediction errors' periodogram peaks, by Fisher's test."""
    bins = len(fit.residual)
    power = np.abs(np.fft.rfft(fit.residual, 4 * bins)[1:]) ** 2
    if power.max() < math.log(bins / SIGNIFICANCE) * fit.cost:
        return None
    return math.pi / 2 * (1 + int(power.argmax())) / bins / fit.record.bin_width


def _pole_pair(frequency: float, damping: float) -> list[complex]:
    """The roots of s² + 2·damping·frequency·s + frequency²."""
    root = cmath.sqrt(damping**2 - 1)
    return [frequency * (-damping + root), frequency * (-damping - root)]
