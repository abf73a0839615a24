"""What the page shows in place of results while a file cannot be read."""

from collections.abc import Iterator

from dash import html
from dash.development.base_component import Component

from autotune_app.identify.form import COLUMN_FIELDS, FORM
from autotune_app.identify.source import NO_FILE_ERROR, RecordingSource
from autotune_app.ui.forms.field import Values
from autotune_app.ui.parts import Child, card, note, table
from autotune_core import InputError
from autotune_core.basics import formatted
from autotune_core.identification import NO_COLUMN, Column, Question

_MAX_COLUMNS_LISTED = 40


def question_cards(error: InputError, source: RecordingSource, values: Values) -> list[Component]:
    if error is NO_FILE_ERROR:
        return [card("Bring a log", note(error.message))]
    is_question, field = isinstance(error, Question), FORM.fields.get(error.field)
    parts: list[Child] = [note(error.message, "warn" if is_question else "bad")]
    if answers := list(_answer_links(error, source, values)):
        parts.append(html.Div(answers, className="tools"))
    elif field:
        parts.append(html.P(f"Fill in or change “{field.label}”."))
    title = "One question about this file" if is_question else "This file gave no record"
    cards = [card(title, *parts)]
    if source.table:
        rows = map(_column_row, source.table.columns[:_MAX_COLUMNS_LISTED])
        header = ("Column", "Name", "First values", "Lowest", "Highest")
        cards.append(card(f"The file's {source.table.rows:,} rows", table(header, rows)))
    return cards


def _answer_links(
    error: InputError, source: RecordingSource, values: Values
) -> Iterator[Component]:
    if not isinstance(error, Question) or error.field not in FORM.fields:
        return
    labels = source.field_options.get(error.field) or FORM.fields[error.field].options
    for position, choice in enumerate(error.choices):
        answer = str(position) if error.field == "sheet" else choice
        if source.table and error.field in (f.name for f in COLUMN_FIELDS) and choice != NO_COLUMN:
            answer = str(source.table.column(choice).position)
        link = FORM.link({**values, error.field: answer})
        yield html.A(labels.get(answer, choice), href=link, className="button")


def _column_row(column: Column) -> list[str]:
    values = column.valid_values
    if column.kind != "number" or not len(values):
        return [str(column.position), column.name, "times" if len(values) else "empty", "", ""]
    first_values = "; ".join(formatted(value, digits=6) for value in values[:4])
    lowest, highest = formatted(values.min()), formatted(values.max())
    return [str(column.position), column.name, first_values, lowest, highest]
