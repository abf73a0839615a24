"""Selection tables: from a campaign's rows, the best way to tune each plant."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from autotune_core.analysis.criteria import index_by_name
from autotune_core.tuning.selection.rows import Row, read_rows

# The results of the default campaign, which repeats the study cited in docs/step-tests.md.
STUDY_CSV = Path(__file__).with_name("study.csv")


@dataclass(frozen=True)
class TableEntry:
    """One plant's entry in a table.

    `ranked` holds the rows that settle and keep the bound on Ms, best first; `ties` are those
    after the first that are too close to call. `theta` is the estimate behind the best row.
    """

    plant: str
    alpha: float | None
    noise: float
    seed: int
    theta: float | None
    ranked: tuple[Row, ...]
    ties: tuple[Row, ...]

    @property
    def best(self) -> Row | None:
        return self.ranked[0] if self.ranked else None


def selection_table(
    rows: Iterable[Row],
    index: str,
    structure: str | None = None,
    *,
    plant: str | None = None,
    method: str | None = None,
    max_sensitivity: float | None = None,
) -> list[TableEntry]:
    """An entry for each plant, α, noise level and seed, in the order of the rows.

    With a `method` this is the study's table of the best rule against θ; without, methods
    compete too. Rows that are equal in the index are ranked by their set-point IAE.
    """
    criterion = index_by_name(index)
    groups: dict[tuple[str, float | None, float, int], list[Row]] = defaultdict(list)
    for row in rows:
        matches = plant in (None, row.plant) and method in (None, row.method)
        if matches and structure in (None, row.structure):
            groups[row.plant, row.alpha, row.noise, row.seed].append(row)

    entries = []
    for key, group in groups.items():
        # A rule that takes no ka gives one controller at every ka, which counts once.
        distinct: dict[object, Row] = {}
        for row in group:
            if _is_eligible(row, max_sensitivity):
                origin = row.autotuner, row.margin_asked, row.method, row.rule
                tuning = *origin, row.K, row.Ti, row.Td
                distinct.setdefault(tuning, row)
        ranked = sorted(distinct.values(), key=lambda row: (getattr(row, index), row.iae_setpoint))
        values = [getattr(row, index) for row in ranked]
        tie_count = sum(criterion.is_near_tie(value, values[0]) for value in values)
        theta = (ranked or group)[0].theta
        entries.append(TableEntry(*key, theta, tuple(ranked), tuple(ranked[1:tie_count])))
    return entries


def _is_eligible(row: Row, ms_bound: float | None) -> bool:
    return row.status == "ok" and (ms_bound is None or (row.max_sensitivity or 0) <= ms_bound)


@cache
def study_rows() -> tuple[Row, ...]:
    """The rows of the default campaign, which come with the package."""
    return tuple(read_rows(STUDY_CSV))
