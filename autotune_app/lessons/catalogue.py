"""The built-in lessons and a teacher's own, each in the order of their file names."""

import re
import unicodedata
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

from autotune_app.hosting.settings import settings
from autotune_app.lessons.assignments.spec import Assignment
from autotune_app.lessons.spec import Lesson
from autotune_core import InputError
from autotune_core.basics import MAX_JSON_BYTES, parse_toml, read_bytes

AnyLesson = Lesson | Assignment
_BUILT_IN_FOLDER = Path(__file__).with_name("data")


class LessonFile(NamedTuple):
    path: Path
    slug: str
    content: AnyLesson | InputError
    """The error's field is a key of the file."""


def lesson_at(slug: object) -> AnyLesson | None:
    """`slug` comes from a browser, so it may be anything. A teacher's file takes the place of a
    shipped one, so that a later release's lesson cannot displace it."""
    from_teacher, built_in = courses()
    return (from_teacher | built_in).get(slug) if isinstance(slug, str) else None


def lessons() -> dict[str, Lesson]:
    """The built-in lessons, without assignments. `03-windup.toml` has the slug `windup`."""
    return {slug: each for slug, each in _built_in_lessons().items() if isinstance(each, Lesson)}


def courses() -> tuple[dict[str, AnyLesson], dict[str, AnyLesson]]:
    """By slug: the teacher's lessons, and the built-in ones that they do not replace."""
    files = teacher_files()
    teacher_slugs = {file.slug for file in files}
    kept = {slug: each for slug, each in _built_in_lessons().items() if slug not in teacher_slugs}
    return _valid_lessons(files), kept


def assignments_in(folder: Path) -> dict[str, Assignment | InputError]:
    """This folder's assignments, then the built-in ones. An invalid file gives its error."""
    by_slug: dict[str, AnyLesson | InputError] = {}
    for path, slug, content in lesson_files_in(folder) + lesson_files_in(_BUILT_IN_FOLDER):
        is_faulty = isinstance(content, InputError)
        by_slug.setdefault(slug, InputError(str(content), path.name) if is_faulty else content)
    return {slug: each for slug, each in by_slug.items() if not isinstance(each, Lesson)}


def teacher_files() -> list[LessonFile]:
    """The files in the teacher's lesson folder, read from disk on each call."""
    folder = settings().lessons
    return lesson_files_in(folder) if folder else []


def lesson_files_in(folder: Path) -> list[LessonFile]:
    paths = (path for path in folder.glob("[!.]*") if path.suffix.lower() == ".toml")
    files: list[LessonFile] = []
    for path in sorted(paths, key=_natural_sort_key):
        slug = _slug_of(path)
        content: AnyLesson | InputError
        if duplicate := next((file for file in files if file.slug == slug), None):
            content = InputError(f"has the address of {duplicate.path.name}; rename one")
        elif not slug:
            content = InputError("needs letters or digits in its name, which is its address")
        else:
            content = _content_of(path)
        files.append(LessonFile(path, slug, content))
    return files


def read_lesson(path: Path) -> AnyLesson:
    content = _content_of(path)
    if isinstance(content, InputError):
        raise InputError(str(content), path.name)
    return content


@cache
def _built_in_lessons() -> dict[str, AnyLesson]:
    return _valid_lessons(lesson_files_in(_BUILT_IN_FOLDER))


def _valid_lessons(files: list[LessonFile]) -> dict[str, AnyLesson]:
    return {slug: content for _, slug, content in files if not isinstance(content, InputError)}


def _natural_sort_key(path: Path) -> str:
    return re.sub(r"[0-9]+", lambda number: number[0].zfill(9), path.name.casefold())


def _slug_of(path: Path) -> str:
    """The name without its number. macOS stores an accent apart from its letter."""
    name = re.sub(r"^[0-9]+[a-z]?[-_ ]", "", unicodedata.normalize("NFC", path.stem))
    return re.sub(r"[^\w-]+", "-", name).strip("-")


def _content_of(path: Path) -> AnyLesson | InputError:
    if not path.is_file():
        return InputError("is not a file")
    try:
        return _parse(read_bytes(path, MAX_JSON_BYTES))
    except InputError as error:
        return InputError(error.message)


@lru_cache(maxsize=512)
def _parse(data: bytes) -> AnyLesson | InputError:
    try:
        table = parse_toml(data)
        return (Assignment if table.keys() & {"draw", "tests"} else Lesson).from_data(table)
    except InputError as error:
        return error
