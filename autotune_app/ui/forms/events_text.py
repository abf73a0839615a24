"""Events as lines of text: time, kind, value, period, and then other keys by name.

120 setpoint 0.8 over 30
200 gains K 2 Ti off
300 autotune {"autotuner": {"variant": "relay"}}
"""

import json
import math
from collections.abc import Iterable, Mapping
from itertools import takewhile
from typing import Any, get_args

from autotune_app.ui.forms.numbers import number_text, parse_integral_time, parse_number
from autotune_core import InputError
from autotune_core.basics import parse_json, suggest
from autotune_core.scenario import Event, EventKind

NO_EVENTS = "none"
_KINDS = get_args(EventKind)
_POSITIONAL_KEYS = ("value", "period")
_KEYWORDS = {key.lower(): key for key in ("over", "K", "Ti", "Td", "N", "b")}
# As a Ti, this switches the integral back on with the time that it had.
_INTEGRAL_ON = "on"
_EXAMPLES = "as in “120 setpoint 0.8”, “120 load 1 over 30” or “200 gains K 2 Ti 5”"


def parse_events(text: str, field: str) -> list[dict[str, Any]]:
    if text.strip().lower() == NO_EVENTS:
        return []
    events = []
    for number, line in enumerate(text.replace(";", "\n").splitlines(), 1):
        if line.replace("=", " ").strip():
            try:
                events.append(_parse_line(line))
            except InputError as error:
                raise InputError(f"line {number}: {error}", field) from None
    return events


def _parse_line(line: str) -> dict[str, Any]:
    head, brace, rest = line.partition("{")
    words = head.replace("=", " ").split()
    args = list(takewhile(lambda word: word.lower() not in _KEYWORDS, words[2:]))
    pairs = words[2 + len(args) :]
    if len(words) < 2 or len(args) > len(_POSITIONAL_KEYS) or len(pairs) % 2:
        raise InputError(f"write a time, a kind and a value, {_EXAMPLES}")
    time, kind = words[:2]
    if kind.lower() not in _KINDS:
        raise InputError(f"“{kind[:40]}” is no kind of event; {suggest(kind, _KINDS)}")
    data: dict[str, Any] = {"at": parse_number(time, ""), "kind": kind.lower()}
    data |= {key: parse_number(arg, "") for key, arg in zip(_POSITIONAL_KEYS, args, strict=False)}
    for name, word in zip(pairs[::2], pairs[1::2], strict=True):
        data |= _parse_keyword(name, word)
    if brace and isinstance(extra := parse_json((brace + rest).encode(errors="replace")), dict):
        data = extra | data
    return Event.from_data(data).model_dump()


def _parse_keyword(name: str, word: str) -> dict[str, Any]:
    key = _KEYWORDS.get(name.lower())
    if key is None:
        raise InputError(f"“{name[:40]}” is no key; {suggest(name, _KEYWORDS.values())}")
    if key != "Ti":
        return {key: parse_number(word, "")}
    if word.lower() == _INTEGRAL_ON:
        return {"integral": True}
    time = parse_integral_time(word, "")
    return {"Ti": time} if time < math.inf else {"integral": False}


def events_text(events: Iterable[Event], digits: int | None = None) -> str:
    """Exact, or rounded to so many digits for reading."""
    lines = (
        f"{_format_number(e.at, digits)} {action_text(vars(e), digits)}{_autotuners_json(e)}"
        for e in events
    )
    return "\n".join(lines) or NO_EVENTS


def _autotuners_json(event: Event) -> str:
    """A test's own autotuners, as JSON with no semicolon, which would end the line."""
    specs = {
        key: {"variant": spec.variant} | spec.model_dump(mode="json", exclude_defaults=True)
        for key in ("autotuner", "inner_autotuner")
        if (spec := getattr(event, key))
    }
    return " " + json.dumps(specs).replace(";", "\\u003b") if specs else ""


def action_text(event: Mapping[str, Any], digits: int | None = None) -> str:
    """An event's line without its time."""
    numbers = {key: value for key, value in event.items() if type(value) in (int, float)}
    words = {key: _format_number(value, digits) for key, value in numbers.items()}
    if (integral := event.get("integral")) is not None:
        words["Ti"] = words.get("Ti", _INTEGRAL_ON) if integral else "off"
    pairs = (f"{key} {words[key]}" for key in _KEYWORDS.values() if key in words)
    args = (words[key] for key in _POSITIONAL_KEYS if key in words)
    return " ".join([event["kind"], *args, *pairs])


def _format_number(value: float, digits: int | None) -> str:
    return number_text(float(value)) if digits is None else f"{value:.{digits}g}"
