"""Which columns are the time, the set point, the plant's input and its output.

The evidence counts in this order: the user's choice; the file's format; a standard name such as
PV; the other titles together with how the columns behave. What is still open becomes a question.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from autotune_core.basics.errors import InputError
from autotune_core.basics.messages import Message
from autotune_core.identification.reading.messages import Notes, Question, quoted, quoted_list
from autotune_core.identification.reading.roles import behaviour, candidates, names
from autotune_core.identification.reading.roles.closed_loop import (
    LoopColumns,
    inferred_loop,
    is_control_error,
    loop_of,
)
from autotune_core.identification.reading.table import Column, Table
from autotune_core.identification.reading.vocabulary import Role, StatedRole, is_standard_name

NO_COLUMN = "none"
ColumnKey = str | int | None
# Columns are compared in pairs, so a wide file goes by its titles and shapes alone.
_MAX_COMPARED_COLUMNS = 16


@dataclass(frozen=True)
class Proposal:
    """Positions of the likeliest columns; None where the file has no such column.

    A role named by one of the `questions` holds a guess among similar columns, to be confirmed.
    In a closed-loop log without its control, `input` and `setpoint` are the same column.
    """

    time: int | None
    input: int | None
    output: int
    questions: tuple[Question, ...] = ()
    notes: tuple[Message, ...] = ()
    setpoint: int | None = None


def propose(
    table: Table,
    time: ColumnKey = None,
    input: ColumnKey = None,
    output: ColumnKey = None,
    setpoint: ColumnKey = None,
) -> Proposal:
    """Fill in the roles left as None. Each is a name, a position from 0, or "none"."""
    keys = {"time": time, "input": input, "output": output, "setpoint": setpoint}
    chosen = _chosen_columns(table, keys)
    unused = [c for c in table.columns if c not in chosen.values() and len(c.valid_values)]
    unused = [c for c in unused if c.role is not Role.MODE]
    t_column = chosen.get("time")
    if time is None:
        t_column = candidates.time_column(table, unused, needs_output=output is None)
    if t_column:
        unused = [_without_untimed_rows(c, t_column) for c in unused]
    signals = [c for c in unused if c is not t_column and not candidates.is_time_or_counter(c)]
    roles = _Assignment(signals, chosen.get("input"), chosen.get("output"), chosen.get("setpoint"))
    if setpoint is not None and "setpoint" not in chosen:
        roles.signals = list(map(_without_setpoint_role, signals))
    roles.assign_by_name(with_input=input is None)
    roles.find_loop(search=setpoint is None)
    if input is None and roles.input is None:
        roles.find_input()
    if roles.output is None:
        roles.find_output()
    if roles.output is None:
        raise InputError(
            "No column changes as a plant's output would. Check that the file holds the "
            f"measurement, or choose it from {quoted_list([c.name for c in table.columns])}.",
            "output",
        )
    if input is None and output is None:
        roles.ask_if_swapped()
    if setpoint is None:
        roles.find_setpoint(roles.output)
    if input is None and roles.input is None:
        roles.handle_missing_input(roles.output)
    if t_column is None and table.sample_time is None:
        message = "The file has no time column. Give the seconds between rows."
        roles.questions.append(Question(message, "sample_time"))
    return Proposal(
        time=t_column.position if t_column else None,
        input=roles.input.position if roles.input else None,
        output=roles.output.position,
        questions=tuple(roles.questions),
        notes=tuple(roles.notes),
        setpoint=roles.setpoint.position if roles.setpoint else None,
    )


def _without_untimed_rows(column: Column, t_column: Column) -> Column:
    """The column with NaN in rows that have no time, such as a row of totals."""
    values = np.where(np.isnan(t_column.values), np.nan, column.values)
    count = np.count_nonzero(~np.isnan(values))
    return replace(column, values=values) if 0 < count < len(column.valid_values) else column


def _without_setpoint_role(column: Column) -> Column:
    """The column without its set-point role, if it varies, so that it can be the input."""
    if column.role is Role.SETPOINT and not column.stated_role and np.ptp(column.valid_values):
        return replace(column, stated_role=StatedRole(Role.UNKNOWN))
    return column


def _chosen_columns(table: Table, keys: dict[str, ColumnKey]) -> dict[str, Column]:
    chosen = {
        role: table.column(key, role)
        for role, key in keys.items()
        if key is not None and (role == "output" or str(key).lower() != NO_COLUMN)
    }
    u_column = chosen.get("input")
    distinct = {role: c for role, c in chosen.items() if role != "setpoint" or c != u_column}
    if len(set(distinct.values())) < len(distinct):
        raise InputError("One column cannot play two roles. Choose another.", list(distinct)[-1])
    return chosen


@dataclass
class _Assignment:
    """The roles as they are filled. `signals` are the columns that the user left unassigned."""

    signals: list[Column]
    input: Column | None
    output: Column | None
    setpoint: Column | None
    named_outputs: list[Column] = field(default_factory=list)
    loop: LoopColumns | None = None
    questions: list[Question] = field(default_factory=list)
    notes: Notes = field(default_factory=Notes)

    @property
    def can_compare_pairs(self) -> bool:
        return len(self.signals) <= _MAX_COMPARED_COLUMNS

    @property
    def unassigned(self) -> list[Column]:
        return [c for c in self.signals if c not in (self.input, self.output, self.setpoint)]

    @property
    def columns(self) -> list[Column]:
        return [*self.unassigned, *filter(None, (self.input, self.output))]

    def assign_by_name(self, with_input: bool) -> None:
        """Assign the columns with standard names. Among several outputs, `find_output` picks."""
        inputs, outputs = names.named_inputs_and_outputs(self.columns)
        self.named_outputs = [c for c in outputs if c in self.unassigned]
        if self.output is None and len(self.named_outputs) == 1:
            (self.output,) = self.named_outputs
        if with_input:
            free_inputs = [c for c in inputs if c in self.unassigned]
            self.input = self._pick(free_inputs, self.output, "input")

    def find_loop(self, search: bool) -> None:
        """Look for a set point that a column tracks, which identifies measurement and control."""
        if not self.can_compare_pairs or any(c.stated_role for c in self.columns):
            return
        if self.named_outputs and not self.output:
            return
        setpoints = [self.setpoint] if self.setpoint else self._setpoints() if search else []
        if setpoints:
            loops = [loop_of(c, self.columns, self.output) for c in setpoints]
            tracked_loops = [loop for loop in loops if loop.measurements]
            self.loop = tracked_loops[0] if len(tracked_loops) == 1 else None
        elif search:
            self.loop = inferred_loop(self.unassigned, self.columns, self.output)
        if self.loop and self.loop.measurements == [self.input]:
            self.loop = None
        if self.loop:
            self._assign_loop(self.loop)

    def _setpoints(self) -> list[Column]:
        setpoints = [c for c in self.unassigned if c.role is Role.SETPOINT]
        return names.narrow_down(names.in_same_loop(self.output, setpoints), names.has_fixed_role)

    def _assign_loop(self, loop: LoopColumns) -> None:
        name, measured_name = quoted(loop.setpoint.name), quoted(loop.measurements[0].name)
        if not loop.is_certain:
            message = (
                f"{measured_name} follows {name}, as if a controller held it there. "
                f'Choose {name} as the set point, or give "{NO_COLUMN}" if it drives the plant.'
            )
            choices = [*_choices([loop.setpoint]), NO_COLUMN]
            self.questions.append(Question(message, "setpoint", choices))
        elif not self.setpoint and loop.setpoint.role is not Role.SETPOINT:
            cause = f"Took {name} as the set point, because {measured_name} follows it."
            self.notes.add("setpoint-found", cause)
        self.setpoint = loop.setpoint
        errors = [c for c in self.signals if is_control_error(c, loop.setpoint, loop.measurements)]
        self.signals = [c for c in self.signals if c in loop.measurements or c not in errors]

    def find_input(self) -> None:
        if self.loop:
            controls = self.loop.controls
            by_title = [c for c in controls if c.role in (Role.INPUT, Role.INPUT_OR_OUTPUT)]
            suggested = by_title or controls
        else:
            pairwise = self.can_compare_pairs
            suggested = candidates.input_columns(self.unassigned, self.output, pairwise)
        self.input = self._pick(suggested, self.output, "input")

    def find_output(self) -> None:
        if outputs := [c for c in self.named_outputs if c in self.unassigned]:
            self.output = self._pick(outputs, self.input, "output")
            return
        measured = [c for c in self.unassigned if self.loop and c in self.loop.measurements]
        suggested = candidates.output_columns(measured or self.unassigned) or measured
        if not (measured or self.input) and any(c.role is Role.SETPOINT for c in self.signals):
            # A set point and a control alone: the measurement is missing.
            suggested = [c for c in suggested if c.role not in (Role.INPUT, Role.ACTUATOR)]
        if self.input and self.can_compare_pairs and not measured:
            unused = self.unassigned
            suggested = candidates.responding_outputs(suggested, self.input, unused, self.notes)
        self.output = self._pick(suggested, self.input, "output")

    def ask_if_swapped(self) -> None:
        """Add a question if input and output may be swapped, as in a controller's own log."""
        u_column, y_column = self.input, self.output
        if not (u_column and y_column) or self.loop or self.questions:
            return
        if not names.has_fixed_role(u_column) and candidates.may_be_swapped(u_column, y_column):
            message = (
                f"{quoted(y_column.name)} may be a controller's response to "
                f"{quoted(u_column.name)}. Choose the one that drives the plant as the input."
            )
            self.questions.append(Question(message, "input", _choices([u_column, y_column])))

    def find_setpoint(self, y_column: Column) -> None:
        if self.input and self.input.role is Role.SETPOINT:
            self.setpoint = self.setpoint or self.input
        if self.setpoint:
            return
        suggested = [c for c in self._setpoints() if not candidates.is_switched_off(c, y_column)]
        if y_column.loop_id:
            suggested = [c for c in suggested if c.loop_id in ("", y_column.loop_id)]
        if len(suggested) > 1:
            tracked = [c for c in suggested if behaviour.tracks(y_column, c)]
            suggested = tracked or list(filter(names.has_fixed_role, suggested))
        self.setpoint = self._pick(suggested, y_column, "setpoint")

    def handle_missing_input(self, y_column: Column) -> None:
        """Use the set point as the input, if any. Ask if an unassigned column may be the input."""
        setpoint = self.setpoint
        is_active = setpoint and (
            self.loop or np.ptp(setpoint.valid_values) or is_standard_name(setpoint.title)
        )
        substitute = setpoint if is_active else None
        if keys := _choices([c for c in self.unassigned if candidates.may_be_input(c, y_column)]):
            message = (
                f"No column looks like a stepped input. Choose one of {quoted_list(keys)}, or give "
                f'"{NO_COLUMN}" or a step size if the input was stepped at the first row.'
            )
            fallback = NO_COLUMN
            if substitute:
                (fallback,) = _choices([substitute])
                message = (
                    f"No column looks like the control. Choose one of {quoted_list(keys)}, or "
                    f"{quoted(fallback)} if the control was not logged."
                )
            self.questions.append(Question(message, "input", [*keys, fallback]))
        self.input = substitute

    def _pick(self, suggested: list[Column], partner: Column | None, role: str) -> Column | None:
        """The column in the loop of `partner`, or the active one. Adds a question on a tie."""
        paired = names.in_same_loop(partner, suggested)
        best = names.prefer_varying(paired) if all(map(names.has_fixed_role, paired)) else paired
        label = "the set point" if role == "setpoint" else f"the plant's {role}"
        if len(best) > 1:
            choices = _choices(best)
            message = f"Several columns could be {label}. Choose one of {quoted_list(choices)}."
            self.questions.append(Question(message, role, choices))
        elif partner and len(names.prefer_varying(suggested)) > len(paired):
            self.notes.add(
                "column-paired",
                f"Of {quoted_list([c.name for c in suggested])}, took {quoted(best[0].name)} "
                f"as {label} because it goes with {quoted(partner.name)}.",
            )
        return best[0] if best else None


def _choices(columns: list[Column]) -> list[str]:
    """Names, or positions where a name would pick another column."""
    keys = [c.name for c in columns]
    unambiguous = len(set(keys)) == len(keys) and not any(map(str.isdigit, keys))
    return keys if unambiguous else [str(c.position) for c in columns]
