"""Linear blocks. Over one step each is an affine map from input nodes to output nodes.

A transfer function runs as a chain of complex first-order sections, so a step costs in
proportion to the order, whatever the stiffness and the step length.

A signal is an array of node values in row 0. When `rows` is above 1, row 1 + j holds the
derivatives of those values with respect to the j-th unknown of the step.
"""

import contextlib

import numpy as np

from autotune_core.basics.arrays import Floats, Struct
from autotune_core.basics.compiled import kernel
from autotune_core.engine.radau import (
    EIGENVALUES,
    FROM_MODAL,
    MODAL_ONES,
    PROJECTORS,
    STAGES,
    TO_MODAL,
    solve_in_place,
)
from autotune_core.plants.transfer_function import TransferFunction

# No PID stabilises a plant with more.
_MAX_UNSTABLE_POLES = 8
# Samples differ in length by the rounding of their times.
_STEP_LENGTH_RTOL = 1e-11

# output = offset + matrix · input
AFFINE_MAP = np.dtype(
    [("offset", "f8", STAGES), ("matrix", "f8", (STAGES, STAGES)), ("scratch", "f8", STAGES)]
)


def sections_dtype(capacity: int) -> np.dtype[np.void]:
    """A chain of up to `capacity` sections x′ = pole·x + in, out = weight·x + feedthrough·in."""
    return np.dtype(
        [
            ("order", "i8"),
            ("gain", "f8"),
            ("pole", "c16", capacity),
            ("weight", "c16", capacity),
            ("feedthrough", "c16", capacity),
            ("state", "c16", capacity),
            # Each section's state in each eigenvector, with no input and for a unit input.
            ("free", "c16", (STAGES, capacity)),
            ("forced", "c16", (STAGES, capacity)),
            ("dt", "f8"),  # of the step for which `forced` and the next two hold
            ("resolvent", "c16", (STAGES, capacity)),
            ("forced_map", "f8", (STAGES, STAGES)),
            # The first sections are unstable. Under a real input, state = conjugation·conj(state).
            ("unstable_count", "i8"),
            ("conjugation", "c16", (min(capacity, _MAX_UNSTABLE_POLES),) * 2),
            ("input", "f8", STAGES),
            ("map", AFFINE_MAP),
        ]
    )


def set_sections(block: Struct, model: TransferFunction) -> None:
    """Set a block up as the rational part of `model`, at rest."""
    poles, zeros = sorted(model.poles, key=abs), sorted(model.zeros, key=abs)
    weights = [-pole if pole else 1 + 0j for pole in poles]
    feedthroughs = [0j] * len(poles)
    for index, zero in enumerate(zeros):
        feedthroughs[index] = weights[index] / (-zero if zero else 1)
        weights[index] = feedthroughs[index] * (poles[index] - zero)
    order = block["order"] = len(poles)
    block["gain"], block["dt"] = model.gain, 0.0
    block["pole"][:order] = poles
    block["weight"][:order] = weights
    block["feedthrough"][:order] = feedthroughs
    block["unstable_count"] = 0
    if 0 < (count := sum(pole.real > 0 for pole in poles)) <= len(block["conjugation"]):
        _put_unstable_first(block, count)


def _put_unstable_first(block: Struct, count: int) -> None:
    """Move the unstable sections to the front, and compute their `conjugation` matrix.

    Rounding gives the complex state an uncontrollable, unobservable part. In an unstable section
    it would grow without bound, so each step projects it out with that matrix.
    """
    permutation = np.argsort(block["pole"][: block["order"]].real <= 0, kind="stable")
    for name in ("pole", "weight", "feedthrough"):
        block[name][: len(permutation)] = block[name][permutation]
    # Row k gives state k from the real signal input/Π(s − pole) and its derivatives.
    poles, numerator, rows = block["pole"][:count], np.ones(1, complex), []
    for k, pole in enumerate(poles):
        weight, feedthrough = block["weight"][k], block["feedthrough"][k]
        rows.append(np.convolve(numerator, np.atleast_1d(np.poly(poles[k + 1 :]))))
        numerator = np.convolve(numerator, [feedthrough, weight - feedthrough * pole])
    basis = np.array(rows)
    with contextlib.suppress(np.linalg.LinAlgError):  # A zero hides the pole from any controller.
        block["conjugation"][:count, :count] = basis @ np.linalg.inv(basis.conj())
        block["unstable_count"] = count


@kernel
def prepare_sections(block: Struct, dt: float) -> None:
    """Work out the block's map for a step of this length."""
    offset, matrix = block.map.offset, block.map.matrix
    if dt and abs(dt - block.dt) > _STEP_LENGTH_RTOL * dt:
        _prepare_forced(block, dt)
    response_now = _instant_response(block) if not dt else (0.0, 0.0)
    for i in range(STAGES):
        offset[i] = response_now[0]
        for k in range(STAGES):
            matrix[i, k] = block.forced_map[i, k] if dt else response_now[1] if i == k else 0.0
    for j in range(STAGES if dt else 0):
        h_lambda, free = block.dt * EIGENVALUES[j], 0j
        for k in range(block.order):
            right_side = block.state[k] * MODAL_ONES[j] + h_lambda * free
            block.free[j, k] = right_side * block.resolvent[j, k]
            free = block.weight[k] * block.free[j, k] + block.feedthrough[k] * free
        if EIGENVALUES[j].imag >= 0:
            free *= _modal_gain(block, j)
            for i in range(STAGES):
                offset[i] += (FROM_MODAL[i, j] * free).real


@kernel
def _modal_gain(block: Struct, eigenvector: int) -> float:
    """The output is real, so each complex eigenvector stands in for its conjugate too."""
    return float(2 * block.gain if EIGENVALUES[eigenvector].imag else block.gain)


@kernel
def _prepare_forced(block: Struct, dt: float) -> None:
    """Compute the forced response. It depends only on the step's length, so it is reused."""
    block.dt = dt
    for i in range(STAGES):
        for k in range(STAGES):
            block.forced_map[i, k] = 0.0
    for j in range(STAGES):
        h_lambda, forced = dt * EIGENVALUES[j], 1 + 0j
        for k in range(block.order):
            divisor = 1 - h_lambda * block.pole[k]
            block.resolvent[j, k] = divisor.conjugate() * (1 / (divisor.real**2 + divisor.imag**2))
            block.forced[j, k] = h_lambda * forced * block.resolvent[j, k]
            forced = block.weight[k] * block.forced[j, k] + block.feedthrough[k] * forced
        if EIGENVALUES[j].imag >= 0:
            forced *= _modal_gain(block, j)
            for i in range(STAGES):
                for k in range(STAGES):
                    block.forced_map[i, k] += (PROJECTORS[j, i, k] * forced).real


@kernel
def _instant_response(block: Struct) -> tuple[float, float]:
    """The output now with no input, and the share of the input that passes straight through."""
    free, feedthrough = 0j, 1 + 0j
    for k in range(block.order):
        free = block.weight[k] * block.state[k] + block.feedthrough[k] * free
        feedthrough *= block.feedthrough[k]
    return block.gain * free.real, block.gain * feedthrough.real


@kernel
def commit_sections(block: Struct) -> None:
    """Move the block's state to the end of the prepared step, under `block.input`."""
    for k in range(block.order):
        block.state[k] = 0j
    for j in range(STAGES):
        u_modal = 0j
        for i in range(STAGES):
            u_modal += TO_MODAL[j, i] * block.input[i]
        for k in range(block.order):
            block.state[k] += FROM_MODAL[-1, j] * (block.free[j, k] + block.forced[j, k] * u_modal)
    conjugate_state = block.free[0]
    for k in range(block.unstable_count):
        conjugate_state[k] = 0j
        for other in range(block.unstable_count):
            conjugate_state[k] += block.conjugation[k, other] * block.state[other].conjugate()
    for k in range(block.unstable_count):
        block.state[k] = (block.state[k] + conjugate_state[k]) / 2


@kernel
def apply_map(affine: Struct, signal: Floats, rows: int) -> None:
    for row in range(rows):
        for i in range(STAGES):
            total = affine.offset[i] if row == 0 else 0.0
            for k in range(STAGES):
                total += affine.matrix[i, k] * signal[row, k]
            affine.scratch[i] = total
        for i in range(STAGES):
            signal[row, i] = affine.scratch[i]


@kernel
def add_constant(signal: Floats, offset: float) -> None:
    for i in range(STAGES):
        signal[0, i] += offset


@kernel
def copy_values(signal: Floats, nodes: Floats) -> None:
    for i in range(STAGES):
        nodes[i] = signal[0, i]


@kernel
def add_values(signal: Floats, nodes: Floats) -> None:
    for i in range(STAGES):
        signal[0, i] += nodes[i]


@kernel
def copy_rows(signal: Floats, copy: Floats, rows: int) -> None:
    for row in range(rows):
        for i in range(STAGES):
            copy[row, i] = signal[row, i]


@kernel
def set_node(signal: Floats, rows: int, node: int, value: float) -> None:
    """To a value that does not depend on the unknowns."""
    for row in range(rows):
        signal[row, node] = 0.0 if row else value


@kernel
def set_constant(signal: Floats, rows: int, value: float) -> None:
    for row in range(rows):
        for i in range(STAGES):
            signal[row, i] = 0.0 if row else value


@kernel
def solve_identity_plus(matrix: Floats, signal: Floats, rows: int) -> None:
    """Replace each row b of the signal by the x with (1 + matrix)·x = b."""
    for i in range(STAGES):
        matrix[i, i] += 1.0
    solve_in_place(matrix, signal, rows, STAGES)
