"""The sensor: dead time, a lag, readings that are held, their noise, and the converter."""

import numpy as np

from autotune_core.basics.arrays import Floats, Struct
from autotune_core.basics.compiled import kernel
from autotune_core.controllers.pid import quantise
from autotune_core.engine.clock import CLOCK, sample_index
from autotune_core.engine.history import DELAY_LINE, OUTPUT, prepare_delay
from autotune_core.engine.path.noise import NOISE, noise_at
from autotune_core.engine.sections import (
    add_constant,
    apply_map,
    copy_values,
    prepare_sections,
    sections_dtype,
    set_constant,
    set_sections,
)
from autotune_core.plants.transfer_function import TransferFunction

NO_SENSOR = TransferFunction(1.0)

SENSOR = np.dtype(
    [
        ("delay_line", DELAY_LINE),
        ("linear", sections_dtype(1)),
        ("clock", CLOCK),  # of the readings; it runs if they are held or noisy
        ("has_hold", "i8"),
        ("held", "f8"),
        ("noise", NOISE),
        ("present_noise", "f8"),
        ("resolution", "f8"),
    ]
)


def set_sensor(record: Struct, sensor: TransferFunction, period: float) -> None:
    if period:
        record["has_hold"] = record["clock"]["forces_step_end"] = True
        record["clock"]["rate"] = 1 / period
    if sensor != NO_SENSOR:
        set_sections(record["linear"], sensor)
        record["delay_line"]["delay"], record["delay_line"]["source"] = sensor.delay, OUTPUT


@kernel
def prepare_sensor(loop: Struct, history: Struct, dt: float, time_tol: float) -> None:
    sensor = loop.sensor
    if sensor.delay_line.delay:
        prepare_delay(sensor.delay_line, history, loop.segment_count, loop.time, dt, time_tol)
    if sensor.linear.order:
        prepare_sections(sensor.linear, dt)


@kernel
def run_sensor(loop: Struct, signal: Floats, rows: int) -> None:
    sensor = loop.sensor
    if sensor.delay_line.delay:
        apply_map(sensor.delay_line.map, signal, rows)
    if sensor.linear.order:
        add_constant(signal, -loop.rest_output)
        copy_values(signal, sensor.linear.input)
        apply_map(sensor.linear.map, signal, rows)
        add_constant(signal, loop.rest_output)
    copy_values(signal, loop.nodes.y_sensor)
    if sensor.has_hold:
        set_constant(signal, rows, sensor.held)
    add_constant(signal, sensor.present_noise)


@kernel
def sample_if_due(sensor: Struct, y_sensor: float, time: float) -> bool:
    """Take a new reading if one is due, and say whether it was."""
    if not sensor.clock.forces_step_end or sample_index(sensor.clock, time) <= sensor.clock.index:
        return False
    index = sensor.clock.index = sample_index(sensor.clock, time)
    sensor.held, sensor.present_noise = y_sensor, noise_at(sensor.noise, index)
    return True


@kernel
def analogue_reading(sensor: Struct, y_sensor: float) -> float:
    """The present measurement, before the converter."""
    return float((sensor.held if sensor.has_hold else y_sensor) + sensor.present_noise)


@kernel
def noisy_reading(sensor: Struct, y_sensor: float, index: int) -> float:
    """Reading number `index`, with its noise and quantisation."""
    return quantise(y_sensor + noise_at(sensor.noise, index), sensor.resolution)
