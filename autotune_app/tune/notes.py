"""The verdict on a run, its warnings and explanations, and the suggested fixes."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from autotune_app.tune.run_summary import RunSummary
from autotune_app.tune.shown_runs import ShownRuns
from autotune_app.ui.fixes import TONES, QuickFix
from autotune_app.ui.parts import Tone
from autotune_core.analysis import MAX_ROBUST_MS, ROBUSTNESS_CODES
from autotune_core.basics import Message, format_duration, formatted
from autotune_core.controllers import gains_text
from autotune_core.tuning import WeightSuggestion, suggest_lower_weight

MS_EXPLANATION = (
    "Ms is the peak of the sensitivity: the most that feedback amplifies a disturbance at any "
    "frequency. The Nyquist curve stays outside the disc of radius 1/Ms around −1, so a smaller "
    f"Ms leaves more room for the plant to change. 1.4 is cautious; above {MAX_ROBUST_MS:g} "
    "is fragile."
)


class Note(NamedTuple):
    text: str
    tone: Tone
    quick_fixes: Sequence[QuickFix] = ()


def run_notes(shown_runs: ShownRuns) -> list[Note]:
    """All notes on the run, the verdict first."""
    run = shown_runs.run
    problems = [_note_of(each, shown_runs) for each in run.messages if each.severity != "note"]
    verdict, *other_notes = problems or [Note(_success_text(shown_runs), "good")]
    if verdict.tone == "warn" and run.tuning and run.gains == run.tuning.proposal:
        verdict = verdict._replace(text=f"Tuned, with a warning. {verdict.text}")
    if weight := suggest_lower_weight(run.loop, run.analysis.overshoot, run.step_plot_duration):
        quick_fixes = [weight_quick_fix(weight, "hand.b" if shown_runs.by_hand else "controller.b")]
        if problems:
            other_notes.append(Note(weight_text(weight), "info", quick_fixes))
        else:
            verdict = Note(f"{verdict.text} {weight_text(weight)}", verdict.tone, quick_fixes)
    other_notes += [_note_of(each, shown_runs) for each in run.messages if each.severity == "note"]
    return [verdict, *other_notes, *(Note(text, "info") for text in _explanations(run))]


def _note_of(message: Message, shown_runs: ShownRuns) -> Note:
    run, page_fields, tuning = shown_runs.run, shown_runs.page_fields, shown_runs.run.tuning
    text = page_fields.text(message) if page_fields else str(message)
    if tuning and message == tuning.reason:
        old_gains_text = " The old parameters were kept." if run.gains == tuning.gains else ""
        text = f"Not tuned. {text}{old_gains_text}"
    elif page_fields and message.code in ROBUSTNESS_CODES and not message.fixes:
        text += " The map under Frequency shows which gains hold this plant."
    quick_fixes = page_fields.quick_fixes(message) if page_fields else ()
    return Note(text, TONES[message.severity], quick_fixes)


def _success_text(shown_runs: ShownRuns) -> str:
    run, tuning = shown_runs.run, shown_runs.run.tuning
    if autotuned_run := shown_runs.autotuned_run:
        analysis = autotuned_run.summary.analysis
        performance = "is unstable"
        if analysis.stable:
            performance = (
                f"has Ms {formatted(analysis.max_sensitivity, digits=3)}, overshoots by "
                f"{formatted(analysis.overshoot, '%', 3)} and settles in "
                f"{format_duration(analysis.settling_time)}"
            )
        return f"Set by hand: stable and robust. To beat: “{autotuned_run.label}” {performance}."
    if tuning is None or tuning.started is None:
        return "No test was made. The loop is stable and robust with these gains."
    if run.gains != tuning.gains:
        return "Set by hand, in place of the autotuner's gains: stable and robust."
    point_text = ""
    if tuning.frequency and tuning.magnitude and not tuning.model:
        gain = formatted(tuning.magnitude, digits=3)
        frequency = formatted(tuning.frequency, "rad/s", 3)
        point_text = f" It found a plant gain of {gain} at {frequency}."
    return (
        f"Tuned, stable and robust. The test took {format_duration(tuning.ended - tuning.started)} "
        f"and moved the output by {formatted(tuning.excursion, digits=3)} at most.{point_text}"
    )


def _explanations(run: RunSummary) -> Iterator[str]:
    tuning, gap = run.tuning, run.optimality_gap
    if tuning and tuning.status == "tuned" and run.gains != tuning.gains:
        yield f"The autotuner gave {gains_text(tuning.gains)}."
    if tuning and tuning.status == "tuned" and run.loop.predictor:
        yield "The gains are designed for the predictor's model, in place of the autotuner's own."
    if tuning and (model := tuning.details.get("model_expression")):
        yield f"The model fitted to the test is {model}."
    yield MS_EXPLANATION
    if gap.optimum:
        yield (
            "Load rejection is K/Ti. With full knowledge of the plant, the best controller with Ms "
            f"up to {gap.ms_bound:g} is {gains_text(gap.optimum)}."
        )


def weight_text(weight: WeightSuggestion) -> str:
    return (
        f"A set-point weight of {weight.b:.2g} cuts the overshoot to {weight.overshoot:.0f} %, and "
        "rejects loads as before."
    )


def weight_quick_fix(weight: WeightSuggestion, field: str, **other_fields: str) -> QuickFix:
    return QuickFix(f"Use b = {weight.b:.2g}", {field: f"{weight.b:.2g}", **other_fields})
