"""One test under all the guards, from its first sample to a checked outcome."""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Final, NamedTuple

from autotune_core.autotuners.cycles.oscillation import Cycle
from autotune_core.autotuners.procedure import Aborted, Context, Designer, Procedure, Sample, Tuned
from autotune_core.autotuners.reasons import aborted
from autotune_core.autotuners.relay_model.procedure import RelayModel
from autotune_core.autotuners.safety.frozen_sensor import FrozenSensorCheck
from autotune_core.autotuners.safety.output_limits import OutputLimits
from autotune_core.autotuners.safety.readings import ReadingFilter
from autotune_core.autotuners.safety.time_limit import TimeLimit, timeout_abort
from autotune_core.autotuners.spec import SupervisedSpec
from autotune_core.basics.deadline import ComputationTimeout
from autotune_core.basics.messages import Fix

_MAX_EXCURSION_RATIO = 3.0
"""The default `max_excursion` of relay-model, as a multiple of its target excursion."""

_OUTCOME_TYPES: Final = (Tuned, Aborted)
_log = logging.getLogger(__name__)


class FinishedTest(NamedTuple):
    lowest: float
    highest: float
    cycles: tuple[Cycle, ...]
    design: Designer
    """Gives the outcome for other design settings. An aborted test always gives its abort."""


class Guard:
    """Runs a procedure with checks on the readings, output limits, time limit and result.

    `step` must be called once per sample time. `on_end` is called once, with the time and the
    outcome. `outlier_free` says that the log before the test had no outlier.
    """

    def __init__(
        self,
        procedure: Procedure,
        spec: SupervisedSpec,
        context: Context,
        on_end: Callable[[float, Tuned | Aborted], None],
        *,
        outlier_free: bool = False,
    ) -> None:
        self.lowest, self.highest = math.inf, -math.inf
        """The extremes of the accepted readings."""
        self._procedure, self._spec, self._on_end = procedure, spec, on_end
        self.cycles, self._outlier_free = partial(_cycles_of, procedure), outlier_free
        self._context = context = _with_spec_limits(context, spec)
        self._setpoint, self._deadline = math.nan, -math.inf
        self._is_relay_model = isinstance(procedure, RelayModel)
        # Most simulated tests have a perfect sensor and no output limits, and are spared the work.
        self._needs_filter = not outlier_free or context.noise > 0
        has_safe_band = math.isfinite(context.y_min) or math.isfinite(context.y_max)
        has_max_excursion = self._is_relay_model or spec.max_excursion is not None
        self._needs_checks = self._needs_filter or has_safe_band or has_max_excursion

    def start(self, time: float) -> None:
        try:
            self._procedure.start(self._context)
        except Exception as error:
            self._on_end(time, _aborted_by_error(error))

    def finished_test(self, outcome: Tuned | Aborted) -> FinishedTest:
        design = getattr(self._procedure, "design", None) or (lambda _: outcome)
        checked_design = partial(_checked_design, design, self._context)
        return FinishedTest(self.lowest, self.highest, tuple(self.cycles()), checked_design)

    def step(self, sample: Sample) -> float | None:
        """The control value to hold, or None as the test ends."""
        # By name, since unpacking a named tuple is slower, and this runs at every sample.
        time, setpoint, reading = sample.time, sample.setpoint, sample.measurement
        is_check_due = setpoint != self._setpoint or time > self._deadline
        if is_check_due and (abort := self._check_setpoint_and_time(time, setpoint)):
            self._on_end(time, abort)
            return None
        try:
            if self._needs_checks:
                outcome = self._checked_step(sample)
            else:
                if not self.lowest <= reading <= self.highest:
                    self._update_output_range(time, reading)
                outcome = self._procedure.step(sample)
            if type(outcome) is float and outcome - outcome == 0.0:  # Finite: the usual answer.
                return outcome
            if not isinstance(outcome, _OUTCOME_TYPES):
                if math.isfinite(outcome):
                    return outcome
                cause = f"The procedure asked for an impossible control value, {outcome}."
                outcome = aborted("procedure-failed", cause)
            outcome = _validated(outcome, self._context)
        except ComputationTimeout:
            raise
        except Exception as error:
            outcome = _aborted_by_error(error)
        self._on_end(time, outcome)
        return None

    def _check_setpoint_and_time(self, time: float, setpoint: float) -> Aborted | None:
        if not math.isfinite(setpoint):
            fix = Fix("Give a number, and tune again.", "setpoint")
            return aborted("setpoint-not-a-number", f"The set point was {setpoint}.", fix)
        if math.isnan(self._setpoint):
            self._begin(time, setpoint)
        elif setpoint != self._setpoint:
            fix = Fix("Tune again once it holds.")
            return aborted("setpoint-changed", "The set point was changed during the test.", fix)
        limit = self._spec.time_limit
        self._deadline = self._start_time + limit if limit else self._time_limit.deadline()
        if time <= self._deadline:
            return None
        elapsed, output_range = self._deadline - self._start_time, self.highest - self.lowest
        return timeout_abort(elapsed, output_range, self._context, self._spec.excitation_field)

    def _begin(self, time: float, setpoint: float) -> None:
        context, self._start_time, self._setpoint = self._context, time, setpoint
        self._time_limit = TimeLimit(context, time, self.cycles)
        if self._needs_checks:
            field = self._spec.excitation_field
            self._limits = OutputLimits(context, setpoint, self._max_excursion, field)
            self._filter = ReadingFilter(context, self._limits, outlier_free=self._outlier_free)
            self._frozen_check = FrozenSensorCheck(context, self.cycles)

    def _max_excursion(self) -> float:
        excursion = getattr(self._procedure, "excursion", None) if self._is_relay_model else None
        return self._spec.max_excursion or _MAX_EXCURSION_RATIO * (excursion or math.inf)

    def _checked_step(self, sample: Sample) -> float | Tuned | Aborted:
        time, setpoint, reading = sample
        if self._needs_filter:
            if abort := self._filter.add_reading(reading):
                return abort
            if self._filter.last_good != reading:
                sample = Sample(time, setpoint, reading := self._filter.last_good)
            elif abort := self._frozen_check.check(reading):
                return abort
            if math.isnan(reading):  # The test begins with the first good reading.
                return self._context.control
        if not self.lowest <= reading <= self.highest:
            self._update_output_range(time, reading)
        outcome = self._limits.check(reading) or self._procedure.step(sample)
        if not isinstance(outcome, _OUTCOME_TYPES):
            self._limits.record_control(outcome)
        return outcome

    def _update_output_range(self, time: float, reading: float) -> None:
        # Several times quicker than `min` and `max`.
        self.lowest = reading if reading < self.lowest else self.lowest
        self.highest = reading if reading > self.highest else self.highest
        if not self._spec.time_limit:
            self._time_limit.record_range(time, self.highest - self.lowest)


def _cycles_of(procedure: Procedure) -> Sequence[Cycle]:
    """The completed cycles; empty if the procedure records none."""
    cycles = getattr(procedure, "cycles", ())
    are_cycles = isinstance(cycles, Sequence) and all(isinstance(c, Cycle) for c in cycles[-1:])
    return cycles if are_cycles else ()


def _checked_design(design: Designer, context: Context, spec: SupervisedSpec) -> Tuned | Aborted:
    try:
        return _validated(design(spec), context)
    except ComputationTimeout:
        raise
    except Exception as error:
        return _aborted_by_error(error)


def _validated(outcome: Tuned | Aborted, context: Context) -> Tuned | Aborted:
    if isinstance(outcome, Aborted):
        return outcome
    gains, model = outcome.gains, outcome.model
    # A procedure that has fitted a model knows the plant's sign better than the old K does.
    knows_sign = model is not None and all(pole.real <= 0 for pole in model.poles)
    direction = model.gain if model and knows_sign else context.gains.K
    if gains.usable and gains.K * direction > 0:
        return outcome
    return aborted(
        "impossible-result",
        f"The result is impossible (K {gains.K:.4g}, Ti {gains.Ti:.4g}, Td {gains.Td:.4g}): "
        "zero, infinite or of the wrong sign.",
        Fix("Try another rule.", "autotuner.rule"),
        Fix("Try another autotuner.", "autotuner.variant"),
    )


def _with_spec_limits(context: Context, spec: SupervisedSpec) -> Context:
    """The context with the spec's safe band and patience. Two safe bands are intersected."""
    low = context.y_min if spec.y_min is None else max(context.y_min, spec.y_min)
    high = context.y_max if spec.y_max is None else min(context.y_max, spec.y_max)
    patience = spec.patience if spec.patience and context.patience == math.inf else context.patience
    return replace(context, y_min=low, y_max=high, patience=patience)


def _aborted_by_error(error: Exception) -> Aborted:
    _log.exception("A tuning procedure failed")
    return aborted("procedure-failed", f"The procedure failed with {type(error).__name__}: {error}")
