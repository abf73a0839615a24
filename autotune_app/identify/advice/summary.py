"""The advice in numbers and words."""

from collections.abc import Iterator

import numpy as np
from dash import html
from dash.development.base_component import Component

from autotune_app.identify.advice.comparison import before_after_table
from autotune_app.identify.analysis import RecordAnalysis
from autotune_app.identify.diagnosis import diagnosis_note
from autotune_app.identify.form import UPLOADED_FILE
from autotune_app.tune.metrics import control_law, parameters
from autotune_app.ui.device_card import device_card, message_notes
from autotune_app.ui.export_panel import DEVICE_FIELD, FULL_SCALE_FIELD
from autotune_app.ui.fixes import QuickFix, quick_fix_button
from autotune_app.ui.parts import Child, card, note, stat, table
from autotune_core.analysis import MAX_ROBUST_MS
from autotune_core.basics import formatted
from autotune_core.controllers import DEVICES, ControllerSpec
from autotune_core.identification import unit_of
from autotune_core.plants import write_expression
from autotune_core.simulation import controller_dict
from autotune_core.tuning import AVERAGING_NOTE, COMMON_FULL_SCALES, Advice, logged_control


def headline(analysis: RecordAnalysis) -> list[Component]:
    """The diagnosis; the gains or the reason for none; the model; and the device's lines."""
    advice, log_analysis = analysis.advice, analysis.log_analysis
    diagnosis = [diagnosis_note(analysis.diagnosis)] if analysis.diagnosis else []
    if not isinstance(advice, Advice):
        label = html.B("The closest model, too uncertain to tune on: ")
        model_line = html.P([label, log_analysis.description]) if log_analysis.model else None
        refusal = card("No gains from this record", note(advice.reason, "warn"), model_line)
        return [*diagnosis, refusal, *_assumption_notes(analysis)]
    summary: list[Child] = [html.B("Model: "), log_analysis.description, " "]
    summary += [html.B("How sure: "), advice.confidence]
    notes = [each for each in (*log_analysis.notes, *advice.notes) if each != AVERAGING_NOTE]
    warnings = " ".join(text for text in notes if text not in analysis.loop_setup.messages)
    return [
        *diagnosis,
        *_assumption_notes(analysis),
        stats_row(analysis, advice),
        html.Div(summary, className="note"),
        *([note(warnings, "warn")] if warnings else []),
        *([_averaging_suggestion()] if AVERAGING_NOTE in advice.notes else []),
        *device_notes_or_card(analysis, advice),
    ]


def cautions(analysis: RecordAnalysis) -> list[Component]:
    """What makes parameters from this record wrong, or of no use, in every view."""
    caution = analysis.diagnosis and analysis.diagnosis.caution
    return [*([note(caution, "warn")] if caution else []), *_assumption_notes(analysis)]


def _averaging_suggestion() -> Component:
    button = quick_fix_button(QuickFix("Design for averaging", {"goal": "averaging"}))
    return html.Div([AVERAGING_NOTE.cause, button], className="note")


def _assumption_notes(analysis: RecordAnalysis) -> list[Component]:
    return message_notes(analysis.loop_setup.messages, analysis.page_fields)


def stats_row(analysis: RecordAnalysis, advice: Advice) -> Component:
    gains, device = advice.gains, analysis.device
    controller_data = controller_dict(gains, analysis.loop_setup, advice.device)
    law = control_law(gains, ControllerSpec.from_data(controller_data))
    gain_stats = [*(stat(*metric) for metric in parameters(gains)), html.Div(law, className="law")]
    worst_ms = advice.worst_sensitivity
    sampling = f"every {formatted(advice.sample_time, 's', 3)}"
    ms_text, worst_text = (formatted(ms, digits=3) for ms in (advice.max_sensitivity, worst_ms))
    is_robust = round(worst_ms, 2) <= MAX_ROBUST_MS
    stats = [
        html.Div(gain_stats, className="parameters"),
        stat("Ms", ms_text, f"at worst {worst_text}", "good" if is_robust else "warn"),
        stat("For", device.title if device else f"Any {gains.structure}", sampling),
        recording_stat(analysis),
    ]
    return html.Div(stats, className="stats")


def recording_stat(analysis: RecordAnalysis) -> Component:
    fitted, total = len(analysis.recording.time), len(analysis.full_record.time)
    samples = f"{fitted:,} of {total:,} samples" if fitted < total else f"{fitted:,} samples"
    origin = "Your data" if analysis.values["source"] == UPLOADED_FILE else "Simulated"
    return stat("Record", origin, samples)


def device_notes_or_card(analysis: RecordAnalysis, advice: Advice) -> Iterator[Component]:
    loop_setup = analysis.loop_setup
    log_device = DEVICES.get(analysis.recording.logger.device or "")
    if (device := analysis.device) is None:
        if log_device:
            choice = QuickFix(f"Tune for {log_device.title}", {DEVICE_FIELD.name: log_device.name})
            text = f"This is a log of {log_device.title}."
            yield html.Div([text, quick_fix_button(choice)], className="note")
    elif device.needs_full_scale and not loop_setup.full_scale.source:
        yield _full_scale_prompt(analysis, device.title)
    else:
        handover = analysis.handover(advice.gains)
        yield device_card(device, handover, analysis.page_fields, loop_setup.messages)


def _full_scale_prompt(analysis: RecordAnalysis, title: str) -> Component:
    recording = analysis.recording
    name = "your control" if recording.input_is_setpoint else f"“{recording.input_name[:40]}”"
    peak = np.abs(logged_control(recording)).max()
    buttons = [
        quick_fix_button(QuickFix(f"{scale:g}", {FULL_SCALE_FIELD.name: f"{scale:g}"}))
        for scale in COMMON_FULL_SCALES
        if scale >= peak
    ]
    question = (
        f"{title} counts its output in units of its own. What is {name} at full output? "
        f"{'Choose it here, or type' if buttons else 'Type'} it under “{FULL_SCALE_FIELD.label}”."
    )
    return card(f"One question for {title}", html.Div([question, *buttons], className="note warn"))


def details(analysis: RecordAnalysis) -> list[Component]:
    """Before against after, then the model as a formula and how the file was read."""
    advice, log_analysis, recording = analysis.advice, analysis.log_analysis, analysis.recording
    notes = [text for text in recording.notes if text not in recording.assumptions]
    if model := log_analysis.model:
        error = formatted(log_analysis.rms, unit_of(recording.output_name), 3)
        notes.insert(0, f"The model is {write_expression(model, 4)}; RMS error {error}.")
    cards = []
    if analysis.forecast and isinstance(advice, Advice):
        comparison = before_after_table(analysis.forecast, advice, log_analysis, recording)
        caption = html.P(comparison.caption, className="help")
        cards.append(card(comparison.title, table(comparison.header, comparison.rows), caption))
    if notes:
        cards.append(card("About the record", html.Ul([html.Li(text) for text in notes])))
    return cards
