"""The data for `rig.js`: the faceplate's texts for a report, and the rig's static data."""

import math
from typing import Any

from autotune_app.rig.texts import MODE_TEXTS, failure_reason, rig_warnings, safe_control_text
from autotune_app.tune.live.faceplate import cycle_cells, tuner_label
from autotune_core.basics import rounded, time_unit, with_unit
from autotune_core.controllers import gains_text
from autotune_core.hardware import Rig, SamplerReport, export_for_rig

# The trend's width, in units of `rig.patience`, covers the approach to the set point and a test.
_TREND_SPAN_FACTOR, _MAX_TREND_ROWS = 12, 20_000
_SETPOINT_STEPS_IN_BAND, _CONTROL_STEPS_IN_RANGE = 50, 20
_CYCLES_SHOWN = 4


def trend_row_count(rig: Rig) -> int:
    return min(math.ceil(_TREND_SPAN_FACTOR * rig.patience / rig.sample_time), _MAX_TREND_ROWS)


def setpoint_step(rig: Rig) -> float:
    return rounded(rig.safe_band_width / _SETPOINT_STEPS_IN_BAND, 1)


def control_step(rig: Rig) -> float:
    return rounded((rig.control.max - rig.control.min) / _CONTROL_STEPS_IN_RANGE, 1)


def static_data(rig: Rig) -> dict[str, Any]:
    trend_seconds = trend_row_count(rig) * rig.sample_time
    return {
        "window": trend_seconds,
        "time_unit": time_unit(trend_seconds),
        "output": with_unit("Measurement", rig.measurement.unit),
        "input": with_unit("Control", rig.control.unit),
        "band": [rig.measurement.safe_min, rig.measurement.safe_max],
        "limits": rig.limits,
        "setpoint_step": setpoint_step(rig),
        "control_step": control_step(rig),
    }


def faceplate_data(rig: Rig, report: SamplerReport) -> dict[str, Any]:
    status, (message, tone) = report.status, _message(rig, report)
    is_tuned = status.tuning and status.tuning.status == "tuned"
    device_lines = export_for_rig(rig, status.gains, status.setpoint) if is_tuned else None
    cycles = [cycle_cells(count, cycle) for count, cycle in enumerate(status.cycles, 1)]
    return {
        "mode": status.mode if report.safe_control_ok else "unconfirmed",
        "message": message,
        "tone": tone,
        "setpoint": status.setpoint,
        "control": status.control,
        "gains": gains_text(status.gains),
        "variant": status.variant,
        "tuner": tuner_label(status.variant),
        "cycles": cycles[-_CYCLES_SHOWN:],
        "pace": f"{report.speed:g} × real time" if rig.link.is_simulated else report.timing.text,
        "lines": (device_lines.text or " ".join(device_lines.warnings)) if device_lines else "",
    }


def _message(rig: Rig, report: SamplerReport) -> tuple[str, str]:
    status, warnings = report.status, rig_warnings(report)
    tuning = status.tuning
    if status.mode == "safe" and (status.fault or not report.safe_control_ok):
        return f"{status.fault or ''} {safe_control_text(rig, report)}".strip(), "bad"
    if status.mode == "safe":
        return "The control is the safe one. Autotune, Automatic or Manual starts the rig.", "info"
    if status.mode == "manual":
        return "Manual: the operator sets the control.", "info"
    if status.mode in MODE_TEXTS:
        return f"{MODE_TEXTS[status.mode]}.", "info"
    if tuning and tuning.proposal and status.mode == "proposing":
        proposal = f"Proposal: {gains_text(tuning.proposal)}. Accept or decline."
        return " ".join([proposal, *warnings]), "warn" if warnings else "good"
    if reason := failure_reason(rig, report):
        return f"{reason} The old parameters stay.", "warn"
    if tuning:
        return "Accepted. Move the set point to try the new parameters.", "good"
    return "The controller has the loop.", "info"
