"""Bounded Levenberg-Marquardt for a few parameters and very many residuals.

SciPy's solvers factorise the tall Jacobian at each step, which costs more than the model does:
`benchmarks.logs.speed` compares them. The normal equations are accurate enough for so few.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from autotune_core.basics.arrays import Floats
from autotune_core.basics.compiled import kernel
from autotune_core.basics.deadline import check_deadline
from autotune_core.identification.estimation.constants import CONSTANTS

Point = tuple[float, ...]
Bounds = tuple[Point, Point]

_PERTURBATION = 1e-8
"""The step of a finite difference: about the root of the machine's precision."""
_ROUNDING_ERROR = 1e-12
"""What rounding may leave of a residual of order 1."""
# The chord steps after a step that failed: about the cost of a new Jacobian of the simplest model.
_CHORD_STEPS = 3
# Marquardt's λ, by his factor of ten. The first is a Gauss-Newton step, and the last a short one
# down the gradient.
_MARQUARDT_DAMPINGS = (1e-9, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 0.1, 1.0, 10.0, 1e3)


def minimise(
    residual: Callable[[Sequence[float]], Floats],
    start: Point,
    bounds: Bounds,
    steps: int,
    relative_tolerance: float,
    target_cost: float = math.inf,
) -> Point:
    """The point that minimises the sum of squares, in at most `steps`. Parameters are of order 1.

    It stops once a step would lower the sum by less than `relative_tolerance` of it, or once the
    sum stays above `target_cost` even if all the steps left gain as much as the last.
    """
    lower, upper = (np.array(bound[: len(start)], float) for bound in bounds)
    point = np.minimum(np.maximum(start, lower), upper)
    error = residual(point.tolist())
    cost, damping_index = dot(error, error), 0
    jacobian, deltas = np.empty((len(start), len(error))), np.empty(len(start))
    for steps_left in reversed(range(steps)):
        check_deadline()
        values = point.tolist()
        for k, (value, low, high) in enumerate(zip(values, *bounds, strict=False)):
            deltas[k] = delta = -_PERTURBATION if value + _PERTURBATION > high else _PERTURBATION
            perturbed_point = [*values[:k], value + delta, *values[k + 1 :]]
            jacobian[k] = residual(perturbed_point) if low < high else error
        gradient, hessian = _normal_equations(jacobian, error, deltas)
        if not np.isfinite(hessian).all():
            break
        old_cost = cost
        for index in range(damping_index, len(_MARQUARDT_DAMPINGS)):
            # The second term keeps an undetermined parameter from spoiling the others' step.
            regularisation = CONSTANTS.regularisation * cost / len(error)
            damping = _MARQUARDT_DAMPINGS[index] * (hessian.diagonal() + regularisation)
            trial, decrease = _step(point, gradient, hessian, damping, lower, upper)
            if not decrease > 0:
                continue
            if decrease < relative_tolerance * cost:
                break
            trial_error = residual(trial.tolist())
            new_cost = dot(trial_error, trial_error)
            for _ in range(_CHORD_STEPS if cost < new_cost < math.inf else 0):
                # A chord step, with the same Jacobian, leads back to the floor of a curved valley.
                trial = _step(trial, jacobian @ trial_error, hessian, damping, lower, upper)[0]
                trial_error, last_cost = residual(trial.tolist()), new_cost
                if not cost < (new_cost := dot(trial_error, trial_error)) < (last_cost + cost) / 2:
                    break
            if new_cost < cost:
                point, error, cost, damping_index = trial, trial_error, new_cost, max(index - 1, 0)
                break
        if old_cost - cost <= relative_tolerance * cost or cost < _ROUNDING_ERROR**2 * len(error):
            break
        if cost * (cost / old_cost) ** steps_left > target_cost:
            break
    return tuple(point.tolist())


@kernel
def _normal_equations(perturbed: Floats, error: Floats, deltas: Floats) -> tuple[Floats, Floats]:
    """Jᵀe and JᵀJ. The `perturbed` residuals are overwritten with the rows of Jᵀ."""
    gradient, hessian = np.empty(len(deltas)), np.empty((len(deltas), len(deltas)))
    for i in range(len(deltas)):
        for k in range(len(error)):
            perturbed[i, k] = (perturbed[i, k] - error[k]) / deltas[i]
        gradient[i] = dot(perturbed[i], error)
        for k in range(i + 1):
            hessian[i, k] = hessian[k, i] = dot(perturbed[i], perturbed[k])
    return gradient, hessian


@kernel
def _step(
    point: Floats, gradient: Floats, hessian: Floats, damping: Floats, lower: Floats, upper: Floats
) -> tuple[Floats, float]:
    """The next point and the predicted decrease of the cost.

    A parameter that would pass its bound is held there, and the others are solved for again.
    """
    matrix, right_side = hessian + 0.0, -gradient
    for k in range(len(point)):
        matrix[k, k] += damping[k] + 1e-300
    for _ in range(len(point)):
        move = np.linalg.solve(matrix, right_side)
        trial, is_within_bounds = np.minimum(np.maximum(point + move, lower), upper), True
        for k in range(len(point)):
            if abs(trial[k] - point[k] - move[k]) > _PERTURBATION:
                matrix[k], matrix[k, k], right_side[k] = 0.0, 1.0, trial[k] - point[k]
                is_within_bounds = False
        if is_within_bounds:
            break
    move = trial - point
    return trial, -dot(move, 2 * gradient + hessian @ move)


@kernel
def dot(a: Floats, b: Floats) -> float:
    """The dot product, in four partial sums that the processor can pipeline."""
    first = second = third = fourth = 0.0
    unrolled_end = len(a) - len(a) % 4
    for k in range(0, unrolled_end, 4):
        first += a[k] * b[k]
        second += a[k + 1] * b[k + 1]
        third += a[k + 2] * b[k + 2]
        fourth += a[k + 3] * b[k + 3]
    for k in range(unrolled_end, len(a)):
        first += a[k] * b[k]
    return first + second + third + fourth
