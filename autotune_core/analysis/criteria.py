"""The quality indices by which parameters are chosen. For each, less is better."""

from typing import NamedTuple

from autotune_core.basics.errors import InputError
from autotune_core.basics.formatting import with_unit
from autotune_core.basics.schema import suggest

TIE_TOLERANCE = 0.02


class PerformanceIndex(NamedTuple):
    """`min_difference` is the smallest difference that matters, however small the values are."""

    title: str
    unit: str = ""
    min_difference: float = 0.0

    @property
    def label(self) -> str:
        return with_unit(self.title, self.unit)

    def is_near_tie(self, value: float, best: float, tolerance: float = TIE_TOLERANCE) -> bool:
        return value - best <= max(tolerance * best, self.min_difference)


INDICES = {
    "ise_setpoint": PerformanceIndex("Set-point ISE"),
    "overshoot": PerformanceIndex("Overshoot", "%", min_difference=0.5),
    "settling_time": PerformanceIndex("99 % settling time", "s"),
    "ise_load": PerformanceIndex("Load ISE"),
    "peak_load_error": PerformanceIndex("Peak load error"),
    "iae_setpoint": PerformanceIndex("Set-point IAE"),
    "iae_load": PerformanceIndex("Load IAE"),
}
# The quality indices and fitting methods of the benchmark study cited in docs/step-tests.md.
STUDY_INDICES = tuple(INDICES)[:5]
STUDY_METHODS = ("areas", "percentage")


def index_by_name(name: str) -> PerformanceIndex:
    if name not in INDICES:
        raise InputError(f"there is no index “{name[:40]}”; {suggest(name, INDICES)}", "index")
    return INDICES[name]
