"""WPILib's data log, version 1, which SysId routines write. Each of their tests is a sheet."""

import re
import struct
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from autotune_core.basics.arrays import Floats
from autotune_core.basics.deadline import check_deadline
from autotune_core.basics.errors import InputError
from autotune_core.identification.reading.formats import sysid
from autotune_core.identification.reading.formats.contents import FileContents, SheetKey
from autotune_core.identification.reading.limits import check_shape
from autotune_core.identification.reading.messages import Notes
from autotune_core.identification.reading.parsing.grid import Grid
from autotune_core.identification.reading.table import Origin
from autotune_core.identification.reading.vocabulary import StatedRole

_SIGNATURE = b"WPILOG"
_MAJOR_VERSION, _HEADER_BYTES = 1, 12
_CONTROL_RECORD_ID, _START_RECORD = 0, b"\x00"
_UNPACKERS = {"double": struct.Struct("<d"), "float": struct.Struct("<f")}
# The dynamic tests are steps, and come first.
_TEST_NAMES = ("dynamic-forward", "dynamic-reverse", "quasistatic-forward", "quasistatic-reverse")
_MOTOR_ENTRY = re.compile(rf"({'|'.join(sysid.QUANTITY_ROLES)})-(.+)", re.DOTALL)
_MIN_SAMPLES = 3


@dataclass
class _Entry:
    name: str
    kind: str
    unit: str
    """A SysId routine writes it as the entry's metadata."""
    times: "array[float]" = field(default_factory=lambda: array("d"))
    values: "array[float]" = field(default_factory=lambda: array("d"))
    """For a string entry, the string's index in `_TEST_NAMES`, or −1."""


class _Signal(NamedTuple):
    entry: _Entry
    times: Floats
    values: Floats


def is_wpilog(data: bytes) -> bool:
    return data.startswith(_SIGNATURE)


def read_wpilog(data: bytes, sheet: SheetKey, notes: Notes) -> FileContents:
    entries = _entries(data, notes)
    spans = _test_spans(entries)
    tests = tuple(spans)
    start, end = spans[sysid.chosen_test(tests, sheet, notes)] if tests else (-np.inf, np.inf)
    signals = [_signal_between(entry, start, end) for entry in entries if entry.kind in _UNPACKERS]
    signals = [signal for signal in signals if len(signal.times)]
    motor_signals = [signal for signal in signals if _MOTOR_ENTRY.fullmatch(signal.entry.name)]
    signals = motor_signals or signals
    time = max((signal.times for signal in signals), key=len, default=np.zeros(0))
    if len(time) < _MIN_SAMPLES:
        raise InputError(
            "This WPILib log holds no measurements of a test. Log the motor's voltage and its "
            "velocity or position while the SysId routine runs.",
            "file",
        )
    check_shape(len(time), len(signals) + 1)
    # The entries of one cycle of the robot's program are stamped a little apart.
    interval = float(np.median(np.diff(time)))
    columns, stated_roles = {"time (s)": time}, {}
    for entry, times, values in signals:
        title, rows = entry.name, times.searchsorted(time + interval / 2) - 1
        if motor := _MOTOR_ENTRY.fullmatch(title):
            title = sysid.with_sysid_unit(title, motor[1], entry.unit)
            stated_roles[title] = StatedRole(sysid.QUANTITY_ROLES[motor[1]], motor[2], motor[2])
        columns[title] = values[np.maximum(rows, 0)]
    if spans and motor_signals:
        cause = "A SysId test starts from rest at 0 V, so a row at rest was put before it."
        notes.add("rest-added", cause)
        idle_row = {title: 0.0 for title in stated_roles if title.startswith("voltage")}
        idle_row["time (s)"] = time[0] - interval
        columns = {title: np.append(idle_row.get(title, x[0]), x) for title, x in columns.items()}
    grid = Grid.from_series(list(columns), [values.tolist() for values in columns.values()])
    return FileContents(grid, Origin(tests, "wpilib", sysid.BATTERY_VOLTS), stated_roles)


def _signal_between(entry: _Entry, start: float, end: float) -> _Signal:
    times = np.array(entry.times)
    # A routine logs its state after the measurements of the same cycle.
    half_cycle = np.median(np.abs(np.diff(times))) / 2 if len(times) > 1 else 0.0
    rows = np.flatnonzero((times + half_cycle >= start) & (times + half_cycle < end))
    rows = rows[np.argsort(times[rows], kind="stable")]
    return _Signal(entry, times[rows], np.array(entry.values)[rows])


def _test_spans(entries: list[_Entry]) -> dict[str, tuple[float, float]]:
    """When each test ran. A later run of the same test is numbered from 2."""
    runs: list[tuple[float, float, float]] = []
    for entry in (entry for entry in entries if entry.kind == "string" and entry.values):
        _, times, states = _signal_between(entry, -np.inf, np.inf)
        changes = np.flatnonzero(np.diff(states, prepend=-2))
        starts = times[changes].tolist()
        runs += zip(states[changes].tolist(), starts, [*starts[1:], np.inf], strict=True)
    spans: dict[str, tuple[float, float]] = {}
    counts = [0] * len(_TEST_NAMES)
    for state, start, end in sorted(run for run in runs if run[0] >= 0):
        counts[test := int(state)] += 1
        spans[_TEST_NAMES[test] + f" {counts[test]}" * (counts[test] > 1)] = start, end
    return spans


def _entries(data: bytes, notes: Notes) -> list[_Entry]:
    by_name: dict[tuple[str, str], _Entry] = {}
    by_id: dict[int, _Entry] = {}
    test_indices = {name.encode(): index for index, name in enumerate(_TEST_NAMES)}
    for entry_id, seconds, payload in _records(data, notes):
        if entry_id == _CONTROL_RECORD_ID:
            if payload.startswith(_START_RECORD):
                name, kind, unit = _strings(payload, 5, 3)
                entry = by_name.setdefault((name, kind), _Entry(name, kind, unit))
                by_id[int.from_bytes(payload[1:5], "little")] = entry
        elif owner := by_id.get(entry_id):
            if owner.kind == "string":
                owner.values.append(test_indices.get(payload, -1))
                owner.times.append(seconds)
            elif (unpacker := _UNPACKERS.get(owner.kind)) and unpacker.size == len(payload):
                owner.values.extend(unpacker.unpack(payload))
                owner.times.append(seconds)
    return list(by_name.values())


def _records(data: bytes, notes: Notes) -> Iterator[tuple[int, float, bytes]]:
    """Each record's entry id, time and payload. Its first byte gives the widths of three fields."""
    if len(data) < _HEADER_BYTES or data[7] != _MAJOR_VERSION:
        raise InputError(
            "This WPILib log is damaged, or is not of version 1. Export its entries as CSV with "
            "WPILib's Data Log Tool.",
            "file",
        )
    offset = _HEADER_BYTES + int.from_bytes(data[8:_HEADER_BYTES], "little")
    while offset < len(data):
        check_deadline()
        size_start = offset + 2 + (data[offset] & 3)
        time_start = size_start + 1 + (data[offset] >> 2 & 3)
        payload_start = time_start + 1 + (data[offset] >> 4 & 7)
        end = payload_start + int.from_bytes(data[size_start:time_start], "little")
        if end > len(data):
            notes.add("rows-dropped", "The log's last record is cut short, and was dropped.")
            return
        microseconds = int.from_bytes(data[time_start:payload_start], "little")
        entry_id = int.from_bytes(data[offset + 1 : size_start], "little")
        yield entry_id, microseconds / 1e6, data[payload_start:end]
        offset = end


def _strings(payload: bytes, offset: int, count: int) -> Iterator[str]:
    """Reads `count` strings, each preceded by its length in four bytes."""
    for _ in range(count):
        end = offset + 4 + int.from_bytes(payload[offset : offset + 4], "little")
        yield payload[offset + 4 : end].decode(errors="replace")[:120]
        offset = end
