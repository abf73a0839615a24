"""What `tune` and `serve` share: the rig that `--rig` names, and the file for its record."""

import argparse
import itertools
import time
from pathlib import Path

from autotune_app.commands.files import FileKind, OutputFile
from autotune_core import InputError
from autotune_core.basics import MAX_JSON_BYTES, errors_at, parse_toml, read_bytes
from autotune_core.hardware import BUILT_IN_RIGS, RECORD_HEADER_PREFIX, Rig

_RECORD_FILE = FileKind(
    "a rig's record", lambda head: head.startswith(RECORD_HEADER_PREFIX.encode())
)


def add_arguments(parser: argparse.ArgumentParser, required: bool) -> None:
    add = parser.add_argument
    add("--rig", required=required, metavar="RIG", help="tclab, tclab-sim, or a rig's TOML file")
    add("--record", type=Path, metavar="FILE", help="for its samples (rig-DATE-TIME.csv)")


def load(name: str) -> Rig:
    if name in BUILT_IN_RIGS:
        rig = Rig.from_data(BUILT_IN_RIGS[name])
    elif not Path(name).exists():
        raise InputError(f"“{name}” is no file; give tclab, tclab-sim or a rig's file", "--rig")
    else:
        data = read_bytes(Path(name), MAX_JSON_BYTES)
        with errors_at(lambda field: f"{name}: {field}" if field else name):
            rig = Rig.from_data(parse_toml(data))
    rig.link.check_installed()
    return rig


def record_path(arguments: argparse.Namespace) -> Path:
    """The path of the record file, checked before the test begins."""
    stem = time.strftime("rig-%Y%m%d-%H%M%S")
    names = itertools.chain([f"{stem}.csv"], (f"{stem}-{k}.csv" for k in itertools.count(2)))
    path: Path = arguments.record or next(Path(name) for name in names if not Path(name).exists())
    OutputFile(path, _RECORD_FILE, [Path(arguments.rig)])
    return path
