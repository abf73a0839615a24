"""Takes a function, or a system of python-control or SciPy, as equations."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from autotune_core.basics.arrays import Floats
from autotune_core.basics.errors import InputError
from autotune_core.basics.schema import suggest
from autotune_core.own_plant.models.equations import StateEquations


def from_function(
    rhs: Any, x0: Any, u0: Any, output: Any, period: float | None, parameters: Mapping[str, Any]
) -> StateEquations:
    if x0 is None:
        raise InputError("is missing; give the state at time 0, such as [0, 0]", "x0")
    state = finite_array(x0, "x0")
    if callable(output):
        output_function = output
    else:
        position = _index_of(output, [f"x[{index}]" for index in range(len(state))], "output")

        def output_function(_: float, x: Floats, __: float) -> Any:
            return x[position]

    u_initial = float(finite_array(u0, "u0", 1)[0])
    return StateEquations(partial(rhs, **parameters), output_function, state, u_initial, period)


def from_system(
    system: Any,
    x0: Any,
    u0: Any,
    ports: tuple[Any, Any],
    period: float | None,
    parameters: Mapping[str, Any],
) -> StateEquations:
    """`ports` picks an input and an output. The other inputs stay as `u0` has them."""
    period = _sample_time_of(system, period)
    system = system.to_ss() if hasattr(system, "to_ss") else system
    if hasattr(system, "dynamics"):
        for name in parameters.keys() - system.params.keys() if system.params else ():
            raise InputError(f"has no “{name}”; {suggest(name, system.params)}", "parameters")
        rhs = partial(system.dynamics, params=dict(parameters) or None)
        output_function = partial(system.output, params=dict(parameters) or None)
        order, inputs, outputs = system.nstates, system.input_labels, system.output_labels
    elif parameters or not hasattr(system, "A"):
        raise InputError("is not a system with states and such parameters; give a function")
    else:
        rhs = partial(_linear_equation, system.A, system.B)
        output_function = partial(_linear_equation, system.C, system.D)
        order, outputs = len(system.A), [f"y[{index}]" for index in range(len(system.C))]
        inputs = [f"u[{index}]" for index in range(system.B.shape[1])]
    if not order:
        raise InputError("has no states, or does not say how many; give it `states`")
    input_index = _index_of(ports[0], inputs, "input")
    output_index = _index_of(ports[1], outputs, "output")
    state, initial_inputs = finite_array(x0, "x0", order), finite_array(u0, "u0", len(inputs) or 1)

    def all_inputs(u_selected: float) -> Floats:
        values = initial_inputs.copy()
        values[input_index] = u_selected
        return values

    return StateEquations(
        lambda t, x, u: rhs(t, x, all_inputs(u)),
        lambda t, x, u: output_function(t, x, all_inputs(u))[output_index],
        state,
        float(initial_inputs[input_index]),
        period,
    )


def finite_array(entry: Any, field: str, count: int | None = None) -> Floats:
    """`entry` as a flat array of `count` finite numbers, or zeros if it is None."""
    try:
        values = np.zeros(count or 1) if entry is None else np.array(entry, dtype=float).ravel()
    except (TypeError, ValueError):
        values = np.array([np.nan])
    if not values.size or not np.isfinite(values).all() or count not in (None, values.size):
        shape = "a finite number" if count == 1 else f"a list of {count or 'some'} finite numbers"
        raise InputError(f"must be {shape}", field)
    return values


def _linear_equation(a: Floats, b: Floats, _: float, x: Floats, u: Floats) -> Floats:
    return a @ x + b @ u


def _sample_time_of(system: Any, period: float | None) -> float | None:
    if system.dt is True:
        if period is None:
            raise InputError("is missing, and the system has none; give it in seconds", "period")
        return period
    if period not in (None, system.dt):
        raise InputError("is not that of the system; leave it out", "period")
    return float(system.dt) if system.dt else None


def _index_of(choice: Any, names: Sequence[str], field: str) -> int:
    if choice is None and len(names) <= 1:
        return 0
    if isinstance(choice, str) and choice in names:
        return names.index(choice)
    if isinstance(choice, int | np.integer) and -len(names) <= choice < len(names):
        return int(choice)
    raise InputError(f"must pick one of {', '.join(names[:20])}, by name or by position", field)
