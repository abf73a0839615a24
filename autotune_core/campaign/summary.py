"""A campaign's outcome and selection tables as plain text."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby

from autotune_core.analysis.criteria import INDICES
from autotune_core.campaign.spec import CampaignSpec
from autotune_core.tuning.rules import RULES
from autotune_core.tuning.selection.rows import Row
from autotune_core.tuning.selection.tables import TableEntry, selection_table


def summary_lines(spec: CampaignSpec, rows: Sequence[Row]) -> Iterator[str]:
    rows = list(spec.numbering.one_row_per_case(rows))
    counts = Counter(row.status for row in rows)
    yield ", ".join(f"{count:,} {status}" for status, count in counts.most_common()) + "."
    bound_text = f" with Ms up to {spec.max_sensitivity:g}" if spec.max_sensitivity else ""
    yield f"The best{bound_text}; ~ marks a choice that is too close to call."
    rows_by_plant: dict[tuple[str, str], list[Row]] = defaultdict(list)
    for row in rows:
        if row.structure:
            rows_by_plant[row.plant, row.structure].append(row)
    for (plant, structure), plant_rows in rows_by_plant.items():
        yield f"\n{plant}, {structure}"
        for index in spec.indices:
            table = selection_table(plant_rows, index, max_sensitivity=spec.max_sensitivity)
            title = INDICES[index].title
            for line in _winner_lines(spec, table):
                yield f"  {title:<20}{line}"
                title = ""


def _winner_lines(spec: CampaignSpec, table: list[TableEntry]) -> Iterator[str]:
    """One line for each run of neighbouring plants that have the same winner."""
    has_repeats = len(spec.noise) * len(spec.seeds) > 1
    table = sorted(table, key=lambda entry: (entry.noise, entry.seed, entry.alpha or 0))
    for (noise, seed, winner), group in groupby(
        table, lambda entry: (entry.noise, entry.seed, _winner_text(spec, entry.best))
    ):
        entries = list(group)
        ranges = [
            _range_text("α", [entry.alpha for entry in entries]),
            _range_text("θ", [entry.theta for entry in entries]),
            f"noise {noise:g}, seed {seed}" if has_repeats else "",
        ]
        tie_mark = " ~" if all(entry.ties for entry in entries) else ""
        yield f"{winner + tie_mark:<30} {', '.join(filter(None, ranges))}".rstrip()


def _winner_text(spec: CampaignSpec, row: Row | None) -> str:
    if row is None:
        return "none"
    if row.autotuner:
        return row.autotuner + (f" at {row.margin_asked:g}°" if row.margin_asked else "")
    ka_varies = len(spec.ka) > 1 and RULES[row.rule].uses_ka
    return f"{row.method} {row.rule}" + (f", ka {row.ka:g}" if ka_varies else "")


def _range_text(name: str, values: list[float | None]) -> str:
    points = [value for value in values if value is not None]
    if not points:
        return ""
    low, high = f"{min(points):.3g}", f"{max(points):.3g}"
    return f"{name} {low}" if low == high else f"{name} {low} to {high}"
