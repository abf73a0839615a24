"""The Identify page's fields."""

from collections.abc import Mapping
from dataclasses import replace

from autotune_app.ui.export_panel import (
    DEVICE_FIELD,
    EXPORT_PANEL_FIELDS,
    FIELDS_BY_PARAMETER,
    FULL_SCALE_FIELD,
    HEATER_FIELD,
    chosen_device,
    device_overrides_in,
)
from autotune_app.ui.forms.field import DynamicChoice, Field, PlantField, Values, only_when
from autotune_app.ui.forms.form import Form
from autotune_app.ui.forms.numbers import optional_number, parse_integral_time
from autotune_app.ui.forms.plant_fields import PLANT_CHOICE
from autotune_core import Gains
from autotune_core.analysis import INDICES
from autotune_core.basics import errors_at
from autotune_core.controllers import DeviceOverrides, GainsSpec
from autotune_core.identification import DATE_ORDERS, METHODS, SEPARATORS
from autotune_core.tuning import Requirements

AUTO, UPLOADED_FILE, BY_HAND, ADVICE_OPTION = "auto", "own", "manual", "advice"
METHOD_NAMES = METHODS | {
    "least-squares-second-order": "Second order",
    "least-squares-integrating": "Integrating",
    BY_HAND: "By hand",
}


def _auto_choice(name: str, label: str, help: str = "") -> Field:
    return DynamicChoice(name, label, help, default=AUTO)


def _auto_field(name: str, label: str, options: Mapping[str, str]) -> Field:
    return Field(name, label, default=AUTO, options={AUTO: "Detect", **options})


def _is_uploaded(values: Values) -> bool:
    return values["source"] == UPLOADED_FILE


SIMULATION_FIELDS = only_when(
    lambda values: not _is_uploaded(values),
    replace(PLANT_CHOICE[0], label="Plant to test", default="rod"),
    *PLANT_CHOICE[1:],
    Field("noise", "Noise", "Of the output's change.", "slider", "%", "1", span=(0, 10, 0.5)),
)
COLUMN_FIELDS = only_when(
    _is_uploaded,
    _auto_choice("time", "Time"),
    _auto_choice("input", "Input: the control"),
    _auto_choice("output", "Output: what you measured"),
    _auto_choice("setpoint", "Set point"),
)
MISSING_COLUMN_FIELDS = only_when(
    _is_uploaded,
    PlantField("sample_time", "Sample time", "If no time column.", unit="s"),
    Field("step_size", "Step size", "If no input."),
)
_TIME_UNIT_NAMES = {
    **{"ns": "Nanoseconds", "us": "Microseconds", "ms": "Milliseconds", "s": "Seconds"},
    **{"min": "Minutes", "h": "Hours", "d": "Days"},
}
FORMAT_FIELDS = only_when(
    _is_uploaded,
    _auto_field("time_unit", "Time unit", _TIME_UNIT_NAMES),
    _auto_choice("sheet", "Sheet"),
    _auto_field("decimal", "Decimal mark", {".": "Point: 1.5", ",": "Comma: 1,5"}),
    _auto_field("separator", "Separator", {name: name.capitalize() for name in SEPARATORS}),
    _auto_field("date_order", "Dates", {k: text.capitalize() for k, text in DATE_ORDERS.items()}),
    Field("encoding", "Encoding", "Such as cp1251, if names are garbled.", kind="text"),
    Field("input_before", "Input before the first row", "If the log starts at a step."),
    Field("part", "Part", "Counted from 0, if the time starts over."),
    Field("keep_dropouts", "Keep dropouts", "Spikes, and codes like -9999.", kind="toggle"),
)
RANGE_FIELDS = (PlantField("from", "Fit from", unit="s"), PlantField("to", "Fit to", unit="s"))
CURRENT_GAIN_FIELDS = only_when(
    _is_uploaded,
    Field("running.K", "K", title="K in force"),
    PlantField("running.Ti", "Ti", unit="s"),
    PlantField("running.Td", "Td", unit="s"),
)
GOAL_FIELD = Field(
    "goal",
    "Goal",
    default=Requirements().goal,
    options={
        "load": "Reject loads",
        "setpoint": "Follow the set point",
        "averaging": "Average a level",
    },
)
AVERAGING_FIELDS = only_when(
    lambda values: values["goal"] == "averaging",
    PlantField("level_band", "Level band", "± from the set point."),
    PlantField("inflow_step", "Inflow step", "In the control's units."),
)
REQUIREMENT_FIELDS = (
    Field(
        "max_sensitivity",
        "Calm to fast",
        "The highest peak sensitivity.",
        "dial",
        "Ms",
        span=(1.2, 2.0, 0.05),
    ),
    Field(
        "structure",
        "Controller",
        kind="tabs",
        default=Requirements().structure,
        options={"PI": "PI", "PID": "PID"},
        when=lambda values: values["goal"] != "averaging",
    ),
)
DEVICE_FIELDS = (replace(DEVICE_FIELD, help=""), FULL_SCALE_FIELD, HEATER_FIELD)
_SAMPLE_TIME_KEY = "export.sample_time"  # The controller's.
SAMPLING_AND_LIMIT_FIELDS = (
    PlantField(
        _SAMPLE_TIME_KEY, "Controller's sample time", "The device's, or else the log's.", unit="s"
    ),
    PlantField("limit.low", "Lowest control"),
    PlantField("limit.high", "Highest control"),
)


def _is_classical(values: Values) -> bool:
    """Whether the view uses the classical models. The Advice view fits its own."""
    return values["view"] != "fit"


METHOD_FIELD = Field(
    "method", "Model", default="least-squares", options=METHODS, when=_is_classical
)
BY_HAND_FIELDS = only_when(
    _is_classical,
    PlantField("hand.gain", "Gain μ"),
    PlantField("hand.delay", "Dead time", unit="s"),
    PlantField(
        "hand.lag", "Lag T", unit="s", when=lambda v: not v["method"].endswith("integrating")
    ),
    PlantField(
        "hand.lag2", "Lag T₂", unit="s", when=lambda v: v["method"].endswith("second-order")
    ),
)
RULE_FIELDS = (
    Field(
        "index",
        "Recommend for the least",
        "ISE, IAE: integral of the squared or absolute error after a unit step.",
        default=Requirements().index,
        options={name: index.title for name, index in INDICES.items()},
    ),
    Field("ka", "Acceleration ka", "Loop speed over plant speed, for λ."),
    Field(
        "listed",
        "List the rules for",
        default="all",
        options={"all": "Every method", "model": "The model in use"},
    ),
    Field(
        "scored_on",
        "Score the table on",
        default="record",
        options={"record": "The advice's model", "model": "The model in use"},
    ),
)
EXPORT_FIELDS = (
    _auto_choice("pair", "Parameters of", "The advice, or a row ticked under Rules."),
    *(f for f in EXPORT_PANEL_FIELDS if f not in DEVICE_FIELDS and f.name != _SAMPLE_TIME_KEY),
)
_VIEW_FIELDS = (
    Field(
        "source",
        "Source",
        kind="tabs",
        default="simulated",
        options={"simulated": "Simulated", UPLOADED_FILE: "My data"},
    ),
    Field(
        "view",
        "View",
        kind="tabs",
        default="fit",
        options={"fit": "Advice", "models": "Models", "rules": "Rules", "export": "Take away"},
    ),
    Field("rows", "Ticked rows", kind="hidden"),
)

_FILE_FIELDS = (*COLUMN_FIELDS, *MISSING_COLUMN_FIELDS, *FORMAT_FIELDS)
_RECORD_FIELDS = (*SIMULATION_FIELDS, *_FILE_FIELDS, *RANGE_FIELDS)
_MODEL_FIELDS = (METHOD_FIELD, *BY_HAND_FIELDS, *CURRENT_GAIN_FIELDS)
_DESIGN_FIELDS = (*REQUIREMENT_FIELDS, *DEVICE_FIELDS, *SAMPLING_AND_LIMIT_FIELDS, *RULE_FIELDS)
_FIELDS = (*_VIEW_FIELDS, *_RECORD_FIELDS, *_MODEL_FIELDS, *_DESIGN_FIELDS, *EXPORT_FIELDS)
FORM = Form("identify", (*_FIELDS, GOAL_FIELD, *AVERAGING_FIELDS))
DYNAMIC_CHOICES = tuple(f.name for f in FORM.fields.values() if isinstance(f, DynamicChoice))
# By the library's names for what they set. Its `sample_time` is the controller's.
FIELDS_BY_API_NAME = {
    **FIELDS_BY_PARAMETER,
    "u_min": FORM.fields["limit.low"],
    "u_max": FORM.fields["limit.high"],
    "sample_time": FORM.fields[_SAMPLE_TIME_KEY],
    **{name: FORM.fields[name] for name in ("step_size", "input_before", "time_unit")},
}


def field_choice(values: Values, name: str) -> str | None:
    """A field's text, or None if it is to be detected automatically."""
    text = values[name].strip()
    return None if text in ("", AUTO) else text


def field_number(values: Values, name: str) -> float | None:
    return optional_number(values[name], name) if FORM.fields[name].when(values) else None


def requirements_of(values: Values) -> Requirements:
    ka = field_number(values, "ka")
    # The page's own `sample_time` is the log's.
    with errors_at(lambda field: _SAMPLE_TIME_KEY if field == "sample_time" else field):
        return Requirements(
            values["index"],
            values["structure"],
            max_sensitivity=field_number(values, "max_sensitivity"),
            ka=Requirements().ka if ka is None else ka,
            device=values[DEVICE_FIELD.name] or None,
            sample_time=field_number(values, _SAMPLE_TIME_KEY),
            goal=values["goal"],
            level_band=field_number(values, "level_band"),
            inflow_step=field_number(values, "inflow_step"),
        )


def device_overrides_of(values: Values) -> DeviceOverrides:
    low, high = field_number(values, "limit.low"), field_number(values, "limit.high")
    return replace(device_overrides_in(values, chosen_device(values)), u_min=low, u_max=high)


def current_gains(values: Values) -> Gains | None:
    """Those of a closed-loop log without its control. An empty Ti or Td is a part left out."""
    if (gain := field_number(values, "running.K")) is None:
        return None
    integral_time = parse_integral_time(values["running.Ti"].strip() or "off", "running.Ti")
    gains = Gains(gain, integral_time, field_number(values, "running.Td") or 0.0)
    with errors_at("running.{}".format):
        GainsSpec.from_data(vars(gains) | {"Ti": gains.Ti if gains.integral else None})
    return gains


def with_initial_view(values: Values) -> Values:
    """A link that names a classical model and no view opens where that model is shown."""
    names = (field.name for field in (METHOD_FIELD, *BY_HAND_FIELDS))
    is_classical = any(values[name] != FORM.defaults[name] for name in names)
    return {**values, "view": "models"} if is_classical and values["view"] == "fit" else values
