"""The rig's page, on the Live view's faceplate and trend. `rig.js` fills it in."""

import dash
from dash import html
from dash.development.base_component import Component

from autotune_app.rig.routes import current_rig_client
from autotune_app.tune.live.faceplate import button, operator_panel, slot, tuning_buttons
from autotune_app.ui.forms.field import attributes

_NO_RIG = "This server has no rig. To try one with no hardware, start it with: "


def rig_page() -> Component:
    if not (client := current_rig_client()):
        command = html.Code("autotune-lab serve --rig tclab-sim")
        return html.Div([html.H1("There is no rig"), html.P([_NO_RIG, command])], className="prose")
    rig, routes_url = client.rig, dash.get_relative_path("/_rig")
    variants = html.Select([html.Option(name) for name in client.variants], disabled=True)
    help_url = dash.get_relative_path("/manual/hardware/on-the-page")
    head = [
        html.H1(rig.name),
        slot("role", "role"),
        html.Label(["Autotuner ", variants]),
        html.A("Download the record", href=f"{routes_url}/record", download="", className="button"),
        html.A("Help on the rig", href=help_url, target="_blank"),
    ]
    commands = [*tuning_buttons(), button("automatic", "Automatic"), button("manual", "Manual")]
    speed_buttons = [button("slower", "Slower"), button("faster", "Faster")] * rig.link.is_simulated
    toolbar = [button("stop", "Stop: safe control", "stop"), *speed_buttons, slot("clock", "clock")]
    device_settings = [
        html.H2(f"For {rig.target_device.title}"),
        html.Pre(tabIndex=0, **attributes(data_slot="lines")),
    ]
    parts = [
        html.Div(head, className="rig-head"),
        *operator_panel(commands, toolbar),
        html.Section(device_settings, className="card rig-lines"),
    ]
    return html.Div(parts, className="rig", **attributes(data_routes=routes_url))


def rig_link_note() -> list[Component]:
    """A link to the rig's page for the Live view, if the server has a rig."""
    if not (client := current_rig_client()):
        return []
    link = html.A(f"Open the rig: {client.rig.name}", href=dash.get_relative_path("/rig"))
    return [html.Div(["This loop is simulated. ", link], className="note info rig-offer")]
