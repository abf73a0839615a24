"""How an own plant gets into a scenario. It is an object, so no file or link can hold one."""

import os
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, Self

from numpy.typing import ArrayLike
from pydantic import PrivateAttr

from autotune_core.basics.errors import InputError, errors_at
from autotune_core.basics.limits import LONGEST_TIME, SHORTEST_TIME
from autotune_core.own_plant.models.black_box import BlackBox
from autotune_core.own_plant.models.fmu import Fmu, FmuInstance, check_multiple_instances
from autotune_core.own_plant.models.model import Model, PlantFailure
from autotune_core.own_plant.models.systems import finite_array, from_function, from_system
from autotune_core.own_plant.plant import EquilibriumCache, OwnPlant
from autotune_core.plants.expression_writer import write_expression
from autotune_core.plants.external_systems import plant_spec_data
from autotune_core.plants.spec import PlantSpec
from autotune_core.plants.transfer_function import TransferFunction


class OwnPlantSpec(PlantSpec):
    """In a result, its `expression` is its linear model at the first set point."""

    _name: str = PrivateAttr()
    _equilibria: EquilibriumCache = PrivateAttr()
    _dead_time: float = PrivateAttr()
    _plant: OwnPlant | None = PrivateAttr(None)

    @property
    def name(self) -> str:
        return self._name

    @property
    def period(self) -> float | None:
        return self._equilibria.model.period

    def build(self) -> OwnPlant:
        return self._plant or self.linearised_at(None, True).build()

    def linearised_at(self, output: float | None, digital: bool) -> Self:
        equilibria, initial_point = self._equilibria, self._equilibria.model.initial_point
        output = initial_point.output if output is None else output
        model = equilibria.linear_model_at(output)
        if isinstance(model, str):
            raise InputError(
                f"has no linear model at an output of {output:g}: {model}. Give another "
                "`setpoint`, or `x0` and `u0` nearer to it, or a rough model as `linear`",
                "plant",
            )
        # The analysis already counts a digital controller's hold, which covers the plant's.
        hold_delay = 0.0 if digital else (self.period or 0.0) / 2
        extra_delay = TransferFunction(1.0, delay=self._dead_time + hold_delay)
        copy = self.with_changes(expression=write_expression(model * extra_delay, 8))
        copy._plant = OwnPlant(
            model * extra_delay,
            initial_point.input,
            initial_point.output,
            sample_time=self.period,
            equilibria=equilibria,
            dead_time=self._dead_time,
            extra_delay=extra_delay,
        )
        return copy

    def _check(self) -> None:
        """`own_plant` has made the checks."""


def own_plant(
    system: object,
    *,
    x0: ArrayLike | None = None,
    u0: ArrayLike | None = None,
    input: int | str | None = None,
    output: int | str | Callable[..., Any] | None = None,
    period: float | None = None,
    delay: float = 0.0,
    parameters: Mapping[str, Any] | None = None,
    linear: object = None,
) -> PlantSpec:
    """A scenario's `plant`, from a function f(t, x, u), a system, or the path of an FMU.

    docs/own-plant.md says what each argument means for each kind.
    """
    period = None if period is None else _checked_time(period, "period", SHORTEST_TIME)
    given_model = None if linear is None else _linear_model(linear)
    ports, parameter_values = (input, output), dict(parameters or {})
    model: Model
    try:
        if isinstance(system, str | os.PathLike):
            _check_unused(x0, "x0", "an FMU, which starts as its `parameters` say")
            fmu, name = Fmu(Path(system), ports, parameter_values), Path(system).stem
            u_start = float(finite_array(fmu.input.start if u0 is None else u0, "u0", 1)[0])
            check_multiple_instances(fmu, u_start, concurrent=given_model is None)
            new_instance = partial(FmuInstance, fmu)
            model = BlackBox(new_instance, u_start, period or fmu.fixed_step, given_model)
        elif hasattr(system, "dt"):
            model = from_system(system, x0, u0, ports, period, parameter_values)
            name = getattr(system, "name", "system")
        elif callable(system):
            _check_unused(input, "input", "a function, which has one input")
            model = from_function(system, x0, u0, output, period, parameter_values)
            name = getattr(system, "__name__", type(system).__name__)
        else:
            raise InputError("must be a function f(t, x, u), a system or an FMU's path", "system")
    except PlantFailure as failure:
        raise InputError(f"at its start, {failure}", "plant") from failure
    spec = OwnPlantSpec.model_construct()
    spec._name, spec._equilibria = str(name), EquilibriumCache(model, given_model)
    spec._dead_time = _checked_time(delay, "delay", 0.0)
    return spec


def _checked_time(value: object, field: str, minimum: float) -> float:
    time = float(finite_array(value, field, 1)[0])
    if not minimum <= time <= LONGEST_TIME:
        raise InputError(f"must be between {minimum:g} and {LONGEST_TIME:g} s", field)
    return time


def _linear_model(linear: object) -> TransferFunction:
    with errors_at("linear"):
        spec_data = {"expression": linear} if isinstance(linear, str) else plant_spec_data(linear)
        return PlantSpec.from_data(spec_data).build().linear


def _check_unused(value: object, field: str, kind: str) -> None:
    if value is not None:
        raise InputError(f"means nothing to {kind}; leave it out", field)
