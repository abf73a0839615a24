"""Walks along a Nyquist curve in steps that adapt to its poles, zeros and dead time."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from autotune_core.basics.arrays import Complexes, Floats
from autotune_core.basics.compiled import kernel, kernel_without_allocation

_MAX_CROSSOVERS = 128
# Past this lag from dead time alone, in radians, the curve is assumed to take every phase.
MAX_DELAY_PHASE = 300.0
# For locating a crossing or a closest approach between two points.
_TOLERANCE, _MAX_ITERATIONS = 1e-12, 40


class LoopGain(NamedTuple):
    gain: float
    zeros: Complexes
    poles: Complexes
    delay: float


class CurveSummary(NamedTuple):
    encirclements: float
    """Of −1, clockwise."""
    crossovers: Floats
    phase_margin: float
    min_distance: float
    gain_180_below_1: float
    """The largest gain below 1 on the negative real axis."""
    gain_180_above_1: float
    """The smallest gain of 1 or more on the negative real axis."""


class _CurvePoint(NamedTuple):
    frequency: float
    undelayed: complex
    """The response without the dead time."""
    gain: float
    phase: float
    """Unwrapped, with the dead time."""


def summarise_curve(loop: LoopGain) -> CurveSummary:
    crossovers = np.empty(_MAX_CROSSOVERS)
    encirclements, count, *margins = _scan_curve(*loop, crossovers)
    return CurveSummary(encirclements, crossovers[:count], *margins)


@kernel_without_allocation
def _scan_curve(
    gain: float, zeros: Complexes, poles: Complexes, delay: float, crossovers: Floats
) -> tuple[float, int, float, float, float, float]:
    """Fills `crossovers`. Returns the fields of a `CurveSummary`, with their count for them."""
    loop = LoopGain(gain, zeros, poles, delay)
    low, high, integrators = _frequency_range(loop)
    # The contour starts on the real axis, and takes a quarter turn for each integrator.
    start_phase = math.pi if loop.gain < 0 else 0.0
    asymptote = start_phase - integrators * math.pi / 2
    point = _point_at(loop, _CurvePoint(0.0, cmath.rect(1.0, asymptote), 1.0, asymptote), low)
    previous = point
    turns = -start_phase / (2 * math.pi) if point.gain > 1 else 0.0
    count, phase_margin = 0, math.pi
    min_distance = previous_distance = distance = _distance(point)
    gain_180_below_1, gain_180_above_1 = 0.0, math.inf
    if not integrators and loop.gain < 0:  # The curve starts on the negative real axis.
        gain_180_below_1 = -loop.gain if loop.gain > -1 else gain_180_below_1
        gain_180_above_1 = gain_180_above_1 if loop.gain > -1 else -loop.gain
        min_distance = min(min_distance, abs(1 + loop.gain))

    rolloff_frequency = _falling_gain_frequency(loop)
    while point.frequency < high:
        # A lower gain can change neither the gain margin nor Ms.
        gain_threshold = min(gain_180_below_1, 1 - min_distance)
        if previous.frequency > rolloff_frequency and previous.gain < gain_threshold:
            break
        step = _frequency_step(loop, point, gain_threshold)
        next_point = _point_at(loop, point, point.frequency + step)
        if (point.gain > 1) != (next_point.gain > 1):
            crossing = _crossing(loop, point, next_point, math.nan)
            turns += _turn_count(crossing.phase) * (1 if point.gain > 1 else -1)
            phase_margin = min(phase_margin, abs(crossing.phase % (2 * math.pi) - math.pi))
            crossovers[count] = crossing.frequency
            count = min(count + 1, _MAX_CROSSOVERS - 1)

        gain_180 = _gain_on_negative_axis(loop, point, next_point, gain_180_below_1)
        gain_180_below_1 = max(gain_180_below_1, gain_180) if gain_180 < 1 else gain_180_below_1
        gain_180_above_1 = min(gain_180_above_1, gain_180) if gain_180 >= 1 else gain_180_above_1

        next_distance = _distance(next_point)
        if point.frequency * loop.delay > MAX_DELAY_PHASE:
            min_distance = min(min_distance, abs(1 - point.gain))
        elif previous_distance >= distance <= min(next_distance, 1.2 * min_distance):
            min_distance = min(min_distance, _least_distance(loop, previous, point, next_point))
        previous, point, previous_distance, distance = point, next_point, distance, next_distance

    hf_gain = point.gain
    if hf_gain > 1:
        turns += -math.inf if loop.delay else np.rint(point.phase / math.pi) / 2
    if len(loop.zeros) < len(loop.poles):
        min_distance = min(min_distance, 1.0)
    elif loop.delay or point.undelayed.real < 0:
        gain_180_below_1 = max(gain_180_below_1, hf_gain) if hf_gain < 1 else gain_180_below_1
        gain_180_above_1 = gain_180_above_1 if hf_gain < 1 else min(gain_180_above_1, hf_gain)
    min_distance = min(min_distance, distance)
    return -2 * turns, count, phase_margin, min_distance, gain_180_below_1, gain_180_above_1


@kernel
def _rational_response(loop: LoopGain, frequency: float) -> complex:
    value = complex(loop.gain)
    # Zeros and poles in turn, so that high orders do not overflow.
    for k in range(max(len(loop.zeros), len(loop.poles))):
        if k < len(loop.zeros):
            value *= _factor(loop.zeros[k], frequency)
        if k < len(loop.poles):
            factor = _factor(loop.poles[k], frequency)
            value *= factor.conjugate() * (1 / (factor.real**2 + factor.imag**2))
    return value


@kernel
def _factor(root: complex, frequency: float) -> complex:
    """1 − jω/root, or jω for a root at 0. A complex division would take twice as long."""
    if root == 0:
        return complex(0.0, frequency)
    scale = 1 / (root.real**2 + root.imag**2)
    real = root.real**2 + root.imag * (root.imag - frequency)
    return complex(real * scale, -frequency * root.real * scale)


@kernel
def _frequency_range(loop: LoopGain) -> tuple[float, float, int]:
    """Frequencies beyond which the curve follows its asymptotes, and the count of integrators."""
    low, high, integrators = math.inf, 0.0, 0
    log_hf_gain = math.log(abs(loop.gain))
    for sign, roots in ((-1, loop.zeros), (1, loop.poles)):
        for root in roots:
            if root == 0:
                integrators += sign
            else:
                low, high = min(low, abs(root)), max(high, abs(root))
                log_hf_gain += sign * math.log(abs(root))
    pole_excess = len(loop.poles) - len(loop.zeros)
    low_crossover = abs(loop.gain) ** (1 / integrators) if integrators else 0.0
    high_crossover = math.exp(log_hf_gain / pole_excess) if pole_excess else 0.0
    for corner in (low_crossover, high_crossover, 1 / loop.delay if loop.delay else 0.0):
        if corner:
            low, high = min(low, corner), max(high, corner)
    return (low / 1e3, high * 1e3, integrators) if high else (1.0, 1.0, 0)


@kernel
def _falling_gain_frequency(loop: LoopGain) -> float:
    """A frequency above which the gain only falls, or infinity if it may not.

    At ω each root r bends the logarithmic slope by less than |r|/(ω − |r|) from its asymptote.
    """
    root_sum = 0.0
    for roots in (loop.zeros, loop.poles):
        for root in roots:
            root_sum += abs(root)
    return 2 * root_sum if len(loop.zeros) < len(loop.poles) else math.inf


@kernel
def _frequency_step(loop: LoopGain, point: _CurvePoint, gain_threshold: float) -> float:
    """A step in frequency over which the curve bends little; finer where it is near −1.

    A coarse step changes the gain by less than e², so it cannot pass over `gain_threshold`.
    """
    min_root_distance, log_slope = point.frequency, 0.0
    for roots in (loop.zeros, loop.poles):
        for root in roots:
            root_distance = math.sqrt(root.real**2 + (root.imag - point.frequency) ** 2)
            min_root_distance = min(min_root_distance, root_distance)
            log_slope = log_slope + 1 / root_distance
    if not max(0.003, gain_threshold / math.e**2) < point.gain < 30:
        return min(0.5 * min_root_distance, 1 / (log_slope + 1e-300))
    if point.frequency * loop.delay <= MAX_DELAY_PHASE:
        log_slope += loop.delay / 3
    return min(0.1 * min_root_distance, 0.15 / (log_slope + 1e-300))


@kernel
def _point_at(loop: LoopGain, origin: _CurvePoint, frequency: float) -> _CurvePoint:
    undelayed = _rational_response(loop, frequency)
    phase_change = cmath.phase(undelayed * origin.undelayed.conjugate())
    phase = origin.phase + phase_change - (frequency - origin.frequency) * loop.delay
    square = undelayed.real**2 + undelayed.imag**2
    # `abs` is slower, but cannot overflow.
    gain = math.sqrt(square) if 1e-300 < square < 1e300 else abs(undelayed)
    return _CurvePoint(frequency, undelayed, gain, phase)


@kernel
def _turn_count(phase: float) -> float:
    """A count that rises by one each time the phase passes the negative real axis upwards."""
    return float(np.floor((phase + math.pi) / (2 * math.pi)))


@kernel
def _distance(point: _CurvePoint) -> float:
    """|1 + L|, in a form that keeps its digits near −1."""
    return math.sqrt((1 - point.gain) ** 2 + 4 * point.gain * math.cos(point.phase / 2) ** 2)


@kernel
def _crossing(loop: LoopGain, left: _CurvePoint, right: _CurvePoint, phase: float) -> _CurvePoint:
    """The point between two others with this phase, or with unit gain if `phase` is NaN.

    By false position, in its Illinois form: the error at an end that stays is halved.
    """
    kept, last = left, right
    kept_error, last_error = _crossing_error(kept, phase), _crossing_error(last, phase)
    for _ in range(_MAX_ITERATIONS):
        if abs(last_error) < _TOLERANCE or kept.frequency == last.frequency:
            break
        share = last_error / (last_error - kept_error)
        point = _point_at(loop, left, last.frequency + share * (kept.frequency - last.frequency))
        error = _crossing_error(point, phase)
        kept, kept_error = (last, last_error) if error * last_error < 0 else (kept, kept_error / 2)
        last, last_error = point, error
    return last


@kernel
def _crossing_error(point: _CurvePoint, phase: float) -> float:
    return point.gain - 1 if math.isnan(phase) else point.phase - phase


@kernel
def _gain_on_negative_axis(
    loop: LoopGain, left: _CurvePoint, right: _CurvePoint, min_gain: float
) -> float:
    """The gain at the first −180° crossing between two points; 0 if none or under `min_gain`."""
    crossings = _turn_count(right.phase) - _turn_count(left.phase)
    if not crossings or 1.05 * max(left.gain, right.gain) < min_gain:
        return 0.0
    axis_phase = 2 * math.pi * _turn_count(left.phase) + math.copysign(math.pi, crossings)
    return _crossing(loop, left, right, axis_phase).gain


@kernel
def _least_distance(
    loop: LoopGain, left: _CurvePoint, best: _CurvePoint, right: _CurvePoint
) -> float:
    """The curve's closest approach to −1, by parabolas through the squares of three distances."""
    best_square = _distance(best) ** 2
    left_square, right_square = _distance(left) ** 2, _distance(right) ** 2
    for _ in range(_MAX_ITERATIONS):
        before, after = best.frequency - left.frequency, right.frequency - best.frequency
        fall, rise = (left_square - best_square) / before, (right_square - best_square) / after
        curvature = (fall + rise) / (before + after)
        shift = (fall * after - rise * before) / (2 * (fall + rise))
        if not curvature * shift**2 > _TOLERANCE * best_square:
            break
        probe = _point_at(loop, left, best.frequency + shift)
        square = _distance(probe) ** 2
        if square < best_square:
            best, best_square, probe, square = probe, square, best, best_square
        if probe.frequency < best.frequency:
            left, left_square = probe, square
        else:
            right, right_square = probe, square
    return math.sqrt(best_square)
