"""Takes a python-control or SciPy system as a plant, without importing either."""

from typing import Any

import numpy as np

from autotune_core.basics.errors import InputError
from autotune_core.basics.schema import Spec
from autotune_core.plants.plant import checked_minimal_model
from autotune_core.plants.state_space import from_state_space
from autotune_core.plants.transfer_function import TransferFunction

_OWN_PLANT_HINT = "wrap it in own_plant(...)"
# Above this order, or this spread of time constants, coefficients lose the digits of their roots.
_MAX_POLYNOMIAL_ORDER, _MAX_ROOT_RATIO = 4, 1e4


def plant_spec_data(system: Any) -> Any:
    """A system as a dict of `PlantSpec` fields. A spec or a JSON value is returned unchanged."""
    if isinstance(system, Spec | dict | list | str | int | float | None):
        return system
    if isinstance(system, TransferFunction):
        return _spec_fields(system)
    has_inputs = hasattr(system, "ninputs") or hasattr(system, "inputs")
    if not (hasattr(system, "dt") and has_inputs):
        linear_hint = "give its keys, or a python-control or SciPy system"
        fix = _OWN_PLANT_HINT if callable(system) else linear_hint
        raise InputError(f"a {type(system).__name__[:40]} is not a linear plant; {fix}")
    if system.dt:
        raise InputError(f"the system is sampled; give a continuous-time one, or {_OWN_PLANT_HINT}")
    inputs = getattr(system, "ninputs", None) or getattr(system, "inputs", None)
    outputs = getattr(system, "noutputs", None) or getattr(system, "outputs", None)
    if (inputs, outputs) != (1, 1):
        raise InputError("the system must have one input and one output; pick a pair")
    if all(hasattr(system, name) for name in "ABCD"):
        return _spec_fields(from_state_space(system.A, system.B, system.C, system.D))
    if hasattr(system, "num") and hasattr(system, "den"):
        return {"num": _real_coefficients(system.num), "den": _real_coefficients(system.den)}
    if hasattr(system, "to_zpk"):
        return _spec_fields(_from_roots(system.gain, system.zeros, system.poles))
    raise InputError(
        f"the system must be a linear transfer function or state-space model; or {_OWN_PLANT_HINT}"
    )


def _real_coefficients(coefficients: Any) -> list[float]:
    values = np.ravel(coefficients)
    if np.iscomplex(values).any():
        raise InputError("the coefficients must be real")
    return list(np.real(values).astype(float).tolist())


def _from_roots(factor: float, zeros: Any, poles: Any) -> TransferFunction:
    """From factor·Π(s − zero)/Π(s − pole)."""
    gain = complex(factor) * np.prod(-zeros[zeros != 0]) / np.prod(-poles[poles != 0])
    return TransferFunction(gain.real, tuple(map(complex, zeros)), tuple(map(complex, poles)))


def _spec_fields(model: TransferFunction) -> dict[str, Any]:
    for roots in (np.array(model.zeros, complex), np.array(model.poles, complex)):
        paired = np.allclose(np.sort(roots), np.sort(roots.conjugate()), rtol=1e-9, atol=0)
        if not (paired and np.isfinite(roots).all()):
            raise InputError("zeros and poles must be finite, and real or in conjugate pairs")
    model = checked_minimal_model(model)
    rates = [abs(root) for root in model.zeros + model.poles if root] or [1.0]
    if len(model.poles) <= _MAX_POLYNOMIAL_ORDER and max(rates) <= _MAX_ROOT_RATIO * min(rates):
        return {"num": model.num.tolist(), "den": model.den.tolist(), "delay": model.delay}
    zeros, poles = (
        [[root.real, root.imag] if root.imag else root.real for root in roots if root.imag >= 0]
        for roots in (model.zeros, model.poles)
    )
    return {"gain": model.gain, "zeros": zeros, "poles": poles, "delay": model.delay}
