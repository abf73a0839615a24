"""Simulates an own plant and its controller, step by step."""

import math

import numpy as np

from autotune_core.basics.arrays import Floats, Struct
from autotune_core.basics.deadline import check_deadline
from autotune_core.controllers.gains import Gains
from autotune_core.controllers.pid import digital_update, quantise, set_gains, set_options
from autotune_core.engine.path.controller import (
    CONTINUOUS,
    CONTROLLER,
    DIGITAL,
    HELD_OUTPUT,
    bumpless_transfer,
    change_gains,
)
from autotune_core.engine.path.ramp import RAMP, level_of, start_ramp
from autotune_core.engine.solver import Stopped
from autotune_core.own_plant.loop.continuous_pid import ContinuousPid, ControllerInput, PidOutput
from autotune_core.own_plant.loop.disturbances import LoadSource, NoiseSource
from autotune_core.own_plant.loop.sensor_path import SensorPath
from autotune_core.own_plant.loop.step_size import StepSizeControl
from autotune_core.own_plant.loop.trace_recorder import SignalValues, TraceRecorder
from autotune_core.own_plant.models.discrete import interpolated_stepper
from autotune_core.own_plant.models.model import PlantFailure, Stepper
from autotune_core.own_plant.plant import OwnPlant
from autotune_core.scenario.defaults.loop import CompleteScenario

# Times within this share of a sample time are the same instant.
_TICK_TOLERANCE = 1e-7
# Until a signal has moved, its errors are measured against this share of a usual move.
_MIN_RANGE_FRACTION = 0.1


class OwnPlantLoop:
    """The closed loop. It starts at time 0, in automatic, and has diverged once its output is
    `max_deviation` from where it began.

    A tick is one period of a discrete-time plant, or else one sample. Steps end at ticks if the
    plant or the controller is discrete, if there is noise, or after `step_at_every_sample`.
    """

    def __init__(
        self, complete: CompleteScenario, plant: OwnPlant, max_steps: int, max_deviation: float
    ) -> None:
        scenario, model = complete.scenario, plant.equilibria.model
        at_rest = scenario.start == "rest"
        equilibrium = at_rest and plant.equilibria.equilibrium_at(complete.initial.output)
        start = equilibrium or model.initial_point
        self._model, self._start_point = model, start
        self._stepper: Stepper | None = None
        self._max_steps, self._max_deviation = max_steps, max_deviation

        self.time, self.sample_rate = 0.0, 1 / complete.sample_time
        self._ticks_per_sample = round(complete.sample_time / model.period) if model.period else 1
        self._tick_rate, self._stops_at_ticks = self.sample_rate * self._ticks_per_sample, False
        plant_and_sensor = plant.linear * scenario.sensor.build()
        self._step_size = StepSizeControl(plant_and_sensor, complete.design_point.period)

        self._setpoint_ramp, self._load = np.zeros(1, RAMP)[0], LoadSource(scenario.noise.seed)
        self._setpoint_ramp["target"] = complete.setpoint
        self._noise = NoiseSource(scenario.noise, complete.sample_time)
        self._current_noise = self._noise.at(0)
        output_range = _MIN_RANGE_FRACTION * (abs(complete.setpoint_step) or 1)
        self._sensor_path = SensorPath(start.output, output_range, plant.dead_time, scenario.sensor)

        spec = scenario.controller
        self._pid_spec, self._mode = spec, HELD_OUTPUT
        self._controller = np.zeros(1, CONTROLLER)[0]
        self._pid = self._controller["pid"]
        control_range = output_range / complete.design_point.magnitude
        self._continuous_pid = ContinuousPid(self._pid, control_range)
        self._pid_output = PidOutput(start.input, 0.0, start.input, 0.0)
        self._recorder = TraceRecorder(self._signals(), spec.measurement_resolution)

        self._automatic_mode = DIGITAL if scenario.realisation == "digital" else CONTINUOUS
        set_options(self._pid, spec)
        self._pid["filter_state"] = (spec.c - 1) * start.output
        self._close_loop(spec.gains)
        if spec.u_start is not None:
            self.resume(spec.gains, spec.u_start)
        elif at_rest:
            bumpless_transfer(self._controller, self.setpoint, start.output, start.input, 0.0)

    @property
    def step_count(self) -> int:
        return self._recorder.count

    @property
    def step_times(self) -> Floats:
        return self._recorder.start_times()

    @property
    def setpoint(self) -> float:
        return level_of(self._setpoint_ramp, self.time)

    @property
    def control(self) -> float:
        return self._pid_output.control

    def samples(self, indices: Struct) -> Struct:
        noise = [self._noise.at(index) for index in indices.tolist()]
        return self._recorder.at(indices / self.sample_rate, np.array(noise))

    def trace(self) -> Struct:
        return self._recorder.trace()

    def advance(self, until: float, control: float = math.nan) -> float:
        """Run to `until`, putting out `control` first if given, and return the reading there."""
        if not math.isnan(control):
            control = self._quantise_and_limit(control)
            self._pid_output = PidOutput(control, 0.0, control, 0.0)
        try:
            while (until - self.time) * self._tick_rate > _TICK_TOLERANCE:
                self._step(until)
        except PlantFailure as failure:
            raise Stopped(str(failure)) from failure
        self.time = max(self.time, until)
        return self._reading

    def _step(self, until: float) -> None:
        self._check_limits()
        start, first_input = self.time, ControllerInput(self.setpoint, self._unquantised_reading)
        ramp_ends = float(self._setpoint_ramp["end"]), float(self._load.ramp["end"])
        earliest = start + _TICK_TOLERANCE / self._tick_rate
        ends_ahead = (end for end in ramp_ends if end > earliest)
        interval = min(until, self._update_at_tick(), *ends_ahead) - start
        min_steps = math.ceil(interval / self._load.longest_step) or 1
        dt = self._step_size.next_dt(interval / min_steps)
        if self._mode == CONTINUOUS:
            setpoint_slope = float(self._setpoint_ramp["slope"]) * (ramp_ends[0] > earliest)
            slopes = ControllerInput(setpoint_slope, self._sensor_path.slope)
            pid, min_dt = self._continuous_pid, self._step_size.min_dt
            plan = pid.plan(first_input, slopes, dt, min_dt)
            self._pid_output, dt = plan.start_output, plan.dt
            first_signals = self._signals()
            error_ratio = self._step_plant(start + dt, plan.mean_control)
            last_input = ControllerInput(self.setpoint, self._unquantised_reading)
            self._pid_output, pid_error_ratio = pid.commit(plan, first_input, last_input)
            error_ratio = max(error_ratio, pid_error_ratio)
        else:
            first_signals = self._signals()
            error_ratio = self._step_plant(start + dt, self.control)
        self._step_size.adapt(self.time, dt, error_ratio)
        self._recorder.add(first_signals, self._signals())
        sample_index = math.floor(self.time * self.sample_rate + _TICK_TOLERANCE)
        self._current_noise = self._noise.at(sample_index)

    def _update_at_tick(self) -> float:
        """Update the digital controller if a sample is due. Returns the time of the next tick."""
        if not self._stops_at_ticks:
            return math.inf
        ticks, pid = self.time * self._tick_rate, self._pid
        tick = math.floor(ticks + _TICK_TOLERANCE)
        is_sample_instant = ticks - tick < _TICK_TOLERANCE and not tick % self._ticks_per_sample
        if self._mode == DIGITAL and is_sample_instant:
            control = digital_update(pid, self.setpoint, self._reading, 1 / self.sample_rate)
            proportional, derivative = float(pid["proportional"]), float(pid["derivative"])
            integral = float(pid["u_unlimited"]) - proportional - derivative
            control = self._quantise_and_limit(control)
            self._pid_output = PidOutput(control, proportional, integral, derivative)
        return (tick + 1) / self._tick_rate

    def _step_plant(self, end: float, mean_control: float) -> float:
        """Step to `end` and return error/tolerance. A discrete plant samples u at the start."""
        start, period = self.time, self._model.period
        if self._stepper is None:  # Started here, so that `advance` catches a failure.
            step = self._model.start(self._start_point)
            self._stepper = (
                interpolated_stepper(step, period, self._start_point.output) if period else step
            )
        if period:
            plant_input = self.control + self._load.at(start)
        else:
            plant_input = mean_control + self._load.at((start + end) / 2)
        error_ratio = self._sensor_path.add_output(end, self._stepper(start, end, plant_input))
        self.time = end
        return 0.0 if period else error_ratio  # A discrete plant's output is linear within a step.

    def _check_limits(self) -> None:
        check_deadline()
        if abs(self._sensor_path.output - self._start_point.output) > self._max_deviation:
            raise Stopped.diverged()
        if self.step_count >= self._max_steps:
            raise Stopped.at_step_limit(self._max_steps)

    def _quantise_and_limit(self, control: float) -> float:
        rounded = quantise(control, self._pid_spec.control_resolution)
        limited = float(min(max(rounded, self._pid["u_min"]), self._pid["u_max"]))
        if limited != self.control:
            self._step_size.restart(self.time, small_jump=True)
        return limited

    @property
    def _unquantised_reading(self) -> float:
        return self._sensor_path.y_sensor + self._current_noise

    @property
    def _reading(self) -> float:
        return quantise(self._unquantised_reading, self._pid_spec.measurement_resolution)

    def _signals(self) -> SignalValues:
        """The current values, in the order of `trace_recorder.SIGNALS`."""
        outputs = (self._sensor_path.output, self._sensor_path.y_sensor, self._current_noise)
        return (self.time, self.setpoint, *self._pid_output, self._load.at(self.time), *outputs)

    # Switching between manual and automatic.

    @property
    def is_open(self) -> bool:
        return self._mode == HELD_OUTPUT

    def open(self, control: float | None = None) -> None:
        self.advance(self.time, self.control if control is None else control)
        self._set_mode(HELD_OUTPUT, None)

    def resume(self, gains: Gains, control: float | None = None, b: float | None = None) -> None:
        control = self.control if control is None else control
        self.advance(self.time, control)
        if b is not None:
            self._pid["b"] = b
        self._close_loop(gains)
        bumpless_transfer(self._controller, self.setpoint, self._controller_reading, control, 0.0)
        self._pid_output = PidOutput(self.control, *self._controller["now"].tolist())

    def retune(self, gains: Gains, b: float) -> None:
        self._controller["now"]["derivative"] = self._pid["derivative"]
        change_gains(self._controller, gains, b, self.setpoint, self._controller_reading)
        self._close_loop(gains)

    def step_at_every_sample(self) -> None:
        self._stops_at_ticks = True

    @property
    def _controller_reading(self) -> float:
        """The measurement, quantised only for the digital controller."""
        return self._reading if self._automatic_mode == DIGITAL else self._unquantised_reading

    def _close_loop(self, gains: Gains) -> None:
        set_gains(self._pid, gains)
        self._continuous_pid.read_parameters()
        self._set_mode(self._automatic_mode, gains)

    def _set_mode(self, mode: int, gains: Gains | None) -> None:
        self._mode = self._controller["mode"] = mode
        self._stops_at_ticks = mode == DIGITAL or self._noise.enabled or bool(self._model.period)
        self._step_size.set_step_bounds(gains if mode == CONTINUOUS else None)
        self._step_size.restart(self.time)

    # Set point and load.

    @property
    def ramping(self) -> bool:
        return self.setpoint != float(self._setpoint_ramp["target"])

    def set_setpoint(self, value: float, ramp_time: float = 0.0) -> None:
        start_ramp(self._setpoint_ramp, self.time, value, self._ramp_time(ramp_time))

    def set_load(self, level: float, ramp_time: float = 0.0) -> None:
        start_ramp(self._load.ramp, self.time, level, self._ramp_time(ramp_time))

    def _ramp_time(self, duration: float) -> float:
        """A ramp shorter than any step is a jump."""
        self._step_size.restart(self.time)
        return duration if duration > self._step_size.min_dt else 0.0

    def set_sine_load(self, amplitude: float, period: float) -> None:
        self._load.set_sine(self.time, amplitude, period)
        self._step_size.restart(self.time)

    def set_random_load(self, std: float, shortest_period: float) -> None:
        self._load.set_random(self.time, std, shortest_period)
        self._step_size.restart(self.time)

    def samples_before(self, time: float) -> float:
        return time if time == math.inf else math.ceil(time * self.sample_rate - _TICK_TOLERANCE)
