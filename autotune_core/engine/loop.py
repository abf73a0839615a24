"""A control loop that can be advanced in time and acted on: the engine's Python interface."""

import math

from autotune_core.basics.limits import MAX_STEPS
from autotune_core.controllers.gains import Gains
from autotune_core.controllers.pid import set_gains, set_options
from autotune_core.controllers.spec import ControllerSpec
from autotune_core.engine.clock import SHORTEST_STEP_FACTOR, time_tolerance
from autotune_core.engine.history import LOAD, PREDICTOR, SMOOTH
from autotune_core.engine.path.actuator import ActuatorParams, set_actuator
from autotune_core.engine.path.branches import set_branch
from autotune_core.engine.path.controller import (
    CONTINUOUS,
    DIGITAL,
    HELD_OUTPUT,
    bumpless_transfer,
    change_gains,
)
from autotune_core.engine.path.load import longest_step, set_random, set_sine
from autotune_core.engine.path.noise import set_noise
from autotune_core.engine.path.plant import set_plant
from autotune_core.engine.path.ramp import level_of, start_ramp
from autotune_core.engine.path.sensor import NO_SENSOR, set_sensor
from autotune_core.engine.solver import Solver
from autotune_core.plants.plant import Equilibrium, Plant
from autotune_core.plants.transfer_function import TransferFunction

SOLVER_TOLERANCE = 2e-6


class Loop(Solver):
    """Plant, sensor and controller, at rest until time 0.

    `plant_gain` is the plant's gain near the loop's frequencies, which relates the accuracy
    asked of its input to that of its output. A reading is held for `reading_period`, if given.
    """

    def __init__(
        self,
        plant: Plant,
        rest: Equilibrium,
        *,
        sample_time: float,
        plant_gain: float,
        sensor: TransferFunction = NO_SENSOR,
        reading_period: float = 0.0,
        digital: bool = False,
        tolerance: float = SOLVER_TOLERANCE,
        max_steps: int = MAX_STEPS,
    ) -> None:
        super().__init__(sample_time, max_steps)
        record = self.record
        self.measurement = self._rest_output = rest.output
        self._digital = digital
        self._controller, self._sensor = record["controller"], record["sensor"]
        self._setpoint, self._control_field = record["setpoint"], "control"
        set_plant(record["plant"], plant, rest)
        set_sensor(self._sensor, sensor, reading_period)
        accuracy, pid = record["accuracy"], self._controller["pid"]
        accuracy["tolerance"], accuracy["divergence_limit"] = tolerance, math.inf
        accuracy["plant_gain"], accuracy["inner_gain"] = plant_gain, 1.0
        pid["u_min"], pid["u_max"], self._controller["jacobian_row"] = -math.inf, math.inf, 1

        record["rest_input"] = self._controller["u_held"] = rest.input
        self._controller["u_unlimited"] = rest.input
        record["rest_output"] = self._setpoint["target"] = rest.output
        self._set_steady_state(control=rest.input, valve=rest.input, input=rest.input)
        self._set_steady_state(output=rest.output, y_sensor=rest.output)
        self._set_mode(HELD_OUTPUT)

    # The blocks of the loop.

    def set_gain_breakpoint(self, knee: float) -> None:
        """Above this input, a direction-dependent plant takes its `gain_up` and `lag_up`."""
        self.record["plant"]["knee"] = knee

    def set_noise(self, std: float, seed: int, correlation_time: float = 0.0) -> None:
        clock = self._sensor["clock"]
        set_noise(self._sensor["noise"], std, seed, correlation_time * clock["rate"])
        clock["forces_step_end"] |= bool(std)

    def set_spikes(self, size: float, probability: float) -> None:
        noise = self._sensor["noise"]
        noise["spike_size"], noise["spike_share"] = size, probability
        self._sensor["clock"]["forces_step_end"] = True

    def set_actuator(self, params: ActuatorParams, low: float, high: float) -> None:
        record = self.record
        set_actuator(record["actuator"], params, low, high, record["rest_input"])
        # The control moves this far before the input does.
        record["accuracy"]["input_range"] = record["actuator"]["breakaway"]

    def set_load_path(self, path: TransferFunction) -> None:
        """The load passes through `path` and adds to the output, and no longer to the input."""
        set_branch(self.record["load_path"], path, LOAD)

    def set_feedforward(self, law: TransferFunction) -> None:
        set_branch(self.record["feedforward"], law, LOAD)

    def set_predictor(self, model: TransferFunction | None) -> None:
        """Give the controller a Smith predictor, at rest under the present control, or none."""
        record = self.record
        self._reallocate_history()  # It may be a checkpoint's.
        self.history["predictor"][: self.step_count + 1] = 0.0
        record["now"]["predictor_correction"] = 0.0
        self.history["smoothness"][: self.step_count + 1, PREDICTOR] = SMOOTH
        rest_input = self.control - self._feedforward()
        set_branch(record["predictor"], model or TransferFunction(0.0), PREDICTOR, rest_input)
        record["discontinuous"] = True

    def install(self, spec: ControllerSpec) -> None:
        """Put a controller in the loop, its integral at zero and its derivative at rest."""
        pid = self._controller["pid"]
        set_options(pid, spec)
        pid["filter_state"] = (spec.c - 1) * self._rest_output
        self._controller["resolution"] = spec.control_resolution
        self._set_measurement_resolution(spec.measurement_resolution)
        self._close_loop(spec.gains)

    def _set_measurement_resolution(self, resolution: float) -> None:
        self._sensor["resolution"] = resolution

    def start_in_steady_state(self) -> None:
        """Give the integral the value that it has after a long time at the initial equilibrium."""
        y_rest = float(self._rest_output)
        bumpless_transfer(self._controller, self.setpoint, y_rest, self.control, 0.0)

    # Manual and automatic mode.

    @property
    def control(self) -> float:
        if self._controller["mode"] == CONTINUOUS:
            return float(self.record["now"][self._control_field])
        return float(self._controller["u_held"])

    @property
    def is_open(self) -> bool:
        return bool(self._controller["mode"] == HELD_OUTPUT)

    def open(self, control: float | None = None) -> None:
        """Take the controller out of the loop, and hold `control` or the present value."""
        self.advance(self.time, self.control if control is None else control)
        self._set_mode(HELD_OUTPUT)

    def resume(self, gains: Gains, control: float | None = None, b: float | None = None) -> None:
        """Hand the loop to the controller without a bump from `control`, or from what is held."""
        control = self.control if control is None else control
        self.advance(self.time, control)
        self._close_loop(gains)
        if b is not None:
            self._controller["pid"]["b"] = b
        y = self._controller_input()
        bumpless_transfer(self._controller, self.setpoint, y, control, self._feedforward())

    def retune(self, gains: Gains, b: float) -> None:
        """Change the parameters of a controller that is in the loop, without a bump."""
        self.advance(self.time)
        change_gains(self._controller, gains, b, self.setpoint, self._controller_input())
        self.record["discontinuous"] = True

    def step_at_every_sample(self) -> None:
        """End a step at every sample instant, until the mode next changes."""
        self.record["clock"]["forces_step_end"] = True

    def _controller_input(self) -> float:
        """Only the digital controller's is quantised."""
        sensor, now = self._sensor, self.record["now"]
        y = (sensor["held"] if sensor["has_hold"] else now["y_sensor"]) + sensor["present_noise"]
        return float((self.measurement if self._digital else y) + now["predictor_correction"])

    def _feedforward(self) -> float:
        return float(self.record["feedforward"]["now"])

    def _close_loop(self, gains: Gains) -> None:
        set_gains(self._controller["pid"], gains)
        self._set_mode(DIGITAL if self._digital else CONTINUOUS)
        self.record["sampled_feedforward"] = self.record["feedforward"]["now"]

    def _set_mode(self, mode: int) -> None:
        self.record["clock"]["forces_step_end"] = self._digital
        self._controller["mode"], self.record["discontinuous"] = mode, True

    # The set point and the load.

    @property
    def setpoint(self) -> float:
        return level_of(self._setpoint, self.time)

    @property
    def ramping(self) -> bool:
        """Whether the set point is on its way to a new level."""
        return bool(self._setpoint["slope"]) and self.time < float(self._setpoint["end"])

    def set_setpoint(self, value: float, ramp_time: float = 0.0) -> None:
        start_ramp(self._setpoint, self.time, value, self._ramp_time(ramp_time))

    def set_load(self, level: float, ramp_time: float = 0.0) -> None:
        start_ramp(self.record["load"]["level"], self.time, level, self._ramp_time(ramp_time))

    def _ramp_time(self, duration: float) -> float:
        """A ramp shorter than any step is a jump."""
        record = self.record
        record["discontinuous"] = record["has_kink"] = True
        min_step = SHORTEST_STEP_FACTOR * time_tolerance(self.sample_rate, self.time)
        return duration if duration > min_step else 0

    def set_sine_load(self, amplitude: float, period: float) -> None:
        set_sine(self.record["load"], self.time, amplitude, period)
        self._load_changed()

    def set_random_load(self, std: float, shortest_period: float) -> None:
        seed = int(self._sensor["noise"]["seed"])
        set_random(self.record["load"], self.time, std, shortest_period, seed)
        self._load_changed()

    def _load_changed(self) -> None:
        self.record["longest_step"] = longest_step(self.record["load"])
        self.record["discontinuous"] = True
