"""The Compare page: every autotuner on one plant, under the same disturbances."""

import dash
from dash import Input, Output, State, callback, dcc, html
from dash.development.base_component import Component

from autotune_app.compare.form import ADVANCED_GROUPS, FORM, MAIN_FIELDS
from autotune_app.compare.view import View, build_view, check_values
from autotune_app.ui.figures.graph import figure_output, graph
from autotune_app.ui.parts import empty_store, page

dash.register_page(
    __name__, path="/compare", name="Compare", title="Compare · Autotune Lab", order=1
)

TABLE, DETAILS = "compare-table", "compare-details"
SEEDS_STORE, SEED_TIMER = "compare-repeats", "compare-timer"
ALT_TEXT = "Each autotuner's test and step responses, and its performance against its robustness"


def layout(link: object = "", **_: object) -> Component:
    values, notice = FORM.open(link, check_values)
    controls = [
        *FORM.render(MAIN_FIELDS, values),
        FORM.advanced_settings(ADVANCED_GROUPS, values),
        *FORM.stores(values),
        empty_store(SEEDS_STORE),
        dcc.Interval(id=SEED_TIMER, interval=50, max_intervals=0),
    ]
    results = [
        notice,
        FORM.problem_banner(),
        html.Div(id=TABLE, className="details compared"),
        graph("compare", ALT_TEXT),
        html.Div(id=DETAILS, className="details compared"),
    ]
    return page("Compare", controls, results)


@callback(
    FORM.feedback_output,
    Output(TABLE, "children"),
    figure_output("compare"),
    Output(DETAILS, "children"),
    Output(SEEDS_STORE, "data"),
    Output(SEED_TIMER, "max_intervals"),
    FORM.values_input,
    Input(SEED_TIMER, "n_intervals"),
    State(SEEDS_STORE, "data"),
)
def show(raw_values: object, timer_ticks: int | None, seed_results: object) -> View:
    return build_view(raw_values, timer_ticks or 0, seed_results)
