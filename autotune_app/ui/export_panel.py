"""Parameters as real controllers ask for them, on the Tune and Identify pages."""

import math
from collections.abc import Collection, Mapping
from contextlib import AbstractContextManager
from dataclasses import replace
from urllib.parse import quote

from dash import html
from dash.development.base_component import Component

from autotune_app.ui.device_card import copyable_text, device_card, message_notes
from autotune_app.ui.fixes import PageFields
from autotune_app.ui.forms.field import Field, PlantField, Values
from autotune_app.ui.forms.numbers import optional_number
from autotune_app.ui.forms.plant_fields import UNIT_FIELDS
from autotune_app.ui.parts import card, note, table
from autotune_core import Gains, InputError, Scenario, TransferFunction
from autotune_core.basics import Message, errors_at, formatted
from autotune_core.controllers import (
    BED,
    CHAMBER,
    DEVICES,
    HOT_END,
    Device,
    DeviceOverrides,
    Form,
    Handover,
    LoopSetup,
    TimeUnit,
    all_forms,
    message_comments,
    python_control_snippet,
)
from autotune_core.export import (
    TunedLoop,
    export_code,
    handover_from_run,
    loop_setup_of,
    with_device_limits,
)


def chosen_device(values: Values) -> Device | None:
    return DEVICES.get(values.get("controller.device", ""))


DEVICE_FIELD = Field(
    "controller.device",
    "Device",
    "Where the gains will run. Its own law and sample time are then used.",
    options={"": "Any PID"} | {name: device.title for name, device in DEVICES.items()},
)
FULL_SCALE_FIELD = Field(
    "export.full_scale",
    "Full scale",
    "Your control at the device's full output: 100 for per cent, 1 for a fraction.",
    when=lambda values: bool((device := chosen_device(values)) and device.needs_full_scale),
)
HEATER_FIELD = PlantField(
    "export.heater",
    "Heater",
    options={"": "Detect", HOT_END: "Hot end"}
    | {f"{HOT_END}-{number}": f"Hot end {number}" for number in range(1, 8)}
    | {BED: "Bed", CHAMBER: "Chamber"},
    when=lambda values: bool((device := chosen_device(values)) and device.is_printer),
)
_OUTPUT_SPAN_FIELD = Field(
    "export.output_span", "Measurement span", "For the proportional band, and PIDE."
)
CODE_FIELD = Field(
    "export.code",
    "As code",
    default="python-control",
    options={"python-control": "python-control", "c": "C", "modelica": "Modelica"},
)
_CONVERSION_FIELDS = (
    Field(
        "export.unit",
        "Times in",
        "As your controller counts them.",
        default="s",
        options={"s": "Seconds", "min": "Minutes"},
    ),
    PlantField(
        "export.sample_time",
        "Controller's sample time",
        "For per-sample gains.",
        unit="s",
        when=lambda values: not chosen_device(values),
    ),
    _OUTPUT_SPAN_FIELD,
    Field("export.input_span", "Control span", "For the proportional band."),
)
EXPORT_PANEL_FIELDS = (FULL_SCALE_FIELD, HEATER_FIELD, CODE_FIELD, *_CONVERSION_FIELDS)
_UNIT_FIELD = next(field for field in UNIT_FIELDS if field.name == "units.output")
# By the library's names for what they set.
FIELDS_BY_PARAMETER = {"full_scale": FULL_SCALE_FIELD, "heater": HEATER_FIELD}
_NUMBER_FIELDS = _CONVERSION_FIELDS[1:]
_CODE_FILES = {
    "c": ("The controller in C", "pid.c"),
    "modelica": ("The loop in Modelica", "AutotuneLab.mo"),
}
_DEFAULT_SPAN = 100.0
_STRUCTURE_NOTE = (
    "These numbers are for the main controller, and hold only together with its inner loop or "
    "its predictor. There is no python-control script for such a loop."
)
_OWN_UNITS_NOTE = " They are in your own units: for the device, use its lines."
_ERROR_FORM_NOTE = (
    "The laws below are written on the error e. Set-point weights and a derivative on the "
    "measurement alone change none of these numbers."
)


def export_placeholders(sample_time: float, control_span: float = _DEFAULT_SPAN) -> dict[str, str]:
    defaults = (sample_time, _DEFAULT_SPAN, control_span)
    return {field.name: formatted(x) for field, x in zip(_NUMBER_FIELDS, defaults, strict=True)}


def device_overrides_in(values: Values, device: Device | None) -> DeviceOverrides:
    """What the fields of `EXPORT_PANEL_FIELDS` add to a run or a log, as far as they are shown."""
    needs_scale = bool(device and device.needs_full_scale)
    for_printer = bool(device and device.is_printer)
    unit = values.get(_UNIT_FIELD.name, "").strip()[:40] if device and device.in_celsius else ""
    return DeviceOverrides(
        measurement_unit=unit or None,
        full_scale=_positive_value(values, FULL_SCALE_FIELD.name) if needs_scale else None,
        measurement_span=_positive_value(values, _OUTPUT_SPAN_FIELD.name),
        heater=(values.get(HEATER_FIELD.name) or None) if for_printer else None,
    )


def loop_placeholders(loop: TunedLoop) -> dict[str, str]:
    device = loop.run_scenario.controller.target_device
    loop_setup = loop_setup_of(loop.user_scenario, DeviceOverrides(), device)
    scale = loop_setup.full_scale.value
    defaults = export_placeholders(loop.full_scenario.sample_time, _control_span(loop_setup))
    return defaults | {FULL_SCALE_FIELD.name: formatted(scale) if scale else "needed"}


def with_full_scale(scenario: Scenario, values: Values) -> Scenario:
    """The scenario, with missing control limits taken from the device's full scale."""
    device = scenario.controller.target_device
    if not (device and device.needs_full_scale):
        return scenario
    overrides = DeviceOverrides(full_scale=_positive_value(values, FULL_SCALE_FIELD.name))
    with errors_at_fields(FIELDS_BY_PARAMETER):
        return with_device_limits(scenario, overrides, device)


def errors_at_fields(fields: Mapping[str, Field]) -> AbstractContextManager[None]:
    """Moves an error from the library's name for a setting to the page's field for it."""
    return errors_at(lambda name: fields[name].name if name in fields else name)


def export_cards(values: Values, loop: TunedLoop) -> list[Component]:
    """Cards with the device's configuration, the chosen code, and the gains in each PID form."""
    device = loop.run_scenario.controller.target_device
    overrides = device_overrides_in(values, device)
    handover = handover_from_run(loop, overrides)
    page_fields = PageFields(FIELDS_BY_PARAMETER | {"measurement_unit": _UNIT_FIELD}, values)
    if device is None:
        cards = message_notes(handover.messages, page_fields)
    else:
        try:
            device_handover = handover_from_run(_with_user_limits(loop, values), overrides, device)
            cards = [device_card(device, device_handover, page_fields)]
        except InputError as error:
            notes = (*message_notes(handover.messages, page_fields), note(str(error), "warn"))
            cards = [card(f"Lines for {device.title}", *notes)]
    return [*cards, *code_and_tables(values, loop, handover, page_fields, handover.messages)]


def code_and_tables(
    values: Values,
    loop: TunedLoop,
    handover: Handover,
    page_fields: PageFields,
    already_shown: Collection[Message] = (),
) -> list[Component]:
    """Cards with the code in the chosen language, and with the gains in each PID form."""
    device, sample_time = loop.run_scenario.controller.target_device, handover.sample_time.value
    form_cards = _form_cards(loop.gains, values, sample_time, _control_span(handover))
    if (language := values[CODE_FIELD.name]) in _CODE_FILES:
        return [_code_card(loop, language, handover, page_fields, already_shown), *form_cards]
    if loop.full_scenario.inner or loop.run_scenario.predictor:
        return [note(_STRUCTURE_NOTE), *form_cards]
    plant = loop.full_scenario.process
    weights, sensor = (handover.b.value, handover.c.value), loop.run_scenario.sensor.build()
    gains = device.continuous_gains(loop.gains, sample_time) if device else loop.gains
    extra_delay = TransferFunction(1.0, delay=device.dead_time(sample_time) if device else 0)
    snippet = python_control_snippet(plant * extra_delay, gains, *weights, sensor)
    script = copyable_text(message_comments(handover.messages, "#") + snippet, "Python code")
    return [*form_cards, card("The loop in python-control", *script)]


def _with_user_limits(loop: TunedLoop, values: Values) -> TunedLoop:
    """Without the limits that `with_full_scale` put in, which are not the user's."""
    unset = [key for key in ("u_min", "u_max") if not values.get(f"controller.{key}", key).strip()]
    return replace(loop, user_scenario=loop.user_scenario.with_controller(**dict.fromkeys(unset)))


def _form_cards(
    gains: Gains, values: Values, sample_time: float, control_span: float
) -> list[Component]:
    user_period, y_span, u_span = (_positive_value(values, field.name) for field in _NUMBER_FIELDS)
    device = chosen_device(values)
    spans = (y_span or _DEFAULT_SPAN, u_span or control_span)
    unit: TimeUnit = "min" if values["export.unit"] == "min" else "s"
    forms = all_forms(gains, unit, sample_time if device else user_period or sample_time, spans)
    return [
        html.P(_ERROR_FORM_NOTE + (_OWN_UNITS_NOTE if device else ""), className="help"),
        html.Div([_form_card(form) for form in forms], className="cards"),
    ]


def _code_card(
    loop: TunedLoop,
    language: str,
    handover: Handover,
    page_fields: PageFields,
    already_shown: Collection[Message],
) -> Component:
    title, filename = _CODE_FILES[language]
    try:
        code = export_code(loop, language, handover)
    except InputError as error:
        return card(title, note(str(error), "warn"))
    data_url = "data:text/plain;charset=utf-8," + quote(code.text)
    return card(
        title,
        *message_notes(code.warnings, page_fields, already_shown),
        html.P(html.A(f"Download {filename}", href=data_url, download=filename)),
        *copyable_text(code.text, title),
    )


def _control_span(loop_setup: LoopSetup) -> float:
    low, high = loop_setup.limits
    return high - low if high - low < math.inf else _DEFAULT_SPAN


def _positive_value(values: Values, name: str) -> float | None:
    number = optional_number(values.get(name, ""), name)
    if number is not None and not 1e-15 < number < 1e15:
        raise InputError("must be above 0, and of an everyday size", name)
    return number


def _form_card(form: Form) -> Component:
    rows = [(row.name, formatted(row.value, row.unit, 5), row.meaning) for row in form.rows]
    return card(
        form.title,
        html.Div(form.law, className="law") if form.rows else None,
        table(("Name", "Value", "Meaning"), rows) if rows else None,
        (html.P(form.note, className="help") if rows else note(form.note)) if form.note else None,
    )
