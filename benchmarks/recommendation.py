"""How often the recommended pair is the best one, and what the default campaign shows.

Run as `python -m benchmarks.recommendation`. Every figure but the time is deterministic.
"""

import argparse
import statistics
import time
from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from autotune_core.analysis.criteria import INDICES, STUDY_INDICES, STUDY_METHODS
from autotune_core.campaign.spec import PlantSet
from autotune_core.identification.classical.fitting import fit
from autotune_core.identification.classical.recognition import recognise
from autotune_core.plants.catalogue import BENCHMARK_CLASSES
from autotune_core.plants.spec import PlantSpec
from autotune_core.simulation.step_test import simulate_step
from autotune_core.tuning.rules import RULES, STUDY_RULES
from autotune_core.tuning.selection.recommendation import (
    FALLBACK_MS_BOUND,
    look_up_study_rows,
    recommend,
)
from autotune_core.tuning.selection.scores import Score, score_rules
from autotune_core.tuning.selection.tables import selection_table, study_rows

STRUCTURES = ("PI", "PID")
NOISE, WITHIN = 0.01, 0.05


def held_out_plants(each: int, seed: int = 0) -> Iterator[PlantSpec]:
    """Values of α drawn between those of the tables. P1's are whole, so they repeat the tables'."""
    random = np.random.RandomState(seed)
    for name in BENCHMARK_CLASSES:
        tabled = PlantSet(preset=name).alpha_values()
        for number in range(each):
            if name == "P1":
                alpha = tabled[number % len(tabled)]
            else:
                place = random.randint(len(tabled) - 1) + random.uniform(0.1, 0.9)
                alpha = float(np.interp(place, range(len(tabled)), tabled))
            yield PlantSpec(preset=name, alpha=alpha)


class Trial:
    """One noisy recording, with every pair's true score for the models fitted to it."""

    def __init__(self, plant: PlantSpec, seed: int) -> None:
        self.plant = plant
        self.recording = simulate_step(plant, noise=NOISE, seed=seed)
        self.recognition = recognise(self.recording)
        self.fits = {method: fit(self.recording, method) for method in STUDY_METHODS}
        self.models = {method: found.model for method, found in self.fits.items() if found.model}
        scores = score_rules(self.models, plant.build().linear, STUDY_RULES)
        self.truth = {(score.method, score.rule): score for score in scores}

    def recommended(self, index: str, structure: str) -> tuple[str, str] | None:
        best = recommend(
            self.recording, index, structure, fits=self.fits, recognition=self.recognition
        ).best
        return (best.method, best.rule) if best else None

    def from_tables_alone(self, index: str, structure: str) -> tuple[str, str] | None:
        """The study's technique: each method's best rule, and of those two the better."""
        rows = look_up_study_rows(
            self.recognition, self.models, index, structure, FALLBACK_MS_BOUND
        )
        best = min(rows[:2], key=lambda row: getattr(row, index), default=None)
        return (best.method, best.rule) if best else None

    def stable(self, pair: tuple[str, str] | None) -> bool:
        return pair is not None and self.truth[pair].status in ("ok", "never-settles")

    def best(self, index: str, structure: str) -> Score:
        """Of all pairs that settle, however fragile they are."""
        scores = (s for s in self.truth.values() if RULES[s.rule].structure == structure)
        return min((s for s in scores if s.indices), key=lambda s: getattr(s.indices, index))

    def near_best(self, pair: tuple[str, str] | None, index: str) -> bool:
        if pair is None or self.truth[pair].indices is None:
            return False
        scores = self.truth[pair], self.best(index, RULES[pair[1]].structure)
        return INDICES[index].is_near_tie(*(getattr(s.indices, index) for s in scores), WITHIN)


def report_accuracy(trials: list[Trial]) -> None:
    print(f"Within {WITHIN:.0%} of the best pair, of {len(trials)} plants with {NOISE:.0%} noise")
    print("index | PI | PID | PI, tables alone | PID, tables alone")
    unstable: Counter[str] = Counter()
    for index in STUDY_INDICES:
        shares = []
        for choose in (Trial.recommended, Trial.from_tables_alone):
            for structure in STRUCTURES:
                chosen = [(trial, choose(trial, index, structure)) for trial in trials]
                shares.append(statistics.mean(t.near_best(pair, index) for t, pair in chosen))
                unstable[choose.__name__] += sum(not t.stable(pair) for t, pair in chosen)
        print(" | ".join([index, *(f"{share:.1%}" for share in shares)]))
    misses = [
        trial.best(index, structure).margins.max_sensitivity
        for index in ("ise_setpoint", "ise_load", "peak_load_error")
        for structure in STRUCTURES
        for trial in trials
        if not trial.near_best(trial.recommended(index, structure), index)
    ]
    refused = sum(sensitivity > FALLBACK_MS_BOUND for sensitivity in misses)
    print(f"Misses in ISE or peak error: {len(misses)}; the best is past the Ms limit in {refused}")
    print(f"Unstable or missing, of {len(trials) * len(STUDY_INDICES) * 2}: {dict(unstable)}")


def report_recognition(trials: list[Trial]) -> None:
    taken = Counter((trial.plant.preset, trial.recognition.plant_class) for trial in trials)
    print("\ntrue class | " + " | ".join(BENCHMARK_CLASSES) + " | none")
    for name in BENCHMARK_CLASSES:
        print(name, *(taken[name, other] for other in (*BENCHMARK_CLASSES, None)), sep=" | ")
    for label, low, high in (("under 90 %", 0, 0.9), ("90 % or more", 0.9, 2)):
        right = [
            trial.recognition.plant_class == trial.plant.preset
            for trial in trials
            if low <= (trial.recognition.confidence or 0) < high
        ]
        print(f"Confidence {label}: right in {sum(right)} of {len(right)}")


def report_findings() -> None:
    print("\nIn the default campaign")
    for structure in STRUCTURES:
        wins: Counter[tuple[str, str]] = Counter()
        entries = ties = fragile = other_rule = clearly = 0
        favourites = defaultdict(Counter)
        for index in STUDY_INDICES:
            together, *apart = (
                selection_table(study_rows(), index, structure, method=method)
                for method in (None, *STUDY_METHODS)
            )
            for choice, first, second in zip(together, *apart, strict=True):
                pair = choice.best.method, choice.best.rule
                wins[pair] += 1
                favourites[index][pair] += 1
                entries, ties = entries + 1, ties + bool(choice.ties)
                fragile += choice.best.max_sensitivity > 2
                leaders = [{row.rule for row in (*c.ranked[:1], *c.ties)} for c in (first, second)]
                other_rule += [r.rule for r in first.ranked[:1]] != [
                    r.rule for r in second.ranked[:1]
                ]
                clearly += not leaders[0] & leaders[1]
        print(f"{structure}: {entries} entries, {len(wins)} winning pairs, {wins.most_common(1)}")
        print(f"  near ties {ties}, winners with Ms above 2 {fragile}")
        print(f"  the best rule changes with the method in {other_rule}, beyond a tie in {clearly}")
        for index, counts in favourites.items():
            print(f"  {index}: {counts.most_common(1)} of {counts.total()}")


def report_time(trials: list[Trial]) -> None:
    spent = []
    for trial in trials[::5]:
        start = time.perf_counter()
        recommend(trial.recording, "ise_load", "PI")
        spent.append(time.perf_counter() - start)
    print(f"\nFit, recognise and recommend: median {1e3 * statistics.median(spent):.0f} ms")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--each", type=int, default=42, help="plants of each class")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    plants = held_out_plants(arguments.each, arguments.seed)
    trials = [Trial(plant, seed) for seed, plant in enumerate(plants, 10_000 * arguments.seed)]
    report_accuracy(trials)
    report_recognition(trials)
    report_findings()
    report_time(trials)


if __name__ == "__main__":
    main()
