"""One step of the loop: solve for the control at the collocation nodes, by Newton's method.

Whatever the plant's order, the unknowns are five numbers for each continuous controller. Solving
for them also settles an algebraic loop, and a dead time shorter than the step.
"""

from autotune_core.basics.arrays import Floats, Struct
from autotune_core.basics.compiled import kernel
from autotune_core.engine.path.inner import final_controller
from autotune_core.engine.path.wiring import evaluate_residuals, prepare_path, run_path
from autotune_core.engine.radau import STAGES, solve_in_place

_NEWTON_ITERATIONS = 8


@kernel
def solve_step(loop: Struct, history: Struct, length: float, time_tol: float) -> bool:
    """Fill `loop.nodes` for a step, changing no state. A length of 0 gives this instant."""
    unknown_count = prepare_path(loop, history, length, time_tol)
    # Passes with derivatives, which improve the guess, alternate with passes that check it.
    rows = 1 + unknown_count
    for _ in range(2 * _NEWTON_ITERATIONS):
        run_path(loop, rows, length)
        if not unknown_count or (evaluate_residuals(loop, rows, length) and rows == 1):
            return True
        if rows > 1:
            _newton_update(loop, unknown_count)
        rows = 1 + unknown_count if rows == 1 else 1
    return False


@kernel
def _newton_update(loop: Struct, unknown_count: int) -> None:
    work = loop.work
    residual = work.inner_path_values if loop.inner.has_controller else work.path_values
    _set_equations(work, residual, 0, unknown_count)
    if unknown_count > STAGES:
        _set_equations(work, work.path_values, STAGES, unknown_count)
    solve_in_place(work.matrix, work.residuals, 1, unknown_count)
    for i in range(STAGES):
        final_controller(loop).guess[i] -= work.residuals[0, i]
        if unknown_count > STAGES:
            loop.controller.guess[i] -= work.residuals[0, STAGES + i]


@kernel
def _set_equations(work: Struct, residual: Floats, jacobian_row: int, unknown_count: int) -> None:
    for i in range(STAGES):
        work.residuals[0, jacobian_row + i] = residual[0, i]
        for j in range(unknown_count):
            work.matrix[jacobian_row + i, j] = residual[j + 1, i]
