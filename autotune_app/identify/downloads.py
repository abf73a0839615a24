"""The Identify page's downloads."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from autotune_app.identify.analysis import RecordAnalysis
from autotune_app.identify.form import (
    METHOD_NAMES,
    UPLOADED_FILE,
    device_overrides_of,
    requirements_of,
)
from autotune_app.identify.html_report import html_report
from autotune_app.identify.source import load_source
from autotune_app.identify.upload import upload_from
from autotune_app.ui.forms.field import Values
from autotune_core import InputError
from autotune_core.basics import rows_csv
from autotune_core.tuning import rule_row_of

DOWNLOADS = {"trace": "Trace CSV", "rules": "Table CSV", "report": "Report"}


def download(request: Mapping[str, object], values: Values) -> dict[str, Any]:
    """For `dcc.Download`."""
    source = load_source(values, upload_from(request))
    if isinstance(source.recording, InputError):
        raise source.recording
    analysis = RecordAnalysis(values, source.cache_key, source.recording)
    stem = "step-test" if values["source"] == UPLOADED_FILE else "simulated-step-test"
    if request.get("kind") == "report":
        parts = analysis.recording, analysis.log_analysis, analysis.diagnosis, analysis.advice
        text = html_report(*parts, requirements_of(values), device_overrides_of(values))
        return {"content": text, "filename": f"{stem}-report.html"}
    if request.get("kind") == "trace":
        return {"content": _trace_csv(analysis), "filename": f"{stem}-trace.csv"}
    return {"content": _rules_csv(analysis), "filename": f"{stem}-rules.csv"}


def _trace_csv(analysis: RecordAnalysis) -> str:
    """The range that was fitted, with the model in view."""
    recording = analysis.recording
    header = ["Time (s)", recording.input_name, recording.output_name]
    columns = [recording.time, recording.input, recording.output]
    if analysis.values["view"] == "fit":
        title, curve = "Model", analysis.log_analysis.curve
        predicted = np.interp(recording.time, curve.time, curve.fitted) if curve else None
    else:
        fit = analysis.with_prediction(analysis.fit_in_use)
        title, predicted = f"Model ({METHOD_NAMES[fit.method].lower()})", fit.predicted
    if predicted is not None:
        header += [title, "Residual"]
        columns += [predicted, recording.output - predicted]
    # Numbers need no CSV quoting, and direct formatting is faster on a million rows.
    row_format = ",".join(["%.12g"] * len(columns)) + "\r\n"
    rows = zip(*(column.tolist() for column in columns), strict=True)
    return rows_csv([header]) + "".join(row_format % row for row in rows)


def _rules_csv(analysis: RecordAnalysis) -> str:
    rows = [rule_row_of(score) for score in analysis.scores.values()]
    if not rows:
        raise InputError("no method gives a model of this record, so there is no table")
    return rows_csv([list(rows[0]), *(list(row.values()) for row in rows)])
