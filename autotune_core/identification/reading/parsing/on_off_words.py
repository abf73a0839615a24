"""Columns of two words, such as heating and idle, as on-off signals."""

from collections import Counter
from collections.abc import Collection
from itertools import islice

import numpy as np

from autotune_core.basics.deadline import check_deadline
from autotune_core.basics.messages import Fix, note, warning
from autotune_core.identification.reading.messages import Notes, quoted, quoted_list
from autotune_core.identification.reading.parsing.cells import ON_OFF, is_text, is_value, normalise
from autotune_core.identification.reading.parsing.columns import note_invalid_cells
from autotune_core.identification.reading.parsing.layout import Layout
from autotune_core.identification.reading.table import Column

_LEVEL_OF_WORD = {
    **ON_OFF,
    **dict.fromkeys(["heat", "heating", "cool", "cooling", "run", "active", "enabled"], 1.0),
    **dict.fromkeys(["idle", "standby", "stop", "shut", "close", "inactive", "disabled"], 0.0),
}
# Two words may mean off, as "idle" and "off" do beside "heating".
_MAX_STATES = 3
# What home automation writes while a device does not report.
MISSING_WORDS = ("unavailable", "unknown")


def on_off_columns(layout: Layout, skipped: Collection[int]) -> list[Column]:
    """Columns of only "on" and "off", or the like, are read as numbers and are not among these."""
    columns = []
    for position, title in enumerate(layout.titles):
        check_deadline()
        if position in skipped:
            continue
        # The sample spares reading a column of numbers in full.
        if any(is_value(c) and c.lower() not in ON_OFF for c in layout.column_sample(position)):
            continue
        if column := _on_off_column(position, title, layout.column_cells(position)):
            columns.append(column)
    return columns


def _on_off_column(position: int, title: str, cells: list[str]) -> Column | None:
    normalised = {cell: normalise(cell).casefold() for cell in dict.fromkeys(cells)}
    counts = Counter(map(normalised.__getitem__, cells))
    states = _states(counts, title)
    is_quality_flag = any(word.startswith("good") for word in states)  # A historian's column.
    if not 2 <= len(states) <= _MAX_STATES or set(states) <= set(ON_OFF) or is_quality_flag:
        return None
    name = quoted(title or f"column {position}")
    on_words = [word for word in states if _LEVEL_OF_WORD.get(word) != 0]
    if len(on_words) > 1 and len(states) == 2:
        on_words = [word for word in on_words if word in _LEVEL_OF_WORD]
    if len(on_words) == 1:
        message = note("words-as-numbers", _levels_text(name, on_words[0], states))
    elif len(states) == 2 and sum(counts[word] for word in states) > len(cells) / 2:
        on_words = states[1:]
        fix = Fix("If it is the other way round, every gain has the wrong sign.")
        message = warning("assumed-on-state", _levels_text(name, on_words[0], states), fix)
    else:
        return None
    levels = {word: float(word in on_words) for word in states}
    values = np.array([levels.get(normalised[cell], np.nan) for cell in cells])
    return note_invalid_cells(Column(position, title, values), cells, Notes([message]))


def _states(counts: Counter[str], title: str) -> list[str]:
    """The words in order of appearance, without a repeated header or a stray cell."""
    repeated = (w for w, count in counts.items() if count > 1 or w in _LEVEL_OF_WORD)
    excluded = (title.casefold(), *MISSING_WORDS)
    words = (w for w in repeated if w in _LEVEL_OF_WORD or (is_text(w) and w not in excluded))
    return list(islice(words, _MAX_STATES + 1))


def is_on_off_word(cell: str) -> bool:
    return normalise(cell).casefold() in _LEVEL_OF_WORD


def _levels_text(name: str, on_word: str, states: list[str]) -> str:
    off_words = [word for word in states if word != on_word]
    return f"In {name}, {quoted(on_word)} was read as 1 and {quoted_list(off_words)} as 0."
