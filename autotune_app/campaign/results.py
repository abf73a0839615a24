"""The rows that the page can show: the study's, or those of one of the visitor's campaigns."""

from collections import defaultdict
from functools import cache, lru_cache
from typing import Any, NamedTuple

from autotune_app.campaign.jobs.folder import JobFolder
from autotune_app.campaign.jobs.job_list import Job, spec_of
from autotune_core import InputError, TransferFunction
from autotune_core.campaign import CampaignSpec, PlantSet, true_process
from autotune_core.tuning import STUDY_CSV, Row, read_rows, study_rows

SINGLE_PLANTS = "single"


class CaseKey(NamedTuple):
    """Identifies a case in the form. `plant` stands for a plant, noise level and seed; `pair` for
    a fitting method and rule, or an autotuner and margin."""

    plant: str
    pair: str


class CampaignResults:
    """A campaign's rows. `by_class` groups them by plant class; single plants share one group."""

    def __init__(self, spec: CampaignSpec, rows: tuple[Row, ...]) -> None:
        self.spec = spec
        self._plants = [(entry, alpha) for entry in spec.plants for alpha in entry.alpha_values()]
        self._cases_per_plant = spec.numbering.end // len(self._plants)
        self._cases_per_test = self._cases_per_plant // (len(spec.noise) * len(spec.seeds))
        class_keys = {
            entry.label: str(position) if entry.name else entry.label.lower()
            for position, entry in enumerate(spec.plants)
            if len(entry.alpha_values()) > 1
        }
        self.by_class: dict[str, list[Row]] = defaultdict(list)
        for row in spec.numbering.one_row_per_case(rows):
            self.by_class[class_keys.get(self.plant_set_of(row).label, SINGLE_PLANTS)].append(row)

    def plant_set_of(self, row: Row) -> PlantSet:
        return self._plants[row.case // self._cases_per_plant][0]

    def key_of(self, row: Row) -> CaseKey:
        return CaseKey(*map(str, divmod(row.case, self._cases_per_test)))

    def structure_of(self, row: Row) -> str:
        """As it was asked for, since an autotuner's PID may come out with no derivative."""
        if autotuners := self.spec.autotuners:
            position = row.case % self._cases_per_test * len(autotuners) // self._cases_per_test
            return autotuners[position].structure or row.structure
        return row.structure

    def plant_of(self, row: Row) -> TransferFunction:
        """As the case was scored: linearised at its operating point."""
        plant_set, alpha = self._plants[row.case // self._cases_per_plant]
        return true_process(plant_set.plant_at(alpha))


def results_of(job: Job | None) -> CampaignResults:
    return _job_results(job.folder, job.cases_done, job.started) if job else _study_results()


def rows_download(job: Job | None) -> dict[str, Any]:
    """For `dcc.Download`: the table up to its last whole line."""
    path = job.folder.rows_file if job else STUDY_CSV
    try:
        data = path.read_bytes()
    except OSError:
        raise InputError("the campaign has no rows yet") from None
    text = data[: data.rfind(b"\n") + 1].decode(errors="replace")
    return {"content": text, "filename": f"campaign-{job.id if job else 'study'}.csv"}


@cache
def _study_results() -> CampaignResults:
    return CampaignResults(CampaignSpec(), study_rows())


@lru_cache(maxsize=4)
def _job_results(folder: JobFolder, *_version: float) -> CampaignResults:
    try:
        rows = tuple(read_rows(folder.rows_file))
    except InputError:
        raise InputError("the campaign's table is damaged; remove it and start again") from None
    return CampaignResults(spec_of(folder), rows)
