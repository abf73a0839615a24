"""Columns of numbers, with either decimal mark, digit groups, units or on/off words."""

import math
import re
from collections import Counter
from collections.abc import Iterable

import numpy as np

from autotune_core.basics.arrays import Floats
from autotune_core.identification.reading.messages import Notes, Question, quoted
from autotune_core.identification.reading.parsing.cells import NUMBER, ON_OFF, normalise

_GROUPED_DIGITS = {mark: re.compile(rf"[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+") for mark in ".,"}
_OTHER_MARK = {".": ",", ",": "."}
_SI_PREFIXES = {"k": 1e3, "m": 1e-3, "u": 1e-6, "μ": 1e-6, "n": 1e-9}
# Instruments write numbers such as 9.9e37 for "over range".
OVER_RANGE_LEVEL = 1e30


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of most cells. Ambiguous ones, such as 1,234 and 1.234, do not count."""
    matches = filter(None, (NUMBER.fullmatch(normalise(cell)) for cell in cells))
    votes = Counter(filter(None, (_unambiguous_mark(m["digits"], m["exponent"]) for m in matches)))
    return votes.most_common(1)[0][0] if votes else None


def parse_numbers(
    cells: list[str], mark: str | None, name: str, notes: Notes
) -> tuple[Floats, str]:
    """The values, with NaN where there is none, and the unit written in the cells."""
    float_texts = cells
    if mark == ",":
        # A point may group digits here, so such cells are made to fail the fast conversion.
        float_texts = [cell.replace(".", "?").replace(",", ".") for cell in cells]
    first = NUMBER.fullmatch(cells[0])
    unit = (first and first["unit"]) or ""
    try:
        unitless = (cell.removesuffix(unit) for cell in float_texts) if unit else float_texts
        values = np.fromiter(map(float, unitless), np.float64, len(cells))
    except ValueError:
        values, unit = _parse_one_by_one(cells, float_texts, mark, name, notes)
    values[~(np.abs(values) < OVER_RANGE_LEVEL)] = np.nan
    return values, unit


def _parse_one_by_one(
    cells: list[str], float_texts: list[str], mark: str | None, name: str, notes: Notes
) -> tuple[Floats, str]:
    parsed: dict[str, tuple[float, str]] = {}
    for cell, text in dict(zip(cells, float_texts, strict=True)).items():
        try:
            parsed[cell] = float(text), ""
        except ValueError:
            parsed[cell] = _parse_cell(normalise(cell), mark, name)
    units = Counter(unit for _, unit in parsed.values() if unit)
    unit = units.most_common(1)[0][0] if units else ""
    numbers = {cell: x * _unit_factor(suffix, unit) for cell, (x, suffix) in parsed.items()}
    if len(units) > 1:
        notes.add("unit-converted", f"{quoted(name)} mixes units; it was read in {unit}.")
    grouped = (c for c in parsed if mark and _GROUPED_DIGITS[_OTHER_MARK[mark]].fullmatch(c))
    if example := next(grouped, None):
        message = f"In {quoted(name)}, {example} was read as {numbers[example]:.0f}."
        notes.add("grouped-digits", message)
    if word := next((cell for cell in parsed if cell.lower() in ON_OFF), None):
        message = f"In {quoted(name)}, {quoted(word)} was read as {numbers[word]:g}."
        notes.add("words-as-numbers", message)
    return np.fromiter(map(numbers.__getitem__, cells), np.float64, len(cells)), unit


def _parse_cell(text: str, mark: str | None, name: str) -> tuple[float, str]:
    match = NUMBER.fullmatch(text)
    if not match:
        return ON_OFF.get(text.lower(), math.nan), ""
    sign, digits, exponent, unit = match.groups("")
    decimal = _unambiguous_mark(digits, exponent) or mark
    if decimal is None and "," in digits:
        raise Question(
            f"In {quoted(name)}, the comma of {quoted(text)} may mark decimals or thousands. "
            "Give the file's decimal mark.",
            "decimal",
            ".,",
        )
    integer, _, fraction = digits.replace(" ", "").replace("'", "").partition(decimal or ".")
    group_mark = _OTHER_MARK[decimal or "."]
    if group_mark in integer and _GROUPED_DIGITS[group_mark].fullmatch(integer):
        integer = integer.replace(group_mark, "")
    try:
        return float(f"{sign}{integer}.{fraction}e{exponent[1:] or 0}"), unit.strip()
    except ValueError:
        return math.nan, ""


def _unambiguous_mark(digits: str, exponent: str | None) -> str | None:
    last = max(digits.rfind("."), digits.rfind(","))
    if last < 0:
        return None
    mark = digits[last]
    if exponent or not _GROUPED_DIGITS[mark].fullmatch(digits):
        return mark if digits.count(mark) == 1 else None
    return _OTHER_MARK[mark] if digits.count(mark) > 1 else None


def _unit_factor(unit: str, target_unit: str) -> float:
    """The factor from `unit` to `target_unit`, as from mV to V; NaN if they are unrelated."""
    if unit in ("", target_unit):
        return 1.0
    for base in (unit, unit[1:]):
        scales = {base: 1.0} | {prefix + base: scale for prefix, scale in _SI_PREFIXES.items()}
        if base and unit in scales and target_unit in scales:
            return scales[unit] / scales[target_unit]
    return math.nan
