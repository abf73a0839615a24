"""A cascade's two plants, as the defaults and the analysis need them."""

import math
from dataclasses import dataclass, replace
from typing import Self

from autotune_core.plants.plant import Equilibrium, Plant
from autotune_core.plants.transfer_function import TransferFunction


@dataclass(frozen=True, kw_only=True)
class SeriesPlant(Plant):
    """Two plants in a row. The fields of `Plant` describe the pair exactly if both are linear."""

    first: Plant
    second: Plant

    @classmethod
    def of(cls, first: Plant, second: Plant) -> Self:
        if not (second.linear.integrators or second.is_tank):
            # Its offsets move to the equilibrium under the zero-state output of `first`.
            point = second.equilibrium_for_input(first.zero_state.output)
            second = replace(second, input_offset=point.input, output_offset=point.linear_output)
        return cls(
            first.linear * second.linear,
            first.equilibrium_at(second.input_offset).input,
            second.output_offset,
            curve=second.curve,
            first=first,
            second=second,
        )

    def equilibrium_at(
        self, output: float, u_min: float = -math.inf, u_max: float = math.inf
    ) -> Equilibrium:
        second_rest = self.second.equilibrium_at(output)
        first_rest = self.first.equilibrium_at(second_rest.input, u_min, u_max)
        if self.second.linear.integrators or u_min < first_rest.input < u_max:
            return second_rest._replace(input=first_rest.input)
        return self.second.equilibrium_for_input(first_rest.output)._replace(input=first_rest.input)

    def equilibrium_for_input(self, control: float) -> Equilibrium:
        first_output = self.first.equilibrium_for_input(control).output
        return self.second.equilibrium_for_input(first_output)._replace(input=control)

    def equilibria_at(self, output: float) -> tuple[Equilibrium, Equilibrium]:
        """The equilibrium of each plant."""
        second = self.second.equilibrium_at(output)
        return self.first.equilibrium_at(second.input), second

    def linearised(self, output: float) -> TransferFunction:
        first_output = self.second.equilibrium_at(output).input
        return self.first.linearised(first_output) * self.second.linearised(output)
