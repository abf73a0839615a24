"""The load and the noise, from the engine's own blocks, so that a seed gives the same signals."""

import math

import numpy as np

from autotune_core.engine.path import load, noise
from autotune_core.engine.path.ramp import level_of
from autotune_core.own_plant.loop.step_size import STEPS_PER_PERIOD
from autotune_core.scenario.instruments import Noise


class LoadSource:
    def __init__(self, seed: int) -> None:
        self._state, self._seed = np.zeros(1, load.LOAD_STATE)[0], seed
        self.ramp, self.longest_step = self._state["level"], math.inf

    def set_sine(self, time: float, amplitude: float, period: float) -> None:
        load.set_sine(self._state, time, amplitude, period)
        self._update_longest_step()

    def set_random(self, time: float, std: float, shortest_period: float) -> None:
        load.set_random(self._state, time, std, shortest_period, self._seed)
        self._update_longest_step()

    def _update_longest_step(self) -> None:
        has_tones = self._state["tone_count"] > 0
        period = 2 * math.pi * load.longest_step(self._state) if has_tones else math.inf
        self.longest_step = period / STEPS_PER_PERIOD

    def at(self, time: float) -> float:
        if self.longest_step == math.inf:
            return level_of(self.ramp, time)
        state = self._state
        phases = state["frequency"] * (time - state["zero_phase_at"])
        return level_of(self.ramp, time) + float(state["amplitude"] @ np.sin(phases))


class NoiseSource:
    def __init__(self, spec: Noise, sample_time: float) -> None:
        self.enabled = bool(spec.std or (spec.spike_size and spec.spike_share))
        self._state = np.zeros(1, noise.NOISE)[0]
        noise.set_noise(self._state, spec.std, spec.seed, spec.correlation_time / sample_time)
        self._state["spike_size"], self._state["spike_share"] = spec.spike_size, spec.spike_share

    def at(self, sample: int) -> float:
        return noise.noise_at(self._state, sample) if self.enabled else 0.0
