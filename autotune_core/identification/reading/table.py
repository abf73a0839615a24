"""The columns of numbers and times found in a file."""

import json
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from pydantic import TypeAdapter

from autotune_core.basics.arrays import Floats
from autotune_core.basics.errors import InputError
from autotune_core.basics.lazy import cached_property
from autotune_core.basics.messages import Message
from autotune_core.identification.reading.messages import Question, quoted, quoted_list
from autotune_core.identification.reading.vocabulary import (
    Role,
    StatedRole,
    loop_number_of,
    role_of,
)

# A "stamp" is a date or a time of day, in seconds. A "short clock" such as 12:30 counts its last
# field, which may be seconds or minutes.
ColumnKind = Literal["number", "stamp", "short clock"]


@dataclass(frozen=True, eq=False)
class Column:
    """One column, with NaN where a cell was empty or unreadable.

    `position` counts the file's columns from 0, and `title` is empty if the file gives none.
    `notes` matter only if the column is used. `stated_role` is given where the format tells it.
    """

    position: int
    title: str
    values: Floats
    kind: ColumnKind = "number"
    notes: tuple[Message, ...] = ()
    stated_role: StatedRole | None = None

    @cached_property
    def role(self) -> Role:
        return self.stated_role.role if self.stated_role else role_of(self.title)

    @property
    def loop_id(self) -> str:
        """What identifies the column's control loop, such as "101" for "TIC101.PV". May be ""."""
        return self.stated_role.loop_id if self.stated_role else loop_number_of(self.title)

    @property
    def name(self) -> str:
        return self.title or f"column {self.position}"

    @cached_property
    def valid_values(self) -> Floats:
        missing = np.isnan(self.values)
        return self.values[~missing] if missing.any() else self.values


class Origin(NamedTuple):
    """The tables that the file holds; and the device that wrote it, with its largest control."""

    sheets: tuple[str, ...] = ()
    device: str | None = None
    full_scale: float | None = None


# What is stored besides the values: of each column, and of the whole table.
_ColumnMetadata = tuple[int, str, ColumnKind, tuple[Message, ...], StatedRole | None]
_SCHEMA = TypeAdapter(tuple[str, tuple[Message, ...], float | None, Origin, list[_ColumnMetadata]])


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of equal length. `sample_time` is the one that the file's preamble states."""

    columns: tuple[Column, ...]
    notes: tuple[Message, ...] = ()
    name: str = ""
    sample_time: float | None = None
    origin: Origin = field(default_factory=Origin)

    @property
    def rows(self) -> int:
        return len(self.columns[0].values)

    def column(self, key: str | int, field: str = "column") -> Column:
        """The column with this name (its case and unit may be left out) or position."""
        text = str(key).strip()
        lowered = text.casefold()
        match_lists = [
            [c for c in self.columns if str(c.position) == text],
            [c for c in self.columns if c.name == text],
            [c for c in self.columns if c.name.casefold() == lowered.lstrip("# ")],
            [c for c in self.columns if _without_unit(c.name).casefold() == lowered],
        ]
        matches = next(filter(None, match_lists), [])
        if len(matches) == 1:
            return matches[0]
        if matches:
            choices = [str(c.position) for c in matches]
            message = f"Several columns are named {quoted(text)}. Give one of the positions"
            raise Question(f"{message} {', '.join(choices)}.", field, choices)
        names = quoted_list([f"{c.position}: {c.name}" for c in self.columns], limit=20)
        cause = f"There is no column of numbers or times {quoted(text)}."
        raise InputError(f"{cause} Give a name or a position from {names}.", field)

    def to_bytes(self) -> bytes:
        """One line of JSON, then the values as little-endian doubles."""
        labels = [(c.position, c.title, c.kind, c.notes, c.stated_role) for c in self.columns]
        stored = _SCHEMA.dump_python((self.name, self.notes, self.sample_time, self.origin, labels))
        header = json.dumps(stored).encode()
        return b"".join([header, b"\n", *(c.values.astype("<f8").tobytes() for c in self.columns)])

    @classmethod
    def from_bytes(cls, data: bytes) -> "Table":
        try:
            end = data.index(b"\n")
            header = json.loads(data[:end])
            name, notes, sample_time, origin, labels = _SCHEMA.validate_python(header)
            values = np.frombuffer(data, "<f8", offset=end + 1).reshape(len(labels), -1)
            columns = tuple(
                Column(i, title, row.astype(np.float64), kind, messages, stated_role)
                for (i, title, kind, messages, stated_role), row in zip(labels, values, strict=True)
            )
            return cls(columns, notes, name, sample_time, origin)
        except (ValueError, TypeError, KeyError, RecursionError) as error:
            raise InputError("The stored table is damaged. Load the file again.", "file") from error


def _without_unit(name: str) -> str:
    return name.partition("(")[0].partition("[")[0].strip()
