"""`autotune-lab lessons check` and `autotune-lab lessons grade`."""

import argparse
import sys
from collections import Counter
from pathlib import Path

from autotune_app.commands.files import FileKind, OutputFile
from autotune_app.commands.streams import progress_bar
from autotune_core import InputError

_EXIT_FAILURE = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")

    def add_action(name: str, summary: str) -> argparse.ArgumentParser:
        action = actions.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        action.add_argument("folder", type=Path, metavar="DIR", help="of your lesson files")
        return action

    add_action("check", "run each lesson and its solution, and solve each assignment")
    add = add_action("grade", "simulate each hand-in again, and write the marks").add_argument
    add("hand_ins", type=Path, nargs="+", metavar="HANDIN", help="a file, a folder or a zip")
    add("--out", type=Path, required=True, metavar="FILE.csv", help="the marks")
    add("--assignment", metavar="NAME", help="left out, the one that most hand-ins are for")


def main(arguments: argparse.Namespace) -> int:
    from autotune_app.hosting.folders import check_folder

    check_folder(arguments.folder, "")
    return _check(arguments.folder) if arguments.action == "check" else _grade(arguments)


def _check(folder: Path) -> int:
    from autotune_app.hosting.settings import env_variable, settings
    from autotune_app.lessons.assignments.spec import Assignment
    from autotune_app.lessons.catalogue import lesson_files_in
    from autotune_app.lessons.checking import check_file

    if not (files := lesson_files_in(folder)):
        raise InputError("holds no lesson file; their names end in .toml", str(folder))
    faulty_count = 0
    for file in files:
        with progress_bar(desc=file.path.name, unit=" runs", leave=False, disable=None) as bar:
            report = check_file(file, bar.update)
        for line in report.errors or [f"good: {report.summary}"]:
            print(f"{file.path.name}: {line}", flush=True)
        faulty_count += bool(report.errors)
    if not settings().course_secret and any(isinstance(f.content, Assignment) for f in files):
        print(f"Set {env_variable('course_secret')} before students begin.", file=sys.stderr)
    print(f"Files with faults: {faulty_count} of {len(files)}.")
    return _EXIT_FAILURE if faulty_count else 0


def _grade(arguments: argparse.Namespace) -> int:
    from autotune_app.lessons.assignments import marking
    from autotune_app.lessons.assignments.marks_table import is_marks_csv, marks_csv
    from autotune_app.lessons.assignments.submissions import submissions_in
    from autotune_app.lessons.catalogue import assignments_in
    from autotune_app.lessons.spec import check_names

    marks_file = OutputFile(arguments.out, FileKind("marks", is_marks_csv), arguments.hand_ins)
    assignments = assignments_in(arguments.folder)
    rows = [marking.parse_file(each) for each in submissions_in(arguments.hand_ins, arguments.out)]
    if not rows:
        raise InputError("holds no files", str(arguments.hand_ins[0]))
    slug = arguments.assignment or marking.most_common_slug(rows, list(assignments))
    check_names([slug], assignments, "--assignment")
    if isinstance(assignment := assignments[slug], InputError):
        raise assignment
    rows = [marking.mark_row(row, slug, assignment) for row in progress_bar(rows, unit=" hand-ins")]
    rows = marking.flag_duplicates(rows)
    marks_file.write(marks_csv(rows, assignment.task))

    counts = ", ".join(f"{n} {status}" for status, n in Counter(r.status for r in rows).items())
    pass_count = sum(row.passed for row in rows if row.status == "marked")
    print(f"{arguments.out} holds the marks for {slug}: {counts}. Passed: {pass_count}.")
    if any(row.outcomes for row in rows):
        return 0
    cause = Counter(row.note for row in rows).most_common(1)[0][0]
    print(f"No hand-in could be marked. The most common cause: {cause}", file=sys.stderr)
    return _EXIT_FAILURE
