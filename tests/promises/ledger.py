"""Holds the lines of today's surface against those that surface.txt promises."""

import re
from pathlib import Path

PROMISES = Path(__file__).with_name("surface.txt")


def promised():
    return set(PROMISES.read_text("utf-8").splitlines())


def _also_kept(line):
    """A parameter that is optional may still be given, and one with a place may still be named."""
    by_name = re.sub(r"( takes \w+) at \d+,", r"\1 by name,", line)
    return {
        re.sub(", optional$", need, each)
        for each in (line, by_name)
        for need in (", optional", ", required")
    }


def broken(promises, surface):
    """The lines that are gone, and the parameters that an old call would now have to give."""
    gone = promises - {kept for line in surface for kept in _also_kept(line)}
    demanded = {
        line
        for line in surface
        if line.endswith(", required")
        and line.partition(" takes ")[0] in promises
        and not _also_kept(line) & promises
    }
    return sorted(gone | demanded)


def unpromised(promises, surface):
    return sorted(surface - promises)


def add(lines):
    text = "".join(f"{line}\n" for line in sorted(promised() | set(lines)))
    PROMISES.write_text(text, "utf-8", newline="\n")
