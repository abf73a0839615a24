"""What moves when each tuned constant is halved or doubled, on the same cases.

Run as `python -m benchmarks.tuned_constants estimator`, or with `relay`.
"""

import argparse
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import fields
from functools import cache, partial
from statistics import fmean
from typing import Any
from unittest.mock import patch

from autotune_core.autotuners.relay_model import constants as relay
from autotune_core.identification.estimation import constants as estimator
from autotune_core.identification.logs.log_analysis import analyse_log
from autotune_core.tuning.advice.design import advise
from autotune_core.tuning.requirements import Requirements
from benchmarks.blind.batch import BATCH
from benchmarks.blind.tables import draw_cases, play
from benchmarks.blind.trial import IMPERFECTIONS
from benchmarks.logs.making import Case
from benchmarks.logs.scoring import TOLERATED, judged
from benchmarks.logs.tables import TABLES

_LOGS = {"mixed": 60, "routine": 16, "backlash": 8, "heaters": 6}
_CLEAN_TESTS, _SEED = 13, 0
# These are ratios or shares near 1, whose distance from 1 is what is halved or doubled.
_NEAR_ONE = {"exact_fit_ratio", "adapt_factor", "refit_growth", "min_goodness_of_fit"}


@cache
def _logs() -> list[Case]:
    return [TABLES[table].make(seed) for table, count in _LOGS.items() for seed in range(count)]


def _on_logs() -> str:
    """A log is good if its advice keeps the bound on Ms and has enough K/Ti."""
    good, cases, began = 0, _logs(), time.process_time()
    for seed, case in enumerate(cases):
        findings = analyse_log(case.recording)
        outcome = judged(seed, case, findings, advise(findings, Requirements(structure="PI")))
        good += outcome.enough and outcome.excess <= TOLERATED
    return f"{good} good of {len(cases)}, {time.process_time() - began:.1f} s"


def _on_relay_tests() -> str:
    """Clean tests, and one with each imperfection."""
    cases = draw_cases(list(BATCH), [()], _CLEAN_TESTS, _SEED)
    cases += draw_cases(list(BATCH), [(name,) for name in IMPERFECTIONS], len(IMPERFECTIONS), _SEED)
    scores = [play("relay-model", "PI", case) for case in cases]
    return (
        f"{sum(each.good for each in scores)} good of {len(scores)}, "
        f"{fmean(each.periods for each in scores):.1f} periods, "
        f"at most {max(each.excursion for each in scores):.1f} excursions"
    )


_METHODS = {
    "estimator": (estimator.CONSTANTS, _on_logs),
    "relay": (relay.CONSTANTS, _on_relay_tests),
}


def _scaled(name: str, value: Any, factor: float) -> Any:
    if isinstance(value, tuple):
        return tuple(_scaled(name, each, factor) for each in value)
    if isinstance(value, int):
        return max(int(value * factor), 1)
    return 1 + (value - 1) * factor if name in _NEAR_ONE else value * factor


def _changes(tuned: Any) -> Iterator[dict[str, Any]]:
    for field in fields(tuned):
        for factor in (0.5, 2):
            yield {field.name: _scaled(field.name, getattr(tuned, field.name), factor)}


def _line(method: str, change: dict[str, Any]) -> str:
    tuned, measure = _METHODS[method]
    with patch.dict(vars(tuned), change):
        return f"{change or 'as tuned'!s:36}{measure()}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("method", choices=_METHODS)
    parser.add_argument("--workers", type=int, default=1)
    options = parser.parse_args()
    tuned, measure = _METHODS[options.method]
    measure()  # Loads the compiled code.
    with ProcessPoolExecutor(options.workers) as pool:
        for line in pool.map(partial(_line, options.method), [{}, *_changes(tuned)]):
            print(line, flush=True)


if __name__ == "__main__":
    main()
