"""The controllers as a Modelica package, with a model of the tuned loop."""

from collections.abc import Iterable, Mapping
from importlib.resources import files
from string import Template

from autotune_core.autotuners.spec import RelayIntegratorSpec
from autotune_core.basics.messages import Message
from autotune_core.controllers.exports.comments import message_comments
from autotune_core.export import modelica_events
from autotune_core.export.modelica_systems import literal, statements, system_block
from autotune_core.export.tuned_loop import TunedLoop
from autotune_core.plants.transfer_function import TransferFunction

_EARLY_DECLARATION = """\
    parameter Real early(unit = "s") = 1e-6*pid.sampleTime
      "Events come this much early, so that rounding cannot hide one from its sample";
"""
_OUTPUT_POINTS = 2000


def modelica_source(loop: TunedLoop, warnings: Iterable[Message] = ()) -> str:
    full_scenario, sensor = loop.full_scenario, loop.run_scenario.sensor.build()
    # A nonlinear plant is written as its linearisation, which holds about the operating point.
    rest = full_scenario.operating_point if full_scenario.plant.nonlinear else full_scenario.initial
    plant, duration = full_scenario.plant.linearised(rest.output), loop.run_scenario.duration or 1.0
    systems = [system_block("Plant", plant, rest.input, rest.output, duration)]
    if sensor != TransferFunction(1.0):
        systems.append(system_block("Sensor", sensor, rest.output, rest.output, duration))
    if path := loop.run_scenario.load_path:
        systems.append(system_block("LoadPath", path.build().linear, 0.0, 0.0, duration))
    loops = [_tuned_loop(loop), *_autotuning_loop(loop)]
    template = files(__package__).joinpath("package.mo.template").read_text(encoding="utf-8")
    comments = message_comments(warnings, "//")
    return Template(template).substitute(
        warnings=comments, systems="\n".join(systems), loops="\n".join(loops)
    )


def _tuned_loop(loop: TunedLoop) -> str:
    pid, gains, sampled = loop.controller, loop.gains, loop.run_scenario.realisation == "digital"
    integral, filter_state = loop.initial_states(gains.K)
    parameters = {
        "K": gains.K,
        **({"Ti": gains.Ti} if gains.integral else {"hasIntegral": "false"}),
        **({"Td": gains.Td, "N": gains.N, "c": pid.c} if gains.Td else {}),
        **_shared_parameters(loop),
        "antiWindup": "AntiWindup." + pid.anti_windup.title().replace("-", ""),
        "integralStart": integral,
        "filteredStart": filter_state if gains.Td else None,
        "sampleTime": loop.full_scenario.sample_time if sampled else None,
    }
    shift = " - early" if sampled else ""
    events, u0 = loop.run_scenario.events or (), loop.full_scenario.initial.input
    declarations, equations = modelica_events.tracking_code(events, u0, shift)
    heading = 'TunedLoop "The loop under its tuned gains, from the start"'
    component = _component("SampledPID" if sampled else "ContinuousPID", parameters)
    return _model(heading, component + declarations, equations, loop, shift)


def _autotuning_loop(loop: TunedLoop) -> list[str]:
    """A model of the autotuning run, if the Modelica package has its autotuner. Else empty."""
    spec, start_gains = loop.run_scenario.autotuner, loop.run_scenario.controller.gains
    if not isinstance(spec, RelayIntegratorSpec) or spec.estimator != "peak":
        return []
    events, shift = loop.run_scenario.events or (), " - early"
    overridden = any(event.autotuner for event in events)
    if overridden or not start_gains.structure == "PI" == loop.gains.structure:
        return []
    parameters = {
        "KStart": start_gains.K,
        "TiStart": start_gains.Ti,
        **_shared_parameters(loop),
        "integralStart": loop.initial_states(start_gains.K)[0],
        "phaseMargin": spec.phase_margin,
        "slope": spec.slope,
        "sampleTime": loop.full_scenario.sample_time,
    }
    trigger = modelica_events.autotune_expression(events, loop.full_scenario.sample_time, shift)
    heading = (
        'AutotuningLoop "The loop that tunes itself"\n'
        "    // Autotune Lab first waits for rest, and guards the test. This starts it at once,\n"
        "    // and has no manual mode, so its times and gains can differ from that run's."
    )
    component = _component("AutotuningPI", parameters)
    return [_model(heading, component, f"    pid.tune = {trigger};\n", loop, shift)]


def _shared_parameters(loop: TunedLoop) -> dict[str, float | None]:
    pid = loop.controller
    return {"b": pid.b, "bias": pid.bias, "uMin": pid.u_min, "uMax": pid.u_max}


def _component(block: str, parameters: Mapping[str, float | str | None]) -> str:
    modifiers = ",\n".join(
        f"      {name} = {value if isinstance(value, str) else literal(value)}"
        for name, value in parameters.items()
        if value is not None
    )
    return f"    {block} pid(\n{modifiers});\n"


def _model(heading: str, declarations: str, equations: str, loop: TunedLoop, shift: str) -> str:
    events, duration = loop.run_scenario.events or (), loop.run_scenario.duration or 1.0
    wiring = ["plant.u = pid.control + load", "y = plant.y"]
    if loop.run_scenario.load_path:
        declarations += "    LoadPath path;\n"
        wiring = ["plant.u = pid.control", "path.u = load", "y = plant.y + path.y"]
    if loop.run_scenario.sensor.build() != TransferFunction(1.0):
        declarations += "    Sensor sensor;\n"
        wiring += ["sensor.u = y", "pid.measurement = sensor.y"]
    else:
        wiring.append("pid.measurement = y")
    load = modelica_events.signal_expression(events, "load", 0.0)
    sine_load = modelica_events.sine_load_expression(events)
    initial_setpoint = loop.full_scenario.setpoint
    setpoint = modelica_events.signal_expression(events, "setpoint", initial_setpoint, shift)
    experiment = f"StopTime = {literal(duration)}, Interval = {duration / _OUTPUT_POINTS:.2g}"
    return f"""\
  model {heading}
{declarations}{_EARLY_DECLARATION if shift else ""}    Plant plant;
    Real load;
    output Real y;
    output Real u = pid.control;
  equation
    pid.setpoint = {setpoint};
    load = {load if sine_load == "0" else f"({load}) + ({sine_load})"};
{equations}{statements(wiring)}    annotation(experiment({experiment}, Tolerance = 1e-8));
  end {heading.split()[0]};
"""
