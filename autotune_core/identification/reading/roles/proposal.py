"""Which columns are the time, the set point, the plant's input and its output."""

from dataclasses import dataclass, field, replace

import numpy as np

from autotune_core.basics.errors import InputError
from autotune_core.basics.messages import Message, note
from autotune_core.identification.reading.messages import Question, listed, quoted
from autotune_core.identification.reading.roles import behaviour, candidates
from autotune_core.identification.reading.roles.set_point import (
    Loop,
    is_error,
    loop_of,
    untitled_loop,
)
from autotune_core.identification.reading.table import Column, Table
from autotune_core.identification.reading.vocabulary import Purpose, Role

NO_COLUMN = "none"
Key = str | int | None
# Columns are compared in pairs, so a wide file is judged by its titles and shapes alone.
_MOST_COMPARED = 16


@dataclass(frozen=True)
class Proposal:
    """Positions of the likeliest columns; None where the file has no such column.

    A role named by one of the `questions` holds a guess among like columns, to be confirmed.
    In a closed-loop log without its control, `input` and `setpoint` are the same column.
    """

    time: int | None
    input: int | None
    output: int
    questions: tuple[Question, ...] = ()
    notes: tuple[Message, ...] = ()
    setpoint: int | None = None


def propose(
    table: Table, time: Key = None, input: Key = None, output: Key = None, setpoint: Key = None
) -> Proposal:
    """Fill in the roles left as None. Each is a name, a position from 0, or "none"."""
    keys = {"time": time, "input": input, "output": output, "setpoint": setpoint}
    given = _given(table, keys)
    free = [c for c in table.columns if c not in given.values() and len(c.known)]
    clock = given.get("time")
    if time is None:
        clock = candidates.time_column(table, free, needed=output is None)
    signals = [c for c in free if c is not clock and not candidates.is_time_or_counter(c)]
    signals = signals or [c for c in free if c is not clock and c.kind == "number" and not output]
    cast = _Casting(signals, given.get("input"), given.get("output"), given.get("setpoint"))
    if setpoint is not None and "setpoint" not in given:
        cast.signals = list(map(_as_plain_input, signals))
    cast.find_loop(search=setpoint is None)
    if input is None:
        cast.find_input()
    if output is None:
        cast.find_output()
    if cast.response is None:
        raise InputError(
            "No column changes as a plant's output would. Check that the file holds the "
            f"measurement, or choose it from {listed([c.name for c in table.columns])}.",
            "output",
        )
    if input is None and output is None:
        cast.check_direction()
    if setpoint is None:
        cast.find_set_point()
    if input is None and cast.source is None:
        cast.do_without_input()
    if clock is None and table.sample_time is None:
        message = "The file has no time column. Give the seconds between rows."
        cast.questions.append(Question(message, "sample_time"))
    return Proposal(
        time=clock.position if clock else None,
        input=cast.source.position if cast.source else None,
        output=cast.response.position,
        questions=tuple(cast.questions),
        notes=tuple(cast.notes),
        setpoint=cast.wanted.position if cast.wanted else None,
    )


def _as_plain_input(column: Column) -> Column:
    """Where there is no set point, a moving column that is titled as one may drive the plant."""
    if column.role is Role.SET_POINT and not column.stated and np.ptp(column.known):
        return replace(column, stated=Purpose(Role.UNKNOWN))
    return column


def _given(table: Table, keys: dict[str, Key]) -> dict[str, Column]:
    given = {
        role: table.column(key, role)
        for role, key in keys.items()
        if key is not None and (role == "output" or str(key).lower() != NO_COLUMN)
    }
    apart = {role: c for role, c in given.items() if role != "setpoint" or c != given.get("input")}
    if len(set(apart.values())) < len(apart):
        raise InputError("One column cannot play two roles. Choose another.", list(apart)[-1])
    return given


@dataclass
class _Casting:
    """The roles as they are filled. `signals` are the columns that the user gave none."""

    signals: list[Column]
    source: Column | None
    response: Column | None
    wanted: Column | None
    loop: Loop | None = None
    questions: list[Question] = field(default_factory=list)
    notes: list[Message] = field(default_factory=list)

    @property
    def compared(self) -> bool:
        return len(self.signals) <= _MOST_COMPARED

    @property
    def spare(self) -> list[Column]:
        return [c for c in self.signals if c not in (self.source, self.response, self.wanted)]

    def find_loop(self, search: bool) -> None:
        """A followed set point tells which columns the measurement and the control are."""
        every = [*self.signals, *filter(None, (self.source, self.response))]
        titled = [c for c in self.signals if c.role is Role.SET_POINT]
        if not self.compared or any(c.stated for c in every):
            return
        if self.wanted or (search and titled):
            loops = [loop_of(c, every) for c in ([self.wanted] if self.wanted else titled)]
            followed = [loop for loop in loops if loop.measured]
            self.loop = followed[0] if len(followed) == 1 else None
        elif search:
            self.loop = untitled_loop(self.signals, every)
        if self.loop and self.response and self.response not in self.loop.measured:
            self.loop = None
        if self.loop:
            self._take_loop(self.loop)

    def _take_loop(self, loop: Loop) -> None:
        name, follower = quoted(loop.set_point.name), quoted(loop.measured[0].name)
        if not loop.sure:
            message = (
                f"{follower} comes to the very values of {name}, as if a controller held it there. "
                f'Choose {name} as the set point, or give "{NO_COLUMN}" if it drives the plant.'
            )
            choices = [*_keys([loop.set_point]), NO_COLUMN]
            self.questions.append(Question(message, "setpoint", choices))
        elif not self.wanted and loop.set_point.role is not Role.SET_POINT:
            self.notes.append(
                note(
                    "setpoint-found",
                    f"Took {name} as the set point, because {follower} follows it.",
                )
            )
        self.wanted = loop.set_point
        errors = [c for c in self.signals if is_error(c, loop.set_point, loop.measured)]
        self.signals = [c for c in self.signals if c in loop.measured or c not in errors]

    def find_input(self) -> None:
        if self.loop:
            controls = [c for c in self.loop.controls if c in self.spare]
            like = candidates.best_titled_controls(controls)
        else:
            like = candidates.input_columns(self.spare, self.response, self.compared)
        self.source = self._pick(like, self.response, "input")

    def find_output(self) -> None:
        measured = [c for c in self.spare if self.loop and c in self.loop.measured]
        like = candidates.output_columns(measured or self.spare)
        if not (measured or self.source) and any(c.role is Role.SET_POINT for c in self.signals):
            # A set point and a control alone: the measurement is missing.
            like = [c for c in like if c.role not in (Role.INPUT, Role.ACTUATOR)]
        if self.source and self.compared and not measured:
            like = candidates.responding(like, self.source, self.spare, self.notes)
        self.response = self._pick(like, self.source, "output")

    def check_direction(self) -> None:
        """A controller's log may call the measurement its input, and the control its output."""
        source, response = self.source, self.response
        if not (source and response) or self.loop or self.questions:
            return
        if candidates.may_be_reversed(source, response):
            message = (
                f"{quoted(response.name)} may be a controller's answer to {quoted(source.name)}. "
                "Choose the one that drives the plant as the input."
            )
            self.questions.append(Question(message, "input", _keys([source, response])))

    def find_set_point(self) -> None:
        if self.source and self.source.role is Role.SET_POINT:
            self.wanted = self.wanted or self.source
        if self.wanted or not self.response:
            return
        like = [c for c in self.spare if c.role is Role.SET_POINT and c.known.any()]
        like = [c for c in like if c.loop in ("", self.response.loop) or not self.response.loop]
        if len(like) > 1:
            like = [c for c in like if behaviour.tracks(self.response, c)]
        self.wanted = self._pick(like, self.response, "setpoint")

    def do_without_input(self) -> None:
        """Before a step is assumed, make sure that no unexplained signal was the input."""
        stand_in = self.wanted if self.wanted and (self.loop or np.ptp(self.wanted.known)) else None
        if names := _keys([c for c in self.spare if candidates.is_unexplained(c)]):
            message = (
                f"No column looks like a stepped input. Choose one of {listed(names)}, or give "
                f'"{NO_COLUMN}" or a step size if the input was stepped at the first row.'
            )
            other = NO_COLUMN
            if stand_in:
                (other,) = _keys([stand_in])
                message = (
                    f"No column looks like the control. Choose one of {listed(names)}, or "
                    f"{quoted(other)} if the control was not logged."
                )
            self.questions.append(Question(message, "input", [*names, other]))
        self.source = stand_in

    def _pick(self, like: list[Column], partner: Column | None, role: str) -> Column | None:
        if len(like) < 2:
            return like[0] if like else None
        paired = [c for c in like if partner and partner.loop and c.loop == partner.loop]
        what = "the set point" if role == "setpoint" else f"the plant's {role}"
        if partner and len(paired) == 1:
            self.notes.append(
                note(
                    "column-paired",
                    f"Of {listed([c.name for c in like])}, took {quoted(paired[0].name)} as {what} "
                    f"because it goes with {quoted(partner.name)}.",
                )
            )
            return paired[0]
        message = f"Several columns could be {what}. Choose one of {listed(_keys(like))}."
        self.questions.append(Question(message, role, _keys(like)))
        return like[0]


def _keys(columns: list[Column]) -> list[str]:
    """Names, or positions where a name would pick another column."""
    names = [c.name for c in columns]
    clear = len(set(names)) == len(names) and not any(map(str.isdigit, names))
    return names if clear else [str(c.position) for c in columns]
