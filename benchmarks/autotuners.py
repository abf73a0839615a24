"""Every variant on the benchmark classes, given only the plant and the margin or bound.

Run as `python -m benchmarks.autotuners`. The figures are deterministic.
"""

from statistics import median

from autotune_core import Result, Scenario, simulate
from autotune_core.analysis.margins import MAX_ROBUST_MS
from autotune_core.plants.phase_points import phase_points_of
from autotune_core.simulation.optimality import optimality_gap, true_plant
from benchmarks.relay_model import CLASSES

MARGIN = {"phase_margin": 60}
VARIANTS = {
    "`relay-integrator`, `peak`": {"variant": "relay-integrator"} | MARGIN,
    "`relay-integrator`, `fourier`": {"variant": "relay-integrator", "estimator": "fourier"}
    | MARGIN,
    "`relay`, Ziegler-Nichols": {"variant": "relay", "rule": "ziegler-nichols"},
    "`relay`, Tyreus-Luyben": {"variant": "relay", "rule": "tyreus-luyben"},
    "`relay`, phase margin (PID)": {"variant": "relay"} | MARGIN,
    "`step`": {"variant": "step"} | MARGIN,
    "`relay-model`": {"variant": "relay-model"},
}
COLUMNS = (
    "autotuner",
    "tuned and stable",
    "Ms up to 2",
    "margin within 5°",
    "K/Ti at equal Ms, median",
    "least",
    "test length",
)


def test_length(result: Result) -> float:
    """In periods of the plant at its −90° point."""
    period = phase_points_of(true_plant(result)).lag_90.period
    return (result.tuning.ended - result.tuning.started) / period


def share_at_own_sensitivity(result: Result) -> float | None:
    """K/Ti over that of the best controller that is just as robust."""
    own = result.analysis.max_sensitivity
    return optimality_gap(true_plant(result), result.gains, own, own).fraction_of_optimum


def row(name: str, autotuner: dict[str, object]) -> str:
    results = [
        simulate(Scenario(plant={"preset": preset, "alpha": alpha}, autotuner=autotuner))
        for preset, alphas in CLASSES.items()
        for alpha in alphas
    ]
    good = [each for each in results if each.tuning.status == "tuned" and each.analysis.stable]
    robust = sum(each.analysis.max_sensitivity <= MAX_ROBUST_MS for each in good)
    on_target = sum(abs(each.analysis.phase_margin - MARGIN["phase_margin"]) <= 5 for each in good)
    shares = [share_at_own_sensitivity(each) for each in good]
    cells = (
        f"{len(good)} of {len(results)}",
        robust,
        on_target if "phase_margin" in autotuner else "not asked",
        *(f"{100 * pick(filter(None, shares)):.0f} %" for pick in (median, min)),
        f"{median(map(test_length, good)):.1f}",
    )
    return " | ".join(["", name, *map(str, cells), ""]).strip()


def main() -> None:
    print("| " + " | ".join(COLUMNS) + " |\n" + "|---" * len(COLUMNS) + "|")
    for name, autotuner in VARIANTS.items():
        print(row(name, autotuner))


if __name__ == "__main__":
    main()
