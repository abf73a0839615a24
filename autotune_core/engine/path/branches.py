"""Linear branches beside the main path: the load's own path, the feedforward, the predictor."""

import numpy as np

from autotune_core.basics.arrays import Floats, Struct
from autotune_core.basics.compiled import kernel
from autotune_core.basics.limits import MAX_ORDER
from autotune_core.engine.history import DELAY_LINE, prepare_delay
from autotune_core.engine.radau import STAGES
from autotune_core.engine.sections import (
    apply_map,
    copy_rows,
    copy_values,
    prepare_sections,
    sections_dtype,
    set_sections,
)
from autotune_core.plants.transfer_function import TransferFunction

LINEAR_BRANCH = np.dtype(
    [
        ("enabled", "i8"),
        ("delay_line", DELAY_LINE),
        ("linear", sections_dtype(MAX_ORDER)),
        ("relative_degree", "i8"),
        ("rest_input", "f8"),
        ("now", "f8"),  # the output of the rational part
        ("nodes", "f8", STAGES),
    ]
)


def set_branch(record: Struct, model: TransferFunction, source: int, u_rest: float = 0.0) -> None:
    """At rest under an input of `u_rest`. Its dead time delays the recorded signal `source`."""
    set_sections(record["linear"], model)
    record["linear"]["state"], record["now"] = 0, 0.0
    record["enabled"], record["rest_input"] = True, u_rest
    record["relative_degree"] = len(model.poles) - len(model.zeros)
    record["delay_line"]["delay"], record["delay_line"]["source"] = model.delay, source
    record["delay_line"]["cursor"] = record["delay_line"]["next_discontinuity"] = 0


@kernel
def prepare_branch(
    loop: Struct, branch: Struct, history: Struct, dt: float, time_tol: float
) -> None:
    if branch.delay_line.delay:
        prepare_delay(branch.delay_line, history, loop.segment_count, loop.time, dt, time_tol)
    prepare_sections(branch.linear, dt)


@kernel
def run_load_branch(
    loop: Struct, branch: Struct, history: Struct, dt: float, time_tol: float
) -> None:
    """The load depends on nothing in the loop, so a branch that it feeds is solved at once."""
    signal = loop.work.scratch
    prepare_branch(loop, branch, history, dt, time_tol)
    for i in range(STAGES):
        signal[0, i] = loop.nodes.load[i]
    if branch.delay_line.delay:
        apply_map(branch.delay_line.map, signal, 1)
    copy_values(signal, branch.linear.input)
    apply_map(branch.linear.map, signal, 1)
    copy_values(signal, branch.nodes)


@kernel
def run_predictor(loop: Struct, control: Floats, measurement: Floats, rows: int) -> None:
    """Smith's predictor: add the model's output now, less its output a dead time ago."""
    model, delayed = loop.predictor, loop.work.integral
    for i in range(STAGES):
        control[0, i] -= model.rest_input + loop.nodes.feedforward[i]
    copy_values(control, model.linear.input)
    apply_map(model.linear.map, control, rows)
    copy_values(control, model.nodes)
    copy_rows(control, delayed, rows)
    if model.delay_line.delay:
        apply_map(model.delay_line.map, delayed, rows)
    for i in range(STAGES):
        loop.nodes.predictor_correction[i] = control[0, i] - delayed[0, i]
        for row in range(rows):
            measurement[row, i] += control[row, i] - delayed[row, i]
