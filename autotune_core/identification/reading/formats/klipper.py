"""Klipper's klippy.log, whose `Stats` lines report each heater once a second."""

import re
from collections.abc import Iterator

from autotune_core.basics.errors import InputError
from autotune_core.controllers.heaters import canonical_heater
from autotune_core.identification.reading.formats.contents import FileContents
from autotune_core.identification.reading.parsing.grid import Grid
from autotune_core.identification.reading.table import Origin
from autotune_core.identification.reading.vocabulary import Role, StatedRole

_NUMBER = r"(-?\d{1,15}(?:\.\d{1,9})?)"
_STATS_LINE = re.compile(rf"Stats {_NUMBER}: (.*)")
# The duty has three decimals; with fewer, the line was cut.
_HEATER = re.compile(rf" ([\w.-]{{1,60}}): target={_NUMBER} temp={_NUMBER} pwm=(\d\.\d{{3}})")
_ROLES = {"target": Role.SETPOINT, "temp": Role.OUTPUT, "pwm": Role.INPUT}
_TIME_TITLE = "Stats time (s)"
# Klipper writes nothing while it is idle or shut down, and its heaters are then off.
_STATS_INTERVAL_SECONDS, _MAX_PAUSE_SECONDS = 1.0, 30.0


def is_klipper(text: str) -> bool:
    return bool(_STATS_LINE.search(text))


def read_klipper(text: str) -> FileContents:
    stated_roles: dict[str, StatedRole] = {}
    grid = Grid.from_records(_rows(text, stated_roles))
    if not stated_roles:
        raise InputError(
            "No `Stats` line of this Klipper log reports a heater. Heat something, then take the "
            "log again.",
            "file",
        )
    return FileContents(grid, Origin(device="klipper", full_scale=1.0), stated_roles)


def _rows(text: str, stated_roles: dict[str, StatedRole]) -> Iterator[dict[str, object]]:
    """One row for each `Stats` line. Adds each heater's columns to `stated_roles`."""
    last_time = None
    for stats in _STATS_LINE.finditer(text):
        time = float(stats[1])
        if last_time is not None and time > last_time + _MAX_PAUSE_SECONDS:
            zeroed = [title for title, each in stated_roles.items() if each.role is not Role.OUTPUT]
            yield {_TIME_TITLE: last_time + _STATS_INTERVAL_SECONDS, **dict.fromkeys(zeroed, 0.0)}
        row: dict[str, object] = {}
        for heater, *values in _HEATER.findall(f" {stats[2]}"):
            for (field, role), value in zip(_ROLES.items(), values, strict=True):
                row[title := f"{heater} {field}"] = float(value)
                if title not in stated_roles:
                    stated_roles[title] = StatedRole(role, heater, canonical_heater(heater))
        if row:
            last_time = time
            yield {_TIME_TITLE: time, **row}
