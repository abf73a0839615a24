"""A Mermaid flowchart as a list of its arrows, which takes no script to draw."""

import re
from html import escape

_NODE = r'(\w+)(?:[\[({]+"?(.*?)"?[\])}]+)?'
_ARROW = re.compile(rf"{_NODE} (<?)--(?: (.+) --)?> {_NODE}")


def arrow_list(source: str) -> str | None:
    """HTML, or None unless the source is a flowchart with one arrow on each line."""
    kind, _, body = source.strip().partition("\n")
    matches = [_ARROW.fullmatch(line.strip()) for line in body.splitlines() if line.strip()]
    arrows = [match.groups() for match in matches if match]
    if not kind.startswith("flowchart") or len(arrows) < len(matches):
        return None
    labels = {name: label for arrow in arrows for name, label in (arrow[:2], arrow[4:]) if label}

    def node(name: str) -> str:
        return f"<span>{escape(labels.get(name, name))}</span>"

    items = []
    for start, _, is_two_way, caption, end, _ in arrows:
        symbol = "↔" if is_two_way else "→"
        remark = f" ({escape(caption)})" if caption else ""
        items.append(f"<li>{node(start)} {symbol} {node(end)}{remark}</li>")
    return f'<ul class="flowchart">{"".join(items)}</ul>\n'
