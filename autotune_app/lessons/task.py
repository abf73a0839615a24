"""A lesson's task, checked on the runs that are shown."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from dash import html
from dash.development.base_component import Component

from autotune_app.lessons.knobs import form_of
from autotune_app.lessons.measures import MEASURES, SETTLED, end_verdict
from autotune_app.lessons.panel_plot import Run
from autotune_app.lessons.runs import run_lesson
from autotune_app.lessons.spec import Goal, Lesson
from autotune_app.ui.forms.field import Values, attributes
from autotune_core import InputError
from autotune_core.basics import MISSING, formatted

TASK_ID = "lesson-task"
_ICONS = {True: ("✓", "Met:", "met"), False: ("✗", "Not met:", "unmet"), None: ("•", "Goal:", "")}


class TaskCheck(NamedTuple):
    requirement: str
    actual: str
    met: bool | None
    """None if the result is not shown to the student."""


def task_checks(lesson: Lesson, values: Values, runs: Mapping[str, Run]) -> list[TaskCheck]:
    """Checks the required knob values and the goals, and if all pass, that the runs settle."""
    required = lesson.task.given
    knob_checks = [_knob_check(lesson, name, text, values[name]) for name, text in required.items()]
    checks = [*knob_checks, *(_goal_check(lesson, goal, runs) for goal in lesson.task.goals)]
    if all(check.met for check in checks):
        checks += _settling_checks(lesson, runs)
    return checks


def task_props(text: str, done_text: str, checks: Sequence[TaskCheck] = ()) -> dict[str, Any]:
    """The task card's Dash properties. With no checks, the task is shown as not done."""
    done = bool(checks) and all(check.met for check in checks)
    prefix = html.B("Done. " if done else "Your task. ")
    children = [
        html.P([prefix, done_text if done else text], role="status"),
        html.Ul([_list_item(check) for check in checks]),
    ]
    return {"children": children, "className": f"note task {'good' if done else 'info'}"}


def _list_item(check: TaskCheck) -> Component:
    sign, label, css_class = _ICONS[check.met]
    mark = html.B(sign, role="img", **attributes(aria_label=label))
    actual = html.Span(f" (now {check.actual})") if check.actual else None
    return html.Li([mark, f" {check.requirement}", actual], className=css_class)


def _knob_check(lesson: Lesson, name: str, required: str, text: str) -> TaskCheck:
    knob = lesson.knobs[name]
    if knob.span:
        label = formatted(float(required), knob.unit)
        return TaskCheck(f"{knob.label} at {label}", "", float(text) == float(required))
    return TaskCheck(f"{knob.label}: {knob.options[required].label}", "", text == required)


def _settling_checks(lesson: Lesson, runs: Mapping[str, Run]) -> list[TaskCheck]:
    """A run that the goals name must settle, unless the task asks for another ending: one that a
    goal names, or that the run has in the lesson's own solution."""
    goals, checks = lesson.task.goals, []
    runs_with_ending_goal = {goal.run or lesson.opens for goal in goals if goal.number == "ending"}
    for name in dict.fromkeys(goal.run or lesson.opens for goal in goals):
        ending = end_verdict(runs[name].result)
        is_accepted = ending == SETTLED or name in runs_with_ending_goal
        if not is_accepted and ending != _ending_in_solution(lesson, name):
            requirement = f"{lesson.runs[name].label}: Ends “{SETTLED}”"
            checks.append(TaskCheck(requirement, ending, False))
    return checks


def _ending_in_solution(lesson: Lesson, name: str) -> str | None:
    try:
        solution = form_of(lesson).read(lesson.task.given | lesson.task.solution)
        run = run_lesson(lesson, solution).runs.get(name)
    except InputError:  # `lessons check` reports it.
        return None
    return end_verdict(run.result) if run else None


def bounds_text(goal: Goal, number_text: Callable[[float], str]) -> str:
    bounds = {"over": goal.above, "under": goal.below}
    return " and ".join(f"{word} {number_text(x)}" for word, x in bounds.items() if x is not None)


def _goal_check(lesson: Lesson, goal: Goal, runs: Mapping[str, Run]) -> TaskCheck:
    measure, name = MEASURES[goal.number], goal.run or lesson.opens
    target_text = f"“{goal.reads}”" if goal.reads else bounds_text(goal, measure.format)
    requirement = f"{measure.title} {target_text}"
    if goal.run:
        requirement = f"{lesson.runs[name].label}: {requirement}"
    if name not in runs:
        return TaskCheck(requirement, MISSING, False)
    value = measure.read(runs[name].result, next(iter(runs.values())).result)
    bounds = (bound for bound in (goal.above, goal.below) if bound is not None)
    if measure.format(value) in map(measure.format, bounds):
        # Rounded, it would seem to lie on its bound.
        measure = measure._replace(digits=measure.digits + 2, decimals=None)
    return TaskCheck(requirement, measure.format(value), goal.is_met_by(value))
