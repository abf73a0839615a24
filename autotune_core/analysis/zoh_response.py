"""The exact frequency response of a system between a hold and a sampler."""

import math
from functools import lru_cache
from itertools import zip_longest
from typing import NamedTuple

import numpy as np
import scipy

from autotune_core.basics.arrays import Complexes, Floats
from autotune_core.plants.transfer_function import TransferFunction


class _SampledSystem(NamedTuple):
    """Δx[k] = phi_minus_i·x[k] + gamma_0·u[k−d] + gamma_1·u[k−d−1], with d = `delay_steps`."""

    phi_minus_i: Complexes
    """Triangular."""
    gamma_0: Complexes
    gamma_1: Complexes
    output: Complexes
    feedthrough: complex
    delay_steps: int


def zoh_frequency_response(
    model: TransferFunction, sample_time: float, frequencies: Floats
) -> Complexes:
    """From held input to sampled output. The output is read just before the input changes."""
    sampled, s_times_h = _discretised(model, sample_time), 1j * frequencies * sample_time
    z_minus_one, z_inverse = np.expm1(s_times_h), np.exp(-s_times_h)
    states = np.empty((len(sampled.output), len(frequencies)), complex)
    for k, row in enumerate(sampled.phi_minus_i):
        forcing = sampled.gamma_0[k] + sampled.gamma_1[k] * z_inverse + row[:k] @ states[:k]
        states[k] = forcing / (z_minus_one - row[k])
    undelayed = sampled.output @ states + sampled.feedthrough * z_inverse
    return np.asarray(undelayed * np.exp(-sampled.delay_steps * s_times_h))


@lru_cache(maxsize=32)
def _discretised(model: TransferFunction, sample_time: float) -> _SampledSystem:
    system, output = _series_realisation(model)
    delay_steps = math.floor(model.delay / sample_time + 1e-9)
    transition = scipy.linalg.expm(system * sample_time)
    new_input_duration = min((delay_steps + 1) * sample_time - model.delay, sample_time)
    gamma_0 = scipy.linalg.expm(system * new_input_duration)[1:, 0]
    phi_minus_i = transition[1:, 1:]
    np.fill_diagonal(phi_minus_i, np.expm1(system.diagonal()[1:] * sample_time))
    gamma_1 = transition[1:, 0] - gamma_0
    output_matrix, feedthrough = model.gain * output[1:], model.gain * output[0]
    return _SampledSystem(phi_minus_i, gamma_0, gamma_1, output_matrix, feedthrough, delay_steps)


def _series_realisation(model: TransferFunction) -> tuple[Complexes, Complexes]:
    """First-order sections in a row, and their output. The held input is the first state."""
    size = len(model.poles) + 1
    system, signal = np.zeros((size, size), complex), np.eye(size, dtype=complex)[0]
    pairs = zip_longest(sorted(model.poles, key=abs), sorted(model.zeros, key=abs))
    for k, (pole, zero) in enumerate(pairs, 1):
        system[k] = signal * (-pole or 1.0)
        system[k, k] = pole
        signal = -system[k] / zero if zero else np.zeros(size, complex)
        signal[k] += 1
    return system, signal
