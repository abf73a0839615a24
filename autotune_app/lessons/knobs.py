"""From a lesson's knobs to a form, and from the form's values to scenarios."""

from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager
from typing import Any

from autotune_app.lessons.placeholders import PLACEHOLDER, substitute, with_changes
from autotune_app.lessons.spec import Knob, Lesson
from autotune_app.ui.fixes import PageFields
from autotune_app.ui.forms.field import Field, Kind, Values
from autotune_app.ui.forms.form import Form
from autotune_app.ui.forms.numbers import number_text
from autotune_core import Scenario
from autotune_core.basics import errors_at

# Every lesson's form has this name, so that one callback serves them all.
LESSON_FORM = Form("lesson", ())
_MAX_TAB_ROW_LENGTH = 24  # Characters.


def form_of(lesson: Lesson) -> Form:
    return Form(LESSON_FORM.name, (_field(name, knob) for name, knob in lesson.knobs.items()))


def _field(name: str, knob: Knob) -> Field:
    texts = (name, knob.label, knob.help)
    if knob.span:
        return Field(*texts, "slider", knob.unit, knob.default, span=knob.span)
    labels = {key: option.label for key, option in knob.options.items()}
    kind: Kind = "tabs" if len("".join(labels.values())) <= _MAX_TAB_ROW_LENGTH else "choice"
    return Field(*texts, kind, knob.unit, knob.default, labels)


def page_fields_of(lesson: Lesson, run: str, values: Values) -> PageFields:
    """The knobs that affect a run, by the scenario key that each one sets."""
    fields = form_of(lesson).fields
    names = dict(_knob_paths(lesson.scenario)) | dict(_knob_paths(lesson.runs[run].changes))
    by_path = {path: fields[name] for path, name in names.items() if name in fields}
    return PageFields(by_path, values)


def _knob_paths(data: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in data.items():
        if isinstance(value, dict):
            yield from _knob_paths(value, f"{prefix}{key}.")
        elif isinstance(value, str) and (placeholder := PLACEHOLDER.fullmatch(value)):
            yield prefix + key, placeholder[1]


def extreme_settings(lesson: Lesson) -> Iterator[Values]:
    """The defaults, then each knob alone at each of its options or ends."""
    yield {}
    for name, knob in lesson.knobs.items():
        texts = map(number_text, knob.span[:2]) if knob.span else knob.options
        yield from ({name: text} for text in texts if text != knob.default)


def scenarios_of(lesson: Lesson, values: Values) -> dict[str, Scenario]:
    settings = {}
    for name, knob in lesson.knobs.items():
        with errors_at(name):
            settings[name] = knob.parse(values[name])
    base = substitute(lesson.scenario, settings, "scenario")
    scenarios = {}
    for name, run in lesson.runs.items():
        changes = substitute(run.changes, settings, f"runs.{name}.changes")
        with errors_in_run(lesson, name):
            scenarios[name] = Scenario.from_data(with_changes(base, changes))
    return scenarios


def errors_in_run(lesson: Lesson, run: str) -> AbstractContextManager[None]:
    """Moves an error in a run's scenario to the knob that set the key, or to the file's key."""

    def field_of(path: str) -> str:
        changes = lesson.runs[run].changes
        is_changed = _is_set_by(changes, path)
        if knob := dict(_knob_paths(changes if is_changed else lesson.scenario)).get(path):
            return knob
        return f"runs.{run}.changes.{path}" if is_changed else f"scenario.{path}".rstrip(".")

    return errors_at(field_of)


def _is_set_by(changes: Mapping[str, Any], path: str) -> bool:
    section, key, *_ = *path.split("."), None
    change = changes.get(section)
    return key in change if isinstance(change, dict) and key else change is not None
