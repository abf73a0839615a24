"""The plant: dead time, a kink in its input, linear dynamics, an outflow, an output curve."""

import math

import numpy as np

from autotune_core.basics.arrays import Floats, Struct
from autotune_core.basics.compiled import kernel
from autotune_core.basics.limits import MAX_CURVE_POINTS, MAX_ORDER
from autotune_core.engine.history import DELAY_LINE, prepare_delay
from autotune_core.engine.radau import STAGES, local_error
from autotune_core.engine.sections import (
    add_constant,
    apply_map,
    copy_values,
    prepare_sections,
    sections_dtype,
    set_sections,
    solve_identity_plus,
)
from autotune_core.plants.plant import Equilibrium, Plant

_TANK_ITERATIONS = 20

PLANT = np.dtype(
    [
        ("delay_line", DELAY_LINE),
        ("linear", sections_dtype(MAX_ORDER)),
        ("now", [("u_delayed", "f8"), ("output", "f8")]),
        ("nodes", [("u_delayed", "f8", STAGES), ("output", "f8", STAGES)]),
        ("relative_degree", "i8"),
        ("rest_input", "f8"),
        ("rest_linear_output", "f8"),
        ("knee", "f8"),
        ("gain_up", "f8"),
        ("lag_up", "f8"),
        ("above_knee", "i8"),
        ("outflow", "f8"),  # at `tank_level`; 0 if the plant is no tank
        ("tank_level", "f8"),
        ("curve_points", "i8"),
        ("curve_x", "f8", MAX_CURVE_POINTS),
        ("curve_y", "f8", MAX_CURVE_POINTS),
    ]
)


def set_plant(record: Struct, plant: Plant, rest: Equilibrium) -> None:
    set_sections(record["linear"], plant.linear)
    record["delay_line"]["delay"] = plant.linear.delay
    record["relative_degree"] = len(plant.linear.poles) - len(plant.linear.zeros)
    record["rest_input"] = record["knee"] = rest.input
    record["rest_linear_output"], record["now"] = rest.linear_output, (rest.input, rest.output)
    record["gain_up"], record["lag_up"] = plant.gain_up, plant.lag_up
    if plant.is_tank:
        record["outflow"], record["tank_level"] = plant.input_offset, plant.output_offset
    if count := len(plant.curve):
        record["curve_points"] = count
        record["curve_x"][:count], record["curve_y"][:count] = np.array(plant.curve).T


@kernel
def prepare_plant(
    loop: Struct, plant: Struct, history: Struct, step_size: float, time_tol: float
) -> None:
    if plant.delay_line.delay:
        prepare_delay(plant.delay_line, history, loop.segment_count, loop.time, step_size, time_tol)
    prepare_sections(plant.linear, step_size / (plant.lag_up if plant.above_knee else 1))


@kernel
def run_plant(plant: Struct, work: Struct, signal: Floats, rows: int) -> None:
    if plant.delay_line.delay:
        apply_map(plant.delay_line.map, signal, rows)
    copy_values(signal, plant.nodes.u_delayed)
    if plant.outflow or plant.gain_up != 1:
        _apply_input_nonlinearity(plant, signal, rows)
    else:
        add_constant(signal, -plant.rest_input)
    copy_values(signal, plant.linear.input)
    apply_map(plant.linear.map, signal, rows)
    if plant.outflow:
        _solve_outflow(plant, work, signal, rows)
    add_constant(signal, plant.rest_linear_output)
    if plant.curve_points:
        _apply_output_curve(plant, signal, rows)
    copy_values(signal, plant.nodes.output)


@kernel
def update_plant_signals(plant: Struct) -> None:
    plant.now.u_delayed, plant.now.output = plant.nodes.u_delayed[-1], plant.nodes.output[-1]


@kernel
def local_errors(plant: Struct) -> tuple[float, float]:
    """The errors in the delayed input, and in the output from switching `lag_up` late."""
    lag_error, previous_output = 0.0, plant.now.output
    for i in range(STAGES if plant.lag_up != 1 else 0):
        if (plant.nodes.u_delayed[i] > plant.knee) != bool(plant.above_knee):
            lag_error += abs(plant.nodes.output[i] - previous_output)
        previous_output = plant.nodes.output[i]
    return local_error(plant.now.u_delayed, plant.nodes.u_delayed), lag_error


@kernel
def _scale_derivatives(signal: Floats, rows: int, node: int, slope: float) -> None:
    for row in range(1, rows):
        signal[row, node] *= slope


@kernel
def _effective_input(plant: Struct, value: float) -> tuple[float, float]:
    """The input after its nonlinearity, and its slope. A tank's inflow cannot run backwards."""
    if plant.outflow and value < 0:
        return 0.0, 0.0
    if value > plant.knee and plant.gain_up != 1:
        return plant.knee + plant.gain_up * (value - plant.knee), plant.gain_up
    return value, 1.0


@kernel
def _apply_input_nonlinearity(plant: Struct, signal: Floats, rows: int) -> None:
    rest_value, _ = _effective_input(plant, plant.rest_input)
    for i in range(STAGES):
        value, slope = _effective_input(plant, signal[0, i])
        signal[0, i] = value - rest_value
        _scale_derivatives(signal, rows, i, slope)


@kernel
def _apply_output_curve(plant: Struct, signal: Floats, rows: int) -> None:
    x, y = plant.curve_x, plant.curve_y
    for i in range(STAGES):
        piece = 0
        while piece + 2 < plant.curve_points and signal[0, i] > x[piece + 1]:
            piece += 1
        slope = (y[piece + 1] - y[piece]) / (x[piece + 1] - x[piece])
        signal[0, i] = y[piece] + slope * (signal[0, i] - x[piece])
        _scale_derivatives(signal, rows, i, slope)


@kernel
def _nonlinear_outflow(plant: Struct, level: float) -> tuple[float, float]:
    """The square-root outflow less the linear one that the plant's block has, and its slope."""
    ratio = level / plant.tank_level
    # Rounded off in the last ten-thousandth of the level, where the root's slope is infinite.
    square = ratio * ratio + 1e-8
    root = ratio / square**0.25
    slope = (square - ratio * ratio / 2) / square**1.25
    flow = plant.outflow
    return flow * (root - ratio / 2), flow * (slope - 0.5) / plant.tank_level


@kernel
def _solve_outflow(plant: Struct, work: Struct, signal: Floats, rows: int) -> None:
    """Close a tank's outflow around its linear block, by Newton's method."""
    response, matrix, update = plant.linear.map.matrix, work.matrix, work.scratch
    deviation = plant.linear.map.scratch
    rest_outflow, _ = _nonlinear_outflow(plant, plant.rest_linear_output)
    copy_values(signal, deviation)
    for _ in range(_TANK_ITERATIONS):
        for row in range(rows):
            for i in range(STAGES):
                update[row, i] = signal[row, i] - (deviation[i] if row == 0 else 0.0)
        for k in range(STAGES):
            outflow, slope = _nonlinear_outflow(plant, plant.rest_linear_output + deviation[k])
            for i in range(STAGES):
                update[0, i] -= response[i, k] * (outflow - rest_outflow)
                matrix[i, k] = response[i, k] * slope
        solve_identity_plus(matrix, update, rows)
        change = 0.0
        for i in range(STAGES):
            deviation[i] += update[0, i]
            change += abs(update[0, i])
        if change < 1e-12 * (plant.tank_level + abs(deviation[-1])):
            break
    else:
        deviation[-1] = math.nan  # Rejects the step.
    for i in range(STAGES):
        outflow, _ = _nonlinear_outflow(plant, plant.rest_linear_output + deviation[i])
        plant.linear.input[i] -= outflow - rest_outflow
        for row in range(rows):
            signal[row, i] = deviation[i] if row == 0 else update[row, i]
