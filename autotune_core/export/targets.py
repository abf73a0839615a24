"""Exports a scenario's controller for one target, with its warnings."""

from dataclasses import replace

from autotune_core.autotuners.spec import RelayModelSpec
from autotune_core.basics.errors import InputError
from autotune_core.basics.messages import Fix, warning
from autotune_core.basics.schema import suggest
from autotune_core.controllers.devices import DEVICES
from autotune_core.controllers.exports.c import c_source
from autotune_core.controllers.exports.comments import Export
from autotune_core.controllers.handover import DeviceOverrides, Handover
from autotune_core.export import run_warnings
from autotune_core.export.handover import (
    handover_from_run,
    loop_setup_of,
    with_device,
    with_device_limits,
)
from autotune_core.export.modelica import modelica_source
from autotune_core.export.tuned_loop import TunedLoop
from autotune_core.scenario.spec import Scenario
from autotune_core.simulation.simulate import simulate

TARGETS = ("c", "modelica", *DEVICES)


def export(
    scenario: Scenario,
    target: str,
    *,
    full_scale: float | None = None,
    measurement_span: float | None = None,
    measurement_unit: str | None = None,
    heater: str | None = None,
) -> Export:
    """Run a scenario, and write the gains in force at the end for `c`, `modelica` or a device.

    An autotuner that designs for a device is run for this one. Any other gains are kept, and
    checked under the device's law. `full_scale` is the control at the device's full output, and
    `heater` is the printer's: `hot-end`, `hot-end-1` and so on, `bed` or `chamber`.
    """
    if target not in TARGETS:
        raise InputError(f"is not something to export to; {suggest(target, TARGETS)}", "target")
    given = DeviceOverrides(None, None, full_scale, measurement_span, heater, measurement_unit)
    device, pid_device = DEVICES.get(target), scenario.controller.target_device
    limited_scenario = with_device_limits(scenario, given, pid_device) if pid_device else scenario
    if device is None:
        result = simulate(limited_scenario)
        loop = TunedLoop(limited_scenario, result.scenario, result.gains, result)
        return export_code(loop, target, handover_from_run(loop, given))
    if device.needs_full_scale and not loop_setup_of(scenario, given, device).full_scale.source:
        raise device.full_scale_error()
    tunes_for_device = isinstance(scenario.autotuner, RelayModelSpec)
    run_scenario = with_device(scenario, given, device) if tunes_for_device else limited_scenario
    result = simulate(run_scenario)
    loop = TunedLoop(scenario, result.scenario, result.gains, result)
    return device.export(handover_from_run(loop, given, device))


def export_code(loop: TunedLoop, language: str, handover: Handover) -> Export:
    """The loop in `c` or `modelica`."""
    warnings = list(handover.warnings)
    if device := loop.run_scenario.controller.target_device:
        cause = (
            f"The gains are for {device.title}, but this is Autotune Lab's own law, with another "
            "filter and anti-windup."
        )
        fix = Fix("Clear {} to tune for this law.", "controller.device")
        warnings.append(warning("other-law", cause, fix))
    if language == "modelica":
        messages = (*handover.assumptions, *warnings, *run_warnings.modelica_warnings(loop))
        return Export(modelica_source(loop, messages), messages)
    if loop.run_scenario.realisation == "hybrid":
        digital = loop.run_scenario.with_changes(realisation="digital")
        condition = f"Sampled every {loop.full_scenario.sample_time:.3g} s"
        warnings += run_warnings.robustness_warnings(loop, digital, condition)
    warnings += run_warnings.structure_warnings(loop.run_scenario)
    handover = replace(handover, warnings=tuple(warnings))
    return Export(c_source(handover, loop.controller.anti_windup), handover.messages)
