"""A logged test of a plant, clean and ready to be fitted."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from autotune_core.basics.arrays import Floats, Mask
from autotune_core.basics.errors import InputError
from autotune_core.basics.messages import Message


class LoggerInfo(NamedTuple):
    """What a file's format states: the device that wrote it, and which heater or axis it is of."""

    device: str | None = None
    full_scale: float | None = None
    """The logged control at full output."""
    channel: str = ""


@dataclass(frozen=True, eq=False)
class Recording:
    """Samples of a plant's input and output.

    `time` is in seconds and strictly increasing; a file that was read starts at 0. The input is
    held between samples. `input_before` is its level before the first row: left out, it is the
    first row's, and where it differs the record opens with a step. `notes` tell what was assumed
    and what was dropped on the way from the file.

    `setpoint` is given where a controller was running, and is held between samples too. If its
    control was not logged, `input_is_setpoint` says that `input` holds the set point instead: the
    record is then of the closed loop, and a model fitted to it is not the plant's. `manual` marks
    the rows in which that controller was in manual, where the log tells.
    """

    time: Floats
    input: Floats
    output: Floats
    input_before: float = math.nan
    time_name: str = "time"
    input_name: str = "input"
    output_name: str = "output"
    notes: tuple[str, ...] = ()
    setpoint: Floats | None = None
    setpoint_name: str = "set point"
    input_is_setpoint: bool = False
    logger: LoggerInfo = LoggerInfo()  # noqa: RUF009
    manual: Mask | None = None

    def __post_init__(self) -> None:
        if self.input_is_setpoint:
            object.__setattr__(self, "setpoint", self.input)
        for field in ("time", "input", "output", *(() if self.setpoint is None else ["setpoint"])):
            values = np.ascontiguousarray(getattr(self, field), dtype=np.float64)
            if values.ndim != 1 or len(values) != np.size(self.time):
                raise InputError(f"The {field} must hold one number for each sample.", field=field)
            if not np.isfinite(values).all():
                raise InputError(f"The {field} must hold finite numbers only.", field=field)
            object.__setattr__(self, field, values)
        if self.manual is not None:
            object.__setattr__(self, "manual", np.asarray(self.manual, dtype=bool))
            if self.manual.shape != self.time.shape:
                raise InputError("The mode must hold one flag for each sample.", field="manual")
        if len(self.time) < 2:
            raise InputError("A recording needs at least two samples.", field="time")
        if not (self.time[1:] > self.time[:-1]).all():
            raise InputError("The time must increase from each sample to the next.", field="time")
        if math.isinf(self.input_before):
            raise InputError("The input before the first row must be finite.", field="input_before")
        if math.isnan(self.input_before):
            object.__setattr__(self, "input_before", float(self.input[0]))

    @property
    def assumptions(self) -> tuple[Message, ...]:
        """The notes on what had to be assumed in reading the file. Tuned gains depend on it."""
        messages = (note for note in self.notes if isinstance(note, Message))
        return tuple(message for message in messages if message.code.startswith("assumed-"))

    @property
    def automatic(self) -> Mask:
        """True for each row that is not marked as in manual."""
        return np.ones(len(self.time), bool) if self.manual is None else ~self.manual

    def between(self, start: float | None, end: float | None) -> "Recording":
        """The samples from `start` to `end` seconds, both included, on the same time axis."""
        first = -math.inf if start is None else start
        last = math.inf if end is None else end
        rows = np.flatnonzero((first <= self.time) & (self.time <= last))
        if len(rows) < 2:
            raise InputError(
                "The range holds fewer than two samples. Choose one between "
                f"{self.time[0]:g} s and {self.time[-1]:g} s.",
                field="range",
            )
        return replace(
            self,
            time=self.time[rows],
            input=self.input[rows],
            output=self.output[rows],
            setpoint=None if self.setpoint is None else self.setpoint[rows],
            manual=None if self.manual is None else self.manual[rows],
            input_before=float(self.input[rows[0] - 1]) if rows[0] else self.input_before,
        )


def input_changes(recording: Recording) -> tuple[Floats, Floats]:
    """When the input changes, from the first row on, and its new level above `input_before`."""
    level = recording.input - recording.input_before
    rows = np.flatnonzero(np.diff(level, prepend=0.0))
    return recording.time[rows] - recording.time[0], level[rows]


def external_excitation(recording: Recording) -> tuple[Floats, Floats]:
    """The loop's external inputs, each starting at 0: the set point's changes in automatic, and
    the control's in manual. Set-point tracking in manual is left out."""
    assert recording.setpoint is not None
    automatic = recording.automatic
    setpoint_moves = np.diff(recording.setpoint, prepend=recording.setpoint[0]) * automatic
    control_moves = np.diff(recording.input, prepend=recording.input[0]) * ~automatic
    return np.cumsum(setpoint_moves), np.cumsum(control_moves)
