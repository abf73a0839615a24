"""The autotuners side by side, in numbers and in words."""

from collections.abc import Mapping, Sequence

import dash
from dash import html
from dash.development.base_component import Component

from autotune_app.compare.figure import SYMBOLS
from autotune_app.compare.form import Contender
from autotune_app.compare.trials import Best, Mark, Trial
from autotune_app.tune.form import link_to
from autotune_app.ui.endings import ending
from autotune_app.ui.fixes import TONES, Knobs
from autotune_app.ui.forms.field import attributes
from autotune_app.ui.parts import Child, note, table
from autotune_app.ui.wording import MISSING, figure, gains_text, span_of_time
from autotune_core.analysis.margins import FRAGILE_SENSITIVITY
from autotune_core.basics.messages import Message
from autotune_core.tuning.optimiser import integral_gain

_HEADER = (
    "Autotuner",
    "Test",
    "Excursion",
    "Margin asked",
    "reached",
    "Ms",
    "Overshoot",
    "Settling",
    "Load IAE",
    "K/Ti of best",
)
_READING = (
    "Margins, overshoot, settling and load error are those of the linear loop. A word in place of "
    "the settling time is how the simulated run ended, with its limits, actuator and sensor. "
    "“K/Ti of best” is load rejection against the best controller within the bound on Ms: over "
    "100 % is bought with robustness."
)
_ON_THE_TUNE_PAGE = " For the fix, click its name in the table: that opens the Tune page."
_NO_BEST = "No controller is best on this plant: none keeps the bound, or any gain does."
_NO_YARDSTICK = (
    "This plant comes with a cascade, and the figures are those of the whole loop. "
    "The best single loop is no measure of them, so none is shown."
)


def side_by_side(
    contenders: Sequence[Contender], trials: Mapping[str, Trial], best: Best
) -> Component:
    rows = [
        [_name(index, contender), *_cells(trials[contender.name], best)]
        for index, contender in enumerate(contenders)
    ]
    return table(_HEADER, rows)


def _name(index: int, contender: Contender) -> Component:
    kind = index % len(SYMBOLS)
    symbol = list(SYMBOLS.values())[kind]
    swatch = html.Span(symbol, className=f"swatch swatch-{kind}", **attributes(aria_hidden="true"))
    href = dash.get_relative_path("/") + link_to(contender.scenario)
    return html.Span([swatch, html.A(contender.name, href=href, title="Open on the Tune page")])


def _cells(trial: Trial, best: Best) -> list[Child]:
    analysis, spec = trial.analysis, trial.scenario.autotuner
    test = [span_of_time(trial.length), figure(trial.excursion, digits=3)]
    if trial.reason:
        return [*test, MISSING, MISSING, html.B("not tuned", className="bad"), *[MISSING] * 4]
    asked = figure(trial.margin_asked, "°")
    if spec and spec.variant == "relay-model":
        asked = f"≥ {figure(spec.phase_margin, '°')}"
    peak, gain = trial.mark
    robustness: Child = figure(peak, digits=3)
    if peak is None:
        robustness = html.B("unstable", className="bad")
    elif peak > FRAGILE_SENSITIVITY:
        robustness = html.B(f"{robustness} fragile", className="warn")
    settling: Child = span_of_time(analysis.settling_time)
    if trial.faults and peak:
        settling = html.B(ending(trial.faults), className=TONES[trial.faults[0].message.severity])
    return [
        *test,
        asked,
        figure(analysis.phase_margin, "°", 3),
        robustness,
        figure(analysis.overshoot, "%", 3),
        settling,
        figure(analysis.iae_load, digits=3),
        figure(100 * gain / integral_gain(best.gains), "%", 3) if gain and best.gains else MISSING,
    ]


def details(
    trials: Mapping[str, Trial], marks: Sequence[Sequence[Mark]], best: Best, knobs: Knobs
) -> list[Component]:
    """Why a test or a run failed, the spread over the repeats, and the parameters."""
    notes = [
        note(f"{name}: {_explained(message, knobs)}", TONES[message.severity])
        for name, trial in trials.items()
        for message in ([trial.reason] if trial.reason else [each.message for each in trial.faults])
    ]
    header = ["Autotuner", "Parameters", "ISE set point", "ISE load", "Peak load error", "Warnings"]
    rows = [
        [name, *_parameters(trial, knobs)] for name, trial in trials.items() if not trial.reason
    ]
    if best.gains:
        rows.append(["Best possible", gains_text(best.gains), *[""] * 4])
    else:
        single = all(trial.is_single_loop for trial in trials.values())
        notes.append(note(_NO_BEST if single else _NO_YARDSTICK))
    if len(marks[0]) > 1:
        spread = [[name, *_spread(own)] for name, own in zip(trials, marks, strict=True)]
        notes.append(table(("Over the repeats", "Tuned and stable", "Ms", "K/Ti"), spread))
    return [*notes, html.P(_READING, className="help"), table(header, rows)]


def _explained(message: Message, knobs: Knobs) -> str:
    elsewhere = not knobs.can_fix(message) and any(fix.field for fix in message.fixes)
    return knobs.text(message) + _ON_THE_TUNE_PAGE * elsewhere


def _parameters(trial: Trial, knobs: Knobs) -> list[str]:
    analysis = trial.analysis
    errors = (analysis.ise_setpoint, analysis.ise_load, analysis.peak_load_error)
    return [
        gains_text(trial.gains),
        *(figure(e, digits=3) for e in errors),
        " ".join(map(knobs.text, trial.warnings)),
    ]


def _spread(marks: Sequence[Mark]) -> list[str]:
    def extent(values: Sequence[float | None]) -> str:
        known = [value for value in values if value is not None]
        return (
            f"{figure(min(known), digits=3)} to {figure(max(known), digits=3)}"
            if known
            else MISSING
        )

    stable = sum(mark.max_sensitivity is not None for mark in marks)
    return [f"{stable} of {len(marks)}", *map(extent, zip(*marks, strict=True))]
