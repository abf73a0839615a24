"""Columns that give the controller's mode, manual or automatic, as text."""

import re

import numpy as np

from autotune_core.identification.reading.parsing.layout import Layout
from autotune_core.identification.reading.parsing.on_off_words import MISSING_WORDS
from autotune_core.identification.reading.table import Column
from autotune_core.identification.reading.vocabulary import Role, StatedRole, loop_number_of

# With the modes of a DCS in which the control is set from elsewhere: initialisation, remote output,
# local override, tracking, and out of service.
_MANUAL = re.compile(r"m|i?man|manu(?:al|ell?)\w*|hand\w*|rout|lo|trk|track\w*|o[o/]s|手动", re.I)
_AUTOMATIC = re.compile(r"[ac]|aut|auto|automat\w*|r?casc?|[ck]as[ck]ad\w*|自动|串级", re.I)


def mode_columns(layout: Layout) -> list[Column]:
    """Each is 1 in manual and 0 in automatic. Most of its cells must be such words."""
    columns = []
    for position, title in enumerate(layout.titles):
        sample = [c for c in layout.column_sample(position) if c.lower() not in MISSING_WORDS]
        mode_cells = [cell for cell in sample if not np.isnan(_manual_flag(cell))]
        # A letter alone may be a unit or a phase.
        is_unambiguous = "mode" in title.casefold() or any(len(cell) > 2 for cell in mode_cells)
        if is_unambiguous and len(mode_cells) > 0.9 * len(sample):
            cells = layout.column_cells(position)
            levels = {cell: _manual_flag(cell) for cell in set(cells)}
            values = np.array(list(map(levels.__getitem__, cells)))
            role = StatedRole(Role.MODE, loop_number_of(title))
            columns.append(Column(position, title, values, stated_role=role))
    return columns


def _manual_flag(cell: str) -> float:
    return 1.0 if _MANUAL.fullmatch(cell) else 0.0 if _AUTOMATIC.fullmatch(cell) else np.nan
