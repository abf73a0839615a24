"""The record of a rig's samples, as a file that `identify` reads."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from autotune_core.basics.errors import InputError
from autotune_core.basics.formatting import rounded, with_unit
from autotune_core.basics.spreadsheet import rows_csv
from autotune_core.hardware.control_loop import CONTROLLER_MODES
from autotune_core.hardware.rig import Rig

RECORD_HEADER_PREFIX = "Time (s),Rig.SP"


class RecordRow(NamedTuple):
    time: float
    setpoint: float
    measurement: float
    control: float
    mode: str


class RecordFile:
    """A CSV file to which rows are appended as they come, so that a crash loses no record."""

    def __init__(self, path: Path, rig: Rig) -> None:
        self.path, self.row_count = path, 0
        measured = (with_unit(tag, rig.measurement.unit) for tag in ("Rig.SP", "Rig.PV"))
        self._header = ["Time (s)", *measured, with_unit("Rig.OP", rig.control.unit), "Rig.MODE"]

    def append(self, rows: Sequence[RecordRow]) -> None:
        """The first rows replace an earlier record."""
        if not rows:
            return
        cells = [_cells(row) for row in rows]
        text = rows_csv(cells if self.row_count else [self._header, *cells])
        file_mode = "a" if self.row_count else "w"
        try:
            with self.path.open(file_mode, encoding="utf-8", newline="") as file:
                file.write(text)
        except OSError as error:
            raise InputError(f"cannot be written ({error.strerror})", str(self.path)) from None
        self.row_count += len(rows)


def _cells(row: RecordRow) -> list[float | str]:
    measurement, control = rounded(row.measurement, 9), rounded(row.control, 7)
    mode = "AUTO" if row.mode in CONTROLLER_MODES else "MAN"
    return [round(row.time, 6), row.setpoint, measurement, control, mode]
