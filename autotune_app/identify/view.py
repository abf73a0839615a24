"""From a request of the Identify page to everything that it shows."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from dash import no_update

from autotune_app.identify.advice import summary as advice_summary
from autotune_app.identify.advice.figures import fit_figure, forecast_figure
from autotune_app.identify.analysis import RecordAnalysis
from autotune_app.identify.diagnosis import diagnosis_figure
from autotune_app.identify.export_panel import export_details, export_options, exported_loop
from autotune_app.identify.file_question import question_cards
from autotune_app.identify.form import AUTO, BY_HAND_FIELDS, DYNAMIC_CHOICES, FORM
from autotune_app.identify.models import summary as model_summary
from autotune_app.identify.models.by_hand import model_field_values
from autotune_app.identify.models.figure import models_figure
from autotune_app.identify.rules import summary as rule_summary
from autotune_app.identify.rules.figure import response_figure
from autotune_app.identify.rules.rows import rule_rows
from autotune_app.identify.source import RecordingSource, load_source
from autotune_app.identify.tune_scenario import tune_link
from autotune_app.identify.upload import ContentsNeededError, Upload, upload_from
from autotune_app.ui.export_panel import FULL_SCALE_FIELD, export_placeholders
from autotune_app.ui.forms.field import Values
from autotune_core import InputError
from autotune_core.basics import formatted
from autotune_core.tuning import Advice, Requirements


class View(NamedTuple):
    """The outputs of the page's callback. What is not given stays as it is."""

    feedback: Any = no_update
    css_class: Any = no_update
    headline: Any = no_update
    diagnosis_figure: Any = no_update
    fit_figure: Any = no_update
    forecast_figure: Any = no_update
    response_figure: Any = no_update
    rows: Any = no_update
    ticked_rows: Any = no_update
    details: Any = no_update
    tune_link: Any = no_update
    resend: Any = no_update
    options: Any = (no_update,) * len(DYNAMIC_CHOICES)


def build_view(request: object) -> View:
    """`request` holds the form's `values` and, with a file, its `ticket` and maybe `contents`."""
    payload = request if isinstance(request, Mapping) else {}
    try:
        return view_of(FORM.read(payload.get("values")), upload_from(payload))
    except ContentsNeededError:
        return View(resend=True)
    except InputError as error:
        return View(FORM.error_feedback(payload.get("values"), error))


def view_of(values: Values, upload: Upload | None = None) -> View:
    source = load_source(values, upload)
    if isinstance(source.recording, InputError):
        return _question_view(source.recording, source, values)
    analysis = RecordAnalysis(values, source.cache_key, source.recording)
    view = _VIEW_BUILDERS[values["view"]](analysis)
    help_texts, options = {"plant": source.plant_formula}, dict(source.field_options)
    if values["view"] == "rules":
        help_texts["scored_on"] = rule_summary.scoring_help(analysis)
    elif values["view"] == "export":
        options["pair"] = export_options(analysis)
    css_flags = {
        "no-control": analysis.full_record.input_is_setpoint,
        "withheld": analysis.forecast_steps is None,
        "diagnosed": analysis.full_record.setpoint is not None,
    }
    css_classes = [page_css_class(values, values["view"]), *filter(css_flags.get, css_flags)]
    return view._replace(
        feedback=FORM.feedback(values, _placeholders(analysis), help_texts=help_texts),
        css_class=" ".join(css_classes),
        options=_dropdown_options(options, values),
    )


def _advice_view(analysis: RecordAnalysis) -> View:
    advice, diagnosis, recording = analysis.advice, analysis.diagnosis, analysis.recording
    view = View(
        headline=advice_summary.headline(analysis),
        diagnosis_figure=diagnosis_figure(diagnosis, recording) if diagnosis else no_update,
        fit_figure=fit_figure(analysis.full_record, recording, analysis.log_analysis),
        details=advice_summary.details(analysis),
        tune_link=None,
    )
    if not (isinstance(advice, Advice) and analysis.forecast):
        return view
    link = tune_link(analysis, analysis.log_analysis.model, advice.gains)
    return view._replace(forecast_figure=forecast_figure(analysis.forecast), tune_link=link)


def _models_view(analysis: RecordAnalysis) -> View:
    model = None if analysis.full_record.input_is_setpoint else analysis.fit_in_use.model
    gains = analysis.advice.gains if isinstance(analysis.advice, Advice) else None
    return View(
        headline=model_summary.headline(analysis),
        fit_figure=models_figure(analysis),
        details=model_summary.details(analysis),
        tune_link=tune_link(analysis, model.transfer_function() if model else None, gains),
    )


def _rules_view(analysis: RecordAnalysis) -> View:
    rows = rule_rows(analysis)
    first_score = next((score for score in analysis.selected_scores.values() if score.gains), None)
    return View(
        headline=rule_summary.recommendation(analysis),
        response_figure=response_figure(analysis),
        rows=rows,
        ticked_rows=[row for pair in analysis.selected_scores for row in rows if row["id"] == pair],
        details=rule_summary.ticked_rows_card(analysis),
        tune_link=first_score and tune_link(analysis, analysis.scoring_plant, first_score.gains),
    )


def _export_view(analysis: RecordAnalysis) -> View:
    loop = exported_loop(analysis)
    details = export_details(analysis)
    return View(headline=[], details=details, tune_link=loop and tune_link(analysis, *loop))


_VIEW_BUILDERS = {
    "fit": _advice_view,
    "models": _models_view,
    "rules": _rules_view,
    "export": _export_view,
}


def _question_view(error: InputError, source: RecordingSource, values: Values) -> View:
    """Shows the error or question. Clears earlier results, which may be of another file."""
    feedback = FORM.feedback(values)
    if error.field in FORM.fields:
        feedback["error"] = FORM.error_feedback(values, error)["error"]
    return View(
        feedback,
        page_css_class(values, "question"),
        headline=[],
        details=question_cards(error, source, values),
        tune_link=None,
        options=_dropdown_options(source.field_options, values),
    )


def page_css_class(values: Values, view: str) -> str:
    return f"identify from-{values['source']} showing-{view}"


def _placeholders(analysis: RecordAnalysis) -> dict[str, str]:
    values, advice, loop_setup = analysis.values, analysis.advice, analysis.loop_setup
    start, end = analysis.full_record.time[[0, -1]].tolist()
    defaults = Requirements()
    ms_bound = defaults.rule_ms_bound if values["view"] == "rules" else defaults.ms_bound
    numbers = {"from": start, "to": end, "max_sensitivity": ms_bound, "ka": defaults.ka}
    if values["view"] == "models":
        numbers |= model_field_values(analysis.fits[values["method"]].model)
    sample_time = (advice if isinstance(advice, Advice) else analysis.log_analysis).sample_time
    texts = export_placeholders(sample_time) | {field.name: "" for field in BY_HAND_FIELDS}
    texts |= {name: formatted(number) for name, number in numbers.items()}
    for name, limit in (("limit.low", loop_setup.u_min), ("limit.high", loop_setup.u_max)):
        texts[name] = formatted(limit.value) if limit.source else "none"
    full_scale = loop_setup.full_scale.value
    return texts | {FULL_SCALE_FIELD.name: formatted(full_scale) if full_scale else "needed"}


def _dropdown_options(options: Mapping[str, Mapping[str, str]], values: Values) -> list[Any]:
    """Options for each of `DYNAMIC_CHOICES`, with its current value, or Dash would clear it."""

    def options_of(name: str) -> list[dict[str, str]]:
        labels = dict(options.get(name) or {AUTO: "Detect"})
        labels.setdefault(values[name], "Choose…")
        return [{"value": value, "label": label} for value, label in labels.items()]

    return [options_of(name) for name in DYNAMIC_CHOICES]
