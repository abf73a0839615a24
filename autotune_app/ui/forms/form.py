"""A page's fields, and the two stores through which they talk to its callback.

The browser gathers the fields into the `values` store. The page's callback reads that and
answers into the `feedback` store, from which the browser shows placeholders and errors and
writes the link into the address bar. It sends no new values until it has had its answer.

The callback sees only what the link holds: a field that does not apply has its default.
"""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, NamedTuple

from dash import Input, Output, State, dcc, html, set_props
from dash.development.base_component import Component

from autotune_app.ui.elements import Element
from autotune_app.ui.forms.browser_data import chips, plant_field_data
from autotune_app.ui.forms.field import Field, FieldGroup, Values, attributes
from autotune_app.ui.forms.search import search_box
from autotune_app.ui.links import MAX_LINK_LENGTH, decode_link, encode_link
from autotune_app.ui.parts import empty_store, fold
from autotune_core import InputError


class OpenedLink(NamedTuple):
    values: Values
    notice: Component | None
    """To show if the link was damaged."""


class Form:
    def __init__(self, name: str, fields: Iterable[Field]) -> None:
        self.name = name
        self.fields = {field.name: field for field in fields}
        self.defaults: Values = {name: field.default for name, field in self.fields.items()}
        self._non_sliders = [each.name for each in self.fields.values() if each.kind != "slider"]
        self._values_id = {"form": name, "store": "values"}
        self._feedback_id = {"form": name, "store": "feedback"}
        # What the page's callbacks declare.
        self.values_input = Input(self._values_id, "data")
        self.values_state = State(self._values_id, "data")
        self.feedback_output = Output(self._feedback_id, "data")

    def field_id(self, name: str) -> dict[str, str]:
        return {"form": self.name, "field": name}

    def stores(self, values: Values | None = None) -> list[Component]:
        """`values` stand for the fields in folds that have not been opened yet."""
        return [
            dcc.Store(id=self._values_id, data=dict(values or {})),
            empty_store(self._feedback_id),
            *plant_field_data(self.name, self.fields),
        ]

    def render(self, fields: Iterable[Field | str], values: Values) -> list[Component]:
        names = (field if isinstance(field, str) else field.name for field in fields)
        return [self.fields[name].render(self.name, values) for name in names]

    def advanced_settings(self, groups: Mapping[str, FieldGroup], values: Values) -> Component:
        """The advanced settings: a search box, and a collapsible section for each group.

        Changed settings are listed above the sections, as chips.
        """
        search = search_box(self.name, self.fields.values())
        hint = html.P("An empty field uses the grey value.", className="help")
        folds = [self._lazy_fold(*each, values) for each in groups.items()]
        parts = (part for group in groups.values() for part in group.values())
        return html.Div([chips(self.name, parts), fold("Advanced", [search, hint, *folds])])

    def _lazy_fold(self, title: str, group: FieldGroup, values: Values) -> Component:
        """Its fields join the page when it is first opened, since each slows every callback."""
        fields = [field for part in group.values() for field in part]
        children: list[Component] = []
        for heading, part in group.items():
            children += [*([html.H2(heading)] if heading else []), *self.render(part, values)]
        first_name = fields[0].name.replace(".", "-")
        body = html.Div(id=f"{self.name}-fold-{first_name}", className="fold-body")
        data_attributes = attributes(
            data_fold_of=self.name,
            data_fields=" ".join(field.name for field in fields),
            data_contents=json.dumps(children, default=Component.to_plotly_json),
        )
        summary, hidden = html.Summary(title), not any(field.when(values) for field in fields)
        return html.Details([summary, body], className="fold", hidden=hidden, **data_attributes)

    def read(self, raw: object) -> Values:
        """The values for a result, from what a browser sent, which may be anything."""
        return self._normalised(self._reset_inapplicable(self._checked_texts(raw)))

    def _normalised(self, texts: Values) -> Values:
        changed = self._changed_fields(texts)
        return {**texts, **{field.name: field.normalise(texts[field.name]) for field in changed}}

    def _reset_inapplicable(self, texts: Values) -> Values:
        """With the default in each field that does not apply, which may make others apply."""
        changed, values = self._changed_fields(texts), texts
        for _ in changed:
            resets = {field.name: field.default for field in changed if not field.when(values)}
            previous, values = values, {**texts, **resets}
            if values == previous:
                break
        return values

    def _checked_texts(self, raw: object) -> Values:
        texts = raw if isinstance(raw, Mapping) else {}
        for name, text in texts.items():
            if name not in self.fields:
                raise InputError(f"this page has no setting “{str(name)[:40]}”")
            if text == self.defaults[name]:
                continue
            if not isinstance(text, str) or not self.fields[name].accepts(text):
                raise InputError("is not one of its choices", name)
            if len(text) > MAX_LINK_LENGTH:
                raise InputError(f"is longer than {MAX_LINK_LENGTH:,} characters", name)
        return {**self.defaults, **texts}

    def shown_fields(self, values: Values) -> Mapping[str, Field]:
        """The fields that apply, by name."""
        return self._shown_fields(tuple(map(values.get, self._non_sliders)))

    @lru_cache(maxsize=128)  # noqa: B019 - a form lasts as long as the process
    def _shown_fields(self, texts: tuple[str, ...]) -> Mapping[str, Field]:
        values = dict(zip(self._non_sliders, texts, strict=True))
        return {name: field for name, field in self.fields.items() if field.when(values)}

    def applicable_values(self, values: Values) -> Values:
        """The fields that are shown and not empty."""
        return {name: values[name] for name in self.shown_fields(values) if values[name].strip()}

    def link(self, values: Values) -> str:
        """The fragment that reproduces these values."""
        names = [field.name for field in self._changed_fields(values) if field.when(values)]
        return encode_link({name: values[name] for name in names})

    def _changed_fields(self, values: Values) -> list[Field]:
        return [self.fields[name] for name, text in values.items() if text != self.defaults[name]]

    def from_link(self, link: object) -> Values:
        """Every field's text, whether the field applies or not."""
        return self._normalised(self._checked_texts(decode_link(link)))

    def open(self, link: object, check: Callable[[Values], object] = lambda _: None) -> OpenedLink:
        """The values in a link. If it is damaged, or `check` refuses it, the defaults."""
        try:
            values = self.from_link(link)
            if link:
                check(values)
        except InputError as error:
            text = f"This link is damaged ({self.describe(error)}), so this is the default page."
            return OpenedLink(self.defaults, html.Div(text, className="note bad", role="alert"))
        return OpenedLink(values, None)

    def field_at(self, path: str, values: Values) -> str | None:
        """The name of the field that sets this path, or the start of it, under these values."""
        while path:
            if matches := [field for field in self.fields.values() if field.path == path]:
                return max(matches, key=lambda field: field.when(values)).name
            path = path.rpartition(".")[0]
        return None

    def describe(self, error: InputError) -> str:
        name = self.field_at(error.field, self.defaults)
        return f"{self.fields[name].label}: {error.message}" if name else str(error)

    def feedback(
        self,
        values: Values,
        placeholders: Mapping[str, str] | None = None,
        units: Mapping[str, str] | None = None,
        help_texts: Mapping[str, str] | None = None,
        contents: Mapping[str, Sequence[Component | Element]] | None = None,
    ) -> dict[str, Any]:
        """Feedback for valid values. `units` maps tokens such as [u] to units.

        `help_texts` is by field. `contents` fills empty elements, by id, with plain HTML that no
        callback refers to. That is quicker than giving them children.
        """
        return {
            "link": self.link(values),
            "hidden": self._hidden_names(values),
            "placeholders": placeholders or {},
            "units": units or {},
            "helps": help_texts or {},
            "contents": contents or {},
        }

    def error_feedback(self, raw: object, error: InputError) -> dict[str, Any]:
        """Feedback for bad values. The link and the results stay as they were, marked as old."""
        try:
            values = self._reset_inapplicable(self._checked_texts(raw))
        except InputError:
            values = None
        field = self.field_at(error.field, values or self.defaults)
        return {
            "error": {"field": field, "message": _sentence(error.message)},
            "problem": _sentence(self.describe(error)),
            "hidden": values and self._hidden_names(values),
        }

    @contextmanager
    def reporting_errors(self, raw: object) -> Iterator[None]:
        """For a button's callback: shows an `InputError` on the page."""
        try:
            yield
        except InputError as error:
            # The result is still that of the fields, so it is not marked as old.
            feedback = self.error_feedback(raw, error) | {"of_button": True}
            set_props(self._feedback_id, {"data": feedback})

    def go_to(self, address: str) -> None:
        """From within a callback: open a link, or a page's path with a link after it."""
        set_props(self._feedback_id, {"data": {"goto": address}})

    def problem_banner(self) -> Component:
        """Where the browser says why the settings were refused.

        What follows it in the same element is the result, which is dimmed while it is old.
        """
        return html.Div(id=f"{self.name}-problem", className="note bad problem", role="alert")

    def _hidden_names(self, values: Values) -> list[str]:
        shown_fields = self.shown_fields(values)
        return [name for name in self.fields if name not in shown_fields]


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:].rstrip(".") + "."
