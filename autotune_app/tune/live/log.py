"""The `live` field, `settings;until;action;action…`, which fully defines a live run.

`settings` is the link of the initial settings, and `until` is the time reached. An action is a line
of the `events` field. After `autotune` come the autotuner's fields that differed from `settings` at
that time, as in `12 autotune autotuner.phase_margin=45`. A shortened run has its `Shortening`, as
JSON, before the first action.

Links of release 1 have a checksum in place of the settings.
"""

import zlib
from itertools import chain
from typing import NamedTuple, Self
from urllib.parse import parse_qsl

from autotune_app.tune.by_hand import BY_HAND_FIELDS
from autotune_app.tune.form import FORM, run_link
from autotune_app.tune.live.state import LoopState
from autotune_app.ui.forms.autotuner_fields import AUTOTUNER_CHOICE, EXPERIMENT, SUPERVISOR
from autotune_app.ui.forms.field import Values
from autotune_app.ui.forms.numbers import number_text, parse_number
from autotune_app.ui.forms.plant_fields import UNIT_FIELDS
from autotune_core import InputError
from autotune_core.basics import NonNegative, Spec, parse_json

AUTOTUNER_FIELDS = (
    *(field.name for field in chain(AUTOTUNER_CHOICE, EXPERIMENT, SUPERVISOR)),
    "inner.autotuner",
)
# A change of any other field restarts the run.
_NO_RESTART_FIELDS = (*AUTOTUNER_FIELDS, *(field.name for field in UNIT_FIELDS))


class Shortening(Spec):
    """What stands in for the part of a long run that is no longer simulated."""

    omitted: NonNegative = 0.0
    """The faceplate's clock minus the scenario's time, in seconds."""
    resumed: NonNegative = 0.0
    """The scenario's time at which the run goes on."""
    start: LoopState | None = None
    """The state at time 0, if it is not that of the settings."""


class Action(NamedTuple):
    at: float
    command: str

    @classmethod
    def parse(cls, text: str) -> Self:
        time, _, command = text.strip().partition(" ")
        return cls(parse_number(time, "live"), command.strip())

    @property
    def autotuner_changes(self) -> Values | None:
        """The fields that differ for this test. None if it has none, or is another action."""
        kind, _, query = self.command.partition(" ")
        if kind != "autotune" or not query:
            return None
        changes = dict(parse_qsl(query, keep_blank_values=True))
        if not changes.keys() <= set(AUTOTUNER_FIELDS):
            raise InputError("a test can differ in the autotuner's settings only", "live")
        return changes


class ActionLog(NamedTuple):
    settings: str
    until: float = 0.0
    actions: tuple[Action, ...] = ()
    shortening: Shortening = Shortening()

    @property
    def entries(self) -> list[str]:
        """The entries after `until`: the shortening, if any, and the actions."""
        shortening = [self.shortening.model_dump_json()] if self.shortening != Shortening() else []
        return shortening + [f"{_time_text(action.at)} {action.command}" for action in self.actions]

    @property
    def text(self) -> str:
        return ";".join([self.settings, _time_text(self.until), *self.entries])


def parse_live_log(values: Values) -> ActionLog:
    """Parses the `live` field, or returns an empty log for a new run.

    Changed settings restart the run only in the Live view. The export view keeps the run, and tries
    its gains under the new settings.
    """
    settings_link = _settings_link(values)
    settings, until, *entries = [*values["live"].split(";"), ""]
    if settings == _checksum(settings_link):
        settings = settings_link
    has_run = settings.startswith("#")
    if not has_run or (values["view"] == "live" and _needs_restart(settings, values)):
        return ActionLog(settings_link)
    shortening = Shortening()
    if entries and entries[0].startswith("{"):
        shortening = Shortening.from_data(parse_json(entries.pop(0).encode(errors="replace")))
    actions = tuple(Action.parse(entry) for entry in entries if entry.strip())
    end = max([parse_number(until, "live"), shortening.resumed, *(each.at for each in actions)])
    return ActionLog(settings, end, actions, shortening)


def without_checksum(values: Values) -> Values:
    """Replaces the checksum in a link of release 1 by the settings, so that they can change."""
    link, (head, semicolon, rest) = _settings_link(values), values["live"].partition(";")
    return {**values, "live": link + semicolon + rest} if head == _checksum(link) else values


def _settings_link(values: Values) -> str:
    """The run's link without the dials, whose changes are logged as actions."""
    return run_link({**values, **{field.name: field.default for field in BY_HAND_FIELDS}})


def _checksum(link: str) -> str:
    return f"{zlib.crc32(link.encode()):08x}"


def _needs_restart(settings: str, values: Values) -> bool:
    initial = FORM.from_link(settings)
    initial_values = {name: initial[name] for name in _NO_RESTART_FIELDS}
    return _settings_link({**values, **initial_values}) != settings


def _time_text(time: float) -> str:
    return number_text(float(time))
