"""Reads signals back from the recorded steps. `loop_array` is an array of one loop record."""

import math

import numpy as np

from autotune_core.basics.arrays import Floats, Struct
from autotune_core.basics.compiled import kernel
from autotune_core.controllers.devices.law import saturate
from autotune_core.controllers.pid import quantise
from autotune_core.engine.clock import sample_index, time_tolerance
from autotune_core.engine.history import PID_TERMS, theta_at
from autotune_core.engine.path.inner import final_controller
from autotune_core.engine.path.sensor import noisy_reading
from autotune_core.engine.radau import STAGES, polynomial_at

_SIGNALS = (
    *("t", "setpoint", "y", "u", "measured", "load", "valve"),
    *PID_TERMS,
    *("inner_setpoint", "inner_y", "feedforward"),
)
TRACE_POINT = np.dtype([(name, "f8") for name in _SIGNALS])
# What sampled code logs of the selected controller.
SAMPLE = np.dtype([("measured", "f8"), ("u", "f8")])

# Straight lines between trace points stay within about this share of the signal's range.
_CHORD_ERROR = 4e-5
_MAX_PIECES = 64


@kernel
def _write_point(loop: Struct, segment: Struct, time: float, point: Struct) -> None:
    theta, pid = theta_at(segment, time), final_controller(loop).pid
    valve = control = polynomial_at(segment.control, theta)
    if loop.actuator.enabled:
        valve = polynomial_at(segment.valve, theta)
    point.t = time
    point.setpoint = segment.setpoint + segment.setpoint_slope * (time - segment.start)
    point.y = polynomial_at(segment.output, theta)
    point.u, point.valve = saturate(pid, control), saturate(pid, valve)
    point.load = polynomial_at(segment.input, theta) - valve
    point.measured = polynomial_at(segment.y_sensor, theta)
    point.proportional = polynomial_at(segment.proportional, theta)
    point.integral = polynomial_at(segment.integral, theta)
    point.derivative = polynomial_at(segment.derivative, theta)
    if loop.load_path.enabled:
        point.load = polynomial_at(segment.load, theta)
    if loop.feedforward.enabled:
        point.feedforward = polynomial_at(segment.feedforward, theta)
    if loop.inner.enabled:
        point.inner_setpoint = polynomial_at(segment.inner_setpoint, theta)
        point.inner_y = polynomial_at(segment.inner_output, theta)


@kernel
def _curvature(coefficients: Floats) -> float:
    """An estimate of the largest second derivative in θ."""
    largest = 0.0
    for theta in (0.0, 0.3, 0.7, 1.0):
        value = 0.0
        for power in range(STAGES, 1, -1):
            value = value * theta + power * (power - 1) * coefficients[power]
        largest = max(largest, abs(value))
    return largest


@kernel
def _pid_term_curvature(segment: Struct) -> float:
    """At a limit the control is straight, and its parts are not."""
    return (
        _curvature(segment.proportional)
        + _curvature(segment.integral)
        + _curvature(segment.derivative)
    )


@kernel
def count_pieces(loop_array: Struct, history: Struct, piece_counts: Struct) -> None:
    """Into how many straight pieces to cut each segment. Later segments do not affect it."""
    loop = loop_array[0]
    u_range = inner_range = y_range = load_range = 0.0
    gain, pid = loop.accuracy.plant_gain, final_controller(loop).pid
    for index in range(1, loop.segment_count):
        segment = history[index]
        u_range = max(u_range, abs(polynomial_at(segment.input, 1.0) - loop.rest_input))
        y_range = max(y_range, abs(polynomial_at(segment.output, 1.0) - loop.rest_output))
        floor = 1e-6 * (abs(segment.output[0]) + gain * abs(segment.control[0])) + 1e-300
        y_curvature = _curvature(segment.output) / max(y_range, 0.05 * gain * u_range, floor)
        u_curvature = _curvature(segment.input) + _curvature(segment.control)
        u_curvature /= max(u_range, abs(segment.control[0] - loop.rest_input), floor / gain)
        if not pid.u_min < segment.control[0] < pid.u_max:
            u_curvature = max(u_curvature, _pid_term_curvature(segment) / (pid.u_max - pid.u_min))
        if loop.inner.enabled:
            deviation = polynomial_at(segment.inner_output, 1.0) - loop.plant.rest_input
            inner_range, inner_gain = max(inner_range, abs(deviation)), loop.accuracy.inner_gain
            inner_curvature = _curvature(segment.inner_output) + _curvature(segment.inner_setpoint)
            inner_scale = max(inner_range, 0.05 * inner_gain * u_range, floor * inner_gain / gain)
            u_curvature = max(u_curvature, inner_curvature / inner_scale)
        if loop.load_path.enabled:
            load_range = max(load_range, abs(polynomial_at(segment.load, 1.0)))
            u_curvature = max(u_curvature, _curvature(segment.load) / (load_range + 1e-300))
        piece_count = math.sqrt(max(y_curvature, u_curvature) / (8 * _CHORD_ERROR))
        piece_counts[index] = int(min(piece_count, _MAX_PIECES - 1)) + 1


@kernel
def write_trace(loop_array: Struct, history: Struct, piece_counts: Struct, points: Struct) -> int:
    """Fill `points` and return how many there are. A jump is two points at one time."""
    loop = loop_array[0]
    sensor, count, reading_number, held_reading = loop.sensor, 0, -1, loop.rest_output
    for index in range(1, loop.segment_count):
        segment, first_point = history[index], count
        end = history[index + 1].start if index + 1 < loop.segment_count else loop.time
        may_jump = segment.after_discontinuity or sensor.clock.forces_step_end
        for piece in range(0 if may_jump else 1, piece_counts[index]):
            time = segment.start + segment.length * piece / piece_counts[index]
            if time < end:
                _write_point(loop, segment, time, points[count])
                count += 1
        _write_point(loop, segment, end, points[count])
        count += 1
        if sample_index(sensor.clock, segment.start) > reading_number:
            reading_number = sample_index(sensor.clock, segment.start)
            previous = history[index - 1]
            held_reading = polynomial_at(previous.y_sensor, theta_at(previous, segment.start))
        for k in range(first_point, count):
            y_sensor = held_reading if sensor.has_hold else points[k].measured
            points[k].measured = noisy_reading(sensor, y_sensor, reading_number)
    return count


@kernel
def _segment_before(loop: Struct, history: Struct, index: int, time: float) -> int:
    """The index of the segment that leads up to `time`, looking back from segment `index`."""
    while index > 0 and history[index].start >= time - time_tolerance(loop.clock.rate, abs(time)):
        index -= 1
    return index


@kernel
def write_samples(loop_array: Struct, history: Struct, indices: Struct, samples: Struct) -> None:
    """What a sampling controller would have logged at these rising sample indices."""
    loop = loop_array[0]
    sensor, inner = loop.sensor, loop.inner
    index = read_index = loop.segment_count - 1
    for k in range(len(indices) - 1, -1, -1):
        time = indices[k] / loop.clock.rate
        index = _segment_before(loop, history, index, time)
        segment, theta = history[index], theta_at(history[index], time)
        if inner.has_controller and not inner.selected:
            inner_setpoint = polynomial_at(segment.inner_setpoint, theta)
            samples[k].u = saturate(loop.controller.pid, inner_setpoint)
        else:
            control = polynomial_at(segment.control, theta)
            samples[k].u = saturate(final_controller(loop).pid, control)
        if inner.selected:
            y_sensor = polynomial_at(segment.inner_output, theta)
            samples[k].measured = quantise(y_sensor, inner.resolution)
            continue
        reading_number = sample_index(sensor.clock, time) if sensor.has_hold else indices[k]
        read_at = reading_number / sensor.clock.rate
        read_index = _segment_before(loop, history, read_index, read_at)
        read_segment = history[read_index]
        y_sensor = polynomial_at(read_segment.y_sensor, theta_at(read_segment, read_at))
        samples[k].measured = noisy_reading(sensor, y_sensor, reading_number)
