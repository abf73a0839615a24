"""The HTML report: the data, diagnosis, model, gains and predicted responses."""

from collections.abc import Iterator

from autotune_app.identify.advice.comparison import before_after_table
from autotune_app.identify.advice.figures import fit_figure, forecast_figure
from autotune_app.identify.diagnosis import diagnosis_figure
from autotune_app.ui.report import document, heading, paragraph, pid_forms_table, plot, verbatim
from autotune_core import Recording
from autotune_core.basics import format_duration, html_table
from autotune_core.controllers import DeviceOverrides, gains_text
from autotune_core.diagnosis import FINDING_TITLES, Diagnosis
from autotune_core.identification import LogAnalysis
from autotune_core.plants import write_expression
from autotune_core.simulation import forecast_of, forecast_steps
from autotune_core.tuning import Advice, NoAdvice, Requirements, handover_from_log


def html_report(
    recording: Recording,
    log_analysis: LogAnalysis,
    diagnosis: Diagnosis | None,
    advice: Advice | NoAdvice,
    requirements: Requirements,
    overrides: DeviceOverrides,
) -> str:
    parts = [*_diagnosis_section(diagnosis, recording)] if diagnosis else []
    if isinstance(advice, Advice):
        parts += _gains_section(recording, log_analysis, advice, requirements, overrides)
    else:
        parts += [heading("No gains from this record"), paragraph(advice.reason, "warn")]
        if running_gains := log_analysis.running_gains:
            parts.append(paragraph(f"The controller in force has {gains_text(running_gains)}."))
    parts += _model_section(recording, log_analysis)
    return document(recording.output_name[:80], parts)


def _diagnosis_section(diagnosis: Diagnosis, recording: Recording) -> Iterator[str]:
    yield heading(f"Diagnosis: {FINDING_TITLES[diagnosis.finding]}")
    yield from (paragraph(diagnosis.evidence), paragraph(diagnosis.next_step, "warn"))
    yield plot("diagnosis", diagnosis_figure(diagnosis, recording), 380)


def _gains_section(
    recording: Recording,
    log_analysis: LogAnalysis,
    advice: Advice,
    requirements: Requirements,
    overrides: DeviceOverrides,
) -> Iterator[str]:
    model, running_gains = log_analysis.model, log_analysis.running_gains
    assert model
    handover = handover_from_log(recording, log_analysis, requirements, overrides, advice.gains)
    steps = forecast_steps(model, advice, running_gains, handover, recording)
    forecast = forecast_of(steps, log_analysis, advice.gains)
    comparison = before_after_table(forecast, advice, log_analysis, recording)
    yield from (heading("The gains"), paragraph(f"The goal is {advice.goal_text}."))
    yield from (paragraph(text, "warn") for text in handover.messages)
    yield html_table(comparison.rows, comparison.header)
    yield from (paragraph(text) for text in (advice.confidence, *advice.notes, comparison.caption))
    yield plot("forecast", forecast_figure(forecast), 460)
    if device := requirements.target_device:
        yield heading(f"For {device.title}")
        lines, messages = device.export_or_warn(handover)
        new_messages = (text for text in messages if text not in handover.messages)
        yield from (paragraph(text, "" if lines else "warn") for text in new_messages)
        yield verbatim(lines) if lines else ""
    yield pid_forms_table(advice.gains, advice.sample_time)


def _model_section(recording: Recording, log_analysis: LogAnalysis) -> Iterator[str]:
    yield heading("The data and the model" if log_analysis.model else "The data")
    columns = {"Measurement": recording.output_name, "Control": recording.input_name}
    if recording.setpoint is not None:
        columns["Set point"] = recording.setpoint_name
    duration = format_duration(float(recording.time[-1] - recording.time[0]))
    size = f"{len(recording.time):,} over {duration}"
    yield html_table([[*columns.values(), size]], [*columns, "Samples"])
    if log_analysis.model:
        prefix = "The closest model, too uncertain to tune on: " if log_analysis.refusal else ""
        formula = write_expression(log_analysis.model, 4)
        yield paragraph(f"{prefix}{log_analysis.description} P(s) = {formula}")
    yield plot("record", fit_figure(recording, recording, log_analysis), 520)
    yield from map(paragraph, (*log_analysis.notes, *recording.notes))
