"""Numbers as people read them."""

import math

MISSING = "–"


def formatted(value: float | None, unit: str = "", digits: int = 4) -> str:
    """To so many significant digits, with its unit. It can be typed into a controller as it is."""
    if value is None or not math.isfinite(value):
        return MISSING
    text = f"{value:.0f}" if 10**digits <= abs(value) + 0.5 < 1e7 else f"{value + 0.0:.{digits}g}"
    return text + (unit if unit in ("", "°") else f" {unit}")


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def time_unit(seconds: float) -> tuple[str, float]:
    """The best unit (s, min or h) for showing this duration, and its size in seconds."""
    for unit, size in (("h", 3600), ("min", 60)):
        if seconds >= max(1000, 2 * size):
            return unit, size
    return "s", 1


def format_duration(seconds: float | None) -> str:
    """For reading, not for typing into a controller: in minutes or hours if it is long."""
    unit, size = time_unit(seconds or 0)
    return formatted(seconds and seconds / size, unit, 3)


def rounded(value: float, digits: int) -> float:
    """To so many significant digits."""
    return float(f"{value:.{digits}g}")
