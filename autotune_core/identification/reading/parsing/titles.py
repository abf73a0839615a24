"""What the rows above the data say: column titles, units and the sample time."""

import re

from autotune_core.identification.reading.formats.delimited import SEPARATORS, split_line
from autotune_core.identification.reading.messages import Notes, count_text, quoted
from autotune_core.identification.reading.parsing.cells import is_value
from autotune_core.identification.reading.vocabulary import (
    TIME_UNITS,
    Role,
    is_unit,
    role_of,
    with_unit,
)

MAX_HEADER_ROWS = 6
_SAMPLE_TIME_PATTERN = re.compile(
    r"\b(?:delta_x|dt|x?increment|sampl(?:e|ing)[ _]?(?:time|interval|period|(rate|frequency)))"
    r"(?: ?[(\[](\w+)[)\]])?[\s:=]+(\d+(?:[.,]\d+)?(?:e[-+]?\d\d?)?)\s*([^\W\d]*)",
    re.IGNORECASE,
)


def find_titles(
    preamble: list[list[str]], columns: list[int], column_count: int, width: int, notes: Notes
) -> list[str]:
    """Returns `column_count` titles. `columns` hold values, and most data rows are `width` wide."""
    nearest_first = [_as_titles(row, width) for row in preamble[::-1][:MAX_HEADER_ROWS]]
    headers = [row for row in nearest_first if _is_header(row, columns)]
    if not headers:
        _note_skipped(preamble, len(preamble), notes)
        return [""] * column_count
    unit_rows = [row for row in headers if _is_unit_row(row, columns)]
    name_rows = [row for row in headers if row not in unit_rows] or [unit_rows.pop()]
    titles = max(name_rows, key=lambda row: _header_score(row, columns))
    value_titles = [titles[i] for i in columns if titles[i]]
    index = nearest_first.index(titles)
    if len(set(value_titles)) < len(value_titles) and index + 1 < len(nearest_first):
        titles = _with_group_names(titles, nearest_first[index + 1])
    for row in unit_rows[:1]:
        titles = [with_unit(title, unit) for title, unit in zip(titles, row, strict=True)]
    _note_skipped(preamble, len(preamble) - 1 - len(unit_rows[:1]), notes)
    title_count = max((i + 1 for i, title in enumerate(titles) if title), default=0)
    if title_count > width or title_count <= columns[-1]:
        notes.add(
            "header-mismatch",
            f"The header names {count_text(title_count, 'column')} and the rows hold {width}. "
            "Names were matched from the left.",
        )
    return titles


def stated_sample_time(preamble: list[list[str]]) -> float | None:
    """The seconds between rows, from a line such as "Sample rate: 10 Hz"."""
    row_texts = [" ".join(row) for row in preamble]
    # Oscilloscopes put the value under its label.
    column_texts = [" ".join(pair) for pair in zip(*preamble[-2:], strict=True)]
    for match in filter(None, map(_SAMPLE_TIME_PATTERN.search, row_texts + column_texts)):
        value = float(match[3].replace(",", "."))
        unit = (match[2] or match[4]).lower()
        rate_units = {"": 1.0, "hz": 1.0, "khz": 1e3}
        scale = (rate_units if match[1] else {"": 1.0, "sec": 1.0, **TIME_UNITS}).get(unit)
        if scale and 1e-15 < value < 1e15:
            return 1 / (value * scale) if match[1] else value * scale
    return None


def _as_titles(row: list[str], width: int) -> list[str]:
    titles = [row[0].lstrip("#/ ").removeprefix("% ").strip("'\""), *row[1:]]
    if not any(titles[1:]):
        # A header typed by hand may not use the separator of the data.
        for separator in SEPARATORS.values():
            parts = [part.strip() for part in split_line(titles[0], separator)]
            if len(parts) == width > 1 and any(role_of(p) is not Role.UNKNOWN for p in parts):
                return (parts + [""] * len(row))[: len(row)]
    return ["" if re.fullmatch(r"[-=:_*`]{2,}\w{0,3}", title) else title for title in titles]


def _is_header(row: list[str], columns: list[int]) -> bool:
    cells = [row[i] for i in columns if row[i]]
    if len(cells) == 1 and len(columns) > 1:
        return not row[0] and len(columns) == 2
    return bool(cells) and (len(cells) >= len(columns) / 2 or len(cells) > 2)


def _is_unit_row(row: list[str], columns: list[int]) -> bool:
    cells = [row[i] for i in columns if row[i]]
    return sum(map(is_unit, cells)) > len(cells) / 2


def _header_score(row: list[str], columns: list[int]) -> int:
    cells = [row[i] for i in columns]
    if any(map(is_value, cells)):
        return -1
    return sum(role_of(cell) is not Role.UNKNOWN for cell in cells) + len(set(cells) - {""})


def _with_group_names(titles: list[str], groups: list[str]) -> list[str]:
    """Repeated titles, told apart by the merged cells above them."""
    joined, group = [], ""
    for title, heading in zip(titles, groups, strict=True):
        group = heading or group
        joined.append(f"{group} {title}".strip() if title and titles.count(title) > 1 else title)
    return joined


def _note_skipped(preamble: list[list[str]], count: int, notes: Notes) -> None:
    if count > 0:
        first = " ".join(filter(None, preamble[0]))
        cause = f"Skipped {count_text(count, 'row')} above the data, from {quoted(first)}."
        notes.add("preamble-skipped", cause)
