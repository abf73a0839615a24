"""The faceplate's mode and message over the course of a live run."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from autotune_app.tune.notes import weight_quick_fix, weight_text
from autotune_app.ui.fixes import PageFields, QuickFix
from autotune_app.ui.forms.autotuner_fields import NO_AUTOTUNER
from autotune_core import Gains, Result
from autotune_core.analysis import MAX_ROBUST_MS, LinearLoop, analyse
from autotune_core.autotuners import Tuning
from autotune_core.basics import formatted
from autotune_core.controllers import gains_text
from autotune_core.scenario import Event
from autotune_core.tuning import suggest_lower_weight

_AUTO_TEXT = "The controller has the loop."
_MODE_EVENTS = ("manual", "track", "automatic")


class Status(NamedTuple):
    """What the faceplate shows from time `t` until the next status."""

    t: float
    mode: str
    message: str
    tone: str = "info"
    quick_fixes: Sequence[QuickFix] = ()
    inner_gains: str = ""


def statuses_since(result: Result, since: float, page_fields: PageFields) -> list[Status]:
    """The status at `since` and at each later change. No event may come after `since`."""
    end = result.trace.t.max(initial=0)
    change_times = {
        time for test in tests_of(result) for time in (test.started or 0, test.ended, test.decided)
    }
    return [
        _status_at(result, time, page_fields)._replace(inner_gains=_inner_gains_text(result, time))
        for time in [since, *sorted(time for time in change_times if since < time < end)]
    ]


def tests_of(result: Result) -> list[Tuning]:
    """All tuning experiments, including those of a cascade's inner loop, in order of time."""
    tests = (*_inner_tests(result), *result.experiments)
    return sorted(tests, key=lambda test: (test.requested, test.decided))


def ongoing_test(result: Result, time: float) -> Tuning | None:
    """The test in progress at `time`. One cut off by the end of the simulation counts too."""
    end = result.trace.t.max(initial=0)
    ongoing = (test for test in tests_of(result) if time < test.decided or test.decided >= end)
    return next(ongoing, None)


def ends_in_manual(result: Result) -> bool:
    last_event = _last_event(result, _MODE_EVENTS)
    return last_event is not None and last_event.kind != "automatic"


def _last_event(result: Result, kinds: Sequence[str]) -> Event | None:
    return next((e for e in reversed(result.scenario.events or ()) if e.kind in kinds), None)


def _inner_tests(result: Result) -> Sequence[Tuning]:
    return result.structure.inner_experiments if result.structure else ()


def _inner_gains_text(result: Result, time: float) -> str:
    inner = result.scenario.inner
    if not inner or result.scenario.single_loop:
        return ""
    tuned_gains = [test.gains for test in _inner_tests(result) if test.decided <= time]
    return f"Inner loop: {gains_text([inner.controller.gains, *tuned_gains][-1])}"


def _status_at(result: Result, time: float, page_fields: PageFields) -> Status:
    if test := ongoing_test(result, time):
        return _during_test(result, test, time, page_fields)
    if ends_in_manual(result):
        return Status(time, "manual", "Manual: you set the control.")
    tests, event = tests_of(result), _last_event(result, (*_MODE_EVENTS, "gains"))
    if tests and not (event and event.at >= tests[-1].decided):
        return _after_test(result, tests[-1], time, page_fields)
    if event and event.kind == "gains":
        margin_text, robust = _robustness_text(result.loop)
        message = f"Changed without a bump. On the true plant this {margin_text}."
        return Status(time, "automatic", message, "info" if robust else "warn")
    can_tune = page_fields.values["autotuner.variant"] != NO_AUTOTUNER
    return Status(time, "automatic", _AUTO_TEXT + " Press Autotune." * (can_tune and not event))


def _during_test(result: Result, test: Tuning, time: float, page_fields: PageFields) -> Status:
    if test.started is None or time < test.started:
        return Status(time, "waiting", "Waiting for the loop to be steady before the test.")
    if test.proposal and time >= test.ended:
        return _proposal_status(result, test, test.proposal, time, page_fields)
    if any(test is each for each in _inner_tests(result)):
        return Status(time, "testing", "The inner loop is tested first.")
    return Status(time, "testing", "The autotuner has the loop. Watch the estimate settle.")


def _after_test(result: Result, test: Tuning, time: float, page_fields: PageFields) -> Status:
    if test.reason is not None:
        text = f"{page_fields.text(test.reason)} The old parameters stay."
        return Status(time, "automatic", text, "warn", page_fields.quick_fixes(test.reason))
    text = "Accepted. Move the set point or kick the load to try the new parameters."
    analysis = analyse(result.loop)
    if weight := suggest_lower_weight(result.loop, analysis.overshoot, analysis.settling_time or 0):
        quick_fix = weight_quick_fix(weight, "hand.b", hand=result.gains.structure)
        return Status(time, "automatic", f"{text} {weight_text(weight)}", "good", [quick_fix])
    return Status(time, "automatic", text, "good")


def _proposal_status(
    result: Result, tuning: Tuning, gains: Gains, time: float, page_fields: PageFields
) -> Status:
    loop = replace(result.loop, gains=gains)
    if result.scenario.predictor == "fit":
        loop = replace(loop, predictor=tuning.model)
    margin_text, robust = _robustness_text(loop)
    text = f"Proposal: {gains_text(gains)}. On the true plant it {margin_text}."
    message = " ".join([text, "Accept or decline.", *map(page_fields.text, tuning.warnings)])
    return Status(time, "proposing", message, "good" if robust and not tuning.warnings else "warn")


def _robustness_text(loop: LinearLoop) -> tuple[str, bool]:
    """A phrase that gives the loop's margins, and whether the loop is robust."""
    margins = loop.margins()
    if (ms := margins.max_sensitivity) is None:
        return "is unstable", False
    margin = formatted(margins.phase_margin, "°", 3)
    return f"gives a phase margin of {margin} and Ms {ms:.3g}", ms <= MAX_ROBUST_MS
