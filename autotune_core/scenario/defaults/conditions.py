"""A loop's operating conditions: where it works, its linear model there, and its steps."""

import math
from dataclasses import dataclass, replace
from typing import Literal

from autotune_core.autotuners.spec import AutotunerSpec, RelayIntegratorSpec, RelaySpec
from autotune_core.basics.errors import InputError
from autotune_core.plants.phase_points import PhasePoints, ResponsePoint, phase_points_of
from autotune_core.plants.plant import Equilibrium, Plant
from autotune_core.plants.transfer_function import TransferFunction
from autotune_core.scenario.defaults.presets import given_limits
from autotune_core.scenario.spec import Scenario


@dataclass(frozen=True)
class ActuatorRange:
    """The actuator's range as it was given, infinite where it was not, and its resting value."""

    low: float
    high: float
    u0: float

    def headroom(self, direction: float) -> float:
        return max(self.high - self.u0 if direction > 0 else self.u0 - self.low, 0.0)

    @property
    def max_amplitude(self) -> float:
        """The amplitude that fits on both sides, or a little if the control rests at a limit."""
        up, down = self.headroom(1), self.headroom(-1)
        return min(up, down) or 0.05 * max(up, down)


@dataclass(frozen=True)
class OperatingConditions:
    plant: Plant
    start: Literal["rest", "zero"]
    setpoint: float
    operating_point: Equilibrium
    initial: Equilibrium
    """The equilibrium at time 0."""
    actuator: ActuatorRange
    process: TransferFunction
    """From the controller's output to the plant's, at the operating point."""
    model: TransferFunction
    """`process` with the sensor, and the delay of its sampling and of any PWM."""
    phase_points: PhasePoints
    design_point: ResponsePoint
    """The point of the frequency response near which the loop will work."""
    setpoint_step: float
    load_step: float

    @property
    def output_step(self) -> float:
        """The size of a usual move of the output."""
        return abs(self.setpoint_step) or 1.0

    @property
    def initial_error(self) -> float:
        return self.setpoint - self.initial.output


def conditions_of(
    scenario: Scenario,
    plant: Plant,
    inner: TransferFunction | None = None,
    limits: tuple[float, float] = (-math.inf, math.inf),
) -> OperatingConditions:
    """In a cascade, `inner` is the closed inner loop and `limits` its reachable set points."""
    preset = scenario.plant.catalogue_entry
    preset_range = preset.operating_range if preset else None
    low, high = given_limits(scenario)
    if low >= high:
        raise InputError(f"must be above u_min, which is {low:g}; give both", "controller.u_max")
    if max(low, limits[0]) < min(high, limits[1]):
        low, high = max(low, limits[0]), min(high, limits[1])
    start = scenario.start or ("rest" if scenario.events is None else "zero")
    preset_setpoint = preset_range.setpoint if preset_range else None
    setpoint = _initial_setpoint(scenario, plant, preset_setpoint, start, low, high)
    point = plant.equilibrium_at(setpoint, low, high)
    initial = point if start == "rest" else plant.zero_state

    process = plant.linearised(point.output)
    process = inner * process if inner else process
    model = process * scenario.sensor.build()
    # A value that is held for a period is, on average, half of it late.
    if hold_delay := (scenario.sensor.period + (scenario.actuator.pwm_period or 0.0)) / 2:
        model = replace(model, delay=model.delay + hold_delay)
    phase_points, actuator = phase_points_of(model), ActuatorRange(low, high, point.input)
    design_point = design_point_for(scenario.autotuner, phase_points)

    step, load = scenario.setpoint_step, scenario.load_step
    if step is None:
        preset_step = preset_range.step if preset_range else None
        step = setpoint_step_for(plant, model, setpoint, preset_step, actuator)
    if load is None:
        load = load_step_for(model, design_point, step, actuator)
        if scenario.load_path:
            load *= _equivalent_load(process, scenario.load_path.build().linear, design_point)
    return OperatingConditions(
        plant,
        start,
        setpoint,
        point,
        initial,
        actuator,
        process,
        model,
        phase_points,
        design_point,
        step,
        load,
    )


def design_point_for(spec: AutotunerSpec | None, phase_points: PhasePoints) -> ResponsePoint:
    if isinstance(spec, RelayIntegratorSpec):
        return phase_points.lag_90
    if isinstance(spec, RelaySpec) and spec.with_rule().rule == "phase-margin":
        # If the gain does not fall between the two, as below a resonance, nothing is won.
        gain_falls = phase_points.lag_180.magnitude < 0.9 * phase_points.lag_135.magnitude
        return phase_points.lag_135 if gain_falls else phase_points.lag_180
    return phase_points.lag_180


def _initial_setpoint(
    scenario: Scenario, plant: Plant, nominal: float | None, start: str, low: float, high: float
) -> float:
    for setpoint in (scenario.setpoint, nominal):
        if setpoint is not None:
            return setpoint
    if start == "zero" or plant.linear.integrators or low < plant.input_offset < high:
        return plant.zero_state.output
    if math.isfinite(high - low):
        return plant.equilibrium_for_input((low + high) / 2).output
    offset = 2 / abs(plant.linear.gain)
    return plant.equilibrium_for_input(low + offset if math.isfinite(low) else high - offset).output


def setpoint_step_for(
    plant: Plant,
    model: TransferFunction,
    setpoint: float,
    preset_step: float | None,
    actuator: ActuatorRange,
) -> float:
    """A step that the actuator can follow with headroom to spare."""
    step = preset_step or abs(setpoint - plant.zero_state.output) / 2 or 1.0
    if model.integrators:
        return step
    if preset_step is None and math.isfinite(actuator.high - actuator.low):
        step = 0.2 * abs(model.gain) * (actuator.high - actuator.low)
    direction = step * model.gain
    if actuator.headroom(direction) < min(abs(step / model.gain), actuator.headroom(-direction)):
        step, direction = -step, -direction
    return math.copysign(min(abs(step), 0.7 * actuator.headroom(direction) * abs(model.gain)), step)


def load_step_for(
    model: TransferFunction, design_point: ResponsePoint, step: float, actuator: ActuatorRange
) -> float:
    """The default load step. Rejecting it moves the control opposite to the set-point step."""
    direction, output_step = math.copysign(1.0, step * model.gain), abs(step) or 1.0
    size, headroom = 0.4 * output_step / design_point.magnitude, actuator.headroom(-direction)
    if not model.integrators:
        size = min(size, 2 * output_step / abs(model.gain))
        headroom += abs(step / model.gain)
    return direction * min(size, 0.4 * headroom)


def _equivalent_load(
    plant: TransferFunction, path: TransferFunction, design_point: ResponsePoint
) -> float:
    """The load through `path` that moves the output as a unit load at the plant's input does."""
    return plant.gain / path.gain / design_point.frequency ** (plant.integrators - path.integrators)
