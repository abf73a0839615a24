"""The marks as a CSV file."""

import math
from collections.abc import Iterator, Sequence

from autotune_app.lessons.assignments.hand_in import GAIN_NAMES
from autotune_app.lessons.assignments.marking import MarksRow
from autotune_app.lessons.assignments.spec import AssignmentGoal, AssignmentTask
from autotune_app.lessons.task import bounds_text
from autotune_core.basics import quote_as_text, rounded, rows_csv

_FIRST_COLUMNS = ("id", "status", "passed", "goals_met")
_BYTE_ORDER_MARK = "\ufeff"


def marks_csv(rows: Sequence[MarksRow], task: AssignmentTask) -> str:
    gain_names = GAIN_NAMES[task.structure]
    goal_titles = [("ending", "settles"), *map(_goal_titles, task.goals)]
    header = [*_FIRST_COLUMNS, *(title for pair in goal_titles for title in pair), *gain_names]
    lines: list[Sequence[object]] = [[*header, "file", "note"]]
    for row in rows:
        marks = list(_marks(row)) if row.outcomes else [None] * (2 + 2 * len(goal_titles))
        gains = [row.hand_in and getattr(row.hand_in.gains, name) for name in gain_names]
        lines.append([quote_as_text(row.student), row.status, *marks, *gains, row.file, row.note])
    text = rows_csv(lines)
    # Without the mark, Excel reads a name such as Müller in the system's code page.
    return text if text.isascii() else _BYTE_ORDER_MARK + text


def is_marks_csv(head: bytes) -> bool:
    header = ",".join(_FIRST_COLUMNS).encode()
    return head.removeprefix(_BYTE_ORDER_MARK.encode()).startswith(header)


def _goal_titles(goal: AssignmentGoal) -> tuple[str, str]:
    """The titles of a goal's value column and of its yes/no column."""
    title = f"{goal.number} / best" if goal.relative else goal.number
    return title, f"{title} {bounds_text(goal, '{:g}'.format)}"


def _marks(row: MarksRow) -> Iterator[object]:
    yield from (_yes_or_no(row.passed), sum(outcome.met for outcome in row.outcomes))
    for value, met in row.outcomes:
        if isinstance(value, float):
            value = "inf" if value == math.inf else rounded(value, 6)
        yield value
        yield _yes_or_no(met)


def _yes_or_no(flag: bool) -> str:
    return "yes" if flag else "no"
