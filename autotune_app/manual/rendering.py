"""From one Markdown file to HTML, with the anchors that GitHub gives its headings."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

from markdown_it import MarkdownIt
from markdown_it.token import Token

from autotune_app.manual.flowchart import arrow_list

# From a link's target as written to its address in the app, or None if it is not served.
LinkResolver = Callable[[str], str | None]

_MARKDOWN = MarkdownIt("commonmark", {"html": False}).enable("table")
# Elements that scroll sideways must be focusable, for keyboard users.
_SCROLLABLE_TAGS = {
    "<table>": '<div class="table" tabindex="0"><table>',
    "</table>": "</table></div>",
    "<pre>": '<pre tabindex="0">',
}


class Heading(NamedTuple):
    level: int
    text: str
    anchor: str


class Page(NamedTuple):
    title: str
    headings: list[Heading]
    html: str


def render(markdown: str, resolve: LinkResolver) -> Page:
    tokens = _MARKDOWN.parse(markdown)
    headings = _anchor_headings(tokens)
    for token in tokens:
        _resolve_targets(token.children or [], resolve)
        if token.info == "mermaid" and (arrows := arrow_list(token.content)):
            token.type, token.content = "html_block", arrows
    html = _MARKDOWN.renderer.render(tokens, _MARKDOWN.options, {})
    for tag, replacement in _SCROLLABLE_TAGS.items():
        html = html.replace(tag, replacement)
    return Page(headings[0].text if headings else "", headings, html)


def _anchor_headings(tokens: Sequence[Token]) -> list[Heading]:
    headings = []
    slug_counts: Counter[str] = Counter()
    for opening, inline in pairwise(tokens):
        if opening.type == "heading_open":
            text = "".join(child.content for child in inline.children or [])
            slug = re.sub(r"[^\w -]", "", text).lower().replace(" ", "-")
            anchor = f"{slug}-{slug_counts[slug]}" if slug_counts[slug] else slug
            slug_counts[slug] += 1
            opening.attrSet("id", anchor)
            headings.append(Heading(int(opening.tag[1]), text, anchor))
    return headings


def _resolve_targets(tokens: Sequence[Token], resolve: LinkResolver) -> None:
    """Rewrites link and image targets. One that is not served is replaced by its text."""
    is_served = True
    for token in tokens:
        if token.type == "link_open":
            address = resolve(str(token.attrs["href"]))
            is_served = address is not None
            token.attrSet("href", address or "")
        if token.type in ("link_open", "link_close"):
            token.hidden = not is_served
        elif token.type == "image":
            if address := resolve(str(token.attrs["src"])):
                token.attrSet("src", address)
            else:
                token.type = "text"
