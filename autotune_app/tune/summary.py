"""The numbers and words above and below the Tune page's figure."""

from collections.abc import Sequence

from autotune_app.tune import metrics
from autotune_app.tune.diagram import diagram
from autotune_app.tune.notes import MS_EXPLANATION, Note
from autotune_app.tune.shown_runs import OtherRun, ShownRuns
from autotune_app.tune.structure_text import loop_parts_of, structure_text
from autotune_app.ui.elements import Element, element


def headline(shown_runs: ShownRuns, notes: Sequence[Note]) -> list[Element]:
    """The parameters with their law, the margins, and the verdict."""
    run = shown_runs.run
    law = element("div", metrics.control_law(run.gains, run.controller), "law")
    numbers = element("div", [*map(_stat, metrics.parameters(run.gains)), law], "parameters")
    caption = element("div", "linear", "stats-caption", title="Without limits, backlash or noise")
    verdict, *other_notes = notes
    if count := sum(note.tone != "info" for note in other_notes):
        noun = "warning" if count == 1 else "warnings"
        verdict = verdict._replace(text=f"{verdict.text} ({count} more {noun} below the plots.)")
    stats = element("div", [numbers, caption, *map(_stat, metrics.loop_metrics(run))], "stats")
    elements = [stats, _note(verdict, "verdict")]
    if description := structure_text(run):
        picture = element("div", diagram(loop_parts_of(run)), "diagram")
        elements.append(element("div", [picture, element("p", description)], "card structure"))
    return elements


def details(shown_runs: ShownRuns, notes: Sequence[Note]) -> list[Element]:
    """The other notes, and the quality indices of this run and of those beside it."""
    tables = [_table(metrics.PERFORMANCE_HEADER, metrics.performance_rows(shown_runs))]
    if point_rows := metrics.operating_point_rows(shown_runs.run.analysis):
        tables.insert(0, _table(metrics.OPERATING_POINT_HEADER, point_rows))
    return [*map(_note, notes[1:]), *tables]


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> Element:
    head = element("thead", element("tr", [element("th", title, scope="col") for title in header]))
    body = element("tbody", [element("tr", [element("td", cell) for cell in row]) for row in rows])
    return element("div", element("table", [head, body]), "table", tabindex="0")


def pin_list(pins: Sequence[OtherRun]) -> list[Element]:
    def item(index: int, label: str) -> Element:
        name = f"Remove pin {index + 1}"
        remove = element("button", "✕", "quiet", data_unpin=str(index), aria_label=name)
        return element("li", [element("span", f"{index + 1}. {label}"), remove], f"pin pin-{index}")

    return [item(index, pin.label) for index, pin in enumerate(pins)]


def _stat(metric: metrics.Metric) -> Element:
    names = ("label", "value", "caption")
    parts = [element("div", getattr(metric, name), f"stat-{name}") for name in names]
    css_class = f"stat {metric.tone or ''}"
    if metric.label == "Ms":
        hint = element("div", MS_EXPLANATION, "hint")
        return element("div", [*parts, hint], css_class, tabindex="0")
    return element("div", parts, css_class)


def _note(note: Note, css_class: str = "") -> Element:
    buttons = [
        element("button", each.label, data_set=each.changes_json) for each in note.quick_fixes
    ]
    content = element("span", [element("span", note.text), *buttons])
    return element("div", content, f"note {css_class} {note.tone}")
