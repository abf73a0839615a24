"""`autotune-lab tune`."""

import argparse
import json
import sys
from typing import Any

from autotune_app.commands import rigs
from autotune_app.hosting.first_start import load_kernels
from autotune_app.identify.text_report import device_caveats, labelled_lines
from autotune_app.rig.texts import MODE_TEXTS, failure_reason, rig_warnings, safe_control_text
from autotune_core.autotuners import BUILT_IN_VARIANTS
from autotune_core.basics import Message, errors_at, format_duration, formatted
from autotune_core.controllers import DEVICES, gains_text, gains_to_dict
from autotune_core.hardware import (
    RecordFile,
    RecordRow,
    Rig,
    Sampler,
    SamplerReport,
    export_for_rig,
    run_sampler,
)
from autotune_core.plants import write_expression

_EXIT_NO_GAINS = 1
_PROGRESS_INTERVAL_SECONDS = 0.2


def add_arguments(parser: argparse.ArgumentParser) -> None:
    rigs.add_arguments(parser, required=True)
    add = parser.add_argument
    variants = ", ".join(BUILT_IN_VARIANTS)
    add("--variant", metavar="V", help=f"{variants} (the rig's, or relay-model)")
    add("--setpoint", type=float, metavar="Y", help="where to test (the rig's)")
    device_help = "design for its law, and print its lines (the rig's)"
    add("--device", choices=list(DEVICES), help=device_help)
    add("--json", action="store_true", help="print the whole result as JSON")


def main(arguments: argparse.Namespace) -> int:
    rig = _with_flags(rigs.load(arguments.rig), arguments)
    record = RecordFile(rigs.record_path(arguments), rig)
    load_kernels()
    sampler = None
    try:
        with (
            errors_at(lambda field: "--variant" if field == "autotuner.variant" else field),
            run_sampler(rig, arguments.variant or rig.default_variant) as sampler,
        ):
            _record_and_show_progress(sampler, rig, record)
    except Exception:
        if sampler:
            print(safe_control_text(rig, sampler.report), file=sys.stderr)
        raise
    finally:
        if sampler:
            record.append(sampler.take_rows())
    report = sampler.report
    result = _result_data(rig, report, record)
    succeeded = result["gains"] and report.safe_control_ok
    print(
        json.dumps(result, allow_nan=False) if arguments.json else _result_text(result, rig, report)
    )
    if arguments.json and not succeeded:
        print(result["reason"] or "", safe_control_text(rig, report), file=sys.stderr)
    if sampler.ending_signal:
        return 128 + sampler.ending_signal
    return 0 if succeeded else _EXIT_NO_GAINS


def _with_flags(rig: Rig, arguments: argparse.Namespace) -> Rig:
    if arguments.setpoint is not None:
        with errors_at("--setpoint"):
            rig.measurement.check_setpoint(arguments.setpoint)
    flags = {"setpoint": arguments.setpoint, "device": arguments.device}
    return rig.with_changes(**{name: flag for name, flag in flags.items() if flag is not None})


def _record_and_show_progress(sampler: Sampler, rig: Rig, record: RecordFile) -> None:
    """On a terminal one line is rewritten. Elsewhere each stage gets a line."""
    is_terminal, shown_mode = sys.stderr.isatty(), ""
    while sampler.thread.is_alive():
        sampler.thread.join(_PROGRESS_INTERVAL_SECONDS)
        record.append(rows := sampler.take_rows())
        for row in rows[-1:] if is_terminal else rows:
            if row.mode in MODE_TEXTS and (is_terminal or row.mode != shown_mode):
                line, shown_mode = _progress_line(row, rig, sampler.report), row.mode
                text = f"\r{line:<79.79}" if is_terminal else f"{line}\n"
                print(text, end="", file=sys.stderr, flush=True)
    if is_terminal and shown_mode:
        print(file=sys.stderr)


def _progress_line(row: RecordRow, rig: Rig, report: SamplerReport) -> str:
    reading = formatted(row.measurement, rig.measurement.unit)
    control = formatted(row.control, rig.control.unit, 3)
    stage = "Settling" if row.mode == "waiting" else "Testing"
    late_text = f", {report.timing.late:,} late" * bool(report.timing.late)
    signals = f"reading {reading}, control {control}"
    return f"{stage} at {row.setpoint:g}: {format_duration(row.time)}, {signals}{late_text}"


def _result_data(rig: Rig, report: SamplerReport, record: RecordFile) -> dict[str, Any]:
    status = report.status
    tuning = status.tuning
    reason = failure_reason(rig, report)
    good_tuning = tuning if tuning and tuning.status == "tuned" else None
    model = good_tuning.model if good_tuning else None
    exported = export_for_rig(rig, status.gains, status.setpoint) if good_tuning else None
    messages: list[Message] = [*filter(None, [reason]), *rig_warnings(report)]
    messages += exported.warnings if exported else ()
    return {
        "status": "tuned" if good_tuning else "stopped" if status.fault else "aborted",
        "reason": reason,
        "gains": gains_to_dict(status.gains) if good_tuning else None,
        "model_expression": write_expression(model, 4) if model else None,
        "variant": status.variant,
        "setpoint": status.setpoint,
        "sample_time": rig.sample_time,
        "device": rig.device,
        "lines": (exported.text or None) if exported else None,
        "messages": [message.to_dict() for message in messages],
        "timing": report.timing._asdict(),
        "safe_control_confirmed": report.safe_control_ok,
        "record": str(record.path) if record.row_count else None,
    }


def _result_text(result: dict[str, Any], rig: Rig, report: SamplerReport) -> str:
    if result["gains"]:
        sampling = f"for {rig.target_device.title}, sampled every {formatted(rig.sample_time, 's')}"
        setpoint = formatted(result["setpoint"], rig.measurement.unit)
        outcome = [("Gains", f"{gains_text(report.status.gains)}, {sampling}")]
        outcome.append(("Test", f"{result['variant']}, at {setpoint}"))
    else:
        outcome = [("No gains", result["reason"])]
    if result["model_expression"]:
        outcome.append(("Model", f"P(s) = {result['model_expression']}"))
    device_lines = ["", *result["lines"].splitlines(), ""] if result["lines"] else []
    details = list(device_caveats(rig.target_device)) if device_lines else []
    for message in result["messages"]:
        if message["text"] != result["reason"]:
            details.append((message["severity"].title(), message["text"]))
    details += [("Sampling", report.timing.text), ("Plant", safe_control_text(rig, report))]
    if result["record"]:
        details.append(("Record", result["record"]))
    return "\n".join([*labelled_lines(outcome), *device_lines, *labelled_lines(details)])
