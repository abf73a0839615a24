"""The controller in force against the advised one, as a table for the page and the report."""

from typing import NamedTuple

from autotune_core import Gains, Recording
from autotune_core.analysis import Response
from autotune_core.basics import MISSING, format_duration, formatted
from autotune_core.controllers import DEVICES, gains_text
from autotune_core.identification import LogAnalysis, unit_of
from autotune_core.simulation import MAX_SETTLED_ERROR, Forecast, ForecastSteps
from autotune_core.tuning import Advice


class BeforeAfterTable(NamedTuple):
    title: str
    header: tuple[str, ...]
    rows: list[list[str]]
    caption: str


def before_after_table(
    forecast: Forecast, advice: Advice, log_analysis: LogAnalysis, recording: Recording
) -> BeforeAfterTable:
    steps = forecast.steps
    unit = unit_of(recording.output_name)
    running_gains = log_analysis.running_gains

    def row(name: str, gains: Gains, ms_text: str, response: Response) -> list[str]:
        return [name, gains_text(gains), ms_text, *_response_cells(steps, response, unit)]

    name = "After" if forecast.before else "Advised"
    rows = [row(name, advice.gains, formatted(advice.max_sensitivity, digits=3), forecast.advised)]
    if running_gains and forecast.before:
        rows.insert(0, row("Before", running_gains, _running_ms_text(advice), forecast.before))
    settling = f"Settling to {100 * MAX_SETTLED_ERROR:g} %"
    header = ("Controller", "Gains", "Ms", "Overshoot", settling, "Peak load error")
    loop_setup = steps.loop_setup
    law = f"the law of {DEVICES[advice.device].title}" if advice.device else "a PID"
    limits = " and ".join(f"{x:g}" for x in loop_setup.known_limits.values())
    caption = (
        f"Simulated on the model under {law}, for a set-point step of "
        f"{formatted(steps.setpoint_step, unit)} "
        f"from {formatted(loop_setup.setpoint.value, unit, 3)}, "
        + (f"with the control limited at {limits}." if limits else "with no limits on the control.")
        + " The backlash is left out." * bool(log_analysis.backlash)
        + " “Before” is the controller that ran during the log." * bool(forecast.before)
    )
    title = "Before and after" if forecast.before else "What to expect"
    return BeforeAfterTable(title, header, rows, caption)


def _running_ms_text(advice: Advice) -> str:
    if advice.is_current_stable is None:
        return "not determined by the log"
    return formatted(advice.current_ms, digits=3) if advice.is_current_stable else "unstable"


def _response_cells(steps: ForecastSteps, response: Response, unit: str) -> list[str]:
    if not (metrics := steps.indices(response)):
        return [MISSING] * 3
    seconds = metrics.settling_time
    settling = "not yet" if seconds is None else format_duration(seconds)
    return [f"{metrics.overshoot:.0f} %", settling, formatted(metrics.peak_load_error, unit, 3)]
