"""The section of the manual for each part of a page.

`help-links.js` adds the links as plain elements, since each Dash component slows every callback.
"""

import json
from typing import Literal, NamedTuple

# At the part's right edge: its top, its foot or its first line. Or first within it, or after it.
Place = Literal["corner", "foot", "first-line", "start", "after"]


class HelpLink(NamedTuple):
    subject: str
    section: str  # A file of docs/ and an anchor in it, as "page/anchor".
    selector: str  # Of the part, in CSS.
    place: Place = "corner"


def _field_link(subject: str, section: str, name: str) -> HelpLink:
    return HelpLink(subject, section, f'[data-field="{name}"]')


def _view_link(title: str, section: str, value: str) -> HelpLink:
    tabs = f'[data-field="view"]:has([value="{value}"]:checked)'
    return HelpLink(f"the {title} view", section, tabs, "after")


def _plot_link(section: str, graph: str, subject: str = "the plots", view: str = "") -> HelpLink:
    in_view = view and f'.toolbar:has([value="{view}"]:checked) ~ * '
    return HelpLink(subject, section, f"{in_view}.graph-{graph} .graph-tools", "start")


def _advanced_link(section: str) -> HelpLink:
    return HelpLink("Advanced", section, ".controls > div > .fold", "first-line")


# By the name of the page's form. The list of lessons has none.
HELP_LINKS = {
    "tune": [
        _field_link("the controls", "tune-page/controls", "plant"),
        _field_link("the autotuners", "which-autotuner/which-autotuner", "autotuner.variant"),
        _field_link("tuning by hand", "tune-page/by-hand", "hand"),
        _advanced_link("tune-page/advanced"),
        _view_link("Result", "tune-page/result", "result"),
        _view_link("Frequency", "tune-page/frequency", "frequency"),
        _view_link("Live", "tune-page/live", "live"),
        _view_link("Take away", "tune-page/take-away", "export"),
        HelpLink("the files", "tune-page/keeping-and-sharing", ".toolbar .tools", "start"),
        HelpLink("the numbers", "tune-page/numbers", "#tune-headline .stats"),
        HelpLink("the verdict", "analysis/the-verdict-on-the-run", "#tune-headline .verdict"),
        HelpLink("the structure", "tune-page/structures", "#tune-headline .structure"),
        _plot_link("tune-page/plots", "tune", view="result"),
        _plot_link("tune-page/frequency", "tune", view="frequency"),
        HelpLink("the indices", "analysis/indices", "#tune-details > .table:last-of-type", "foot"),
        HelpLink("the live loop's buttons", "tune-page/buttons", ".live .plate"),
        _field_link("the devices", "devices/the-devices", "controller.device"),
        HelpLink("the forms", "controller-forms/controller-forms", "#tune-takeaway .cards > .card"),
    ],
    "compare": [
        _field_link("the controls", "compare-page/controls", "plant"),
        HelpLink("the table", "compare-page/table", "#compare-table > .table", "foot"),
        _advanced_link("scenario/actuator"),
        _plot_link("compare-page/plots", "compare"),
    ],
    "identify": [
        HelpLink("the files that are read", "recordings/what-is-read", ".drop-zone", "foot"),
        HelpLink("the columns", "recordings/which-column-is-which", ".for-reading .field"),
        HelpLink("the controls", "identify-page/the-advice", ".for-aim .field"),
        HelpLink("the devices", "devices/the-devices", ".for-device .field"),
        _view_link("Advice", "identify-page/the-identify-page", "fit"),
        _view_link("Models", "identify-page/models-and-rules", "models"),
        _view_link("Rules", "identify-page/how-rows-are-scored", "rules"),
        _view_link("Take away", "devices/devices-and-code", "export"),
        HelpLink("the numbers", "advice/how-it-is-found", ".showing-fit .headline .stats"),
        HelpLink("the methods", "step-tests/fitting-methods", ".for-models .field"),
        HelpLink("the rules", "step-tests/rules", ".for-rules .field"),
        HelpLink("the forms", "controller-forms/controller-forms", ".details .cards > .card"),
        HelpLink("the goal", "advice/the-goal", ".for-goal .field"),
        HelpLink("the diagnosis", "diagnosis/the-findings", ".note.diagnosis"),
        _plot_link("estimator/the-estimator", "fit", "the fit"),
        _plot_link("identify-page/the-advice", "forecast", "the prediction"),
        _plot_link("identify-page/how-rows-are-scored", "rules", "the responses"),
    ],
    "campaign": [
        HelpLink("the controls", "campaigns/controls", ".controls .for-rows .field"),
        HelpLink("the spec", "campaigns/the-spec", ".controls .for-own .field"),
        _view_link("Maps", "campaigns/maps", "maps"),
        _view_link("Table", "campaigns/the-rows", "table"),
        _view_link("Your campaigns", "campaigns/your-campaigns", "own"),
        _plot_link("campaigns/two-cases", "pairs", "the two cases"),
    ],
    "lesson": [
        HelpLink("the knobs", "lessons/knobs", ".lesson-knobs .field"),
        _plot_link("lessons/plots-and-numbers", "lesson"),
        HelpLink("the task", "lessons/the-task", ".lesson .task"),
    ],
    "assignment": [
        HelpLink("the assignment", "lessons/an-assignment", ".lesson-knobs > .field"),
        _plot_link("lessons/an-assignment", "assignment", "the tests"),
    ],
    "": [HelpLink("the lessons", "lessons/lessons", "#lessons")],
}


def help_links_json() -> str:
    data = {form: [link._asdict() for link in links] for form, links in HELP_LINKS.items()}
    return json.dumps(data)
