"""The autotuners side by side, in numbers and in words."""

from collections.abc import Mapping, Sequence

import dash
from dash import html
from dash.development.base_component import Component

from autotune_app.compare.figure import MARKER_GLYPHS
from autotune_app.compare.trials import Optimum
from autotune_app.tune.form import link_to
from autotune_app.ui.fixes import TONES, PageFields
from autotune_app.ui.forms.field import attributes
from autotune_app.ui.parts import Child, note, table
from autotune_app.ui.verdicts import short_verdict
from autotune_core import Scenario, campaign
from autotune_core.analysis import MAX_ROBUST_MS
from autotune_core.basics import MISSING, Message, formatted
from autotune_core.campaign import METRIC_HEADINGS, ComparisonRow, TradeOffPoint, Trial
from autotune_core.controllers import gains_text

_TABLE_HELP = (
    "Margins, overshoot, settling and load error are those of the linear loop. A word in place of "
    "the settling time is how the simulated run ended, with its limits, actuator and sensor. "
    "“K/Ti of best” is load rejection against the best controller within the bound on Ms: over "
    "100 % means that Ms exceeds the bound."
)
_TUNE_PAGE_HINT = " For the fix, click its name in the table: that opens the Tune page."
_NO_OPTIMUM_NOTE = "There is no optimum: no controller meets the bound on Ms, or any gain does."
_CASCADE_NOTE = (
    "This plant comes with a cascade, and the figures are those of the whole loop. "
    "They cannot be compared with the best single loop, so that is not shown."
)


def comparison_table(
    scenarios: Mapping[str, Scenario], trials: Mapping[str, Trial], optimum: Optimum
) -> Component:
    rows = [
        [_name_cell(index, name, scenario), *_metric_cells(trials[name], optimum)]
        for index, (name, scenario) in enumerate(scenarios.items())
    ]
    return table(("Autotuner", *METRIC_HEADINGS), rows)


def _name_cell(index: int, name: str, scenario: Scenario) -> Component:
    series = index % len(MARKER_GLYPHS)
    symbol = list(MARKER_GLYPHS.values())[series]
    css_class = f"swatch swatch-{series}"
    swatch = html.Span(symbol, className=css_class, **attributes(aria_hidden="true"))
    href = dash.get_relative_path("/") + link_to(scenario)
    return html.Span([swatch, html.A(name, href=href, title="Open on the Tune page")])


def _metric_cells(trial: Trial, optimum: Optimum) -> list[Child]:
    """The cells that `compare` prints, with high Ms and failed runs highlighted."""
    row = campaign.comparison_row(ComparisonRow("", "", 0), trial, optimum.gains)
    cells: dict[str, Child] = dict(zip(METRIC_HEADINGS, campaign.metric_cells(row), strict=True))
    ms, spec = trial.trade_off.max_sensitivity, trial.scenario.autotuner
    if not trial.reason and spec and spec.variant == "relay-model":
        cells["Margin asked"] = f"≥ {cells['Margin asked']}"
    if ms is None:
        cells["Ms"] = html.B(cells["Ms"], className="bad")
    elif ms > MAX_ROBUST_MS:
        cells["Ms"] = html.B(f"{cells['Ms']} fragile", className="warn")
    if trial.faults and ms:
        tone = TONES[trial.faults[0].message.severity]
        cells["Settling"] = html.B(short_verdict(trial.faults), className=tone)
    return list(cells.values())


def details(
    trials: Mapping[str, Trial],
    trade_offs: Sequence[Sequence[TradeOffPoint]],
    optimum: Optimum,
    page_fields: PageFields,
) -> list[Component]:
    """Why a test or a run failed, the spread over the repeats, and the parameters."""
    blocks = [
        note(f"{name}: {_message_text(message, page_fields)}", TONES[message.severity])
        for name, trial in trials.items()
        for message in ([trial.reason] if trial.reason else [f.message for f in trial.faults])
    ]
    header = ["Autotuner", "Parameters", "ISE set point", "ISE load", "Peak load error", "Warnings"]
    rows = [
        [name, *_result_cells(trial, page_fields)]
        for name, trial in trials.items()
        if not trial.reason
    ]
    if optimum.gains:
        rows.append(["Best possible", gains_text(optimum.gains), *[""] * 4])
    else:
        is_single_loop = all(trial.is_single_loop for trial in trials.values())
        blocks.append(note(_NO_OPTIMUM_NOTE if is_single_loop else _CASCADE_NOTE))
    if len(trade_offs[0]) > 1:
        spread = [
            [name, *_spread_cells(runs)] for name, runs in zip(trials, trade_offs, strict=True)
        ]
        blocks.append(table(("Over the repeats", "Tuned and stable", "Ms", "K/Ti"), spread))
    return [*blocks, html.P(_TABLE_HELP, className="help"), table(header, rows)]


def _message_text(message: Message, page_fields: PageFields) -> str:
    needs_tune_page = not page_fields.can_fix(message) and any(fix.field for fix in message.fixes)
    return page_fields.text(message) + _TUNE_PAGE_HINT * needs_tune_page


def _result_cells(trial: Trial, page_fields: PageFields) -> list[str]:
    analysis = trial.analysis
    errors = (analysis.ise_setpoint, analysis.ise_load, analysis.peak_load_error)
    error_cells = [formatted(error, digits=3) for error in errors]
    return [gains_text(trial.gains), *error_cells, " ".join(map(page_fields.text, trial.warnings))]


def _spread_cells(trade_offs: Sequence[TradeOffPoint]) -> list[str]:
    def range_text(values: Sequence[float | None]) -> str:
        numbers = [value for value in values if value is not None]
        if not numbers:
            return MISSING
        return f"{formatted(min(numbers), digits=3)} to {formatted(max(numbers), digits=3)}"

    stable_count = sum(trade_off.max_sensitivity is not None for trade_off in trade_offs)
    return [f"{stable_count} of {len(trade_offs)}", *map(range_text, zip(*trade_offs, strict=True))]
