"""Runs a scenario from start to end."""

from dataclasses import MISSING, fields

from autotune_core.autotuners.procedure import Procedure
from autotune_core.autotuners.spec import PluginSpec
from autotune_core.autotuners.variants import build_procedure
from autotune_core.basics.errors import InputError
from autotune_core.basics.limits import MAX_STEPS
from autotune_core.basics.messages import Fix, Message, error, warning
from autotune_core.controllers.spec import ControllerSpec
from autotune_core.engine.solver import Stopped
from autotune_core.own_plant.scenario_checks import check_own_plant_keys, linearisation_warnings
from autotune_core.scenario.defaults.fill import with_defaults
from autotune_core.scenario.defaults.loop import CompleteScenario
from autotune_core.scenario.spec import Scenario
from autotune_core.simulation.cascade_and_predictor import create_run
from autotune_core.simulation.finished_run import Stats, Trace
from autotune_core.simulation.result import Result
from autotune_core.simulation.timeline import LENGTHEN_RUN, Timeline

_RUN_ENDED_DURING_TEST = error("run-ended-first", "The run ended first.", LENGTHEN_RUN)
_SIGNALS = [field.name for field in fields(Trace) if field.default is MISSING]


def simulate(
    scenario: Scenario, procedure: Procedure | None = None, *, max_steps: int = MAX_STEPS
) -> Result:
    """Run a scenario. A `procedure` of your own takes the place of its variant.

    A run that diverges or uses up `max_steps` ends early, and says so in its `warnings`.
    """
    if procedure and not scenario.autotuner:
        variant = type(procedure).__name__[:100]
        scenario = scenario.with_fallbacks(autotuner=PluginSpec(variant=variant))
    autotune_events = (event for event in scenario.events or () if event.kind == "autotune")
    if not scenario.autotuner and any(not event.autotuner for event in autotune_events):
        raise InputError("is missing, but an event asks to tune; add one", "autotuner")
    return simulate_complete(complete_scenario(scenario), procedure, max_steps)


def complete_scenario(scenario: Scenario) -> CompleteScenario:
    check_own_plant_keys(scenario)
    return with_defaults(scenario)


def simulate_complete(
    complete: CompleteScenario, procedure: Procedure | None, max_steps: int
) -> Result:
    scenario = complete.scenario
    if scenario.autotuner and not procedure:
        procedure = build_procedure(scenario.autotuner)

    timeline = Timeline(complete, create_run(complete, procedure, max_steps))
    run = timeline.run
    try:
        timeline.play()
        run.abort(_RUN_ENDED_DURING_TEST)
    except Stopped as stop:
        stop_text = f"The run stopped at {run.loop.time:.4g} s: {stop.cause}."
        run.warnings.append(warning("run-stopped", stop_text, *stop.fixes))
        run.abort(error("run-stopped-first", f"The run stopped first: {stop.cause}.", *stop.fixes))
    if scenario.realisation == "hybrid":
        controllers = scenario.controller, scenario.final_controller
        run.warnings += dict.fromkeys(
            text for each in controllers for text in _digital_only_warnings(each)
        )
    run.warnings += linearisation_warnings(scenario, timeline.events)
    run.warnings += run.final_warnings()

    signals = run.loop.trace()
    events, duration = tuple(timeline.events), timeline.duration
    return Result(
        scenario=scenario.with_changes(events=events, duration=duration, disturbance=None),
        reports=tuple(run.experiments),
        gains=run.gains,
        stats=Stats(run.loop.step_count),
        trace=Trace(**{name: signals[name].copy() for name in _signal_names(complete)}),
        remarks=tuple(run.warnings),
        operating_output=run.operating_output,
        step_times=run.loop.step_times,
        setpoint_weight=run.setpoint_weight,
        structure=run.structure,
    )


def _signal_names(complete: CompleteScenario) -> list[str]:
    inner = ["inner_setpoint", "inner_y"] if complete.inner else []
    return _SIGNALS + inner + ["feedforward"] * bool(complete.scenario.feedforward)


def _digital_only_warnings(controller: ControllerSpec) -> list[Message]:
    """Warnings for the settings that a continuous controller ignores."""
    if device := controller.target_device:
        cause = (
            f"The law of {device.title} runs in the digital realisation only. This run used the "
            "continuous PID."
        )
    elif controller.anti_windup in ("consistent", "clamp", "off"):
        return []
    else:
        cause = (
            f"Anti-windup by {controller.anti_windup} exists in the digital realisation only. The "
            "continuous controller used the consistent scheme."
        )
    return [warning("digital-only", cause, Fix("Choose {}.", "realisation", "digital"))]
