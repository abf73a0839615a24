"""A plant's Nyquist curve, sampled for the search for a controller."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from autotune_core.basics.arrays import Floats
from autotune_core.plants.transfer_function import TransferFunction, controller_sign
from autotune_core.tuning.optimiser.gain_limit import GainProblem

# A plant's phase is taken as unknown past this lag in radians, and, without dead time, this
# far above its fastest corner.
_MAX_PHASE_LAG, _MAX_CORNER_MULTIPLE = 14.0, 30.0


class NyquistCurve:
    """A plant's sampled Nyquist curve. Feasible crossovers lie from `band_low` to `band_high`."""

    def __init__(self, plant: TransferFunction) -> None:
        self.sign = controller_sign(plant)
        self._problem_at = lru_cache(maxsize=4)(self._unconstrained_problem)
        self._resonances = [pole.imag for pole in plant.poles if pole.imag > 0 and not pole.real]
        zeros, poles = _shifted_off_axis(plant.zeros), _shifted_off_axis(plant.poles)
        self._plant = plant = replace(plant, zeros=zeros, poles=poles)
        omega, self._tail_frequencies, self.band_low, self.band_high = _frequencies(plant)
        self._log_omega = np.log(omega)
        log_gains = np.log(np.abs(plant.response(omega)) + 1e-300)
        increments = np.diff([self._log_omega, log_gains / 2, plant.phase(omega)])
        self._arc_length = np.concatenate(([0.0], np.cumsum(np.linalg.norm(increments, axis=0))))

    def log_integral_times(self, phase_margin: float = 0.0) -> Floats:
        # On an integrator, Ti grows as one over the square of what the margin leaves of 90°.
        ti_factor = max(30 / max(90 - phase_margin, 1.0), 1.0) ** 2
        # An unstable plant tolerates very little integral action.
        ti_factor *= 30 if any(pole.real > 0 for pole in self._plant.poles) else 1
        shortest = math.log(0.02 / self.band_high)
        longest = math.log(300 * ti_factor / self.band_low)
        return np.linspace(shortest, longest, int(3 * (longest - shortest)))

    def derivative_times(self, density: float) -> Floats:
        """The derivative times to scan, `density` of them to each factor of e."""
        shortest, longest = 0.05 / self.band_high, 20 / self.band_low
        return np.geomspace(shortest, longest, int(density * math.log(longest / shortest)))

    def problem(self, step: float, radius: float, phase_margin: float = 0.0) -> GainProblem:
        """The curve sampled at intervals of `step` in logarithmic arc length, with these bounds."""
        cosine = math.cos(math.radians(phase_margin))
        return self._problem_at(step)._replace(radius=radius, phase_margin_cos=cosine)

    def _unconstrained_problem(self, step: float) -> GainProblem:
        plant, arc_length = self._plant, self._arc_length
        unstable_poles = sum(pole.real > 0 for pole in plant.poles)
        # The contour leaves the real axis and takes a quarter turn for each integrator.
        start_phase = math.pi * (unstable_poles % 2 - (1 + plant.integrators) / 2) + 0.5
        arc = np.linspace(0, arc_length[-1], int(arc_length[-1] / step) + 2)
        omega = np.concatenate(
            (np.exp(np.interp(arc, arc_length, self._log_omega)), self._tail_frequencies)
        )
        response = self.sign * plant.response(omega)
        peaks = [int(np.abs(omega - frequency).argmin()) for frequency in self._resonances]
        return GainProblem(
            frequencies=omega,
            response=response,
            known_phase_count=len(arc),
            start_imag_sign=math.sin(start_phase),
            required_encirclements=(unstable_poles + 1) // 2
            - math.floor((start_phase + math.pi) / (2 * math.pi)),
            radius=0.0,
            phase_margin_cos=1.0,
            max_hf_gain=math.inf,
            undamped_peak_index=min(peaks, key=lambda peak: abs(response[peak]), default=0),
        )


curve_of = lru_cache(maxsize=64)(NyquistCurve)
"""Cached, since a plant's curve does not depend on the bounds."""


def _shifted_off_axis(roots: tuple[complex, ...]) -> tuple[complex, ...]:
    return tuple(root if root.real else root - 1e-6 * abs(root) for root in roots)


def _frequencies(plant: TransferFunction) -> tuple[Floats, Floats, float, float]:
    """Returns the frequencies where the phase is used, those where only the magnitude is, and the
    two ends of the crossover band."""
    roots = [root for root in plant.zeros + plant.poles if root]
    corners = [abs(root) for root in roots] + ([1 / plant.delay] if plant.delay else [])
    corners = corners or [abs(plant.gain) ** (1 / plant.integrators) if plant.integrators else 1.0]
    low, high = min(corners) / 1e4, max(corners) * _MAX_CORNER_MULTIPLE
    grids = [np.geomspace(low, high, int(12 * math.log(high / low)))]
    for root in roots:
        if root.imag > 2 * abs(root.real):
            extent = math.asinh(0.5 * root.imag / abs(root.real))
            grids.append(root.imag + abs(root.real) * np.sinh(np.linspace(-extent, extent, 121)))
    omega = np.unique(np.concatenate(grids))
    # An unstable pole starts at half a turn of lag, and gives a quarter back.
    lag = math.pi * sum(pole.real > 0 for pole in plant.poles) - plant.phase(omega)
    end = int(np.argmax(lag > _MAX_PHASE_LAG)) or len(omega) - 1
    band_low = omega[np.argmax(lag > 0.75 * math.pi) or end]
    # Where the lag never comes under half a turn, only derivative action can stabilise the loop.
    lag_limit = math.pi if lag[:end].min() < 0.99 * math.pi else lag[:end].min() + math.pi / 2
    band_high = omega[np.flatnonzero(lag[:end] < lag_limit).max(initial=0) or end]
    needs_wider_band = not plant.self_regulating or lag.min() < -1
    band_low = min(band_low, band_high, min(corners) if needs_wider_band else math.inf)
    peaks = [abs(pole) for pole in plant.poles if abs(pole) > omega[end] and pole.imag > 0]
    tail = np.concatenate((np.geomspace(omega[end], 30 * high, 24), peaks))
    return omega[: end + 1], tail, float(band_low), float(band_high)
