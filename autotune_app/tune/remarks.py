"""A run in words: the verdict, and whatever else there is to know, with the fixes on offer."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from autotune_app.tune.digest import Digest
from autotune_app.tune.overshoot import cure_for
from autotune_app.tune.shown import Shown
from autotune_app.ui.fixes import TONES, Shortcut
from autotune_app.ui.parts import Tone
from autotune_app.ui.wording import figure, gains_text, span_of_time
from autotune_core.analysis.margins import FRAGILE_SENSITIVITY
from autotune_core.analysis.verdict import OF_ROBUSTNESS
from autotune_core.basics.messages import Message

MS_EXPLAINED = (
    "Ms is the peak of the sensitivity: the most that feedback amplifies a disturbance at any "
    "frequency. The Nyquist curve stays outside the disc of radius 1/Ms around −1, so a smaller "
    f"Ms leaves more room for the plant to change. 1.4 is cautious; above {FRAGILE_SENSITIVITY:g} "
    "is fragile."
)


class Remark(NamedTuple):
    text: str
    tone: Tone
    shortcuts: Sequence[Shortcut] = ()


def remarks(shown: Shown) -> list[Remark]:
    """The verdict first."""
    run = shown.run
    troubles = [_remark(each, shown) for each in run.messages if each.severity != "note"]
    verdict, *others = troubles or [Remark(_good_news(shown), "good")]
    if verdict.tone == "warn" and run.tuning and run.gains == run.tuning.proposal:
        verdict = verdict._replace(text=f"Tuned, with a warning. {verdict.text}")
    if cure := cure_for(run.loop, run.analysis.overshoot, run.window):
        shortcuts = [cure.shortcut("hand.b" if shown.by_hand else "controller.b")]
        if troubles:
            others.append(Remark(cure.text, "info", shortcuts))
        else:
            verdict = Remark(f"{verdict.text} {cure.text}", verdict.tone, shortcuts)
    others += [_remark(each, shown) for each in run.messages if each.severity == "note"]
    return [verdict, *others, *(Remark(text, "info") for text in _notes(run))]


def _remark(message: Message, shown: Shown) -> Remark:
    run, knobs, tuning = shown.run, shown.knobs, shown.run.tuning
    text = knobs.text(message) if knobs else str(message)
    if tuning and message == tuning.reason:
        kept = " The old parameters were kept." if run.gains == tuning.gains else ""
        text = f"Not tuned. {text}{kept}"
    elif knobs and message.code in OF_ROBUSTNESS and not message.fixes:
        text += " The map under Frequency shows which gains hold this plant."
    return Remark(text, TONES[message.severity], knobs.shortcuts(message) if knobs else ())


def _good_news(shown: Shown) -> str:
    run, tuning = shown.run, shown.run.tuning
    if rival := shown.to_beat:
        theirs = rival.digest.analysis
        figures = "is unstable"
        if theirs.stable:
            figures = (
                f"has Ms {figure(theirs.max_sensitivity, digits=3)}, overshoots by "
                f"{figure(theirs.overshoot, '%', 3)} and settles in "
                f"{span_of_time(theirs.settling_time)}"
            )
        return f"Set by hand: stable and robust. To beat: “{rival.label}” {figures}."
    if tuning is None or tuning.started is None:
        return "No test was made. The loop is stable and robust with these gains."
    if run.gains != tuning.gains:
        return "Set by hand, in place of the autotuner's gains: stable and robust."
    found = ""
    if tuning.frequency and tuning.magnitude and not tuning.model:
        found = (
            f" It found a plant gain of {figure(tuning.magnitude, digits=3)} at "
            f"{figure(tuning.frequency, 'rad/s', 3)}."
        )
    return (
        f"Tuned, stable and robust. The test took {span_of_time(tuning.ended - tuning.started)} "
        f"and moved the output by {figure(tuning.excursion, digits=3)} at most.{found}"
    )


def _notes(run: Digest) -> Iterator[str]:
    tuning, distance = run.tuning, run.distance
    if tuning and tuning.status == "tuned" and run.gains != tuning.gains:
        yield f"The autotuner gave {gains_text(tuning.gains)}."
    if tuning and tuning.status == "tuned" and run.loop.predictor:
        yield "The gains are designed for the predictor's model, in place of the autotuner's own."
    if tuning and (model := tuning.details.get("model_expression")):
        yield f"The model fitted to the test is {model}."
    yield MS_EXPLAINED
    if distance.optimum:
        yield (
            "Load rejection is K/Ti. With full knowledge of the plant, the best controller with Ms "
            f"up to {distance.bound:g} is {gains_text(distance.optimum)}."
        )
