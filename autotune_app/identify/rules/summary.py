"""The study's recommendation, and the ticked rows in words."""

from dash import html
from dash.development.base_component import Component

from autotune_app.identify.advice.summary import cautions
from autotune_app.identify.analysis import MAX_TICKED_ROWS, RecordAnalysis
from autotune_app.identify.form import METHOD_NAMES
from autotune_app.identify.rules.rows import rule_and_method, rule_name
from autotune_app.tune.metrics import parameters, robustness
from autotune_app.ui.parts import Child, card, note, stat, table
from autotune_core.analysis import INDICES
from autotune_core.basics import formatted
from autotune_core.plants import write_expression
from autotune_core.tuning import RULES, NoAdvice, Score, rule_row_of


def recommendation(analysis: RecordAnalysis) -> list[Component]:
    shortlist = analysis.shortlist
    if isinstance(analysis.advice, NoAdvice):
        refusal = note(f"Nothing is recommended. {analysis.advice.reason}", "bad")
        return [refusal, *cautions(analysis)]
    warnings = [note(" ".join(shortlist.warnings), "warn")] if shortlist.warnings else []
    if not shortlist.pairs:
        return [note(f"No rule is recommended. {shortlist.plant_class_text}", "bad"), *warnings]
    best, *runners_up = (analysis.scores[pair] for pair in shortlist.pairs)
    names = [
        rule_and_method(score) + (", too close to call" if pair in shortlist.ties else "")
        for pair, score in zip(shortlist.pairs[1:], runners_up, strict=True)
    ]
    parts: list[Child] = [html.B("Class: "), shortlist.plant_class_text]
    if names:
        parts += [html.B(" Runners-up: "), "; ".join(names) + "."]
    summary = html.Div(parts, className="note")
    header = [*cautions(analysis), stats_row("Recommended rule", best, analysis)]
    return [*header, summary, *warnings, *warning_notes(best, analysis)]


def ticked_rows_card(analysis: RecordAnalysis) -> list[Component]:
    """The source and formula of each ticked row, and the whole of its remark."""
    rows = []
    for score in analysis.selected_scores.values():
        rule, remark = RULES[score.rule], rule_row_of(score)["remark"]
        rows.append((rule_and_method(score), rule.formula, rule.source, remark))
    help_text = (
        f"Click a row to see its responses, or tick up to {MAX_TICKED_ROWS}. Click a title to "
        "sort. The recommendation chooses among the methods and rules of the benchmark study, so "
        "another row may beat it. In formulas, r = D/T and λ = (T + D/5)/ka."
    )
    row_table = table(("Row", "Formula", "Source", "Remarks"), rows) if rows else None
    return [card("The ticked rows", row_table, html.P(help_text, className="help"))]


def scoring_help(analysis: RecordAnalysis) -> str:
    plant = analysis.scoring_plant
    if plant is None:
        return ""
    expression = write_expression(plant, 3).replace(")*(", ") (")
    return f"{expression}\nThe whole controller acts on the error, with no limits."


def stats_row(title: str, score: Score, analysis: RecordAnalysis) -> Component:
    assert score.gains
    index_name = analysis.values["index"]
    index, row = INDICES[index_name], rule_row_of(score)
    ms = row["max_sensitivity"]
    verdict, tone = robustness(ms)
    filter_ratio = formatted(score.gains.N, digits=3)
    derivative = f" + Td·e′), filter Td/{filter_ratio}" if score.gains.Td else ")"
    law = html.Div(f"u = K·(e + ∫e dt/Ti{derivative}", className="law")
    gain_stats = [stat(*metric) for metric in parameters(score.gains)]
    stats = [
        stat(title, rule_name(score), f"Method: {METHOD_NAMES[score.method].lower()}"),
        html.Div([*gain_stats, law], className="parameters"),
        stat("Ms", formatted(ms, digits=3), verdict, tone),
        stat(index.title, formatted(row[index_name], index.unit, 3)),
    ]
    if index_name != "overshoot":
        stats.append(stat("Overshoot", formatted(row["overshoot"], "%", 3)))
    return html.Div(stats, className="stats")


def warning_notes(score: Score, analysis: RecordAnalysis) -> list[Component]:
    """Reasons not to trust a row: of its rule, and of its model."""
    remark = rule_row_of(score)["remark"] or ""
    text = " ".join((remark, *analysis.fits[score.method].warnings)).strip()
    return [note(text, "warn" if score.indices else "bad")] if text else []
