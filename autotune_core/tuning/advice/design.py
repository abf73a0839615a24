"""Designs the best controller that meets the requirements on all models of the uncertainty set."""

import math
from dataclasses import dataclass, replace

from autotune_core.basics.formatting import formatted, rounded
from autotune_core.basics.messages import Fix, Message, error, note
from autotune_core.controllers.gains import Gains
from autotune_core.controllers.handover import Sourced
from autotune_core.identification.logs.log_analysis import LogAnalysis
from autotune_core.identification.wording import seconds_text
from autotune_core.plants.transfer_function import TransferFunction
from autotune_core.tuning.advice.goals import averaging_gains, setpoint_gains
from autotune_core.tuning.optimiser.optimise import Bounds, peak_sensitivity
from autotune_core.tuning.requirements import Requirements
from autotune_core.tuning.robust import (
    MS_SLACK,
    Design,
    attainable_bounds,
    needs_stabilising,
    robust_design,
)
from autotune_core.tuning.rules.rule import Structure

# Beyond this, a loop is too near instability to be advised, whatever was asked for.
_MAX_MS_BOUND = 4.0
AVERAGING_NOTE = note(
    "averaging-possible",
    "The model is an integrator. If it is a surge tank, whose level may move so that its outflow "
    "is smooth, averaging control needs far less gain.",
    Fix("For that, choose {}.", "goal", "averaging"),
)


@dataclass(frozen=True)
class Advice:
    gains: Gains
    """To be entered as they are."""
    sample_time: float
    dead_time: float
    """The dead time that the sampling and the device add to the plant."""
    device: str | None
    structure: Structure
    """The structure that was optimised. A PID has Td = 0 where a derivative does not help."""
    ms_bound: float
    max_sensitivity: float
    """Ms on the nominal model."""
    worst_sensitivity: float
    """The largest Ms over the uncertainty set."""
    confidence: str
    notes: tuple[Message, ...]
    current_ms: float | None
    """Ms of the controller in use during the log, if it is known and stabilises the model."""
    is_current_stable: bool | None
    """Whether that loop is stable. None unless all models of the uncertainty set agree."""
    goal: str = "load"
    level_band: float | None = None
    inflow_step: float | None = None

    @property
    def goal_text(self) -> str:
        if self.goal == "averaging":
            band, step = formatted(self.level_band), formatted(self.inflow_step)
            return (
                f"the smoothest control that keeps the level within ±{band} after a load of {step}"
            )
        return "to follow the set point" if self.goal == "setpoint" else "to reject loads"


@dataclass(frozen=True)
class NoAdvice:
    reason: Message
    """Why no gains are given, and which test would help."""


def advise(analysis: LogAnalysis, requirements: Requirements) -> Advice | NoAdvice:
    model, device = analysis.model, requirements.target_device
    if analysis.refusal:
        return NoAdvice(analysis.refusal)
    assert model
    sample_time = controller_sample_time(analysis, requirements).value
    dead_time = device.dead_time(sample_time) if device else sample_time / 2
    filter_time = device.filter_time(sample_time) if device else None
    is_averaging = requirements.goal == "averaging"
    if is_averaging and needs_stabilising(model):
        cause = "Averaging is for a level, and this model is unstable without tight control."
        return NoAdvice(error("not-a-level", cause, Fix("Choose {}.", "goal", "load")))
    structure: Structure = "PI" if requirements.structure == "PI" or is_averaging else "PID"
    ms_bound = min(requirements.ms_bound, _MAX_MS_BOUND)
    requested_bounds = Bounds(structure, ms_bound, filter_time=filter_time)
    bounds = attainable_bounds(model, requested_bounds, dead_time)
    if bounds is None or bounds.max_sensitivity > _MAX_MS_BOUND:
        cause = (
            f"No PID that acts every {seconds_text(sample_time)} stabilises this model with an Ms "
            f"under {_MAX_MS_BOUND:g}."
        )
        fixes = Fix("Sample faster.", "sample_time"), Fix("Shorten the plant's dead time.")
        return NoAdvice(error("no-controller", cause, *fixes))
    design = robust_design(model, analysis.plausible_models, bounds, dead_time)
    if design is None:
        cause = (
            "The model is too uncertain near the crossover frequency: no useful gains are robust "
            "on all the models that fit the record."
        )
        return NoAdvice(error("model-too-uncertain", cause, Fix(analysis.test_advice)))
    hold = TransferFunction(1.0, delay=dead_time)
    plants = [each * hold for each in (model, *analysis.plausible_models)]
    if not (design := _redesign_for_goal(design, plants, requirements)):
        cause = "No robust PI keeps the level within so narrow a band after such a load."
        fixes = Fix("Widen {}.", "level_band"), Fix("Or choose {}.", "goal", "load")
        return NoAdvice(error("level-band-too-narrow", cause, *fixes))
    averaging_notes = [AVERAGING_NOTE] if model.integrators == 1 and not is_averaging else []
    test_advice = Fix(f"A better test would allow more. {analysis.test_advice}")
    ms_values = _current_ms_values(analysis, model)
    stabilities = {Ms < math.inf for Ms in ms_values if not math.isnan(Ms)}
    return Advice(
        gains=_rounded(device.device_gains(design.gains, sample_time) if device else design.gains),
        sample_time=sample_time,
        dead_time=dead_time,
        device=requirements.device,
        structure=bounds.structure,
        ms_bound=bounds.max_sensitivity,
        max_sensitivity=design.ms_values[0],
        worst_sensitivity=max(design.ms_values),
        confidence=_confidence_text(analysis, design),
        notes=(*design.warnings(requested_bounds, "", test_advice), *averaging_notes),
        current_ms=ms_values[0] if ms_values[0] < math.inf else None,
        is_current_stable=stabilities.pop() if len(stabilities) == 1 else None,
        goal=requirements.goal,
        level_band=requirements.level_band,
        inflow_step=requirements.inflow_step,
    )


def _redesign_for_goal(
    design: Design, plants: list[TransferFunction], requirements: Requirements
) -> Design | None:
    """Adapts the design for loads to the goal. `plants` include the hold; the first is nominal."""
    if requirements.goal == "load":
        return design
    ms_bound = design.bounds.max_sensitivity
    if requirements.level_band and requirements.inflow_step:
        gains = averaging_gains(plants, requirements.level_band, requirements.inflow_step, ms_bound)
        # The band sets these gains, and a better test would not raise them.
        design = replace(design, ki_ratio=1.0)
    else:
        gains = setpoint_gains(design.gains, plants, ms_bound)
    if gains is None:
        return None
    ms_values = tuple(peak_sensitivity(plant, gains) for plant in plants)
    return replace(design, gains=gains, ms_values=ms_values)


def _rounded(gains: Gains) -> Gains:
    """To the four digits that are printed, so that what is exported is what is read."""
    return Gains(*(rounded(x, 4) for x in (gains.K, gains.Ti, gains.Td, gains.N)))


def controller_sample_time(analysis: LogAnalysis, requirements: Requirements) -> Sourced[float]:
    """The controller's sample time: as given, the device's, or the log's on the device's clock."""
    device = requirements.target_device
    if requirements.sample_time:
        return Sourced(requirements.sample_time, "given")
    if device and device.sample_time:
        return Sourced(device.sample_time, "device")
    interval = analysis.sample_time
    return Sourced(device.nearest_sample_time(interval) if device else interval, "file")


def _confidence_text(analysis: LogAnalysis, design: Design) -> str:
    fit = min(int(100 * analysis.goodness_of_fit), 99)  # No model is said to be perfect.
    worst = max(design.ms_values)
    is_near_bound = MS_SLACK * worst > design.bounds.max_sensitivity
    caveat = ", where it may be a little above the bound" if is_near_bound else ""
    return (
        f"Fit {fit} %. Ms is {design.ms_values[0]:.2f} on the model, and {worst:.2f} on the "
        f"worst that the record allows{caveat}."
    )


def _current_ms_values(analysis: LogAnalysis, model: TransferFunction) -> list[float]:
    """Ms under the controller that ran, on the best model and then on the others."""
    if analysis.running_gains is None:
        return [math.nan]
    hold, models = TransferFunction(1.0, delay=analysis.sample_time / 2), analysis.plausible_models
    return [peak_sensitivity(plant * hold, analysis.running_gains) for plant in (model, *models)]
