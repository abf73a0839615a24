"""The live view's empty frame. `live.js` and `trend.js` fill it in and answer its buttons."""

from dash import html
from dash.development.base_component import Component

from autotune_app.ui.forms.field import attributes
from autotune_core.autotuners import Cycle
from autotune_core.basics import format_duration, formatted

_TUNER_LABELS = {
    "step": "Step",
    "relay-integrator": "Relay + ∫",
    "relay": "Relay",
    "relay-model": "Relay",
}
_SHORTENED_NOTICE = (
    "This run is too long to repeat in full, so its earlier part is no longer simulated or "
    "downloaded. It went on from steady state, with the same parameters, set point and load."
)


def button(action: str, label: str, css_class: str = "", aria_label: str = "") -> Component:
    aria = attributes(aria_label=aria_label) if aria_label else {}
    return html.Button(label, className=css_class, **attributes(data_action=action), **aria)


def slot(name: str, css_class: str = "") -> Component:
    """An empty element, which the browser finds by this name and fills in."""
    return html.Span(className=css_class, **attributes(data_slot=name))


def _reading(label: Component | str, name: str, *buttons: Component) -> Component:
    value = slot(name, f"stat-value signal-{name}")
    return html.Div([html.Div(label, className="stat-label"), value, *buttons], className="reading")


def _up_down_buttons(action: str, quantity: str) -> list[Component]:
    return [
        button(f"{action}-down", "−", aria_label=f"Lower the {quantity}"),
        button(f"{action}-up", "+", aria_label=f"Raise the {quantity}"),
    ]


def tuning_buttons() -> list[Component]:
    return [
        button("autotune", "Autotune", "primary"),
        button("abort", "Abort"),
        button("accept", "Accept", "primary"),
        button("decline", "Decline"),
    ]


def faceplate() -> list[Component]:
    playback_bar = [
        button("play", "Pause", "wide"),
        button("slower", "Slower"),
        button("faster", "Faster"),
        button("restart", "Restart"),
        slot("clock", "clock"),
    ]
    commands = [*tuning_buttons(), button("mode", "Manual"), button("kick", "Kick the load")]
    notice = html.P(_SHORTENED_NOTICE, className="note", **attributes(data_slot="shortened"))
    return [*operator_panel(commands, playback_bar), notice]


def operator_panel(commands: list[Component], toolbar: list[Component]) -> list[Component]:
    """The message, the faceplate with these buttons, and the trend under this bar."""
    readings = [
        _reading(slot("output-name"), "measured"),
        _reading("Set point", "setpoint", *_up_down_buttons("setpoint", "set point")),
        _reading(slot("input-name"), "u", *_up_down_buttons("control", "control")),
        html.Div([slot("gains"), slot("inner-gains", "inner-gains")], className="law"),
        html.Div(commands, className="commands"),
    ]
    titles = ("Cycle", "Period", "Amplitude", "Plant gain")
    head = html.Thead(html.Tr([html.Th(title, scope="col") for title in titles]))
    cycles = html.Table([head, html.Tbody(**attributes(data_slot="cycles"))])
    canvas_label = attributes(aria_label="Trend of output, set point and control")
    trend = [html.Div(toolbar, className="transport"), html.Canvas(role="img", **canvas_label)]
    cards = [
        html.Div(readings, className="card plate"),
        html.Div(trend, className="card trend"),
        html.Div(cycles, className="card table cycles"),
        html.Div(className="card diagram", **attributes(data_slot="diagram")),
    ]
    return [
        html.Div(className="note verdict", role="status", **attributes(data_slot="message")),
        html.Div(cards, className="control-room"),
    ]


def cycle_cells(number: int, cycle: Cycle) -> list[str]:
    amplitude_and_gain = (formatted(size, digits=3) for size in (cycle.amplitude, cycle.magnitude))
    return [str(number), format_duration(cycle.period), *amplitude_and_gain]


def tuner_label(variant: str) -> str:
    return _TUNER_LABELS.get(variant, "Tuner")
