"""The Tune page: pick a plant, an autotuner and a phase margin, and watch the loop tune itself."""

from typing import Any

import dash
from dash import ALL, ClientsideFunction, Input, Output, State, callback, ctx, dcc, html, no_update
from dash.development.base_component import Component

from autotune_app.hosting.response_cache import cacheable, preserialised
from autotune_app.rig.layout import rig_link_note
from autotune_app.tune import files, pins
from autotune_app.tune.form import ADVANCED_GROUPS, DEVICE, FORM, MAIN_FIELDS, SOURCE_FIELD
from autotune_app.tune.live.log import without_checksum
from autotune_app.tune.view import (
    DETAILS,
    GAINS_SOURCE,
    HEADLINE,
    PINS,
    View,
    build_view,
    check_values,
)
from autotune_app.ui.export_panel import EXPORT_PANEL_FIELDS
from autotune_app.ui.figures.graph import figure_output, graph
from autotune_app.ui.parts import empty_store, page

dash.register_page(__name__, path="/", name="Tune", title="Tune · Autotune Lab", order=0)

PIN_BUTTON, UPLOAD, DOWNLOAD = "tune-pin", "tune-upload", "tune-download"
EXPORT_PANEL, PLAYBACK_STORE, LIVE_TIME_STORE = "tune-takeaway", "tune-playback", "tune-clock"
PIN_NOTICE = "tune-pin-notice"
ALT_TEXT = "The run in time with its step responses, or the loop in frequency with a map of gains"


def layout(link: object = "", **_: object) -> Component:
    values, notice = FORM.open(link, check_values)
    values = without_checksum(values)
    controls = [
        *FORM.render(MAIN_FIELDS, values),
        *FORM.render([DEVICE, "overlay", *EXPORT_PANEL_FIELDS], values),
        html.Ul(id=PINS, className="pins"),
        FORM.advanced_settings(ADVANCED_GROUPS, values),
        *FORM.render(["pins", "live"], values),
        *FORM.stores(values),
    ]
    file_buttons = [
        dcc.Upload("Open scenario…", id=UPLOAD, className="button"),
        html.Span("Download", className="help"),
        *(html.Button(label, id={"download": kind}) for kind, label in files.DOWNLOADS.items()),
        dcc.Download(id=DOWNLOAD),
    ]
    tools = [
        html.Button("Pin this run", id=PIN_BUTTON),
        html.Div(file_buttons, className="tune-files"),
    ]
    gains_source = [*FORM.render([SOURCE_FIELD], values), html.Div(id=GAINS_SOURCE)]
    first_screen = [html.Div(id=HEADLINE, className="headline"), graph("tune", ALT_TEXT)]
    results = [
        html.Div(gains_source, className="whose"),
        html.Div(first_screen, className="screenful"),
        html.Div(id=DETAILS, className="details"),
        html.Div(id=EXPORT_PANEL, className="details"),
        *rig_link_note(),
        html.Div(className="live"),
        empty_store(PLAYBACK_STORE),
        empty_store(LIVE_TIME_STORE),
    ]
    toolbar = [*FORM.render(["view"], values), html.Div(tools, className="tools")]
    main_area = [
        notice,
        html.Div(toolbar, className="toolbar"),
        html.Div(id=PIN_NOTICE, className="note warn", role="status"),
        FORM.problem_banner(),
        html.Div(results, id="tune-results"),
    ]
    return page("Tune", controls, main_area)


@callback(
    FORM.feedback_output,
    figure_output("tune"),
    Output(EXPORT_PANEL, "children"),
    Output(PLAYBACK_STORE, "data"),
    FORM.values_input,
)
@cacheable
def show(raw_values: object) -> View:
    view = build_view(raw_values)
    return view._replace(feedback=preserialised(view.feedback), figure=preserialised(view.figure))


@callback(
    Output(FORM.field_id("pins"), "value"),
    Output(PIN_NOTICE, "children"),
    Input(PIN_BUTTON, "n_clicks"),
    FORM.values_state,
    State(LIVE_TIME_STORE, "data"),
    prevent_initial_call=True,
)
def pin(_: object, raw_values: object, live_time: object) -> Any:
    with FORM.reporting_errors(raw_values):
        values = FORM.read(raw_values)
        pin_links = pins.with_pin(values, live_time)
        return pin_links, pins.notice_of_removal(values["pins"], pin_links)
    return no_update


@callback(
    Output(DOWNLOAD, "data"),
    Input({"download": ALL}, "n_clicks"),
    FORM.values_state,
    State(LIVE_TIME_STORE, "data"),
    prevent_initial_call=True,
)
def download(_: object, raw_values: object, live_time: object) -> Any:
    if ctx.triggered[0]["value"]:
        with FORM.reporting_errors(raw_values):
            return files.download(ctx.triggered_id["download"], FORM.read(raw_values), live_time)
    return no_update


@callback(
    Output(UPLOAD, "contents"),
    Input(UPLOAD, "contents"),
    FORM.values_state,
    prevent_initial_call=True,
)
def open_scenario(contents: object, raw_values: object) -> None:
    """The upload is cleared, so that the same file can be opened again once it is corrected."""
    with FORM.reporting_errors(raw_values):
        FORM.go_to(files.link_from_upload(contents))


dash.clientside_callback(ClientsideFunction("lab", "play"), Input(PLAYBACK_STORE, "data"))
