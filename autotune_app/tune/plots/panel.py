"""The `Panel` record, and the names of the panels' axes."""

from collections.abc import Sequence
from typing import NamedTuple

from autotune_app.ui.figures.style import GREY, Figure, line

# Each panel's axes end in its name. No two share one, so that zoom and size stay with a panel.
OUTPUT_PANEL, CONTROL_PANEL, DETAIL_PANEL = "", "2", "8"
TEST_PANEL, TEST_CONTROL_PANEL = "3", "7"
SETPOINT_PANEL, LOAD_PANEL, NYQUIST_PANEL = "4", "5", "6"
MAGNITUDE_PANEL, PHASE_PANEL, SENSITIVITY_PANEL, GAIN_MAP_PANEL = "9", "10", "11", "12"
# For the loop that is shown beside the run's own.
GREY_LINE = line(GREY, "dash", 1.5)


class Panel(NamedTuple):
    data: Sequence[Figure]
    headings: Sequence[Figure]
    axes: Figure
    """What to add to the plain axes, by their names in the layout."""
    shapes: Sequence[Figure] = ()
