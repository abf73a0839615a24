"""Measurement noise. Each value depends only on the seed and the reading's index."""

import math

import numpy as np

from autotune_core.basics.arrays import Struct
from autotune_core.basics.compiled import kernel

# Readings this many correlation times apart are taken as independent.
_INDEPENDENCE_SPAN = 20
_MAX_BISECTION_DEPTH = 44
# These keep counters positive for readings from before the run, and the two streams apart.
_GAUSSIAN_OFFSET, _SPIKE_OFFSET = 2**50, 2**52

NOISE = np.dtype(
    [
        ("seed", "u8"),
        ("std", "f8"),
        ("decay", "f8"),  # of the correlation, from one reading to the next
        ("independent_spacing", "i8"),  # the power of two at which readings are independent
        ("spike_size", "f8"),
        ("spike_share", "f8"),
    ]
)


def set_noise(noise: Struct, std: float, seed: int, correlation_samples: float) -> None:
    noise["std"], noise["seed"] = std, seed
    depth = math.ceil(math.log2(max(_INDEPENDENCE_SPAN * correlation_samples, 1)))
    noise["independent_spacing"] = 2 ** min(depth, _MAX_BISECTION_DEPTH)
    noise["decay"] = 1 / correlation_samples if depth else 0.0


@kernel
def _uniform(seed: np.uint64, counter: int) -> float:
    """A number in (0, 1) from the SplitMix64 hash of a seed and a counter."""
    bits = seed * np.uint64(0xD1342543DE82EF95) + np.uint64(counter) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (float((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) + 0.5) / 2.0**53


@kernel
def _white_noise(noise: Struct, index: int) -> float:
    counter = 2 * index + _GAUSSIAN_OFFSET
    radius = math.sqrt(-2 * math.log(_uniform(noise.seed, counter)))
    angle = 2 * math.pi * _uniform(noise.seed, counter + 1)
    return float(noise.std * radius * math.cos(angle))


@kernel
def _correlated_noise(noise: Struct, index: int) -> float:
    """A first-order Gauss–Markov process, reached without running through its past.

    Start from the two independent readings around `index`, and halve the interval: given its
    ends, the middle is Gaussian with a known mean and variance.
    """
    span = noise.independent_spacing
    left_index = index - index % span
    left, right = _white_noise(noise, left_index), _white_noise(noise, left_index + span)
    while left_index != index:
        span //= 2
        decay = noise.decay * span
        middle = (left + right) / (2 * math.cosh(decay))
        middle += math.sqrt(math.tanh(decay)) * _white_noise(noise, left_index + span)
        if index < left_index + span:
            right = middle
        else:
            left_index, left = left_index + span, middle
    return left


@kernel
def noise_at(noise: Struct, index: int) -> float:
    value = 0.0
    if noise.std:
        value = _correlated_noise(noise, index) if noise.decay else _white_noise(noise, index)
    draw = _uniform(noise.seed, index + _SPIKE_OFFSET) if noise.spike_size else 1.0
    if draw < noise.spike_share:
        value += noise.spike_size if draw < noise.spike_share / 2 else -noise.spike_size
    return value
