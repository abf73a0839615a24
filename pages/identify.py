"""The Identify page: from a log to a model, and from the model to the gains for a device."""

from collections.abc import Iterable
from typing import Any

import dash
from dash import ALL, ClientsideFunction, Input, Output, callback, dcc, html, no_update
from dash.development.base_component import Component

from autotune_app.hosting.error_responses import too_large_text
from autotune_app.hosting.settings import settings
from autotune_app.identify import downloads, form
from autotune_app.identify.form import FORM
from autotune_app.identify.rules.rows import RULE_COLUMNS
from autotune_app.identify.upload import ContentsNeededError
from autotune_app.identify.view import build_view, page_css_class, view_of
from autotune_app.ui.figures.graph import figure_output, graph, graph_id
from autotune_app.ui.fixes import QuickFix, quick_fix_button
from autotune_app.ui.forms.browser_data import chips
from autotune_app.ui.forms.field import Field, Values, attributes
from autotune_app.ui.grid import grid, rows_output, selection_output
from autotune_app.ui.parts import Child, empty_store, fold, page

dash.register_page(
    __name__, path="/identify", name="Identify", title="Identify · Autotune Lab", order=2
)

ROOT, HEADLINE, DETAILS = "identify", "identify-headline", "identify-details"
TUNE_LINK, DOWNLOAD = "identify-tune-link", "identify-download"
# identify.js writes the two request stores. When the server sets the matching resend store, it
# sends that request again with the contents of the file.
VIEW_REQUEST, DOWNLOAD_REQUEST = "identify-request", "identify-order"
RESEND_STORES = {request: f"{request}-again" for request in (VIEW_REQUEST, DOWNLOAD_REQUEST)}


def layout(link: object = "", **_: object) -> Component:
    values, notice = FORM.open(link, lambda values: view_of(form.with_initial_view(values)))
    values = form.with_initial_view(values)
    tools = [
        html.Span(id=TUNE_LINK),
        html.Span("Download", className="help"),
        *(html.Button(label, id={"identify-file": k}) for k, label in downloads.DOWNLOADS.items()),
        dcc.Download(id=DOWNLOAD),
    ]
    toolbar = [*FORM.render(["view"], values), html.Div(tools, className="tools")]
    fit_graph = graph("fit", "The record with its model, the input and the residual")
    forecast_graph = graph("forecast", "The predicted output and control, with their spread")
    results = [
        notice,
        html.Div(toolbar, className="toolbar"),
        _back_to_advice_bar(),
        FORM.problem_banner(),
        html.Div(id=HEADLINE, className="headline"),
        graph("diagnosis", "The measurement, the set point and the control, as evidence"),
        html.Div([fit_graph, forecast_graph], className="evidence"),
        graph("rules", "Set-point and load responses of the ticked rows"),
        grid("rules", "Every method and rule", RULE_COLUMNS, selection_field=FORM.field_id("rows")),
        html.Div(id=DETAILS, className="details"),
        _classical_views_bar(),
    ]
    css_class = page_css_class(values, values["view"])
    return html.Div(page("Identify", _controls(values), results), id=ROOT, className=css_class)


def _classical_views_bar() -> Component:
    text = (
        "For study: compare the classical models of a step test, and the gains that published "
        "rules give for them. The advice needs neither."
    )
    buttons = [_view_button("Models", "models"), _view_button("Rules", "rules")]
    return html.Div([html.Span(text), *buttons], className="study-views way-in apart")


def _back_to_advice_bar() -> Component:
    text = "For study: classical models and published rules. They do not change the advice."
    button = _view_button("Back to the advice", "fit")
    return html.Div([button, html.Span(text)], className="study-views way-back")


def _view_button(label: str, view: str) -> Component:
    return quick_fix_button(QuickFix(label, {"view": view}))


def _controls(values: Values) -> list[Child]:
    def side_by_side(fields: Iterable[Field]) -> Component:
        return html.Div(FORM.render(fields, values), className="side-by-side")

    def clear_button(label: str, fields: Iterable[Field]) -> Component:
        return quick_fix_button(QuickFix(label, {field.name: "" for field in fields}))

    file_controls = [
        *FORM.render(form.COLUMN_FIELDS, values),
        side_by_side(form.MISSING_COLUMN_FIELDS),
        fold("File format", FORM.render(form.FORMAT_FIELDS, values)),
    ]
    hint = html.Span("Or drag across the plot.", className="help")
    fit_range = [side_by_side(form.RANGE_FIELDS), hint, clear_button("Fit all", form.RANGE_FIELDS)]
    reset = clear_button("Back to the fitted model", form.BY_HAND_FIELDS)
    by_hand_controls = [side_by_side(form.BY_HAND_FIELDS), reset]
    is_adjusted = any(values[field.name] for field in form.BY_HAND_FIELDS)
    by_hand_fold = fold("Adjust by hand", by_hand_controls, opened=is_adjusted)
    models = [*FORM.render([form.METHOD_FIELD], values), by_hand_fold]
    gain_fields = FORM.render(form.CURRENT_GAIN_FIELDS, values)
    gains = [html.H2("Gains in force during the log"), *gain_fields]
    goal = [*FORM.render([form.GOAL_FIELD], values), side_by_side(form.AVERAGING_FIELDS)]
    sampling = [
        *FORM.render(form.SAMPLING_AND_LIMIT_FIELDS[:1], values),
        side_by_side(form.SAMPLING_AND_LIMIT_FIELDS[1:]),
    ]
    return [
        *FORM.render(["source"], values),
        _drop_zone(),
        html.Div(FORM.render(form.SIMULATION_FIELDS, values), className="for-plant"),
        html.Div(gains, className="for-no-control"),
        html.Div(models, className="for-models"),
        html.Div(FORM.render(form.EXPORT_FIELDS[:1], values), className="for-export"),
        html.Div(goal, className="for-goal"),
        html.Div(FORM.render(form.REQUIREMENT_FIELDS, values), className="for-aim"),
        html.Div(FORM.render(form.DEVICE_FIELDS, values), className="for-device"),
        html.Div(FORM.render(form.RULE_FIELDS, values), className="for-rules"),
        html.Div(FORM.render(form.EXPORT_FIELDS[1:], values), className="for-export"),
        chips(FORM.name, [form.SAMPLING_AND_LIMIT_FIELDS, form.RANGE_FIELDS, form.FORMAT_FIELDS]),
        html.Div(fold("Sampling and limits", sampling), className="for-device"),
        html.Div(fold("Range", [html.Div(fit_range, className="range")]), className="for-range"),
        html.Div(file_controls, className="for-reading"),
        *FORM.render(["rows"], values),
        *FORM.stores(values),
        *map(empty_store, (*RESEND_STORES, *RESEND_STORES.values())),
    ]


def _drop_zone() -> Component:
    paste = "…or paste cells here"
    button = html.Button("Drop or choose a file", className="choose")
    paste_box = html.Textarea(placeholder=paste, rows=1, **attributes(aria_label="Paste cells"))
    status = html.Div(className="help", role="status")
    size_limit = attributes(
        data_limit=str(settings().max_upload_bytes), data_too_large=too_large_text()
    )
    return html.Div([button, paste_box, status], className="drop-zone", **size_limit)


@callback(
    FORM.feedback_output,
    Output(ROOT, "className"),
    Output(HEADLINE, "children"),
    figure_output("diagnosis"),
    figure_output("fit"),
    figure_output("forecast"),
    figure_output("rules"),
    rows_output("rules"),
    selection_output("rules"),
    Output(DETAILS, "children"),
    Output(TUNE_LINK, "children"),
    Output(RESEND_STORES[VIEW_REQUEST], "data"),
    *(Output(FORM.field_id(name), "options") for name in form.DYNAMIC_CHOICES),
    Input(VIEW_REQUEST, "data"),
)
def update_view(request: object) -> tuple[Any, ...]:
    *parts, options = build_view(request)
    return *parts, *options


@callback(
    Output(DOWNLOAD, "data"),
    Output(RESEND_STORES[DOWNLOAD_REQUEST], "data"),
    Input(DOWNLOAD_REQUEST, "data"),
    prevent_initial_call=True,
)
def download(request: object) -> tuple[Any, Any]:
    if isinstance(request, dict):
        try:
            with FORM.reporting_errors(raw_values := request.get("values")):
                return downloads.download(request, FORM.read(raw_values)), no_update
        except ContentsNeededError:
            return no_update, True
    return no_update, no_update


def _clientside_callback(name: str, *dependencies: Any, **options: Any) -> None:
    dash.clientside_callback(ClientsideFunction("lab", name), *dependencies, **options)


_clientside_callback("identifyRequest", Output(VIEW_REQUEST, "data"), FORM.values_input)
_clientside_callback(
    "identifyOrder",
    Output(DOWNLOAD_REQUEST, "data"),
    Input({"identify-file": ALL}, "n_clicks"),
    FORM.values_state,
    prevent_initial_call=True,
)
for _resend_store in RESEND_STORES.values():
    _clientside_callback("identifyResend", Input(_resend_store, "data"), prevent_initial_call=True)
_clientside_callback(
    "identifyRange", Input(graph_id("fit"), "selectedData"), prevent_initial_call=True
)
