"""From the step autotuner's record to its proposal."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from pydantic import JsonValue

from autotune_core.analysis.criteria import STUDY_METHODS
from autotune_core.analysis.margins import margins
from autotune_core.autotuners.cycles.phase_margin import DEFAULT_PHASE_MARGIN
from autotune_core.autotuners.procedure import Aborted, Context, Tuned
from autotune_core.autotuners.reasons import USE_RELAY_MODEL, aborted
from autotune_core.autotuners.spec import StepSpec
from autotune_core.basics.messages import Fix, Message, error, warning
from autotune_core.controllers.gains import DEFAULT_N, Gains
from autotune_core.identification.classical.fitting import Fit, fit
from autotune_core.identification.classical.model import Model
from autotune_core.identification.classical.recognition import POOR_MISFIT, Recognition, recognise
from autotune_core.identification.recording import Recording
from autotune_core.plants.transfer_function import TransferFunction
from autotune_core.tuning.rules import RULES
from autotune_core.tuning.rules.rule import DEFAULT_KA
from autotune_core.tuning.selection.recommendation import recommend

_MARGIN_TOLERANCE_DEG = 5.0
_CHOOSE_OTHER_RULE = Fix("Choose another rule.", "autotuner.rule")
# The loop is never asked to be more than this many times faster than the plant's lag.
_MAX_SPEED_UP = 25.0
_MIN_TAU_SAMPLES = 8.0


class _Proposal(NamedTuple):
    method: str
    rule: str
    gains: Gains
    warnings: tuple[Message, ...]


def design(
    recording: Recording, is_ramp: bool, spec: StepSpec, context: Context
) -> Tuned | Aborted:
    """Fit a model to the step response, and tune for it. `spec` must come from `with_rule`."""
    signals = (signal.tobytes() for signal in (recording.time, recording.input, recording.output))
    fits, recognition = _fit_and_recognise(*signals, is_ramp=is_ramp, method=spec.method)
    method, first_fit = next(iter(fits.items()))
    if first_fit.model is None:
        assert first_fit.reason
        reason = _with_autotuner_fields(first_fit.reason)
        return Aborted(reason.with_prefix(f"The {method} method found no model."))
    delay_resolution = _delay_resolution(first_fit.model, recording, context)
    extra_delay = max(delay_resolution - first_fit.model.delay, 0.0) + context.sample_time / 2
    # The recognised plant shows what a first-order model hides, such as an inverse response.
    candidates = (recognition.plant or first_fit.model.transfer_function(), *recognition.rivals)
    plants = [replace(plant, delay=plant.delay + extra_delay) for plant in candidates]
    if spec.rule == "best":
        proposal = _recommended_proposal(recording, fits, recognition, spec)
    elif spec.rule == "phase-margin":
        proposal = _margin_proposal(method, first_fit.model, plants, spec, context)
    else:
        proposal = _rule_proposal(method, first_fit.model, plants[0], spec, context)
    if isinstance(proposal, Aborted):
        return proposal

    best_fit = fits[proposal.method]
    assert best_fit.model
    messages = _model_warnings(best_fit, recognition, spec) + proposal.warnings
    warnings = tuple(map(_with_autotuner_fields, messages))
    if delay_resolution > max(best_fit.model.delay, context.sample_time):
        cause = f"The readings are too coarse to show a dead time under {delay_resolution:.2g} s."
        fix = Fix("A larger step would give a better model.", "autotuner.size")
        warnings += (warning("coarse-readings", cause, fix),)
    if is_ramp and spec.method in STUDY_METHODS:
        cause = f"The output ramps, so least squares took the place of {spec.method}."
        warnings += (warning("method-replaced", cause, field="autotuner.method"),)
    details: dict[str, JsonValue] = {
        "method": proposal.method,
        "rule": proposal.rule,
        "rms": best_fit.rms,
        "model_expression": best_fit.model.expression(),
        "plant_class": recognition.plant_class,
    }
    model = best_fit.model.transfer_function()
    return Tuned(proposal.gains, warnings, model=model, details=details)


def _with_autotuner_fields(message: Message) -> Message:
    """The message, with the fields that it names moved under `autotuner`."""
    return message.in_section("autotuner", StepSpec.model_fields)


def _delay_resolution(model: Model, recording: Recording, context: Context) -> float:
    """How long the output takes to move by one count, unless noise dithers the counts."""
    if context.noise > context.measurement_resolution / 3:
        return 0.0
    dy = abs(model.gain * float(recording.input[-1] - recording.input[0]))
    return context.measurement_resolution * (model.time_constant or 1.0) / dy


def _model_warnings(best_fit: Fit, recognition: Recognition, spec: StepSpec) -> tuple[Message, ...]:
    """The fit's own warnings, unless the parameters were checked on a plant that does fit."""
    has_close_fit = recognition.misfit is not None and recognition.misfit <= POOR_MISFIT
    if spec.rule in RULES or not (has_close_fit and best_fit.warnings):
        return best_fit.warnings
    cause = (
        "A lag with dead time describes this plant only roughly, so the parameters were checked "
        "on a closer fit of the response."
    )
    return (warning("rough-model", cause),)


@lru_cache(maxsize=128)
def _fit_and_recognise(
    time: bytes, control: bytes, output: bytes, *, is_ramp: bool, method: str | None
) -> tuple[dict[str, Fit], Recognition]:
    """The fits and the plant class. Cached, since they do not depend on the margin or the rule."""
    t, u, y = (np.frombuffer(signal).copy() for signal in (time, control, output))
    recording = Recording(t, u, y)
    fits = _fit_all(recording, is_ramp, method)
    if is_ramp or not any(result.model for result in fits.values()):
        return fits, Recognition("No class fits this record.")
    return fits, recognise(recording)


def _fit_all(recording: Recording, is_ramp: bool, requested_method: str | None) -> dict[str, Fit]:
    """The fit that was asked for or, with no method named, those of the study that succeed."""
    if not (is_ramp or requested_method):
        fits = {method: fit(recording, method) for method in STUDY_METHODS}
        if usable_fits := {method: result for method, result in fits.items() if result.model}:
            return usable_fits
    method = "least-squares-integrating" if is_ramp else requested_method or "least-squares"
    return {method: fit(recording, method)}


def _recommended_proposal(
    recording: Recording, fits: dict[str, Fit], recognition: Recognition, spec: StepSpec
) -> _Proposal | Aborted:
    assert spec.index and spec.structure
    advice = recommend(
        recording,
        spec.index,
        spec.structure,
        max_sensitivity=spec.max_sensitivity,
        ka=spec.ka or DEFAULT_KA,
        fits=fits,
        recognition=recognition,
    )
    if not (advice.best and advice.best.gains):
        return Aborted(_with_autotuner_fields(advice.warnings[0]))
    return _Proposal(advice.best.method, advice.best.rule, advice.best.gains, advice.warnings)


def _margin_proposal(
    method: str, model: Model, plants: list[TransferFunction], spec: StepSpec, context: Context
) -> _Proposal | Aborted:
    margin = spec.phase_margin or DEFAULT_PHASE_MARGIN
    derivative_filter = context.gains.N if spec.structure == "PID" else None
    gains = _simc_for_margin(model, plants, margin, derivative_filter, context.sample_time)
    if gains is None:
        return aborted(
            "margin-out-of-reach",
            f"No SIMC tuning gives the fitted plant a margin of {margin:g}°.",
            Fix("Lower the phase margin.", "autotuner.phase_margin"),
            USE_RELAY_MODEL,
        )
    loops = (gains.transfer_function() * plant for plant in plants)
    achieved_margin = min(margins(loop).phase_margin or 180 for loop in loops)
    warnings = []
    if achieved_margin > margin + _MARGIN_TOLERANCE_DEG:
        cause = (
            f"The margin is left at about {achieved_margin:.0f}°: the gain that would bring it "
            f"down to {margin:g}° would make the loop fragile or noisy."
        )
        warnings.append(warning("margin-left-higher", cause, field="autotuner.phase_margin"))
    return _Proposal(method, "phase-margin", replace(gains, N=context.gains.N), tuple(warnings))


def _rule_proposal(
    method: str, model: Model, plant: TransferFunction, spec: StepSpec, context: Context
) -> _Proposal | Aborted:
    assert spec.rule
    rule, warnings = RULES[spec.rule], []
    if model.kind == "integrating" and not rule.applies_to(model.kind):
        fallback = RULES[f"{rule.structure.lower()}-amigo-integrating"]
        rule = RULES.get(f"{rule.id}-integrating", fallback)
        cause = f"The plant integrates, so {rule.id} took the place of {spec.rule}."
        warnings.append(warning("rule-replaced", cause, field="autotuner.rule"))
    result = rule.apply(model, spec.ka or DEFAULT_KA)
    if result.gains is None:
        return aborted(
            "rule-does-not-apply",
            f"{rule.id} has no parameters for the model found, {model.expression(3)}. "
            f"{result.reason}",
            Fix("Choose another, such as {}.", "autotuner.rule", "phase-margin"),
        )
    gains = result.gains
    if gains.N == DEFAULT_N:
        gains = replace(gains, N=context.gains.N)
    warnings += result.warnings
    if not margins(gains.transfer_function() * plant).stable:
        cause = "On the model of the step response, these parameters make the loop unstable."
        ka_fixes = [Fix("Lower ka.", "autotuner.ka")] if rule.uses_ka else []
        warnings.append(error("predicted-unstable", cause, _CHOOSE_OTHER_RULE, *ka_fixes))
    return _Proposal(method, rule.id, gains, tuple(warnings))


def _simc_for_margin(
    model: Model,
    plants: Sequence[TransferFunction],
    margin: float,
    derivative_filter: float | None,
    sample_time: float,
) -> Gains | None:
    """The fastest SIMC controller for `model` that has this phase margin on each of `plants`.

    With τ = λ + D: μK = T/τ and Ti = min(T, 4τ), after Skogestad (2005); for an integrator,
    μK = 1/τ. Given a `derivative_filter`, a derivative time of D/4 is put in series. Three
    changes make it hold for any margin and plant: T counts as at least D/4, so that a pure delay
    gets some proportional action; the 4 grows to 2·tan φ, without which an integrator cannot
    pass 76°; and Ms must stay under 0.9/sin(φ/2), 1.8 at 60°, which guards the gain margin.
    """
    lag = model.time_constant and max(model.time_constant, model.delay / 4)
    ti_per_tau = max(4.0, 2 * math.tan(math.radians(margin)))
    max_ms = 0.9 / math.sin(math.radians(margin / 2))

    def gains(tau: float) -> Gains:
        gain, series_ti = (lag or 1.0) / (model.gain * tau), min(lag or math.inf, ti_per_tau * tau)
        if derivative_filter is None:
            return Gains(gain, series_ti)
        series_td = model.delay / 4
        Ti = series_ti + series_td
        return Gains(gain * Ti / series_ti, Ti, series_ti * series_td / Ti, derivative_filter)

    def meets_margins(tau: float) -> bool:
        controller = gains(tau).transfer_function()
        return all(
            (loop.max_sensitivity or math.inf) <= max_ms and (loop.phase_margin or 180) >= margin
            for loop in (margins(controller * plant) for plant in plants)
        )

    slow_tau = max(model.delay / 2, (lag or 0) / _MAX_SPEED_UP, _MIN_TAU_SAMPLES * sample_time)
    fast_tau = slow_tau
    for _ in range(24):
        if meets_margins(slow_tau):
            break
        fast_tau, slow_tau = slow_tau, 2 * slow_tau
    else:
        return None
    while slow_tau > 1.002 * fast_tau:
        mid_tau = math.sqrt(fast_tau * slow_tau)
        fast_tau, slow_tau = (fast_tau, mid_tau) if meets_margins(mid_tau) else (mid_tau, slow_tau)
    return gains(slow_tau)
