"""python -m benchmarks.diagnosis [--count 160] [--seed N] [--speed] [--constants] [FOLDER]

The real records are not part of the project. FOLDER/labels.csv names them, in the columns `file`,
`label` and `sample_time_s`. That sample time overrules a record's own time column.
"""

import argparse
import csv
import math
import time
import timeit
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import asdict
from pathlib import Path
from unittest.mock import patch

from autotune_core import identify, read_table, to_recording
from autotune_core.basics import text_table
from autotune_core.diagnosis.constants import CONSTANTS
from autotune_core.identification import analyse_log
from autotune_core.tuning import Requirements, advise, diagnose_log
from benchmarks.diagnosis.loops import FINDINGS, log_of
from benchmarks.logs.speed import closed_loop


def print_table(pairs: Sequence[tuple[str, str]]) -> None:
    """Labels down, and findings across."""
    counts, findings = Counter(pairs), (*FINDINGS, "unknown")
    rows = [
        [label, *(str(counts[label, finding] or ".") for finding in findings)]
        for label in dict.fromkeys(label for label, _ in pairs)
    ]
    header = ["", *(finding.partition("-")[0] for finding in findings)]
    print(text_table(rows, header, range(1, len(header))))


def simulated(count: int, first_seed: int) -> None:
    pairs, with_steps = [], []
    for truth in FINDINGS:
        for seed in range(first_seed, first_seed + count // len(FINDINGS)):
            log = log_of(truth, seed)
            pairs.append((truth, identify(log.csv)["diagnosis"]["finding"]))
            if "set-point steps" in log.description:
                with_steps.append(pairs[-1])
    print_table(pairs)
    for name, some in (("all", pairs), ("those with set-point steps", with_steps)):
        right = sum(truth == finding for truth, finding in some)
        print(f"Right, of {name}: {right} of {len(some)}, {right / max(len(some), 1):.1%}")
    blamed = sum(truth == "good" and finding not in ("good", "unknown") for truth, finding in pairs)
    print(f"Good loops that are blamed: {blamed}")


def real(folder: Path) -> None:
    with (folder / "labels.csv").open(encoding="utf-8", newline="") as file:
        records = list(csv.DictReader(file))
    pairs, rows = [], []
    for record in records:
        path, label = folder / record["file"], record["label"].partition(" (")[0]
        report = identify(path, time="none", sample_time=float(record["sample_time_s"]))
        finding = report["diagnosis"]["finding"] if report["diagnosis"] else "unknown"
        pairs.append((label, finding))
        gains = "given" if report["advice"] else report["withheld"].code
        rows.append([record["file"], label, finding, gains])
    print(text_table(rows, ["record", "label", "finding", "gains"]), end="\n\n")
    print_table(sorted(pairs))
    right = sum((label == "stiction") == (finding == "stiction") for label, finding in pairs)
    print(f"Stiction or not is right for {right} of {len(pairs)}, {right / len(pairs):.1%}")


def constants() -> None:
    """On some of the seeds that set them."""
    logs = [(truth, log_of(truth, seed).csv) for truth in FINDINGS for seed in range(60)]
    recordings = [(truth, to_recording(read_table(data))) for truth, data in logs]
    cases = [(truth, recording, analyse_log(recording)) for truth, recording in recordings]

    def right_with(name: str, value: float) -> str:
        with patch.dict(vars(CONSTANTS), {name: value}):
            found = [(truth, diagnose_log(*case)) for truth, *case in cases]
        return str(sum(bool(each and each.finding == truth) for truth, each in found))

    rows = [
        [name, f"{value:g}", *(right_with(name, value * factor) for factor in (0.5, 1, 2))]
        for name, value in asdict(CONSTANTS).items()
    ]
    print(text_table(rows, ["constant", "value", "halved", f"right of {len(cases)}", "doubled"]))


def _seconds(work: Callable[[], object]) -> float:
    return min(timeit.repeat(work, timer=time.process_time, number=1, repeat=5))


def speed() -> None:
    """A healthy loop passes through every test. The advice is timed from the same recording."""
    earlier = math.nan
    for rows in (10_000, 100_000):
        recording = to_recording(read_table(closed_loop(rows)))
        findings = analyse_log(recording)
        advice = _seconds(lambda: advise(analyse_log(recording), Requirements()))  # noqa: B023
        ours = _seconds(lambda: diagnose_log(recording, findings))  # noqa: B023
        growth = "" if math.isnan(earlier) else f", and {ours / earlier:.1f} times the last"
        print(f"{rows:,} rows: {1000 * ours:.0f} ms, {ours / advice:.2f} of the advice's{growth}")
        earlier = ours


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=160)
    parser.add_argument(
        "--seed", type=int, default=3000, help="those below 3000 set the thresholds"
    )
    parser.add_argument("real", type=Path, nargs="?", metavar="FOLDER", help="of labelled records")
    parser.add_argument("--speed", action="store_true", help="time it instead")
    parser.add_argument("--constants", action="store_true", help="halve and double each threshold")
    arguments = parser.parse_args()
    if arguments.real:
        real(arguments.real)
    elif arguments.speed:
        speed()
    elif arguments.constants:
        constants()
    else:
        simulated(arguments.count, arguments.seed)


if __name__ == "__main__":
    main()
