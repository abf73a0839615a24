"""`autotune-lab identify`."""

import argparse
import json
import math
from dataclasses import fields
from pathlib import Path

from autotune_app.commands.files import REPORT_FILE, OutputFile
from autotune_app.identify.text_report import report_text
from autotune_core import Gains, InputError, read_table, to_recording
from autotune_core.analysis import INDICES
from autotune_core.basics import errors_at, read_bytes
from autotune_core.controllers import DEVICES, DeviceOverrides, with_setting_names
from autotune_core.identification import DATE_ORDERS, MAX_BYTES, METHODS, SEPARATORS, TIME_UNITS
from autotune_core.tuning import (
    FIRST_ORDER_METHODS,
    FORMAT_OPTIONS,
    GOALS,
    Requirements,
    assess,
    log_report,
)

_COLUMNS = ("time", "input", "output", "setpoint")
_RECORDING_OPTIONS = (*_COLUMNS, "sample_time", "step_size", "input_before", "time_unit", "part")
_CONTROLLER_FLAGS = {"sample_time": "--controller-sample-time"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    file_help = "text columns, a workbook, JSON, .mat or a printer's log"
    add("file", type=Path, metavar="FILE", help=file_help)
    add("--json", action="store_true", help="print the whole result as JSON")
    add("--report", type=Path, metavar="FILE.html", help="write findings and plots to this file")

    add = parser.add_argument_group("columns, by name or by position from 0").add_argument
    add("--time", metavar="COL", help='or "none"')
    add("--input", metavar="COL", help='what was stepped, or "none"')
    add("--output", metavar="COL", help="what was measured")
    add("--setpoint", metavar="COL", help='of a closed-loop log, or "none"')
    add("--sample-time", type=float, metavar="S", help="seconds between rows, with no time column")
    add("--step-size", type=float, metavar="X", help="of a step at the first row, with no input")
    add("--input-before", type=float, metavar="X", help="the input's level before the first row")

    add = parser.add_argument_group("what the file may not tell").add_argument
    add("--sheet", help="a workbook's sheet, by name or by position from 0")
    add("--separator", choices=list(SEPARATORS))
    add("--decimal", choices=[".", ","], metavar="MARK", help='"." or ","')
    add("--date-order", choices=list(DATE_ORDERS))
    add("--encoding", metavar="NAME", help="such as cp1251")
    add("--time-unit", choices=list(TIME_UNITS))
    add("--part", type=int, metavar="N", help="which stretch, from 0, if the time starts over")
    add("--keep-dropouts", action="store_true", help="keep spikes and codes such as -9999")

    defaults = Requirements()
    add = parser.add_argument_group("the advice").add_argument
    add("--from", type=float, dest="start", metavar="S", help="fit from S seconds into the record")
    add("--to", type=float, dest="end", metavar="S", help="fit up to S seconds into the record")
    add("--goal", choices=GOALS, default=defaults.goal, help="what the design is for (%(default)s)")
    add("--level-band", type=float, metavar="Y", help="for averaging: how far the level may move")
    add("--inflow-step", type=float, metavar="U", help="after a load this large, in control units")
    add("--structure", choices=["PI", "PID"], default=defaults.structure, help="(%(default)s)")
    add(
        "--max-sensitivity",
        type=float,
        metavar="MS",
        help=f"from 1.2, calm, to 2, fast ({defaults.ms_bound:g}; "
        f"for the rules, {defaults.rule_ms_bound:g})",
    )
    add(
        "--gains",
        type=float,
        nargs="+",
        metavar="X",
        help="K, Ti and Td in force, for a log with a set point and no control; Ti 0 is none",
    )

    add = parser.add_argument_group("the device, in the log's own units").add_argument
    add("--device", choices=list(DEVICES), help="design for its law, and print its lines")
    add("--controller-sample-time", type=float, metavar="S", help="(the device's, or the log's)")
    add("--full-scale", type=float, metavar="U", help="the control at the device's full output")
    add("--u-min", type=float, metavar="U", help="the lowest control (the device's own)")
    add("--u-max", type=float, metavar="U", help="the highest control (the device's own)")
    add("--measurement-span", type=float, metavar="Y", help="for pide: PVEUMax less PVEUMin")
    add("--measurement-unit", metavar="UNIT", help="C or F, for a device that works in Celsius")
    add("--heater", metavar="NAME", help="hot-end, hot-end-1, bed or chamber (the log's)")

    add = parser.add_argument_group("classical models and rules").add_argument
    add("--rules", action="store_true", help="print the best rule, every model and every rule")
    add("--all-models", action="store_true", help="with second-order and integrating models too")
    add("--index", choices=list(INDICES), default=defaults.index, help="to minimise (%(default)s)")
    ka_help = "the rules' acceleration factor (%(default)s)"
    add("--ka", type=float, default=defaults.ka, help=ka_help)


def main(arguments: argparse.Namespace) -> int:
    data, options = read_bytes(arguments.file, MAX_BYTES), vars(arguments)
    html_file = arguments.report and OutputFile(arguments.report, REPORT_FILE, [arguments.file])
    methods = tuple(METHODS) if arguments.all_models else FIRST_ORDER_METHODS
    with errors_at(lambda field: _flag_of_field(field, arguments)):
        table = read_table(data, **{name: options[name] for name in FORMAT_OPTIONS})
        recording_options = {name: options[name] for name in _RECORDING_OPTIONS}
        recording = to_recording(table, **recording_options, keep_dropouts=arguments.keep_dropouts)
        recording = recording.between(arguments.start, arguments.end)
        requirements = _requirements(arguments, arguments.device or table.origin.device)
        device_options = {field.name: options[field.name] for field in fields(DeviceOverrides)}
        overrides = DeviceOverrides(**device_options)
        assessment = assess(recording, requirements, overrides, _parse_gains(arguments.gains))
        report = log_report(recording, assessment, methods, requirements, overrides)
    if html_file:
        from autotune_app.identify.html_report import html_report

        html_file.write(html_report(recording, *assessment, requirements, overrides))
    flags = {name: _flag_of_field(name, arguments) for name in options} | _CONTROLLER_FLAGS
    report["warnings"] = [with_setting_names(message, flags) for message in report["warnings"]]
    if arguments.json:
        print(json.dumps(report, allow_nan=False))
    else:
        print(report_text(report, requirements, arguments.rules or arguments.all_models))
    return 0


def _requirements(arguments: argparse.Namespace, device: str | None) -> Requirements:
    options = {field.name: getattr(arguments, field.name) for field in fields(Requirements)}
    options |= {"device": device, "sample_time": arguments.controller_sample_time}
    with errors_at(lambda field: "controller_sample_time" if field == "sample_time" else field):
        return Requirements(**options)


def _parse_gains(numbers: list[float] | None) -> Gains | None:
    if numbers is None:
        return None
    gain, integral_time, derivative_time, *extra = *numbers, *[0.0] * (3 - len(numbers))
    gains = Gains(gain, integral_time or math.inf, derivative_time)
    if extra or not gains.usable:
        raise InputError("needs K, not 0, and then Ti and Td in seconds, if it has them", "gains")
    return gains


def _flag_of_field(field: str, arguments: argparse.Namespace) -> str:
    """What to change on the command line, for an error in this field."""
    if field in ("range", "start", "end"):
        return "--from, --to"
    if field in vars(arguments) and field != "file":
        return "--" + field.replace("_", "-")
    return str(arguments.file)
