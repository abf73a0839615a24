"""The largest gain that a controller of a given shape can have on a sampled Nyquist curve.

Raising the gain moves each point of the curve outwards along its ray. So every stretch of the
curve that points at the circle around −1 excludes one interval of gains, and between two such
intervals the number of encirclements is fixed.
"""

import math
from typing import NamedTuple

import numpy as np

from autotune_core.basics.arrays import Complexes, Floats
from autotune_core.basics.compiled import kernel

_GOLDEN_SECTION = (3 - math.sqrt(5)) / 2
# The share by which one Ms must be below another to count as better.
_MS_TOLERANCE = 1e-3
# An undamped mode is sampled with a trace of damping. The loop must add this many times as much.
_MIN_RESONANCE_GAIN = 1e3


class GainProblem(NamedTuple):
    """A plant's sampled Nyquist curve, and the constraints on the loop around it."""

    frequencies: Floats
    response: Complexes
    known_phase_count: int
    """From this index on only the size of the response counts, as if any phase could occur."""
    start_imag_sign: float
    """The imaginary part's sign as the Nyquist contour reaches the first frequency."""
    required_encirclements: int
    """Net anticlockwise passes to the left of −1 that make the loop stable."""
    radius: float
    """The radius of the Ms circle around −1, which is 1/Ms."""
    phase_margin_cos: float
    max_hf_gain: float
    """The bound on the controller's high-frequency gain, K·(1 + N)."""
    undamped_peak_index: int
    """The index at which the weakest undamped mode peaks, or 0 if there is none."""


class _Interval(NamedTuple):
    low: float
    high: float
    encirclements: int


@kernel
def best_integral_time(
    problems: tuple[GainProblem, ...], log_Ti_grid: Floats, Td: float, N: float, refinements: int
) -> tuple[float, float]:
    """The largest K/Ti that all the problems allow, and its Ti: a scan, then golden sections."""
    size = 0
    for problem in problems:
        size = max(size, len(problem.response))
    loop = np.empty(size, np.complex128)
    peak, best_ki = 0, 0.0
    for index, log_Ti in enumerate(log_Ti_grid):
        ki = _integral_gain(problems, loop, log_Ti, Td, N, best_ki)
        if ki > best_ki:
            peak, best_ki = index, ki
    best = log_Ti_grid[peak]
    low, high = log_Ti_grid[max(peak - 1, 0)], log_Ti_grid[min(peak + 1, len(log_Ti_grid) - 1)]
    if best_ki and not peak:  # The shortest Ti is often the best, which one step beside it shows.
        resolution = (high - low) * _GOLDEN_SECTION**refinements
        if _integral_gain(problems, loop, best + resolution, Td, N, best_ki) <= best_ki:
            return best_ki, math.exp(best)
    for _ in range(refinements if best_ki else 0):
        probe = best + _GOLDEN_SECTION * ((high if high - best > best - low else low) - best)
        probe_ki = _integral_gain(problems, loop, probe, Td, N, best_ki)
        if probe_ki > best_ki:
            best, probe, best_ki = probe, best, probe_ki
        low, high = (probe, high) if probe < best else (low, probe)
    return best_ki, math.exp(best)


@kernel
def largest_ms_circle(
    problem: GainProblem, candidates: Floats, best_radius: float
) -> tuple[float, int, float]:
    """Finds the row (Ti, Td, N) of `candidates` with the largest 1/Ms above `best_radius`.

    Returns that radius, the row (−1 if there is none) and its K.
    """
    loop, row, gain = np.empty_like(problem.response), -1, 0.0
    for index in range(len(candidates)):
        Ti, Td, N = candidates[index]
        _write_loop_response(problem, loop, Ti, Td, N)
        radius, failed_radius = best_radius * (1 + _MS_TOLERANCE), 1.0
        while radius < failed_radius:
            trial_gain = _largest_gain(problem, loop, radius, 0.0, math.inf)
            if trial_gain > 0:
                best_radius, row, gain = radius, index, trial_gain
            else:
                failed_radius = radius
            radius = max(math.sqrt(best_radius * failed_radius), best_radius * (1 + _MS_TOLERANCE))
    return best_radius, row, gain


@kernel
def _integral_gain(
    problems: tuple[GainProblem, ...],
    buffer: Complexes,
    log_Ti: float,
    Td: float,
    N: float,
    best_ki: float,
) -> float:
    """The largest K/Ti at this Ti: each problem in turn lowers K, until all of them allow it.

    It stops early once K/Ti is no more than `best_ki`.
    """
    Ti, gain = math.exp(log_Ti), problems[0].max_hf_gain / (1 + N if Td else 1)
    accepted_count = i = 0
    while accepted_count < len(problems) and gain / Ti > best_ki:
        problem, allowed_gain = problems[i % len(problems)], gain
        if problem.known_phase_count:
            loop = buffer[: len(problem.response)]
            _write_loop_response(problem, loop, Ti, Td, N)
            allowed_gain = _largest_gain(problem, loop, problem.radius, best_ki * Ti, gain)
        gain, accepted_count, i = allowed_gain, 1 + accepted_count * (allowed_gain == gain), i + 1
    return gain / Ti


@kernel
def _write_loop_response(
    problem: GainProblem, loop: Complexes, Ti: float, Td: float, N: float
) -> None:
    """The loop's response at K = 1."""
    frequencies, response, Tf = problem.frequencies, problem.response, Td / N
    for k in range(len(loop)):
        x = frequencies[k] * Tf
        lead = N * x / (1 + x * x)
        loop[k] = response[k] * complex(1 + lead * x, lead - 1 / (frequencies[k] * Ti))


@kernel
def _largest_gain(
    problem: GainProblem, loop: Complexes, radius: float, floor: float, ceiling: float
) -> float:
    """The largest K up to `ceiling` that is stable and within the bounds.

    If there is none above `floor`, the answer is no more than that.
    """
    tail_gain_squared = 0.0
    for point in loop[problem.known_phase_count :]:
        tail_gain_squared = max(tail_gain_squared, point.real**2 + point.imag**2)
    ceiling = min(ceiling, (1 - radius) / math.sqrt(tail_gain_squared))

    excluded_gains = [_Interval(ceiling, math.inf, 0)]
    if problem.undamped_peak_index:
        resonance_peak = abs(loop[problem.undamped_peak_index])
        excluded_gains.append(_Interval(0.0, _MIN_RESONANCE_GAIN / resonance_peak, 0))
    segment = _segment_near_circle(problem, loop, radius, floor, ceiling)
    _exclude_ms_circle(excluded_gains, segment, radius, problem.start_imag_sign)
    if problem.phase_margin_cos < 1:
        _exclude_phase_margin(excluded_gains, segment, problem.phase_margin_cos)
    best = 0.0
    for candidate in excluded_gains:
        gain, encirclements, is_allowed = candidate.low, 0, True
        for interval in excluded_gains:
            if interval.low < gain:
                encirclements += interval.encirclements
                is_allowed = is_allowed and interval.high < gain
        if is_allowed and encirclements == problem.required_encirclements:
            best = max(best, gain)
    return best


@kernel
def _segment_near_circle(
    problem: GainProblem, loop: Complexes, radius: float, floor: float, ceiling: float
) -> Complexes:
    """Without the start of the curve, which lies beyond the circle at these gains and does not
    cross the real axis, and without its end, which falls short of the circle."""
    start, end = 0, problem.known_phase_count
    max_squared, min_squared = ((1 + radius) / floor) ** 2, ((1 - radius) / ceiling) ** 2
    for point in loop[:end]:
        gain_squared = point.real**2 + point.imag**2
        if gain_squared <= max_squared or point.imag * problem.start_imag_sign <= 0:
            break
        start += 1
    while end > start and loop[end - 1].real ** 2 + loop[end - 1].imag ** 2 < min_squared:
        end -= 1
    # Interpolation needs two more points on each side.
    return loop[max(start - 2, 0) : min(end + 2, problem.known_phase_count)]


@kernel
def _exclude_ms_circle(
    excluded_gains: list[_Interval], loop: Complexes, radius: float, imag_sign: float
) -> None:
    """Add the gains K at which |1 + K·loop| < radius."""
    low, high, encirclements = math.inf, 0.0, 0
    entry = last_entry = math.nan  # The gains at which the latest two points enter the circle.
    for k in range(len(loop)):
        point, entry_before_last, last_entry, entry = loop[k], last_entry, entry, math.nan
        gain_squared = point.real**2 + point.imag**2
        discriminant = point.real**2 - gain_squared * (1 - radius**2)
        crosses = point.real < 0 and (point.imag < 0) != (imag_sign < 0)
        imag_sign = point.imag
        faces_circle = point.real < 0 and (discriminant >= 0 or crosses)
        if faces_circle and (discriminant >= 0 or not k):
            half_chord = math.sqrt(max(discriminant, 0.0))
            entry = (-point.real - half_chord) / gain_squared
            min_entry = _parabolic_minimum(entry_before_last, last_entry, entry)
            low = min(low, entry, min_entry) if k else 0.0
            high = max(high, (-point.real + half_chord) / gain_squared)
        if crosses and k:  # A small circle can lie between two points.
            fraction = point.imag / (point.imag - loop[k - 1].imag)
            axis_gain = abs(point.real + fraction * (loop[k - 1].real - point.real))
            low, high = min(low, (1 - radius) / axis_gain), max(high, (1 + radius) / axis_gain)
        encirclements += crosses * (1 if imag_sign < 0 else -1)
        if high and (not faces_circle or k == len(loop) - 1):
            excluded_gains.append(_Interval(low, high, encirclements))
            low, high, encirclements = math.inf, 0.0, 0


@kernel
def _parabolic_minimum(before: float, middle: float, after: float) -> float:
    """Of the parabola through three evenly spaced values. Infinite unless the middle is least."""
    if before > middle <= after:
        return middle - (after - before) ** 2 / (8 * (before - 2 * middle + after))
    return math.inf


@kernel
def _exclude_phase_margin(excluded_gains: list[_Interval], loop: Complexes, cosine: float) -> None:
    """Add the gains that put a crossover within the phase margin of −180°."""
    low, high, was_within = math.inf, 0.0, False
    for k in range(len(loop)):
        real, gain_squared = loop[k].real, loop[k].real ** 2 + loop[k].imag ** 2
        # −real > cosine·|loop|, without the square root.
        is_within = -real * abs(real) > cosine * abs(cosine) * gain_squared
        if not (is_within or was_within):
            continue
        gain = 1 / math.sqrt(gain_squared)
        if k and is_within != was_within:
            last_gain = 1 / math.sqrt(loop[k - 1].real ** 2 + loop[k - 1].imag ** 2)
            excess, last_excess = -real * gain - cosine, -loop[k - 1].real * last_gain - cosine
            edge_gain = gain + (last_gain - gain) * excess / (excess - last_excess)
            low, high = min(low, edge_gain), max(high, edge_gain)
        if is_within:
            low, high = min(low, gain) if k else 0.0, max(high, gain)
        if not is_within or k == len(loop) - 1:
            excluded_gains.append(_Interval(low, high, 0))
            low, high = math.inf, 0.0
        was_within = is_within
