"""One request to tune: the wait, a guarded test, and the answer to its proposal."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

from autotune_core.autotuners.cycles.oscillation import Cycle
from autotune_core.autotuners.procedure import Aborted, Context, Procedure, Sample, Tuned
from autotune_core.autotuners.safety.guard import FinishedTest, Guard
from autotune_core.autotuners.safety.guarded_procedure import GuardedProcedure
from autotune_core.autotuners.safety.outliers import without_outliers
from autotune_core.autotuners.spec import SupervisedSpec
from autotune_core.autotuners.supervisor.log_statistics import (
    LOG_LENGTH,
    Log,
    LogStatistics,
    summarise_log,
)
from autotune_core.autotuners.supervisor.report import Status, Tuning
from autotune_core.autotuners.supervisor.steady_state import SteadyStateWait
from autotune_core.basics.messages import Fix, Message, as_message, warning

# The controller's log covers this many times the `patience` setting.
LOG_SPAN_FACTOR = 3.0

_GUARD_SETTINGS = {"y_min", "y_max", "max_excursion", "time_limit"}


def log_stride(patience: float, sample_time: float) -> int:
    """How many samples apart the entries of the log should be."""
    span = LOG_SPAN_FACTOR * patience / sample_time
    return max(round(min(span / LOG_LENGTH, 2**30)), 1)


class Phase(Enum):
    WAITING = auto()
    """Waiting for steady state, with the controller in the loop."""
    TESTING = auto()
    """With the procedure in the loop."""
    PROPOSING = auto()
    """Waiting for the operator's answer, with the old parameters in the loop."""
    DONE = auto()


class StartOfTest(NamedTuple):
    """What the wait for steady state ended with."""

    statistics: LogStatistics
    setpoint: float
    tuning: Tuning


class Supervisor:
    """One request to tune, from the button to the parameters that are in force afterwards."""

    def __init__(
        self,
        procedure: Procedure,
        spec: SupervisedSpec,
        context: Context,
        time: float,
        last_excursion: float = 0.0,
    ):
        """`last_excursion` is the excursion of an earlier test of this loop."""
        self.phase = Phase.WAITING
        band, time_limit = spec.steady_band or 0.0, spec.time_limit or math.inf
        self._wait = SteadyStateWait(context, band, time, time_limit, last_excursion)
        if isinstance(procedure, GuardedProcedure):  # Unwrap it, and keep its guard settings.
            settings = procedure.spec.model_dump(include=_GUARD_SETTINGS, exclude_none=True)
            procedure, spec = procedure.procedure, spec.with_changes(**settings)
        self._procedure, self._spec, self._context = procedure, spec, context
        self.start: StartOfTest | None = None
        self.tuning = Tuning(requested=time, ended=time, decided=time, **vars(context.gains))
        self.finished_test: FinishedTest | None = None

    @property
    def log_stride(self) -> int:
        return log_stride(self._context.patience, self._context.sample_time)

    @property
    def cycles(self) -> tuple[Cycle, ...]:
        """The cycles completed so far."""
        if self.finished_test:
            return self.finished_test.cycles
        return tuple(self._guard.cycles()) if self.start else ()

    @property
    def resting_control(self) -> float:
        """The mean control before the test."""
        return self.start.statistics.mean_control if self.start else self._context.control

    def check_steady_state(self, sample: Sample, control: float, log: Log) -> None:
        """While waiting: start the test if the loop is steady, or give up."""
        readings = without_outliers(log.measurement)
        outlier_free = readings is log.measurement
        if not outlier_free:
            log = log._replace(measurement=readings)
            sample = sample._replace(measurement=float(readings[-1]))
        statistics = summarise_log(log, sample.setpoint)
        ready = self._wait.ready(sample, statistics, log)
        if isinstance(ready, Aborted):
            self._finish(sample.time, ready)
        elif ready:
            self._begin(sample, control, statistics, outlier_free)

    def _begin(
        self, sample: Sample, control: float, statistics: LogStatistics, outlier_free: bool
    ) -> None:
        # An outlier may just have kicked the control.
        control = control if outlier_free else statistics.mean_control
        mean_control, noise = statistics.mean_control, statistics.noise
        context = replace(self._context, control=control, mean_control=mean_control, noise=noise)
        self.phase, self.tuning = Phase.TESTING, replace(self.tuning, started=sample.time)
        procedure, spec = self._procedure, self._spec
        self._guard = Guard(procedure, spec, context, self._finish, outlier_free=outlier_free)
        self.step: Callable[[Sample], float | None] = self._guard.step
        """While testing: the control value to hold, or None once the test has ended."""
        if not context.gains.integral and statistics.offset > (self._spec.steady_band or 0.0):
            self._shift_setpoint(statistics.mean_output, sample.setpoint)
        self.start = StartOfTest(statistics, sample.setpoint, self.tuning)
        self._guard.start(sample.time)

    def _shift_setpoint(self, level: float, setpoint: float) -> None:
        """The plant is at rest off the set point, so that place stands in for the set point."""
        shift, guarded_step = level - setpoint, self._guard.step
        self.step = lambda sample: guarded_step(sample._replace(setpoint=sample.setpoint + shift))
        level_warning = warning(
            "tested-off-setpoint",
            f"The starting controller has no integral and left the output at {level:.4g}, so the "
            f"test was made there and not at the set point {setpoint:.4g}.",
            field="controller.Ti",
        )
        self.tuning = replace(self.tuning, warnings=(level_warning,))

    def abort(self, time: float, reason: Message) -> None:
        """End whatever is going on and keep the old parameters."""
        if self.phase is Phase.PROPOSING:
            self._set_final_status(time, "declined", reason)
        elif self.phase is not Phase.DONE:
            self._finish(time, Aborted(reason))

    def accept(self, time: float) -> None:
        assert self.tuning.proposal is not None
        self.tuning = self.tuning.with_gains(self.tuning.proposal)
        self._set_final_status(time, "tuned", None)

    def finish_with_saved_test(self, time: float, start: StartOfTest, test: FinishedTest) -> None:
        """Take the wait and the test from an identical, earlier request."""
        self.start, self.tuning = start, start.tuning
        self._record_outcome(time, test.design(self._spec), test)

    def _finish(self, time: float, outcome: Tuned | Aborted) -> None:
        test = None
        if self.start:
            test = self._guard.finished_test(outcome)
            del self._guard, self.step  # They refer back to this, and would keep the record alive.
        self._record_outcome(time, outcome, test)

    def _record_outcome(
        self, time: float, outcome: Tuned | Aborted, test: FinishedTest | None
    ) -> None:
        self.tuning = replace(self.tuning, ended=time)
        self.finished_test = test
        if self.start and test and (highest := test.highest) >= (lowest := test.lowest):
            statistics, setpoint, _ = self.start
            amplitude, excitation_field = (highest - lowest) / 2, self._spec.excitation_field
            log_warnings = _pretest_warnings(statistics, amplitude, excitation_field)
            self.tuning = replace(
                self.tuning,
                warnings=(*self.tuning.warnings, *log_warnings),
                excursion=max(highest - setpoint, setpoint - lowest),
                noise=statistics.noise,
                cycles=test.cycles,
            )
        if isinstance(outcome, Aborted):
            reason = as_message(outcome.reason, "from-procedure", "error")
            self._set_final_status(time, "aborted", reason)
            return
        self.tuning, self.phase = self.tuning.with_proposal(outcome), Phase.PROPOSING
        if not self._spec.confirm:
            self.accept(time)

    def _set_final_status(self, time: float, status: Status, reason: Message | None) -> None:
        self.tuning = replace(self.tuning, status=status, reason=reason, decided=time)
        self.phase = Phase.DONE


def _pretest_warnings(
    statistics: LogStatistics, amplitude: float, excitation_field: str
) -> Iterator[Message]:
    """Warnings of noise or disturbances before the test that are large relative to its swing."""
    if statistics.noise > 0.02 * amplitude:
        yield warning(
            "noisy-test",
            f"The noise level before the test was {statistics.noise:.2g} (standard deviation), "
            f"against a swing of {amplitude:.2g} in it.",
            Fix("A stronger test would be more exact.", excitation_field),
        )
    if statistics.sinusoid and statistics.sinusoid.amplitude > 0.05 * amplitude:
        yield warning(
            "periodic-disturbance",
            "There was a periodic disturbance before the test (period "
            f"{statistics.sinusoid.period:.3g} s, amplitude {statistics.sinusoid.amplitude:.2g}). "
            "A relay can lock on to it and look steady, so do not trust this result.",
            Fix("Remove the disturbance and tune again.", "disturbance.sine_amplitude"),
        )
    elif statistics.peak_to_peak > 0.2 * amplitude:
        yield warning(
            "not-at-rest",
            f"The output was still moving by {statistics.peak_to_peak:.2g} before the test, from a "
            "transient or from a drifting or periodic disturbance. That may bias the result.",
        )
