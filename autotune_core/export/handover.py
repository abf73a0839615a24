"""Builds the `Handover` of the gains in force at the end of a run."""

import math
from dataclasses import replace

from autotune_core.controllers.devices import Device
from autotune_core.controllers.handover import (
    DeviceOverrides,
    Handover,
    LoopSetup,
    Source,
    Sourced,
    sourced_text,
)
from autotune_core.controllers.heaters import HOT_END
from autotune_core.export import run_warnings
from autotune_core.export.tuned_loop import TunedLoop
from autotune_core.scenario.defaults.fill import with_defaults
from autotune_core.scenario.defaults.presets import given_limits
from autotune_core.scenario.spec import Scenario


def handover_from_run(
    loop: TunedLoop, given: DeviceOverrides, device: Device | None = None
) -> Handover:
    """The `Handover` for this device or, with none, for Autotune Lab's own law."""
    setup = loop_setup_of(loop.user_scenario, given, device)
    pid, full_scenario = loop.controller, loop.full_scenario
    warnings, scenario = list(run_warnings.warnings_of_run(loop)), loop.user_scenario
    b, c = pid.b, pid.c
    if device:
        if not (pid.device == device.name and loop.run_scenario.realisation == "digital"):
            scenario = with_device(loop.user_scenario, given, device)
            full_scenario = with_defaults(scenario)
            condition = f"Under the law and sampling of {device.title}"
            warnings += run_warnings.robustness_warnings(loop, full_scenario.scenario, condition)
        elif scenario.controller.device != device.name:  # It was run for the device's weights.
            scenario = with_device(loop.user_scenario, given, device)
            b, c = loop.user_scenario.controller.b, loop.user_scenario.controller.c
        warnings += run_warnings.structure_warnings(loop.run_scenario)
    source: Source = "device" if device and device.sample_time else "derived"
    setup = replace(_at_operating_point(setup, loop, device), warnings=tuple(warnings))
    return Handover(
        **vars(setup),
        gains=Sourced(loop.gains, "derived" if loop.user_scenario.autotuner else "given"),
        sample_time=Sourced(full_scenario.sample_time, "given" if scenario.sample_time else source),
        b=Sourced(b, "given"),
        c=Sourced(c, "given"),
    )


def with_device(scenario: Scenario, given: DeviceOverrides, device: Device) -> Scenario:
    spec = with_device_limits(scenario, given, device).controller
    b, c = device.b.nearest(spec.b), device.c.nearest(spec.c)
    # A device with a fixed sample time ignores one that was chosen for another controller.
    drop_sample_time = device.sample_time_is_fixed and spec.device != device.name
    sample_time = None if drop_sample_time else scenario.sample_time
    pid = spec.with_changes(device=device.name, b=b, c=c)
    return scenario.with_changes(controller=pid, realisation="digital", sample_time=sample_time)


def with_device_limits(scenario: Scenario, given: DeviceOverrides, device: Device) -> Scenario:
    """The scenario with any missing control limit taken from the device's output range."""
    if all(map(math.isfinite, given_limits(scenario))):
        return scenario
    setup = loop_setup_of(scenario, given, device)
    limits = {"u_min": setup.u_min, "u_max": setup.u_max}
    defaults = {name: limit.value for name, limit in limits.items() if limit.source == "device"}
    return scenario.with_changes(controller=scenario.controller.with_fallbacks(**defaults))


def loop_setup_of(scenario: Scenario, given: DeviceOverrides, device: Device | None) -> LoopSetup:
    """The limits, units and scaling for a scenario. Those of a preset plant count as given."""
    setup, preset = given.loop_setup(), scenario.plant.catalogue_entry
    u_min, u_max = (
        Sourced(limit, "given" if math.isfinite(limit) else None)
        for limit in given_limits(scenario)
    )
    setup = replace(setup, u_min=u_min, u_max=u_max)
    if preset:
        inner_output = None if scenario.single_loop else preset.inner_output
        channel = sourced_text(HOT_END * (scenario.plant.preset == "hot-end"), "given")
        output_unit = sourced_text(preset.output.unit, "given")
        setup = replace(
            setup,
            channel=setup.channel.or_else(channel),
            control_unit=sourced_text((inner_output or preset.input).unit, "given"),
            measurement_unit=setup.measurement_unit.or_else(output_unit),
        )
    if device is None:
        return setup
    if device.needs_full_scale and not setup.full_scale.source:
        setup = _with_full_scale(setup, scenario, device)
    return device.complete_setup(setup)


def _with_full_scale(setup: LoopSetup, scenario: Scenario, device: Device) -> LoopSetup:
    """A named plant's actuator has its own range, whatever narrower limits were set on it."""
    low, high = given_limits(scenario.with_controller(u_min=None, u_max=None))
    scale = device.infer_full_scale(low, high)
    if scale and low <= setup.u_min.value and setup.u_max.value <= high:
        return replace(setup, full_scale=Sourced(scale, "given"))
    scale = device.infer_full_scale(*setup.limits)
    return setup.assuming_full_scale(scale) if scale else setup


def _at_operating_point(setup: LoopSetup, loop: TunedLoop, device: Device | None) -> LoopSetup:
    """Adds the set point, control and bias. `u_start` is set only if the user gave the start."""
    pid, full_scenario, gain = loop.controller, loop.full_scenario, loop.gains.K
    bias_is_derived = loop.user_scenario.controller.bias is None
    bias = Sourced(pid.bias or 0.0, "derived" if bias_is_derived else "given")
    u0 = bias.value + loop.initial_states(gain)[0]
    if device and (pid.u_start is not None or loop.run_scenario.start == "rest"):
        u0 += gain * (pid.b - 1) * full_scenario.initial.output  # Its P term acts on changes of y.
    if pid.u_start is not None or loop.user_scenario.start == "rest":
        setup = replace(setup, u_start=Sourced(u0, "given"))
    setpoint_source: Source = "derived" if loop.user_scenario.setpoint is None else "given"
    return replace(
        setup,
        setpoint=Sourced(full_scenario.setpoint, setpoint_source),
        control=Sourced(full_scenario.operating_point.input, "derived"),
        bias=bias if loop.gains.integral else Sourced(u0, "derived"),
    )
