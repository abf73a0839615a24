"""From a table's column of modes to the rows that are in manual."""

import numpy as np

from autotune_core.basics.arrays import Floats, Mask
from autotune_core.identification.reading.table import Column, Table
from autotune_core.identification.reading.vocabulary import Role, words

_MODE_WORDS = frozenset(["mode", "modus", "auto", "aut", "man", "manual"])
_MAX_MODES = 8
# The share of a mode's rows in which the control changes: low in manual, high in automatic.
_MAX_MANUAL_MOVE_SHARE, _MIN_AUTO_MOVE_SHARE = 0.1, 0.3


def mode_column(table: Table, measurement: Column, used: list[Column]) -> Column | None:
    """The auto/manual column of the measurement's loop. None if it is missing or ambiguous."""
    columns = [each for each in table.columns if each not in used and _is_mode_column(each)]
    columns = [each for each in columns if each.loop_id in ("", measurement.loop_id)]
    tag_words = set(words(measurement.title))
    shared_counts = {each: len(tag_words.intersection(words(each.title))) for each in columns}
    closest = [each for each in columns if shared_counts[each] == max(shared_counts.values())]
    return closest[0] if len(closest) == 1 else None


def manual_rows(column: Column, modes: Floats, control: Floats) -> Mask | None:
    """Flags the rows in manual, or None if unclear. Mode codes differ between systems, so a code
    counts as manual if the control seldom changes under it."""
    if column.role is Role.MODE:
        return np.asarray(modes == 1)
    has_moved = np.diff(control, prepend=control[0]) != 0
    shares = {code: has_moved[modes == code].mean() for code in np.unique(modes)}
    manual = [code for code, share in shares.items() if share < _MAX_MANUAL_MOVE_SHARE]
    return np.isin(modes, manual) if max(shares.values()) > _MIN_AUTO_MOVE_SHARE else None


def _is_mode_column(column: Column) -> bool:
    if column.role is Role.MODE:
        return True
    title, values = words(column.title), column.valid_values
    has_mode_title = bool(title) and title[-1] in _MODE_WORDS
    return has_mode_title and not (values % 1).any() and len(np.unique(values)) <= _MAX_MODES
