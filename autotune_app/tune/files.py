"""The Tune page's downloads and scenario upload."""

import json
import math
import re
from typing import Any

from autotune_app.tune.cached_runs import run_within_limits
from autotune_app.tune.form import link_to
from autotune_app.tune.in_force import gains_in_force
from autotune_app.tune.pins import pinned_runs
from autotune_app.tune.report import report
from autotune_app.tune.run_summary import summary_of
from autotune_app.tune.runs import runs_of
from autotune_app.ui.forms.field import Values
from autotune_app.ui.forms.scenario_values import explicit_data
from autotune_app.ui.uploads import uploaded_bytes
from autotune_core import InputError, Scenario
from autotune_core.basics import columns_csv, parse_json
from autotune_core.scenario import autotuner_at

DOWNLOADS = {"scenario": "Scenario", "trace": "Trace CSV", "report": "Report"}


def download(kind: str, values: Values, live_time: object = None) -> dict[str, Any]:
    """The file, for `dcc.Download`. A live run is included up to the time `live_time`."""
    in_force = gains_in_force(values, live_time)
    scenario = in_force.scenario
    if kind == "scenario":
        data = {"version": scenario.version} | explicit_data(scenario)
        text, extension = json.dumps(data, indent=2) + "\n", "json"
    elif kind == "trace":
        text, extension = columns_csv(vars(run_within_limits(scenario).trace)), "csv"
    else:
        shown_runs = runs_of({**values, "hand": ""} if in_force.live else values)[1]
        run = summary_of(scenario, with_single_loop=not shown_runs.by_hand)
        text, extension = report(shown_runs._replace(run=run, pins=pinned_runs(values))), "html"
    return {"content": text, "filename": f"{file_stem(scenario)}-{kind}.{extension}"}


def file_stem(scenario: Scenario) -> str:
    spec = autotuner_at(scenario, math.inf)
    words = [scenario.plant.preset or "plant", spec.variant if spec else "untuned"]
    words += [f"pm{spec.phase_margin:g}"] if spec and spec.phase_margin else []
    return re.sub(r"[^\w-]", "_", "-".join(words))


def link_from_upload(contents: object) -> str:
    try:
        scenario = Scenario.from_data(parse_json(uploaded_bytes(contents)))
        summary_of(scenario)
        return link_to(scenario)
    except InputError as error:
        raise InputError(f"the file was not opened: {error}") from None
