"""The dashboard, in which a stage of Identify lasts for as long as a test wants.

While `HELD_FOLDER` has a file `<stage>`, the stage only checks the time, as slow work does. It adds
a line to `<stage>.log` when it begins to wait, and another if it is dropped.
"""

import os
import sys
import time
from pathlib import Path

from autotune_app import cli
from autotune_app.factory import create_app
from autotune_app.identify import analysis, upload
from autotune_core.basics import ComputationTimeout, check_deadline

STAGES = {"read_table": upload, "analyse_log": analysis, "rank_rules": analysis}


def hold(module, stage):
    work, gate = getattr(module, stage), Path(os.environ["HELD_FOLDER"], stage)

    def record(event):
        with gate.with_suffix(".log").open("a") as log:
            print(event, file=log)

    def held(*arguments, **options):
        if gate.exists():
            record("began")
        try:
            while gate.exists():
                check_deadline()
                time.sleep(0.01)
        except ComputationTimeout:
            record("dropped")
            raise
        return work(*arguments, **options)

    setattr(module, stage, held)


def with_held_fit():
    """For gunicorn."""
    hold(analysis, "analyse_log")
    return create_app().server


if __name__ == "__main__":
    for stage, module in STAGES.items():
        hold(module, stage)
    cli.main(sys.argv[1:])
