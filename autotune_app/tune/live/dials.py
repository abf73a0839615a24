"""The dials in a live run. A turn of one becomes a `gains` event, which the browser adds."""

from autotune_app.tune import by_hand
from autotune_app.tune.live.run import LiveRun
from autotune_app.tune.live.state import LoopState
from autotune_app.ui.forms.events_text import action_text
from autotune_app.ui.forms.field import Values


def initial_dial_setting(live: LiveRun, state: LoopState) -> by_hand.PidSetting:
    """The dials' starting values: the last accepted tuning, or else the Result view's."""
    return by_hand.initial_setting(live.tuned_run, state.accepted)


def requested_setting(live: LiveRun, state: LoopState, values: Values) -> by_hand.PidSetting:
    """The dials' setting. With them off, the last accepted tuning or the initial gains."""
    if values["hand"]:
        return by_hand.read_dials(values, initial_dial_setting(live, state))
    controller = live.tuned_run.scenario.controller
    return by_hand.PidSetting(state.accepted or controller.gains, controller.b)


def gains_action(live: LiveRun, state: LoopState, values: Values) -> str:
    """The `gains` action for the requested setting, or "" if it is already in force."""
    setting = requested_setting(live, state, values)
    return "" if setting == state.setting else action_text({"kind": "gains", **setting.as_dict})
