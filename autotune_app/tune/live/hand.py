"""The dials in a live run. A turn of one becomes a `gains` event, which the browser adds."""

from autotune_app.tune import by_hand
from autotune_app.tune.live.run import LiveRun
from autotune_app.tune.live.state import LoopState
from autotune_app.ui.forms.events_text import action_text
from autotune_app.ui.forms.field import Values


def dials_start(live: LiveRun, state: LoopState) -> by_hand.Setting:
    """From the tuning last accepted; before there is one, from that of the Result view."""
    return by_hand.starting_point(live.tuned, state.accepted)


def setting_asked(live: LiveRun, state: LoopState, values: Values) -> by_hand.Setting:
    """That of the dials. With them off, the tuning last accepted or the starting controller."""
    if values["hand"]:
        return by_hand.setting_of(values, dials_start(live, state))
    controller = live.tuned.scenario.controller
    return by_hand.Setting(state.accepted or controller.gains, controller.b)


def change_due(live: LiveRun, state: LoopState, values: Values) -> str:
    """The action that puts that setting in force, or nothing if it is."""
    asked = setting_asked(live, state, values)
    return "" if asked == state.setting else action_text({"kind": "gains", **asked.keys})
