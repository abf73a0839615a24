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
REPEATS_STORE, REPEAT_TIMER = "compare-repeats", "compare-timer"
ALT_TEXT = "Each autotuner's test and step responses, and its performance against its robustness"


def layout(link: object = "", **_: object) -> Component:
    values, notice = FORM.open(link, check_values)
    controls = [
        *FORM.render(MAIN_FIELDS, values),
        FORM.advanced_folds(ADVANCED_GROUPS, values),
        *FORM.stores(values),
        empty_store(REPEATS_STORE),
        dcc.Interval(id=REPEAT_TIMER, interval=50, max_intervals=0),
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
    Output(REPEATS_STORE, "data"),
    Output(REPEAT_TIMER, "max_intervals"),
    FORM.values_input,
    Input(REPEAT_TIMER, "n_intervals"),
    State(REPEATS_STORE, "data"),
)
def show(raw_values: object, timer_ticks: int | None, repeats: object) -> View:
    return build_view(raw_values, timer_ticks or 0, repeats)
