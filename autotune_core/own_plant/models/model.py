"""The interface that every kind of own plant implements."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from autotune_core.basics.arrays import Floats
from autotune_core.plants.state_space import from_state_space
from autotune_core.plants.transfer_function import TransferFunction

_ROOT_SHIFT_FACTOR = 1e3

Stepper = Callable[[float, float, float], float]
"""Takes a plant from one time to a later one under a held input, and gives its output there."""


class PlantFailure(Exception):
    """The plant cannot go on. The message is a clause that says why."""

    @classmethod
    def from_error(cls, error: Exception) -> "PlantFailure":
        return cls(f"the plant raised {type(error).__name__}: {str(error).rstrip('.')[:300]}")

    @classmethod
    def not_finite(cls, output: Floats | float, u: float) -> "PlantFailure":
        bad_value = "NaN" if np.isnan(output).any() else "an infinite value"
        return cls(f"the plant gave {bad_value} under an input of {u:.4g}")


class ModelPoint(NamedTuple):
    """A plant's input, output and state. The form of `state` depends on the kind of model."""

    input: float
    output: float
    state: Any


class Model(Protocol):
    period: float | None
    """The sample time of a discrete-time plant, else None. Each step then spans one period."""
    initial_point: ModelPoint
    """As the user gave it. It need not be an equilibrium."""

    def equilibrium_at(self, output: float) -> ModelPoint | None:
        """An equilibrium with this output, if one is found."""

    def equilibrium_for_input(self, u: float) -> ModelPoint | None:
        """An equilibrium under this input, if one is found."""

    def linearised(self, point: ModelPoint) -> TransferFunction:
        """In continuous time, with no hold in it. Raises `InputError` or `PlantFailure`."""

    def start(self, point: ModelPoint) -> Stepper:
        """A new plant at this point, at time 0. Starting or stepping may raise `PlantFailure`."""


def from_inexact_state_space(a: Floats, b: Floats, c: Floats, min_freq: float) -> TransferFunction:
    """The transfer function of inexact A, B, C. Roots slower than `min_freq` are set to 0.

    Such a root is ill-conditioned where it lies, so the roots are found shifted to the left.
    """
    shift = _ROOT_SHIFT_FACTOR * min_freq
    shifted = from_state_space(a - shift * np.eye(len(a)), b[:, None], c[None, :], [[0.0]])
    zeros, poles = (
        tuple(root + shift if abs(root + shift) >= min_freq else 0j for root in roots)
        for roots in (shifted.zeros, shifted.poles)
    )
    # The shift leaves the response at high frequencies as it is.
    gain: complex = shifted.gain
    for old_root, new_root in zip(shifted.zeros, zeros, strict=True):
        gain *= (-new_root or 1) / (-old_root or 1)
    for old_root, new_root in zip(shifted.poles, poles, strict=True):
        gain /= (-new_root or 1) / (-old_root or 1)
    return TransferFunction(gain.real, zeros, poles)
