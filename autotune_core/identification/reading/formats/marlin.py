"""Marlin's temperature reports, `T:200.1 /200.0 B:60.0 /60.0 @:64 B@:20`, in a serial log.

During an autotune (M303), some versions report only the heater under test: `B:59.9 @:98`.
OctoPrint and most terminals put a stamp before each line.
"""

import re
from collections.abc import Collection, Iterator

from autotune_core.basics.deadline import check_deadline
from autotune_core.controllers.heaters import BED, CHAMBER, HOT_END, canonical_heater
from autotune_core.identification.reading.formats.contents import FileContents
from autotune_core.identification.reading.messages import Notes
from autotune_core.identification.reading.parsing.grid import Grid
from autotune_core.identification.reading.table import Origin
from autotune_core.identification.reading.vocabulary import Role, StatedRole

_NUMBER = r"(-?\d{1,6}(?:\.\d{1,6})?)"
_FULL_REPORT = re.compile(rf"T\d?: ?{_NUMBER} ?/ ?\d")
_SHORT_REPORT = re.compile(rf"[TBC]\d?: ?{_NUMBER}(?: ?/ ?{_NUMBER})? {{1,3}}@: ?\d")
_READING = re.compile(rf"(?<![\w@])(T\d?|B|C): ?{_NUMBER}(?: ?/ ?{_NUMBER})?")
_POWER = re.compile(r"(?<!\w)([BC]?@\d?): ?(\d{1,3})\b")
_TIMESTAMP = re.compile(r"[\[<(]?(\d[-\d/.:,T ]{0,40}\d(?: ?[AP]M)?|\d)")
# An autotune of, or a change to, any heater but the first hot end.
_OTHER_HEATER_GCODE = re.compile(r"M303\b[^\n;]{0,60}?[EH] ?-?[1-9]|\bT[1-9](?![\w:])")
_MAX_LINE_LENGTH = 400
_TIME_TITLE = "time"
# Marlin reports half of its controller's output, which runs to 255.
_FULL_POWER = 127.0


def is_marlin(text: str) -> bool:
    has_report = "/" in text and _FULL_REPORT.search(text)
    return bool(has_report or ("@" in text and _SHORT_REPORT.search(text)))


def read_marlin(text: str, notes: Notes) -> FileContents:
    heaters: dict[str, None] = {}
    rows = list(_rows(text, heaters))
    titles = {title for row in rows for title in row}
    stated_roles = {}
    for heater in _distinct_heaters(heaters, titles):
        name = _heater_name(heater, heaters, text)
        stated_roles[heater] = StatedRole(Role.OUTPUT, heater, name)
        stated_roles[f"{heater} target"] = StatedRole(Role.SETPOINT, heater, name)
        stated_roles[_power_title(heater)] = StatedRole(Role.INPUT, heater, name)
    keys = [title for title in (_TIME_TITLE, *stated_roles) if title in titles]
    # The only heater's power keeps the title that the log gives it.
    headers = {t: "@" if len(heaters) == 1 and "@" in t and t not in text else t for t in keys}
    notes.add("full-power", f"Marlin reports full power as {_FULL_POWER:g}.")
    grid = Grid.from_series(list(headers.values()), [[row.get(t) for row in rows] for t in keys])
    roles = {headers[title]: role for title, role in stated_roles.items() if title in headers}
    return FileContents(grid, Origin(device="marlin", full_scale=_FULL_POWER), roles)


def _rows(text: str, heaters: dict[str, None]) -> Iterator[dict[str, object]]:
    """One row for each temperature report. Adds each heater found to `heaters`."""
    for match in re.finditer(r"(?m)^.*[TBC]\d?:.*", text):
        check_deadline()
        line = match[0][:_MAX_LINE_LENGTH].strip()
        readings = list(_READING.finditer(line))
        if not _SHORT_REPORT.search(line):
            readings = [reading for reading in readings if reading[3]]
        if not readings:
            continue
        row: dict[str, object] = {}
        for heater, reading, target in (each.groups() for each in readings):
            heaters[heater] = None
            row[heater] = float(reading)
            if target:
                row[f"{heater} target"] = float(target)
        powers = {title: float(power) for title, power in _POWER.findall(line)}
        if len(readings) == 1 and list(powers) == ["@"]:
            powers = {_power_title(readings[0][1]): powers["@"]}
        timestamp = _TIMESTAMP.match(line[: readings[0].start()])
        yield ({_TIME_TITLE: timestamp[1]} if timestamp else {}) | row | powers


def _heater_name(heater: str, heaters: Collection[str], text: str) -> str:
    """Empty if it is not known: `T` is whichever heater is in use, or is being autotuned."""
    if heater != "T":
        return {"B": BED, "C": CHAMBER}.get(heater) or canonical_heater(heater)
    others = {name for name in heaters if name[0] == "T"} - {"T", "T0"}
    return "" if others or _OTHER_HEATER_GCODE.search(text) else HOT_END


def _power_title(heater: str) -> str:
    return f"@{heater[1:]}" if heater[0] == "T" else f"{heater}@"


def _distinct_heaters(heaters: Collection[str], titles: Collection[str]) -> list[str]:
    """`T` repeats the hot end in use. Of the two names, the one with a power of its own stays."""
    duplicate = "T" if "@0" in titles else "T0" if "T" in heaters else None
    return [heater for heater in heaters if heater != duplicate]
