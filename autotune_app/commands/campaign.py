"""`autotune-lab campaign`."""

import argparse
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from autotune_app.commands.files import check_distinct, read_json
from autotune_app.commands.streams import progress_bar

# Selection tables need every row in memory at once.
_MAX_ROWS_SUMMARISED = 100_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    spec_help = "left out, every rule of the study on the five benchmark classes"
    add("spec", type=Path, nargs="?", metavar="SPEC.json", help=spec_help)
    out_help = "write the rows to this file, or resume it"
    add("--out", type=Path, required=True, metavar="FILE.csv", help=out_help)
    executor = parser.add_mutually_exclusive_group()
    executor.add_argument("--workers", type=int, metavar="N", help="use N cores, not all")
    executor.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def main(arguments: argparse.Namespace) -> int:
    from tqdm.contrib.logging import logging_redirect_tqdm

    from autotune_core import Scenario, simulate
    from autotune_core.autotuners import PluginSpec
    from autotune_core.campaign import CampaignSpec, Progress, run_campaign, summary_lines
    from autotune_core.tuning import read_rows

    spec = CampaignSpec.from_data(read_json(arguments.spec) if arguments.spec else {})
    check_distinct(arguments.out, [arguments.spec])
    if not arguments.scheduler and any(isinstance(a, PluginSpec) for a in spec.autotuners or ()):
        # Such cases run in other processes only, which would each compile, and without a notice.
        simulate(Scenario.from_data({"plant": {"preset": "third-order"}}))
    bars: list[Any] = []

    def show_progress(progress: Progress) -> None:
        if not bars:  # Created late, so that no bar precedes an input error.
            bar = progress_bar(total=progress.total, initial=progress.done, unit=" cases")
            bars.append(exit_stack.enter_context(bar))
        bars[0].update(progress.done - bars[0].n)

    try:
        with ExitStack() as exit_stack, logging_redirect_tqdm():
            outcome = run_campaign(
                spec,
                arguments.out,
                workers=arguments.workers,
                scheduler=arguments.scheduler,
                on_progress=show_progress,
            )
    except KeyboardInterrupt:
        print("Interrupted. Run the same command again to resume.", file=sys.stderr)
        raise
    resumed_text = f", {outcome.resumed:,} of them from an earlier run" if outcome.resumed else ""
    print(f"{arguments.out} holds {outcome.done:,} rows{resumed_text}.")
    if outcome.total <= _MAX_ROWS_SUMMARISED:
        print("\n".join(summary_lines(spec, list(read_rows(arguments.out)))))
    return 0
