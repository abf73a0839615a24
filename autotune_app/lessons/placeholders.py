"""Fills in the scenario of a lesson's file, where `$name` stands for a value."""

import re
from collections.abc import Mapping
from typing import Any

from autotune_app.lessons.spec import check_names

PLACEHOLDER = re.compile(r"\$(\w+)")


def substitute(data: Any, values: Mapping[str, object], path: str) -> Any:
    """A placeholder may be a whole value, or a number within an expression. `path` is the place of
    `data` in the file, for errors."""
    if isinstance(data, dict):
        return {name: substitute(item, values, f"{path}.{name}") for name, item in data.items()}
    if isinstance(data, list):
        return [substitute(item, values, f"{path}.{index}") for index, item in enumerate(data)]
    if not isinstance(data, str):
        return data
    if data.startswith("$") and data[1:] in values:
        return values[data[1:]]
    check_names(PLACEHOLDER.findall(data), values, path)
    return PLACEHOLDER.sub(lambda match: f"({values[match[1]]})", data)


def placeholders_in(data: Any) -> set[str]:
    if isinstance(data, dict | list):
        items = data.values() if isinstance(data, dict) else data
        return {name for item in items for name in placeholders_in(item)}
    return set(PLACEHOLDER.findall(data)) if isinstance(data, str) else set()


def with_changes(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`base` with `changes`: a table is merged into its section, anything else replaces it."""
    merged = {**base, **changes}
    for key, change in changes.items():
        if isinstance(base.get(key), dict) and isinstance(change, dict):
            merged[key] = base[key] | change
    return merged
