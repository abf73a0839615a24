"""How a scenario describes its plant and its sensor."""

from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from autotune_core.basics.errors import InputError, errors_at
from autotune_core.basics.limits import LONGEST_TIME, MAX_CURVE_POINTS, MAX_ORDER, SHORTEST_TIME
from autotune_core.basics.schema import NonNegative, Number, Spec, suggest
from autotune_core.plants.catalogue import PRESETS, Preset
from autotune_core.plants.expression import parse_expression
from autotune_core.plants.plant import OutputCurve, Plant, checked_minimal_model
from autotune_core.plants.transfer_function import Roots, TransferFunction

_Polynomial = Annotated[tuple[Number, ...], Field(max_length=MAX_ORDER + 1)]
# A real root, or the real and imaginary parts of a conjugate pair.
_Roots = Annotated[tuple[Number | tuple[Number, Number], ...], Field(max_length=MAX_ORDER)]
_CurvePoints = Annotated[tuple[tuple[Number, Number], ...], Field(max_length=MAX_CURVE_POINTS)]
_Ratio = Annotated[float, Field(strict=True, ge=0.01, le=100)]
Alpha = Annotated[float, Field(strict=True, ge=1e-3, le=1e3)]


class PlantSpec(Spec):
    """One of `num` and `den`, `gain` with roots, `expression` or `preset`, and additions."""

    num: _Polynomial | None = None
    den: _Polynomial | None = None
    gain: Number | None = None
    zeros: _Roots | None = None
    poles: _Roots | None = None
    expression: str | None = None
    preset: str | None = None
    alpha: Alpha | None = None
    """The parameter α of the presets P1 to P5."""
    delay: NonNegative = 0.0
    ambient: Number | None = None
    """The steady-state output with no input, or with `balance` as the input."""
    balance: Number | None = None
    """The input at which the output rests at its ambient value."""
    gain_up: _Ratio = 1.0
    """A factor on the gain while the input is above its value at the first set point."""
    lag_up: _Ratio = 1.0
    """The same for the time constants."""
    output_curve: _CurvePoints = ()

    @property
    def catalogue_entry(self) -> Preset | None:
        return PRESETS[self.preset] if self.preset else None

    def build(self) -> Plant:
        return _build(self)

    def linearised_at(self, output: float | None, digital: bool) -> Self:
        """The spec linearised at this set point. Only an own plant overrides this."""
        return self

    @field_validator("preset")
    @classmethod
    def _check_preset(cls, name: str | None) -> str | None:
        if name is None:
            return None
        for preset_name in PRESETS:
            if preset_name.lower() == name.lower():
                return preset_name
        raise InputError(f"there is no preset “{name[:40]}”; {suggest(name, PRESETS)}")

    @field_validator("output_curve")
    @classmethod
    def _check_curve(cls, points: OutputCurve) -> OutputCurve:
        increments = [(x1 - x0, y1 - y0) for (x0, y0), (x1, y1) in pairwise(points)]
        if len(points) == 1 or not all(dx > 0 and 1e-6 < dy / dx < 1e6 for dx, dy in increments):
            raise InputError("needs two or more [x, y] points that rise in both x and y")
        return points

    @model_validator(mode="after")
    def _validate(self) -> Self:
        self._check()
        return self

    def _check(self) -> None:
        by_coefficients = self.num is not None or self.den is not None
        by_roots = (self.gain, self.zeros, self.poles) != (None, None, None)
        if by_coefficients + by_roots + (self.expression is not None) + bool(self.preset) != 1:
            raise InputError("give exactly one of: num and den, expression, preset, gain and poles")
        if by_roots and self.gain is None:
            raise InputError("is missing; zeros and poles need the static gain beside them", "gain")
        for key, coefficients in (("den", self.den), ("num", self.num)):
            if by_coefficients and not any(coefficients or ()):
                raise InputError("needs a coefficient that is not zero, highest power first", key)
        self._check_alpha()
        if self.ambient is not None and self.preset == "tank":
            raise InputError("a tank's level has no ambient value; leave it out", "ambient")
        if self.balance is not None and self.preset:
            raise InputError("a named plant has its own; leave it out", "balance")
        with errors_at("" if self.expression is None else "expression"):
            self.build()

    def _check_alpha(self) -> None:
        if self.alpha is None:
            return
        alpha_range = self.catalogue_entry.alpha if self.catalogue_entry else None
        if alpha_range is None:
            raise InputError("belongs to the presets P1 to P5 only; leave it out", "alpha")
        is_valid_order = float(self.alpha).is_integer() and self.alpha <= MAX_ORDER
        if alpha_range.is_integer and not is_valid_order:
            raise InputError(f"counts lags here: use a whole number up to {MAX_ORDER}", "alpha")


@lru_cache(maxsize=256)
def _build(spec: PlantSpec) -> Plant:
    if preset := spec.catalogue_entry:
        plant = preset.build(spec.alpha or (preset.alpha.default if preset.alpha else 0.0))
    elif spec.expression is not None:
        plant = Plant(parse_expression(spec.expression))
    elif spec.gain is not None:
        plant = Plant(TransferFunction(spec.gain, _roots(spec.zeros), _roots(spec.poles)))
    else:
        try:
            with np.errstate(all="ignore"):
                plant = Plant(TransferFunction.from_coefficients(spec.num or (), spec.den or ()))
        except np.linalg.LinAlgError:
            raise InputError("the coefficients are too far apart; rescale them") from None
    return replace(
        plant,
        linear=checked_minimal_model(replace(plant.linear, delay=plant.linear.delay + spec.delay)),
        input_offset=plant.input_offset if spec.balance is None else spec.balance,
        output_offset=plant.output_offset if spec.ambient is None else spec.ambient,
        gain_up=spec.gain_up,
        lag_up=spec.lag_up,
        curve=spec.output_curve,
    )


def _roots(entries: _Roots | None) -> Roots:
    roots: list[complex] = []
    for root in entries or ():
        if isinstance(root, tuple):
            roots += [complex(*root), complex(*root).conjugate()]
        else:
            roots.append(complex(root))
    return tuple(roots)


class SensorSpec(Spec):
    """Between output and measurement: exp(−delay·s)·(1 + lead·s)/(1 + lag·s), in seconds."""

    lag: NonNegative = 0.0
    lead: NonNegative = 0.0
    delay: NonNegative = 0.0

    def build(self) -> TransferFunction:
        zeros = (complex(-1 / self.lead),) if self.lead else ()
        poles = (complex(-1 / self.lag),) if self.lag else ()
        return TransferFunction(1.0, zeros, poles, self.delay)

    @field_validator("lag", "lead", "delay")
    @classmethod
    def _check_time_range(cls, time: float) -> float:
        if time and not SHORTEST_TIME <= time <= LONGEST_TIME:
            raise InputError(f"must be 0, or between {SHORTEST_TIME:g} and {LONGEST_TIME:g} s")
        return time

    @model_validator(mode="after")
    def _check_proper(self) -> Self:
        if self.lead and not self.lag:
            raise InputError("a lead needs a lag beside it; give lag too", "lead")
        return self
