"""The responses of the ticked rows."""

from itertools import cycle

from autotune_app.identify.analysis import RecordAnalysis
from autotune_app.identify.record_figure import LEGEND_BELOW, LEGEND_BESIDE
from autotune_app.identify.rules.rows import rule_and_method
from autotune_app.ui.figures import style
from autotune_app.ui.figures.responses import PlottedLoop, responses_figure
from autotune_app.ui.figures.style import Figure
from autotune_core.tuning import error_feedback_loop


def response_figure(analysis: RecordAnalysis) -> Figure:
    plant, scores = analysis.scoring_plant, analysis.selected_scores.values()
    loops = [
        PlottedLoop(
            rule_and_method(score),
            error_feedback_loop(plant, score.gains),
            score.indices,
            colour,
            dash,
        )
        for score, colour, dash in zip(scores, style.SERIES_COLOURS, cycle(style.DASHES))
        if plant and score.gains
    ]
    wide = {"legend": LEGEND_BESIDE | {"tracegroupgap": 0}}
    narrow = {"legend": LEGEND_BELOW, "margin": {"l": 44, "b": 60 + 20 * len(scores)}}
    return responses_figure(loops, "rule-responses", wide, narrow)
