"""`autotune-lab export`."""

import argparse
import contextlib
import sys
from pathlib import Path

from autotune_app.commands import own_plant
from autotune_app.commands.files import read_json
from autotune_app.identify.text_report import device_caveats
from autotune_core import Scenario, export
from autotune_core.basics import errors_at
from autotune_core.controllers import DEVICES, with_setting_names
from autotune_core.export import TARGETS

_DEVICE_OPTIONS = ("full_scale", "measurement_span", "measurement_unit", "heater")
_FLAGS = {name: "--" + name.replace("_", "-") for name in _DEVICE_OPTIONS} | {"target": "--to"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("scenario", type=Path, metavar="SCENARIO.json")
    add("--to", required=True, metavar="TARGET", help=", ".join(TARGETS))
    add(
        "--full-scale",
        type=float,
        metavar="U",
        help="the control at the device's full output, such as 100 for per cent "
        "(default: the upper limit, if the limits look like the whole range)",
    )
    add("--measurement-span", type=float, metavar="Y", help="for pide: PVEUMax less PVEUMin")
    add("--heater", metavar="NAME", help="for a printer: hot-end, hot-end-1, bed or chamber")
    add("--measurement-unit", metavar="UNIT", help="C or F, for a device that works in Celsius")
    own_plant.add_arguments(parser)


def main(arguments: argparse.Namespace) -> int:
    """Only the text to paste goes to standard output."""
    data = read_json(arguments.scenario)
    options = {name: getattr(arguments, name) for name in _DEVICE_OPTIONS}
    # A user's own plant may print.
    with errors_at(lambda field: _FLAGS.get(field, field)), contextlib.redirect_stdout(sys.stderr):
        if (plant := own_plant.load(arguments)) and isinstance(data, dict):
            data |= {"plant": plant}
        exported = export(Scenario.from_data(data), arguments.to, **options)
    print(exported.text, end="", flush=True)
    for warning in exported.warnings:
        print(f"Warning: {with_setting_names(warning, _FLAGS)}", file=sys.stderr)
    if device := DEVICES.get(arguments.to):
        for label, text in device_caveats(device):
            print(f"{label}: {text}", file=sys.stderr)
    return 0
