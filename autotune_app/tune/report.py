"""A run's report."""

import math
from html import escape

from autotune_app.tune import metrics
from autotune_app.tune.notes import run_notes
from autotune_app.tune.plots.figures import result_figure
from autotune_app.tune.run_summary import summarise
from autotune_app.tune.shown_runs import ShownRuns
from autotune_app.tune.structure_text import structure_text
from autotune_app.ui.figures.style import Figure
from autotune_app.ui.forms.autotuner_fields import VARIANT_TITLES
from autotune_app.ui.forms.plant_fields import plant_formula, plant_title, signal_labels
from autotune_app.ui.report import document, heading, paragraph, pid_forms_table, plot
from autotune_core import PlantSpec, Result, Scenario, single_loop_of
from autotune_core.basics import html_table
from autotune_core.scenario import autotuner_at, has_advanced_control

_LINEAR_LOOP_NOTE = (
    "Margins and indices are those of the linear loop, without limits, backlash or noise."
)


def report_of(result: Result) -> str:
    """The report of a run that was made without the page."""
    return report(_shown_runs_of(result))


def figure_of(result: Result) -> Figure:
    """The figure of `report_of(result)`."""
    return result_figure(_shown_runs_of(result))


def _shown_runs_of(result: Result) -> ShownRuns:
    single_loop = single_loop_of(result) if has_advanced_control(result.scenario) else None
    return ShownRuns(summarise(result, single_loop), signal_labels(result.scenario))


def report(shown_runs: ShownRuns) -> str:
    run, plant = shown_runs.run, shown_runs.run.scenario.plant
    numbers = [*metrics.parameters(run.gains), *metrics.loop_metrics(run)]
    values = [f"{metric.value} {metric.caption}" for metric in numbers]
    point_rows = metrics.operating_point_rows(run.analysis)
    pins = (
        f'<li><span style="color:{colour}">━</span> Pin {number}: {escape(pin.label)}</li>'
        for number, (pin, colour) in enumerate(shown_runs.coloured_pins, 1)
    )
    parts = [
        paragraph(plant_formula(plant, run.scenario)),
        paragraph(_method_text(shown_runs)),
        html_table([values], [metric.label for metric in numbers]),
        paragraph(metrics.control_law(run.gains, run.controller)),
        paragraph(structure_text(run)),
        paragraph(_LINEAR_LOOP_NOTE),
        *(paragraph(each.text, each.tone) for each in run_notes(shown_runs)),
        plot("plots", result_figure(shown_runs), 620),
        f"<ul>{''.join(pins)}</ul>",
        heading("Quality indices"),
        html_table(metrics.performance_rows(shown_runs), metrics.PERFORMANCE_HEADER),
        html_table(point_rows, metrics.OPERATING_POINT_HEADER) if point_rows else "",
        pid_forms_table(run.gains, run.scenario.sample_time),
        _scenario_html(run.scenario),
    ]
    return document(plant_title(plant), parts)


def _method_text(shown_runs: ShownRuns) -> str:
    spec = autotuner_at(shown_runs.run.scenario, math.inf)
    if spec is None:
        by_hand_text = ": the gains were set by hand" if shown_runs.by_hand else ""
        return f"No autotuner{by_hand_text}."
    margin = f", for a phase margin of {spec.phase_margin:g}°" if spec.phase_margin else ""
    return f"Autotuner: {VARIANT_TITLES.get(spec.variant, spec.variant)}{margin}."


def _scenario_html(scenario: Scenario) -> str:
    """The scenario as JSON in HTML. Empty if the plant is user code, which JSON cannot hold."""
    if type(scenario.plant) is not PlantSpec:
        return ""
    return (
        "<h2>Scenario</h2><p>Save this as a file, and <code>autotune-lab run</code> repeats the "
        f"run.</p><pre>{escape(scenario.model_dump_json(indent=2, exclude_none=True))}</pre>"
    )
