"""What the faceplate says as a live run goes on."""

from bisect import bisect
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from autotune_app.tune.overshoot import cure_for
from autotune_app.ui.fixes import Shortcut
from autotune_app.ui.wording import figure, gains_text
from autotune_core import Gains, Result
from autotune_core.analysis.indices import LinearLoop
from autotune_core.analysis.margins import FRAGILE_SENSITIVITY
from autotune_core.analysis.verdict import analyse
from autotune_core.autotuners.supervisor.report import Tuning
from autotune_core.scenario import Event

_WAITING = "Waiting for the loop to be steady before the test."
_AUTOMATIC = "The controller has the loop."


class Moment(NamedTuple):
    """What the faceplate shows from time `t` until the next moment."""

    t: float
    mode: str
    message: str
    tone: str = "info"
    gains: str = ""
    mends: Sequence[Shortcut] = ()


def moments_of(result: Result) -> list[Moment]:
    scenario = result.scenario
    ready = " Press Autotune." if scenario.autotuner else ""
    moments = [
        Moment(0, "automatic", _AUTOMATIC + ready, gains=gains_text(scenario.controller.gains))
    ]
    for tuning in result.structure.inner_experiments if result.structure else ():
        moments.append(Moment(tuning.requested, "waiting", _WAITING))
        if tuning.started is not None:
            moments.append(Moment(tuning.started, "testing", "The inner loop is tested first."))
    for tuning in result.experiments:
        moments += _experiment_moments(result, tuning)
    for event in scenario.events or ():
        if event.kind == "manual":
            moments.append(Moment(event.at, "manual", "Manual: you set the control."))
        elif event.kind == "automatic":
            moments.append(Moment(event.at, "automatic", _AUTOMATIC))
    moments.sort(key=lambda moment: moment.t)
    for event in scenario.events or ():
        if event.kind == "gains":
            place = bisect(moments, event.at, key=lambda moment: moment.t)
            moments.insert(place, _set_by_hand(result, event, moments[place - 1]))
    return moments


def _set_by_hand(result: Result, event: Event, before: Moment) -> Moment:
    """The page's events give every parameter. Whoever had the loop keeps it."""
    controller = result.scenario.controller
    gains = event.changed(controller.gains, controller.gains.Ti)
    moment = before._replace(t=event.at, gains=gains_text(gains))
    if event.b not in (None, 1):
        moment = moment._replace(gains=f"{moment.gains}, b {event.b:g}")
    if before.mode != "automatic":
        return moment
    truth, sound = _on_true_plant(_loop(result, gains))
    message = f"Changed without a bump. On the true plant this {truth}."
    return moment._replace(message=message, tone="info" if sound else "warn", mends=())


def _experiment_moments(result: Result, tuning: Tuning) -> Iterator[Moment]:
    yield Moment(tuning.requested, "waiting", _WAITING)
    if tuning.started is not None:
        yield Moment(
            tuning.started, "testing", "The autotuner has the loop. Watch the estimate settle."
        )
    if tuning.proposal:
        yield _proposal(result, tuning, tuning.proposal)
    # What the end of the computed stretch cuts short is still going on for the operator.
    if tuning.decided >= result.trace.t[-1]:
        return
    if tuning.status == "tuned":
        override = result.scenario.override
        gains = override.over(tuning.gains) if override else tuning.gains
        yield _accepted(result, tuning.decided, gains)
    else:
        text = f"{tuning.reason} The old parameters stay."
        mends = ()
        yield Moment(tuning.decided, "automatic", text, "warn", mends=mends)


def _accepted(result: Result, time: float, gains: Gains) -> Moment:
    text = "Accepted. Move the set point or kick the load to try the new parameters."
    moment, loop = Moment(time, "automatic", text, "good", gains_text(gains)), _loop(result, gains)
    found = analyse(loop)
    if cure := cure_for(loop, found.overshoot, found.settling_time or 0):
        mend = cure.shortcut("hand.b", hand=gains.structure)
        return moment._replace(message=f"{text} {cure.text}", mends=[mend])
    return moment


def _proposal(result: Result, tuning: Tuning, gains: Gains) -> Moment:
    loop = _loop(result, gains)
    if result.scenario.predictor == "fit":
        loop = replace(loop, predictor=tuning.model)
    truth, sound = _on_true_plant(loop)
    text = f"Proposal: {gains_text(gains)}. On the true plant it {truth}. Accept or decline."
    said = " ".join([text, *tuning.warnings])
    return Moment(
        tuning.ended, "proposing", said, "good" if sound and not tuning.warnings else "warn"
    )


def _loop(result: Result, gains: Gains) -> LinearLoop:
    return replace(result.loop, gains=gains, b=result.scenario.controller.b)


def _on_true_plant(loop: LinearLoop) -> tuple[str, bool]:
    """What the linear loop does, and whether it is robust."""
    found = loop.margins()
    if (peak := found.max_sensitivity) is None:
        return "is unstable", False
    margin = figure(found.phase_margin, "°", 3)
    return f"gives a phase margin of {margin} and Ms {peak:.3g}", peak <= FRAGILE_SENSITIVITY
