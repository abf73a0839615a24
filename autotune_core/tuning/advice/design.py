"""The quick step, taken for each aim: the best controller that all plausible models bear."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from autotune_core.analysis.margins import margins
from autotune_core.basics.arrays import Floats
from autotune_core.basics.messages import Fix, Message, error, warning
from autotune_core.controllers.gains import Gains
from autotune_core.controllers.handover import Sourced
from autotune_core.identification.logs import Findings
from autotune_core.identification.logs.wording import number, seconds
from autotune_core.plants.transfer_function import TransferFunction
from autotune_core.tuning.advice.aim import Aim
from autotune_core.tuning.doubt import Bounds, Design, Designer
from autotune_core.tuning.rules.rule import Structure

# Shares of the best model's K/Ti that caution may leave: without remark, and at the least.
_NEARLY_ALL, _LEAST_KEPT = 0.7, 0.03
# Beyond this, a loop is too near instability to be advised, whatever was asked for.
_HIGHEST_BOUND = 4.0


@dataclass(frozen=True)
class Advice:
    gains: Gains
    """To be entered as they are."""
    sample_time: float
    dead_time: float
    """What the sampling and the device add to the plant's."""
    device: str | None
    structure: Structure
    """What was searched. A PID has no derivative where that does not help."""
    bound: float
    max_sensitivity: float
    """On the best model."""
    worst_sensitivity: float
    """On any that the record allows."""
    confidence: str
    notes: tuple[Message, ...]
    running_sensitivity: float | None
    """Of the controller that was running, if it is known and holds the model."""


@dataclass(frozen=True)
class Withheld:
    reason: Message
    """The cause, and the test that would do."""


class _Evidence(NamedTuple):
    model: TransferFunction
    plausible_models: tuple[TransferFunction, ...]
    error_spectrum: tuple[Floats, Floats]


def advise(findings: Findings, aim: Aim) -> Advice | Withheld:
    model, device = findings.model, aim.hardware
    if findings.obstacle:
        return Withheld(findings.obstacle)
    assert model
    sample_time = sampling_for(findings, aim).value
    dead_time = device.dead_time(sample_time) if device else sample_time / 2
    spectrum = np.array(findings.frequencies), np.array(findings.errors)
    evidence = _Evidence(model, findings.plausible_models, spectrum)
    filter_time = device.filter_time(sample_time) if device else None
    designers = _designers(evidence, aim, dead_time, filter_time)
    designer = next((each for each in designers if each.ideal), None)
    if designer is None:
        cause = (
            f"No PID that acts every {seconds(sample_time)} holds this model with an Ms under "
            f"{_HIGHEST_BOUND:g}."
        )
        fixes = Fix("Sample faster.", "sample_time"), Fix("Shorten the plant's dead time.")
        return Withheld(error("no-controller", cause, *fixes))
    design = designer.design(_LEAST_KEPT)
    if design is None:
        cause = (
            "The record does not settle how the plant behaves at the pace at which a loop would "
            "work: no useful gains hold on all the models that it allows."
        )
        return Withheld(error("model-too-uncertain", cause, Fix(findings.better_test)))
    return Advice(
        gains=_as_shown(device.realised(design.gains, sample_time) if device else design.gains),
        sample_time=sample_time,
        dead_time=dead_time,
        device=aim.device,
        structure=designer.bounds.structure,
        bound=designer.bounds.max_sensitivity,
        max_sensitivity=design.sensitivities[0],
        worst_sensitivity=max(design.sensitivities),
        confidence=_confidence(findings, design),
        notes=tuple(_notes(findings, aim, designer.bounds, design)),
        running_sensitivity=_running_sensitivity(findings, model),
    )


def _as_shown(gains: Gains) -> Gains:
    """To the four digits that are printed, so that what is exported is what is read."""
    return Gains(*(float(f"{x:.4g}") for x in (gains.K, gains.Ti, gains.Td, gains.N)))


def sampling_for(findings: Findings, aim: Aim) -> Sourced[float]:
    """The controller's sample time: as given, the device's, or the log's on the device's clock."""
    device = aim.hardware
    if aim.sample_time:
        return Sourced(aim.sample_time, "given")
    if device and device.sample_time:
        return Sourced(device.sample_time, "device")
    interval = findings.sample_time
    return Sourced(device.nearest_sample_time(interval) if device else interval, "file")


def _designers(
    evidence: _Evidence, aim: Aim, dead_time: float, filter_time: float | None
) -> Iterator[Designer]:
    """For what was asked; then with a derivative; then for the least Ms within reach."""
    structures: tuple[Structure, ...] = ("PI", "PID") if aim.structure == "PI" else ("PID",)
    bound = min(aim.bound, _HIGHEST_BOUND)
    for structure in structures:
        designer = Designer(evidence, Bounds(structure, bound, filter_time=filter_time), dead_time)
        yield designer
    eased = designer.within_reach()
    if eased and eased.bounds.max_sensitivity <= _HIGHEST_BOUND:
        yield eased


def _confidence(findings: Findings, design: Design) -> str:
    fitted = f"The model explains {_percent(findings.share)} of the output"
    if (later := findings.held_out_share) is None:
        fitted += "; the record has no second move to check it on."
    else:
        fitted += f"; fitted to the earlier part, it foresees {_percent(later)} of the rest."
    return (
        f"{fitted} Ms is {design.sensitivities[0]:.2f} on it, and {max(design.sensitivities):.2f} "
        "on the worst model that the record allows, where it may pass the bound by a little."
    )


def _percent(share: float) -> str:
    """Rounded down, so that no model is said to be perfect."""
    return f"{min(int(100 * share), 99)}%"


def _notes(findings: Findings, aim: Aim, bounds: Bounds, design: Design) -> Iterator[Message]:
    if bounds.max_sensitivity > aim.bound:
        yield warning(
            "bounds-out-of-reach",
            f"No PID keeps Ms under {aim.bound:g} on this plant, so the bound was raised to "
            f"{number(bounds.max_sensitivity)}.",
            field="max_sensitivity",
        )
    elif bounds.structure != aim.structure:
        cause = f"No PI keeps Ms under {aim.bound:g} on this plant, so this is a PID."
        yield warning("needs-derivative", cause, field="structure")
    if design.kept < _NEARLY_ALL:
        yield warning(
            "model-uncertain",
            f"The model's uncertainty leaves {design.kept:.0%} of the integral action that it "
            "would allow.",
            Fix(f"A better test would allow more. {findings.better_test}"),
        )


def _running_sensitivity(findings: Findings, model: TransferFunction) -> float | None:
    if findings.running is None:
        return None
    hold = TransferFunction(1.0, delay=findings.sample_time / 2)
    return margins(findings.running.transfer_function() * model * hold).max_sensitivity
