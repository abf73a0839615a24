"""Two cases side by side: their responses and their numbers."""

from typing import Any

from dash import html
from dash.development.base_component import Component

from autotune_app.campaign.maps import CASE_MARKERS
from autotune_app.campaign.selection import CaseSelection, is_unconfirmed
from autotune_app.ui.figures import style
from autotune_app.ui.figures.responses import PlottedLoop, responses_figure
from autotune_app.ui.figures.style import Figure
from autotune_app.ui.parts import Child, Tone, note, table
from autotune_core.analysis import INDICES, MAX_ROBUST_MS
from autotune_core.basics import formatted
from autotune_core.tuning import RULES, UNCONFIRMED_TEXT, Row, error_feedback_loop, score_loop

_CASE_GLYPHS = ("●", "◆")
_GAIN_LABELS = {"K": "K", "Ti": "Ti (s)", "Td": "Td (s)", "N": "Filter N"}
_PID_FORM_HELP = "The parameters are in standard form, and all terms act on the error."
_SYMBOLS_HELP = (
    " μ, T and D are the fitted model's gain, lag and dead time, r is D/T, and λ is the "
    "closed-loop time constant that ka sets."
)


def response_figure(selection: CaseSelection) -> Figure:
    loops = []
    for i, row in enumerate(selection.compared_rows):
        if row.gains:
            loop = error_feedback_loop(selection.results.plant_of(row), row.gains)
            colour = CASE_MARKERS[i][0]
            name, indices = selection.case_name(row), score_loop(loop).indices
            loops.append(PlottedLoop(name, loop, indices, colour, style.DASHES[i]))
    legend = {"x": 0.47, "xanchor": "right", "y": 0.02, "yanchor": "bottom", "tracegroupgap": 0}
    wide_layout = {"margin": {"l": 44, "r": 12, "t": 24, "b": 36}, "legend": legend}
    narrow_layout = {"legend": {"x": 1, "y": 0.61}}
    return responses_figure(loops, "compared-responses", wide_layout, narrow_layout)


def metrics_table(selection: CaseSelection) -> Component:
    """A column for each case. The better of two indices is bold, unless it is a near tie."""
    rows = selection.compared_rows

    def index_cell(row: Row, name: str) -> Child:
        value = getattr(row, name)
        values = [getattr(case, name) for case in rows if case.status == "ok"]
        is_better = value is not None and not INDICES[name].is_near_tie(max(values), value)
        return html.B(formatted(value)) if is_better else formatted(value)

    def ms_cell(row: Row) -> Child:
        text = formatted(row.max_sensitivity, digits=3)
        return html.Span(text, className="fragile" * _is_fragile(row))

    names = (
        html.B([html.Span(f"{glyph} ", className=f"mark-{i}"), selection.case_name(row)])
        for i, (glyph, row) in enumerate(zip(_CASE_GLYPHS, rows, strict=False))
    )
    symbols = [*_GAIN_LABELS][: 4 if any(row.Td for row in rows) else 2]
    ranks = [_rank_text(selection, row) for row in rows]
    table_rows: list[list[Any]] = [
        [f"Rank by {selection.index_title}", *ranks],
        *([_GAIN_LABELS[key], *(formatted(getattr(row, key)) for row in rows)] for key in symbols),
        ["Ms", *map(ms_cell, rows)],
        ["Phase margin (°)", *(formatted(row.phase_margin, digits=3) for row in rows)],
        *([INDICES[name].label, *(index_cell(row, name) for row in rows)] for name in INDICES),
    ]
    header: list[Any] = [f"On {selection.plant_name(selection.plant_key)}", *names]
    return table(header, table_rows)


def cautions(selection: CaseSelection) -> Component:
    """What to know before using either case's parameters."""
    notes = []
    for row in selection.compared_rows:
        warnings = [
            row.reason,
            row.warning,
            f"With Ms above {MAX_ROBUST_MS:g} the loop is fragile." * _is_fragile(row),
            UNCONFIRMED_TEXT * is_unconfirmed(row),
        ]
        rule = RULES.get(row.rule)
        rule_text = f"{rule.name}, {rule.formula.rstrip('.')}." if rule else ""
        if text := " ".join(filter(None, [rule_text, *warnings])):
            tone: Tone = "warn" if any(warnings) else "info"
            notes.append(note(f"{selection.case_name(row)}: {text}", tone))
    help_text = _PID_FORM_HELP + _SYMBOLS_HELP * bool(selection.compared_rows[0].rule)
    return html.Div([*notes, html.P(help_text, className="help")], className="details")


def _rank_text(selection: CaseSelection, row: Row) -> str:
    """By the chosen index, among all methods. Equal controllers share a place."""
    if row.status != "ok":
        return row.status.replace("-", " ")
    ranked_gains = [case.gains for case in selection.ranked_rows]
    if row.gains not in ranked_gains:
        return "Ms too high"
    return f"{ranked_gains.index(row.gains) + 1} of {len(ranked_gains)}"


def _is_fragile(row: Row) -> bool:
    return (row.max_sensitivity or 0) > MAX_ROBUST_MS
