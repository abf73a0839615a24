"""A Google Charts DataTable in JSON: `cols` with their labels, and `rows` of cells."""

import re
from typing import Any

from autotune_core.basics.deadline import check_deadline
from autotune_core.identification.reading.formats.contents import FileContents
from autotune_core.identification.reading.limits import check_shape
from autotune_core.identification.reading.parsing.grid import Grid

_DATE = re.compile(r"(?:new )?Date\((\d{1,4}(?:, ?\d{1,4}){2,6})\)")


def find_chart_table(tree: Any) -> dict[str, Any] | None:
    """The table, which a query's response holds one level down."""
    for node in [tree, *tree.values()] if isinstance(tree, dict) else []:
        if isinstance(node, dict) and all(_are_dicts(node.get(key)) for key in ("cols", "rows")):
            return node if all(isinstance(row.get("c"), list) for row in node["rows"]) else None
    return None


def _are_dicts(items: Any) -> bool:
    return isinstance(items, list) and all(isinstance(item, dict) for item in items)


def read_chart(table: dict[str, Any]) -> FileContents:
    titles = [str(column.get("label") or column.get("id") or "") for column in table["cols"]]
    check_shape(len(table["rows"]), len(titles))
    rows = [row["c"] for row in table["rows"]]
    series = []
    for position in range(len(titles)):
        check_deadline()
        # A row may leave out its last cells.
        series.append([_value(row[position]) if position < len(row) else None for row in rows])
    return FileContents(Grid.from_series(titles, series))


def _value(cell: Any) -> Any:
    """The cell's value, with a date or a time of day as ISO 8601 text."""
    value = cell.get("v") if isinstance(cell, dict) else cell
    if isinstance(value, list) and all(isinstance(field, float) for field in value):
        return _time_of_day_text(*value[:4])
    if isinstance(value, str) and (date := _DATE.fullmatch(value)):
        year, month, day, *clock = map(int, date[1].split(","))
        # JavaScript counts the months from 0.
        return f"{year:04}-{month + 1:02}-{day:02} {_time_of_day_text(*clock)}"
    return value


def _time_of_day_text(
    hour: float = 0, minute: float = 0, second: float = 0, millisecond: float = 0
) -> str:
    return f"{hour:02.0f}:{minute:02.0f}:{second:02.0f}.{millisecond:03.0f}"
