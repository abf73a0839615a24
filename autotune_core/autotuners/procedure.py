"""The interface between a tuning procedure and the loop that it runs in."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from pydantic import JsonValue

from autotune_core.controllers.gains import Gains
from autotune_core.plants.transfer_function import TransferFunction


class Sample(NamedTuple):
    """All that a procedure learns at a sample instant."""

    time: float
    setpoint: float
    measurement: float


@dataclass(frozen=True, kw_only=True)
class Context:
    """What a real controller knows as a test begins: its own settings and its recent log."""

    sample_time: float
    control: float
    """The control value in force."""
    gains: Gains
    """The parameters in force. The sign of K is the controller's direction of action."""
    u_min: float = -math.inf
    u_max: float = math.inf
    y_min: float = -math.inf
    y_max: float = math.inf
    mean_control: float | None = None
    """The control's recent average, which noise and disturbances do not move."""
    noise: float = 0.0
    """The standard deviation of the measurement noise before the test."""
    measurement_resolution: float = 0.0
    control_resolution: float = 0.0
    patience: float = math.inf
    """The stall timeout: the seconds for which the output may stand still before it has stalled."""
    device: str | None = None
    """The device whose law will run the gains, if it has one of its own."""

    @property
    def resting_control(self) -> float:
        """The steady-state control before the test: `mean_control`, or else `control`."""
        return self.control if self.mean_control is None else self.mean_control

    def delivered(self, control: float) -> float:
        """The control value after quantisation and saturation."""
        if resolution := self.control_resolution:
            control = resolution * math.floor(control / resolution + 0.5)
        low, high = self.u_min, self.u_max
        return low if control < low else high if control > high else control


class Point(NamedTuple):
    """A point of the plant's frequency response: rad/s, ratio, and degrees.

    The phase leaves out the sign of the plant's gain.
    """

    frequency: float
    magnitude: float
    phase: float


@dataclass(frozen=True)
class Tuned:
    """A procedure's proposal, with what it found out on the way."""

    gains: Gains
    warnings: tuple[str, ...] = ()
    point: Point | None = None
    model: TransferFunction | None = None
    details: Mapping[str, JsonValue] = field(default_factory=dict)


@dataclass(frozen=True)
class Aborted:
    """The end of a failed test. The reason names the cause and the setting to change."""

    reason: str


Designer = Callable[[Any], Tuned | Aborted]
"""From an autotuner's settings to the outcome of a test that is over. A built-in procedure that
ends with a design keeps it as `design`, so that another margin needs no second test."""


class Procedure(Protocol):
    """A tuning experiment, written as it would be for a real controller."""

    def start(self, context: Context) -> None:
        """Get ready for a new test."""

    def step(self, sample: Sample) -> float | Tuned | Aborted:
        """Return the control value to hold until the next sample, or end the test."""
