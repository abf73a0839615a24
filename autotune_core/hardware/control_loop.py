"""A rig's controller, with its modes and its autotuner. It has no clock and no link."""

import math
from collections import deque
from concurrent.futures import Executor
from typing import Literal, NamedTuple

import numpy as np

from autotune_core.autotuners.cycles.oscillation import Cycle
from autotune_core.autotuners.procedure import Context, Sample
from autotune_core.autotuners.supervisor.log_statistics import LOG_LENGTH, Log
from autotune_core.autotuners.supervisor.report import Tuning
from autotune_core.autotuners.supervisor.supervisor import Phase, Supervisor, log_stride
from autotune_core.autotuners.variants import build_procedure
from autotune_core.basics.messages import Message, note
from autotune_core.controllers import pid
from autotune_core.controllers.gains import Gains
from autotune_core.controllers.spec import ControllerSpec
from autotune_core.hardware.rig import Rig

Mode = Literal["safe", "manual", "automatic", "waiting", "testing", "proposing"]
CONTROLLER_MODES = ("automatic", "waiting", "proposing")
"""The modes in which the PID controller sets the control."""
_MODE_OF_PHASE: dict[Phase, Mode] = {
    Phase.WAITING: "waiting",
    Phase.TESTING: "testing",
    Phase.PROPOSING: "proposing",
    Phase.DONE: "automatic",
}
_ENTRIES_PER_STEADY_CHECK = 16
# After these aborts, the loop must not return to automatic.
_SENSOR_FAULTS = ("sensor-frozen", "sensor-failed")
_OPERATOR_STOP = note("stopped-by-operator", "The operator ended the tuning.")


class LoopStatus(NamedTuple):
    mode: Mode
    setpoint: float
    control: float
    gains: Gains
    variant: str
    cycles: tuple[Cycle, ...]
    """Of the latest test."""
    tuning: Tuning | None
    """The latest, unless the operator has changed the mode since."""
    fault: Message | None
    """Why the control is the safe one."""


class ControlLoop:
    """It starts at the safe control. With `confirm`, a proposal waits for `accept`."""

    def __init__(self, rig: Rig, executor: Executor | None = None, confirm: bool = False) -> None:
        self.mode: Mode = "safe"
        self.setpoint, self.control, self.gains = rig.setpoint, rig.control.safe, rig.starting_gains
        self._rig, self._executor, self._confirm = rig, executor, confirm
        self._variant = rig.default_variant
        self._fault: Message | None = None
        self._supervisor: Supervisor | None = None
        self._time, self._sample_count, self._undisturbed_entries = 0.0, 0, 0
        self._log: deque[tuple[float, float]] = deque(maxlen=LOG_LENGTH)
        self._log_stride = log_stride(rig.patience, rig.sample_time)
        self._last_excursion, self._needs_bumpless = 0.0, True

        self._pid, (low, high), device = np.zeros(1, pid.PID)[0], rig.limits, rig.target_device
        weights = {"b": device.b.nearest(1.0), "c": device.c.nearest(0.0)}
        pid.set_options(
            self._pid, ControllerSpec(u_min=low, u_max=high, device=rig.device, **weights)
        )
        self._regulate(self.setpoint)  # So that no sample waits for the compiler.
        self._needs_bumpless = True

    @property
    def status(self) -> LoopStatus:
        supervisor = self._supervisor
        cycles, tuning = (supervisor.cycles, supervisor.tuning) if supervisor else ((), None)
        numbers = self.setpoint, self.control, self.gains
        return LoopStatus(self.mode, *numbers, self._variant, cycles, tuning, self._fault)

    def step(self, time: float, reading: float) -> float:
        """The control to hold. It is called once for each sample time."""
        self._time, sample = time, Sample(time, self.setpoint, reading)
        if self._sample_count % self._log_stride == 0:
            self._add_to_log(sample)
        self._sample_count += 1
        if self._supervisor and self.mode == "testing":
            control = self._supervisor.step(sample)
            self._sync_with_supervisor()
            if control is not None:
                self.control = self._clamp(control)
        if self.mode in CONTROLLER_MODES:
            self.control = self._regulate(reading)
        else:
            self._needs_bumpless = True
        return self.control

    def stop(self, fault: Message | None = None) -> None:
        self._change_mode("safe", fault or _OPERATOR_STOP)
        self.control, self._fault = self._rig.control.safe, fault

    def manual(self, control: float | None = None) -> None:
        self._change_mode("manual")
        self.control = self._clamp(self.control if control is None else control)

    def automatic(self) -> None:
        if self.mode in ("safe", "manual"):
            self._change_mode("automatic")

    def set_setpoint(self, setpoint: float) -> None:
        self._rig.measurement.check_setpoint(setpoint)
        self.setpoint, self._undisturbed_entries = setpoint, 0

    def autotune(self, variant: str) -> None:
        """Starts a tuning. The test begins once the loop is steady at its set point."""
        rig = self._rig
        spec = rig.autotuner_for(variant).with_changes(confirm=self._confirm)
        procedure = build_procedure(spec, self._executor)
        self.automatic()
        if self.mode != "automatic":
            return
        context = Context(
            sample_time=rig.sample_time,
            control=self.control,
            gains=self.gains,
            u_min=rig.control.min,
            u_max=rig.control.max,
            y_min=rig.measurement.safe_min,
            y_max=rig.measurement.safe_max,
            measurement_resolution=rig.measurement.resolution,
            patience=rig.patience,
            device=rig.device,
        )
        self._supervisor = Supervisor(procedure, spec, context, self._time, self._last_excursion)
        self._variant, self.mode = variant, "waiting"

    def abort(self) -> None:
        """Ends the wait or the test, or declines the proposal."""
        if self._supervisor and self.mode in ("waiting", "testing", "proposing"):
            self._supervisor.abort(self._time, _OPERATOR_STOP)
            self._sync_with_supervisor()

    def accept(self) -> None:
        if self._supervisor and self.mode == "proposing":
            self._supervisor.accept(self._time)
            self._sync_with_supervisor()

    def _change_mode(self, mode: Mode, reason: Message = _OPERATOR_STOP) -> None:
        if self._supervisor:
            self._supervisor.abort(self._time, reason)
        self.mode, self._supervisor, self._fault = mode, None, None
        self._undisturbed_entries, self._needs_bumpless = 0, True

    def _add_to_log(self, sample: Sample) -> None:
        self._log.append((sample.measurement, self.control))
        is_regulating = self.mode in CONTROLLER_MODES
        self._undisturbed_entries = self._undisturbed_entries + 1 if is_regulating else 0
        is_due = self._undisturbed_entries % _ENTRIES_PER_STEADY_CHECK == 0
        if self._supervisor and self.mode == "waiting" and is_due and len(self._log) == LOG_LENGTH:
            interval, count = self._log_stride * self._rig.sample_time, self._undisturbed_entries
            measurement, control = np.array(self._log).T
            log = Log(interval, measurement, control, min(count, LOG_LENGTH))
            self._supervisor.check_steady_state(sample, self.control, log)
            self._sync_with_supervisor()

    def _sync_with_supervisor(self) -> None:
        assert self._supervisor
        tuning, mode = self._supervisor.tuning, _MODE_OF_PHASE[self._supervisor.phase]
        # The controller goes on from the control that held the set point, and not from the test's.
        if self.mode == "testing" and mode != "testing":
            self.control = self._supervisor.resting_control
        self.mode = mode
        self._last_excursion = tuning.excursion or self._last_excursion
        if tuning.reason and tuning.reason.code in _SENSOR_FAULTS:
            self.stop(tuning.reason)
        if tuning.gains != self.gains:
            self.gains, self._needs_bumpless = tuning.gains, True

    def _regulate(self, reading: float) -> float:
        if self._needs_bumpless:
            pid.set_gains(self._pid, self.gains)
            pid.set_bumpless_state(self._pid, self.setpoint, reading, self._clamp(self.control))
            self._needs_bumpless = False
        control = pid.digital_update(self._pid, self.setpoint, reading, self._rig.sample_time)
        return self._clamp(control)

    def _clamp(self, control: float) -> float:
        if not math.isfinite(control):
            raise ArithmeticError(f"the control came out as {control}")
        return min(max(float(control), self._rig.control.min), self._rig.control.max)
