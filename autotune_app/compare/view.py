"""From the Compare page's values to everything that it shows.

Repeats are run one seed a request, so that none holds a worker for long. The browser keeps the
results so far, and a timer asks for the next seed.
"""

from typing import Any, NamedTuple

from dash import no_update
from pydantic import BaseModel, ValidationError

from autotune_app.compare.figure import compare_figure
from autotune_app.compare.form import (
    FORM,
    autotuner_scenarios,
    ms_bound_of,
    omits_predictor,
    page_fields_of,
    seed_count,
)
from autotune_app.compare.table import comparison_table, details
from autotune_app.compare.trials import optimum_for, run_trial
from autotune_app.ui.forms.field import Values
from autotune_app.ui.forms.plant_fields import plant_formula, signal_labels
from autotune_app.ui.forms.scenario_values import derived_defaults
from autotune_core import InputError
from autotune_core.campaign import TradeOffPoint

_NO_PREDICTOR_NOTE = "Compared without its predictor, whose design would replace every result."


class View(NamedTuple):
    feedback: dict[str, Any]
    table: Any = no_update
    figure: Any = no_update
    details: Any = no_update
    repeats: Any = no_update
    max_timer_ticks: Any = no_update


class _SeedResults(BaseModel):
    link: str
    trade_offs: list[list[TradeOffPoint]]
    """Indexed by seed, then by autotuner."""


def build_view(raw_values: object, timer_ticks: int, repeats: object) -> View:
    try:
        return _view(FORM.read(raw_values), timer_ticks, repeats)
    except InputError as error:
        return View(FORM.error_feedback(raw_values, error))


def check_values(values: Values) -> None:
    seed_count(values)
    run_trial(next(iter(autotuner_scenarios(values).values())))


def _view(values: Values, timer_ticks: int, saved_repeats: object) -> View:
    n_seeds = seed_count(values)
    ms_bound = ms_bound_of(values)
    scenarios = autotuner_scenarios(values)
    runs = {name: run_trial(scenario) for name, scenario in scenarios.items()}
    trials = {name: run.trial for name, run in runs.items()}
    first_trade_offs = [trial.trade_off for trial in trials.values()]
    repeats = _with_next_seed(values, saved_repeats, first_trade_offs, n_seeds)
    trade_offs = list(zip(*repeats.trade_offs, strict=True))

    first_trial = next(iter(trials.values()))
    is_pid = values["autotuner.structure"] == "PID"
    optimum = optimum_for(first_trial, "PID" if is_pid else "PI", ms_bound)
    n_done, plant = len(repeats.trade_offs), first_trial.scenario.plant
    seeds_help = FORM.fields["seeds"].help
    progress = f"Running repeat {n_done + 1} of {n_seeds}…" if n_done < n_seeds else seeds_help
    help_texts = {"plant": plant_formula(plant, first_trial.scenario), "seeds": progress}
    if omits_predictor(values):
        help_texts["plant"] += f". {_NO_PREDICTOR_NOTE}"
    units = signal_labels(first_trial.scenario).units
    return View(
        FORM.feedback(values, derived_defaults(FORM, first_trial.scenario), units, help_texts),
        comparison_table(scenarios, trials, optimum),
        compare_figure(runs, trade_offs, optimum, ms_bound),
        details(trials, trade_offs, optimum, page_fields_of(values)),
        repeats.model_dump(),
        timer_ticks + (n_done < n_seeds),
    )


def _with_next_seed(
    values: Values, saved_repeats: object, first_trade_offs: list[TradeOffPoint], n_seeds: int
) -> _SeedResults:
    """The saved results plus one more seed, or only the first seed if the settings changed."""
    link = FORM.link({**values, "seeds": FORM.defaults["seeds"]})
    initial = _SeedResults(link=link, trade_offs=[first_trade_offs])
    try:
        repeats = _SeedResults.model_validate(saved_repeats)
    except ValidationError:
        return initial
    counts = {len(trade_offs) for trade_offs in repeats.trade_offs}
    if repeats.link != link or counts != {len(first_trade_offs)}:
        return initial
    trade_offs = repeats.trade_offs[:n_seeds]
    if len(trade_offs) < n_seeds:
        scenarios = autotuner_scenarios(values, seed=len(trade_offs)).values()
        trade_offs.append([run_trial(scenario).trial.trade_off for scenario in scenarios])
    return _SeedResults(link=link, trade_offs=trade_offs)
