"""A run, with the other runs that it is shown against."""

from collections.abc import Sequence
from itertools import cycle
from typing import NamedTuple

from autotune_app.tune.run_summary import RunSummary
from autotune_app.ui.figures import style
from autotune_app.ui.fixes import PageFields
from autotune_app.ui.forms.plant_fields import SignalLabels

_PIN_COLOURS = (style.MODEL, style.LOAD, style.GOLD, style.CONTROL)


class OtherRun(NamedTuple):
    label: str
    summary: RunSummary


class ShownRuns(NamedTuple):
    run: RunSummary
    labels: SignalLabels
    autotuned_run: OtherRun | None = None
    """In manual tuning, the run with the autotuner's gains and the same events."""
    other_realisation: OtherRun | None = None
    pins: Sequence[OtherRun] = ()
    page_fields: PageFields | None = None
    """The form's fields and values, or None without a page."""

    @property
    def by_hand(self) -> bool:
        return self.autotuned_run is not None

    @property
    def reference_run(self) -> OtherRun | None:
        """The reference run, drawn in grey: the autotuner's, or a structure's single loop."""
        single_run = self.run.single_loop_run
        return self.autotuned_run or (OtherRun("single loop", single_run) if single_run else None)

    @property
    def reference_label(self) -> str:
        return "to beat" if self.autotuned_run else "single"

    @property
    def coloured_pins(self) -> list[tuple[OtherRun, str]]:
        return list(zip(self.pins, cycle(_PIN_COLOURS)))
