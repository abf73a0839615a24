"""The fields of a cascade, a feedforward and a Smith predictor."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from autotune_app.ui.export_panel import DEVICE_FIELD
from autotune_app.ui.forms.field import Field, PlantField, Values, ValueType, only_when
from autotune_app.ui.forms.plant_fields import COMMAND_UNIT, INPUT_UNIT, LOAD_UNIT, OUTPUT_UNIT
from autotune_core.plants import PRESETS

_NEEDS_CASCADE = "a cascade, which “Inner plant” makes"


def preset_section(values: Values, key: str) -> Any:
    """What the preset has under this key of a scenario."""
    preset = PRESETS.get(values["plant"])
    return preset.scenario_parts.get(key) if preset else None


def _has_inner_loop(values: Values) -> bool:
    return bool(values["inner.plant"].strip() or preset_section(values, "inner"))


def _has_feedforward(values: Values) -> bool:
    return bool(values["feedforward"]) or preset_section(values, "feedforward") is not None


def _has_advanced_control(values: Values) -> bool:
    predictor = values["predictor"].strip() or preset_section(values, "predictor")
    return bool(_has_inner_loop(values) or _has_feedforward(values) or predictor)


def _model_field(name: str, label: str, help_text: str, value_type: ValueType = "plant") -> Field:
    """It holds an expression, or a JSON object of a plant's keys."""
    return PlantField(name, label, help_text, kind="text", value_type=value_type)


STRUCTURE = (
    _model_field(
        "inner.plant", "Inner plant", "Makes a cascade: a transfer function before the plant."
    ),
    _model_field(
        "predictor",
        "Predictor's model",
        "A transfer function with dead time, or fit.",
        "plant or fit",
    ),
    _model_field("load_path", "Load path", "A transfer function from the load to the output."),
    PlantField(
        "feedforward",
        "Feedforward",
        "Measures the load, and counters it.",
        kind="toggle",
        when=lambda values: preset_section(values, "feedforward") is None,
        needs="a plant that brings no feedforward of its own",
        value_type="section",
    ),
    *only_when(
        _has_feedforward,
        PlantField(
            "feedforward.gain",
            "Feedforward gain",
            "With one, empty times are 0.",
            unit=f"{INPUT_UNIT} per {LOAD_UNIT}",
        ),
        PlantField("feedforward.lead", "Feedforward lead", "Cancels the plant's lag.", unit="s"),
        PlantField("feedforward.lag", "Feedforward lag", "Copies the load path's lag.", unit="s"),
        PlantField(
            "feedforward.delay", "Feedforward delay", "Waits for the load to arrive.", unit="s"
        ),
        needs="“Feedforward” on",
    ),
    PlantField(
        "single_loop",
        "Single loop only",
        "Leaves out the inner controller, the predictor and the feedforward.",
        kind="toggle",
        when=_has_advanced_control,
        needs="a cascade, a predictor or a feedforward",
    ),
)


def inner_loop_fields(outer_fields: Iterable[Field]) -> tuple[Field, ...]:
    """Copies of the controller's fields for a cascade's inner loop, and its autotuner's field."""
    device = replace(DEVICE_FIELD, help="Whose law it has.")
    copies = (
        replace(
            field,
            name=f"inner.{field.name}",
            title=f"Inner loop: {field.title}",
            unit=field.unit.replace(COMMAND_UNIT, INPUT_UNIT).replace(OUTPUT_UNIT, COMMAND_UNIT),
            when=_has_inner_loop,
            needs=_NEEDS_CASCADE,
            shared_across_pages=False,
        )
        for field in (*outer_fields, device)
    )
    tuner = PlantField(
        "inner.autotuner",
        "Inner autotuner",
        'As JSON, such as {"variant": "relay"}. Left empty, it is the outer one.',
        kind="text",
        when=_has_inner_loop,
        needs=_NEEDS_CASCADE,
        value_type="json",
    )
    return (*copies, tuner)
