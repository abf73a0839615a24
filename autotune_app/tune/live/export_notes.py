"""Notes on a live loop's gains, for the export view ("Take away")."""

from autotune_app.tune.in_force import GainsInForce
from autotune_app.tune.notes import Note, run_notes
from autotune_app.tune.shown_runs import ShownRuns
from autotune_app.ui.elements import Element, element
from autotune_app.ui.forms.field import Values
from autotune_core.basics import formatted, time_unit


def gains_source_note(values: Values, in_force: GainsInForce) -> list[Element]:
    """Says whether the gains are the live loop's or the Result view's, if both exist."""
    if not in_force.live:
        text = "These are the Result view's parameters, and not those of the live loop."
        return [element("div", text, "note")] if values["live"] else []
    live, state = in_force.live
    if values["hand"]:
        origin = "They are set by hand."
    elif state.accepted:
        origin = "They are the tuning last accepted."
    else:
        origin = "They are the starting controller's, since no tuning has been accepted."
    unit, unit_seconds = time_unit(live.trend_span)
    time = formatted((live.log.shortening.omitted + live.log.until) / unit_seconds, unit, 3)
    text = f"These are the live loop's parameters at {time}, and not the Result view's. {origin}"
    return [element("div", text, "note" if values["hand"] or state.accepted else "note warn")]


def notes_on_live_gains(shown_runs: ShownRuns) -> list[Note]:
    """The notes on the gains, without quick fixes, which would change the Result view's run."""
    verdict, *other_notes = (note._replace(quick_fixes=()) for note in run_notes(shown_runs))
    if verdict.tone == "good":
        verdict = verdict._replace(text="The loop is stable and robust with these parameters.")
    return [verdict, *other_notes]
