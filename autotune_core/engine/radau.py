"""The five-stage Radau IIA collocation scheme: order 9 at step ends, and L-stable.

Inside a step a signal is known by its values at the five nodes.
"""

import numpy as np
from numpy.polynomial import legendre

from autotune_core.basics.arrays import Floats
from autotune_core.basics.compiled import kernel

STAGES = 5
_SEARCH_POINTS = 32
NODES = (np.sort(legendre.legroots([0] * (STAGES - 1) + [-1, 1]).real) + 1) / 2
NODES[-1] = 1.0

# Row j holds the coefficient of θ^j in each node's Lagrange polynomial.
LAGRANGE = np.ascontiguousarray(np.linalg.inv(np.vander(NODES, increasing=True)))
_POWERS = np.arange(1, STAGES + 1)
# From node values to the integral from the step's start to each node, over a step of length 1.
INTEGRATION_MATRIX = (NODES[:, None] ** _POWERS / _POWERS) @ LAGRANGE
QUADRATURE_WEIGHTS = INTEGRATION_MATRIX[-1].copy()
# From the values at the nodes, less the value at the start, to the coefficients of θ¹ … θ⁵.
_DENSE_OUTPUT = np.ascontiguousarray(np.linalg.inv(NODES[:, None] ** _POWERS))

# In the eigenvectors of INTEGRATION_MATRIX, a step decouples into five scalar problems.
EIGENVALUES, _eigenvectors = np.linalg.eig(INTEGRATION_MATRIX)
FROM_MODAL = np.ascontiguousarray(_eigenvectors)
TO_MODAL = np.ascontiguousarray(np.linalg.inv(_eigenvectors))
MODAL_ONES = TO_MODAL.sum(axis=1)
PROJECTORS = np.ascontiguousarray(np.einsum("ij,jk->jik", FROM_MODAL, TO_MODAL))


@kernel
def local_error(start: float, node_values: Floats) -> float:
    """How far the polynomial through the nodes misses the value at the step's start.

    This is the error estimate: it is small only if the step resolves the signal.
    """
    mismatch = 0.0
    for i in range(STAGES):
        mismatch += LAGRANGE[0, i] * (node_values[i] - start)
    return abs(mismatch)


@kernel
def fit_polynomial(start: float, node_values: Floats, coefficients: Floats) -> None:
    """The polynomial in θ through the start and the nodes, lowest power first."""
    coefficients[0] = start
    for power in range(STAGES):
        total = 0.0
        for i in range(STAGES):
            total += _DENSE_OUTPUT[power, i] * (node_values[i] - start)
        coefficients[power + 1] = total


@kernel
def polynomial_at(coefficients: Floats, theta: float) -> float:
    value = 0.0
    for power in range(STAGES, -1, -1):
        value = value * theta + coefficients[power]
    return value


@kernel
def differentiate(coefficients: Floats) -> None:
    for power in range(STAGES):
        coefficients[power] = (power + 1) * coefficients[power + 1]
    coefficients[STAGES] = 0.0


@kernel
def first_above(coefficients: Floats, sign: float, level: float) -> float:
    """The first θ in the step at which sign·polynomial is above `level`, or infinity."""
    for point in range(_SEARCH_POINTS + 1):
        high = point / _SEARCH_POINTS
        if sign * polynomial_at(coefficients, high) > level:
            low = max(point - 1, 0) / _SEARCH_POINTS
            while high - low > 1e-15:
                middle = (low + high) / 2
                above = sign * polynomial_at(coefficients, middle) > level
                low, high = (low, middle) if above else (middle, high)
            return high
    return np.inf


@kernel
def solve_in_place(matrix: Floats, rhs: Floats, count: int, size: int) -> None:
    """Replace each of the first `count` rows b by the x with matrix·x = b, overwriting `matrix`."""
    for pivot in range(size):
        best_row = pivot
        for i in range(pivot + 1, size):
            if abs(matrix[i, pivot]) > abs(matrix[best_row, pivot]):
                best_row = i
        if best_row != pivot:
            for j in range(size):
                matrix[pivot, j], matrix[best_row, j] = matrix[best_row, j], matrix[pivot, j]
            for row in range(count):
                rhs[row, pivot], rhs[row, best_row] = rhs[row, best_row], rhs[row, pivot]
        for i in range(pivot + 1, size):
            factor = matrix[i, pivot] / matrix[pivot, pivot]
            for j in range(pivot + 1, size):
                matrix[i, j] -= factor * matrix[pivot, j]
            for row in range(count):
                rhs[row, i] -= factor * rhs[row, pivot]
    for row in range(count):
        for i in range(size - 1, -1, -1):
            for j in range(i + 1, size):
                rhs[row, i] -= matrix[i, j] * rhs[row, j]
            rhs[row, i] /= matrix[i, i]
