"""Looks for gains that meet an assignment's goals on one plant.

The search is in the ratios to the best controller's gains, by the method of Nelder and Mead. If
that fails from the best controller, it starts again from the best point of a grid.
"""

import contextlib
import math
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from autotune_app.lessons.assignments.goals import GoalOutcome, outcomes_of
from autotune_app.lessons.assignments.spec import AssignmentGoal
from autotune_app.lessons.assignments.student_plant import StudentPlant
from autotune_core import Gains
from autotune_core.basics import rounded

SearchPoint = tuple[float, ...]
"""log₂ of the ratios of K and of Ti; for a PID also the change in Td/Ti, in quarters."""
_GRID_STEP = 0.5
_GRID = (np.arange(-4, 2, _GRID_STEP), np.arange(-2, 4, _GRID_STEP), (-1, -0.5, 0, 0.5))
_MAX_EVALUATIONS = 200


class _GoalsMet(Exception):
    pass


class Attempt(NamedTuple):
    violation: float
    """The sum of the relative violations of the goals, plus 1 if the loop does not settle."""
    point: SearchPoint
    gains: Gains
    outcomes: list[GoalOutcome]

    @property
    def passes(self) -> bool:
        return all(outcome.met for outcome in self.outcomes)


def search_gains(plant: StudentPlant, warm_start: SearchPoint | None = None) -> Attempt:
    """An attempt that passes, or else the nearest. `warm_start` solved another plant."""
    dimension = len(plant.assignment.task.structure)
    origin = (0.0,) * dimension
    attempts: list[Attempt] = []

    def violation(point: Sequence[float]) -> float:
        attempts.append(_attempt(plant, tuple(point)))
        if attempts[-1].passes:
            raise _GoalsMet
        return attempts[-1].violation

    with contextlib.suppress(_GoalsMet):
        for starts in ([origin, warm_start or origin], product(*_GRID[:dimension])):
            start = np.array(min(starts, key=violation))
            simplex = [start, *(start + _GRID_STEP * np.eye(dimension))]
            options = {"initial_simplex": simplex, "maxfev": _MAX_EVALUATIONS, "xatol": 0.01}
            minimize(violation, start, method="Nelder-Mead", options=options)
    return min(attempts, key=lambda attempt: (not attempt.passes, attempt.violation))


def _attempt(plant: StudentPlant, point: SearchPoint) -> Attempt:
    best = plant.best_gains
    K, Ti = best.K * 2 ** point[0], best.Ti * 2 ** point[1]
    Td = max(best.Td / best.Ti + point[2] / 4, 0) * Ti if len(point) > 2 else 0.0
    # Rounded to three digits, as a student would type them.
    gains = Gains(*(rounded(number, 3) for number in (K, Ti, Td, best.N)))
    settling, *goal_outcomes = outcomes = outcomes_of(plant, gains)
    violations = map(_goal_violation, plant.assignment.task.goals, goal_outcomes)
    return Attempt((not settling.met) + sum(violations), point, gains, outcomes)


def _goal_violation(goal: AssignmentGoal, outcome: GoalOutcome) -> float:
    """Relative violation of the goal: 0 if it is met, approaching 1 far outside its bounds."""
    value = outcome.value
    if outcome.met or value is None or isinstance(value, str) or math.isinf(value):
        return float(not outcome.met)
    bounds = (bound for bound in (goal.above, goal.below) if bound is not None)
    return min(abs(value - bound) / (abs(value) + abs(bound) or 1) for bound in bounds)
