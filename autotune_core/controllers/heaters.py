"""The names of a printer's heaters: `hot-end`, `hot-end-1` and so on, `bed` and `chamber`."""

import re

from autotune_core.basics.errors import InputError

HOT_END, BED, CHAMBER = "hot-end", "bed", "chamber"
# The other spellings are Klipper's and Marlin's.
_HOT_END_RE = re.compile(r"(?:hot[-_]?end[-_]?|extruder|[et](?=\d))(\d?)", re.IGNORECASE | re.ASCII)
_OTHER_HEATERS = {"bed": BED, "heater_bed": BED, "chamber": CHAMBER}
_VALID_NAME = re.compile(r"[\w.-]{1,60}")


def canonical_heater(text: str) -> str:
    """The standard spelling of a heater's name. Others are kept, as a Klipper `heater_generic`."""
    if not (isinstance(text, str) and _VALID_NAME.fullmatch(text)):
        raise InputError(
            "must be hot-end, hot-end-1 and so on, bed, chamber, or the name of a Klipper heater",
            "heater",
        )
    if (number := hot_end_number(text)) is not None:
        return f"{HOT_END}-{number}" if number else HOT_END
    return _OTHER_HEATERS.get(text.lower(), text)


def hot_end_number(heater: str) -> int | None:
    """Counted from 0. None for any other heater."""
    match = _HOT_END_RE.fullmatch(heater)
    return int(match[1] or 0) if match else None


def is_standard_heater(heater: str) -> bool:
    return heater in (BED, CHAMBER) or hot_end_number(heater) is not None
