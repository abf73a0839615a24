"""From an assignment's fields to what the browser gets.

All that depends on the student's plant passes through `_record` and `_goals_met`.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from dash import html, no_update

from autotune_app.lessons.assignments.figure import record_figure
from autotune_app.lessons.assignments.form import (
    ASSIGNMENT_FORM,
    GAINS_TEST,
    chosen_test,
    entered_gain_values,
    entered_gains,
    field_placeholders,
    form_of,
)
from autotune_app.lessons.assignments.goals import outcomes_of, requirement_texts
from autotune_app.lessons.assignments.hand_in import HandIn, gains_from_numbers
from autotune_app.lessons.assignments.seeding import fingerprint, normalise_id
from autotune_app.lessons.assignments.spec import Assignment
from autotune_app.lessons.assignments.student_plant import StudentPlant, StudentTest
from autotune_app.lessons.catalogue import lesson_at
from autotune_app.lessons.task import TaskCheck, task_props
from autotune_app.ui.forms.field import Values
from autotune_app.ui.parts import note
from autotune_core import Gains, InputError, Recording
from autotune_core.basics import columns_csv, rounded, with_unit

DOWNLOADS = {"record": "Download the record", "hand-in": "Download the hand-in"}
_DONE_TEXT = "These gains meet every goal. Download the hand-in."
_TRUNCATED_TEXT = "The record ends early: the output ran away, or oscillated too fast to follow."
_NOT_FOUND_TEXT = "there is no such assignment; reload the page"


class View(NamedTuple):
    """The outputs of the page's callback. What is not given stays as it is."""

    feedback: dict[str, Any]
    figure: Any = no_update
    task: Any = no_update


def build_view(slug: object, raw_values: object) -> View:
    assignment = lesson_at(slug)
    if not isinstance(assignment, Assignment):
        return View(ASSIGNMENT_FORM.error_feedback({}, InputError(_NOT_FOUND_TEXT)))
    form = form_of(assignment)
    try:
        return _view_of(str(slug), assignment, form.read(raw_values))
    except InputError as error:
        return View(form.error_feedback(raw_values, error))


def check_values(assignment: Assignment, values: Values) -> None:
    """Raises the `InputError` of a field that cannot be read."""
    normalise_id(values["id"])
    chosen_test(assignment, values)
    entered_gains(values)


def download(slug: object, kind: str, raw_values: object) -> Any:
    """For `dcc.Download`."""
    assignment = lesson_at(slug)
    form = form_of(assignment) if isinstance(assignment, Assignment) else ASSIGNMENT_FORM
    with form.reporting_errors(raw_values):
        if not isinstance(assignment, Assignment):
            raise InputError(_NOT_FOUND_TEXT)
        return build_download(str(slug), assignment, kind, form.read(raw_values))
    return no_update


def build_download(slug: str, assignment: Assignment, kind: str, values: Values) -> dict[str, str]:
    if not (student := normalise_id(values["id"])):
        raise InputError("is missing", "id")
    stem = re.sub(r"[^\w-]", "_", f"{slug}-{student}")
    if kind == "hand-in":
        gains = gains_from_numbers(entered_gain_values(values))
        hand_in = HandIn(slug, fingerprint(slug, assignment), student, gains)
        return {"content": hand_in.text(), "filename": f"{stem}-hand-in.json"}
    if not (test := chosen_test(assignment, values)):
        raise InputError("has not been run, so there is no record yet", "test")
    text = _record_csv(_record(slug, assignment, student, test), assignment)
    return {"content": text, "filename": f"{stem}-{values['test']}.csv"}


def _view_of(slug: str, assignment: Assignment, values: Values) -> View:
    student, task = normalise_id(values["id"]), assignment.task
    test, gains = chosen_test(assignment, values), entered_gains(values)
    record = _record(slug, assignment, student, test) if student and test else None
    requirements = requirement_texts(task)
    goals_met: list[bool | None] = [None] * len(requirements)
    if task.shows_goals and record and gains:
        goals_met = [*_goals_met(slug, assignment, student, gains)]
    checks = [TaskCheck(text, "", met) for text, met in zip(requirements, goals_met, strict=True)]
    checking_note = "They are checked while a test is shown, once you have entered gains."
    footnote = checking_note if task.shows_goals else "The page does not say which goals are met."
    card_props = task_props(task.text, _DONE_TEXT, checks)
    if None in goals_met:
        card_props["children"].append(html.P(footnote, className="help"))
    figure = record_figure(assignment, record, _prompt_text(student, values), repr(test))
    feedback = form_of(assignment).feedback(values, field_placeholders(assignment))
    is_truncated = test and record and _is_truncated(record, test, assignment)
    notes = [note(_TRUNCATED_TEXT, "warn")] if is_truncated else []
    return View(feedback, figure, [*notes, html.Div(**card_props)])


def _is_truncated(record: Recording, test: StudentTest, assignment: Assignment) -> bool:
    duration = assignment.scenario["duration"] if isinstance(test, Gains) else test.duration
    return bool(len(record.time) < round(duration / assignment.scenario["sample_time"]))


def _prompt_text(student: str, values: Values) -> str:
    if not student:
        return "Enter your ID to get your plant."
    return "Enter K and Ti to try them." if values["test"] == GAINS_TEST else "Choose a test."


@contextmanager
def _hide_error_details() -> Iterator[None]:
    """Replaces the simulator's error messages, which would reveal the plant's parameters."""
    try:
        yield
    except InputError:
        message = "this cannot be simulated. Try other numbers, or tell your teacher"
        raise InputError(message) from None


@_hide_error_details()
def _record(slug: str, assignment: Assignment, student: str, test: StudentTest) -> Recording:
    return StudentPlant(slug, assignment, student).record(test)


@_hide_error_details()
def _goals_met(slug: str, assignment: Assignment, student: str, gains: Gains) -> list[bool]:
    return [each.met for each in outcomes_of(StudentPlant(slug, assignment, student), gains)]


def _record_csv(record: Recording, assignment: Assignment) -> str:
    units = assignment.units
    signals = {
        "time (s)": record.time,
        with_unit("set point", units.output): record.setpoint,
        with_unit("control", units.control): record.input,
        with_unit("measurement", units.output): record.output,
    }
    logged = {name: signal for name, signal in signals.items() if signal is not None}
    return columns_csv({name: [rounded(x, 8) for x in signal] for name, signal in logged.items()})
