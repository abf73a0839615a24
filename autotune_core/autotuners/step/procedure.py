"""The step autotuner: hold, step, fit a model, apply a rule, hand back."""

import math
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

import numpy as np

from autotune_core.autotuners.background import Job, run_in_background
from autotune_core.autotuners.procedure import Aborted, Context, Designer, Sample, Tuned
from autotune_core.autotuners.reasons import (
    CHECK_INSTRUMENTS,
    RAISE_PATIENCE,
    UNSTABLE_PLANT_FIX,
    WIDEN_LIMITS,
    aborted,
)
from autotune_core.autotuners.spec import StepSpec
from autotune_core.autotuners.step.design import design
from autotune_core.autotuners.step.settling import (
    ResponseState,
    accelerates,
    classify_response,
    is_still_settling,
)
from autotune_core.basics.errors import InputError
from autotune_core.basics.messages import Fix, Message, warning
from autotune_core.identification.recording import Recording

_MIN_SAMPLES = 24
# In multiples of the `patience` setting.
_MIN_HOLD_FACTOR, _MAX_HOLD_FACTOR = 0.25, 10.0
_MAX_DELAY_FACTOR, _RUNAWAY_TIME_FACTOR = 8.0, 2.0
# The record is checked each time it has grown by this factor.
_CHECK_GROWTH = 1.1

_RAISE_SIZE = Fix("Raise the size of the step.", "autotuner.size")
_RUNAWAY_AFTER_STEP = aborted(
    "unstable-plant",
    "The output moves ever faster after the step, so the plant is unstable or integrates twice, "
    "and no model here describes it.",
    UNSTABLE_PLANT_FIX,
    RAISE_PATIENCE,
)
_RUNAWAY_IN_HOLD = aborted(
    "unstable-plant",
    "The output moves ever faster under a held control, so the plant is unstable or integrates "
    "twice.",
    UNSTABLE_PLANT_FIX,
)
_NO_RESPONSE = aborted(
    "no-response",
    "The output did not move clearly beyond the noise after the step, which may be smaller than "
    "the valve's backlash.",
    _RAISE_SIZE,
    RAISE_PATIENCE,
    CHECK_INSTRUMENTS,
)


class StepTest:
    """The control is held, then stepped by `size` until the output settles or ramps steadily.

    The controller takes over from the stepped control value, without a bump, and its integral
    brings the output back to the set point. With an `executor` the fit runs there, and the control
    is back at its rest meanwhile.
    """

    def __init__(self, spec: StepSpec, executor: Executor | None = None) -> None:
        if spec.size is None:
            raise InputError("is missing; give the size of the control's step", "autotuner.size")
        self._spec, self._size, self._executor = spec.with_rule(), spec.size, executor

    def start(self, context: Context) -> None:
        self._context = context
        self.design: Designer | None = None
        self._u_initial = context.delivered(context.resting_control)
        self._u_final = context.delivered(self._u_initial + self._size)
        patience = context.patience / context.sample_time
        self._patience_samples = max(patience if patience < math.inf else 0, 4 * _MIN_SAMPLES)
        # Without a patience setting this is infinite: no response looks like a long dead time.
        self._max_delay_samples = _MAX_DELAY_FACTOR * max(patience, self._patience_samples)
        self._readings: list[float] = []
        self._step_row: int | None = None
        self._job: Job[Tuned | Aborted] | None = None
        self._next_check = _MIN_HOLD_FACTOR * self._patience_samples

    def step(self, sample: Sample) -> float | Tuned | Aborted:
        if self._u_final == self._u_initial:
            return self._no_headroom()
        if self._job:
            return self._poll_job(self._job)
        self._readings.append(sample.measurement)
        if len(self._readings) >= self._next_check:
            if self._step_row is None:
                if self._runs_away_in_hold():
                    return _RUNAWAY_IN_HOLD
                self._end_hold_if_steady()
            elif abort := self._check_response(self._step_row):
                return abort
        if self._job:
            return self._poll_job(self._job)
        return self._u_initial if self._step_row is None else self._u_final

    def _poll_job(self, job: Job[Tuned | Aborted]) -> float | Tuned | Aborted:
        try:
            next(job)
        except StopIteration as finished:
            outcome: Tuned | Aborted = finished.value
            return outcome
        return self._u_initial

    def _runs_away_in_hold(self) -> bool:
        """Whether the output has accelerated under the held control for longer than a load can."""
        readings, resolution = np.array(self._readings), self._context.measurement_resolution
        hold_time = len(readings) * self._context.sample_time
        is_long_hold = hold_time > _RUNAWAY_TIME_FACTOR * self._context.patience
        return is_long_hold and accelerates(readings - readings[0], resolution)

    def _end_hold_if_steady(self) -> None:
        count, band = len(self._readings), (self._spec.steady_band or 0.0) / 200
        resolution, patience = self._context.measurement_resolution, self._patience_samples
        unsettled = is_still_settling(np.array(self._readings), band, resolution, patience)
        if unsettled and count < _MAX_HOLD_FACTOR * patience:
            self._next_check = 1.3 * count
        else:
            # The fits assume that the record begins at rest, so the earlier transient is dropped.
            kept_samples = max(math.ceil(_MIN_HOLD_FACTOR * patience), count // 4)
            del self._readings[:-kept_samples]
            self._step_row, self._next_check = kept_samples - 1, kept_samples + patience

    def _check_response(self, step_row: int) -> Aborted | None:
        context, count = self._context, len(self._readings)
        indices = np.arange(count, dtype=np.float64)
        control = np.where(indices < step_row, self._u_initial, self._u_final)
        recording = Recording(indices * context.sample_time, control, np.array(self._readings))
        # Least squares extrapolates the last per cent; the other methods must see it.
        settle_fully = self._spec.method != "least-squares"
        state = classify_response(recording, step_row, context.measurement_resolution, settle_fully)
        if state in (ResponseState.SETTLED, ResponseState.RAMPING):
            is_ramp, warnings = state is ResponseState.RAMPING, self._size_warnings()
            self.design = partial(_design_with_warnings, recording, is_ramp, context, warnings)
            self._job = run_in_background(partial(self.design, self._spec), self._executor)
            return None
        if state is ResponseState.DIVERGING:
            return _RUNAWAY_AFTER_STEP
        if state is ResponseState.NO_RESPONSE and count - step_row > self._max_delay_samples:
            return _NO_RESPONSE
        self._next_check = step_row + _CHECK_GROWTH * (count - step_row)
        return None

    def _no_headroom(self) -> Aborted:
        if abs(self._size) < self._context.control_resolution:
            cause = "The step is smaller than the control's resolution."
            return aborted("step-below-resolution", cause, _RAISE_SIZE)
        return aborted(
            "no-room-for-step",
            f"The control rests at {self._u_initial:.4g} and has no headroom for a step of "
            f"{self._size:.3g}.",
            Fix("Reverse the sign of the size.", "autotuner.size"),
            WIDEN_LIMITS,
        )

    def _size_warnings(self) -> tuple[Message, ...]:
        actual_size = self._u_final - self._u_initial
        if abs(actual_size) >= 0.99 * abs(self._size) - self._context.control_resolution:
            return ()
        cause = (
            f"The control limits cut the step from {self._size:.3g} to {actual_size:.3g}. The fit "
            "uses the step delivered."
        )
        return (warning("test-cut-by-limits", cause, field="autotuner.size"),)


def _design_with_warnings(
    recording: Recording,
    is_ramp: bool,
    context: Context,
    test_warnings: tuple[Message, ...],
    spec: StepSpec,
) -> Tuned | Aborted:
    outcome = design(recording, is_ramp, spec.with_rule(), context)
    if isinstance(outcome, Aborted):
        return outcome
    return replace(outcome, warnings=(*test_warnings, *outcome.warnings))
