"""What a run recorded, and the linear analysis of how it ended. The verdict is made from this."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from autotune_core.analysis.indices import LinearLoop
from autotune_core.analysis.summary import (
    Analysis,
    Linearisation,
    analyse,
    analyse_linearisations,
    sorted_worst_first,
)
from autotune_core.autotuners.spec import AutotunerSpec
from autotune_core.autotuners.supervisor.report import Tuning
from autotune_core.basics.arrays import Floats
from autotune_core.basics.lazy import cached_property
from autotune_core.basics.messages import Message
from autotune_core.controllers.gains import Gains
from autotune_core.scenario.events import Event
from autotune_core.scenario.spec import Scenario, autotuner_at
from autotune_core.simulation.linearisation import (
    StructureState,
    is_nonlinear,
    linear_loop,
    linearisations,
)

# These events do not themselves disturb the output.
_BUMPLESS_EVENTS = ("automatic", "abort", "accept", "decline")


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
    """The actuator position that results from the control `u`."""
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


@dataclass(frozen=True, eq=False, repr=False)
class FinishedRun:
    scenario: Scenario
    """With every derived value filled in. Running it gives this result again."""
    reports: tuple[Tuning, ...]
    """The supervisor's reports. `experiments` also counts the excursion after an abort."""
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
    structure: StructureState | None = None
    """The final state of a cascade or a Smith predictor."""

    @cached_property
    def experiments(self) -> tuple[Tuning, ...]:
        events = self.scenario.events or ()
        return tuple(_with_excursion_after_abort(each, self.trace, events) for each in self.reports)

    @property
    def tuning(self) -> Tuning | None:
        """The last experiment."""
        return self.experiments[-1] if self.experiments else None

    @property
    def loop(self) -> LinearLoop:
        """The linear loop that `analysis` describes: on a nonlinear plant, the worst."""
        return self._linearisations[0].loop

    @cached_property
    def _linearisations(self) -> list[Linearisation]:
        loop = linear_loop(self.scenario, self.gains, self.operating_output, self.structure)
        loop = replace(loop, b=self.setpoint_weight)
        if not is_nonlinear(self.scenario):
            return [Linearisation(loop, self.operating_output)]
        end = self.trace.t[-1] if len(self.trace.t) else 0.0
        changes = [event for event in self.scenario.events or () if event.kind == "setpoint"]
        levels = [event.value or 0.0 for event in changes if event.at < end]
        first_level = [] if changes and not changes[0].at else [self.scenario.setpoint or 0.0]
        setpoints = first_level + levels or [self.operating_output]
        return sorted_worst_first(linearisations(self.scenario, loop, setpoints))

    @cached_property
    def analysis(self) -> Analysis:
        """The final controller on the true plant. It is worked out when first asked for."""
        if is_nonlinear(self.scenario):
            return analyse_linearisations(self._linearisations, self.margin_asked)
        return analyse(self.loop, margin_asked=self.margin_asked)

    @property
    def designing_autotuner(self) -> AutotunerSpec | None:
        """The autotuner that designed the final parameters, or None if none did."""
        times = [test.requested for test in self.experiments if self.gains == test.proposal]
        has_predictor = self.structure and self.structure.predictor
        return autotuner_at(self.scenario, times[-1]) if times and not has_predictor else None

    @property
    def margin_asked(self) -> float | None:
        """The phase margin that the parameters in force were designed to have, if any."""
        return self.designing_autotuner.margin_aimed_for if self.designing_autotuner else None


def _with_excursion_after_abort(tuning: Tuning, trace: Trace, events: Sequence[Event]) -> Tuning:
    """Lags and dead time carry the output on after an abort, so its excursion is followed too."""
    if tuning.status != "aborted" or tuning.started is None or tuning.excursion is None:
        return tuning
    times = (e.at for e in events if e.at >= tuning.ended and e.kind not in _BUMPLESS_EVENTS)
    setpoint = trace.setpoint[max(int(np.searchsorted(trace.t, tuning.started, "right")) - 1, 0)]
    after_abort = (trace.t >= tuning.ended) & (trace.t < min(times, default=np.inf))
    after_abort &= trace.setpoint == setpoint
    excursion = np.abs(trace.measured[after_abort] - setpoint).max(initial=tuning.excursion)
    return replace(tuning, excursion=float(excursion))
