"""A run's parameters, margins and performance indices, for the page and the report."""

import math
from typing import NamedTuple

from autotune_app.tune.run_summary import RunSummary
from autotune_app.tune.shown_runs import ShownRuns
from autotune_app.ui.parts import Tone
from autotune_core import Gains
from autotune_core.analysis import MAX_ROBUST_MS, Analysis, Margins
from autotune_core.basics import format_duration, formatted
from autotune_core.controllers import ControllerSpec, gains_text
from autotune_core.scenario import autotuner_at


class Metric(NamedTuple):
    label: str
    value: str
    caption: str = ""
    tone: Tone | None = None


def parameters(gains: Gains) -> list[Metric]:
    metrics = [
        Metric("K", formatted(gains.K)),
        Metric("Ti", formatted(gains.Ti, "s") if gains.integral else "off"),
    ]
    return [*metrics, Metric("Td", formatted(gains.Td, "s"))] if gains.Td else metrics


def control_law(gains: Gains, spec: ControllerSpec) -> str:
    def error_term(weight: float) -> str:
        return {0.0: "−y", 1.0: "e"}.get(weight, f"{weight:g}·r − y")

    if device := spec.target_device:
        return f"In standard form, under the law of {device.title}"
    law = error_term(spec.b) + (" + ∫e dt/Ti" if gains.integral else "")
    bias = "" if gains.integral else " + u₀"
    if not gains.Td:
        return f"u = K·({law}){bias},  e = r − y"
    derivative = "− Td·y′" if spec.c == 0 else f"+ Td·({error_term(spec.c)})′"
    return f"u = K·({law} {derivative}){bias}, filter Td/{formatted(gains.N, digits=3)}"


def loop_metrics(run: RunSummary) -> list[Metric]:
    """The margins and step-response metrics of the linear loop."""
    analysis, spec = run.analysis, autotuner_at(run.scenario, math.inf)
    target_text = f"asked {run.margin_asked:g}°" if run.margin_asked else ""
    verdict = robustness(analysis.max_sensitivity, not (run.faults or run.remarks))
    is_as_designed = run.tuning and run.gains == run.tuning.proposal and not run.loop.predictor
    if is_as_designed and spec and spec.variant == "relay-model" and spec.phase_margin:
        target_text = f"asked ≥ {spec.phase_margin:g}°"
    return [
        Metric("Phase margin", formatted(analysis.phase_margin, "°", 3), target_text),
        _gain_margin_metric(analysis),
        Metric("Ms", formatted(analysis.max_sensitivity, digits=3), *verdict),
        Metric("Overshoot", formatted(analysis.overshoot, "%", 3)),
        Metric("Settling", format_duration(analysis.settling_time), "to within 1 %"),
        _loop_specific_metric(run),
    ]


def _gain_margin_metric(analysis: Margins) -> Metric:
    is_unlimited = analysis.stable and analysis.gain_margin is None
    lower_margin = analysis.gain_margin_down
    value = "∞" if is_unlimited else formatted(analysis.gain_margin, "×", 3)
    caption = f"down: {formatted(lower_margin, '×', 3)}" if lower_margin else ""
    return Metric("Gain margin", value, caption)


def robustness(ms: float | None, is_linear: bool = True) -> tuple[str, Tone | None]:
    if ms is None:
        return "unstable", "bad"
    if ms > MAX_ROBUST_MS:
        return "fragile", "warn"
    return ("robust", "good") if is_linear else ("if linear", None)


def _loop_specific_metric(run: RunSummary) -> Metric:
    """The metric that matters most for this kind of loop."""
    analysis = run.analysis
    if not run.gains.integral:
        return _steady_state_error(analysis)
    if run.loop.predictor:
        lower_margin = analysis.delay_margin_down
        caption = f"down: {format_duration(lower_margin)}" if lower_margin else "of more dead time"
        return Metric("Delay margin", format_duration(analysis.delay_margin), caption)
    if run.loop.inner or run.loop.feedforward:
        peak = formatted(analysis.peak_load_error, digits=3)
        return Metric("Peak load error", peak, "per unit load")
    fraction, ms_bound = run.optimality_gap.fraction_of_optimum, run.optimality_gap.ms_bound
    percent = formatted(None if fraction is None else 100 * fraction, "%", 3)
    return Metric("Load rejection", percent, f"of the best at Ms {ms_bound:g}")


def _steady_state_error(analysis: Analysis) -> Metric:
    error = analysis.steady_state_error
    percent = formatted(None if error is None else round(100 * error, 9), "%", 3)
    caption = f"{formatted(analysis.steady_state_load_error, digits=3)} per unit load"
    return Metric("Steady-state error", percent, caption)


OPERATING_POINT_HEADER = ("Linearised at", "Phase margin", "Gain margin", "Ms")


def operating_point_rows(analysis: Analysis) -> list[list[str]]:
    """A nonlinear plant's margins at each operating point of the run, the worst first."""
    return [
        [
            f"An output of {formatted(point.output)}" + (f", {point.side}" if point.side else ""),
            formatted(point.phase_margin, "°", 3),
            _gain_margin_metric(point).value,
            formatted(point.max_sensitivity, digits=3) if point.stable else "unstable",
        ]
        for point in analysis.points
    ]


PERFORMANCE_HEADER = (
    *("Linear loop", "Parameters", "Phase margin", "Ms", "Overshoot", "Settling"),
    *("ISE set point", "IAE set point", "ISE load", "IAE load", "Peak load error"),
)


def performance_rows(shown_runs: ShownRuns) -> list[list[str]]:
    run = shown_runs.run
    rows = [_performance_row("This run", run.gains, run.analysis)]
    if run.gains_changed:
        rows = [
            _performance_row("At the start", run.scenario.controller.gains, run.analysis_before),
            _performance_row("At the end", run.gains, run.analysis),
        ]
    runs = [shown_runs.reference_run] if shown_runs.reference_run else []
    runs += [pin._replace(label=f"Pin {number}") for number, pin in enumerate(shown_runs.pins, 1)]
    return rows + [
        _performance_row(label[0].upper() + label[1:], other.gains, other.analysis)
        for label, other in runs
    ]


def _performance_row(name: str, gains: Gains, analysis: Analysis) -> list[str]:
    errors = (analysis.ise_setpoint, analysis.iae_setpoint, analysis.ise_load, analysis.iae_load)
    return [
        name,
        gains_text(gains),
        formatted(analysis.phase_margin, "°", 3),
        formatted(analysis.max_sensitivity, digits=3) if analysis.stable else "unstable",
        formatted(analysis.overshoot, "%", 3),
        format_duration(analysis.settling_time),
        *(formatted(value, digits=3) for value in (*errors, analysis.peak_load_error)),
    ]
