"""What a fit says of the plant and the record, besides the model."""

from collections.abc import Iterator

import numpy as np

from autotune_core.basics.messages import Fix, Message, note, warning
from autotune_core.identification.estimation.constants import TUNED
from autotune_core.identification.estimation.record import Record
from autotune_core.identification.estimation.starts import Trial
from autotune_core.identification.wording import number, seconds


def least_reported(record: Record) -> float:
    """Of a backlash or a load, in the input's unit."""
    return TUNED.least_reported * float(np.ptp(np.append(record.levels, 0))) * record.control_unit


def notes_on(fit: Trial, start: float, curvature: float) -> Iterator[Message]:
    record, values = fit.record, fit.parameters
    least = least_reported(record)
    if abs(curvature) > least:
        yield warning(
            "nonlinear",
            "The plant is nonlinear, and the model is its mean over the levels that the record "
            "covers. The gains hold near the middle of those.",
        )
    if fit.backlash > least:
        yield warning(
            "backlash",
            f"The actuator has a backlash of about {number(fit.backlash, 2)}, in the input's unit. "
            "The model is of the plant behind it. Expect a small, slow cycle.",
            Fix("Repair the valve."),
        )
    if fit.gain_ratio > 1 + TUNED.least_reported:
        level = record.control_origin + values.gain_change[0] * record.control_unit
        side = "above" if values.gain_change[1] > 0 else "below"
        yield warning(
            "two-gains",
            f"The gain is {number(fit.gain_ratio)} times as large {side} an input of about "
            f"{number(level)}. The model has the larger gain, and the gains hold for both.",
        )
    if abs(fit.load_step) > least:
        arrival = seconds(start + values.load_time * record.time_unit)
        yield note("load-fitted", f"A load change shows at about {arrival}, and was allowed for.")
    if abs(fit.drift) * record.length * record.time_unit > least:
        yield note("drift-fitted", "The output drifts, which was allowed for.")
