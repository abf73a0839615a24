"""A plant whose state is known: dx/dt = f(t, x, u), or x[k+1] = f(t, x[k], u[k])."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from autotune_core.basics.arrays import Floats
from autotune_core.basics.errors import InputError
from autotune_core.own_plant.models.discrete import continuous_equivalent
from autotune_core.own_plant.models.model import (
    ModelPoint,
    PlantFailure,
    Stepper,
    from_inexact_state_space,
)
from autotune_core.own_plant.models.newton import find_root, jacobian
from autotune_core.plants.transfer_function import TransferFunction

ModelFunction = Callable[[float, Floats, float], Any]

# The ODE solver's tolerances: relative to the change of state in a step, and to the state itself.
_RELATIVE_TOLERANCE, _ABSOLUTE_TOLERANCE = 1e-7, 1e-11
_MAX_SOLVER_STEPS = 5000
# Differences give slopes to ten digits, so a root below this share of the fastest is rounding.
_MIN_ROOT_RATIO = 1e-9


class StateEquations:
    def __init__(
        self, f: ModelFunction, g: ModelFunction, x0: Floats, u0: float, period: float | None
    ) -> None:
        self._dynamics, self._output, self.period = f, g, period
        self._guess = np.append(x0, u0)
        self._scales = np.where(self._guess == 0, 1.0, np.abs(self._guess))
        self._state_rate(self._guess)
        self.initial_point = self._point(self._guess)

    def equilibrium_at(self, output: float) -> ModelPoint | None:
        return self._equilibrium(lambda xu: self._point(xu).output - output)

    def equilibrium_for_input(self, u: float) -> ModelPoint | None:
        return self._equilibrium(lambda xu: xu[-1] - u)

    def _equilibrium(self, condition: Callable[[Floats], float]) -> ModelPoint | None:
        def residual(xu: Floats) -> Floats:
            return np.append(self._state_rate(xu), condition(xu))

        root = find_root(residual, self._guess, self._scales)
        return None if root is None else self._point(root)

    def linearised(self, point: ModelPoint) -> TransferFunction:
        def rates_and_output(xu: Floats) -> Floats:
            return np.append(self._state_rate(xu), self._point(xu).output)

        xu = np.append(point.state, point.input)
        system_matrix = jacobian(rates_and_output, xu, self._scales)
        if system_matrix[-1, -1]:
            fix = "sample it with a hold (zoh)" if self.period else "put a lag between them"
            raise InputError(f"its output follows its input at once; {fix}")
        a, b, c = system_matrix[:-1, :-1], system_matrix[:-1, -1], system_matrix[-1, :-1]
        min_frequency = _MIN_ROOT_RATIO * np.abs(np.linalg.eigvals(a)).max()
        model = from_inexact_state_space(a, b, c, min_frequency)
        return continuous_equivalent(model, self.period) if self.period else model

    def start(self, point: ModelPoint) -> Stepper:
        state = point.state

        def step_plant(start: float, end: float, u: float) -> float:
            nonlocal state
            if self.period:
                state = _evaluate(self._dynamics, start, state, u, len(state))
            else:
                state = state + self._state_change(state, start, end, u)
            return float(_evaluate(self._output, end, state, u, 1)[0])

        return step_plant

    def _state_change(self, state: Floats, start: float, end: float, u: float) -> Floats:
        """Integrates the change of state by LSODA, so that a large state costs no accuracy."""
        failures: list[PlantFailure] = []
        no_change = np.zeros_like(state)

        def rate(change: Floats, elapsed: float) -> Floats:
            if not failures:
                try:
                    return _evaluate(self._dynamics, start + elapsed, state + change, u, len(state))
                except PlantFailure as failure:  # Raised later: odeint would garble it.
                    failures.append(failure)
            return no_change

        with warnings.catch_warnings(action="ignore"):
            trajectory, report = scipy.integrate.odeint(
                rate,
                no_change,
                (0.0, end - start),
                tcrit=(end - start,),
                rtol=_RELATIVE_TOLERANCE,
                atol=_ABSOLUTE_TOLERANCE * np.maximum(np.abs(state), self._scales[:-1]),
                mxstep=_MAX_SOLVER_STEPS,
                full_output=True,
            )
        if failures:
            raise failures[0]
        if "successful" not in report["message"]:
            raise PlantFailure(
                "SciPy's solver could not follow the plant, whose state runs away or whose "
                "equations switch without end"
            )
        return np.asarray(trajectory[-1])

    def _state_rate(self, xu: Floats) -> Floats:
        """How fast the state changes at time 0. `xu` is the state and then the input."""
        state = xu[:-1]
        with np.errstate(all="ignore"):
            value = _evaluate(self._dynamics, 0.0, state, float(xu[-1]), len(state))
        return (value - state) / self.period if self.period else value

    def _point(self, xu: Floats) -> ModelPoint:
        state, u = xu[:-1], float(xu[-1])
        with np.errstate(all="ignore"):
            return ModelPoint(u, float(_evaluate(self._output, 0.0, state, u, 1)[0]), state)


def _evaluate(function: ModelFunction, time: float, state: Floats, u: float, size: int) -> Floats:
    """Call the user's function and check its result. Arrays are copied, as it may reuse them."""
    try:
        value = np.array(function(time, state.copy(), u), dtype=float).ravel()
    except Exception as error:
        raise PlantFailure.from_error(error) from error
    if len(value) != size:
        raise PlantFailure(f"the plant gave {len(value)} values in place of {size}")
    if not math.isfinite(sum(value.tolist())):
        raise PlantFailure.not_finite(value, u)
    return value
