"""The Compare page's trials and the best possible controllers, through the shared cache."""

from functools import partial
from typing import NamedTuple

from pydantic import BaseModel, ConfigDict

from autotune_app.hosting.cache import cached
from autotune_app.tune.cached_runs import run_key, run_within_limits
from autotune_app.ui.figures.curves import Curve, curve
from autotune_core import Gains, Scenario
from autotune_core.campaign import TradeOffPoint, Trial, error_during_test
from autotune_core.simulation import trade_off_curve
from autotune_core.tuning import Structure


class TrialWithCurve(BaseModel):
    model_config = ConfigDict(ser_json_inf_nan="constants")

    trial: Trial
    test_error: Curve
    """The output less the set point, against the time since the test began."""


class Optimum(NamedTuple):
    """The optimal gains for the true plant, and its curve of integral gain against Ms."""

    gains: Gains | None
    trade_off_curve: list[TradeOffPoint]


def run_trial(scenario: Scenario) -> TrialWithCurve:
    def compute() -> TrialWithCurve:
        result = run_within_limits(scenario)
        trial = Trial.from_result(result)
        return TrialWithCurve(trial=trial, test_error=curve(*error_during_test(result), 450))

    return cached(TrialWithCurve, run_key(scenario), compute)


def optimum_for(trial: Trial, structure: Structure, ms_bound: float) -> Optimum:
    if not trial.is_single_loop:
        return Optimum(gains=None, trade_off_curve=[])
    compute_curve = partial(trade_off_curve, trial.plant, structure)
    trade_offs = cached(list[TradeOffPoint], f"{trial.plant} {structure}", compute_curve)
    return Optimum(gains=trial.best_gains(structure, ms_bound), trade_off_curve=trade_offs)
