"""An uploaded file, cached on the server for the browser that sent it.

The browser identifies its file by a random ID, the ticket. It sends the contents only when the
cache has no table for that ticket, so an evicted entry only costs another upload.
"""

import contextlib
import json
import re
from collections.abc import Mapping
from typing import NamedTuple

from autotune_app.hosting.cache import fetch_upload, store_upload
from autotune_app.hosting.error_responses import too_large_text
from autotune_app.hosting.settings import settings
from autotune_app.hosting.visitors import visitor_id
from autotune_app.identify.form import field_choice
from autotune_app.ui.forms.field import Values
from autotune_app.ui.uploads import uploaded_bytes
from autotune_core import InputError, read_table
from autotune_core.identification import Question, Table

_FORMAT_FIELDS = ("separator", "decimal", "date_order", "encoding")


class ContentsNeededError(Exception):
    """The browser has to send the file."""


class Upload(NamedTuple):
    ticket: str
    contents: object = None
    """A data URL, if the browser was asked for it."""


class ParsedUpload(NamedTuple):
    """`sheets` names the file's sheets, if it has several."""

    key: str
    sheets: list[str]
    table: Table | InputError


def upload_from(request: Mapping[str, object]) -> Upload | None:
    ticket = request.get("ticket")
    if isinstance(ticket, str) and re.fullmatch("[0-9a-f]{32}", ticket):
        return Upload(ticket, request.get("contents"))
    return None


def read_upload(upload: Upload, values: Values) -> ParsedUpload:
    """The table under the chosen format, or the error that it gives."""
    options = {name: field_choice(values, name) for name in _FORMAT_FIELDS}
    key = json.dumps([visitor_id(), upload.ticket, options, values["sheet"]])
    if upload.contents is None:
        sheets, _, table_bytes = (fetch_upload(key) or b"").partition(b"\n")
        with contextlib.suppress(ValueError):
            return ParsedUpload(key, json.loads(sheets), Table.from_bytes(table_bytes))
        raise ContentsNeededError
    parsed = ParsedUpload(key, *_parse_contents(upload.contents, options, values["sheet"]))
    if isinstance(parsed.table, Table):
        store_upload(key, json.dumps(parsed.sheets).encode() + b"\n" + parsed.table.to_bytes())
    return parsed


def _parse_contents(
    contents: object, options: Mapping[str, str | None], sheet: str
) -> tuple[list[str], Table | InputError]:
    sheets: list[str] = []
    try:
        data = uploaded_bytes(contents)
        if len(data) > settings().max_upload_bytes:
            raise InputError(too_large_text(), "file")
        try:
            table = read_table(data, **options)  # type: ignore[arg-type]
            sheets = list(table.origin.sheets) if len(table.origin.sheets) > 1 else []
            if sheet not in map(str, range(len(sheets))):
                return sheets, table
        except Question as question:
            sheets = list(question.choices) if question.field == "sheet" else []
            if sheet not in map(str, range(len(sheets))):
                raise
        return sheets, read_table(data, sheet=sheets[int(sheet)], **options)  # type: ignore[arg-type]
    except InputError as error:
        return sheets, error
