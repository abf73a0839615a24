"""The JSON of WPILib's SysId: up to four tests, each a list of rows without titles."""

import re
from typing import Any

from autotune_core.basics.errors import InputError
from autotune_core.identification.reading.formats.contents import FileContents, SheetKey, find_sheet
from autotune_core.identification.reading.messages import Notes, quoted, quoted_list
from autotune_core.identification.reading.parsing.grid import Grid
from autotune_core.identification.reading.table import Origin
from autotune_core.identification.reading.vocabulary import Role, StatedRole, with_unit

BATTERY_VOLTS = 12.0
QUANTITY_ROLES = {"voltage": Role.INPUT, "position": Role.UNRELATED, "velocity": Role.OUTPUT}
# The fast tests are steps. The slow ones are ramps, which show little of the dynamics.
_TEST_NAMES = ("fast-forward", "fast-backward", "slow-forward", "slow-backward")
_MECHANISM_ROW = {title: StatedRole(role) for title, role in QUANTITY_ROLES.items()}
_DRIVETRAIN_ROW = {
    f"{side} {title}": StatedRole(role, side, side)
    for title, role in QUANTITY_ROLES.items()
    for side in ("left", "right")
} | dict.fromkeys(["angle", "angular rate"], StatedRole(Role.UNRELATED))
_UNITS = {
    **{"meter": "m", "foot": "ft", "feet": "ft", "inch": "in"},
    **{"radian": "rad", "degree": "deg", "rotation": "rot", "turn": "rot"},
}
_UNIT_PATTERN = re.compile(rf"({'|'.join(_UNITS)})(?:e?s)?(?:[ _]per[ _]second)?", re.I | re.ASCII)


def sysid_tests(tree: Any) -> tuple[str, ...]:
    """The names of the tests that have rows. Empty for any other JSON."""
    if not isinstance(tree, dict):
        return ()
    return tuple(name for name in _TEST_NAMES if isinstance(tree.get(name), list) and tree[name])


def read_sysid(tree: dict[str, Any], sheet: SheetKey, notes: Notes) -> FileContents:
    tests = sysid_tests(tree)
    name = chosen_test(tests, sheet, notes)
    rows = tree[name]
    widths = {len(row) if isinstance(row, list) else 0 for row in rows}
    layout = next((p for p in (_MECHANISM_ROW, _DRIVETRAIN_ROW) if widths == {1 + len(p)}), None)
    if layout is None:
        raise InputError(
            f"The rows of {quoted(name)} must each hold the 4 numbers of a mechanism, or the 9 of "
            "a drivetrain, as SysId writes them.",
            "file",
        )
    factor, unit = _units_per_rotation(tree, notes)
    time, *signals = zip(*rows, strict=True)
    columns, stated_roles = {"time (s)": list(time)}, {}
    for (title, stated_role), values in zip(layout.items(), signals, strict=True):
        quantity = title.split()[-1]
        scale = factor if quantity in ("position", "velocity") else 1.0
        stated_roles[title := with_sysid_unit(title, quantity, unit)] = stated_role
        columns[title] = [scale * x if isinstance(x, float) else x for x in values]
    notes.add("other-output", "To tune a position loop, choose the position as the output.")
    grid = Grid.from_series(list(columns), list(columns.values()))
    return FileContents(grid, Origin(tests, "wpilib", BATTERY_VOLTS), stated_roles)


def chosen_test(tests: tuple[str, ...], sheet: SheetKey, notes: Notes) -> str:
    name = tests[0] if sheet is None else find_sheet(tests, sheet)
    if len(tests) > 1:
        cause = f"Read the test {quoted(name)}. The file's sheets are {quoted_list(tests)}."
        notes.add("table-chosen", cause)
    return name


def with_sysid_unit(title: str, quantity: str, unit: str) -> str:
    """A position's or a velocity's title with its unit, where that is one of SysId's."""
    match = _UNIT_PATTERN.fullmatch(unit)
    if not (match and quantity in ("position", "velocity")):
        return title
    return with_unit(title, _UNITS[match[1].casefold()] + "/s" * (quantity == "velocity"))


def _units_per_rotation(tree: dict[str, Any], notes: Notes) -> tuple[float, str]:
    """The rows count rotations. This gives the mechanism's units in one, and their name."""
    factor, unit = tree.get("unitsPerRotation"), str(tree.get("units", "units"))
    if factor is None:
        return 1.0, ""
    if not (isinstance(factor, float) and 1e-15 < abs(factor) < 1e15):
        raise InputError('"unitsPerRotation" must be a number other than 0. Correct it.', "file")
    cause = f"One rotation is {factor:g} of {quoted(unit)}, as the file states."
    notes.add("unit-converted", cause)
    return factor, unit
