"""The starting controller and its limits."""

from autotune_core.controllers.gains import DEFAULT_N, Gains
from autotune_core.controllers.spec import ControllerSpec
from autotune_core.plants.transfer_function import TransferFunction
from autotune_core.scenario.defaults.conditions import ActuatorRange, OperatingConditions
from autotune_core.scenario.spec import Scenario
from autotune_core.tuning.initial_controller import starting_gains

_LIMIT_FACTOR = 50.0


def with_gains(spec: ControllerSpec, conditions: OperatingConditions) -> ControllerSpec:
    if spec.K is None or (spec.integral and spec.Ti is None):
        gains = starting_gains(conditions.model, conditions.phase_points, spec)
        Ti = gains.Ti if spec.integral else None
        spec = spec.with_fallbacks(K=gains.K, Ti=Ti, Td=gains.Td, N=gains.N)
    return spec.with_fallbacks(Td=0.0, N=DEFAULT_N)


def with_limits(
    spec: ControllerSpec, scenario: Scenario, conditions: OperatingConditions
) -> ControllerSpec:
    """Fill in missing control limits, so wide that only an unstable loop reaches them."""
    if spec.u_min is not None and spec.u_max is not None:
        return spec
    point, design_point = conditions.operating_point, conditions.design_point
    output_step = conditions.output_step + abs(conditions.initial_error)
    gains, model = spec.gains, scenario.plant.build().linear
    kick_gain = abs(gains.K) * (max(spec.b, 1) + (gains.N * spec.c if gains.Td else 0))
    inverse_static_gain = 0 if model.integrators else 1 / abs(model.gain)
    max_gain = max(1 / design_point.magnitude, kick_gain, inverse_static_gain)
    u_scales = [max_gain * output_step, abs(point.input), abs(scenario.load_step or 0)]
    u_scales += [abs(value or 0) for value in (spec.u_min, spec.u_max, spec.u_start, spec.bias)]
    u_scales += [abs(getattr(scenario.autotuner, key, 0) or 0) for key in ("amplitude", "size")]
    u_scales.append((getattr(scenario.autotuner, "slope", 0) or 0) * design_point.period)
    for event in scenario.events or ():
        level = event.value or 0.0
        size = max_gain * abs(level - point.output) if event.kind == "setpoint" else abs(level)
        u_scales.append(size)
    if loads := scenario.disturbance:
        u_scales += [abs(loads.static), loads.sine_amplitude, loads.random_std]
    half_range = _LIMIT_FACTOR * max(u_scales)
    return spec.with_fallbacks(u_min=point.input - half_range, u_max=point.input + half_range)


def approach_time(
    model: TransferFunction, gains: Gains, distance: float, actuator: ActuatorRange
) -> float:
    """An upper estimate of how long the starting controller takes to move the output so far."""
    settling = 8 * (gains.Ti + (1 if model.integrators else gains.Ti) / abs(gains.K * model.gain))
    slope = abs(model.gain) * actuator.headroom(distance * model.gain) if model.integrators else 0
    return settling + (abs(distance) / slope if slope else 0.0)
