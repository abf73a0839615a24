"""The table of every method and rule."""

from typing import Any

from autotune_app.identify.analysis import RecordAnalysis
from autotune_app.identify.form import METHOD_NAMES
from autotune_app.ui.grid import Row, number_column, text_column
from autotune_core.analysis import MAX_ROBUST_MS
from autotune_core.tuning import RULES, Score, rule_row_of

_STATUS_LABELS = {
    "out-of-range": "no result",
    "unstable": "unstable",
    "never-settles": "never settles",
}
_METRIC_COLUMNS = {
    "overshoot": ("Overshoot (%)", 9.5),
    "settling_time": ("Settling (s)", 7.5),
    "ise_setpoint": ("ISE set\N{NO-BREAK SPACE}point", 8),
    "ise_load": ("ISE load", 6),
    "peak_load_error": ("Peak load error", 8.5),
    "iae_setpoint": ("IAE set\N{NO-BREAK SPACE}point", 8),
    "iae_load": ("IAE load", 6),
}
# A row with no parameters gives its reason in their place.
_REASON_IF_NO_GAINS: dict[str, Any] = {
    "colSpan": {"function": f"params.data.K === null ? {5 + len(_METRIC_COLUMNS)} : 1"},
    "valueFormatter": {
        "function": "params.value === null ? params.data.remark : gridNumber(params.value, 4)"
    },
    "cellClassRules": {"sentence": "params.value === null"},
}
_WARN_IF_FRAGILE = {"warn": f"params.value > {MAX_ROBUST_MS}"}
_WRAPPED_CELL: dict[str, Any] = {
    "cellClassRules": {"warn": "params.data.remark"},
    "wrapText": True,
    "autoHeight": True,
}

RULE_COLUMNS = (
    text_column("title", "Rule", 26, pinned="left", tooltipField="formula"),
    text_column("method", "Method", 14),
    text_column("flags", "Note", 14.5, tooltipField="remark", **_WRAPPED_CELL),
    number_column("K", "K", width=9, **_REASON_IF_NO_GAINS),
    number_column("Ti", "Ti (s)", 4, 6),
    number_column("Td", "Td (s)", 4, 6),
    number_column("max_sensitivity", "Ms", width=4.5, cellClassRules=_WARN_IF_FRAGILE),
    *(number_column(key, title, width=width) for key, (title, width) in _METRIC_COLUMNS.items()),
    number_column("N", "Filter N", width=5),
    text_column("remark", "Remarks", 90),
)


def rule_name(score: Score) -> str:
    return str(rule_row_of(score)["title"])


def rule_and_method(score: Score) -> str:
    return f"{rule_name(score)} ({METHOD_NAMES[score.method].lower()})"


def rule_rows(analysis: RecordAnalysis) -> list[Row]:
    ranks = {pair: rank for rank, pair in enumerate(analysis.shortlist.pairs)}
    return [_row(pair, score, ranks.get(pair)) for pair, score in analysis.listed_scores.items()]


def _row(pair: str, score: Score, rank: int | None) -> dict[str, Any]:
    rule = RULES[score.rule]
    unconfirmed = rule.verification if rule.verification == "unconfirmed" else ""
    flags = (_STATUS_LABELS.get(score.status), score.warning and "out of range", unconfirmed)
    rank_label = "" if rank is None else "runner-up" if rank else "recommended"
    flag_text = ", ".join(filter(None, flags if score.gains else flags[:1]))
    return rule_row_of(score) | {
        "id": pair,
        "method": METHOD_NAMES[score.method],
        "flags": flag_text or rank_label,
        "formula": f"{rule.name}: {rule.formula} {rule.source}",
        "look": "strong" if rank == 0 else "" if score.indices else "muted",
    }
