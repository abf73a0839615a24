"""The time limit of a test for which none was given."""

import math
from collections.abc import Callable, Sequence

from autotune_core.autotuners.cycles.oscillation import MAX_CYCLES, Cycle
from autotune_core.autotuners.procedure import Aborted, Context
from autotune_core.autotuners.reasons import CHECK_INSTRUMENTS, aborted
from autotune_core.basics.messages import Fix

# Any test gets this long: fifty cycles at the usual hundred samples each, or this multiple of the
# `patience` setting.
_MIN_SAMPLES, _PATIENCE_MULTIPLE = 5000, 60
# A lag is half way after 0.7 time constants, and a thorough step test follows it for eight.
_RISE_TIME_FACTOR = 12
# A cycle may take this many times the one before.
_MAX_PERIOD_RATIO = 5
_MAX_SAMPLES = 1_000_000


class TimeLimit:
    """The plant's time scale is unknown, so a test goes on for as long as it shows progress:
    while the output's range keeps doubling, or cycles keep coming.
    """

    def __init__(self, context: Context, start: float, cycles: Callable[[], Sequence[Cycle]]):
        patience = context.patience if context.patience < math.inf else 0.0
        self._duration = max(_MIN_SAMPLES * context.sample_time, _PATIENCE_MULTIPLE * patience)
        self._max_duration = max(_MAX_SAMPLES * context.sample_time, self._duration)
        self._start, self._cycles, self._output_range = start, cycles, 0.0

    def record_range(self, time: float, output_range: float) -> None:
        if output_range > 2 * self._output_range:
            self._output_range = output_range
            self._duration = max(self._duration, _RISE_TIME_FACTOR * (time - self._start))

    def deadline(self) -> float:
        """The current deadline. Progress extends it, so call again once it is reached."""
        limit = self._duration
        if cycles := self._cycles()[: MAX_CYCLES + 1]:
            limit = max(limit, cycles[-1].end - self._start + _MAX_PERIOD_RATIO * cycles[-1].period)
        return self._start + min(limit, self._max_duration)


def timeout_abort(
    elapsed: float, output_range: float, context: Context, excitation_field: str
) -> Aborted:
    limit_text = f"The test reached its time limit of {elapsed:.4g} s"
    if output_range <= 10 * context.noise + context.measurement_resolution:
        return aborted(
            "no-response",
            f"{limit_text}, and the output never moved.",
            CHECK_INSTRUMENTS,
            Fix("Against backlash in a valve, make the test stronger.", excitation_field),
            Fix("If the plant is only slow, raise the time limit.", "autotuner.time_limit"),
        )
    return aborted(
        "time-limit",
        f"{limit_text} without a result.",
        Fix("Raise the time limit.", "autotuner.time_limit"),
        Fix("Make the test stronger.", excitation_field),
    )
