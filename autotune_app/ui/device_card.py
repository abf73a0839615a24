"""The card with a device's configuration lines, and the source of each value in them."""

from collections.abc import Collection, Iterable, Iterator

from dash import dcc, html
from dash.development.base_component import Component

from autotune_app.ui.fixes import TONES, PageFields
from autotune_app.ui.forms.field import attributes
from autotune_app.ui.parts import card, note, table
from autotune_core.basics import Message, formatted
from autotune_core.controllers import SOURCE_LABELS, Device, Handover, Sourced


def device_card(
    device: Device,
    handover: Handover,
    page_fields: PageFields,
    already_shown: Collection[Message] = (),
) -> Component:
    """The configuration lines and their pitfalls, or the reason why none can be written."""
    title = f"Lines for {device.title}"
    lines, messages = device.export_or_warn(handover)
    notes = message_notes(messages, page_fields, already_shown)
    if not lines:
        return card(title, *notes)
    sources = table(("In these lines", "Value", "Source"), _source_rows(device, handover))
    return card(
        title,
        *notes,
        *copyable_text(lines, title),
        html.Div(sources, style={"marginTop": "0.6rem"}),
        html.Ul([html.Li(pitfall) for pitfall in device.pitfalls]),
        *(html.P(f"Unconfirmed: {text}", className="help") for text in device.unconfirmed),
    )


def message_notes(
    messages: Iterable[Message], page_fields: PageFields, already_shown: Collection[Message] = ()
) -> list[Component]:
    new_messages = (each for each in messages if each not in already_shown)
    return [note(page_fields.text(each), TONES[each.severity]) for each in new_messages]


def copyable_text(text: str, label: str) -> tuple[Component, Component]:
    aria = attributes(aria_label=label)
    return (
        dcc.Clipboard(content=text, title="Copy", className="copy"),
        html.Pre(text, tabIndex=0, role="group", style={"maxHeight": "28rem"}, **aria),
    )


def _source_rows(device: Device, handover: Handover) -> Iterator[tuple[str, str, str]]:
    control_unit = handover.control_unit.value
    rows: list[tuple[str, Sourced[str | float | None], str]] = [
        *[("Heater", handover.channel, "")] * device.is_printer,
        ("Lowest control", handover.u_min, control_unit),
        ("Highest control", handover.u_max, control_unit),
        *[("Full scale", handover.full_scale, control_unit)] * device.needs_full_scale,
        ("Sample time", handover.sample_time, "s"),
    ]
    for label, setting, unit in rows:
        text = setting.value if isinstance(setting.value, str) else formatted(setting.value, unit)
        yield label, text if setting.source else "none", SOURCE_LABELS[setting.source]
