"""Text files whose values are delimited by a separator, or labelled."""

import csv
import re
from collections import Counter
from collections.abc import Iterator

from autotune_core.identification.reading.limits import HEAD_ROWS, MAX_ROWS, check_shape, too_large
from autotune_core.identification.reading.messages import Notes, Question
from autotune_core.identification.reading.parsing.cells import is_number, is_value, spaced_indices
from autotune_core.identification.reading.parsing.grid import Grid

# In order of preference: a comma inside cells separated by semicolons is a decimal mark.
SEPARATORS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": " "}
_SAMPLED_LINES = 60
_MAX_LINE_LENGTH = 600
_LABELLED_VALUE = re.compile(
    r"(?<![\w.])([^\W\d][\w.()%°/\[\]]{0,30}"
    r"(?: (?!\d+:\d)[\w()%°/\[\]]{1,20}){0,2}?)\"? ?[:=]\s{0,8}"
    r"([-+]?\d[\d:]*(?:[.,]\d+)?(?:[eE][-+]?\d+)?|(?i:on|off|true|false|nan)\b)"
    r"(\s?(?:%|°?[CFK]|m?[sVA]|sec|min|rpm|[cm]m|bar)(?![\w:=]| ?[:=]))?"
)
_SPACE_DELIMITED_CELL = re.compile(r'"([^"]*)"|(\S+(?: [AP]M\b| ?[(\[][^()\[\]]{1,20}[)\]])?)')
# What the Arduino serial monitor puts between its own stamp and the line.
_ARDUINO_ARROW = " -> "


def split_text(text: str, separator: str | None, decimal: str | None, notes: Notes) -> Grid:
    check_shape(text.count("\n") + 1, 1)
    lines = _without_brackets(text.split("\n"))
    sample = _sample_lines(lines)
    if separator:
        sep = SEPARATORS[separator]
    elif labels := _labels(sample):
        cause = "Each line labels its values; the labels were taken as column names."
        notes.add("labelled-values", cause)
        return Grid.from_rows(_labelled_rows(lines, labels), len(lines) + 1, len(labels) + 1)
    else:
        sep = _best_separator(sample)
        if sep == "," and decimal != "." and _is_one_column(lines[0], sample, decimal):
            sep = ";"
    if any(_ARDUINO_ARROW in line for line in sample):
        lines = [line.replace(_ARDUINO_ARROW, sep, 1) for line in lines]
    width = _column_count(lines, sep)
    if sep == " ":
        return Grid.from_rows(map(_split_on_spaces, lines), len(lines), width)
    try:
        rows = csv.reader(lines, delimiter=sep, skipinitialspace=True, strict=True)
        return Grid.from_rows(rows, len(lines), width)
    except csv.Error:
        # A stray quote would swallow the lines after it.
        return Grid.from_rows((split_line(line, sep) for line in lines), len(lines), width)


def split_line(line: str, sep: str) -> list[str]:
    if sep == " ":
        if '"' in line or "(" in line or "[" in line or "M" in line:
            return [quoted or bare for quoted, bare in _SPACE_DELIMITED_CELL.findall(line)]
        return line.split()
    if '"' in line and len(line) < csv.field_size_limit():
        return next(csv.reader([line], delimiter=sep, skipinitialspace=True))
    return line.split(sep)


def _split_on_spaces(line: str) -> list[str]:
    line = line.lstrip("#% ")
    # Aligned titles may hold single spaces.
    if line[:1].isalpha() and "  " in line:
        words = line.split()
        if sum(map(is_value, words)) <= len(words) / 2:
            return re.split(r"\s{2,}", line.rstrip())
    return split_line(line, " ")


def _sample_lines(lines: list[str]) -> list[str]:
    spaced = spaced_indices(len(lines), _SAMPLED_LINES)
    # Neighbours too, in case every other line is empty.
    indices = sorted({j for i in spaced for j in (i, max(i - 1, 0))})
    return [lines[i][:_MAX_LINE_LENGTH] for i in indices if any(map(str.isdigit, lines[i][:200]))]


def _column_count(lines: list[str], sep: str) -> int:
    def width(line: str) -> int:
        return len(line.split(maxsplit=MAX_ROWS)) if sep == " " else line.count(sep) + 1

    max_width = max(1, max(map(width, lines)))
    if max_width > MAX_ROWS:
        raise too_large(f"A line has more than the limit of {MAX_ROWS:,} cells")
    if len(lines) > HEAD_ROWS:
        # One long title or garbled line must not widen every row.
        usual_width = max(width(lines[i]) for i in spaced_indices(len(lines), 200)[1:-1])
        return min(max_width, 2 * usual_width + 4)
    return max_width


def _without_brackets(lines: list[str]) -> list[str]:
    """Lines without the brackets of a printed list, or the quotes of a one-column sheet."""
    sample = _sample_lines(lines)
    pattern = r'\[[^\[\]]*\],?|\([^()]*\),?|"(?:[^"]|"")*"'
    if sum(bool(re.fullmatch(pattern, line)) for line in sample) <= 0.8 * len(sample):
        return lines
    return [
        line.rstrip(",")[1:-1].replace('""', '"') if line.startswith(("[", "(", '"')) else line
        for line in lines
    ]


def _best_separator(sample: list[str]) -> str:
    def digits_in_values(sep: str) -> int:
        rows = [split_line(line.rpartition(_ARDUINO_ARROW)[2], sep) for line in sample]
        rows = [[cell.strip() for cell in row if cell.strip()] for row in rows]
        rows = [row for row in rows if len(row) > 1]
        if len(rows) < len(sample) / 3:
            return 0
        return sum(sum(map(str.isdigit, cell)) for row in rows for cell in row if is_value(cell))

    scores = {sep: digits_in_values(sep) for sep in SEPARATORS.values()}
    best = max(scores.values())
    if best == 0:
        return next((m for m in "\t;|" if any(m in line for line in sample)), "\t")
    return next(sep for sep, score in scores.items() if score >= 0.9 * best)


def _is_one_column(first_line: str, sample: list[str], decimal: str | None) -> bool:
    """Whether lines such as 21,5 are one number each."""
    numbers = [line.strip() for line in sample if line != first_line or is_number(line)]
    if not numbers or not all(re.fullmatch(r"-?[0-9]{1,18}(,[0-9]+)?", n) for n in numbers):
        return False
    if decimal == ",":
        return True
    if first_line.strip() and not is_number(first_line):
        return "," not in first_line
    integer_parts = [int(number.partition(",")[0]) for number in numbers]
    if len(set(integer_parts)) == len(integer_parts):
        return False
    raise Question(
        f'A line such as "{numbers[-1][:40]}" may be one number or two. Give the decimal mark: '
        '"," for one, "." for two.',
        "decimal",
        ".,",
    )


def _labels(sample: list[str]) -> list[str]:
    """The labels of lines such as `t=1.0 u=50 y=21.3`."""
    line_labels = [[match[1] for match in _LABELLED_VALUE.finditer(line)] for line in sample]
    counts = Counter(label for labels in line_labels for label in labels)
    labels = [label for label, count in counts.items() if count > max(2, len(sample) / 5)]
    labelled_lines = sum(any(label in labels for label in line) for line in line_labels)
    return labels if labelled_lines > 0.7 * len(sample) else []


def _labelled_rows(lines: list[str], labels: list[str]) -> Iterator[list[str]]:
    """One row for each full set of labels, on one line or several. A leading time stamp is kept."""
    yield ["", *labels]
    row: dict[str, str] = {}
    stamp = ""
    for line in lines:
        line = line[:_MAX_LINE_LENGTH]
        matches = list(_LABELLED_VALUE.finditer(line))
        if any(match[1] in row for match in matches):
            yield [stamp, *(row.get(label, "") for label in labels)]
            row = {}
        if matches and not row:
            stamp = line[: matches[0].start()].strip(' \t,;|->{"')
        row.update((m[1], m[2] + (m[3] or "")) for m in matches if m[1] in labels)
    yield [stamp, *(row.get(label, "") for label in labels)]
