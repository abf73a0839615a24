"""Runs kept beside the present one. The `pins` field holds their links, with spaces between."""

from autotune_app.tune.by_hand import BY_HAND_FIELDS, PidSetting
from autotune_app.tune.form import FORM, run_link
from autotune_app.tune.in_force import gains_in_force
from autotune_app.tune.live.log import AUTOTUNER_FIELDS
from autotune_app.tune.run_summary import summary_of
from autotune_app.tune.shown_runs import OtherRun
from autotune_app.ui.forms.field import Values
from autotune_app.ui.forms.plant_fields import PLANT_CHOICE, plant_title
from autotune_core import InputError

MAX_PINS = 4
_FIELDS_ALWAYS_IN_LABEL = ("autotuner.variant", "autotuner.phase_margin")
# A live loop's pin names its gains, and not how they came about.
_FIELDS_NOT_IN_LIVE_LABEL = (*AUTOTUNER_FIELDS, *(field.name for field in BY_HAND_FIELDS))


def pinned_runs(values: Values) -> list[OtherRun]:
    links = values["pins"].split()
    if len(links) > MAX_PINS:
        raise InputError(f"{MAX_PINS} at most can be shown", "pins")
    return [_load_pin(link) for link in links]


def with_pin(values: Values, live_time: object = None) -> str:
    """The `pins` field with the gains in force added. If it is full, the oldest is dropped."""
    link = gains_in_force(values, live_time).link
    other_links = [other for other in values["pins"].split() if other != link]
    return " ".join([*other_links, link][-MAX_PINS:])


def notice_of_removal(old_links: str, new_links: str) -> str:
    """A message that names the dropped pin, given the field's old and new text."""
    return " ".join(
        f"{MAX_PINS} runs at most can be pinned, so the oldest was removed: "
        f"{_load_pin(link).label}."
        for link in old_links.split()
        if link not in new_links.split()
    )


def _load_pin(link: str) -> OtherRun:
    try:
        values = FORM.from_link(link)
        in_force = gains_in_force(values)
        summary = summary_of(in_force.step_scenario)
    except InputError as error:
        raise InputError(FORM.describe(error), "pins") from None
    parts = [plant_title(summary.scenario.plant)]
    if in_force.live:
        parts.append(f"Live: {PidSetting(summary.gains, summary.setpoint_weight).text}")
    for name, text in FORM.applicable_values(FORM.from_link(run_link(values))).items():
        field = FORM.fields[name]
        if field in PLANT_CHOICE or (in_force.live and name in _FIELDS_NOT_IN_LIVE_LABEL):
            continue
        if text != field.default or name in _FIELDS_ALWAYS_IN_LABEL:
            value = field.options.get(text, "; ".join(text.splitlines()))
            unit = field.unit if field.unit == "°" else ""
            parts.append(value if name == "autotuner.variant" else f"{field.title} {value}{unit}")
    return OtherRun(" · ".join(parts), summary)
