"""Margins of a loop that is no single transfer function, from samples of its Nyquist curve."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from autotune_core.analysis.margins import Margins, margins_from
from autotune_core.analysis.nyquist import MAX_DELAY_PHASE, CurveSummary
from autotune_core.basics.arrays import Complexes, Floats
from autotune_core.basics.deadline import check_deadline
from autotune_core.plants.transfer_function import TransferFunction

# Gives the loop gain, and the characteristic function: the product of every 1 + loop gain.
CurveFunction = Callable[[Floats], tuple[Complexes, Complexes]]

# The relative change allowed from one sample to the next.
_MAX_RELATIVE_CHANGE = 0.15
_NEGLIGIBLE_GAIN = 1e-3
_MAX_POINTS = 40_000
_REFINEMENTS, _LOCAL_REFINEMENTS = 12, 3
_SPLIT_FRACTIONS = np.arange(1, 6) / 6


def initial_frequency_grid(parts: Iterable[TransferFunction], sample_time: float | None) -> Floats:
    """Frequencies that resolve every corner, resonance and dead time of the parts."""
    parts = list(parts)
    roots = [root for part in parts for root in part.zeros + part.poles if root]
    delay = max(part.delay for part in parts)
    corners = [abs(root) for root in roots] + ([1 / delay] if delay else [])
    corners += [abs(part.gain) ** (1 / part.integrators) for part in parts if part.integrators]
    corners += [1 / sample_time] if sample_time else []
    low = min(corners, default=1.0) / 1e5
    high = math.pi / sample_time if sample_time else max(corners, default=1.0) * 1e5
    grids = [np.geomspace(low, high, int(10 * math.log(high / low)))]
    if delay:
        grids.append(np.arange(0.5, min(MAX_DELAY_PHASE, high * delay), 0.5) / delay)
    for root in roots:
        if root.imag > 2 * abs(root.real):
            # Sampling folds a mode that is too fast for it.
            centre = abs(math.remainder(root.imag, 2 * high))
            extent = math.asinh(0.5 * root.imag / abs(root.real))
            grids.append(centre + abs(root.real) * np.sinh(np.linspace(-extent, extent, 81)))
    return np.unique(np.concatenate(grids).clip(low, high))


def margins_from_samples(
    curve: CurveFunction, frequencies: Floats, unstable_poles: int, delay: float
) -> Margins:
    """The margins from an adaptively refined curve. `delay` is 0 for a digital loop."""
    with np.errstate(all="ignore"):
        frequencies, loop, characteristic = _refine_grid(curve, frequencies, delay)
        if not np.isfinite(characteristic).all() or (delay and abs(characteristic[-1] - 1) >= 1):
            return Margins(False)
        return margins_from(_summarise(frequencies, loop, characteristic), unstable_poles)


def _refine_grid(
    curve: CurveFunction, omega: Floats, delay: float
) -> tuple[Floats, Complexes, Complexes]:
    loop, characteristic = curve(omega)
    local_passes = 0
    for _ in range(_REFINEMENTS + _LOCAL_REFINEMENTS):
        check_deadline()
        is_resolved = omega[1:] * delay < MAX_DELAY_PHASE
        may_encircle = np.abs(characteristic[1:] - 1) > 0.9
        to_split = _exceeds_max_change(characteristic) & (is_resolved | may_encircle)
        to_split |= _exceeds_max_change(loop) & is_resolved & (np.abs(loop[1:]) > _NEGLIGIBLE_GAIN)
        if not to_split.any() or len(omega) > _MAX_POINTS:
            if (local_passes := local_passes + 1) > _LOCAL_REFINEMENTS:
                break
            to_split = _crosses_unit_gain(loop) | (_crosses_negative_axis(loop) & is_resolved)
            nearest = int(np.abs(1 + loop).argmin())
            to_split[max(nearest - 1, 0) : nearest + 1] = True
        offsets = np.diff(omega)[to_split, None] * _SPLIT_FRACTIONS
        inserted = (omega[:-1][to_split, None] + offsets).ravel()
        omega, order = np.unique(np.concatenate((omega, inserted)), return_index=True)
        old_and_new = zip((loop, characteristic), curve(inserted), strict=True)
        loop, characteristic = (np.concatenate(pair)[order] for pair in old_and_new)
    return omega, loop, characteristic


def _exceeds_max_change(values: Complexes) -> np.ndarray:
    return np.asarray(np.abs(values[1:] / values[:-1] - 1) > _MAX_RELATIVE_CHANGE)


def _crosses_unit_gain(loop: Complexes) -> np.ndarray:
    return np.diff(np.abs(loop) > 1)


def _crosses_negative_axis(loop: Complexes) -> np.ndarray:
    return np.asarray(np.diff(loop.imag > 0) & (loop.real[1:] < 0) & (loop.real[:-1] < 0))


def _summarise(frequencies: Floats, loop: Complexes, characteristic: Complexes) -> CurveSummary:
    # By the argument principle. The contour takes a quarter turn round each integrator.
    integrators = _count_integrators(frequencies, characteristic)
    end_phase = np.angle(characteristic[-1] / characteristic[-1].real)
    phase_change = np.angle(characteristic[1:] / characteristic[:-1]).sum() - end_phase
    gain = np.abs(loop)

    k = np.flatnonzero(_crosses_unit_gain(loop))
    fraction = (1 - gain[k]) / (gain[k + 1] - gain[k])
    crossovers = frequencies[k] + fraction * (frequencies[k + 1] - frequencies[k])
    phase_margins = np.abs(np.angle(-(loop[k] + fraction * (loop[k + 1] - loop[k]))))

    # A curve can start and end on the axis. Most start far out, and end in the origin.
    real_endpoints = [loop[-1]] if gain[-1] > 1e-9 and abs(loop[-1].imag) < 1e-3 * gain[-1] else []
    real_endpoints += [] if _count_integrators(frequencies, loop) else [loop[0]]
    gains_180 = np.concatenate((gain[:-1][_crosses_negative_axis(loop)], -np.real(real_endpoints)))
    return CurveSummary(
        encirclements=round(integrators / 2 - phase_change / math.pi),
        crossovers=crossovers,
        phase_margin=float(phase_margins.min(initial=math.pi)),
        min_distance=float(np.abs(1 + loop).min()),
        gain_180_below_1=float(gains_180[gains_180 < 1].max(initial=0.0)),
        gain_180_above_1=float(gains_180[gains_180 >= 1].min(initial=math.inf)),
    )


def _count_integrators(frequencies: Floats, values: Complexes) -> int:
    return round(math.log(abs(values[0] / values[1])) / math.log(frequencies[1] / frequencies[0]))
