"""`identify`: from a file or arrays to all that the command of that name prints."""

from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from autotune_core.basics.errors import InputError
from autotune_core.basics.files import read_bytes
from autotune_core.controllers.gains import Gains
from autotune_core.controllers.handover import DeviceOverrides
from autotune_core.identification.classical.fitting import METHODS
from autotune_core.identification.reading.limits import MAX_BYTES
from autotune_core.identification.reading.reader import read_table
from autotune_core.identification.reading.samples.build_recording import to_recording
from autotune_core.identification.recording import Recording
from autotune_core.tuning.advice.report import FIRST_ORDER_METHODS, Report, assess, log_report
from autotune_core.tuning.requirements import Requirements

FORMAT_OPTIONS = ("sheet", "separator", "decimal", "date_order", "encoding")


def identify(
    source: str | PathLike[str] | bytes | Recording | ArrayLike | None = None,
    input: Any = None,
    output: Any = None,
    *,
    structure: str = Requirements.structure,
    max_sensitivity: float | None = None,
    goal: str = Requirements.goal,
    level_band: float | None = None,
    inflow_step: float | None = None,
    device: str | None = None,
    controller_sample_time: float | None = None,
    u_min: float | None = None,
    u_max: float | None = None,
    full_scale: float | None = None,
    measurement_span: float | None = None,
    measurement_unit: str | None = None,
    heater: str | None = None,
    in_force: Gains | None = None,
    start: float | None = None,
    end: float | None = None,
    index: str = Requirements.index,
    ka: float = Requirements.ka,
    all_models: bool = False,
    **reading: Any,
) -> Report:
    """Returns a report with the gains under "advice", or else the reason under "withheld".
    For a log with a set point, "diagnosis" says what is wrong with the loop.

    Give a file's path, its bytes or a `Recording`; or arrays, as `identify(time, input, output)`
    with `setpoint=` if a controller was running. For a file, `input`, `output` and the further
    keywords are those of `read_table` and `to_recording`. `in_force` are the gains of a loop whose
    control was not logged. `start` and `end` choose a range, in seconds. The limits, the full
    scale and the measurement's span are in the log's own units, and go into a device's lines.
    `goal` is "load", "setpoint", or "averaging" with a `level_band` and an `inflow_step`.
    """
    if isinstance(source, str | PathLike | bytes):
        options = {name: reading.pop(name) for name in FORMAT_OPTIONS if name in reading}
        data = source if isinstance(source, bytes) else read_bytes(source, MAX_BYTES)
        table = read_table(data, **options)
        recording = to_recording(table, input=input, output=output, **reading)
        device = device or table.origin.device
    elif isinstance(source, Recording):
        if reading or input is not None or output is not None:
            raise InputError("is already read, so it takes no columns or format", "source")
        recording = source
    else:
        if unknown := min(reading.keys() - {"time", "setpoint", "input_before"}, default=None):
            raise InputError("is for a file, and not for arrays; leave it out", unknown)
        recording = _from_arrays(**{"time": source, "input": input, "output": output, **reading})
    advice_options = device, controller_sample_time, goal, level_band, inflow_step
    requirements = Requirements(index, structure, max_sensitivity, ka, *advice_options)
    methods = METHODS if all_models else FIRST_ORDER_METHODS
    overrides = DeviceOverrides(
        u_min, u_max, full_scale, measurement_span, heater, measurement_unit
    )
    recording = recording.between(start, end)
    assessment = assess(recording, requirements, overrides, in_force)
    return log_report(recording, assessment, methods, requirements, overrides)


def _from_arrays(
    time: Any, input: Any, output: Any, setpoint: Any = None, input_before: float = np.nan
) -> Recording:
    no_control = input is None and setpoint is not None
    time = _float_array(time, "time")
    input = _float_array(setpoint if no_control else input, "input")
    output = _float_array(output, "output")
    setpoint = None if setpoint is None else _float_array(setpoint, "setpoint")
    arrays = time, input, output
    return Recording(*arrays, input_before, setpoint=setpoint, input_is_setpoint=no_control)


def _float_array(values: Any, name: str) -> Any:
    if values is None:
        raise InputError("is needed: give a file, or arrays of time, input and output", name)
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError("must be an array of numbers", name) from None
