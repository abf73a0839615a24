"""What a file holds, before its cells are parsed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from autotune_core.identification.reading.messages import Question, quoted, quoted_list
from autotune_core.identification.reading.parsing.grid import Grid
from autotune_core.identification.reading.table import Origin
from autotune_core.identification.reading.vocabulary import StatedRole

SheetKey = str | int | None
# A cover sheet, or a list of settings, holds a few numbers too.
_MIN_VALUES = 30


@dataclass(frozen=True)
class FileContents:
    """The cells, and the metadata that the file gives. `stated_roles` is keyed by column title."""

    grid: Grid
    origin: Origin = field(default_factory=Origin)
    stated_roles: Mapping[str, StatedRole] = field(default_factory=dict)
    sample_time: float | None = None


def find_sheet(names: Sequence[str], sheet: str | int) -> str:
    by_key = {str(i): name for i, name in enumerate(names)}
    if isinstance(sheet, str):
        by_key |= {name: name for name in names}
    if str(sheet) not in by_key:
        message = f"There is no sheet {quoted(str(sheet))}. Choose one of {quoted_list(names)}."
        raise Question(message, "sheet", names)
    return by_key[str(sheet)]


def only_sheet_with_data(sizes: Mapping[str, int]) -> str:
    """`sizes` count the values in each of a file's tables."""
    min_size = min(_MIN_VALUES, max(sizes.values()))
    with_data = [name for name, size in sizes.items() if size >= min_size]
    if len(with_data) > 1 and min_size:
        message = f"Several sheets hold data. Choose one of {quoted_list(with_data)}."
        raise Question(message, "sheet", with_data)
    return with_data[0]
