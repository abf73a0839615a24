"""From the files that were handed in to a row of marks for each."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from autotune_app.hosting.settings import env_variable
from autotune_app.lessons.assignments.goals import GoalOutcome, outcomes_of
from autotune_app.lessons.assignments.hand_in import FORMAT_NAME, HandIn
from autotune_app.lessons.assignments.seeding import fingerprint, normalise_id
from autotune_app.lessons.assignments.spec import Assignment
from autotune_app.lessons.assignments.student_plant import StudentPlant
from autotune_app.lessons.assignments.submissions import MAX_FILE_BYTES, Submission
from autotune_core import InputError
from autotune_core.basics import parse_json

Status = Literal["marked", "duplicate", "damaged", "foreign", "not marked"]
FINGERPRINT_MISMATCH_NOTE = (
    f"It was made on other plants: under another {env_variable('course_secret')}, or before the "
    "assignment's ranges or plant were changed."
)
_NOT_A_HAND_IN_NOTE = "It is not a hand-in."


@dataclass(frozen=True)
class MarksRow:
    file: str
    status: Status
    note: str = ""
    student: str = ""
    hand_in: HandIn | None = None
    outcomes: Sequence[GoalOutcome] = ()

    @property
    def passed(self) -> bool:
        return bool(self.outcomes) and all(outcome.met for outcome in self.outcomes)


def parse_file(submission: Submission) -> MarksRow:
    """Parses a submission. A valid hand-in gets the status `not marked`."""
    name, data = submission.name, submission.data
    if submission.failure:
        return MarksRow(name, "damaged", f"It {submission.failure}.")
    looks_like_hand_in = name.lower().endswith(".json") or FORMAT_NAME.encode() in data
    student = ""
    try:
        if len(data) > MAX_FILE_BYTES:
            raise InputError(f"is larger than {MAX_FILE_BYTES // 2**10} kB")
        contents = parse_json(data)
        if not isinstance(contents, dict) or contents.get("format") != FORMAT_NAME:
            return MarksRow(name, "foreign", _NOT_A_HAND_IN_NOTE)
        if isinstance(contents.get("id"), str):
            student = normalise_id(contents["id"])
        hand_in = HandIn.from_data(contents)
        if not student:
            raise InputError("is missing", "id")
    except InputError as error:
        if not looks_like_hand_in:
            return MarksRow(name, "foreign", _NOT_A_HAND_IN_NOTE)
        return MarksRow(name, "damaged", f"{error.field or 'It'} {error.message}.", student)
    return MarksRow(name, "not marked", "", student, hand_in)


def most_common_slug(rows: Iterable[MarksRow], slugs: Sequence[str]) -> str:
    """The slug that most students handed in; the first one in a tie."""
    students = {(row.hand_in.assignment, row.student) for row in rows if row.hand_in}
    counts = Counter(slug for slug, _ in students)
    return max(slugs, key=counts.__getitem__)


def mark_row(row: MarksRow, slug: str, assignment: Assignment) -> MarksRow:
    """Marks the row by simulating its ID and gains. Other data in the file is ignored."""
    hand_in = row.hand_in
    if hand_in is None:
        return row
    if hand_in.assignment != slug:
        note = f"It is for the assignment {hand_in.assignment[:60]}, not for {slug}."
        return replace(row, status="foreign", note=note)
    if hand_in.fingerprint != fingerprint(slug, assignment):
        return replace(row, status="foreign", note=FINGERPRINT_MISMATCH_NOTE)
    if hand_in.gains.Td and assignment.task.structure == "PI":
        return replace(row, status="damaged", note="It has a Td, and the task asks for a PI.")
    try:
        outcomes = outcomes_of(StudentPlant(slug, assignment, row.student), hand_in.gains)
    except InputError as error:
        return replace(row, note=f"The assignment fails on this student's plant: {error}.")
    return replace(row, status="marked", outcomes=outcomes)


def flag_duplicates(rows: Iterable[MarksRow]) -> list[MarksRow]:
    """Flags hand-ins that share an ID. Sorts by ID, with rows that have none last."""
    by_student: dict[str, list[MarksRow]] = defaultdict(list)
    others: list[MarksRow] = []
    for row in rows:
        (by_student[row.student] if row.status == "marked" else others).append(row)
    checked_rows = [row for group in by_student.values() for row in _flag_student_duplicates(group)]
    return sorted(checked_rows + others, key=lambda row: (not row.student, row.student))


def _flag_student_duplicates(rows: Sequence[MarksRow]) -> list[MarksRow]:
    """With equal gains the first row counts. Otherwise all are flagged as duplicates."""
    first, *rest = rows
    if len({row.hand_in and row.hand_in.gains for row in rows}) == 1:
        note = f"It has the same ID and gains as {first.file}."
        return [first, *(replace(row, status="duplicate", note=note, outcomes=()) for row in rest)]
    note = f"{len(rows)} hand-ins have this ID, and their gains differ. Choose the one that counts."
    return [replace(row, status="duplicate", note=note) for row in rows]
