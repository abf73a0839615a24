"""The controller in force at the end of a run, with what an export needs around it."""

import math
from dataclasses import dataclass
from typing import Protocol

from autotune_core.analysis.indices import LinearLoop
from autotune_core.analysis.summary import Analysis
from autotune_core.autotuners.supervisor.report import Tuning
from autotune_core.basics.lazy import cached_property
from autotune_core.controllers.gains import Gains
from autotune_core.controllers.handover import gains_to_dict
from autotune_core.controllers.spec import ControllerSpec
from autotune_core.scenario.defaults.fill import with_defaults
from autotune_core.scenario.defaults.loop import CompleteScenario
from autotune_core.scenario.defaults.presets import given_limits
from autotune_core.scenario.spec import Scenario
from autotune_core.simulation.verdict.findings import Finding


class RunOutcome(Protocol):
    """How a run ended: a `Result`, or what a page keeps of one."""

    @property
    def tuning(self) -> Tuning | None: ...
    @property
    def loop(self) -> LinearLoop: ...
    @property
    def analysis(self) -> Analysis: ...
    @property
    def findings(self) -> tuple[Finding, ...]: ...
    @property
    def operating_output(self) -> float: ...


@dataclass(frozen=True)
class TunedLoop:
    user_scenario: Scenario
    """The scenario as the user wrote it, which tells given limits from default ones."""
    run_scenario: Scenario
    """The scenario that was simulated, with its defaults filled in."""
    gains: Gains
    outcome: RunOutcome | None = None
    """Without it, there are no warnings of a failed test or an unstable loop."""

    @cached_property
    def full_scenario(self) -> CompleteScenario:
        return with_defaults(self.run_scenario)

    @cached_property
    def controller(self) -> ControllerSpec:
        """The controller with its final parameters, and only the limits that were given."""
        gains, (low, high) = self.gains, given_limits(self.user_scenario)
        end, events = self.run_scenario.duration or math.inf, self.run_scenario.events or ()
        weights = [event.b for event in events if event.b is not None and event.at < end]
        return self.run_scenario.controller.with_changes(
            **gains_to_dict(gains),
            b=weights[-1] if weights else self.run_scenario.controller.b,
            integral=gains.integral,
            u_min=low if low > -math.inf else None,
            u_max=high if high < math.inf else None,
        )

    def initial_states(self, gain: float) -> tuple[float, float]:
        """The integral and the derivative's filter at time 0, for a controller of this gain."""
        pid = self.controller
        setpoint, rest = self.full_scenario.setpoint, self.full_scenario.initial
        if pid.u_start is None and self.run_scenario.start != "rest":
            return 0.0, (pid.c - 1) * rest.output
        control = rest.input if pid.u_start is None else pid.u_start
        proportional = gain * (pid.b * setpoint - rest.output)
        return control - (pid.bias or 0.0) - proportional, pid.c * setpoint - rest.output
