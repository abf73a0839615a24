"""Plain HTML for a form's `contents`, which `contents.js` builds.

It takes a tenth of the time of Dash's components, which shows at each move of a slider.
"""

from typing import Any

Element = dict[str, Any]


def element(tag: str, children: object, css_class: str = "", **attributes: str) -> Element:
    """An HTML element as a dictionary. Underscores in attribute names become hyphens."""
    props = {"children": children, "className": css_class}
    for name, value in attributes.items():
        props[name.replace("_", "-")] = value
    return {"type": tag, "props": props}
