"""From the Tune page's values to the runs that it shows."""

import contextlib

from autotune_app.tune import by_hand
from autotune_app.tune.form import FORM, scenario_of
from autotune_app.tune.prepared_scenario import prepared_scenario
from autotune_app.tune.run_summary import RunSummary, summary_of
from autotune_app.tune.shown_runs import OtherRun, ShownRuns
from autotune_app.ui.fixes import PageFields
from autotune_app.ui.forms.autotuner_fields import MARGIN_FIELD, VARIANT_TITLES
from autotune_app.ui.forms.field import Values
from autotune_app.ui.forms.plant_fields import signal_labels
from autotune_core import Gains, InputError, Scenario
from autotune_core.autotuners import BUILT_IN_VARIANTS


def displayed_scenario(values: Values) -> Scenario:
    """The autotuner's scenario, or the one with the gains set by hand if that mode is on."""
    scenario = scenario_of(values)
    return _scenario_by_hand(values, scenario, summary_of(scenario)) if values["hand"] else scenario


def runs_of(values: Values) -> tuple[RunSummary, ShownRuns]:
    """The autotuner's run, and what is to be shown."""
    scenario, complete = prepared_scenario(values).scenarios_at(float(values[MARGIN_FIELD]))
    overlay = bool(values["overlay"]) and values["view"] == "result"
    tuned_run = summary_of(scenario, not values["hand"], timed=overlay, complete=complete)
    labels = signal_labels(tuned_run.scenario, values)
    shown_runs = ShownRuns(tuned_run, labels, page_fields=PageFields.of(FORM, values))
    if values["hand"]:
        run = summary_of(_scenario_by_hand(values, scenario, tuned_run), timed=overlay)
        autotuned_run = _autotuned_run(scenario, tuned_run, run)
        shown_runs = shown_runs._replace(run=run, autotuned_run=autotuned_run)
    if overlay:
        realisation = "digital" if shown_runs.run.scenario.realisation == "hybrid" else "hybrid"
        other_scenario = shown_runs.run.scenario.with_changes(realisation=realisation)
        other_run = summary_of(other_scenario, timed=True)
        shown_runs = shown_runs._replace(other_realisation=OtherRun(realisation, other_run))
    return tuned_run, shown_runs


def gains_by_autotuner(
    values: Values, tuned_run: RunSummary, with_derivative: bool
) -> dict[str, Gains]:
    """The gains from each built-in autotuner that succeeds on this plant, by its menu title."""
    structure = "PID" if with_derivative else "PI"

    def gains_of(variant: str) -> Gains | None:
        if variant == values["autotuner.variant"]:
            tuning = tuned_run.tuning
            return tuning.gains if tuning and tuning.status == "tuned" else None
        changes = {"autotuner.variant": variant, "autotuner.structure": structure}
        # Settings that suit one autotuner may be refused by another, which is then left out.
        with contextlib.suppress(InputError):
            return prepared_scenario({**values, **changes}).gains_at(float(values[MARGIN_FIELD]))
        return None

    gains = {VARIANT_TITLES[variant]: gains_of(variant) for variant in BUILT_IN_VARIANTS}
    return {title: each for title, each in gains.items() if each}


def _scenario_by_hand(values: Values, scenario: Scenario, tuned_run: RunSummary) -> Scenario:
    setting = by_hand.read_dials(values, by_hand.initial_setting(tuned_run))
    return by_hand.with_fixed_pid(scenario, tuned_run, setting)


def _autotuned_run(scenario: Scenario, tuned_run: RunSummary, run: RunSummary) -> OtherRun:
    setting = by_hand.PidSetting(tuned_run.gains, tuned_run.loop.b)
    tuned_scenario = by_hand.with_fixed_pid(scenario, tuned_run, setting)
    timeline = {name: getattr(run.scenario, name) for name in ("events", "duration", "disturbance")}
    spec, is_tuned = tuned_run.scenario.autotuner, tuned_run.gains_changed
    label = VARIANT_TITLES[spec.variant] if spec and is_tuned else "Starting controller"
    return OtherRun(label, summary_of(tuned_scenario.with_changes(**timeline)))
