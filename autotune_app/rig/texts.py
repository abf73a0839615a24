"""Status texts of a rig, for the `tune` command and the page."""

from autotune_core.basics import Fix, Message, formatted
from autotune_core.hardware import Rig, SamplerReport

MODE_TEXTS = {
    "waiting": "Waiting for the loop to be steady at its set point",
    "testing": "The autotuner has the loop",
}


def safe_control_text(rig: Rig, report: SamplerReport) -> str:
    safe = formatted(rig.control.safe, rig.control.unit)
    if report.safe_control_ok:
        return f"The safe control, {safe}, was written."
    remedy = (
        "The board's watchdog should write it. Check the plant now."
        if rig.link.has_watchdog
        else "This board has no watchdog: SWITCH OFF ITS POWER NOW."
    )
    return f"The board has NOT confirmed the safe control, {safe}. {remedy}"


def failure_reason(rig: Rig, report: SamplerReport) -> Message | None:
    """The message for a fault, or for a tuning that gave no gains."""
    status = report.status
    reason = status.fault or (status.tuning.reason if status.tuning else None)
    if reason and reason.code == "out-of-reach" and rig.controller.K is None:
        text = "If more control lowers the reading, give a negative controller.K."
        return reason.with_changes(fixes=(Fix(text, "controller.K"), *reason.fixes))
    return reason


def rig_warnings(report: SamplerReport) -> list[Message]:
    tuning = report.status.tuning
    return [*(tuning.warnings if tuning else ()), *report.timing.warnings()]
