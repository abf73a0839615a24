"""The load: a level, and sinusoids that can be evaluated at any time."""

import math

import numpy as np

from autotune_core.basics.arrays import Floats, Struct
from autotune_core.basics.compiled import kernel
from autotune_core.engine.path.ramp import RAMP, ramp_value
from autotune_core.engine.radau import NODES, STAGES

# Tone 0 is the sinusoidal load; the others add up to the random load.
_TONE_COUNT = 25

LOAD_STATE = np.dtype(
    [
        ("level", RAMP),
        ("tone_count", "i8"),
        ("amplitude", "f8", _TONE_COUNT),
        ("frequency", "f8", _TONE_COUNT),
        ("zero_phase_at", "f8", _TONE_COUNT),
    ]
)


def set_sine(load: Struct, time: float, amplitude: float, period: float) -> None:
    _set_tones(load, slice(0, 1), amplitude, 2 * math.pi / period, time)


def set_random(load: Struct, time: float, std: float, shortest_period: float, seed: int) -> None:
    """A smooth load with a flat spectrum. NumPy keeps this generator's stream fixed for ever."""
    tones = _TONE_COUNT - 1
    jitter, phase = np.random.RandomState(seed % 2**32).rand(2, tones)
    frequencies = 2 * math.pi / shortest_period * (np.arange(tones) + 1 - jitter) / tones
    origins = time - 2 * math.pi * phase / frequencies
    _set_tones(load, slice(1, None), std * math.sqrt(2 / tones), frequencies, origins)


def _set_tones(
    load: Struct, tones: slice, amplitude: float, frequency: Floats | float, origin: Floats | float
) -> None:
    load["amplitude"][tones], load["frequency"][tones] = amplitude, frequency
    load["zero_phase_at"][tones] = origin
    load["tone_count"] = np.flatnonzero(load["amplitude"]).max(initial=-1) + 1


def longest_step(load: Struct) -> float:
    """The longest solver step. A longer one could skip a whole period of the load."""
    return float(1 / load["frequency"][load["amplitude"] != 0].max(initial=1e-100))


@kernel
def load_at_nodes(load: Struct, time: float, dt: float, node_values: Floats) -> None:
    for i in range(STAGES):
        node_values[i] = ramp_value(load.level, time + NODES[i] * dt)
        for tone in range(load.tone_count):
            elapsed = time + NODES[i] * dt - load.zero_phase_at[tone]
            node_values[i] += load.amplitude[tone] * math.sin(load.frequency[tone] * elapsed)
