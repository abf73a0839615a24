"""Which combinations of a campaign's lists are cases.

A case's number is its place among all combinations, so stored tables keep their numbers. An
autotuner that uses no phase margin is one case, at the first margin's number.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate

from autotune_core.autotuners.cycles.phase_margin import DEFAULT_PHASE_MARGIN
from autotune_core.autotuners.spec import AutotunerSpec, PluginSpec, RelaySpec, StepSpec
from autotune_core.tuning.selection.rows import Row


def uses_margin(autotuner: AutotunerSpec) -> bool:
    """Whether a phase margin, if it were given one, would enter its design."""
    if isinstance(autotuner, RelaySpec | StepSpec):
        with_margin = autotuner.with_fallbacks(phase_margin=DEFAULT_PHASE_MARGIN)
        return with_margin.with_rule().rule == "phase-margin"
    return not isinstance(autotuner, PluginSpec)  # A plug-in is given its options only.


class CaseNumbering:
    """Numbers from 0 to `end`. The margins vary fastest, and then the autotuners."""

    def __init__(self, end: int, autotuners: Sequence[AutotunerSpec], margin_count: int) -> None:
        self.end, self._margin_count = end, margin_count
        self._uses_margin = [*map(uses_margin, autotuners)] or [True]
        counts = (margin_count if used else 1 for used in self._uses_margin)
        self._cases_before = [0, *accumulate(counts)]

    def is_case(self, number: int) -> bool:
        return number % self._margin_count == 0 or self._has_margin(number)

    def cases_below(self, number: int) -> int:
        pair_index, margin_index = divmod(number, self._margin_count)
        test_index, tuner_index = divmod(pair_index, len(self._uses_margin))
        earlier_margins = margin_index if self._uses_margin[tuner_index] else min(margin_index, 1)
        return (
            test_index * self._cases_before[-1] + self._cases_before[tuner_index] + earlier_margins
        )

    def one_row_per_case(self, rows: Iterable[Row]) -> Iterator[Row]:
        """The first release wrote a row for each margin, used or not, and named that margin."""
        for row in rows:
            if self._has_margin(row.case):
                yield row
            elif self.is_case(row.case):
                yield row._replace(margin_asked=None)

    def _has_margin(self, number: int) -> bool:
        return self._uses_margin[number // self._margin_count % len(self._uses_margin)]
