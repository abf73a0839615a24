"""What `identify` makes of records of real loops. Run as `python -m benchmarks.real_loops FOLDER`.

The records are not part of the project. FOLDER/labels.csv names them, in the columns `file`,
`label` and `sample_time_s`. That sample time overrules a record's own time column.
"""

import argparse
import csv
from pathlib import Path

import numpy as np

from autotune_core import identify, read_table, to_recording
from autotune_core.basics.errors import InputError


def result_for(path: Path, sample_time: float) -> str:
    """Whether the set point moves; then the gains and the model, or the code of the refusal."""
    try:
        table = read_table(path.read_bytes())
        recording = to_recording(table, time="none", sample_time=sample_time)
    except InputError as error:
        return f"{'':10}not read: {error}"
    setpoint, report = recording.setpoint, identify(recording)
    moves = "none" if setpoint is None else "moves" if np.ptp(setpoint) else "constant"
    if not (advice := report["advice"]):
        return f"{moves:10}{report['withheld'].code}"
    gains = ", ".join(f"{name} {advice[name]:g}" for name in ("K", "Ti", "Td") if advice[name])
    return f"{moves:10}{gains}; {advice['model_expression']}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    with (folder / "labels.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    width = max(len(row["file"]) for row in rows) + 2
    print(f"{'record':{width}}{'label':24}{'set point':10}result")
    for row in rows:
        result = result_for(folder / row["file"], float(row["sample_time_s"]))
        print(f"{row['file']:{width}}{row['label']:24.22}{result}", flush=True)


if __name__ == "__main__":
    main()
