"""One autotuner's run, cut down to what is compared."""

from typing import NamedTuple

import numpy as np
from pydantic import BaseModel, ConfigDict

from autotune_app.hosting.cache import remembered
from autotune_app.tune.digest import run_key, run_within_limits
from autotune_app.ui.figures.curves import Curve, curve
from autotune_core import Gains, Scenario, TransferFunction
from autotune_core.analysis.indices import LinearLoop
from autotune_core.analysis.verdict import Analysis
from autotune_core.basics.messages import Message
from autotune_core.simulation.judgement.findings import Finding
from autotune_core.simulation.yardstick import optimum_curve, true_plant
from autotune_core.tuning.optimiser import integral_gain, optimise
from autotune_core.tuning.rules.rule import Structure


class Mark(NamedTuple):
    """A run's place between robustness and performance. None if it gave no stable loop."""

    max_sensitivity: float | None
    integral_gain: float | None


class Trial(BaseModel):
    model_config = ConfigDict(ser_json_inf_nan="constants")

    scenario: Scenario
    loop: LinearLoop
    """The one that the analysis describes."""
    plant: TransferFunction
    """On which the best possible is sought."""
    reason: Message | None
    """Why it did not tune."""
    warnings: tuple[Message, ...]
    faults: tuple[Finding, ...]
    """Of the run itself, under the tuned parameters."""
    gains: Gains
    margin_asked: float | None
    length: float | None
    excursion: float | None
    analysis: Analysis
    test: Curve
    """The output less the set point, against the time since the test began."""

    @property
    def is_single_loop(self) -> bool:
        return not (self.loop.inner or self.loop.predictor)

    @property
    def mark(self) -> Mark:
        if self.reason or not self.analysis.stable:
            return Mark(None, None)
        return Mark(self.analysis.max_sensitivity, integral_gain(self.gains))


class Best(BaseModel):
    """What full knowledge of the plant allows."""

    gains: Gains | None
    curve: list[Mark]


def trial_of(scenario: Scenario) -> Trial:
    return remembered(Trial, run_key(scenario), lambda: _trial(scenario))


def _trial(scenario: Scenario) -> Trial:
    result = run_within_limits(scenario)
    tuning, trace = result.tuning, result.trace
    started = tuning.started if tuning else None
    during = np.zeros(len(trace.t), bool)
    if tuning and started is not None:
        during = (trace.t >= started) & (trace.t <= tuning.ended)
    return Trial(
        scenario=result.scenario,
        loop=result.loop,
        plant=true_plant(result),
        reason=tuning.reason if tuning else result.messages[0],
        warnings=(*tuning.warnings, *result.remarks) if tuning else (),
        faults=tuple(finding for finding in result.findings if finding.fault),
        gains=result.gains,
        margin_asked=result.margin_asked,
        length=tuning.ended - started if tuning and started is not None else None,
        excursion=tuning.excursion if tuning else None,
        analysis=result.analysis,
        test=curve(trace.t[during] - (started or 0), (trace.y - trace.setpoint)[during], 450),
    )


def best_for(trial: Trial, structure: Structure, bound: float) -> Best:
    """The best single loop is no measure of a cascade or a predictor, so these have none."""
    if not trial.is_single_loop:
        return Best(gains=None, curve=[])
    plant = trial.plant

    def frontier() -> Best:
        points = optimum_curve(plant, structure)
        return Best(gains=None, curve=[Mark(*point[:2]) for point in points])

    # The curve does not depend on the bound, so it is kept apart from it.
    known = remembered(Best, f"{plant} {structure}", frontier)
    return Best(gains=optimise(plant, structure, bound) if known.curve else None, curve=known.curve)
