"""A run's events as Modelica equations."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from autotune_core.export.modelica_systems import literal
from autotune_core.scenario.events import Event

EXPORTED_EVENTS = ("setpoint", "load", "sine-load", "manual", "track", "automatic")


def signal_expression(events: Sequence[Event], kind: str, initial: float, shift: str = "") -> str:
    """The set point or the load, as an expression. `shift` is appended to each switching time."""
    times, levels = [0.0], [initial]
    for event in (event for event in events if event.kind == kind):
        # A ramp that is still under way ends where it has got to.
        level = float(np.interp(event.at, times, levels)) if event.at < times[-1] else levels[-1]
        past_count = sum(time <= event.at for time in times)
        times = [*times[:past_count], event.at, event.end]
        levels = [*levels[:past_count], level, event.value or 0.0]
    pieces = {}
    for start, end, y0, y1 in zip(times, times[1:], levels, levels[1:], strict=False):
        if end > start:
            ramp = f" + ({literal((y1 - y0) / (end - start))})*(time - {literal(start)})"
            pieces[start] = literal(y0) + (ramp if y1 != y0 else "")
    return _if_expression(pieces | {times[-1]: literal(levels[-1])}, shift)


def sine_load_expression(events: Sequence[Event]) -> str:
    pieces = {0.0: "0"}
    for event in (event for event in events if event.kind == "sine-load"):
        frequency = literal(2 * np.pi / (event.period or 1.0))
        wave = f"{literal(event.value or 0.0)}*sin({frequency}*(time - {literal(event.at)}))"
        pieces[event.at] = wave if event.value else "0"
    return _if_expression(pieces, "")


def tracking_code(events: Sequence[Event], u0: float, shift: str) -> tuple[str, str]:
    """The declarations and the equations that give the PID's `track` and `trackValue`."""
    mode_events = [event for event in events if event.kind in ("manual", "track", "automatic")]
    flags = {event.at: str(event.kind != "automatic").lower() for event in mode_events}
    equations = f"    pid.track = {_if_expression({0.0: 'false'} | flags, shift)};\n"
    values = {event.at: event.value for event in mode_events if event.kind != "automatic"}
    start_value = values.pop(0.0, None)
    start = literal(u0 if start_value is None else start_value)
    if not values:
        return "", equations + f"    pid.trackValue = {start};\n"
    when_clauses = "    else".join(
        f"when time >= {literal(time)}{shift} then\n"
        f"      manual = {'pre(pid.control)' if value is None else literal(value)};\n"
        for time, value in values.items()
    )
    return (
        f'    discrete Real manual(start = {start}, fixed = true) "The control in manual";\n',
        f"{equations}    pid.trackValue = manual;\n    {when_clauses}    end when;\n",
    )


def autotune_expression(events: Sequence[Event], sample_time: float, shift: str) -> str:
    """True for two samples from each request, so that one of them is sure to see it."""
    pieces = {0.0: "false"}
    for time in (event.at for event in events if event.kind == "autotune"):
        if time >= max(pieces):
            pieces |= {time: "true", time + 2 * sample_time: "false"}
    return _if_expression(pieces, shift)


def _if_expression(pieces: dict[float, str], shift: str) -> str:
    """One if-expression, from each piece's start and expression, in order of time."""
    branches = [
        f"if time < {literal(end)}{shift} then {expression}\n      else"
        for (_, expression), (end, next_expression) in pairwise(pieces.items())
        if expression != next_expression
    ]
    return ("".join(branches) + " " + [*pieces.values()][-1]).strip()
