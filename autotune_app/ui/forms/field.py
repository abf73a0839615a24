"""A form field: its name, its type of value, and how it is rendered."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from dash import dcc, html
from dash.development.base_component import Component

from autotune_app.ui.forms.numbers import number_text, optional_number
from autotune_core.basics import cached_property

# A page's state: the text of each of its fields, by name.
Values = Mapping[str, str]
Kind = Literal[
    "number", "text", "lines", "choice", "tabs", "slider", "dial", "toggle", "checks", "hidden"
]

ValueType = Literal[
    "as shown",
    "whole number",
    "integral time",
    "events",
    "json",
    "plant",
    "plant or fit",
    "section",
]
ON = "on"


@dataclass(frozen=True)
class Field:
    """Names and defaults are part of the link format, so a released one never changes.

    A toggle holds `ON` or nothing; checks hold the chosen options joined by commas.
    """

    name: str
    label: str
    help: str = ""
    kind: Kind = "number"
    """Left out, it is a choice if there are options, and otherwise a number."""
    unit: str = ""
    default: str = ""
    options: Mapping[str, str] = field(default_factory=dict)
    span: tuple[float, float, float] = (0, 1, 0.1)
    """A slider's lowest value, highest value and step.

    A dial is a slider whose placeholder comes with the result. With a step of 0, its ends are
    factors of that value.
    """
    when: Callable[[Values], bool] = lambda _: True
    """Whether the field applies, and so is shown. It may not depend on a slider's value."""
    needs: str = ""
    """`when` in words, to follow “applies only with”. The search shows it for a hidden field."""
    path_override: str = ""
    """The path that it sets and that errors name, if another field has that path as its name."""
    title: str = ""
    """A longer label for use outside its section, if the label alone is ambiguous."""
    plant_specific: bool = False
    """Whether its value is meaningful only for the current plant."""
    shared_across_pages: bool = False
    """Whether its value is carried over when the user opens another page."""
    value_type: ValueType = "as shown"
    """What its text stands for in a scenario, if not the number, text or flag that it shows."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "title", self.title or self.label)
        if self.options and self.kind == "number":
            object.__setattr__(self, "kind", "choice")

    @cached_property
    def path(self) -> str:
        return self.path_override or self.name

    def accepts(self, text: str) -> bool:
        """Whether the control could have produced this text."""
        if self.kind in ("choice", "tabs"):
            return text in self.options
        if self.kind == "checks":
            return not text or set(text.split(",")) <= set(self.options)
        return self.kind != "toggle" or text in ("", ON)

    def normalise(self, text: str) -> str:
        """A slider's number as `float` reads it, however it was typed. Other text as it is."""
        if self.kind != "slider":
            return text
        number = optional_number(text, self.name)
        if number is None or number == float(self.default):
            return self.default
        return number_text(number)

    def render(self, form: str, values: Values) -> Component:
        """Label, control and help. `forms.js` keeps placeholder, unit and error up to date."""
        control_id = {"form": form, "field": self.name}
        text, label_id = values[self.name], f"{form}-{self.name}-label"
        if self.kind == "hidden":
            attrs = attributes(data_unseen_in=form, data_field=self.name)
            box = dcc.Input(id=control_id, value=text, type="hidden")
            return html.Div(box, hidden=True, **attrs)
        unit = html.Span(className="unit", **attributes(data_unit=self.unit))
        label = html.Div([self.label, unit], id=label_id, className="label")
        children = [
            *([] if self.kind == "toggle" else [label]),
            self._control(control_id, text),
            html.Div(id=f"{form}-{self.name}-error", className="error", role="alert"),
            html.Div(self.help, id=f"{form}-{self.name}-help", className="help"),
        ]
        css_class = f"field field-{self.kind}"
        attrs = attributes(data_form=form, data_field=self.name)
        return html.Div(children, className=css_class, hidden=not self.when(values), **attrs)

    def _control(self, control_id: dict[str, str], text: str) -> Component:
        options: Any = [{"value": value, "label": label} for value, label in self.options.items()]
        match self.kind:
            case "choice":
                return dcc.Dropdown(
                    options, text, id=control_id, clearable=False, searchable=False, maxHeight=520
                )
            case "tabs":
                return dcc.RadioItems(options, text, id=control_id, inline=True)
            case "checks":
                return dcc.Checklist(options, text.split(",") if text else [], id=control_id)
            case "toggle":
                return dcc.Checklist({ON: self.label}, [text] if text else [], id=control_id)
            case "lines":
                return dcc.Textarea(id=control_id, value=text, rows=4, spellCheck=False)
        box = dcc.Input(
            id=control_id,
            value=text,
            placeholder=self.default if self.kind == "slider" else None,
            debounce=True,  # On Enter or on leaving; typing.js adds a pause in the typing.
            autoComplete="off",
            spellCheck=False,
        )
        if self.kind not in ("slider", "dial"):
            return box
        # The box holds the value, and the track only sets it: any number can be typed.
        span = attributes(data_span=" ".join(map(str, self.span)))
        if self.kind == "slider":
            span |= attributes(data_low=f"{self.span[0]:g}", data_high=f"{self.span[1]:g}")
        return html.Div([box, html.Div(className="track", **span)], className="dial")


@dataclass(frozen=True)
class PlantField(Field):
    """A field whose value is in the plant's units, or on its time scale."""

    plant_specific: bool = True


@dataclass(frozen=True)
class DynamicChoice(Field):
    """A choice whose options the page's callback supplies, since they depend on the data.

    It holds a position or an id, so that nothing from a file reaches a link.
    """

    kind: Kind = "choice"

    def accepts(self, text: str) -> bool:
        return bool(re.fullmatch(r"[a-z0-9/-]{1,80}", text))

    def render(self, form: str, values: Values) -> Component:
        return Field.render(replace(self, options={values[self.name]: "…"}), form, values)


FieldGroup = Mapping[str, Sequence[Field]]
"""The fields of a fold (a collapsible section), by heading. A heading may be empty."""


def only_when(when: Callable[[Values], bool], *fields: Field, needs: str = "") -> tuple[Field, ...]:
    """These fields, with one more condition under which they apply. `needs` puts it in words."""

    def with_condition(each: Field) -> Field:
        all_needs = " and ".join(filter(None, (needs, each.needs)))
        return replace(each, when=lambda v: when(v) and each.when(v), needs=all_needs)

    return tuple(map(with_condition, fields))


def shared_fields(*fields: Field) -> tuple[Field, ...]:
    return tuple(replace(each, shared_across_pages=True) for each in fields)


def attributes(**names: str) -> dict[str, Any]:
    """HTML attributes whose names have hyphens, written with underscores."""
    return {name.replace("_", "-"): value for name, value in names.items()}
