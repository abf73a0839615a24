"""How close the relay-model autotuner comes to the best controller, and at what cost.

Run as `python -m benchmarks.relay_model`. Every figure but the times is deterministic.
"""

import argparse
import math
import statistics
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from autotune_core import Scenario, simulate
from autotune_core.simulation.optimality import optimality_gap_of, true_plant
from autotune_core.simulation.result import Result
from autotune_core.tuning.optimiser.optimise import DEFAULT_MS_BOUND, optimise

Data = dict[str, Any]

CLASSES = {
    "P1": (2, 3, 4, 5, 6, 7, 8),
    "P2": (0.05, 0.1, 0.2, 0.5, 0.7, 0.95),
    "P3": (0.1, 0.2, 0.5, 1, 2, 5),
    "P4": (0.1, 0.5, 1, 2, 5, 10),
    "P5": (0.1, 0.5, 1, 2, 5, 10),
}
OTHERS: dict[str, Data] = {
    **{name: {"plant": {"preset": name}} for name in ("axis", "tank", "level", "rod", "cooler")},
    **{
        text: {"plant": {"expression": text}}
        for text in (
            "exp(-s)/s",
            "1/(s^2+0.05s+1)",
            "9/((s+1)(s^2+s+9))",
            "-3exp(-2s)/(1+5s)",
            "(1+20s)exp(-0.3s)/((1+s)(1+2s))",
            "(1-20s)/((1+s)(1+10s))",
            "exp(-50s)/(1+s)^3",
            "exp(-s)/(1+1000s)",
            "1e6/(1+1000s)^3",
            "1e-6/(1+0.001s)^3",
        )
    },
    "hot-end, sensor lag 10 s": {"plant": {"preset": "hot-end"}, "sensor": {"lag": 10}},
    "room, readings to 0.1": {
        "plant": {"preset": "room"},
        "controller": {"measurement_resolution": 0.1},
    },
    **{
        f"1/(1+s)^3, load {when} the test": {
            "plant": {"preset": "third-order"},
            "start": "rest",
            "events": [{"at": 60, "kind": "autotune"}, {"at": at, "kind": "load", "value": 0.5}],
        }
        for when, at in (("before", 0), ("with", 60), ("during", 68))
    },
}
STRUCTURES = ("PI", "PID")


class Outcome(NamedTuple):
    tuned: bool
    sensitivity: float
    """Infinite if the loop is unstable."""
    share: float


def tune(data: Data, structure: str = "PI") -> Result:
    autotuner = {"variant": "relay-model", "structure": structure}
    return simulate(Scenario.from_data({"autotuner": autotuner} | data))


def outcome(result: Result) -> Outcome:
    found, tuned = (
        optimality_gap_of(result),
        bool(result.tuning and result.tuning.status == "tuned"),
    )
    return Outcome(tuned, found.max_sensitivity or math.inf, found.fraction_of_optimum or 0.0)


def swing(result: Result) -> float:
    """Of the true output during the test, peak to peak."""
    trace, tuning = result.trace, result.tuning
    assert tuning
    return float(np.ptp(trace.y[(trace.t >= (tuning.started or 0)) & (trace.t <= tuning.ended)]))


def heading(title: str) -> None:
    print(f"\n{title:<36}runs  tuned  unstable  within  worst Ms  least share  median share")


def row(label: str, outcomes: list[Outcome], slack: float) -> None:
    tuned = [one for one in outcomes if one.tuned]
    unstable = sum(one.sensitivity == math.inf for one in outcomes)
    within = sum(one.sensitivity <= slack * DEFAULT_MS_BOUND for one in tuned)
    shares = [one.share for one in tuned] or [math.nan]
    worst = max((one.sensitivity for one in tuned), default=math.nan)
    print(
        f"{label:<36}{len(outcomes):4}{len(tuned):7}{unstable:10}{within:8}{worst:10.3f}"
        f"{min(shares):13.1%}{statistics.median(shares):14.1%}",
        flush=True,
    )


def class_table(title: str, slack: float, runs: Callable[[Data], list[Result]]) -> None:
    heading(f"{title}; within {slack:g}·Ms")
    everything = []
    for name, alphas in CLASSES.items():
        plants = ({"plant": {"preset": name, "alpha": alpha}} for alpha in alphas)
        outcomes = [outcome(result) for plant in plants for result in runs(plant)]
        row(name, outcomes, slack)
        everything += outcomes
    row("all", everything, slack)


def noisy_table(structure: str, seeds: int) -> None:
    ratios = []

    def runs(plant: Data) -> list[Result]:
        std = 0.05 * swing(tune(plant, structure))
        noises = ({"noise": {"std": std, "seed": seed}} for seed in range(seeds))
        results = [tune(plant | noise, structure) for noise in noises]
        ratios.extend(std / swing(result) for result in results)
        return results

    class_table(f"{structure} with noise", 1.2, runs)
    print(
        "The noise is 5% of the quiet run's swing, and at the median "
        f"{statistics.median(ratios):.1%} of the noisy run's own."
    )


def other_plants() -> None:
    print(f"\n{'Other plants':<36}" + "".join(f"{name:>5} Ms  share" for name in STRUCTURES))
    for label, data in OTHERS.items():
        found = [outcome(tune(data, structure)) for structure in STRUCTURES]
        cells = (
            f"{one.sensitivity:8.3f}{one.share:7.1%}" if one.tuned else f"{'not tuned':>15}"
            for one in found
        )
        print(f"{label:<36}{''.join(cells)}", flush=True)


def fastest(work: Callable[[], object]) -> float:
    times = []
    for _ in range(5):
        optimise.cache_clear()
        begun = time.perf_counter()
        work()
        times.append(time.perf_counter() - begun)
    return min(times)


def cost() -> None:
    print(f"\n{'On 1/(1+s)^3':<20}test (s)  excursion  whole run (ms)")
    for variant in ("relay-model", "relay-integrator"):
        data = {"plant": {"preset": "third-order"}, "autotuner": {"variant": variant}}
        result = tune(data)
        tuning = result.tuning
        assert tuning
        length = tuning.ended - (tuning.started or 0)
        taken = fastest(lambda data=data: tune(data).analysis)
        print(f"{variant:<20}{length:8.1f}{tuning.excursion:11.3f}{1e3 * taken:16.0f}")
    plant = true_plant(result)
    pi, pid = fastest(lambda: optimise(plant)), fastest(lambda: optimise(plant, "PID"))
    print(f"The optimiser takes {1e3 * pi:.1f} ms for a PI and {1e3 * pid:.1f} ms for a PID.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    tables = ("classes", "noisy-pi", "noisy-pid", "others", "cost")
    parser.add_argument("--only", nargs="+", choices=tables, default=tables)
    parser.add_argument("--seeds", type=int, default=20)
    options = parser.parse_args()
    for structure in STRUCTURES:
        if "classes" in options.only:
            class_table(structure, 1.1, lambda plant, kind=structure: [tune(plant, kind)])
        if f"noisy-{structure.lower()}" in options.only:
            noisy_table(structure, options.seeds)
    if "others" in options.only:
        other_plants()
    if "cost" in options.only:
        cost()


if __name__ == "__main__":
    main()
