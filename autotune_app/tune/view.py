"""From the Tune page's values to everything that it shows."""

from typing import Any, NamedTuple

from dash import no_update

from autotune_app.tune import by_hand, summary
from autotune_app.tune.form import FORM
from autotune_app.tune.help_texts import help_texts_for
from autotune_app.tune.in_force import gains_in_force, uses_live_gains
from autotune_app.tune.live.dials import initial_dial_setting
from autotune_app.tune.live.export_notes import gains_source_note, notes_on_live_gains
from autotune_app.tune.live.playback import playback
from autotune_app.tune.notes import run_notes
from autotune_app.tune.pins import pinned_runs
from autotune_app.tune.plots.figures import frequency_figure, result_figure
from autotune_app.tune.run_summary import summary_of
from autotune_app.tune.runs import gains_by_autotuner, runs_of
from autotune_app.ui.export_panel import export_cards, loop_placeholders
from autotune_app.ui.forms.field import Values
from autotune_app.ui.forms.scenario_values import derived_defaults
from autotune_core import InputError
from autotune_core.export import TunedLoop

HEADLINE, DETAILS, PINS, GAINS_SOURCE = "tune-headline", "tune-details", "tune-pins", "tune-whose"


class View(NamedTuple):
    """The outputs of the page's callback. What is not given stays as it is."""

    feedback: Any
    figure: Any = no_update
    export_panel: Any = no_update
    playback: Any = no_update


def build_view(raw_values: object) -> View:
    """The callback's outputs for the browser's raw field values, or the error in them."""
    try:
        return view_of(FORM.read(raw_values))
    except InputError as error:
        return View(FORM.error_feedback(raw_values, error), playback={"refused": True})


def check_values(values: Values) -> None:
    """Raises the `InputError` that `view_of` would, but draws no figure."""
    if values["view"] in ("live", "export"):
        view_of(values)
    else:
        runs_of(values)
        pinned_runs(values)


def view_of(values: Values) -> View:
    """Only what is in view is computed."""
    view = values["view"]
    tuned_run, shown_runs = runs_of({**values, "hand": ""} if view == "live" else values)
    shown_runs = shown_runs._replace(pins=pinned_runs(values))
    pid_setting = by_hand.initial_setting(tuned_run)
    contents = {PINS: summary.pin_list(shown_runs.pins)}
    placeholders = derived_defaults(FORM, tuned_run.scenario)

    outputs: dict[str, Any] = {}
    if view == "live":
        outputs["playback"], pid_setting = playback(values, shown_runs.labels)
    elif view == "export":
        in_force = gains_in_force(values)
        if in_force.live:
            step_run = summary_of(in_force.step_scenario)
            shown_runs = shown_runs._replace(run=step_run, autotuned_run=None)
            pid_setting = initial_dial_setting(*in_force.live)
        run = shown_runs.run
        loop = TunedLoop(in_force.step_scenario, run.scenario, run.gains, run)
        outputs = {"export_panel": export_cards(values, loop)}
        placeholders |= loop_placeholders(loop)
        contents[GAINS_SOURCE] = gains_source_note(values, in_force)
    elif view == "frequency":
        gains_by_tuner = gains_by_autotuner(values, tuned_run, bool(shown_runs.run.gains.Td))
        outputs = {"figure": frequency_figure(shown_runs, gains_by_tuner)}
    else:
        outputs = {"figure": result_figure(shown_runs)}
    if view != "live":
        notes = (notes_on_live_gains if uses_live_gains(values) else run_notes)(shown_runs)
        contents[HEADLINE] = summary.headline(shown_runs, notes)
        contents[DETAILS] = summary.details(shown_runs, notes)
    placeholders |= by_hand.placeholders(pid_setting)
    help_texts = help_texts_for(values, tuned_run, shown_runs)
    feedback = FORM.feedback(values, placeholders, shown_runs.labels.units, help_texts, contents)
    return View(feedback, **outputs)
