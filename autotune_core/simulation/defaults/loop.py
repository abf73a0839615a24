"""Fills in the defaults of one loop."""

import math
from dataclasses import dataclass, replace

from autotune_core.autotuners.spec import StepSpec
from autotune_core.basics.errors import InputError
from autotune_core.basics.messages import Message
from autotune_core.plants.plant import Plant, Rest
from autotune_core.plants.scales import Landmark, scales_of
from autotune_core.plants.transfer_function import TransferFunction
from autotune_core.scenario import Scenario
from autotune_core.simulation.defaults.controller import with_gains, with_limits
from autotune_core.simulation.defaults.experiment import landmark_for, with_step, with_test_size
from autotune_core.simulation.defaults.instruments import blur_of, check_instruments, holding_delay
from autotune_core.simulation.defaults.operation import (
    Actuator,
    first_setpoint,
    journey_time,
    load_step_for,
    per_load,
    setpoint_step_for,
)
from autotune_core.simulation.defaults.sampling import check_resolution, sample_time_for

# The time allowed for reaching the set point, as a multiple of that for a test.
_LONGEST_JOURNEY = 4


@dataclass(frozen=True)
class Setup:
    """A scenario with all but its timeline filled in, and what that was derived from."""

    scenario: Scenario
    plant: Plant
    operating_point: Rest
    initial: Rest
    landmark: Landmark
    """The point of the plant near which the loop will work."""
    patience: float
    sample_time: float
    setpoint: float
    setpoint_step: float
    load_step: float
    process: TransferFunction
    """From the controller's output to the plant's, at the operating point."""
    model: TransferFunction
    """That, on to the measurement."""
    inner: "Setup | None" = None
    """Of a cascade's inner loop, taken alone."""
    warnings: tuple[Message, ...] = ()
    reach: tuple[float, float] = (-math.inf, math.inf)
    """The controls that have an effect: an inner loop follows its set point only so far."""

    @property
    def test_limits(self) -> tuple[float, float]:
        """A push beyond these would be logged by a test, but never get to the plant."""
        low, high = self.scenario.controller.u_min, self.scenario.controller.u_max
        assert low is not None and high is not None
        narrowed = max(low, self.reach[0]), min(high, self.reach[1])
        return narrowed if narrowed[0] < narrowed[1] else (low, high)


def resolve_loop(
    scenario: Scenario,
    plant: Plant,
    ahead: TransferFunction | None = None,
    reach: tuple[float, float] = (-math.inf, math.inf),
) -> Setup:
    """A cascade's outer controller acts through `ahead`, which follows it only within `reach`."""
    preset = scenario.plant.catalogue_entry
    duty, controller = preset.duty if preset else None, scenario.controller
    if duty:
        controller = controller.filled(u_min=duty.u_min, u_max=duty.u_max)
    low = -math.inf if controller.u_min is None else controller.u_min
    high = math.inf if controller.u_max is None else controller.u_max
    if low >= high:
        raise InputError(f"must be above u_min, which is {low:g}; give both", "controller.u_max")
    if max(low, reach[0]) < min(high, reach[1]):
        low, high = max(low, reach[0]), min(high, reach[1])

    start = scenario.start or ("rest" if scenario.events is None else "zero")
    setpoint = first_setpoint(scenario, plant, duty.setpoint if duty else None, start, low, high)
    point = plant.rest_at(setpoint, low, high)
    initial = point if start == "rest" else plant.zero_state
    process = plant.linearised(point.output)
    process = ahead * process if ahead else process
    model = process * scenario.sensor.build()
    if held := holding_delay(scenario):
        model = replace(model, delay=model.delay + held)
    scales, actuator = scales_of(model), Actuator(low, high, point.input)
    landmark = landmark_for(scenario.autotuner, scales)

    step = scenario.setpoint_step
    if step is None:
        step = setpoint_step_for(plant, model, setpoint, duty.step if duty else None, actuator)
    span = abs(step) or 1.0
    load = scenario.load_step
    if load is None:
        load = load_step_for(model, landmark, step, actuator)
        if scenario.load_path:
            load *= per_load(process, scenario.load_path.build().linear, landmark)
    sample_time = scenario.sample_time or sample_time_for(scenario, model, landmark)
    check_resolution(scenario, sample_time, scales)
    check_instruments(scenario, sample_time, high - low)

    controller = with_gains(controller.filled(bias=plant.input_offset), model, scales)
    controller = with_limits(
        controller, scenario, point, landmark, span + abs(setpoint - initial.output)
    )
    patience = max(scales.quarter_turn.period, 32 * sample_time)
    autotuner = scenario.autotuner
    if autotuner:
        blur = blur_of(scenario, landmark)
        if isinstance(autotuner, StepSpec):
            least = 30 * blur, 2 * controller.control_resolution
            autotuner = with_step(
                autotuner.with_rule(), model, patience, span, least, actuator, setpoint
            )
        time_limit = 60 * patience + 40 * model.time_scale
        if initial != point:
            journey = journey_time(model, controller.gains, setpoint - initial.output, actuator)
            time_limit += min(journey, _LONGEST_JOURNEY * time_limit)
        autotuner = with_test_size(
            autotuner, model, landmark, span, blur, actuator, setpoint
        ).filled(
            steady_band=0.02 * max(span, abs(setpoint - initial.output)),
            patience=patience,
            time_limit=time_limit,
        )
        patience = autotuner.patience or patience

    derived = {"sample_time": sample_time, "setpoint": setpoint}
    derived |= {"setpoint_step": step, "load_step": load}
    alpha = preset.alpha.default if preset and preset.alpha else None
    parts = {"controller": controller, "autotuner": autotuner, "start": start}
    plant_spec = scenario.plant.filled(alpha=alpha)
    filled = scenario.model_copy(update={**derived, **parts, "plant": plant_spec})
    return Setup(
        filled,
        plant,
        point,
        initial,
        landmark,
        patience,
        sample_time,
        setpoint,
        step,
        load,
        process,
        model,
    )
