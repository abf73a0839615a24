"""The flags by which `run` and `export` take a user's own plant. Nothing else loads one."""

import argparse
import runpy
import sys
import traceback
from pathlib import Path

from autotune_core import InputError, PlantSpec, own_plant
from autotune_core.basics import errors_at, suggest

_DEFAULT_NAME = "plant"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("your own plant, in place of the scenario's").add_argument
    add(
        "--plant",
        metavar="FILE",
        help=f"an FMU; or FILE.py:NAME, which is run, and sets NAME ({_DEFAULT_NAME} if left out) "
        "to what own_plant returns",
    )
    add("--plant-input", metavar="NAME", help="of an FMU that has several")
    add("--plant-output", metavar="NAME", help="of an FMU that has several")


def file_and_name(arguments: argparse.Namespace) -> tuple[Path | None, str]:
    path, _, name = (arguments.plant or "").rpartition(":")
    if not path.lower().endswith(".py"):  # The colon may be that of a drive.
        path, name = arguments.plant, _DEFAULT_NAME
    return Path(path) if path else None, name


def load(arguments: argparse.Namespace) -> PlantSpec | None:
    path, name = file_and_name(arguments)
    ports = {"input": arguments.plant_input, "output": arguments.plant_output}
    if path and path.suffix.lower() == ".fmu":
        with errors_at(lambda field: f"--plant-{field}" if field in ports else field):
            return own_plant(path, **ports)
    if port := next(filter(ports.get, ports), None):
        raise InputError("goes with --plant FILE.fmu; leave it out", f"--plant-{port}")
    if path and (path.suffix.lower() != ".py" or not path.is_file()):
        raise InputError(f"“{path}” is no Python file and no FMU; check the path", "--plant")
    return _from_script(path, name) if path else None


def _from_script(path: Path, name: str) -> PlantSpec:
    sys.path.insert(0, str(path.resolve().parent))  # As for any script, its neighbours are found.
    try:
        namespace = runpy.run_path(str(path))
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f", line {frame.lineno}" for frame in frames if frame.filename == str(path)]
        cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        raise InputError(cause, "".join([str(path), *lines[-1:]])) from None
    plants = {key: value for key, value in namespace.items() if isinstance(value, PlantSpec)}
    if name not in plants:
        fix = suggest(name, plants) if plants else f"add {name} = own_plant(...)"
        raise InputError(f"has no plant called “{name}”; {fix}", str(path))
    return plants[name]
