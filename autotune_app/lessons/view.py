"""From a lesson and its knobs to all that changes on its page."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import dash
from dash import html, no_update
from dash.development.base_component import Component
from pydantic import BaseModel

from autotune_app.hosting.cache import cached
from autotune_app.hosting.settings import settings
from autotune_app.lessons.catalogue import lesson_at
from autotune_app.lessons.figure import lesson_figure
from autotune_app.lessons.knobs import LESSON_FORM, form_of, page_fields_of
from autotune_app.lessons.measures import MEASURES
from autotune_app.lessons.panel_plot import Run
from autotune_app.lessons.runs import run_lesson
from autotune_app.lessons.spec import Lesson
from autotune_app.lessons.task import TASK_ID, TaskCheck, task_checks, task_props
from autotune_app.tune.form import link_to
from autotune_app.ui.figures.style import Figure
from autotune_app.ui.fixes import TONES, PageFields
from autotune_app.ui.forms.field import Values, attributes
from autotune_app.ui.parts import Child, Tone, card, note, table
from autotune_core import InputError, Result, export


class LessonResults(BaseModel):
    figure: Figure
    numbers: dict[str, list[str]]
    """By run, in the order of the lesson's `numbers`."""
    links: dict[str, str]
    """By run, to the Tune page."""
    notes: list[tuple[str, Tone]]
    """The autotuner's failures and warnings, and why a log gave no gains."""
    checks: list[TaskCheck]
    warnings: list[tuple[str, Tone]]
    device_config: str
    """Configuration lines for the device, if the run named by `opens` has one."""


class View(NamedTuple):
    """The outputs of the page's callback. What is not given stays as it is."""

    feedback: dict[str, Any]
    figure: Any = no_update
    numbers: Any = no_update
    details: Any = no_update
    tune_url: Any = no_update


def build_view(slug: object, raw_values: object) -> View:
    lesson = lesson_at(slug)
    if not isinstance(lesson, Lesson):
        not_found = InputError("there is no such lesson; reload the page")
        return View(LESSON_FORM.error_feedback({}, not_found))
    form = form_of(lesson)
    try:
        values = form.read(raw_values)
        results = lesson_results(lesson, values)
    except InputError as error:
        return View(form.error_feedback(raw_values, error))
    urls = {name: dash.get_relative_path("/") + link for name, link in results.links.items()}
    results.figure["layout"]["meta"]["name"] = f"lesson-{slug}"
    numbers = [
        _table(lesson, values, results, urls),
        *(note(*entry) for entry in results.notes),
        html.Div(id=TASK_ID, **task_props(lesson.task.text, lesson.task.learnt, results.checks)),
    ]
    details = [note(*entry) for entry in results.warnings]
    if results.device_config:
        details.insert(0, card("The lines to paste", html.Pre(results.device_config)))
    tune_url = urls.get(lesson.opens) or next(iter(urls.values()))
    return View(form.feedback(values), results.figure, numbers, details, tune_url)


def lesson_results(lesson: Lesson, values: Values) -> LessonResults:
    key = f"{settings().max_steps} {sorted(values.items())} {lesson.model_dump_json()}"
    return cached(LessonResults, key, lambda: compute_results(lesson, values))


def compute_results(lesson: Lesson, values: Values) -> LessonResults:
    runs, scenarios, no_gains_reason = run_lesson(lesson, values)
    first_run = next(iter(runs.values())).result
    fields = {name: page_fields_of(lesson, name, values) for name in runs}
    notes = [item for name in runs for item in _notes(lesson, name, runs[name], fields[name])]
    if no_gains_reason:
        notes.append((f"This log gives no gains. {no_gains_reason}", "bad"))
    tune_scenario = scenarios.get(lesson.opens)
    device = tune_scenario.controller.device if tune_scenario else None
    return LessonResults(
        figure=lesson_figure(lesson, runs),
        numbers={name: _measure_texts(lesson, run, first_run) for name, run in runs.items()},
        links={name: link_to(scenario) for name, scenario in scenarios.items()},
        notes=notes,
        checks=task_checks(lesson, values, runs),
        warnings=[
            (f"{run.spec.label}: {fields[name].text(item)}", TONES[item.severity])
            for name, run in runs.items()
            for item in run.result.warnings
        ],
        device_config=export(tune_scenario, device).text if tune_scenario and device else "",
    )


def _measure_texts(lesson: Lesson, run: Run, first_run: Result) -> list[str]:
    columns = run.spec.numbers or lesson.numbers
    return [MEASURES[key].text(run.result, first_run) * (key in columns) for key in lesson.numbers]


def _notes(lesson: Lesson, name: str, run: Run, fields: PageFields) -> Iterator[tuple[str, Tone]]:
    tuning = run.result.tuning
    if tuning and tuning.reason:
        yield f"{run.spec.label}: not tuned. {fields.text(tuning.reason)}", "bad"
    if tuning and lesson.shows_warnings and name == lesson.opens:
        for warning in tuning.warnings:
            yield f"The autotuner warns: {fields.text(warning)}", TONES[warning.severity]


def _table(lesson: Lesson, values: Values, results: LessonResults, urls: Values) -> Component:
    rows: list[list[Child]] = []
    for name, cells in results.numbers.items():
        run = lesson.runs[name]
        aria = attributes(aria_label=f"{run.label}: open on the Tune page")
        link = html.A(run.label, href=urls[name], className=f"run {run.colour}", **aria)
        rows.append([link, *cells])
    for row in lesson.published:
        if row.when.items() <= values.items():
            paper_cells = (row.numbers.get(measure, "") for measure in lesson.numbers)
            rows.append([html.Span(row.label, className="published"), *paper_cells])
    return table(["Run", *(MEASURES[measure].title for measure in lesson.numbers)], rows)
