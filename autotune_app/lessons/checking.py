"""Runs a lesson's file as its students would, and finds what is wrong with it."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from autotune_app.hosting.settings import settings
from autotune_app.lessons.assignments.gain_search import Attempt, search_gains
from autotune_app.lessons.assignments.goals import requirement_texts
from autotune_app.lessons.assignments.spec import Assignment
from autotune_app.lessons.assignments.student_plant import StudentPlant
from autotune_app.lessons.catalogue import LessonFile
from autotune_app.lessons.knobs import extreme_settings, form_of
from autotune_app.lessons.spec import Lesson
from autotune_app.lessons.view import LessonResults, compute_results
from autotune_app.ui.forms.field import Values
from autotune_core import InputError
from autotune_core.basics import ComputationTimeout, errors_at, formatted, time_limit
from autotune_core.controllers import gains_text

PLANT_COUNT = 50


class CheckReport(NamedTuple):
    summary: str = ""
    errors: tuple[str, ...] = ()
    """Error messages, each with the key of the file that it concerns."""


def check_file(file: LessonFile, on_progress: Callable[[], object] = lambda: None) -> CheckReport:
    content = file.content
    if isinstance(content, InputError):
        return CheckReport(errors=(str(content),))
    try:
        if isinstance(content, Assignment):
            return _check_assignment(file.slug, content, on_progress)
        return _check_lesson(content, on_progress)
    except InputError as error:
        return CheckReport(errors=(str(error),))


def _check_lesson(lesson: Lesson, on_progress: Callable[[], object]) -> CheckReport:
    results = []
    for knobs in extreme_settings(lesson):
        results.append(_results_in_time_limit(lesson, knobs))
        on_progress()
    solution = lesson.task.given | lesson.task.solution
    for name, text in lesson.task.solution.items():
        with errors_at(f"task.solution.{name}"):
            lesson.knobs[name].parse(text)
    errors = tuple(
        f"task.solution: misses “{check.requirement}”, with {check.actual or 'its knobs'}"
        for check in _results_in_time_limit(lesson, solution).checks
        if not check.met
    )
    summary = f"runs at {len(results)} settings of its knobs, and its solution does the task"
    if all(check.met for check in results[0].checks):
        summary += ", as the default settings already do"
    return CheckReport(summary, errors)


def _results_in_time_limit(lesson: Lesson, knobs: Values) -> LessonResults:
    knobs_text = ", ".join(f"{name} = {text}" for name, text in knobs.items())
    seconds = settings().max_request_seconds
    try:
        with time_limit(seconds):
            return compute_results(lesson, form_of(lesson).read(knobs))
    except ComputationTimeout:
        error = InputError(f"take more than the server's {seconds:g} s; shorten them", "runs")
    except InputError as input_error:
        error = input_error
    key = f"knobs.{error.field}" if error.field in lesson.knobs else error.field
    raise InputError(error.message + (f" (at {knobs_text})" if knobs_text else ""), key)


def _check_assignment(
    slug: str, assignment: Assignment, on_progress: Callable[[], object]
) -> CheckReport:
    warm_start, solved_by_optimum = None, 0
    for number in range(1, PLANT_COUNT + 1):
        plant = StudentPlant(slug, assignment, f"student{number}")
        try:
            attempt = search_gains(plant, warm_start)
            with errors_at(lambda path: f"scenario.{path}"):
                for test in assignment.tests.manual_mode_tests.values():
                    plant.record(test)
        except InputError as error:
            raise InputError(f"{error.message} ({_plant_text(plant)})", error.field) from None
        if not attempt.passes:
            return CheckReport(errors=tuple(_unmet_goal_messages(plant, attempt)))
        warm_start, solved_by_optimum = attempt.point, solved_by_optimum + (not any(attempt.point))
        on_progress()
    best_text = f"the best {assignment.task.structure} itself does it on {solved_by_optimum}"
    return CheckReport(f"the task can be done on all {PLANT_COUNT} drawn plants; {best_text}")


def _unmet_goal_messages(plant: StudentPlant, attempt: Attempt) -> Iterator[str]:
    task = plant.assignment.task
    keys = ["scenario", *(f"task.goals.{index}" for index in range(len(task.goals)))]
    texts = requirement_texts(task)
    for key, text, (value, met) in zip(keys, texts, attempt.outcomes, strict=True):
        if not met:
            value_text = value if isinstance(value, str) else formatted(value)
            yield (
                f"{key}: no gains were found that meet every goal {_plant_text(plant)}. The "
                f"nearest, {gains_text(attempt.gains)}, miss “{text}” with {value_text}"
            )


def _plant_text(plant: StudentPlant) -> str:
    numbers = ", ".join(f"{name} = {formatted(value)}" for name, value in plant.parameters.items())
    return f"on the plant with {numbers}"
