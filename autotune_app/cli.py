"""The `autotune-lab` command."""

import argparse
import importlib
import sys
from collections.abc import Sequence

from autotune_app.commands.streams import checked_stdout, safe_stderr
from autotune_app.hosting.compile_notice import announcing_compilation
from autotune_core import InputError, __version__

COMMANDS = {
    "serve": "serve the dashboard (the default)",
    "run": "run a scenario file",
    "identify": "tune from a recorded test or a log, and diagnose a running loop",
    "tune": "run an autotuner on a TCLab or on a board on a serial line",
    "export": "write a scenario's controller for a device, or as C or Modelica",
    "campaign": "try many rules or autotuners on many plants",
    "lessons": "check a folder of your own lessons, or mark hand-ins",
}
EXIT_BAD_INPUT, _EXIT_INTERRUPTED = 2, 130


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="autotune-lab", description="Watch a loop tune itself.")
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        module = importlib.import_module(f"autotune_app.commands.{name}")
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        module.add_arguments(command)
        command.set_defaults(main=module.main)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    args = list(sys.argv[1:] if argv is None else argv)
    if not args or (args[0].startswith("-") and args[0] not in ("-h", "--help", "--version")):
        args.insert(0, "serve")
    with safe_stderr():
        try:
            with checked_stdout(), announcing_compilation():
                arguments = build_parser().parse_args(args)
                return int(arguments.main(arguments))
        except InputError as error:
            print(f"autotune-lab: {error}", file=sys.stderr)
            return EXIT_BAD_INPUT
        except KeyboardInterrupt:
            return _EXIT_INTERRUPTED
