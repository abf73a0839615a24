"""A plant: linear dynamics around an equilibrium, and the nonlinearities wrapped around them."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from autotune_core.basics.errors import InputError
from autotune_core.basics.limits import LARGEST_GAIN, LONGEST_TIME, MAX_ORDER, SHORTEST_TIME
from autotune_core.plants.transfer_function import TransferFunction

OutputCurve = tuple[tuple[float, float], ...]
# Within this share of a segment from a corner of the output curve, both slopes are analysed.
_KINK_TOLERANCE = 0.02


class Equilibrium(NamedTuple):
    """`linear_output` is the output before the output curve."""

    input: float
    linear_output: float
    output: float


@dataclass(frozen=True)
class Plant:
    """output = curve(output_offset + linear · (input − input_offset)).

    `gain_up` and `lag_up` multiply the gain and the time constants while the input is above
    its value at the operating point. A plant that `is_tank` is a tank whose outflow grows as
    the square root of its level, and `linear` is its linearisation at the offsets.
    """

    linear: TransferFunction
    input_offset: float = 0.0
    output_offset: float = 0.0
    gain_up: float = 1.0
    lag_up: float = 1.0
    curve: OutputCurve = ()
    is_tank: bool = False
    sample_time: float | None = None
    """None for a continuous plant."""

    @property
    def nonlinear(self) -> bool:
        return self.is_tank or bool(self.curve) or self.gain_up != 1 or self.lag_up != 1

    @property
    def zero_state(self) -> Equilibrium:
        """The equilibrium at the offsets, where all states of `linear` are 0."""
        return self._equilibrium(self.input_offset, self.output_offset)

    def equilibrium_at(
        self, output: float, u_min: float = -math.inf, u_max: float = math.inf
    ) -> Equilibrium:
        """The equilibrium at `output`, or the nearest one that the actuator can hold."""
        y_linear = self._linear_output(output)
        if self.linear.integrators > 0:
            return self._equilibrium(self.input_offset, y_linear)
        if self.is_tank:
            u_ideal = self.input_offset * math.sqrt(max(y_linear, 0) / self.output_offset)
        else:
            u_ideal = self.input_offset + (y_linear - self.output_offset) / self.linear.gain
        u = min(max(u_ideal, u_min), u_max)
        reachable = u == u_ideal and not (self.is_tank and y_linear < 0)
        return Equilibrium(u, y_linear, output) if reachable else self.equilibrium_for_input(u)

    def equilibrium_for_input(self, control: float) -> Equilibrium:
        """The equilibrium of a plant without an integrator under a constant input."""
        if self.is_tank:
            level = self.output_offset * (max(control, 0) / self.input_offset) ** 2
            return self._equilibrium(control, level)
        change = self.linear.gain * (control - self.input_offset)
        return self._equilibrium(control, self.output_offset + change)

    def linearised(self, output: float) -> TransferFunction:
        """The linear model at an output level. At a kink it takes the mean of the two sides."""
        if not self.nonlinear:
            return self.linear
        y_linear = self._linear_output(output)
        model, gain = self.linear, (1 + self.gain_up) / 2
        if self.is_tank:
            time_factor = math.sqrt(max(y_linear / self.output_offset, 1e-4))
            model, gain = model.slowed(time_factor), gain * time_factor
        if self.curve:
            dx = 1e-6 * (self.curve[-1][0] - self.curve[0][0])
            y0, y1 = (_interpolated(self.curve, y_linear + sign * dx) for sign in (-1, 1))
            gain *= (y1 - y0) / (2 * dx)
        model = model.slowed((1 + self.lag_up) / 2)
        return replace(model, gain=model.gain * gain, delay=self.linear.delay)

    def models_by_side(self, output: float, operating_output: float) -> dict[str, TransferFunction]:
        """The linear models at an output level, by name: one, or one for each side of a kink.

        `gain_up` and `lag_up` set in at `operating_output`.
        """
        levels, y_linear = {"": output}, self._linear_output(output)
        corners = zip(self.curve, self.curve[1:], self.curve[2:], strict=False)
        for left, (corner, _), right in corners:
            dx = _KINK_TOLERANCE * min(corner - left[0], right[0] - corner)
            if abs(y_linear - corner) <= dx:
                y_low, y_high = (_interpolated(self.curve, corner + side * dx) for side in (-1, 1))
                levels = {"output below the kink": y_low, "output above the kink": y_high}
        models = {name: self.linearised(level) for name, level in levels.items()}
        if self.gain_up == self.lag_up == 1:
            return models
        directions = {"input down": (1.0, 1.0), "input up": (self.gain_up, self.lag_up)}
        if not (self.linear.integrators or math.isclose(output, operating_output)):
            is_input_up = (output - operating_output) * self.linear.gain > 0
            del directions["input down" if is_input_up else "input up"]
        return {
            ", ".join(filter(None, (side, name))): self._one_sided_model(model, *factors)
            for side, factors in directions.items()
            for name, model in models.items()
        }

    def _one_sided_model(
        self, mean_model: TransferFunction, gain_factor: float, lag_factor: float
    ) -> TransferFunction:
        model = mean_model.slowed(2 * lag_factor / (1 + self.lag_up))
        gain = model.gain * 2 * gain_factor / (1 + self.gain_up)
        return replace(model, gain=gain, delay=mean_model.delay)

    def _equilibrium(self, u: float, y_linear: float) -> Equilibrium:
        return Equilibrium(u, y_linear, _interpolated(self.curve, y_linear))

    def _linear_output(self, output: float) -> float:
        return _interpolated(tuple((y, x) for x, y in self.curve), output)


def _interpolated(curve: OutputCurve, x: float) -> float:
    """Piecewise-linear interpolation that extrapolates the end segments."""
    if not curve:
        return x
    segment = sum(x > corner for corner, _ in curve[1:-1])
    (x0, y0), (x1, y1) = curve[segment], curve[segment + 1]
    return y0 + (x - x0) * (y1 - y0) / (x1 - x0)


def checked_minimal_model(model: TransferFunction) -> TransferFunction:
    """The model without factors that cancel, or an error if no loop can be closed around it."""
    common_roots = Counter(root for root in model.zeros if root.real <= 0) & Counter(model.poles)
    zeros = tuple((Counter(model.zeros) - common_roots).elements())
    poles = tuple((Counter(model.poles) - common_roots).elements())
    if not model.gain:
        raise InputError("the gain is zero, so the input has no effect; check the numerator")
    if len(zeros) > len(poles):
        raise InputError(
            f"the plant has more zeros ({len(zeros)}) than poles ({len(poles)}), so it would "
            "respond before its input; add a lag to the denominator"
        )
    if len(poles) > MAX_ORDER:
        raise InputError(f"the order is above {MAX_ORDER}; use a simpler model")
    if model.delay < 0:
        raise InputError("the dead time is negative; write exp(-2s), with a minus, for 2 s")
    if 0 in zeros:
        raise InputError(
            "the static gain is zero (a factor s in the numerator), so no set point can be "
            "held; remove that factor"
        )
    if not 1 / LARGEST_GAIN <= abs(model.gain) <= LARGEST_GAIN:
        raise InputError(
            f"the gain must lie between {1 / LARGEST_GAIN:g} and {LARGEST_GAIN:g} in size; "
            "change the units"
        )
    with np.errstate(all="ignore"):
        times = 1 / np.abs([root for root in zeros + poles if root])
    if not all(SHORTEST_TIME <= time <= LONGEST_TIME for time in (*times, model.delay or 1)):
        raise InputError(
            f"time constants and dead time must lie between {SHORTEST_TIME:g} and "
            f"{LONGEST_TIME:g} s; drop the negligible ones"
        )
    return replace(model, zeros=zeros, poles=poles)
