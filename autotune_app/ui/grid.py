"""A long table that sorts, in our colours. Cells are always shown as text, never as markup."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from dash import Output, html
from dash.development.base_component import Component
from dash_ag_grid import AgGrid

from autotune_app.ui.forms.field import attributes

Column = dict[str, Any]
# Each row has a unique "id". An optional "look" names CSS classes for it, such as "muted".
Row = Mapping[str, Any]


def text_column(key: str, title: str, width: float = 10, **extra: Any) -> Column:
    """`width` is in characters. `extra` is AG Grid's own settings."""
    return {"field": key, "headerName": title, "tooltipField": key} | _column_width(width) | extra


def number_column(key: str, title: str, digits: int = 3, width: float = 7, **extra: Any) -> Column:
    """Shown to so many significant digits. Rows that hold None sort last in either direction."""
    column = {
        "field": key,
        "headerName": title,
        "type": "rightAligned",
        "valueFormatter": {"function": f"gridNumber(params.value, {digits})"},
        "comparator": {"function": "gridNumberOrder"},
    }
    return column | _column_width(width) | extra


def grid(
    name: str,
    description: str,
    columns: Sequence[Column],
    rows: Iterable[Row] = (),
    selection_field: Mapping[str, str] | None = None,
) -> Component:
    """The CSS rule for `.grid-NAME` sets its height. The description is for screen readers.

    With `selection_field`, the id of a hidden form field, rows can be ticked: the field then gets
    their ids joined by commas, and the page's callback answers through `selection_output`.
    """
    options: dict[str, Any] = {
        "context": {"picks": selection_field},
        "animateRows": False,
        "suppressMovableColumns": True,
        "suppressFieldDotNotation": True,
        "suppressScrollOnNewData": True,
        "enableBrowserTooltips": True,
        "ensureDomOrder": True,
        "getRowClass": {"function": "params.data.look"},
        # Tab leaves the table in one step; the arrow keys move within it.
        "tabToNextCell": {"function": "false"},
        "tabToNextHeader": {"function": "false"},
    }
    if selection_field:
        row_selection = {"mode": "multiRow", "headerCheckbox": False, "enableClickSelection": True}
        checkbox_column = {"pinned": "left", "width": 38}
        options |= {"rowSelection": row_selection, "selectionColumnDef": checkbox_column}
    table = AgGrid(
        id=grid_id(name),
        columnDefs=list(columns),
        rowData=list(rows),
        getRowId="params.data.id",
        defaultColDef={"cellDataType": False, "wrapHeaderText": True, "autoHeaderHeight": True},
        dashGridOptions=options,
        eventListeners={"selectionChanged": ["gridPicked(params)"]} if selection_field else {},
        style={"height": "100%"},
    )
    attrs = attributes(data_grid=name, aria_label=description)
    return html.Div(table, className=f"grid grid-{name}", role="group", **attrs)


def grid_id(name: str) -> str:
    return f"{name}-grid"


def rows_output(name: str) -> Output:
    return Output(grid_id(name), "rowData")


def selection_output(name: str) -> Output:
    """Takes the list of ticked rows, of which only each "id" matters."""
    return Output(grid_id(name), "selectedRows")


def _column_width(characters: float) -> Column:
    pixels = round(8 * characters) + 16
    return {"minWidth": pixels, "width": pixels}
