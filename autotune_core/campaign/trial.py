"""One autotuner's run on one plant, cut down to what `compare` and the Compare page show."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from autotune_core.analysis.indices import LinearLoop
from autotune_core.analysis.summary import Analysis
from autotune_core.autotuners.spec import RelayModelSpec, StepSpec
from autotune_core.basics.arrays import Floats
from autotune_core.basics.messages import Message
from autotune_core.controllers.gains import Gains
from autotune_core.plants.transfer_function import TransferFunction
from autotune_core.scenario.defaults.presets import with_preset
from autotune_core.scenario.spec import Scenario
from autotune_core.simulation.optimality import TradeOffPoint, true_plant
from autotune_core.simulation.result import Result
from autotune_core.simulation.verdict.findings import Finding
from autotune_core.tuning.optimiser.optimise import allows_infinite_gain, integral_gain, optimise
from autotune_core.tuning.rules import RULES
from autotune_core.tuning.rules.rule import Structure


@dataclass(frozen=True)
class Trial:
    scenario: Scenario
    loop: LinearLoop
    """The loop that `analysis` describes."""
    plant: TransferFunction
    """The true plant, for which the reference controller is optimised."""
    reason: Message | None
    """Why it did not tune."""
    warnings: tuple[Message, ...]
    faults: tuple[Finding, ...]
    """Faults found in the simulated run under the tuned parameters."""
    gains: Gains
    margin_asked: float | None
    test_duration: float | None
    excursion: float | None
    analysis: Analysis

    @classmethod
    def from_result(cls, result: Result) -> Self:
        tuning, spec = result.tuning, result.scenario.autotuner
        min_margin = spec.phase_margin if isinstance(spec, RelayModelSpec) else None
        started = tuning.started if tuning else None
        return cls(
            scenario=result.scenario,
            loop=result.loop,
            plant=true_plant(result),
            reason=tuning.reason if tuning else result.messages[0],
            warnings=(*tuning.warnings, *result.remarks) if tuning else (),
            faults=tuple(finding for finding in result.findings if finding.fault),
            gains=result.gains,
            margin_asked=min_margin or result.margin_asked,
            test_duration=tuning.ended - started if tuning and started is not None else None,
            excursion=tuning.excursion if tuning else None,
            analysis=result.analysis,
        )

    @property
    def is_single_loop(self) -> bool:
        """False for a cascade or a predictor, which the single-loop optimum cannot rate."""
        return not (self.loop.inner or self.loop.predictor)

    @property
    def trade_off(self) -> TradeOffPoint:
        if self.reason or not self.analysis.stable:
            return TradeOffPoint(None, None)
        return TradeOffPoint(self.analysis.max_sensitivity, integral_gain(self.gains))

    def best_gains(self, structure: Structure, max_ms: float) -> Gains | None:
        """The optimal gains for the true plant with Ms ≤ `max_ms`; None if there is no optimum."""
        has_optimum = self.is_single_loop and not allows_infinite_gain(self.plant)
        return optimise(self.plant, structure, max_ms) if has_optimum else None

    def integral_gain_ratio(self, best_gains: Gains | None) -> float | None:
        """The tuned K/Ti divided by that of `best_gains`."""
        achieved_gain = self.trade_off.integral_gain
        return achieved_gain / integral_gain(best_gains) if achieved_gain and best_gains else None


def error_during_test(result: Result) -> tuple[Floats, Floats]:
    """The time since the last test began, and the output less the set point."""
    tuning, trace = result.tuning, result.trace
    if tuning is None or tuning.started is None:
        return np.zeros(0), np.zeros(0)
    in_test = (trace.t >= tuning.started) & (trace.t <= tuning.ended)
    return trace.t[in_test] - tuning.started, (trace.y - trace.setpoint)[in_test]


def autotuner_settings(
    settings: Mapping[str, Any], structure: Structure, phase_margin: float | None, max_ms: float
) -> dict[str, Any]:
    """`settings`, with those of the shared design targets that its variant accepts."""
    variant = settings.get("variant")
    rule = "ziegler-nichols" if (variant, structure) == ("relay", "PI") else "phase-margin"
    if variant == "step":  # Its own keys may imply a rule.
        rule = str(StepSpec.from_data(dict(settings)).with_rule().rule)
        structure = RULES[rule].structure if "rule" in settings and rule in RULES else structure
    takes_margin = settings.get("rule", rule) == "phase-margin"
    targets = {"structure": structure, "phase_margin": phase_margin if takes_margin else None}
    if variant == "relay-model":
        targets["max_sensitivity"] = max_ms
    return targets | dict(settings)


def has_predictor(scenario: Scenario) -> bool:
    """Whether it has a predictor. Comparisons drop that: its design would override the tuner's."""
    return with_preset(scenario).predictor is not None
