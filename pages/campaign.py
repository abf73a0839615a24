"""The Campaign page: which rule wins on which plant, in the study or in a campaign of one's own."""

from typing import Any

import dash
from dash import ALL, ClientsideFunction, Input, Output, State, callback, ctx, dcc, html, no_update
from dash.development.base_component import Component

from autotune_app.campaign import form, view
from autotune_app.campaign.form import FORM
from autotune_app.campaign.jobs import panel as job_panel
from autotune_app.campaign.jobs.panel import CANCEL_BUTTON, START_BUTTON, JobPanel
from autotune_app.campaign.results import rows_download
from autotune_app.campaign.table import CASE_COLUMNS
from autotune_app.ui.figures.graph import figure_output, graph, graph_id
from autotune_app.ui.forms.browser_data import chips
from autotune_app.ui.forms.field import attributes
from autotune_app.ui.grid import grid, rows_output
from autotune_app.ui.parts import Child, card, empty_store, page

dash.register_page(
    __name__, path="/campaign", name="Campaign", title="Campaign · Autotune Lab", order=3
)

ROOT, HEADLINE, DETAILS = "campaign", "campaign-headline", "campaign-details"
PLAN_SUMMARY, JOB_ERROR = "campaign-plan", "campaign-refusal"
RUNNING_CARD, PROGRESS, ENDED_CARDS = "campaign-running", "campaign-progress", "campaign-ended"
POLL_TIMER, CLICK_STORE, ENDED_JOBS_STORE = "campaign-poll", "campaign-pressed", "campaign-listed"
SAVE_ROWS_BUTTON = "campaign-save"
ROWS_DOWNLOAD = "campaign-shown-file"
JOB_DOWNLOAD = "campaign-job-file"
MAPS_ALT_TEXT = "Selection maps of rule against plant. The Table view lists the same cases"


def layout(link: object = "", **_: object) -> Component:
    values, notice = FORM.open(link, view.check_values)
    controls = [
        html.Div(FORM.render(form.FILTER_FIELDS, values), className="for-rows"),
        html.Div(FORM.render(form.COMPARISON_FIELDS, values), className="for-rows comparing"),
        html.Div(FORM.render(form.NEW_CAMPAIGN_FIELDS, values), className="for-own"),
        chips(FORM.name, [[FORM.fields[name] for name in form.CHIP_FIELDS]]),
        *FORM.stores(),
    ]
    tools = [html.Span("Download", className="help"), html.Button("Rows CSV", id=SAVE_ROWS_BUTTON)]
    toolbar = [*FORM.render([form.VIEW_FIELD], values), html.Div(tools, className="tools")]
    results = [
        notice,
        html.Div(toolbar, className="toolbar"),
        FORM.problem_banner(),
        html.Div(id=HEADLINE, className="headline"),
        graph("maps", MAPS_ALT_TEXT),
        graph("pairs", "Set-point and load responses of the two cases"),
        html.Div(id=DETAILS, className="details for-maps"),
        grid("cases", "Every case of the class", CASE_COLUMNS),
        html.Div(_new_campaign(), className="for-own"),
        html.Div(_job_list(), className="for-own apart"),
        *(dcc.Download(id=name) for name in (ROWS_DOWNLOAD, JOB_DOWNLOAD)),
    ]
    css_class = f"campaign showing-{values['view']}"
    return html.Div(page("Campaign", controls, results), id=ROOT, className=css_class)


def _new_campaign() -> Component:
    help_text = (
        "Each case tunes one plant in one way, and is scored on the true plant. "
        "It runs on the server, so you may leave this page meanwhile."
    )
    return card(
        "A new campaign",
        html.P(help_text, className="help"),
        html.Div(id=PLAN_SUMMARY, className="plan"),
        html.Button(
            "Start", id=START_BUTTON, className="primary", **attributes(data_uses_result="")
        ),
    )


def _job_list() -> list[Child]:
    """The running and ended jobs. They do not depend on the form, so are never marked as stale."""
    running = [html.Div(id=PROGRESS), html.Button("Cancel", id=CANCEL_BUTTON)]
    return [
        html.Div(id=JOB_ERROR, className="note bad", role="alert"),
        html.Div(running, id=RUNNING_CARD, className="card running", hidden=True),
        html.Div(id=ENDED_CARDS, className="details", role="status"),
        dcc.Interval(id=POLL_TIMER, interval=1000, disabled=True),
        *map(empty_store, (CLICK_STORE, ENDED_JOBS_STORE)),
    ]


@callback(
    FORM.feedback_output,
    Output(ROOT, "className"),
    Output(ROOT, "style"),
    Output(HEADLINE, "children"),
    figure_output("maps"),
    figure_output("pairs"),
    Output(DETAILS, "children"),
    rows_output("cases"),
    Output(PLAN_SUMMARY, "children"),
    *(Output(FORM.field_id(name), "options") for name in form.DYNAMIC_CHOICES),
    FORM.values_input,
)
def update_view(raw_values: object) -> tuple[Any, ...]:
    *parts, options = view.build_view(raw_values)
    return *parts, *options


dash.clientside_callback(
    ClientsideFunction("lab", "bringPlantToCampaign"),
    Input(FORM.field_id("plant"), "options"),
    prevent_initial_call=True,
)


@callback(
    Output(graph_id("maps"), "clickData"),
    *(Output(FORM.field_id(name), "value") for name in form.CELL_FIELDS),
    Input(graph_id("maps"), "clickData"),
    FORM.values_state,
    prevent_initial_call=True,
)
def pick_cell(click: object, raw_values: object) -> Any:
    """The click is cleared, so that the same cell can be picked again."""
    with FORM.reporting_errors(raw_values):
        return None, *view.clicked_cell(FORM.read(raw_values), click)
    return no_update


@callback(
    Output(ROWS_DOWNLOAD, "data"),
    Input(SAVE_ROWS_BUTTON, "n_clicks"),
    FORM.values_state,
    prevent_initial_call=True,
)
def download(_: object, raw_values: object) -> Any:
    with FORM.reporting_errors(raw_values):
        return rows_download(view.chosen_job(FORM.read(raw_values)))
    return no_update


@callback(
    Output(JOB_ERROR, "children"),
    Output(JOB_DOWNLOAD, "data"),
    Output(FORM.field_id("campaign"), "value"),
    Output(FORM.field_id("view"), "value"),
    Output(CLICK_STORE, "data"),
    Input(START_BUTTON, "n_clicks"),
    Input(CANCEL_BUTTON, "n_clicks"),
    Input({"job": ALL, "action": ALL}, "n_clicks"),
    FORM.values_state,
    prevent_initial_call=True,
)
def on_job_button(_: object, __: object, ___: object, raw_values: object) -> Any:
    if not ctx.triggered[0]["value"]:
        return no_update
    return *job_panel.handle_click(ctx.triggered_id, raw_values), True


@callback(
    Output(POLL_TIMER, "disabled"),
    Output(RUNNING_CARD, "hidden"),
    Output(PROGRESS, "children"),
    Output(ENDED_CARDS, "children"),
    Output(ENDED_JOBS_STORE, "data"),
    Input(POLL_TIMER, "n_intervals"),
    Input(CLICK_STORE, "data"),
    State(ENDED_JOBS_STORE, "data"),
)
def update_job_panel(_: object, __: object, last_signature: object) -> JobPanel:
    return job_panel.panel(last_signature)
