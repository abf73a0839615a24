"""The record of every step taken, and the delay lines that read from it."""

import numpy as np

from autotune_core.basics.arrays import Struct
from autotune_core.basics.compiled import kernel
from autotune_core.engine.radau import LAGRANGE, NODES, STAGES, polynomial_at
from autotune_core.engine.sections import AFFINE_MAP

# How smooth a signal is at an instant: the order of its first derivative that jumps.
JUMP, KINK, SMOOTH = 0, 1, 3
# The signals that a delay line can carry. PREDICTOR is the output of the predictor's model.
INPUT, OUTPUT, LOAD, INNER_OUTPUT, PREDICTOR = _SOURCES = range(5)

PID_TERMS = ("proportional", "integral", "derivative")
_CORE_SIGNALS = ("control", "input", "output", "y_sensor", *PID_TERMS)
_EXTRA_SIGNALS = ("valve", "load", "feedforward", "inner_setpoint", "inner_output", "predictor")

# Signals are polynomials in θ = (t − start)/length. An event may end a segment before θ = 1.
# Segment 0 is the rest before the run.
SEGMENT = np.dtype(
    [
        ("start", "f8"),
        ("length", "f8"),
        ("setpoint", "f8"),
        ("setpoint_slope", "f8"),
        ("smoothness", "i1", len(_SOURCES)),
        ("after_discontinuity", "i1"),
        ("padding", "i2"),
        *((name, "f8", STAGES + 1) for name in _CORE_SIGNALS + _EXTRA_SIGNALS),
    ]
)

DELAY_LINE = np.dtype(
    [
        ("delay", "f8"),
        ("source", "i8"),
        ("smoothness", "i8"),  # how smooth its output is now
        ("cursor", "i8"),  # the segment that is leaving the line now
        ("next_discontinuity", "i8"),  # the segments from `cursor` up to this one start smoothly
        ("map", AFFINE_MAP),
    ]
)


@kernel
def theta_at(segment: Struct, time: float) -> float:
    return float(min(max((time - segment.start) / segment.length, 0.0), 1.0))


@kernel
def _source_value(line: Struct, segment: Struct, theta: float) -> float:
    if line.source == INPUT:
        return polynomial_at(segment.input, theta)
    if line.source == OUTPUT:
        return polynomial_at(segment.output, theta)
    if line.source == LOAD:
        return polynomial_at(segment.load, theta)
    if line.source == PREDICTOR:
        return polynomial_at(segment.predictor, theta)
    return polynomial_at(segment.inner_output, theta)


@kernel
def advance_delay(line: Struct, history: Struct, count: int, time: float, time_tol: float) -> int:
    """Bring the line up to `time`, and return how smooth its output is there."""
    smoothness = SMOOTH
    while (
        line.cursor + 1 < count and history[line.cursor + 1].start + line.delay <= time + time_tol
    ):
        line.cursor += 1
        if history[line.cursor].start + line.delay >= time - time_tol:
            smoothness = min(smoothness, history[line.cursor].smoothness[line.source])
    return smoothness


@kernel
def next_discontinuity(
    line: Struct, history: Struct, count: int, time: float, time_tol: float
) -> float:
    """When the next jump or kink leaves the line. Segment `count` is the one being started."""
    if line.delay <= 100 * time_tol:
        return np.inf
    line.next_discontinuity = max(line.next_discontinuity, line.cursor + 1)
    while line.next_discontinuity <= count:
        segment = history[line.next_discontinuity]
        leaves_at = segment.start + line.delay
        if segment.smoothness[line.source] < SMOOTH and leaves_at > time + time_tol:
            return float(leaves_at)
        line.next_discontinuity += 1
    return np.inf


@kernel
def prepare_delay(
    line: Struct, history: Struct, count: int, time: float, length: float, time_tol: float
) -> None:
    """Compute the line's affine map. In a step longer than the delay, it uses that step's input."""
    index = line.cursor
    for i in range(STAGES):
        delayed_time = NODES[i] * length - line.delay
        for k in range(STAGES):
            line.map.matrix[i, k] = 0.0
        if delayed_time > time_tol:
            line.map.offset[i] = 0.0
            for k in range(STAGES):
                for power in range(STAGES - 1, -1, -1):
                    line.map.matrix[i, k] *= delayed_time / length
                    line.map.matrix[i, k] += LAGRANGE[power, k]
            continue
        while index + 1 < count and history[index + 1].start < time + delayed_time - time_tol:
            index += 1
        segment = history[index]
        line.map.offset[i] = _source_value(line, segment, theta_at(segment, time + delayed_time))
