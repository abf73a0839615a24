"""The rows that the form selects: one plant class, PI or PID, and two cases to compare."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Literal

from autotune_app.campaign.form import BEST_ALTERNATIVE
from autotune_app.campaign.results import SINGLE_PLANTS, CampaignResults
from autotune_app.ui.forms.field import Values
from autotune_app.ui.forms.numbers import optional_number
from autotune_core import InputError
from autotune_core.analysis import INDICES
from autotune_core.basics import cached_property, formatted
from autotune_core.identification import METHODS
from autotune_core.plants import PRESETS
from autotune_core.tuning import RULES, Row, selection_table

Rating = Literal["best", "tie", "worse", "fragile", "none"]


class CaseSelection:
    """The selected rows. A value not found in them, as after a change of class, is defaulted."""

    def __init__(self, results: CampaignResults, values: Values) -> None:
        self.results, self.values, self.index_name = results, values, values["index"]
        self.index_title = INDICES[self.index_name].title
        self.ms_bound = _ms_bound(values) or results.spec.max_sensitivity
        classes = results.by_class
        self.class_key = values["class"] if values["class"] in classes else next(iter(classes))
        class_rows = classes[self.class_key]
        structures = {*map(results.structure_of, class_rows)} - {""}
        requested_structure = values["structure"]
        fallback = min(structures, default=requested_structure)
        self.structure = requested_structure if requested_structure in structures else fallback
        # An autotuner that gave up may have no structure.
        self.rows = [row for row in class_rows if results.structure_of(row) in (self.structure, "")]
        self.rows_by_plant: dict[str, dict[str, Row]] = defaultdict(dict)
        for row in self.rows:
            key = results.key_of(row)
            self.rows_by_plant[key.plant][key.pair] = row
        middle_plant = list(self.rows_by_plant)[len(self.rows_by_plant) // 2]
        self.plant_key = values["plant"] if values["plant"] in self.rows_by_plant else middle_plant
        self.rows_by_pair = pairs = self.rows_by_plant[self.plant_key]
        self.pair_key = values["pair"] if values["pair"] in pairs else next(iter(pairs))
        self.other_pair_key = values["rival"] if values["rival"] in pairs else BEST_ALTERNATIVE

    @property
    def index_names(self) -> list[str]:
        """The names of the performance indices for which maps are drawn."""
        other_indices = () if self.values["enlarge"] else self.results.spec.indices
        return [name for name in INDICES if name == self.index_name or name in other_indices]

    @cached_property
    def ranked_rows(self) -> tuple[Row, ...]:
        """The chosen plant's rows, of all fitting methods, ranked by the chosen index."""
        rows = self.rows_by_pair.values()
        return selection_table(rows, self.index_name, max_sensitivity=self.ms_bound)[0].ranked

    @cached_property
    def compared_rows(self) -> list[Row]:
        """The chosen case, and the case that it is compared with, if any: by default the best with
        other gains."""
        chosen_row = self.rows_by_pair[self.pair_key]
        if self.other_pair_key != BEST_ALTERNATIVE:
            return [chosen_row, self.rows_by_pair[self.other_pair_key]]
        return [chosen_row, *[row for row in self.ranked_rows if row.gains != chosen_row.gains][:1]]

    def ratings(self, rows: list[Row], index: str) -> dict[int, Rating]:
        """Each row's rating against the best of `rows` on the same plant, by case number."""
        ratings: dict[int, Rating] = {}
        for row in rows:
            exceeds_bound = self.ms_bound and (row.max_sensitivity or 0) > self.ms_bound
            failed = row.status != "ok"
            ratings[row.case] = "none" if failed else "fragile" if exceeds_bound else "worse"
        entries = selection_table(rows, index, max_sensitivity=self.ms_bound)
        best_rows = {_plant_id(entry.best): entry.best for entry in entries if entry.best}
        for row in rows:
            if ratings[row.case] == "worse":
                best = best_rows[_plant_id(row)]
                if INDICES[index].is_near_tie(getattr(row, index), getattr(best, index)):
                    ratings[row.case] = "best" if row is best else "tie"
        return ratings

    def class_name(self, class_key: str) -> str:
        plant_set = self.results.plant_set_of(self.results.by_class[class_key][0])
        is_single = class_key == SINGLE_PLANTS
        return "Single plants" if is_single else plant_set.name or PRESETS[plant_set.label].title

    def plant_name(self, plant: str) -> str:
        rows = self.rows_by_plant[plant].values()
        spec, row = self.results.spec, next(iter(rows))
        parts = [
            row.plant[:40] if self.class_key == SINGLE_PLANTS else "",
            f"α {formatted(row.alpha, digits=3)}" if row.alpha else "",
            f"noise {100 * row.noise:g} %" if len(spec.noise) > 1 else "",
            f"seed {row.seed}" if len(spec.seeds) > 1 else "",
        ]
        return ", ".join(filter(None, parts))

    def tuning_name(self, row: Row) -> str:
        """The label of a line of a map: the name of the rule or the autotuner."""
        if row.autotuner:
            name = row.autotuner.replace(f" structure={self.structure}", "")
            return name + (f" at {row.margin_asked:g}°" if row.margin_asked else "")
        ka_varies = len(self.results.spec.ka) > 1 and RULES[row.rule].uses_ka
        return row.rule + "*" * is_unconfirmed(row) + (f", ka {row.ka:g}" if ka_varies else "")

    def case_name(self, row: Row) -> str:
        return self.tuning_name(row) + (f" ({METHODS[row.method].lower()})" if row.method else "")


def is_unconfirmed(row: Row) -> bool:
    return bool(row.rule) and RULES[row.rule].verification == "unconfirmed"


def normalised_delay_of(rows: Iterable[Row]) -> float | None:
    return next((row.theta for row in rows if row.theta is not None), None)


def _plant_id(row: Row) -> object:
    return row.plant, row.alpha, row.noise, row.seed


def _ms_bound(values: Values) -> float | None:
    bound = optional_number(values["max_sensitivity"], "max_sensitivity")
    if bound is not None and bound <= 1:
        raise InputError("must be above 1, or empty", "max_sensitivity")
    return bound
