"""An own plant as the defaults and the analysis see it: equilibria, and a linear model at each."""

import math
from dataclasses import dataclass, field
from functools import cache

from autotune_core.basics.errors import InputError
from autotune_core.own_plant.models.model import Model, ModelPoint, PlantFailure
from autotune_core.plants.plant import Equilibrium, Plant, checked_minimal_model
from autotune_core.plants.transfer_function import TransferFunction


class EquilibriumCache:
    """A model's equilibria and linearisations, each computed once. A `given_model` replaces
    every linearisation."""

    def __init__(self, model: Model, given_model: TransferFunction | None) -> None:
        self.model, self.given_model = model, given_model
        self.equilibrium_for_input = cache(model.equilibrium_for_input)
        self.linear_model_at = cache(self._linear_model_at)
        self._by_output: dict[float, ModelPoint | None] = {}

    def equilibrium_at(self, output: float) -> ModelPoint | None:
        if output not in self._by_output:
            point = self.model.equilibrium_at(output)
            self._by_output[output] = point and point._replace(output=output)
        return self._by_output[output]

    def store(self, point: ModelPoint) -> Equilibrium:
        """Cache the point under its output, and return it as an `Equilibrium`."""
        self._by_output.setdefault(point.output, point)
        return Equilibrium(point.input, point.output, point.output)

    def _linear_model_at(self, output: float) -> TransferFunction | str:
        """The linear model, or else why there is none."""
        if self.given_model:
            return self.given_model
        try:
            if point := self.equilibrium_at(output):
                return checked_minimal_model(self.model.linearised(point))
        except (InputError, PlantFailure) as error:
            return str(error)
        return "no equilibrium was found there"


@dataclass(frozen=True, kw_only=True)
class OwnPlant(Plant):
    """`linear` is its model at the first set point, and the offsets are its initial point."""

    equilibria: EquilibriumCache = field(repr=False)
    dead_time: float
    """The dead time that the user added after the model's output."""
    extra_delay: TransferFunction
    """`dead_time`, plus half the period of a discrete plant under a continuous controller."""

    @property
    def nonlinear(self) -> bool:
        return not self.equilibria.given_model

    def equilibrium_at(
        self, output: float, u_min: float = -math.inf, u_max: float = math.inf
    ) -> Equilibrium:
        """The equilibrium at `output` within the limits, or the linear model's if none is found."""
        point = self.equilibria.equilibrium_at(output)
        if point is None:
            return super().equilibrium_at(output, u_min, u_max)
        control = min(max(point.input, u_min), u_max)
        saturated_point = control != point.input and self.equilibria.equilibrium_for_input(control)
        return self.equilibria.store(saturated_point or point)

    def equilibrium_for_input(self, control: float) -> Equilibrium:
        point = self.equilibria.equilibrium_for_input(control)
        return self.equilibria.store(point) if point else super().equilibrium_for_input(control)

    def linearised(self, output: float) -> TransferFunction:
        """The linear model at `output`. If there is none, it is `linear`, and
        `linearisation_warnings` says so."""
        model = self.equilibria.linear_model_at(output)
        return self.linear if isinstance(model, str) else model * self.extra_delay
