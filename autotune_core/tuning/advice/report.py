"""The full report on one log, as JSON data."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import Any, NamedTuple

from autotune_core.basics.messages import Message, as_message
from autotune_core.controllers.gains import Gains
from autotune_core.controllers.handover import DeviceOverrides, gains_to_dict
from autotune_core.diagnosis.findings import Diagnosis
from autotune_core.identification.classical.fitting import METHODS, Fit, fit_all
from autotune_core.identification.logs.log_analysis import LogAnalysis, analyse_log
from autotune_core.identification.recording import Recording
from autotune_core.plants.expression_writer import write_expression
from autotune_core.tuning.advice.design import Advice, NoAdvice, advise
from autotune_core.tuning.advice.handover import actuator_range, handover_from_log
from autotune_core.tuning.advice.log_diagnosis import diagnose_log
from autotune_core.tuning.advice.rule_ranking import rank_rules, recommend_rules, rule_row_of
from autotune_core.tuning.requirements import Requirements

Report = dict[str, Any]

FIRST_ORDER_METHODS = ("areas", "percentage", "least-squares")
RUNNER_UP_COUNT = 3


class Assessment(NamedTuple):
    analysis: LogAnalysis
    diagnosis: Diagnosis | None
    advice: Advice | NoAdvice


def assess(
    recording: Recording,
    requirements: Requirements,
    overrides: DeviceOverrides,
    running_gains: Gains | None,
) -> Assessment:
    limits = actuator_range(recording, overrides)
    analysis = analyse_log(recording, running_gains, limits)
    diagnosis = diagnose_log(recording, analysis, limits)
    return Assessment(analysis, diagnosis, advise(analysis, requirements))


def log_report(
    recording: Recording,
    assessment: Assessment,
    methods: Iterable[str],
    requirements: Requirements,
    overrides: DeviceOverrides,
) -> Report:
    analysis, diagnosis, outcome = assessment
    advice, refusal = (outcome, None) if isinstance(outcome, Advice) else (None, outcome.reason)
    all_fits = fit_all(recording)
    recommendation = recommend_rules(recording, analysis, bool(advice), requirements, all_fits)
    best_scores = recommendation.ranked[: 1 + RUNNER_UP_COUNT]
    # An integrating plant's recommendation rests on a model that may not have been asked for.
    best_methods = [score.method for score in best_scores]
    fits = {method: all_fits[method] for method in (*methods, *best_methods)}
    models = {method: fit.model for method, fit in fits.items() if fit.model}
    scores = rank_rules(models, analysis.model, requirements) if analysis.model else []
    model_messages = [
        message.with_prefix(f"{METHODS[method]}:").with_changes(field=f"models.{method}")
        for method, fit in fits.items()
        for message in (fit.reason, *fit.warnings)
        if message
    ]
    advice_data, handover_notes = (
        _advice_data(advice, recording, analysis, requirements, overrides) if advice else (None, ())
    )
    import_notes = (as_message(text, "from-recording", "note") for text in recording.notes)
    advice_notes = advice.notes if advice else ()
    caution = diagnosis.caution if diagnosis and advice else None
    notes = (*handover_notes, caution, refusal, *import_notes, *analysis.notes, *advice_notes)
    messages = [*dict.fromkeys(filter(None, notes)), *model_messages, *recommendation.warnings]
    return {
        "columns": {
            "time": recording.time_name,
            "input": recording.input_name,
            "output": recording.output_name,
        },
        "samples": len(recording.time),
        "diagnosis": diagnosis and diagnosis.to_dict(),
        "advice": advice_data,
        "withheld": refusal,
        "models": {method: _model_data(fit) for method, fit in fits.items()},
        "recognised": recommendation.recognition.summary,
        "scored_on": analysis.model and write_expression(analysis.model),
        "recommended": [{"method": score.method, "rule": score.rule} for score in best_scores],
        "rules": [rule_row_of(score) for score in scores],
        "warnings": messages,
        "messages": [message.to_dict() for message in messages],
    }


def _advice_data(
    advice: Advice,
    recording: Recording,
    analysis: LogAnalysis,
    requirements: Requirements,
    overrides: DeviceOverrides,
) -> tuple[dict[str, Any], tuple[Message, ...]]:
    """The advice as JSON data, and the messages of its hand-over."""
    handover = handover_from_log(recording, analysis, requirements, overrides, advice.gains)
    running_gains, device_lines, messages = analysis.running_gains, None, handover.messages
    if device := requirements.target_device:
        device_lines, messages = device.export_or_warn(handover)
    handover_data = handover.to_dict()
    limits = {name: handover_data[name]["value"] for name in ("u_min", "u_max")}
    current_robustness = {"max_sensitivity": advice.current_ms, "stable": advice.is_current_stable}
    return {
        **gains_to_dict(advice.gains),
        "structure": advice.gains.structure,
        "model_expression": analysis.model and write_expression(analysis.model),
        "model_description": analysis.description,
        "max_sensitivity": advice.max_sensitivity,
        "worst_sensitivity": advice.worst_sensitivity,
        "goal": advice.goal,
        "bound": advice.ms_bound,
        "sample_time": advice.sample_time,
        "device": advice.device,
        "confidence": advice.confidence,
        "notes": [*analysis.notes, *advice.notes],
        "backlash": analysis.backlash,
        "running": running_gains and gains_to_dict(running_gains) | current_robustness,
        "operating": asdict(analysis.operating_point) | limits,
        "lines": device_lines or None,
        "handover": handover_data,
    }, messages


def _model_data(fit: Fit) -> dict[str, Any] | None:
    if not (model := fit.model):
        return None
    return {
        "gain": model.gain,
        "time_constant": model.time_constant,
        "delay": model.delay,
        "rms": fit.rms,
        "expression": model.expression(),
    }
