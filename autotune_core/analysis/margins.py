"""Stability and margins of a loop, exact with dead time and with any number of crossovers."""

import math
from dataclasses import dataclass

import numpy as np

from autotune_core.analysis.nyquist import CurveSummary, LoopGain, summarise_curve
from autotune_core.basics.arrays import Complexes, Floats
from autotune_core.plants.transfer_function import Roots, TransferFunction

MAX_ROBUST_MS = 2.0
# Past this factor on the gain, a crossing is that of an undamped mode, moved off the axis.
_MAX_PHASE_CROSSOVER_GAIN = 1e7


@dataclass(frozen=True)
class Margins:
    """None stands for a margin that does not exist. An unstable loop has none."""

    stable: bool
    phase_margin: float | None = None
    """Degrees between −1 and the nearest unit-gain crossover."""
    gain_margin: float | None = None
    """The factor above 1 on the gain at which the loop turns unstable."""
    max_sensitivity: float | None = None
    """Ms: one over the Nyquist curve's least distance from −1."""
    crossovers: tuple[float, ...] = ()
    """The frequencies, in rad/s, at which the loop gain is 1."""
    gain_margin_down: float | None = None
    """The factor below 1 on the gain at which the loop turns unstable."""


def margins(loop: TransferFunction) -> Margins:
    """The margins of `loop` (controller times plant) under negative unit feedback."""
    zeros = np.array(_moved_off_axis(loop.zeros), complex)
    poles = np.array(_moved_off_axis(loop.poles), complex)
    curve = summarise_curve(LoopGain(float(loop.gain), zeros, poles, float(loop.delay)))
    return margins_from(curve, sum(pole.real > 0 for pole in loop.poles))


def margins_from(curve: CurveSummary, unstable_poles: int) -> Margins:
    crossovers = tuple(curve.crossovers.tolist())
    if curve.encirclements + unstable_poles or not curve.min_distance > 1e-7:
        return Margins(False, crossovers=crossovers)
    gain_180_below_1, gain_180_above_1 = curve.gain_180_below_1, curve.gain_180_above_1
    return Margins(
        stable=True,
        phase_margin=math.degrees(curve.phase_margin) if crossovers else None,
        gain_margin=1 / gain_180_below_1 if gain_180_below_1 > 1e-300 else None,
        max_sensitivity=1 / curve.min_distance,
        crossovers=crossovers,
        gain_margin_down=1 / gain_180_above_1
        if gain_180_above_1 < _MAX_PHASE_CROSSOVER_GAIN
        else None,
    )


def delay_margins(
    crossovers: Floats, loop_gains: Complexes, delay: float
) -> tuple[float | None, float | None]:
    """The seconds by which a stable loop's dead time may grow, and may shrink from `delay`.

    `loop_gains` is the loop gain at the crossovers.
    """
    angles = np.angle(-loop_gains)
    delays = (sign * angles % (2 * math.pi) / crossovers for sign in (1, -1))
    increase, decrease = (float(each.min(initial=math.inf)) for each in delays)
    return increase if increase < math.inf else None, decrease if decrease <= delay else None


def shift_undamped_roots(model: TransferFunction) -> TransferFunction:
    """Undamped modes are moved just left of the axis, as the Nyquist contour would pass them."""
    zeros, poles = _moved_off_axis(model.zeros), _moved_off_axis(model.poles)
    return TransferFunction(model.gain, zeros, poles, model.delay)


def _moved_off_axis(roots: Roots) -> Roots:
    return tuple([root if root.real else root - 1e-9 * abs(root) for root in roots])
