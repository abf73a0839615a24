"""What a run returns."""

import math
import pkgutil
from typing import Any

from autotune_core.analysis.summary import ROBUSTNESS_CODES
from autotune_core.basics.formatting import format_duration, formatted
from autotune_core.basics.lazy import cached_property
from autotune_core.basics.messages import Message, severity_rank
from autotune_core.basics.tables import html_table, text_table
from autotune_core.controllers.gains import gains_text
from autotune_core.scenario.spec import autotuner_at
from autotune_core.simulation.finished_run import FinishedRun
from autotune_core.simulation.json_data import to_json_data
from autotune_core.simulation.verdict.assessment import findings_of
from autotune_core.simulation.verdict.causes import detuning_fixes
from autotune_core.simulation.verdict.findings import Finding


class Result(FinishedRun):
    """A finished run with the verdict on it."""

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        """The problems found in the trace. Empty if the run ends well."""
        return findings_of(self)

    @cached_property
    def warnings(self) -> tuple[Message, ...]:
        """The `remarks`, and the faults and any offset among the findings."""
        messages = (each.message for each in self.findings if each.fault or each.kind == "offset")
        return (*self.remarks, *messages)

    @cached_property
    def messages(self) -> tuple[Message, ...]:
        """All messages of the last test, the analysis and the trace, the most severe first."""
        tuning, analysis = self.tuning, self.analysis
        # A loop that was set by hand may be unstable for too little gain as well as for too much.
        fixes = detuning_fixes(self.designing_autotuner) if self.designing_autotuner else ()
        from_margins = [each for each in analysis.warnings if each.code in ROBUSTNESS_CODES]
        from_margins = [each.with_changes(fixes=fixes) for each in from_margins]
        from_trace = [each.message for each in self.findings]
        # Among equals, a cause comes before its effect.
        messages = [
            *([tuning.reason] if tuning and tuning.reason else []),
            *(from_trace + from_margins if analysis.stable else from_margins + from_trace),
            *self.remarks,
            *(tuning.warnings if tuning else ()),
            *(each for each in analysis.warnings if each.code not in ROBUSTNESS_CODES),
        ]
        return tuple(sorted(messages, key=severity_rank))

    def plot(self) -> Any:
        """The run as a Plotly figure, which a notebook shows and `.show()` opens."""
        # Found by name, so that the library neither imports nor loads the dashboard until asked.
        return pkgutil.resolve_name("autotune_app.notebook:plot")(self)

    def to_dict(self) -> dict[str, Any]:
        """As strict JSON data: what does not exist is None."""
        keys = (
            "tuning",
            "experiments",
            "gains",
            "structure",
            "analysis",
            "findings",
            "warnings",
            "stats",
            "trace",
        )
        scenario = self.scenario.model_dump(mode="json")
        data = {"scenario": scenario} | {name: to_json_data(getattr(self, name)) for name in keys}
        return data | {"messages": [message.to_dict() for message in self.messages]}

    def __repr__(self) -> str:
        return text_table(self._summary())

    def _repr_html_(self) -> str:
        return html_table(self._summary())

    def _summary(self) -> list[tuple[str, str]]:
        tuning, analysis, spec = self.tuning, self.analysis, autotuner_at(self.scenario, math.inf)
        rows = [("Result", f"a run of {format_duration(self.scenario.duration)}")]
        if tuning and spec:
            rows.append(("Autotuner", f"{spec.variant}: {tuning.status}"))
        loop_text = "unstable"
        if analysis.stable:
            loop_text = (
                f"Ms {formatted(analysis.max_sensitivity, digits=3)}, "
                f"phase margin {formatted(analysis.phase_margin, '°', 3)}, "
                f"overshoot {formatted(analysis.overshoot, '%', 3)}"
            )
        rows += [("Gains", gains_text(self.gains)), ("Linear loop", loop_text)]
        return rows + [(each.severity.capitalize(), str(each)) for each in self.messages[:3]]
