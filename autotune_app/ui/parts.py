"""Small pieces that pages are made of."""

from collections.abc import Iterable, Sequence
from typing import Any, Literal

from dash import dcc, html
from dash.development.base_component import Component

Tone = Literal["good", "info", "warn", "bad"]
Child = Component | str | None


def page(title: str, controls: Sequence[Child], results: Sequence[Child]) -> Component:
    """Controls on the left and results on the right; on a phone, one above the other."""
    heading = html.H1(title, className="visually-hidden")
    left = html.Div(list(controls), className="controls")
    right = html.Div(list(results), className="results")
    return html.Div([heading, left, right], className=f"page page-{title.lower()}")


def empty_store(name: str | dict[str, str]) -> Component:
    """A store with no `data` at all would get its earlier data back when the page is rebuilt."""
    return dcc.Store(id=name, data=None)


def fold(title: str, children: Sequence[Child], *, opened: bool = False) -> Component:
    body = html.Div(list(children), className="fold-body")
    return html.Details([html.Summary(title), body], className="fold", open=opened)


def card(title: str, *children: Child) -> Component:
    return html.Section([html.H2(title), *children], className="card")


def note(text: str, tone: Tone = "info") -> Component:
    return html.Div(text, className=f"note {tone}")


def stat(label: str, value: str, caption: str = "", tone: Tone | None = None) -> Component:
    """One number with its name above and a few words below."""
    parts = [html.Div(label, className="stat-label"), html.Div(value, className="stat-value")]
    parts.append(html.Div(caption, className="stat-caption"))
    return html.Div(parts, className=f"stat {tone or ''}")


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> Component:
    """A short table that needs no sorting. It scrolls sideways on a phone."""
    head = html.Thead(html.Tr([html.Th(title, scope="col") for title in header]))
    body = html.Tbody([html.Tr([html.Td(cell) for cell in row]) for row in rows])
    return html.Div(html.Table([head, body]), className="table", tabIndex=0)
