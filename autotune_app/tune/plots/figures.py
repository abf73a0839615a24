"""The Tune page's two figures: the run in time, and the loop in frequency."""

from collections.abc import Mapping, Sequence

from autotune_app.tune.plots.arrangement import (
    Arrangement,
    frequency_arrangement,
    result_arrangement,
)
from autotune_app.tune.plots.bode import bode, sensitivities
from autotune_app.tune.plots.close_up import close_up
from autotune_app.tune.plots.gain_map import gain_map
from autotune_app.tune.plots.nyquist import nyquist
from autotune_app.tune.plots.panel import GAIN_MAP_PANEL, Panel
from autotune_app.tune.plots.step_responses import step_panel
from autotune_app.tune.plots.timeline import has_detail_row, timeline
from autotune_app.tune.shown_runs import ShownRuns
from autotune_app.ui.figures import style
from autotune_app.ui.figures.style import Figure, axis
from autotune_core import Gains

_AXIS = axis(tickfont={"size": 11})


def result_figure(shown_runs: ShownRuns) -> Figure:
    has_test = bool(shown_runs.run.test_curves)
    panels = [timeline(shown_runs), *([close_up(shown_runs.run)] if has_test else [])]
    panels += [step_panel(shown_runs), nyquist(shown_runs)]
    arrangement = result_arrangement(has_detail_row(shown_runs), has_test)
    return _figure(shown_runs, panels, arrangement, "tuning", 24)


def frequency_figure(shown_runs: ShownRuns, tunings: Mapping[str, Gains]) -> Figure:
    """`tunings` is what each autotuner gives, by its name."""
    curve_panels = [bode(shown_runs), sensitivities(shown_runs), nyquist(shown_runs)]
    panels = [*curve_panels, gain_map(shown_runs, tunings)]
    figure = _figure(shown_runs, panels, frequency_arrangement(), "frequency", 56)
    figure["layout"]["meta"]["map"] = {"axis": f"x{GAIN_MAP_PANEL}", "Td": shown_runs.run.gains.Td}
    return figure


def _figure(
    shown_runs: ShownRuns,
    panels: Sequence[Panel],
    arrangement: Arrangement,
    name: str,
    top_margin: int,
) -> Figure:
    scenario = shown_runs.run.scenario
    headings = [each for panel in panels for each in panel.headings]
    phone_layout = {"annotations": _phone_headings(headings), "margin": {"t": max(top_margin, 38)}}
    layout = style.base_layout(
        margin={"l": 50, "r": 14, "t": top_margin, "b": 38},
        annotations=headings,
        shapes=[each for panel in panels for each in panel.shapes],
        meta={
            "narrow": arrangement.phone | phone_layout,
            "projector": arrangement.projector,
            "steady": True,
            "name": f"{scenario.plant.preset or 'plant'}-{name}",
        },
        # The user's zoom stays while a slider moves, and goes with the plant or the autotuner.
        uirevision=f"{scenario.plant!r} {getattr(scenario.autotuner, 'variant', '')} {name}",
    )
    extra_axes = {key: value for panel in panels for key, value in panel.axes.items()}
    for key in arrangement.desktop | extra_axes:
        layout[key] = _AXIS | arrangement.desktop.get(key, {}) | extra_axes.get(key, {})
    return {"data": [each for panel in panels for each in panel.data], "layout": layout}


def _phone_headings(headings: Sequence[Figure]) -> list[Figure]:
    """In smaller type, and with the first one's key, which is the longest, on a line of its own."""
    small_font: Figure = {"font": {"size": 11}}
    first, *others = (each | small_font for each in headings)
    return [first | {"text": first["text"].replace("   ", "<br>", 1)}, *others]
