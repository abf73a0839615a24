"""What a single cell looks like."""

import re
import unicodedata

import numpy as np

NUMBER = re.compile(
    r"(?P<sign>[-+]?)"
    r"(?P<digits>\d{1,3}(?:[ ']\d{3})+(?:[.,]\d+)?|\d+(?:[.,]\d{3})*(?:[.,]\d+|\.)?|[.,]\d+)"
    r"(?P<exponent>[eEdD][-+]?\d{1,3})?"
    r" ?(?P<unit>(?:[%°]|[^\W\d_])(?:[%°/ ]|[^\W\d_]|(?<=m)[23]){0,7})?"
)
TIME_OF_DAY = re.compile(
    r"(?<![\d:])(?P<first>\d{1,4}):(?P<middle>\d\d?)(?::(?P<last>\d\d?))?"
    r"(?:(?P<mark>[.,:])(?P<fraction>\d{1,9})\d*)?"
    r"(?: ?(?P<am_pm>[AaPp])\.? ?[Mm]\.?)?"
    r"(?: ?(?:Z|[A-Z]{2,4}T|UTC|GMT)?"
    r"(?:(?P<sign>[-+])(?P<zone_hours>\d\d)(?::?(?P<zone_minutes>\d\d))?)?)(?![\d:])"
)
NUMERIC_DATE = re.compile(r"(\d{1,4})([-/.]) ?(\d\d?)\2 ?(\d{1,4})\.?|(\d{4})()(\d\d)(\d\d)")
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
NAMED_DATE = re.compile(
    rf"(?:[a-z]{{3,9}},? )?(?:\d{{1,4}}\.?[-/ ]?{_MONTH}|{_MONTH}\.?[-/ ]+\d\d?)"
    r"(?:[-/ ,.]*\d{2,4})?",
    re.IGNORECASE,
)
ELAPSED_DAYS = re.compile(r"(\d{1,4}) days?")
# Clocks as file names spell them, alone or after a date: 12.05.00, 12-05-00, 12_05_00, 12h05m00s.
_FILE_NAME_TIME = re.compile(
    r"(?:^|(?<=\d[ T_])|(?<=\d{4}-\d\d-\d\d-))(\d\d?)[-._h](\d\d)[-._m](\d\d)"
    r"([.,]\d+)?s?(?= ?[AP]M$|Z?$)"
)
ON_OFF = {
    **dict.fromkeys(["on", "true", "yes", "open", "high", "running", "wahr", "vrai", "ein"], 1.0),
    **dict.fromkeys(["off", "false", "no", "closed", "low", "stopped", "falsch", "faux"], 0.0),
    "aus": 0.0,
}
_NO_VALUE = re.compile(r"[-?*. ]*|[-+]?(?:nan|inf)|n/?a|null|none|bad\b.*|#[a-z/0]+[!?]|#n/a", re.I)
_ACCOUNTING_NEGATIVE = re.compile(r"\((\d[\d.,]*)\)|(\d[\d.,]*)-")


def normalise(cell: str) -> str:
    """The cell without typographic digits, spaces and signs, or a spreadsheet's text guard."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-")
        cell = cell.replace("’", "'")
    cell = cell.strip("'\"= ")
    if cell.endswith((")", "-")) and (negative := _ACCOUNTING_NEGATIVE.fullmatch(cell)):
        return f"-{negative[1] or negative[2]}"
    return cell


def split_timestamp(text: str) -> tuple[re.Match[str] | None, str]:
    """The time of day in a stamp, and the rest of it."""
    if ":" not in text and not NUMERIC_DATE.fullmatch(text):
        text = _FILE_NAME_TIME.sub(r"\1:\2:\3\4", text)
    time = TIME_OF_DAY.search(text)
    rest = f"{text[: time.start()].rstrip('T_- ')} {text[time.end() :]}" if time else text
    return time, " ".join(rest.strip("[], ").split())


def is_number(cell: str) -> bool:
    text = normalise(cell)
    return bool(NUMBER.fullmatch(text)) or text.lower() in ON_OFF


def is_timestamp(cell: str) -> bool:
    time, date = split_timestamp(normalise(cell))
    if time and ELAPSED_DAYS.fullmatch(date):
        return True
    if not date:
        return bool(time)
    return bool(NUMERIC_DATE.fullmatch(date) or NAMED_DATE.fullmatch(date))


def is_value(cell: str) -> bool:
    return 0 < len(cell) <= 60 and (is_number(cell) or is_timestamp(cell))


def is_text(cell: str) -> bool:
    """Whether the cell is text, as opposed to a value or a usual mark for a missing one."""
    return not (_NO_VALUE.fullmatch(cell) or is_value(cell))


def spaced_indices(count: int, limit: int) -> list[int]:
    """At most `limit` positions, evenly from the first to the last."""
    return [int(i) for i in np.linspace(0, count - 1, min(count, limit))]
