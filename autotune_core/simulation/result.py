"""What a run returns."""

import math
import pkgutil
from collections.abc import Mapping
from dataclasses import dataclass, fields, is_dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from autotune_core.analysis.indices import LinearLoop
from autotune_core.analysis.verdict import (
    Analysis,
    Linearisation,
    analyse,
    analyse_places,
    worst_first,
)
from autotune_core.autotuners.cycles.oscillation import Cycle
from autotune_core.autotuners.spec import AutotunerSpec
from autotune_core.autotuners.supervisor.report import Tuning
from autotune_core.basics.arrays import Floats
from autotune_core.basics.messages import Message
from autotune_core.controllers.gains import Gains
from autotune_core.plants.transfer_function import TransferFunction
from autotune_core.scenario import Scenario
from autotune_core.simulation.judgement.aftermath import with_aftermath
from autotune_core.simulation.judgement.findings import Finding
from autotune_core.simulation.judgement.judge import judge
from autotune_core.simulation.judgement.messages import messages_of
from autotune_core.simulation.linearisation import (
    is_nonlinear,
    linear_loop,
    linearisations,
)
from autotune_core.simulation.own_settings import autotuner_at
from autotune_core.simulation.structures.linear import Structure

__all__ = ["Result", "Stats", "Trace", "linear_loop", "plain"]


@dataclass(frozen=True, eq=False)
class Trace:
    """Signals to join with straight lines. A jump is two points at one time: before and after."""

    t: Floats
    setpoint: Floats
    y: Floats
    u: Floats
    measured: Floats
    """The output after sensor, noise and converter."""
    load: Floats
    valve: Floats
    """What the actuator makes of the control `u`."""
    proportional: Floats
    integral: Floats
    """With the bias. While the loop is open it is the whole control."""
    derivative: Floats
    inner_setpoint: Floats | None = None
    """In a cascade, the outer controller's output, which the three parts then add up to."""
    inner_y: Floats | None = None
    feedforward: Floats | None = None


@dataclass(frozen=True)
class Stats:
    steps: int
    """Accepted solver steps. A held sample is at least one."""


@dataclass(frozen=True, eq=False)
class Result:
    scenario: Scenario
    """With every derived value filled in. Running it gives this result again."""
    reports: tuple[Tuning, ...]
    """As the supervisor filed them. `experiments` adds what followed an abort."""
    gains: Gains
    """The parameters in force at the end."""
    stats: Stats
    trace: Trace
    remarks: tuple[Message, ...]
    """About the run itself: why it stopped early, and events that had no effect."""
    operating_output: float
    """The set point of the last experiment, around which a nonlinear plant is analysed."""
    step_times: Floats
    """When each accepted solver step began."""
    setpoint_weight: float
    """The b in force at the end."""
    structure: Structure | None = None
    """Of a cascade or a Smith predictor, at the end."""

    @cached_property
    def experiments(self) -> tuple[Tuning, ...]:
        return tuple(with_aftermath(report, self) for report in self.reports)

    @cached_property
    def warnings(self) -> tuple[Message, ...]:
        """The remarks, and the faults and any offset among the findings."""
        found = (each.message for each in self.findings if each.fault or each.kind == "offset")
        return (*self.remarks, *found)

    @cached_property
    def messages(self) -> tuple[Message, ...]:
        """Of the last test, the analysis and the trace together, the most severe first."""
        return messages_of(self)

    @property
    def tuning(self) -> Tuning | None:
        """The last experiment."""
        return self.experiments[-1] if self.experiments else None

    @property
    def loop(self) -> LinearLoop:
        """The linear loop that `analysis` describes: on a nonlinear plant, the worst."""
        return self._places[0].loop

    @cached_property
    def _places(self) -> list[Linearisation]:
        loop = linear_loop(self.scenario, self.gains, self.operating_output, self.structure)
        loop = replace(loop, b=self.setpoint_weight)
        if not is_nonlinear(self.scenario):
            return [Linearisation(loop, self.operating_output)]
        end = self.trace.t[-1] if len(self.trace.t) else 0.0
        steps = [each for each in self.scenario.events or () if each.kind == "setpoint"]
        levels = [each.value or 0.0 for each in steps if each.at < end]
        first = [] if steps and not steps[0].at else [self.scenario.setpoint or 0.0]
        return worst_first(
            linearisations(self.scenario, loop, first + levels or [self.operating_output])
        )

    @cached_property
    def analysis(self) -> Analysis:
        """The final controller on the true plant. It is worked out when first asked for."""
        if is_nonlinear(self.scenario):
            return analyse_places(self._places, self.margin_asked)
        return analyse(self.loop, margin_asked=self.margin_asked)

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        """The verdict on the trace. None at all means that the run ends well."""
        return judge(self)

    @property
    def designer(self) -> AutotunerSpec | None:
        """The autotuner, if the parameters in force are its own design."""
        designs = [each.requested for each in self.experiments if self.gains == each.proposal]
        predicted = self.structure and self.structure.predictor
        return autotuner_at(self.scenario, designs[-1]) if designs and not predicted else None

    @property
    def margin_asked(self) -> float | None:
        """The phase margin that the parameters in force were designed to have, if any."""
        return self.designer.margin_aimed_for if self.designer else None

    def plot(self) -> Any:
        """The run as a Plotly figure, which a notebook shows and `.show()` opens."""
        # Found by name, so that the library neither imports nor loads the dashboard until asked.
        return pkgutil.resolve_name("autotune_app.notebook:plot")(self)

    def to_dict(self) -> dict[str, Any]:
        """As strict JSON data: what does not exist is None."""
        parts = (
            "tuning",
            "experiments",
            "gains",
            "structure",
            "analysis",
            "findings",
            "warnings",
            "stats",
            "trace",
        )
        scenario = self.scenario.model_dump(mode="json")
        data = {"scenario": scenario} | {name: plain(getattr(self, name)) for name in parts}
        return data | {"messages": [message.to_dict() for message in self.messages]}


def plain(value: object) -> Any:
    """Results as the lists, dictionaries and finite numbers that JSON has."""
    if isinstance(value, np.ndarray):
        return value.tolist() if np.isfinite(value).all() else plain(value.tolist())
    if isinstance(value, np.generic):
        return plain(value.item())
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Message):
        return str(value)
    if isinstance(value, TransferFunction):
        return plain({"num": value.num, "den": value.den, "delay": value.delay})
    if is_dataclass(value):
        names = [field.name for field in fields(value)]
        names += ["period", "amplitude", "asymmetry"] if isinstance(value, Cycle) else []
        return {name: plain(getattr(value, name)) for name in names}
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    return [plain(item) for item in value] if isinstance(value, list | tuple) else value
