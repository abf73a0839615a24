"""Autotuners side by side on several plants: the Compare page's table, from Python."""

import pickle
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from numbers import Integral
from typing import Any, NamedTuple, TypeVar

from autotune_core.autotuners.procedure import Procedure
from autotune_core.autotuners.spec import AutotunerSpec, PluginSpec
from autotune_core.autotuners.variants import build_procedure, parse_autotuner_spec
from autotune_core.basics.errors import InputError
from autotune_core.basics.schema import Spec
from autotune_core.campaign.cases import describe_autotuner
from autotune_core.campaign.comparison_table import Comparison, ComparisonRow, comparison_row
from autotune_core.campaign.dispatcher import Dispatcher
from autotune_core.campaign.trial import Trial, autotuner_settings, has_predictor
from autotune_core.campaign.workers import BatchTask, check_worker_count, local_workers
from autotune_core.plants.catalogue import PRESETS
from autotune_core.plants.expression_writer import write_expression
from autotune_core.scenario.defaults.fill import with_defaults
from autotune_core.scenario.spec import Scenario
from autotune_core.simulation.simulate import simulate
from autotune_core.tuning.optimiser.optimise import DEFAULT_MS_BOUND
from autotune_core.tuning.rules.rule import Structure

# As a share of the set-point step. Without noise, every seed would give the same row.
_NOISE_WITH_SEEDS = 0.01

Item = TypeVar("Item")


class _Case(NamedTuple):
    blank_row: ComparisonRow
    scenario: Scenario
    procedure: Procedure | None


def compare(
    procedures: Mapping[str, object] | Iterable[object],
    plants: Mapping[str, object] | Iterable[object],
    *,
    seeds: int | Iterable[int] | None = None,
    noise: float | None = None,
    structure: Structure = "PI",
    phase_margin: float = 45.0,
    max_sensitivity: float = DEFAULT_MS_BOUND,
    workers: int = 1,
) -> Comparison:
    """Tune each plant with each procedure, once for each seed of the noise.

    A procedure is a variant's name, the keys of a scenario's `autotuner`, or a `Procedure` or its
    class. A plant is a preset's name, an expression, a scenario's `plant`, or a whole `Scenario`.
    A mapping gives them names. docs/python-api.md has the rest.
    """
    if noise is not None and not 0 <= noise <= 1:
        raise InputError("must be between 0 and 1, as a share of the set-point step", "noise")
    if not 1.1 <= max_sensitivity <= 4:
        raise InputError("must lie between 1.1 and 4", "max_sensitivity")
    if structure not in ("PI", "PID"):
        raise InputError("must be PI or PID", "structure")
    targets, seed_list = (structure, phase_margin, max_sensitivity), _seeds(seeds)
    default_noise = 0.0 if seeds is None else _NOISE_WITH_SEEDS
    tuners = _by_name(procedures, lambda each: _parse_autotuner(each, *targets), "procedures")
    scenarios = _by_name(plants, lambda each: _parse_plant(each, noise, default_noise), "plants")
    cases = []
    for plant, name, seed in product(scenarios, tuners, seed_list):
        spec, procedure = tuners[name]
        seeded_noise = scenarios[plant].noise.with_changes(seed=seed)
        scenario = scenarios[plant].with_changes(autotuner=spec, noise=seeded_noise)
        cases.append(_Case(ComparisonRow(plant, name, seed), scenario, procedure))
    task = partial(_run_batch, cases, structure, max_sensitivity)
    return Comparison(_run_cases(cases, task, workers))


def _run_cases(cases: Sequence[_Case], task: BatchTask, workers: int) -> Iterator[ComparisonRow]:
    check_worker_count(workers)
    if workers > 1:
        try:
            pickle.dumps(task)
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            cause = f"a procedure or a plant cannot be sent to another process ({error})"
            raise InputError(f"{cause}; use one worker", "workers") from None

    def failed_row(index: int, cause: str) -> ComparisonRow:
        return replace(cases[index].blank_row, reason=cause)

    with local_workers(min(workers, len(cases)), low_priority=False, isolated=False) as pool:
        batches = ([index] for index in range(len(cases)))
        for rows in Dispatcher(task, failed_row, pool).run(batches):
            yield from rows


def _run_batch(
    cases: Sequence[_Case], structure: Structure, max_ms: float, indices: list[int]
) -> list[ComparisonRow]:
    def row(case: _Case) -> ComparisonRow:
        try:
            trial = Trial.from_result(simulate(case.scenario, case.procedure))
        except InputError as error:  # This autotuner does not suit this plant.
            return replace(case.blank_row, reason=str(error))
        return comparison_row(case.blank_row, trial, trial.best_gains(structure, max_ms))

    return [row(cases[index]) for index in indices]


def _seeds(seeds: int | Iterable[int] | None) -> list[int]:
    items: object = [0] if seeds is None else range(seeds) if isinstance(seeds, Integral) else seeds
    seed_list = list(items) if isinstance(items, Iterable) else []
    are_valid = all(isinstance(seed, Integral) and 0 <= int(seed) < 2**53 for seed in seed_list)
    if not seed_list or not are_valid:
        raise InputError("must be a count, or a list of whole numbers from 0", "seeds")
    return [*map(int, seed_list)]


def _by_name(
    entries: object, read: Callable[[object], tuple[str, Item]], field: str
) -> dict[str, Item]:
    """The parsed entries by name: a mapping's keys, or else the names that `read` returns."""
    is_single = isinstance(entries, str | Spec) or not isinstance(entries, Iterable)
    sequence = [entries] if is_single else entries
    items = entries.items() if isinstance(entries, Mapping) else enumerate(sequence)  # type: ignore[arg-type]
    by_name: dict[str, Item] = {}
    for key, entry in items:
        try:
            name, item = read(entry)
        except InputError as error:
            raise InputError(str(error), f"{field}.{key}") from None
        name = str(key) if isinstance(entries, Mapping) else name
        if name in by_name:
            raise InputError(f"two are called “{name}”; give a dictionary of names", field)
        by_name[name] = item
    if not by_name:
        raise InputError("is empty; give at least one", field)
    return by_name


def _parse_autotuner(
    entry: Any, structure: Structure, phase_margin: float, max_ms: float
) -> tuple[str, tuple[AutotunerSpec, Procedure | None]]:
    if isinstance(entry, str | Mapping):
        settings = {"variant": entry} if isinstance(entry, str) else entry
        spec = parse_autotuner_spec(autotuner_settings(settings, structure, phase_margin, max_ms))
        if isinstance(spec, PluginSpec):
            build_procedure(spec)  # It refuses an unknown variant.
        return describe_autotuner(parse_autotuner_spec(settings)), (spec, None)
    procedure = entry() if isinstance(entry, type) else entry
    if not (hasattr(procedure, "start") and hasattr(procedure, "step")):
        raise InputError("must be a variant's name, its settings, or have `start` and `step`")
    name = type(procedure).__name__
    return name, (PluginSpec(variant=name[:100]), procedure)


def _parse_plant(entry: object, noise: float | None, default_noise: float) -> tuple[str, Scenario]:
    """A scenario's own noise stays, unless `noise` is given. Its timeline does not."""
    if isinstance(entry, str):
        entry = {"preset" if entry.lower() in map(str.lower, PRESETS) else "expression": entry}
    scenario = entry if isinstance(entry, Scenario) else Scenario.from_data({"plant": entry})
    single_loop = scenario.single_loop or has_predictor(scenario)
    scenario = scenario.with_changes(
        autotuner=None, override=None, events=None, duration=None, single_loop=single_loop
    )
    full_scenario = with_defaults(scenario)
    if noise is not None or not scenario.noise.std:
        std = (default_noise if noise is None else noise) * full_scenario.output_step
        scenario = scenario.with_changes(noise=scenario.noise.with_changes(std=std))
    plant = scenario.plant
    name = getattr(plant, "name", None) or plant.preset or plant.expression
    alpha = f", α {plant.alpha:g}" if plant.alpha else ""
    return (name or write_expression(full_scenario.plant.linear, 4)) + alpha, scenario
