"""The numbers and words above and below the plot of the fits."""

from collections.abc import Iterator

from dash import html
from dash.development.base_component import Component

from autotune_app.identify.advice.summary import cautions, recording_stat
from autotune_app.identify.analysis import RecordAnalysis
from autotune_app.identify.form import BY_HAND, METHOD_NAMES, UPLOADED_FILE
from autotune_app.ui.parts import Child, card, note, stat, table
from autotune_core import Recording
from autotune_core.basics import MISSING, formatted
from autotune_core.identification import Fit, unit_of

_MODEL_FORMULAS = {
    "first-order": "P(s) = μ·exp(−Ds) / (1 + Ts)",
    "second-order": "P(s) = μ·exp(−Ds) / ((1 + Ts)(1 + T₂s))",
    "integrating": "P(s) = μ·exp(−Ds) / s",
}


def headline(analysis: RecordAnalysis) -> list[Component]:
    """The model in use with its formula, where the record is from, and the verdict."""
    fit, recording = analysis.fit_in_use, analysis.recording
    error = formatted(fit.rms, unit_of(recording.output_name), 3)
    theta = formatted(fit.model.normalised_delay if fit.model else None, digits=2)
    is_reduced = fit.model and fit.model.kind == "second-order"
    stats = [
        _parameter_stats(fit, recording),
        stat("RMS error", error, METHOD_NAMES[fit.method]),
        stat("θ = D/(D + T)", theta, "after the half rule" if is_reduced else "1 is all dead time"),
        recording_stat(analysis),
    ]
    return [html.Div(stats, className="stats"), *_verdict_notes(analysis)]


def details(analysis: RecordAnalysis) -> list[Component]:
    """Every method's model, and what was assumed and dropped in reading the file."""
    rows = [_model_row(fit, fit is analysis.fit_in_use) for fit in analysis.fits.values()]
    models = table(("Method", "Gain μ", "Lag T", "Dead time D", "RMS error", "Remarks"), rows)
    notes = analysis.recording.notes or ("Every row was used, and nothing was assumed.",)
    from_file = analysis.values["source"] == UPLOADED_FILE
    title = "How the file was read" if from_file else "How the record was made"
    return [models, card(title, html.Ul([html.Li(text) for text in notes]))]


def _parameter_stats(fit: Fit, recording: Recording) -> Component:
    if not (model := fit.model):
        return html.Div(stat("Model", "None"), className="parameters")
    y_unit, u_unit = unit_of(recording.output_name), unit_of(recording.input_name)
    unit = f"{y_unit}/{u_unit}" if y_unit and u_unit and "/" not in y_unit + u_unit else ""
    if model.kind == "integrating":
        unit = f"{unit} per s".strip()
    lags = zip(("Lag T", "Lag T₂"), model.time_constants, strict=False)
    numbers = [
        stat("Gain μ", formatted(model.gain, unit)),
        *(stat(name, formatted(lag, "s")) for name, lag in lags),
        stat("Dead time D", formatted(model.delay, "s")),
        html.Div(_MODEL_FORMULAS[model.kind], className="law"),
    ]
    return html.Div(numbers, className="parameters")


def _verdict_notes(analysis: RecordAnalysis) -> Iterator[Component]:
    fit, method_fit = analysis.fit_in_use, analysis.fits[analysis.values["method"]]
    yield from (warnings := cautions(analysis))
    if fit.method == BY_HAND:
        rms_text = f" The fitted one's RMS error is {formatted(method_fit.rms, digits=3)}."
        intro = "This is your model, adjusted by hand." + (rms_text if method_fit.model else "")
        yield note(f"{intro} Its rules are listed as “By hand”.")
    elif fit.reason:
        yield note(f"No model by this method. {fit.reason}", "bad")
    elif fit.warnings:
        yield note(" ".join(fit.warnings), "warn")
    elif not warnings:
        text = "The model follows the record. “Rules” lists the gains from each tuning rule."
        yield note(text, "good")


def _model_row(fit: Fit, in_use: bool) -> list[Child]:
    model, name = fit.model, METHOD_NAMES[fit.method]
    lags = ", ".join(formatted(lag, "s") for lag in model.time_constants) if model else ""
    return [
        html.B(f"{name} (in use)") if in_use else name,
        formatted(model.gain if model else None),
        lags or MISSING,
        formatted(model.delay if model else None, "s"),
        formatted(fit.rms, digits=3),
        " ".join((fit.reason, *fit.warnings, *fit.notes)).strip(),
    ]
