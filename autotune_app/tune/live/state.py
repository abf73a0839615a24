"""The parameters in force in a live loop."""

from typing import Self

from pydantic import ConfigDict, model_validator

from autotune_app.tune.by_hand import PidSetting, model_expression, structure_updates
from autotune_core import Gains, InputError, Result, Scenario
from autotune_core.basics import Number, Spec


class LoopState(Spec):
    """All that the operator's actions and the tests can have changed in the controllers."""

    # A controller without an integral has an infinite Ti.
    model_config = ConfigDict(ser_json_inf_nan="constants")

    gains: Gains
    b: Number
    setpoint: Number
    accepted: Gains | None = None
    """The tuning last accepted, to which the gains go back when the dials are switched off."""
    inner: Gains | None = None
    predictor: str | None = None
    """The model that a test has fitted for a Smith predictor, as an expression."""

    @property
    def setting(self) -> PidSetting:
        return PidSetting(self.gains, self.b)

    def applied_to(self, scenario: Scenario) -> Scenario:
        """The scenario that starts in this state."""
        structure = structure_updates(scenario, self.inner, self.predictor)
        scenario = scenario.with_controller(**self.setting.as_dict, u_start=None)
        return scenario.with_changes(setpoint=self.setpoint, **structure)

    @model_validator(mode="after")
    def _check_gains(self) -> Self:
        if not all(each.usable for each in (self.gains, self.accepted, self.inner) if each):
            raise InputError("holds parameters that no controller can have")
        return self


def state_after(result: Result, start: LoopState | None) -> LoopState:
    """The state at the end of a run that began in `start`, or with its scenario's settings."""
    scenario, structure = result.scenario, result.structure
    accepted, predictor = (start.accepted, start.predictor) if start else (None, None)
    for tuning in result.reports:
        if tuning.status == "tuned":
            override = scenario.override
            accepted = override.applied_to(tuning.gains) if override else tuning.gains
    if structure and scenario.predictor == "fit":
        predictor = model_expression(structure.predictor)
    setpoints = [event.value for event in scenario.events or () if event.kind == "setpoint"]
    return LoopState(
        gains=result.gains,
        b=result.setpoint_weight,
        setpoint=[scenario.setpoint, *setpoints][-1] or 0.0,
        accepted=accepted,
        inner=structure and structure.inner_gains,
        predictor=predictor,
    )
