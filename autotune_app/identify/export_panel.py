"""The advice, or a ticked row, in the forms that controllers ask for."""

from dash.development.base_component import Component

from autotune_app.identify.advice import summary as advice_summary
from autotune_app.identify.analysis import RecordAnalysis, pair_id
from autotune_app.identify.form import ADVICE_OPTION
from autotune_app.identify.rules import summary as rule_summary
from autotune_app.identify.rules.rows import rule_and_method
from autotune_app.identify.tune_scenario import scenario_of
from autotune_app.ui import export_panel
from autotune_app.ui.parts import note
from autotune_core import Gains, InputError, TransferFunction, simulate
from autotune_core.export import TunedLoop
from autotune_core.scenario import with_defaults
from autotune_core.tuning import Advice, NoAdvice

_NO_DEVICE_LINES_NOTE = (
    "Rules ignore a device's control law and sampling, so only the advice has lines for it."
)


def exported_loop(analysis: RecordAnalysis) -> tuple[TransferFunction, Gains] | None:
    """The model and the gains to export: those of the selected row, or else of the advice."""
    if (score := analysis.exported_score) and score.gains and analysis.scoring_plant:
        return analysis.scoring_plant, score.gains
    if isinstance(analysis.advice, Advice) and analysis.log_analysis.model:
        return analysis.log_analysis.model, analysis.advice.gains
    return None


def export_details(analysis: RecordAnalysis) -> list[Component]:
    advice, score, loop = analysis.advice, analysis.exported_score, exported_loop(analysis)
    refusal = [note(advice.reason, "warn")] if isinstance(advice, NoAdvice) else []
    if loop is None:
        return [note("There are no parameters yet.", "warn"), *refusal]
    if score:
        summary = [rule_summary.stats_row("Parameters of", score, analysis), *refusal]
        summary += rule_summary.warning_notes(score, analysis)
        summary += [note(_NO_DEVICE_LINES_NOTE)] if analysis.device else []
    else:
        assert isinstance(advice, Advice)
        summary = [advice_summary.stats_row(analysis, advice)]
        summary += advice_summary.device_notes_or_card(analysis, advice)
    return [*advice_summary.cautions(analysis), *summary, *_code_and_tables(analysis, *loop)]


def _code_and_tables(
    analysis: RecordAnalysis, model: TransferFunction, gains: Gains
) -> list[Component]:
    values, handover = analysis.values, analysis.handover(gains)
    try:
        scenario = scenario_of(analysis, model, gains)
        scenario = scenario.with_fallbacks(sample_time=handover.sample_time.value)
        # A Modelica model holds the whole timeline, which only a simulation produces.
        resolve = simulate if values[export_panel.CODE_FIELD.name] == "modelica" else with_defaults
        loop = TunedLoop(scenario, resolve(scenario).scenario, gains)
    except InputError as error:
        return [note(f"This loop cannot be written out: {error}", "warn")]
    assumptions = analysis.loop_setup.messages
    return export_panel.code_and_tables(values, loop, handover, analysis.page_fields, assumptions)


def export_options(analysis: RecordAnalysis) -> dict[str, str]:
    options = {ADVICE_OPTION: "The advice"} if isinstance(analysis.advice, Advice) else {}
    for pair, score in analysis.selected_scores.items():
        if score.gains:
            options[pair] = rule_and_method(score)
    selected_key = pair_id(analysis.exported_score) if analysis.exported_score else ADVICE_OPTION
    if selected_key in options and analysis.values["pair"] not in options:
        return {analysis.values["pair"]: options.pop(selected_key)} | options
    return options
