"""The fields that describe a plant, for every page that takes one."""

import contextlib
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from autotune_app.ui.forms.field import Field, PlantField, Values, shared_fields
from autotune_app.ui.forms.numbers import number_text, optional_number, parse_numbers
from autotune_core import InputError, PlantSpec, Scenario
from autotune_core.plants import BENCHMARK_CLASSES, PRESETS, Quantity, write_expression

# Tokens that are replaced by the plant's own units, which `signal_labels` gives.
INPUT_UNIT, OUTPUT_UNIT = "[u]", "[y]"
# These differ from the input's in a cascade, and where the load has its own path.
COMMAND_UNIT, LOAD_UNIT = "[c]", "[d]"
_ZPK_KEYS, _EXACT_DIGITS = ("gain", "zeros", "poles"), 15
EXPRESSION, COEFFICIENTS = "expression", "coefficients"


def _plant_is(*choices: str) -> Callable[[Values], bool]:
    return lambda values: values["plant"] in choices


PLANT_CHOICE = shared_fields(
    Field(
        "plant",
        "Plant",
        default="third-order",
        options={
            EXPRESSION: "Type a transfer function…",
            **{name: preset.title for name, preset in PRESETS.items()},
            COEFFICIENTS: "Give coefficients…",
        },
    ),
    PlantField(
        "plant.alpha",
        "α",
        "The class's parameter.",
        when=_plant_is(*BENCHMARK_CLASSES),
        needs="a benchmark plant",
    ),
    Field(
        "plant.expression",
        "Transfer function",
        "In s, with time in seconds. exp(-2s) is a dead time.",
        kind="text",
        default="exp(-2s)/(10s+1)^2",
        when=_plant_is(EXPRESSION),
        needs="the plant “Type a transfer function”",
    ),
    *(
        Field(
            f"plant.{key}",
            label,
            "Highest power of s first, with spaces between.",
            kind="text",
            default=default,
            when=_plant_is(COEFFICIENTS),
            needs="the plant “Give coefficients”",
        )
        for key, label, default in (("num", "Numerator", "1"), ("den", "Denominator", "1 3 3 1"))
    ),
)

PLANT_EXTRAS = shared_fields(
    PlantField("plant.delay", "Extra dead time", "Added to any that the plant has.", unit="s"),
    PlantField(
        "plant.ambient",
        "Ambient output",
        "The output with no input.",
        unit=OUTPUT_UNIT,
        when=lambda values: values["plant"] != "tank",
        needs="a plant other than the tank",
    ),
    PlantField(
        "plant.balance",
        "Balancing input",
        "At which the output rests at its ambient value.",
        unit=INPUT_UNIT,
        when=lambda values: values["plant"] not in PRESETS,
        needs="a plant that you type in",
    ),
    PlantField("plant.gain_up", "Gain above rest", "While the input is above rest.", unit="×"),
    PlantField("plant.lag_up", "Lags above rest", "While the input is above rest.", unit="×"),
    PlantField(
        "plant.output_curve",
        "Output curve",
        "A static nonlinearity as pairs of x and y: 0 0; 1 1; 2 4.",
        kind="text",
    ),
)


UNIT_FIELDS = tuple(
    PlantField(f"units.{key}", label, text, kind="text", shared_across_pages=True)
    for key, label, text in (
        ("input_name", "Control's name", "For the plots, such as Heater."),
        ("input", "Control's unit", "A label only: it converts nothing."),
        ("output_name", "Output's name", "For the plots, such as Temperature."),
        ("output", "Output's unit", "A label. Only °F is converted, for a device in °C."),
    )
)
_MAX_CHARS = 40


class SignalLabels(NamedTuple):
    """What a plant's input and output are called. They may hold what the user typed."""

    input: Quantity
    output: Quantity
    inner: Quantity | None = None
    """A cascade's inner measurement, whose set point the controller gives."""
    has_load_path: bool = False

    @property
    def units(self) -> dict[str, str]:
        """The unit that replaces each token, such as [u]."""
        input_unit = self.input.unit or "input units"
        return {
            INPUT_UNIT: input_unit,
            OUTPUT_UNIT: self.output.unit or "output units",
            COMMAND_UNIT: (self.inner.unit or "inner units") if self.inner else input_unit,
            LOAD_UNIT: "load units" if self.has_load_path else input_unit,
        }


def plant_data(values: Values) -> dict[str, Any]:
    """A scenario's `plant`, from `PLANT_CHOICE` and from `PLANT_EXTRAS` if the page has them."""
    choice = values["plant"]
    data: dict[str, Any]
    if choice == EXPRESSION:
        data = {"expression": values["plant.expression"]}
    elif choice == COEFFICIENTS:
        names = {"num": "plant.num", "den": "plant.den"}
        data = {key: parse_numbers(values[name], name) for key, name in names.items()}
    else:
        data = {"preset": choice}
    for field in (*PLANT_CHOICE, *PLANT_EXTRAS):
        if field.kind == "number" and field.when(values):
            number = optional_number(values.get(field.name, ""), field.name)
            data |= {} if number is None else {field.name.removeprefix("plant."): number}
    if curve := parse_numbers(values.get("plant.output_curve", ""), "plant.output_curve"):
        if len(curve) % 2:
            raise InputError("needs a y for every x, as in 0 0; 1 1; 2 4", "plant.output_curve")
        data["output_curve"] = list(zip(curve[::2], curve[1::2], strict=True))
    return data


def plant_values(spec: PlantSpec) -> dict[str, str]:
    """The inverse of `plant_data`."""
    if spec.gain is not None:
        expression = write_expression(replace(spec.build().linear, delay=0.0), _EXACT_DIGITS)
        spec = spec.with_changes(expression=expression, **dict.fromkeys(_ZPK_KEYS))
    values = {"plant": spec.preset or (COEFFICIENTS if spec.expression is None else EXPRESSION)}
    for key, value in spec.model_dump(exclude_defaults=True, exclude={"preset"}).items():
        if key == "output_curve":
            value = "; ".join(" ".join(map(number_text, point)) for point in value)
        elif key in ("num", "den"):
            value = " ".join(map(number_text, value))
        values[f"plant.{key}"] = value if isinstance(value, str) else number_text(value)
    return values


def signal_labels(scenario: Scenario, values: Values | None = None) -> SignalLabels:
    """The signals' names and units: from the fields of `UNIT_FIELDS`, or else from the preset."""

    def quantity(side: str, default: Quantity) -> Quantity:
        name, unit = ((values or {}).get(f"units.{side}{end}", "").strip() for end in ("_name", ""))
        return Quantity(name[:_MAX_CHARS] or default.name, unit[:_MAX_CHARS] or default.unit)

    preset, cascade = scenario.plant.catalogue_entry, scenario.inner and not scenario.single_loop
    return SignalLabels(
        quantity("input", preset.input if preset else Quantity("Control")),
        quantity("output", preset.output if preset else Quantity("Output")),
        inner=((preset and preset.inner_output) or Quantity("Inner output")) if cascade else None,
        has_load_path=scenario.load_path is not None,
    )


def plant_title(spec: PlantSpec) -> str:
    """A short name for labels. It may hold what the user typed, so it is to be shown as text."""
    if preset := spec.catalogue_entry:
        return preset.title + (f", α = {spec.alpha:g}" if spec.alpha else "")
    return getattr(spec, "name", None) or spec.expression or "Plant by coefficients"


def plant_formula(spec: PlantSpec, scenario: Scenario | None = None) -> str:
    """A preset's formula, with the values in force; nothing for a plant that the user wrote.

    Without a result's scenario, it says nothing of the valve and the structure.
    """
    preset = spec.catalogue_entry
    if not preset:
        return ""
    parts, values = [preset.formula], _caption_values(spec, scenario)
    if spec.delay:
        parts.append(f"{spec.delay:g} s of extra dead time")
    if alpha := preset.alpha:
        parts.append(f"α from {alpha.low:g} to {alpha.high:g}")
    for text in preset.caption_details:
        with contextlib.suppress(KeyError):
            parts.append(text.format_map(values))
    return ", ".join(parts)


def _caption_values(spec: PlantSpec, scenario: Scenario | None) -> dict[str, str]:
    """For the braces in a preset's `caption_details`."""
    values = {"ambient": f"{spec.build().output_offset:g}"}
    if not scenario:
        return values
    values |= {key: f"{getattr(scenario.actuator, key) or 0:g}" for key in ("stiction", "slip")}
    plants = {key: getattr(scenario, key) for key in ("load_path", "predictor")}
    for key, plant in (plants | {"inner": scenario.inner and scenario.inner.plant}).items():
        if isinstance(plant, PlantSpec):
            expression = write_expression(plant.build().linear).removeprefix("1*")
            values[key] = expression.replace(")*(", ")(").replace("*", "·").replace("-", "−")
    return values
