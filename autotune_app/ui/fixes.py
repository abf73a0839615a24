"""The library's messages as a page shows them: with only the fixes that its form can make."""

import json
from collections.abc import Iterator, Mapping
from typing import NamedTuple, Self

from dash import html
from dash.development.base_component import Component

from autotune_app.ui.forms.field import ON, Field, Values, attributes
from autotune_app.ui.forms.form import Form
from autotune_app.ui.parts import Tone
from autotune_core.basics import Fix, Message, Severity

TONES: dict[Severity, Tone] = {"note": "info", "warning": "warn", "error": "bad"}


class QuickFix(NamedTuple):
    """A button that sets fields of the page's form."""

    label: str
    changes: Mapping[str, str]
    """The new text of each field, by its name."""

    @property
    def changes_json(self) -> str:
        """For the button's `data-set`."""
        return json.dumps(dict(self.changes))


def quick_fix_button(quick_fix: QuickFix) -> Component:
    return html.Button(quick_fix.label, **attributes(data_set=quick_fix.changes_json))


class PageFields(NamedTuple):
    """The fields that a page shows, by the path of the setting that each one changes."""

    fields: Mapping[str, Field]
    values: Values

    @classmethod
    def of(cls, form: Form, values: Values) -> Self:
        return cls({each.path: each for each in form.shown_fields(values).values()}, values)

    def text(self, message: Message) -> str:
        """The cause and the fixes that can be made here, in the form's own words."""
        fixes = (
            fix.sentence(f"“{field.options.get(_field_text(fix), field.title)}”")
            for fix, field in self._possible_fixes(message)
        )
        return " ".join([message.cause, *fixes])

    def quick_fixes(self, message: Message) -> list[QuickFix]:
        """One for each of those fixes that names a value."""
        return [
            QuickFix(f"Use “{field.options.get(text, field.title)}”", {field.name: text})
            for fix, field in self._possible_fixes(message)
            if (text := _field_text(fix))
        ]

    def can_fix(self, message: Message) -> bool:
        return any(self._possible_fixes(message))

    def _possible_fixes(self, message: Message) -> Iterator[tuple[Fix, Field]]:
        for fix in message.fixes:
            field, text = self.fields.get(fix.field), _field_text(fix)
            if field and (not text or (text != self.values[field.name] and field.accepts(text))):
                yield fix, field


def _field_text(fix: Fix) -> str:
    """The fix's value as a field holds it, or nothing."""
    return ON if fix.value is True else fix.value or ""
