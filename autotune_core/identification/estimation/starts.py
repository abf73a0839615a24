"""Initial values, from which a descent reaches the right minimum."""

import cmath
import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, product

import numpy as np

from autotune_core.identification.estimation.candidate import Candidate, Form, cheapest
from autotune_core.identification.estimation.constants import SIGNIFICANCE
from autotune_core.identification.estimation.noise import (
    WHITE,
    Noise,
    noise_bounds,
    spectral_starts,
    whiten,
)
from autotune_core.identification.estimation.record import Record, mean_input
from autotune_core.identification.estimation.structures import Parameters, Structure
from autotune_core.identification.response import held_states
from autotune_core.plants.transfer_function import TransferFunction

Trial = Candidate[Structure]

# The grids. Their spacing is about the distance from which a descent converges.
_DAMPINGS, _FREQUENCY_RATIO = (0.2, 0.8, 2.5, 8.0), 2.2
_NEW_POLES = (0.1, 1.0, 4.0)
"""Over the model's −180° frequency."""
_MODE_DAMPINGS = (0.01, 0.1)
_LOAD_TIMES = np.linspace(0.05, 0.95, 10).tolist()
"""As shares of the record."""
_BACKLASHES = (0.02, 0.06, 0.18)
"""Each way, as shares of the input's largest move."""
_DELAY_RATIOS = (0.3, 2.0, 4.5)
_GAIN_RATIOS = (0.5, 2.0)


def correlation_starts(record: Record, structure: Structure, noise: Noise) -> list[Trial]:
    """For each damping, the second-order models that correlate best with the output.

    Both signals are prewhitened (Box and Jenkins, chapter 11), and the FFT gives the correlation
    at every dead time at once.
    """
    centres = record.centres
    edges = np.append(2 * centres[0] - centres[1], centres)
    signals = np.array(
        [record.output - record.output[0], mean_input(record.changes, record.levels, edges)[:-1]]
    )
    whiten(signals, tuple(noise), centres, record.weights, 0 * centres)
    step = max(record.bin_time, record.length / len(centres) / 4)  # A record may have long gaps.
    time = np.arange(centres[0], centres[-1] + step / 2, step)
    output, control = (np.interp(time, centres, signal) for signal in signals)
    spectrum, found = np.fft.rfft(output - output.mean(), 2 * len(time)), []
    rates = np.exp(
        np.arange(math.log(2 / step), -math.log(record.length), -math.log(_FREQUENCY_RATIO))
    )
    for damping in _DAMPINGS:
        pairs = [_pair(rate, damping) for rate in rates.tolist()]
        states = np.array(
            [held_states(pair, time - step, control, time, step, 2) for pair in pairs]
        )
        matches = np.fft.irfft(spectrum * np.fft.rfft(states, 2 * len(time)).conj())
        matches = matches[..., : len(time)]
        energies = np.cumsum(states**2, axis=2) - np.cumsum(states, axis=2) ** 2 / len(time)
        energies = energies[..., ::-1]
        explained = matches**2 / (energies + 1e-9 * energies.max(axis=2, keepdims=True) + 1e-300)
        explained *= matches[:, :1] * record.sign >= 0
        # The response and its derivative are all but orthogonal, so their shares add up.
        for zeros, share in enumerate((explained[:, 0], explained.sum(axis=1))):
            share[:, : math.ceil(record.least_delay / step)] = 0.0
            best, shift = np.unravel_index(share.argmax(), share.shape)
            values = Parameters(pairs[best], shift * step)
            found.append(_start(record, structure._replace(zeros=zeros), values, noise))
    return found


def grid_starts(record: Record, structure: Structure, rise_time: float) -> Iterator[Trial]:
    """Of second order and under white noise, for one step whose response takes about this long."""
    for damping, power, delay in product(_DAMPINGS, range(4), (0.0, 0.2, 0.5, 0.8)):
        values = Parameters(_pair(_FREQUENCY_RATIO**power / rise_time, damping), delay * rise_time)
        yield _start(record, structure, values, WHITE)


def with_noise_start(fit: Candidate[Form]) -> Candidate[Form]:
    """With the best of its own disturbance model and those that suit its output error."""
    record = fit.record
    lower, upper = noise_bounds(record, fit.structure.nonlinear)
    starts = spectral_starts(record, record.output - fit.fitted)
    # The same lags, driven by the input's moves in place of the load.
    load = starts[0].w1 - starts[0].a1
    starts += [starts[0]._replace(w1=-math.inf, w2=load + more) for more in (1, 3, 5)]
    noises = [Noise(*each) for each in np.clip(starts, lower, upper).tolist()]
    return cheapest([fit, *(replace(fit, noise=noise) for noise in noises)])


def starts_from(fit: Trial, structure: Structure) -> list[Trial]:
    """Of another structure, with about the response of this fit."""
    record, values = fit.record, fit.parameters
    model = fit.model.slowed(1 / record.time_unit)
    rate = fit.crossover
    if structure[:4] == fit.structure[:4]:
        choices = list(_extended(fit, structure))
    else:
        choices = []
        for poles in _other_poles(fit, structure, rate):
            # The dead time either stays, or makes up the phase at the −180° frequency.
            other = TransferFunction(1.0, poles=tuple(poles))
            later = max((_lag(model, rate) - _lag(other, rate)) / rate, 0.0)
            choices += [values._replace(poles=poles, delay=each) for each in (values.delay, later)]
        if structure.zeros > fit.structure.zeros:  # A dead time may stand for an inverse response.
            choices += [each._replace(delay=values.delay / 4) for each in choices[::2]]
    noise = Noise(*np.minimum(fit.noise, noise_bounds(record, structure.nonlinear)[1]).tolist())
    return [_start(record, structure, each, noise) for each in choices]


def starts_at_other_delays(fit: Trial) -> Iterator[Trial]:
    """The likelihood may have several peaks along the dead time, which trades against the lags."""
    record, own = fit.record, fit.parameters
    for ratio in _DELAY_RATIOS:
        values = own._replace(delay=ratio * max(own.delay, record.bin_time))
        faster = values._replace(poles=[ratio * pole for pole in own.poles])
        yield cheapest(_start(record, fit.structure, each, fit.noise) for each in (values, faster))


def _start(record: Record, structure: Structure, values: Parameters, noise: Noise) -> Trial:
    lower, upper = structure.bounds(record)
    point = map(min, map(max, structure.point(values, record), lower), upper)
    return Candidate(record, structure, tuple(point), noise)


def _lag(model: TransferFunction, frequency: float) -> float:
    return math.pi * sum(pole.real > 0 for pole in model.poles) - float(model.phase(frequency))


def _extended(fit: Trial, new: Structure) -> Iterator[Parameters]:
    values, old, record = fit.parameters, fit.structure, fit.record
    if new.load_step > old.load_step:
        # The prediction errors are largest just after a load has arrived.
        peak = int(np.abs(np.convolve(fit.residual, np.ones(3), "same")).argmax())
        times = [*record.centres[np.maximum(peak - np.array([1, 2, 4, 8]), 0)]]
        times += [share * record.length for share in _LOAD_TIMES]
        yield from (values._replace(load_time=float(time)) for time in times)
    elif new.backlash > old.backlash:
        yield from (values._replace(backlash=(size, size)) for size in _BACKLASHES)
    elif new.two_gains > old.two_gains:
        yield from (values._replace(gain_change=(0.0, math.log(each))) for each in _GAIN_RATIOS)
    elif new.unseen_moves > old.unseen_moves:
        yield values._replace(unseen=0.5)
    else:
        yield values


def _other_poles(fit: Trial, structure: Structure, rate: float) -> Iterator[list[complex]]:
    """Poles are added or left out; then the slowest become the integrators or the unstable one."""
    own = [complex(-abs(p.real) or -rate * _NEW_POLES[0], p.imag) for p in fit.parameters.poles]
    missing = structure.order - len(own)
    if missing > 0:
        choices = [[*own, *[complex(-rate * each)] * missing] for each in _NEW_POLES]
        if missing == 2 and (ringing := _ringing(fit)):
            choices += [[*own, *_pair(ringing, damping)] for damping in _MODE_DAMPINGS]
    else:
        choices = [list(kept) for kept in combinations(own, structure.order)]
    special = structure.order - structure.lags
    for poles, growth in product(choices, (0.1, 0.3) if structure.unstable else (0.0,)):
        lags = sorted(poles, key=abs)[special:]
        lags = [p if lags.count(p) == lags.count(p.conjugate()) else complex(-abs(p)) for p in lags]
        yield [complex(growth * rate)] * special + lags


def _ringing(fit: Trial) -> float | None:
    """The frequency at which the prediction errors' periodogram peaks, by Fisher's test."""
    bins = len(fit.residual)
    power = np.abs(np.fft.rfft(fit.residual, 4 * bins)[1:]) ** 2
    if power.max() < math.log(bins / SIGNIFICANCE) * fit.cost:
        return None
    return math.pi / 2 * (1 + int(power.argmax())) / bins / fit.record.bin_time


def _pair(frequency: float, damping: float) -> list[complex]:
    spread = cmath.sqrt(damping**2 - 1)
    return [frequency * (-damping + spread), frequency * (-damping - spread)]
