"""The zeros and poles of a state-space model, found without polynomials and checked.

Rounding turns a pole at the origin into a slow one, and a zero at infinity into a fast one. No
threshold tells those from true ones on every plant, so the simplest set of roots is taken that
reproduces C·(jωI − A)⁻¹·B + D to within its rounding error.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np
import scipy
from numpy.typing import ArrayLike

from autotune_core.basics.arrays import Complexes, Floats
from autotune_core.basics.errors import InputError
from autotune_core.basics.limits import MAX_ORDER
from autotune_core.plants.transfer_function import Roots, TransferFunction

_RESPONSE_TOLERANCE = 1e-6
# What the rounding of a whole eigenvalue problem does to a matrix's entries, relatively.
_ROUNDOFF = 4 * np.finfo(float).eps
# It is sometimes this much more.
_ROUNDING_SAFETY_FACTOR = 50
# Rounding scatters a triple pole at the origin over this share of the matrix's size.
_ORIGIN_TOLERANCE = 1e-4
_CANCELLATION_TOLERANCE = 1e-9


def from_state_space(a: ArrayLike, b: ArrayLike, c: ArrayLike, d: ArrayLike) -> TransferFunction:
    """The system x′ = A·x + B·u, y = C·x + D·u, with one input and one output."""
    system = _balanced_system(a, b, c, d)
    if len(system) == 1:
        return TransferFunction(float(system[0, 0]))
    poles = _sorted_by_magnitude(np.linalg.eigvals(system[:-1, :-1]))
    matrix_scale = np.abs(system[:-1, :-1]).max() or 1.0
    min_radius = _ROUNDING_SAFETY_FACTOR * _ROUNDOFF * matrix_scale
    with np.errstate(all="ignore"):
        reference = _ReferenceResponse(system, poles, matrix_scale)
        max_integrators = int(np.count_nonzero(np.abs(poles) <= _ORIGIN_TOLERANCE * matrix_scale))
        zero_sets = list(_possible_zeros(system))
        # Try more integrators first: rounding can split a double one into an unstable pair.
        for integrators, safety_factor, zeros in product(
            range(max_integrators, -1, -1), (1, _ROUNDING_SAFETY_FACTOR), zero_sets
        ):
            origin_radius = max(10 * np.abs(poles[:integrators]).max(initial=0), min_radius)
            snapped_poles = np.where(np.arange(len(poles)) < integrators, 0, poles)
            pole_set = _with_exact_conjugates(snapped_poles)
            for zero_set in (np.where(np.abs(zeros) <= origin_radius, 0, zeros), zeros):
                unit_gain_model = TransferFunction(1.0, _with_exact_conjugates(zero_set), pole_set)
                model = reference.fit_gain(unit_gain_model, safety_factor)
                if model and reference.resolves_slowest_pole(model := _without_hidden_modes(model)):
                    return model
    raise InputError(
        "the state-space model is too badly conditioned: no zeros and poles were found that give "
        "its frequency response. Scale its states, or remove those that do not matter"
    )


def _balanced_system(*matrices: ArrayLike) -> Floats:
    """[[A, B], [C, D]], with the states scaled alike."""
    a, b, c, d = (np.asarray(matrix) for matrix in matrices)
    order = b.size
    if (a.size, c.size, d.size) != (order**2, order, 1):
        raise InputError("the matrices' sizes do not fit one input and one output")
    if order > MAX_ORDER:
        raise InputError(f"the order is above {MAX_ORDER}; use a simpler model")
    system = np.block(
        [[a.reshape(order, order), b.reshape(order, 1)], [c.reshape(1, order), d.reshape(1, 1)]]
    )
    if system.dtype.kind not in "fiub" or not np.isfinite(system).all():
        raise InputError("the matrices must hold real, finite numbers")
    with np.errstate(all="ignore"):
        return np.asarray(scipy.linalg.matrix_balance(system.astype(float), permute=False)[0])


class _ReferenceResponse:
    """The model's own frequency response, and its rounding error."""

    def __init__(self, system: Floats, poles: Complexes, matrix_scale: float) -> None:
        a, b, c, d = system[:-1, :-1], system[:-1, -1:], system[-1:, :-1], system[-1, -1]
        omega_n = np.abs(poles[poles != 0]) if poles.any() else np.array([matrix_scale])
        low, high = omega_n.min() / 100, max(omega_n.max(), matrix_scale) * 100
        # Just off the poles, where an undamped one has no response to compare.
        self._frequencies = np.concatenate((np.geomspace(1.007 * low, high, 60), 1.003 * omega_n))
        jw_minus_a = 1j * self._frequencies[:, None, None] * np.eye(len(a)) - a
        # A matrix that is singular to rounding gives no response, and is passed over.
        solvable = np.linalg.slogdet(jw_minus_a)[0] != 0
        self._frequencies, jw_minus_a = self._frequencies[solvable], jw_minus_a[solvable]
        to_state = np.linalg.solve(jw_minus_a, b)
        to_output = np.abs(c @ np.linalg.inv(jw_minus_a))
        self._values = (c @ to_state).ravel() + d
        condition = to_output @ np.abs(jw_minus_a) @ np.abs(to_state) + np.abs(c) @ np.abs(to_state)
        self._rounding_error = _ROUNDOFF * (condition.ravel() + abs(d))
        signal_to_rounding = np.nan_to_num(np.abs(self._values) / self._rounding_error, posinf=0)
        self._best_index = int(signal_to_rounding.argmax())
        self._lost_in_rounding = signal_to_rounding < 10
        if signal_to_rounding[self._best_index] < 1e3:
            raise InputError(
                "the gain is zero, or lost in rounding; check B and C, or scale the states"
            )

    def fit_gain(
        self, unit_gain_model: TransferFunction, safety_factor: float
    ) -> TransferFunction | None:
        """A system with these roots and this response, if there is one."""
        response = unit_gain_model.response(self._frequencies)
        gain = float((self._values / response)[self._best_index].real)
        rounding_error = safety_factor * self._rounding_error
        tolerance = _RESPONSE_TOLERANCE * np.abs(self._values) + rounding_error
        fits = (np.abs(gain * response - self._values) <= tolerance) | self._lost_in_rounding
        return replace(unit_gain_model, gain=gain) if fits.all() else None

    def resolves_slowest_pole(self, model: TransferFunction) -> bool:
        """Whether the response is known down to the slowest pole that is no integrator.

        At high frequencies, what is lost in rounding is too small to matter. Here it is not.
        """
        slowest_pole = min((abs(pole) for pole in model.poles if pole), default=math.inf)
        best_frequency = self._frequencies[self._best_index]
        in_band = (self._frequencies >= slowest_pole) & (self._frequencies < best_frequency)
        return not self._lost_in_rounding[in_band].any()


def _possible_zeros(system: Floats) -> Iterator[Complexes]:
    """Sets of zeros, the smaller first."""
    reductions = [system]
    while len(last := reductions[-1]) > 1:
        # With D = 0 the output is a state that stays at zero, and its slope is the next output.
        Q = np.linalg.qr(last[-1:, :-1].T, mode="complete")[0][:, ::-1]
        reductions.append(np.hstack((Q.T @ last[:-1, :-1] @ Q[:, :-1], Q.T @ last[:-1, -1:])))
    all_zeros = _pencil_roots(system)
    for matrix in reversed(reductions):
        count = len(matrix) - 1
        yield _pencil_roots(matrix)[:count]
        yield all_zeros[:count]
        zero_dynamics = matrix[:-1, :-1] - matrix[:-1, -1:] @ matrix[-1:, :-1] / matrix[-1, -1]
        if np.isfinite(zero_dynamics).all():
            yield np.linalg.eigvals(zero_dynamics)


def _pencil_roots(system: Floats) -> Complexes:
    roots = scipy.linalg.eigvals(system, np.diag([*np.ones(len(system) - 1), 0.0]))
    return _sorted_by_magnitude(roots[np.isfinite(roots)])


def _sorted_by_magnitude(roots: ArrayLike) -> Complexes:
    values = np.asarray(roots, complex)
    return np.asarray(values[np.argsort(np.abs(values), kind="stable")])


def _with_exact_conjugates(values: Complexes) -> Roots:
    """With exact conjugates, and undamped modes exactly on the axis."""
    roots: list[complex] = []
    for root in map(complex, values):
        if root.imag > 0:
            mode = complex(0, root.imag) if abs(root.real) < 1e-12 * abs(root) else root
            roots += [mode, mode.conjugate()]
        elif not root.imag:
            roots.append(root)
    return tuple(roots)


def _without_hidden_modes(model: TransferFunction) -> TransferFunction:
    """The model without its stable uncontrollable or unobservable modes."""
    zeros, poles = [], list(model.poles)
    for zero in model.zeros:
        nearest = min(poles, key=lambda pole: abs(pole - zero))
        cancels = abs(nearest - zero) <= _CANCELLATION_TOLERANCE * abs(zero)
        if cancels and bool(nearest.imag) == bool(zero.imag) and nearest.real <= 0:
            poles.remove(nearest)
        else:
            zeros.append(zero)
    return replace(model, zeros=tuple(zeros), poles=tuple(poles))
