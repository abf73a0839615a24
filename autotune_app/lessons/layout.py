"""The list of lessons, and the parts of a lesson's page that the knobs do not change."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import groupby

import dash
from dash import dcc, html
from dash.development.base_component import Component

from autotune_app.lessons.catalogue import courses, teacher_files
from autotune_app.lessons.knobs import form_of, scenarios_of
from autotune_app.lessons.spec import Lesson, LessonText
from autotune_app.ui.figures.graph import graph
from autotune_app.ui.forms.field import attributes
from autotune_app.ui.parts import Child, note
from autotune_core import InputError

SLUG_STORE_ID, GRAPH_NAME, TUNE_LINK_ID = "lesson-slug", "lesson", "lesson-open"
NUMBERS_ID, DETAILS_ID = "lesson-numbers", "lesson-more"


def index_page(notice: Child = None) -> Component:
    welcome: list[Child] = [
        "A course, from what P, I and D do to the structures of a real plant. New to control? Take "
        "it in order. Each lesson asks one question, gives you a few knobs on the simulator, and "
        "ends with a task that the page checks. A copied link shows just what you see. ",
        html.A("For teachers", href=dash.get_relative_path("/manual/teachers"), target="_blank"),
    ]
    # The cause is left out, since it may quote an assignment's plant.
    error_notes = [
        note(f"“{file.path.name}” has a fault, which “autotune-lab lessons check” names.", "warn")
        for file in teacher_files()
        if isinstance(file.content, InputError)
    ]
    parts: list[Component] = []
    for course in courses():
        for part, group in groupby(enumerate(course.items(), 1), lambda entry: entry[1][1].part):
            items = [_lesson_item(number, *entry) for number, entry in group]
            parts += [html.H2(part), html.Ol(items)]
    children = [notice, html.H1("Lessons"), html.P(welcome), *error_notes, *parts]
    return html.Div(children, id="lessons")


def _lesson_item(number: int, slug: str, lesson: LessonText) -> Component:
    contents = [html.B(number), html.H3(lesson.title), html.P(lesson.question)]
    return html.Li(html.A(contents, href=_lesson_url(slug)))


def lesson_page(slug: str, lesson: Lesson, link: object) -> Component:
    form = form_of(lesson)
    values, notice = form.open(link, lambda values: scenarios_of(lesson, values))
    knobs = [*form.render(lesson.knobs, values), *form.stores()]
    main_parts = [
        notice,
        form.problem_banner(),
        graph(GRAPH_NAME, "Plots: " + "; ".join(panel.title for panel in lesson.panels)),
        html.Div(id=NUMBERS_ID, className="details"),
    ]
    rows = max(Counter(panel.column for panel in lesson.panels).values())
    results = [
        html.Div(main_parts, className=f"lesson-stage rows-{rows}"),
        html.Div(id=DETAILS_ID, className="details"),
    ]
    tune_link = html.A("Open on the Tune page", id=TUNE_LINK_ID, className="button primary")
    return page_frame(slug, lesson, [tune_link], knobs, results, "What to notice")


def page_frame(
    slug: str,
    lesson: LessonText,
    buttons: Sequence[Child],
    knobs: Sequence[Child],
    results: Sequence[Child],
    observations_title: str,
) -> Component:
    """A lesson's or an assignment's texts, around its own parts."""
    observations = "\n".join(f"- {' '.join(point.split())}" for point in lesson.notice)
    notice = html.Section(_sections({observations_title: observations}), className="lesson-notice")
    appendices = {
        "On a real plant": lesson.practice,
        "Beside the paper": lesson.comparison,
        "Source": lesson.source,
    }
    text_sections = filter(None, map(_sections, ({"The idea": lesson.idea}, appendices)))
    cards = [html.Section(sections, className="card") for sections in text_sections]
    children = [
        _header(slug, lesson, buttons),
        html.Div(_markdown(lesson.setting), className="lesson-setting"),
        html.Div(list(knobs), className="lesson-knobs"),
        html.Div(list(results), className="lesson-results"),
        notice if observations else None,
        html.Div(cards, className="lesson-reading"),
        dcc.Store(id=SLUG_STORE_ID, data=slug),
    ]
    return html.Div(children, className="lesson", key=slug)


def _sections(texts: Mapping[str, str]) -> list[Component]:
    pairs = ((html.H2(title), _markdown(text)) for title, text in texts.items() if text)
    return [part for pair in pairs for part in pair]


def _header(slug: str, lesson: LessonText, buttons: Sequence[Child]) -> Component:
    slugs = next((list(course) for course in courses() if slug in course), [slug])
    position = slugs.index(slug)
    breadcrumb: list[Child] = [
        html.A("Lessons", href=dash.get_relative_path("/lessons")),
        f" · {position + 1} of {len(slugs)} · {lesson.title}",
    ]
    links = [
        html.A(label, href=_lesson_url(slugs[target]), className="button")
        for label, target in (("← Previous", position - 1), ("Next →", position + 1))
        if 0 <= target < len(slugs)
    ]
    nav = html.Nav([*buttons, *links], className="tools", **attributes(aria_label="This lesson"))
    return html.Div([html.P(breadcrumb), html.H1(lesson.question), nav], className="lesson-head")


def _lesson_url(slug: str) -> str:
    return str(dash.get_relative_path(f"/lessons/{slug}"))


def _markdown(markdown: str) -> Component:
    """No line breaks between a number and its unit, or between a formula and its full stop."""
    text = re.sub(r"(?<=\d)\s(?=%|s\b|min\b|°C|V\b|rad/s)", "\N{NO-BREAK SPACE}", markdown)
    text = re.sub(r"\$([.,])(?=\s|$)", r"\1$", text)
    return dcc.Markdown(text, mathjax=True, className="lesson-text")
