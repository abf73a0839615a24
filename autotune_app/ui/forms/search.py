"""The search box of a form's folds, with what `field-search.js` needs to find a field."""

import json
from collections.abc import Iterable

from dash import dcc, html
from dash.development.base_component import Component

from autotune_app.ui.forms.field import Field, attributes
from autotune_app.ui.forms.synonyms import SYNONYMS

_UNIT_NAMES = {"s": "seconds", "°": "degrees", "%": "percent"}


def search_box(form: str, fields: Iterable[Field]) -> Component:
    """The search box. It is not a form field, so it is in no request and no link."""
    index = {f.name: [f.title, _search_text(f), f.needs] for f in fields if f.kind != "hidden"}
    box = dcc.Input(
        type="search", placeholder="Search: noise, Ts, valve…", debounce=True, autoComplete="off"
    )
    label = html.Label([html.Span("Search the settings", className="visually-hidden"), box])
    data = attributes(data_search_of=form, data_index=json.dumps(index))
    return html.Div([label, html.Div(className="help", role="status")], className="search", **data)


def _search_text(field: Field) -> str:
    """The words that find a field. An inner loop's field has the outer one's synonyms."""
    synonyms = SYNONYMS.get(field.name) or SYNONYMS.get(field.name.removeprefix("inner."), "")
    unit_name = _UNIT_NAMES.get(field.unit, "")
    texts = (field.title, field.label, field.help, field.unit, unit_name, field.name, field.path)
    return " ".join(dict.fromkeys(filter(None, (*texts, *field.options.values(), synonyms))))
