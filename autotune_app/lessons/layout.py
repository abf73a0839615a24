"""The list of lessons, and the parts of a lesson's page that the knobs do not change."""

import re
from collections import Counter
from itertools import groupby

import dash
from dash import dcc, html
from dash.development.base_component import Component

from autotune_app.lessons.catalogue import lessons
from autotune_app.lessons.knobs import form_of, scenarios_of
from autotune_app.lessons.spec import Lesson
from autotune_app.ui.figures.graph import graph
from autotune_app.ui.forms.field import attributes
from autotune_app.ui.parts import Child, card

SLUG, GRAPH, OPEN = "lesson-slug", "lesson", "lesson-open"
NUMBERS, MORE = "lesson-numbers", "lesson-more"


def index_page(notice: Child = None) -> Component:
    welcome = (
        "A course, from what P, I and D do to the structures of a real plant. New to control? Take "
        "it in order. Each lesson asks one question, gives you a few knobs on the simulator, and "
        "ends with a task that the page checks. A copied link shows just what you see."
    )
    parts: list[Component] = []
    numbered = enumerate(lessons().items(), 1)
    for part, group in groupby(numbered, lambda each: each[1][1].part):
        parts += [html.H2(part), html.Ol([_entry(number, *each) for number, each in group])]
    return html.Div([notice, html.H1("Lessons"), html.P(welcome), *parts], id="lessons")


def _entry(number: int, slug: str, lesson: Lesson) -> Component:
    words = [html.B(number), html.H3(lesson.title), html.P(lesson.question)]
    return html.Li(html.A(words, href=_address(slug)))


def lesson_page(slug: str, link: object) -> Component:
    lesson = lessons()[slug]
    form = form_of(lesson)
    values, notice = form.open(link, lambda values: scenarios_of(lesson, values))
    knobs = [*form.render(lesson.knobs, values), *form.stores()]
    to_notice = "\n".join(f"- {' '.join(point.split())}" for point in lesson.notice)
    results = [
        notice,
        form.problem_banner(),
        graph(GRAPH, "Plots: " + "; ".join(panel.title for panel in lesson.panels)),
        html.Div(id=NUMBERS, className="details"),
    ]
    beyond = {
        "On a real plant": lesson.practice,
        "Beside the paper": lesson.comparison,
        "Source": lesson.source,
    }
    sections = [(html.H2(title), _text(text)) for title, text in beyond.items() if text]
    reading = [
        card("The idea", _text(lesson.idea)),
        html.Section([each for section in sections for each in section], className="card"),
    ]
    rows = max(Counter(panel.column for panel in lesson.panels).values())
    stage = f"lesson-stage rows-{rows}"
    return html.Div(
        [
            _head(slug),
            html.Div(_text(lesson.setting), className="lesson-setting"),
            html.Div(knobs, className="lesson-knobs"),
            html.Div(
                [
                    html.Div(results, className=stage),
                    html.Div(id=MORE, className="details"),
                ],
                className="lesson-results",
            ),
            html.Section([html.H2("What to notice"), _text(to_notice)], className="lesson-notice"),
            html.Div(reading, className="lesson-reading"),
            dcc.Store(id=SLUG, data=slug),
        ],
        className="lesson",
        key=slug,
    )


def _head(slug: str) -> Component:
    slugs, lesson = list(lessons()), lessons()[slug]
    place = slugs.index(slug)
    where: list[Child] = [
        html.A("Lessons", href=dash.get_relative_path("/lessons")),
        f" · {place + 1} of {len(slugs)} · {lesson.title}",
    ]
    links = [
        html.A(label, href=_address(slugs[to]), className="button")
        for label, to in (("← Previous", place - 1), ("Next →", place + 1))
        if 0 <= to < len(slugs)
    ]
    tune = html.A("Open on the Tune page", id=OPEN, className="button primary")
    return html.Div(
        [
            html.P(where),
            html.H1(lesson.question),
            html.Nav([tune, *links], className="tools", **attributes(aria_label="This lesson")),
        ],
        className="lesson-head",
    )


def _address(slug: str) -> str:
    return str(dash.get_relative_path(f"/lessons/{slug}"))


def _text(markdown: str) -> Component:
    """No line breaks between a number and its unit, or between a formula and its full stop."""
    unbroken = re.sub(r"(?<=\d)\s(?=%|s\b|min\b|°C|V\b|rad/s)", "\N{NO-BREAK SPACE}", markdown)
    unbroken = re.sub(r"\$([.,])(?=\s|$)", r"\1$", unbroken)
    return dcc.Markdown(unbroken, mathjax=True, className="lesson-text")
