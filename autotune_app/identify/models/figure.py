"""Each classical model over the record."""

from collections.abc import Iterator

import numpy as np

from autotune_app.identify.analysis import RecordAnalysis
from autotune_app.identify.form import METHOD_NAMES
from autotune_app.identify.record_figure import OtherModelCurve, record_figure
from autotune_app.ui.figures import style
from autotune_app.ui.figures.style import Figure, line

_METHOD_STYLES = {
    "areas": (style.LOAD, "dash"),
    "percentage": (style.GOLD, "dot"),
    "least-squares": (style.SETPOINT, "dash"),
    "least-squares-second-order": (style.SETPOINT, "dot"),
    "least-squares-integrating": (style.GREY, "dashdot"),
}
# An integrating fit this many times worse than the one in use is hidden, to leave the rest visible.
_POOR_FIT_RMS_RATIO = 5


def models_figure(analysis: RecordAnalysis) -> Figure:
    recording, fit = analysis.recording, analysis.with_prediction(analysis.fit_in_use)
    model_curve = None
    if fit.predicted is not None:
        residual = recording.output - fit.predicted
        model_curve = (METHOD_NAMES[fit.method], recording.time, fit.predicted, residual)
    return record_figure(analysis.full_record, recording, model_curve, list(_other_fits(analysis)))


def _other_fits(analysis: RecordAnalysis) -> Iterator[OtherModelCurve]:
    for method, (colour, dash) in _METHOD_STYLES.items():
        fit = analysis.with_prediction(analysis.fits[method])
        if fit.predicted is not None and method != analysis.fit_in_use.method:
            is_poor = (fit.rms or 0) > _POOR_FIT_RMS_RATIO * (analysis.fit_in_use.rms or np.inf)
            line_style, hidden = line(colour, dash, 1.6), is_poor and method.endswith("integrating")
            yield METHOD_NAMES[method], analysis.recording.time, fit.predicted, line_style, hidden
