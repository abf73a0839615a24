"""The selection maps: for each index and method, how each rule is rated on each plant."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from autotune_app.campaign.results import SINGLE_PLANTS
from autotune_app.campaign.selection import CaseSelection, Rating, normalised_delay_of
from autotune_app.ui.figures import style
from autotune_app.ui.figures.style import Figure, axis, axis_suffix, escape_markup, heading
from autotune_core.analysis import INDICES
from autotune_core.basics import formatted
from autotune_core.identification import METHODS
from autotune_core.tuning import Row

MAX_MAP_TUNINGS, MAX_MAP_PLANTS = 60, 100
# campaign.css gives the legend the same colours.
RATING_COLOURS: dict[Rating, str] = {
    "best": style.OUTPUT,
    "tie": style.MEASURED,
    "worse": style.GRID,
    "fragile": "rgba(230,159,0,0.35)",
    "none": "rgba(0,0,0,0)",
}
# Of the two cases that are compared.
CASE_MARKERS = ((style.CONTROL, "circle"), (style.MODEL, "diamond"))
_HOVER_LABELS: dict[Rating, str] = {
    "best": "the best",
    "tie": "too close to call",
    "worse": "",
    "fragile": "Ms above the bound",
    "none": "",
}
_COLOUR_SCALE = [
    [(level + end) / len(RATING_COLOURS), colour]
    for level, colour in enumerate(RATING_COLOURS.values())
    for end in (0, 1)
]
# In rem, as the figure's height is.
_LINE_REM, _GAP_REM, _NARROW_GAP_REM, _MARGINS_REM = 0.92, 3.1, 4.4, 5.0


class _CaseGrid(NamedTuple):
    """One method's cases: a column for each plant, in order of θ, and a line for each rule."""

    method: str
    rows: list[Row]
    plants: list[str]
    ticks: list[str]
    cells: dict[tuple[str, str], Row]


class SelectionMaps:
    def __init__(self, selection: CaseSelection) -> None:
        self._selection = selection
        self._tuning_names = list(dict.fromkeys(map(selection.tuning_name, selection.rows)))
        methods = dict.fromkeys(row.method for row in selection.rows)
        self._grids = [self._case_grid(method) for method in methods]
        self._panels = [(grid, index) for grid in self._grids for index in selection.index_names]
        self._enlarged = len(selection.index_names) == 1
        is_tall = self._enlarged or len(self._grids) == 1
        self._panel_rem = max(len(self._tuning_names) * _LINE_REM * (1.9 if is_tall else 1), 7)

    @property
    def is_drawable(self) -> bool:
        plant_count = len(self._selection.rows_by_plant)
        return len(self._tuning_names) <= MAX_MAP_TUNINGS and plant_count <= MAX_MAP_PLANTS

    @property
    def heights(self) -> dict[str, str]:
        """The figure's height on wide and narrow screens, as variables for campaign.css."""
        wide_rows, narrow_rows = self._subplot_shape(False)[0], self._subplot_shape(True)[0]
        wide = wide_rows * (self._panel_rem + _GAP_REM) - _GAP_REM + _MARGINS_REM
        narrow = narrow_rows * (self._panel_rem + _NARROW_GAP_REM) + _MARGINS_REM
        return {"--maps-height": f"{wide:.1f}rem", "--maps-narrow-height": f"{narrow:.1f}rem"}

    def cell_at(self, panel: int, column: int, line: int) -> tuple[str, str, str]:
        """The index, plant and pair of a cell. Raises `LookupError` if there is none."""
        grid, index = self._panels[panel]
        row = grid.cells[grid.plants[column], self._tuning_names[line]]
        return index, *self._selection.results.key_of(row)

    def figure(self) -> Figure:
        """The first traces are the panels' cells, in order."""
        panels = [list(self._traces(number)) for number in range(len(self._panels))]
        data = [traces[0] for traces in panels] + [t for traces in panels for t in traces[1:]]
        narrow = self._layout(narrow=True) | {"margin": {"t": 40, "r": 8}}
        layout = style.base_layout(
            **self._layout(narrow=False),
            margin={"l": 60, "r": 12, "t": 24, "b": 40},
            dragmode=False,
            meta={"name": "selection-maps", "narrow": narrow},
        )
        return {"data": data, "layout": layout}

    def _case_grid(self, method: str) -> _CaseGrid:
        selection = self._selection
        rows_by_plant = {
            plant: rows
            for plant, cases in selection.rows_by_plant.items()
            if (rows := [row for row in cases.values() if row.method == method])
        }
        thetas = {plant: normalised_delay_of(rows) for plant, rows in rows_by_plant.items()}
        plants = sorted(thetas, key=lambda plant: (thetas[plant] is None, thetas[plant] or 0))

        def tick(plant: str) -> str:
            if method:
                return "–" if thetas[plant] is None else f"{thetas[plant]:.2f}"
            row = rows_by_plant[plant][0]
            is_single = selection.class_key == SINGLE_PLANTS
            return row.plant[:12] if is_single else formatted(row.alpha, digits=2)

        cells = {
            (plant, selection.tuning_name(row)): row
            for plant in rows_by_plant
            for row in rows_by_plant[plant][::-1]
        }
        rows = [row for row in selection.rows if row.method == method]
        ticks = [escape_markup(tick(plant)) for plant in plants]
        return _CaseGrid(method, rows, plants, ticks, cells)

    def _traces(self, panel: int) -> Iterator[Figure]:
        selection, (grid, index) = self._selection, self._panels[panel]
        ratings, levels = selection.ratings(grid.rows, index), list(RATING_COLOURS)
        axes = {"xaxis": f"x{axis_suffix(panel)}", "yaxis": f"y{axis_suffix(panel)}"}
        cell_rows = [
            [grid.cells.get((plant, tuning)) for plant in grid.plants]
            for tuning in self._tuning_names
        ]
        names = [selection.plant_name(plant) for plant in grid.plants]

        def hover(row: Row, tuning: str, plant: str) -> str:
            value = formatted(getattr(row, index), INDICES[index].unit, 3)
            numbers = f"{value}, Ms {formatted(row.max_sensitivity, digits=3)}"
            outcome = numbers if row.status == "ok" else row.status
            texts = f"{tuning}, {plant}", outcome, _HOVER_LABELS[ratings[row.case]]
            return "<br>".join(escape_markup(text) for text in texts if text)

        yield axes | {
            "type": "heatmap",
            "name": f"{index} {grid.method}",
            "z": [[row and levels.index(ratings[row.case]) for row in rows] for rows in cell_rows],
            "text": [
                [row and hover(row, tuning, name) for row, name in zip(rows, names, strict=True)]
                for tuning, rows in zip(self._tuning_names, cell_rows, strict=True)
            ],
            **{"zmin": -0.5, "zmax": len(levels) - 0.5, "colorscale": _COLOUR_SCALE},
            **{"showscale": False, "xgap": 1, "ygap": 1, "hoverinfo": "text", "hoverongaps": False},
        }

        def markers(rows: list[Row], marker: Figure) -> Figure:
            x = [grid.plants.index(selection.results.key_of(row).plant) for row in rows]
            y = [self._tuning_names.index(selection.tuning_name(row)) for row in rows]
            scatter = {"type": "scatter", "mode": "markers", "marker": marker, "hoverinfo": "skip"}
            return axes | scatter | {"x": x, "y": y, "cliponaxis": False}

        scale = 1.6 if self._enlarged else 1
        if failed_rows := [row for row in grid.rows if ratings[row.case] == "none"]:
            edge = {"color": style.GREY, "width": 1}
            yield markers(failed_rows, {"symbol": "x-thin", "size": 4 * scale, "line": edge})
        for row, (colour, symbol) in zip(selection.compared_rows, CASE_MARKERS, strict=False):
            if row.method == grid.method:
                edge = {"color": style.BACKGROUND, "width": 1}
                marker = {"symbol": symbol, "size": 9 * scale, "color": colour, "line": edge}
                yield markers([row], marker)

    def _subplot_shape(self, narrow: bool) -> tuple[int, int]:
        """Panels down and across."""
        methods, indices = len(self._grids), len(self._selection.index_names)
        if narrow:
            across = 2 if methods == 2 and not self._enlarged else 1
        else:
            across = methods if self._enlarged else indices
        return len(self._panels) // across, across

    def _layout(self, narrow: bool) -> Figure:
        n_rows, n_cols = self._subplot_shape(narrow)
        gap = _NARROW_GAP_REM if narrow else _GAP_REM
        height, x_gap = n_rows * (self._panel_rem + gap) - gap, 0.04 if narrow else 0.014
        method_per_row = not narrow and not self._enlarged
        font = {"size": 14 if self._enlarged and not narrow else 11}
        axis_options = {"fixedrange": True, "showgrid": False, "showline": False, "tickfont": font}
        layout: Figure = {"annotations": []}
        for panel, (grid, index) in enumerate(self._panels):
            row, column = divmod(panel, n_cols)
            if narrow and n_cols == 2:  # A column for each method.
                column, row = divmod(panel, len(self._selection.index_names))
            top, left = 1 - row * (self._panel_rem + gap) / height, column * (1 + x_gap) / n_cols
            suffix, count = axis_suffix(panel), len(grid.plants)
            method = METHODS.get(grid.method, "")
            tick_step = math.ceil(count / (5 if self._enlarged and not narrow else 4))
            ticks = range(tick_step // 2, count, tick_step)
            layout[f"xaxis{suffix}"] = axis(
                self._x_title(grid) if row == n_rows - 1 else "",
                domain=[left, min(left + (1 + x_gap) / n_cols - x_gap, 1)],
                anchor=f"y{suffix}",
                range=[-0.5, count - 0.5],
                **{"tickvals": [*ticks], "ticktext": [grid.ticks[i] for i in ticks]},
                **{"ticks": "outside", "ticklen": 3, "tickcolor": style.AXIS, "tickangle": 0},
                **axis_options,
            )
            layout[f"yaxis{suffix}"] = axis(
                f"<b>{method}</b>" if method_per_row and method and not column else "",
                domain=[max(top - self._panel_rem / height, 0), top],
                anchor=f"x{suffix}",
                range=[len(self._tuning_names) - 0.5, -0.5],
                tickvals=[*range(len(self._tuning_names))],
                ticktext=[escape_markup(name[:40]) + " " for name in self._tuning_names],
                **{"showticklabels": not column, "automargin": True, "ticks": ""},
                **axis_options,
            )
            title = f"<b>{INDICES[index].title}</b>"
            if method and not method_per_row:
                title += ("<br>" if narrow else " · ") + method
            title_font = {"size": font["size"] + 1}
            layout["annotations"].append(heading(title, suffix) | {"font": title_font})
        return layout

    def _x_title(self, grid: _CaseGrid) -> str:
        if grid.method:
            return "Estimated θ"
        return "Plant" if self._selection.class_key == SINGLE_PLANTS else "α"
