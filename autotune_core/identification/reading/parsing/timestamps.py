"""Columns of dates and times of day."""

import math
import re
from collections import defaultdict
from datetime import date, datetime

import numpy as np

from autotune_core.basics.arrays import Floats
from autotune_core.identification.reading.limits import MAX_DISTINCT_DATES, too_large
from autotune_core.identification.reading.messages import Notes, Question, quoted
from autotune_core.identification.reading.parsing.cells import (
    ELAPSED_DAYS,
    NAMED_DATE,
    NUMERIC_DATE,
    normalise,
    spaced_indices,
    split_timestamp,
)
from autotune_core.identification.reading.table import ColumnKind

DATE_ORDERS = {"dmy": "day/month/year", "mdy": "month/day/year", "ymd": "year/month/day"}
SECONDS_PER_DAY = 86400.0
_DIGITS_TO_ZERO = str.maketrans("123456789", "000000000")
_MAX_PATTERNS = 200
_SAMPLED_CELLS = 100
_DATE_LIKE_TIME = re.compile(r"(?:[01]?\d|2[0-3])([-.])[0-5]\d\1[0-5]\d")


class TimestampParser:
    """Reads the stamps of one file, as seconds from the first date in it.

    Stamps that differ only in their digits have the same shape, and are read together as columns
    of characters. Only the few distinct dates are parsed one at a time.
    """

    def __init__(self, order: str | None) -> None:
        self._orders = [order] if order else list(DATE_ORDERS)
        self._days: dict[str, list[float]] = {}
        self._first_day: float | None = None

    def parse(self, cells: list[str], notes: Notes) -> tuple[Floats, ColumnKind]:
        if _are_date_like_times(cells):
            cells = [cell.replace("-", ":", 2).replace(".", ":", 2) for cell in cells]
        joined = "\n".join(cells)
        if not joined.isascii() or joined.count("\n") >= len(cells):
            cells = [normalise(cell).replace("\n", " ") for cell in cells]
            joined = "\n".join(cells)
        rows_by_pattern = defaultdict(list)
        for row, pattern in enumerate(joined.translate(_DIGITS_TO_ZERO).split("\n")):
            rows_by_pattern[pattern].append(row)
        seconds = np.full(len(cells), np.nan)
        days = np.full((len(cells), len(self._orders)), np.nan)
        is_short = np.zeros(len(cells), bool)
        has_fraction = counts_days = False
        for rows in sorted(rows_by_pattern.values(), key=len, reverse=True)[:_MAX_PATTERNS]:
            texts = [cells[row] for row in rows]
            clock, date_text = split_timestamp(texts[0])
            if date_text:
                days[rows] = self._day_numbers(texts, clock)
                counts_days |= bool(ELAPSED_DAYS.fullmatch(date_text))
            if clock:
                is_mm_ss = not (date_text or clock["last"] or clock["am_pm"])
                seconds[rows], is_short[rows] = _clock_seconds(texts, clock, is_mm_ss), is_mm_ss
                has_fraction |= bool(clock["fraction"])
            elif date_text:
                seconds[rows] = 0.0
        if counts_days:  # A duration under a day has none.
            days = np.nan_to_num(days)
        has_date = ~np.isnan(days).all(axis=1)
        if has_date.sum() > (~np.isnan(seconds)).sum() / 2:
            return self._total_seconds(days, seconds, cells[int(has_date.argmax())], notes), "stamp"
        is_mm_ss = bool(is_short.any() and is_short[~np.isnan(seconds)].all())
        if is_short.any() and not is_mm_ss:
            # Beside three fields, two have left out zero hours or zero seconds.
            as_hh_mm = np.where(is_short, 60 * seconds, seconds)
            seconds = min(seconds, as_hh_mm, key=lambda times: np.nansum(np.abs(np.diff(times))))
        seconds = unwrap_clock(seconds, notes, is_mm_ss)
        return seconds, "short clock" if is_mm_ss and not has_fraction else "stamp"

    def _day_numbers(self, texts: list[str], clock: re.Match[str] | None) -> Floats:
        if clock:
            start, end = clock.span()
            texts = [f"{text[:start]}0:00 {text[end:]}" for text in texts]
        codes = {text: code for code, text in enumerate(dict.fromkeys(texts))}
        for text in codes.keys() - self._days.keys():
            if len(self._days) >= MAX_DISTINCT_DATES:
                raise too_large(f"The file holds more than {MAX_DISTINCT_DATES:,} different dates")
            date_text = split_timestamp(text)[1]
            self._days[text] = [_day_number(date_text, order) for order in self._orders]
        return np.array([self._days[text] for text in codes])[list(map(codes.__getitem__, texts))]

    def _total_seconds(self, days: Floats, seconds: Floats, example: str, notes: Notes) -> Floats:
        valid_counts = (~np.isnan(days)).sum(axis=0)
        candidates = np.flatnonzero(valid_counts == valid_counts.max())
        spans = {i: np.nanmax(days[:, i]) - np.nanmin(days[:, i]) for i in candidates}
        best = min(spans, key=spans.__getitem__)
        if len(set(spans.values())) > 1:
            # Read the wrong way round, each midnight becomes a jump of a month or a year.
            if spans[best] > 12 or np.nanmax(seconds) == np.nanmin(seconds):
                message = f"The order of day and month in {quoted(example)} is not clear. Give it."
                raise Question(message, "date_order", [self._orders[i] for i in candidates])
            order = DATE_ORDERS[self._orders[best]]
            cause = f"Dates were read as {order}; otherwise the record would skip months."
            notes.add("date-order", cause)
        if self._first_day is None:
            self._first_day = float(np.nanmin(days[:, best]))
        return np.asarray((days[:, best] - self._first_day) * SECONDS_PER_DAY + seconds)


def _are_date_like_times(cells: list[str]) -> bool:
    """Whether cells such as 12-05-00 are all times of day, and under no order all dates."""
    sample = [cells[i] for i in spaced_indices(len(cells), _SAMPLED_CELLS)]
    dates = list(filter(NUMERIC_DATE.fullmatch, sample))
    if len(dates) <= len(sample) / 2 or not all(map(_DATE_LIKE_TIME.fullmatch, dates)):
        return False
    # A last field with many values is no year.
    orders = ["ymd"] if len({text[-2:] for text in dates}) > 2 else list(DATE_ORDERS)
    return all(any(math.isnan(_day_number(text, order)) for text in dates) for order in orders)


def _day_number(text: str, order: str) -> float:
    try:
        if match := NUMERIC_DATE.fullmatch(text):
            fields = match.group(1, 3, 4) if match[1] else match.group(5, 7, 8)
            parts = dict(zip("ymd" if len(fields[0]) == 4 else order, fields, strict=True))
            year = int(parts["y"]) + (2000 if len(parts["y"]) <= 2 else 0)
            return date(year, int(parts["m"]), int(parts["d"])).toordinal()
        if match := ELAPSED_DAYS.fullmatch(text):
            return int(match[1])
        if NAMED_DATE.fullmatch(text):
            from dateutil.parser import parse

            return int(parse(text, default=datetime(2000, 1, 1), ignoretz=True).toordinal())
    except (ValueError, OverflowError):
        pass
    return math.nan


def _clock_seconds(texts: list[str], clock: re.Match[str], is_mm_ss: bool) -> Floats:
    characters = np.frombuffer("".join(texts).encode("ascii", "replace"), np.uint8)
    characters = characters.reshape(len(texts), -1)

    def field(name: str) -> Floats:
        start, end = clock.span(name)
        digits = characters[:, start:end] - 48.0
        return np.asarray((digits * 10.0 ** np.arange(end - start)[::-1]).sum(axis=1))

    first, middle, last = field("first"), field("middle"), field("last")
    # After a colon come milliseconds, which some loggers do not pad.
    places = len(clock["fraction"] or "")
    fraction = field("fraction") / 10.0 ** (max(places, 3) if clock["mark"] == ":" else places)
    if clock["am_pm"]:
        first = first % 12 + (12 if clock["am_pm"] in "Pp" else 0)
    zone = 3600 * field("zone_hours") + 60 * field("zone_minutes")
    total = 60 * first + middle if is_mm_ss else 3600 * first + 60 * middle + last
    total = total + fraction + (zone if clock["sign"] == "-" else -zone)
    return np.where((middle < 60) & (last <= 60), total, np.nan)


def unwrap_clock(seconds: Floats, notes: Notes, is_mm_ss: bool = False) -> Floats:
    """Clock times made continuous past midnight, or where a 12-hour or 60-minute clock wraps."""
    rows = np.flatnonzero(~np.isnan(seconds))
    steps = np.diff(seconds[rows])
    for period in (3600.0, 1440.0) if is_mm_ss else (SECONDS_PER_DAY, SECONDS_PER_DAY / 2):
        wraps = np.where(np.abs(np.abs(steps) - period) < period / 10, -np.sign(steps), 0.0)
        if wraps.any() and np.ptp(seconds[rows]) < period:
            cause = "The clock starts over during the record; the time was carried on."
            notes.add("clock-wrapped", cause)
            seconds[rows[1:]] += period * np.cumsum(wraps)
            break
    return seconds
