"""A campaign's cases, numbered from 0, and the row that each gives."""

import math
from collections.abc import Iterable, Iterator
from functools import lru_cache, partial
from itertools import groupby
from operator import methodcaller
from typing import Any

from autotune_core.analysis.criteria import INDICES
from autotune_core.autotuners.spec import AutotunerSpec, PluginSpec
from autotune_core.autotuners.variants import build_procedure
from autotune_core.basics.errors import InputError, errors_at
from autotune_core.basics.formatting import rounded
from autotune_core.campaign.case_numbering import uses_margin
from autotune_core.campaign.spec import CampaignSpec
from autotune_core.identification.classical.fitting import Fit, fit
from autotune_core.identification.recording import Recording
from autotune_core.plants.spec import PlantSpec
from autotune_core.plants.transfer_function import TransferFunction
from autotune_core.scenario.defaults.fill import with_defaults
from autotune_core.scenario.spec import Scenario
from autotune_core.simulation.simulate import simulate
from autotune_core.simulation.step_test import simulate_step
from autotune_core.tuning.rules import RULES
from autotune_core.tuning.selection.rows import Row
from autotune_core.tuning.selection.scores import Score, error_feedback_loop, score_loop, score_rule

# A batch is a few tenths of a second of work at most, so that a cancel is prompt.
_RULES_PER_BATCH, _AUTOTUNERS_PER_BATCH = 42, 6

Cells = dict[str, Any]


class Cases:
    def __init__(self, spec: CampaignSpec) -> None:
        self.spec, self._fingerprint, self._numbering = spec, spec.fingerprint, spec.numbering
        self._plants = [(entry, alpha) for entry in spec.plants for alpha in entry.alpha_values()]
        self._axes = (self._plants, spec.noise, spec.seeds, *spec.tuning_axes)
        sizes = [*map(len, self._axes)]
        self._strides_and_sizes = [(math.prod(sizes[i + 1 :]), n) for i, n in enumerate(sizes)]
        self._plant_at = lru_cache(maxsize=2)(
            lambda i: self._plants[i][0].plant_at(self._plants[i][1])
        )

    def __len__(self) -> int:
        """One past the highest case number. Some numbers below it may be unused."""
        return self._numbering.end

    def check_plugins(self) -> None:
        """Refuse a variant that is not installed here, before each of its cases fails."""
        for position, autotuner in enumerate(self.spec.autotuners or ()):
            if isinstance(autotuner, PluginSpec):
                with errors_at(methodcaller("replace", "autotuner", f"autotuners.{position}")):
                    build_procedure(autotuner)

    def missing(self, done: bytes | bytearray) -> Iterator[int]:
        """The numbers of the cases that are not marked in `done`."""
        return (n for n in range(len(self)) if not done[n] and self._numbering.is_case(n))

    def batches(self, done: bytes | bytearray) -> Iterator[list[int]]:
        """The numbers of the cases that are not marked in `done`, in batches."""
        size = _AUTOTUNERS_PER_BATCH if self.spec.autotuners else _RULES_PER_BATCH
        return (list(batch) for _, batch in groupby(self.missing(done), lambda n: n // size))

    def row(self, number: int, failure: str = "") -> Row:
        """Run one case or, given a `failure`, report that in its place."""
        indices = [number // stride % size for stride, size in self._strides_and_sizes]
        coordinates = (axis[i] for axis, i in zip(self._axes, indices, strict=True))
        (plant_set, alpha), noise, seed, *settings = coordinates
        cells: Cells = {"campaign": self._fingerprint, "case": number, "plant": plant_set.label}
        cells |= {"alpha": alpha, "noise": noise, "seed": seed}
        if self.spec.autotuners:
            cells["autotuner"] = describe_autotuner(settings[0])
            cells["margin_asked"] = _margin_asked(*settings)
            run = partial(_run_autotuner, plant_set.conditions)
        else:
            method, rule, ka = settings
            cells |= {"method": method, "rule": rule, "ka": ka, "structure": RULES[rule].structure}
            run = partial(_run_rule)
        outcome: Cells = {}
        try:
            outcome = {} if failure else run(self._plant_at(indices[0]), noise, seed, *settings)
        except InputError as error:
            failure = str(error)
        except Exception as error:  # One case must not stop the rest, whatever is wrong with it.
            failure = f"{type(error).__name__}: {error}"
        if failure:
            outcome = {"status": "failed", "reason": failure}
        return Row(**cells | {name: _as_cell(value) for name, value in outcome.items()})


def run_batch(spec_json: str, numbers: Iterable[int]) -> list[Row]:
    """Run these cases in a worker, which caches the parsed spec between batches."""
    return [*map(_cases(spec_json).row, numbers)]


@lru_cache(maxsize=2)
def _cases(spec_json: str) -> Cases:
    return Cases(CampaignSpec.model_validate_json(spec_json))


def _as_cell(value: object) -> Any:
    """Six digits, which is more than the solver's accuracy, and text on one line."""
    if isinstance(value, float):
        return rounded(value, 6) if math.isfinite(value) else None
    return " ".join(value.split())[:1000] if isinstance(value, str) else value


def _run_rule(
    plant: PlantSpec, noise: float, seed: int, method: str, rule: str, ka: float
) -> Cells:
    step_fit, true_model = _fitted_step_test(plant, noise, seed, method)
    if step_fit.model is None:
        return {"status": "no-model", "reason": step_fit.reason}
    score = score_rule(true_model, step_fit.model, RULES[rule], ka)
    return _score_cells(score) | {"theta": step_fit.model.normalised_delay}


@lru_cache(maxsize=8)
def _fitted_step_test(
    plant: PlantSpec, noise: float, seed: int, method: str
) -> tuple[Fit, TransferFunction]:
    recording, true_model = _step_test(plant, noise, seed)
    return fit(recording, method), true_model


@lru_cache(maxsize=2)
def _step_test(plant: PlantSpec, noise: float, seed: int) -> tuple[Recording, TransferFunction]:
    return simulate_step(plant, noise=noise, seed=seed), true_process(plant)


def true_process(plant: PlantSpec) -> TransferFunction:
    """The transfer function from the actuator to the output, at the default operating point."""
    return with_defaults(Scenario(plant=plant, single_loop=True)).process


def describe_autotuner(autotuner: AutotunerSpec) -> str:
    """The variant's name with the settings that were given, which tells two of a kind apart."""
    given = autotuner.model_dump(exclude_defaults=True, exclude={"variant", "phase_margin"})
    settings = [f"{key}={value}" for key, value in (given.pop("options", {}) | given).items()]
    return str(_as_cell(" ".join([autotuner.variant, *settings])))


def _margin_asked(autotuner: AutotunerSpec, margin: float | None) -> float | None:
    return (margin or autotuner.phase_margin) if uses_margin(autotuner) else None


def _run_autotuner(
    conditions: Cells,
    plant: PlantSpec,
    noise: float,
    seed: int,
    autotuner: AutotunerSpec,
    margin: float | None,
) -> Cells:
    defaults = with_defaults(Scenario(plant=plant, single_loop=True))
    margin_update = {"phase_margin": _margin_asked(autotuner, margin)}
    noise_update = {"std": noise * abs(defaults.setpoint_step), "seed": seed}
    scenario = conditions | {
        "plant": plant,
        "single_loop": True,
        "autotuner": autotuner.model_dump() | margin_update,
        "noise": conditions.get("noise", {}) | noise_update,
    }
    result = simulate(Scenario.from_data(scenario))
    tuning = result.tuning
    assert tuning
    cells: Cells = {"excursion": tuning.excursion, "warning": " ".join(tuning.warnings)}
    if tuning.started is not None:
        cells["test_duration"] = tuning.ended - tuning.started
    if tuning.status != "tuned":
        return cells | {"status": "aborted", "reason": tuning.reason or ""}
    cells["structure"] = "PID" if tuning.Td else "PI"
    loop = error_feedback_loop(with_defaults(result.scenario).model, tuning.gains)
    return _score_cells(score_loop(loop)) | cells


def _score_cells(score: Score) -> Cells:
    cells: Cells = {"status": score.status, "reason": score.reason, "warning": score.warning}
    if score.gains:
        cells |= vars(score.gains)
    if score.margins:
        names = ("phase_margin", "gain_margin", "max_sensitivity")
        cells |= {name: getattr(score.margins, name) for name in names}
    if score.indices:
        cells |= {name: getattr(score.indices, name) for name in INDICES}
    return cells
