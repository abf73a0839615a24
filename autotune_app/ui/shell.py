"""What surrounds every page: the header, and the browser-side wiring of forms and graphs."""

import dash
from dash import ALL, MATCH, ClientsideFunction, Dash, Input, Output, State, dcc, html
from dash.development.base_component import Component

from autotune_app.ui.figures.style import DARK_COLOURS
from autotune_app.ui.forms.field import attributes
from autotune_app.ui.help_links import help_links_json

TAGLINE = "Watch a PID loop tune itself, then tune yours."
# Each page's layout is called with `link`, the fragment of its address.
ROUTING_INPUTS: dict[str, Input | State] = {"link": Input("address", "data")}


def menu() -> list[tuple[str, str]]:
    """Each entry's name and address."""
    pages = [page for page in dash.page_registry.values() if page.get("in_menu", True)]
    return [(page["name"], page["relative_path"]) for page in pages]


def layout() -> Component:
    links = [html.A(name, href=path, **attributes(data_page=path)) for name, path in menu()]
    switches = [
        html.Button(label, className="quiet", **attributes(data_look=mode, aria_pressed="false"))
        for mode, label in (("dark", "Dark"), ("projector", "Projector"))
    ]
    brand = [
        html.Img(src=dash.get_asset_url("icon.svg"), alt=""),
        html.Span("Autotune Lab"),
        html.Span(TAGLINE, className="purpose"),
    ]
    tour = html.Button("Tour", id="tour-button", className="quiet")
    help_link = html.A(
        "Help",  # "Manual" is a mode of the controller.
        id="manual-link",
        href=dash.get_relative_path("/manual"),
        target="_blank",
        **attributes(data_help_links=help_links_json()),
    )
    header = [
        html.Div(brand, className="brand"),
        html.Nav(links, **attributes(aria_label="Pages")),
        html.Div([*switches, tour, help_link], className="looks"),
    ]
    stores = [
        dcc.Store(id="address"),
        dcc.Store(id="visits", data=0),  # Counts navigations: each reads the address anew.
        dcc.Store(id="look"),
        dcc.Store(id="dark-colours", data=DARK_COLOURS),
    ]
    return html.Div([html.Header(header), html.Main(dash.page_container), *stores])


def register_callbacks(app: Dash) -> None:
    def clientside(name: str, *dependencies: Input | Output | State) -> None:
        app.clientside_callback(ClientsideFunction("lab", name), *dependencies)

    clientside("address", Output("address", "data"), Input("visits", "data"))
    clientside(
        "gather",
        Output({"form": MATCH, "store": "values"}, "data"),
        Input({"form": MATCH, "field": ALL}, "value"),
        State({"form": MATCH, "store": "values"}, "data"),
    )
    clientside("answered", Input({"form": MATCH, "store": "feedback"}, "data"))
    clientside(
        "dress",  # Applies the theme and the screen's layout to a figure.
        Output({"graph": MATCH, "part": "plot"}, "figure"),
        Input({"graph": MATCH, "part": "figure"}, "data"),
        Input("look", "data"),
        State("dark-colours", "data"),
    )
