"""The positions of the panels on a desktop, on a projector and on a phone."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

from autotune_app.tune.plots import panel as ids
from autotune_app.ui.figures.style import Figure, PanelDomains, panel_axes

_Span = tuple[float, float]
_FULL_WIDTH = (0.0, 1.0)
# A column of rows. A row has a share of the height, and its panels' spans across.
_Column = Sequence[tuple[float, Mapping[str, _Span]]]
_ROW_WITH_TEST = {
    ids.TEST_PANEL: (0, 0.225),
    ids.SETPOINT_PANEL: (0.305, 0.505),
    ids.LOAD_PANEL: (0.555, 0.755),
    ids.NYQUIST_PANEL: (0.8, 1),
}
_ROW_WITHOUT_TEST = {
    ids.SETPOINT_PANEL: (0, 0.3),
    ids.LOAD_PANEL: (0.35, 0.65),
    ids.NYQUIST_PANEL: (0.7, 1),
}
_FREQUENCY_COLUMNS: Sequence[_Column] = (
    [(1, {ids.MAGNITUDE_PANEL: (0, 0.29)}), (1, {ids.PHASE_PANEL: (0, 0.29)})],
    [(1, {ids.SENSITIVITY_PANEL: (0.35, 0.62)}), (1.3, {ids.NYQUIST_PANEL: (0.35, 0.62)})],
    [(1, {ids.GAIN_MAP_PANEL: (0.7, 1)})],
)
# These share the axis of the panel above them, and have a heading of one line.
_SHARED_AXIS_PANELS = {ids.CONTROL_PANEL, ids.DETAIL_PANEL, ids.PHASE_PANEL}
_PHONE_HEIGHTS = {
    ids.CONTROL_PANEL: 0.6,
    ids.DETAIL_PANEL: 0.6,
    ids.NYQUIST_PANEL: 1.6,
    ids.GAIN_MAP_PANEL: 1.9,
}
# In lines of text: the gaps above a shared-axis panel and above any other, and the total height.
_SMALL_GAP, _LARGE_GAP = 1.6, 5.4
_DESKTOP_LINES, _PROJECTOR_LINES, _PHONE_LINES = 28, 20, 76
# Here an axis title stands straight above a heading.
_FREQUENCY_PROJECTOR_LINES = 17


class Arrangement(NamedTuple):
    """The part of a layout that places the panels, for each kind of screen."""

    desktop: Figure
    projector: Figure
    phone: Figure


@cache
def result_arrangement(has_detail_row: bool, has_test: bool) -> Arrangement:
    rows = [(1.0, {ids.OUTPUT_PANEL: _FULL_WIDTH}), (0.55, {ids.CONTROL_PANEL: _FULL_WIDTH})]
    rows += [(0.55, {ids.DETAIL_PANEL: _FULL_WIDTH})] if has_detail_row else []
    return _arrange([[*rows, (1.4, _ROW_WITH_TEST if has_test else _ROW_WITHOUT_TEST)]])


@cache
def frequency_arrangement() -> Arrangement:
    return _arrange(_FREQUENCY_COLUMNS, _FREQUENCY_PROJECTOR_LINES)


def _arrange(columns: Sequence[_Column], projector_lines: int = _PROJECTOR_LINES) -> Arrangement:
    def side_by_side(lines: int) -> PanelDomains:
        domains = (_column_domains(column, lines) for column in columns)
        return {name: box for column in domains for name, box in column.items()}

    desktop = side_by_side(_DESKTOP_LINES)
    # The test has a second axis on its right.
    phone_column = [
        (_PHONE_HEIGHTS.get(name, 1), {name: (0, 0.87) if name == ids.TEST_PANEL else _FULL_WIDTH})
        for name in desktop
    ]
    phone = _column_domains(phone_column, _PHONE_LINES)
    return Arrangement(*map(panel_axes, (desktop, side_by_side(projector_lines), phone)))


def _column_domains(column: _Column, height_in_lines: int) -> PanelDomains:
    gaps = [_SMALL_GAP if row.keys() & _SHARED_AXIS_PANELS else _LARGE_GAP for _, row in column[1:]]
    unit_height = (1 - sum(gaps) / height_in_lines) / sum(weight for weight, _ in column)
    domains: PanelDomains = {}
    top = 1.0
    for (weight, row), gap in zip(column, [*gaps, 0], strict=True):
        bottom = top - weight * unit_height
        y_span = (max(round(bottom, 4), 0), round(top, 4))
        domains |= {name: (x_span, y_span) for name, x_span in row.items()}
        top = bottom - gap / height_in_lines
    return domains
