"""An assignment's goals, checked on a student's plant. The first is that the loop settles."""

from typing import NamedTuple

from autotune_app.lessons.assignments.spec import AssignmentGoal, AssignmentTask
from autotune_app.lessons.assignments.student_plant import StudentPlant
from autotune_app.lessons.measures import MEASURES, SETTLED, end_verdict
from autotune_app.lessons.task import bounds_text
from autotune_core import Gains, InputError, Result


class GoalOutcome(NamedTuple):
    value: float | str | None
    """For a relative goal, as a multiple of the best controller's."""
    met: bool


def requirement_texts(task: AssignmentTask) -> list[str]:
    """In the order of the outcomes."""
    return ["Settles at its set point", *(_requirement_text(goal, task) for goal in task.goals)]


def outcomes_of(plant: StudentPlant, gains: Gains) -> list[GoalOutcome]:
    goals = plant.assignment.task.goals
    references = [_reference_value(goal, index, plant) for index, goal in enumerate(goals)]
    try:
        run = plant.graded_run(gains)
        values, verdict = [_goal_value(goal, run) for goal in goals], end_verdict(run)
    except InputError:
        return [GoalOutcome("cannot be simulated", False)] + [GoalOutcome(None, False)] * len(goals)
    outcomes = [GoalOutcome(verdict, verdict == SETTLED)]
    for goal, value, reference in zip(goals, values, references, strict=True):
        scaled = value if value is None or isinstance(value, str) else value / reference
        outcomes.append(GoalOutcome(scaled, goal.is_met_by(scaled)))
    return outcomes


def _requirement_text(goal: AssignmentGoal, task: AssignmentTask) -> str:
    measure = MEASURES[goal.number]
    if goal.relative:
        return f"{measure.title} {bounds_text(goal, str)} times the best {task.structure}'s"
    return f"{measure.title} {bounds_text(goal, measure._replace(digits=6).format)}"


def _goal_value(goal: AssignmentGoal, run: Result) -> float | str | None:
    return MEASURES[goal.number].read(run, run)


def _reference_value(goal: AssignmentGoal, index: int, plant: StudentPlant) -> float:
    reference = _goal_value(goal, plant.best_run) if goal.relative else 1.0
    if not reference or isinstance(reference, str):
        cause = f"the best controller has no {goal.number} to be a multiple of; give plain bounds"
        raise InputError(cause, f"task.goals.{index}.relative")
    return reference
