"""From the text of fields to a scenario, and back."""

import json
import math
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any

from autotune_app.ui.forms.autotuner_fields import NO_AUTOTUNER
from autotune_app.ui.forms.events_text import events_text, parse_events
from autotune_app.ui.forms.field import ON, Field, Values
from autotune_app.ui.forms.form import Form
from autotune_app.ui.forms.numbers import number_text, parse_integral_time, parse_number
from autotune_app.ui.forms.plant_fields import plant_data, plant_values
from autotune_app.ui.forms.structure_fields import preset_section
from autotune_core import Scenario
from autotune_core.basics import errors_at, formatted, parse_json

_PLANT_VALUE_TYPES = ("plant", "plant or fit")
# These change as a slider moves. A slider has no placeholder.
_UNCACHED_KEYS: Any = {"events": True, "duration": True, "autotuner": {"phase_margin"}}
_UNFLATTENED_KEYS = ("plant", "events")  # Not path by path.


def scenario_data(form: Form, values: Values) -> dict[str, Any]:
    """A scenario's data, from those of a form's fields that are named after its keys."""
    data: dict[str, Any] = {"plant": plant_data(values)}
    for name, text in form.applicable_values(values).items():
        *sections, key = path = form.fields[name].path.split(".")
        if path[0] == "plant" or path[0] not in Scenario.model_fields:
            continue
        if form.fields[name].value_type == "section":
            data.setdefault(name, {})
            continue
        parent = data
        for section in sections:
            parent = parent.setdefault(section, {})
        value = _parse_value(form.fields[name], text)
        parent |= {"integral": False} if value == math.inf else {key: value}
    if values.get("autotuner.variant") == NO_AUTOTUNER:
        del data["autotuner"]
    if "inner" in data and (preset_inner := preset_section(values, "inner")):
        data["inner"].setdefault("plant", preset_inner["plant"])
    return data


def _parse_value(field: Field, text: str) -> object:
    match field.value_type:
        case "events":
            return parse_events(text, field.name)
        case "plant or fit" if text.strip() == "fit":
            return "fit"
        case "plant" | "plant or fit" if not text.lstrip().startswith("{"):
            return {"expression": text}
        case "plant" | "plant or fit" | "json":
            with errors_at(field.name):
                return parse_json(text.encode(errors="replace"))
        case "integral time":
            return parse_integral_time(text, field.name)
    if field.kind in ("number", "slider"):
        number = parse_number(text, field.name)
        return int(number) if field.value_type == "whole number" and number.is_integer() else number
    return True if field.kind == "toggle" else text


def scenario_values(form: Form, scenario: Scenario) -> Values:
    """The fields' text that gives this scenario."""
    values = {"autotuner.variant": NO_AUTOTUNER} | plant_values(scenario.plant)
    data = {k: v for k, v in explicit_data(scenario).items() if k not in _UNFLATTENED_KEYS}
    values |= {"feedforward": ON} if scenario.feedforward else {}
    if spec := scenario.autotuner:
        values["autotuner.variant"] = spec.variant
        values["no_margin"] = "" if spec.phase_margin else ON
    for path, value in _flatten(form, data):
        values[form.field_at(path, {**form.defaults, **values}) or path] = _field_text(value)
    if scenario.events is not None:
        values["events"] = events_text(scenario.events)
    return form.read(values)


def explicit_data(scenario: Scenario) -> dict[str, Any]:
    """The scenario as JSON data without its defaults, so that they are derived anew on edits."""
    data = scenario.model_dump(mode="json", exclude_defaults=True)
    events = zip(scenario.events or (), data.get("events", ()), strict=True)
    # A variant is the default of its own kind of spec, but must be written all the same.
    for part, part_data in ((scenario, data), (scenario.inner, data.get("inner", {})), *events):
        for key in ("autotuner", "inner_autotuner"):
            if spec := getattr(part, key, None):
                part_data[key] = {"variant": spec.variant} | part_data.get(key, {})
    return data


def derived_defaults(form: Form, scenario: Scenario) -> dict[str, str]:
    """What each field stands for when it is left empty, from a result's scenario."""
    timeline = {"duration": _placeholder(scenario.duration)}
    timeline["events"] = events_text(scenario.events or (), digits=4)
    return _placeholders(form, scenario.model_dump_json(exclude=_UNCACHED_KEYS)) | timeline


@lru_cache(maxsize=128)
def _placeholders(form: Form, scenario_json: str) -> dict[str, str]:
    value_at = dict(_flatten(form, json.loads(scenario_json)))
    return {
        field.name: _placeholder(value_at.get(field.path))
        for field in form.fields.values()
        if field.kind == "number" or field.value_type in _PLANT_VALUE_TYPES
    }


def _placeholder(value: object) -> str:
    if isinstance(value, dict):  # A plant.
        value = value.get("expression")
    if isinstance(value, (int, float)):
        return formatted(value)
    return value if isinstance(value, str) else "none"


def _flatten(form: Form, data: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each value with its dotted path. A missing integral shows as a Ti that is off."""
    if data.get("integral") is False:
        data = {**data, "Ti": "off"}
    for key, content in data.items():
        if isinstance(content, dict) and not _is_one_field(form.fields.get(prefix + key)):
            yield from _flatten(form, content, f"{prefix}{key}.")
        elif key != "integral":
            yield prefix + key, content


def _is_one_field(field: Field | None) -> bool:
    """Whether a section of the scenario is the text of this one field."""
    return field is not None and field.value_type in (*_PLANT_VALUE_TYPES, "json")


def _field_text(value: object) -> str:
    if isinstance(value, bool):
        return ON if value else ""
    if isinstance(value, int | float):
        return number_text(value)
    if isinstance(value, dict) and list(value) == ["expression"]:
        return str(value["expression"])
    return value if isinstance(value, str) else json.dumps(value)
