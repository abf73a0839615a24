"""The sortable table of a class's rows."""

from typing import Any

from autotune_app.campaign.selection import CaseSelection
from autotune_app.ui.grid import number_column, text_column
from autotune_core.analysis import INDICES
from autotune_core.tuning import Row

_NUMBER_COLUMNS = {
    "theta": ("θ", 3, 5.5),
    "K": ("K", 4, 8),
    "Ti": ("Ti (s)", 4, 7.5),
    "Td": ("Td (s)", 4, 8),
    "max_sensitivity": ("Ms", 3, 4.5),
    **{name: (INDICES[name].label, 3, 9.5) for name in INDICES},
    "phase_margin": ("Phase margin (°)", 3, 9),
    "N": ("Filter N", 3, 5),
}
CASE_COLUMNS = (
    text_column("plant", "Plant", 10, sortable=False),
    text_column("pair", "Tuned by", 27),
    text_column("standing", "Standing", 12),
    *(number_column(key, *column) for key, column in _NUMBER_COLUMNS.items()),
    text_column("remark", "Remarks", 70),
)
_RATING_LABELS = {"best": "best", "tie": "near tie", "worse": "", "fragile": "Ms too high"}


def table_rows(selection: CaseSelection) -> list[dict[str, Any]]:
    """A row's standing is by the chosen index, among all methods on its plant."""
    ratings = selection.ratings(selection.rows, selection.index_name)

    def table_row(row: Row, plant: str) -> dict[str, Any]:
        rating = ratings[row.case]
        return {key: getattr(row, key) for key in _NUMBER_COLUMNS} | {
            "id": str(row.case),
            "plant": selection.plant_name(plant),
            "pair": selection.case_name(row),
            "standing": _RATING_LABELS.get(rating, row.status.replace("-", " ")),
            "remark": f"{row.reason} {row.warning}".strip(),
            "look": {"best": "strong", "none": "muted", "fragile": "muted"}.get(rating, ""),
        }

    # A rule that takes no ka has the same row, and the same name, for each.
    distinct_rows: dict[tuple[str, str], Row] = {}
    for plant, cases in selection.rows_by_plant.items():
        for row in cases.values():
            name = selection.case_name(row) if row.rule else str(row.case)
            distinct_rows.setdefault((plant, name), row)
    return [table_row(row, plant) for (plant, _), row in distinct_rows.items()]
