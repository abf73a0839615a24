"""The compiled loop as Python sees it: moving it on in time, and reading its past."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple, Self

import numba
import numpy as np

from autotune_core.basics.arrays import Floats, Struct
from autotune_core.basics.deadline import check_deadline
from autotune_core.basics.messages import Fix
from autotune_core.engine import recording, state
from autotune_core.engine.clock import time_tolerance
from autotune_core.engine.history import SEGMENT, SMOOTH
from autotune_core.engine.stepper import advance

_MAX_TRACE_POINTS = 2_000_000
# Compiled code cannot be interrupted, so it returns after this many steps to have the time checked.
_STEPS_PER_TIME_CHECK = 1024


class Stopped(Exception):
    """The loop cannot be run any further. `cause` says why, as a clause."""

    def __init__(self, cause: str, *fixes: Fix) -> None:
        super().__init__(cause)
        self.cause, self.fixes = cause, fixes

    @classmethod
    def diverged(cls) -> Self:
        return cls("the loop is unstable and its output grew without bound")

    @classmethod
    def at_step_limit(cls, steps: int) -> Self:
        return cls(
            f"it reached the limit of {steps:,} solver steps",
            Fix("Shorten the duration.", "duration"),
            Fix("Lengthen the sample time.", "sample_time"),
        )


class Checkpoint(NamedTuple):
    """A loop's state and all its past."""

    state: bytearray
    history: Struct
    """Loops that continue from it share this, until they take a step."""
    measurement: float

    def trace(self) -> Struct:
        return _trace(np.frombuffer(self.state, state.LOOP), self.history)


@cache
def _compiled_advance() -> Callable[[Struct, Struct, float, float], float]:
    """`advance` without Numba's type dispatch, which would cost more than a held sample."""
    loop, history = numba.from_dtype(state.LOOP)[::1], numba.from_dtype(SEGMENT)[::1]
    dispatcher: Any = advance
    entry: Callable[..., float] = dispatcher.compile((loop, history, numba.float64, numba.float64))
    return entry


class Solver:
    """Advances the loop and stores its history. The subclass `Loop` sets up the blocks."""

    def __init__(self, sample_time: float, max_steps: int) -> None:
        # NumPy would zero it field by field. Numba unpacks an array far faster than a bare record.
        self._memory = bytearray(state.LOOP.itemsize)
        self._loop_array = np.frombuffer(self._memory, state.LOOP)
        self.record: Struct = self._loop_array[0]
        self.history: Struct = np.empty(min(_STEPS_PER_TIME_CHECK, max_steps + 1), SEGMENT)
        self.sample_rate, self.measurement = 1 / sample_time, math.nan
        self._usable_history, self.max_steps = self.history, max_steps
        self._advance = _compiled_advance()
        record = self.record
        record["segment_count"] = 1
        record["step_length"] = sample_time
        record["longest_step"] = 1e100
        for clock in (record["clock"], record["sensor"]["clock"]):
            clock["rate"], clock["index"] = self.sample_rate, -1
        self.history[:1].view(np.uint8).fill(0)
        prehistory = self.history[0]
        prehistory["start"], prehistory["length"], prehistory["smoothness"] = -1.0, 1.0, SMOOTH

    def _set_steady_state(self, **levels: float) -> None:
        """Give these signals their values now, and for all the time before the run."""
        now, prehistory = self.record["now"], self.history[0]
        for signal, level in levels.items():
            now[signal] = prehistory[signal][0] = level

    @property
    def time(self) -> float:
        return float(self.record["time"])

    @property
    def step_count(self) -> int:
        return int(self.record["segment_count"]) - 1

    @property
    def step_times(self) -> Floats:
        """When each accepted step began."""
        return np.array(self.history["start"][1 : self.step_count + 1])

    @property
    def diverged(self) -> bool:
        return bool(self.record["status"] == state.DIVERGED)

    def set_divergence_limit(self, excursion: float) -> None:
        """Count the loop as diverged once its output is this far from rest."""
        self.record["accuracy"]["divergence_limit"] = excursion

    def saved_state(self) -> bytearray:
        return self._memory.copy()

    def restore(self, snapshot: bytearray) -> None:
        """Go back to a saved state, which is several times quicker than building another loop."""
        memoryview(self._memory)[:] = snapshot

    def checkpoint(self) -> Checkpoint:
        return Checkpoint(self.saved_state(), self._copy_of_history(0), self.measurement)

    def continue_from(self, checkpoint: Checkpoint) -> None:
        """Continue from a checkpoint of a loop that was built with the same settings."""
        self.restore(checkpoint.state)
        self.measurement = checkpoint.measurement
        self.history = self._usable_history = checkpoint.history

    def _copy_of_history(self, spare_steps: int) -> Struct:
        size = self.step_count + 1
        history = np.empty(min(size + spare_steps, self.max_steps + 1), SEGMENT)
        history[:size].view(np.uint8)[:] = self.history[:size].view(np.uint8)
        return history

    def _reallocate_history(self) -> None:
        size = self.step_count + 1
        self.history = self._copy_of_history(max(3 * size, _STEPS_PER_TIME_CHECK))
        self._usable_history = self.history[: size + _STEPS_PER_TIME_CHECK]

    def samples_before(self, time: float) -> float:
        """How many sample instants come before `time`: the index of the first at or after it."""
        if time == math.inf:
            return time
        return math.ceil((time - time_tolerance(self.sample_rate, time)) * self.sample_rate)

    def advance(self, until: float, control: float = math.nan) -> float:
        """Run to `until`, putting out `control` first if given, and return the reading there."""
        measurement = self._advance(self._loop_array, self._usable_history, until, control)
        while measurement != measurement:
            self._extend_history()
            measurement = self._advance(self._loop_array, self._usable_history, until, math.nan)
        self.measurement = measurement
        return measurement

    def _extend_history(self) -> None:
        status, size = self.record["status"], len(self._usable_history)
        if status == state.DIVERGED:
            raise Stopped.diverged()
        if status != state.HISTORY_FULL:
            raise Stopped(
                "the loop is unstable: its output follows its input at once, and no control "
                "value agrees with the result",
                Fix("Check the sign of K.", "controller.K"),
                Fix("Add a sensor lag.", "sensor.lag"),
            )
        if size > self.max_steps:
            raise Stopped.at_step_limit(self.max_steps)
        check_deadline()
        if size == len(self.history):
            self._reallocate_history()
        self._usable_history = self.history[: size + _STEPS_PER_TIME_CHECK]

    def samples(self, indices: Struct) -> Struct:
        """What a sampling controller would have logged at these indices: `measured` and `u`."""
        samples = np.empty(len(indices), recording.SAMPLE)
        recording.write_samples(self._loop_array, self.history, indices, samples)
        return samples

    def trace(self) -> Struct:
        """The run so far, as points close enough to join with straight lines.

        The signals of a block that the loop does not have hold no meaning.
        """
        return _trace(self._loop_array, self.history[: self.step_count + 1])


def _trace(loop_array: Struct, history: Struct) -> Struct:
    pieces = np.zeros(len(history), np.int64)
    recording.count_pieces(loop_array, history, pieces)
    if (count := pieces.sum()) > _MAX_TRACE_POINTS:
        pieces[np.cumsum(pieces) > _MAX_TRACE_POINTS] = 1
        count = pieces.sum()
    points = np.empty(count + len(history), recording.TRACE_POINT)
    return points[: recording.write_trace(loop_array, history, pieces, points)]
