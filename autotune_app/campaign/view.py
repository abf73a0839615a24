"""From the Campaign page's fields to everything that it shows of them."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

from dash import html, no_update
from dash.development.base_component import Component

from autotune_app.campaign import comparison
from autotune_app.campaign.form import (
    BEST_ALTERNATIVE,
    CELL_FIELDS,
    DYNAMIC_CHOICES,
    FORM,
    STUDY_CAMPAIGN,
)
from autotune_app.campaign.jobs import job_list
from autotune_app.campaign.maps import MAX_MAP_PLANTS, MAX_MAP_TUNINGS, SelectionMaps
from autotune_app.campaign.plan import size_labels, spec_from_form, variants_ignoring_margin
from autotune_app.campaign.results import SINGLE_PLANTS, results_of
from autotune_app.campaign.selection import CaseSelection, is_unconfirmed, normalised_delay_of
from autotune_app.campaign.table import table_rows
from autotune_app.hosting.settings import settings
from autotune_app.hosting.visitors import visitor_id
from autotune_app.ui.forms.autotuner_fields import VARIANT_TITLES
from autotune_app.ui.forms.field import Values, attributes
from autotune_app.ui.parts import Child, fold, note, stat
from autotune_core import InputError
from autotune_core.basics import formatted

_UNKNOWN_CAMPAIGN_NOTE = (
    "This browser has no rows of that campaign, so this is the study. A campaign is kept for a "
    "week, for the browser that started it. Start it under “Your campaigns”."
)
_MAP_LIMIT_NOTE = (
    f"A map holds up to {MAX_MAP_TUNINGS} rules or autotuners on {MAX_MAP_PLANTS} plants, and "
    "this class has more. The Table lists them all."
)


class View(NamedTuple):
    """The outputs of the page's callback. What is not given stays as it is."""

    feedback: Any = no_update
    css_class: Any = no_update
    maps_style: Any = no_update
    headline: Any = no_update
    maps: Any = no_update
    responses: Any = no_update
    details: Any = no_update
    rows: Any = no_update
    plan: Any = no_update
    options: Any = (no_update,) * len(DYNAMIC_CHOICES)


def build_view(raw_values: object) -> View:
    css_class: Any = no_update
    try:
        values = FORM.read(raw_values)
        # Switch the view even after an error, or the invalid field might stay hidden.
        css_class = f"campaign showing-{values['view']}"
        return _view_of(values, css_class)
    except InputError as error:
        return View(FORM.error_feedback(raw_values, error), css_class)


def check_values(values: Values) -> None:
    """Raises `InputError` if a link's values cannot be shown."""
    if values["view"] == "own":
        spec_from_form(values)
    else:
        CaseSelection(results_of(None), values)


def clicked_cell(values: Values, click: Any) -> tuple[Any, ...]:
    """The values of the fields in `CELL_FIELDS`, for a map's `clickData`."""
    maps = SelectionMaps(CaseSelection(results_of(chosen_job(values)), values))
    try:
        point = click["points"][0]
        return maps.cell_at(*(int(point[key]) for key in ("curveNumber", "x", "y")))
    except (LookupError, TypeError, ValueError, OverflowError):
        return (no_update,) * len(CELL_FIELDS)


def _own_jobs() -> dict[str, job_list.Job]:
    try:
        return {job.id: job for job in job_list.jobs_of(visitor_id()) if job.cases_done}
    except InputError:  # The study needs no folder to write in.
        return {}


def chosen_job(values: Values) -> job_list.Job | None:
    return _own_jobs().get(values["campaign"])


def _view_of(values: Values, css_class: str) -> View:
    if values["view"] == "own":
        return View(FORM.feedback(values), css_class, headline=[], plan=_plan_summary(values))
    own_jobs = _own_jobs()
    job = own_jobs.get(values["campaign"])
    selection = CaseSelection(results_of(job), values)
    notes = _notes(selection, job)
    preset = selection.results.plant_set_of(selection.rows[0]).catalogue_entry
    formula = preset.formula if preset and selection.class_key != SINGLE_PLANTS else ""
    ms_bound = selection.results.spec.max_sensitivity
    placeholders = {"max_sensitivity": formatted(ms_bound) if ms_bound else "none"}
    sizes = " × ".join(size_labels(selection.results.spec))
    study_help = "" if job else f"Our rerun of a published benchmark of step tests: {sizes}."
    help_texts = {"class": formula, "campaign": study_help}
    feedback = FORM.feedback(values, placeholders, help_texts=help_texts)
    view = View(feedback, css_class, options=_dropdown_options(selection, own_jobs))
    if values["view"] == "table":
        rank_help = f"Each plant's best is by {selection.index_title}, over all methods."
        footnote = " * Formula unconfirmed." * any(map(is_unconfirmed, selection.rows))
        help_line = html.P(f"{rank_help} Click a heading to sort.{footnote}", className="help")
        return view._replace(headline=[*notes, help_line], rows=table_rows(selection))
    view = view._replace(
        responses=comparison.response_figure(selection),
        details=[comparison.metrics_table(selection), comparison.cautions(selection)],
    )
    maps = SelectionMaps(selection)
    if not maps.is_drawable:
        hidden_style = {"--maps-display": "none"}
        return view._replace(maps_style=hidden_style, headline=[*notes, note(_MAP_LIMIT_NOTE)])
    headline = [*notes, _legend(selection)]
    return view._replace(headline=headline, maps=maps.figure(), maps_style=maps.heights)


def _notes(selection: CaseSelection, job: job_list.Job | None) -> list[Component]:
    values, notes = selection.values, []
    if not job and values["campaign"] != STUDY_CAMPAIGN:
        notes.append(note(_UNKNOWN_CAMPAIGN_NOTE, "warn"))
    if job and job.cases_done < job.case_count:
        notes.append(note(f"These are the first {job.progress_text}.", "warn"))
    if selection.structure != values["structure"]:
        text = f"There is no {values['structure']} here, so this is {selection.structure}."
        notes.append(note(text))
    return notes


def _legend(selection: CaseSelection) -> Component:
    labels = {
        "best": "Best in its column",
        "tie": "Too close to call",
        "worse": "Worse",
        **({"fragile": f"Ms above {selection.ms_bound:g}"} if selection.ms_bound else {}),
        "none": "Unstable or no result",
    }
    entries = [html.Li(text, className=f"key-{name}") for name, text in labels.items()]
    if any(map(is_unconfirmed, selection.rows)):
        entries.append(html.Li("* Formula unconfirmed"))
    axes_help = (
        "Each line is an autotuner, and each column a plant."
        if selection.results.spec.autotuners
        else "Each line is a rule, and each column a plant, in order of θ = D/(D + T)."
    )
    help_line = html.P(f"{axes_help} Click a cell for its responses.")
    return html.Div([help_line, html.Ul(entries)], className="map-legend")


def _dropdown_options(selection: CaseSelection, own_jobs: Mapping[str, job_list.Job]) -> list[Any]:
    def plant_label(key: str) -> str:
        method = selection.compared_rows[0].method
        rows = selection.rows_by_plant[key].values()
        theta = normalised_delay_of(row for row in rows if row.method == method)
        return selection.plant_name(key) + ("" if theta is None else f", θ {theta:.2f}")

    # A rule that takes no ka is offered once.
    key_by_name = {selection.case_name(row): key for key, row in selection.rows_by_pair.items()}
    key_by_name[selection.case_name(selection.compared_rows[0])] = selection.pair_key
    pairs = {key: name for name, key in key_by_name.items()}
    other_cases = {BEST_ALTERNATIVE: "The best of the others"} | pairs
    if selection.other_pair_key != BEST_ALTERNATIVE:
        other_cases[selection.other_pair_key] = selection.case_name(selection.compared_rows[1])
    campaigns = {STUDY_CAMPAIGN: "The study"} | {key: job.title for key, job in own_jobs.items()}
    classes = {key: selection.class_name(key) for key in selection.results.by_class}
    campaign_id = selection.values["campaign"]
    choices = {
        "campaign": (campaigns, campaign_id if campaign_id in own_jobs else STUDY_CAMPAIGN),
        "class": (classes, selection.class_key),
        "plant": ({key: plant_label(key) for key in selection.rows_by_plant}, selection.plant_key),
        "pair": (pairs, selection.pair_key),
        "rival": (other_cases, selection.other_pair_key),
    }
    # The selected option takes the field's current value, or the dropdown would clear the field.
    return [
        [
            {"value": selection.values[name] if key == choices[name][1] else key, "label": label}
            for key, label in choices[name][0].items()
        ]
        for name in DYNAMIC_CHOICES
    ]


def _plan_summary(values: Values) -> list[Child]:
    spec, data = spec_from_form(values)
    count, limit = spec.case_count, settings().max_campaign_cases
    limit_text = f"This server runs up to {limit:,}" + "; ask for fewer" * (count > limit)
    code = html.Pre(json.dumps(data), tabIndex=0, role="group", **attributes(aria_label="The spec"))
    variants = variants_ignoring_margin(spec)
    names = ", ".join(f"“{VARIANT_TITLES.get(name, name)}”" for name in variants)
    remark = f"With these settings the margin has no effect on {names}: one case on each plant."
    sizes = " × ".join(size_labels(spec))
    return [
        stat(sizes, f"{count:,} cases", limit_text, "bad" if count > limit else None),
        note(remark) if names else None,
        fold("As a JSON spec, for the command line", [code]),
    ]
