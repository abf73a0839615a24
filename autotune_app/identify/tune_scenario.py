"""Converts the identified loop to a scenario, for the Tune page and for exported code."""

from typing import Any

from dash import get_relative_path, html
from dash.development.base_component import Component

from autotune_app.identify.analysis import RecordAnalysis
from autotune_app.tune.form import link_to
from autotune_app.ui.export_panel import FULL_SCALE_FIELD, HEATER_FIELD
from autotune_app.ui.forms.numbers import number_text
from autotune_core import Gains, InputError, Scenario, TransferFunction
from autotune_core.basics import rounded
from autotune_core.identification import unit_of
from autotune_core.plants import write_expression
from autotune_core.scenario import with_defaults
from autotune_core.simulation import controller_dict
from autotune_core.tuning import Advice


def scenario_of(analysis: RecordAnalysis, model: TransferFunction, gains: Gains | None) -> Scenario:
    """The loop as a scenario. The device and sample time are set only for the advised gains."""
    loop_setup, advice = analysis.loop_setup, analysis.advice
    is_advised = analysis.is_advised(gains)
    device = analysis.device if is_advised else None
    if device and device.law.needs_limits and len(loop_setup.known_limits) < 2:
        device = None
    setpoint, control = rounded(loop_setup.setpoint.value, 6), rounded(loop_setup.control.value, 6)
    device_name = device.name if device else None
    plant: dict[str, Any] = {"expression": write_expression(model)}
    if model.integrators:
        plant |= {"ambient": setpoint, "balance": control or None}
    else:
        plant["ambient"] = rounded(setpoint - model.gain * control, 6)
    limits = loop_setup.known_limits
    data: dict[str, Any] = {
        "plant": plant,
        "controller": controller_dict(gains, loop_setup, device_name) if gains else limits,
        "setpoint": setpoint,
        "start": "rest" if loop_setup.u_start.source else None,
    }
    if isinstance(advice, Advice) and is_advised and (steps := analysis.forecast_steps):
        data |= {"setpoint_step": steps.setpoint_step, "load_step": steps.load_step}
        data["sample_time"] = advice.sample_time
        if device or steps.sample_time == advice.sample_time:
            data["realisation"] = "digital"
    return Scenario.from_data(data)


def tune_link(
    analysis: RecordAnalysis, model: TransferFunction | None, gains: Gains | None
) -> Component | None:
    if model is None:
        return None
    try:
        scenario = scenario_of(analysis, model, gains)
        with_defaults(scenario)
        address = get_relative_path("/") + link_to(scenario, **_extra_link_fields(analysis))
    except InputError as error:
        return html.Span(f"Tune cannot take this model: {error}", className="help")
    return html.A("Tune on this model", href=address, className="button")


def _extra_link_fields(analysis: RecordAnalysis) -> dict[str, str]:
    """Units, heater and full scale. Omits assumed values, which Tune would show as given."""
    loop_setup = analysis.loop_setup
    full_scale, heater = loop_setup.full_scale, loop_setup.channel.value
    unit = loop_setup.measurement_unit
    is_assumed = unit.source == "assumed"
    fields = {
        "units.input": loop_setup.control_unit.value,
        "units.output": unit_of(analysis.recording.output_name) if is_assumed else unit.value,
        HEATER_FIELD.name: heater if HEATER_FIELD.accepts(heater) else "",
    }
    if full_scale.value and full_scale.source != "assumed":
        fields[FULL_SCALE_FIELD.name] = number_text(full_scale.value)
    return fields
