"""From the page's values to a recording: a simulated step test, or the visitor's own."""

import contextlib
import json
from collections.abc import Mapping
from typing import NamedTuple

from autotune_app.identify.form import (
    AUTO,
    COLUMN_FIELDS,
    MISSING_COLUMN_FIELDS,
    UPLOADED_FILE,
    field_choice,
    field_number,
)
from autotune_app.identify.upload import Upload, read_upload
from autotune_app.ui.forms.field import Values
from autotune_app.ui.forms.plant_fields import plant_data, plant_formula
from autotune_core import InputError, Recording, Scenario, propose, to_recording
from autotune_core.identification import NO_COLUMN, Table
from autotune_core.simulation import simulated_log

_COLUMN_ROLES = tuple(field.name for field in COLUMN_FIELDS)
_RECORDING_FIELDS = (
    *(field.name for field in (*COLUMN_FIELDS, *MISSING_COLUMN_FIELDS)),
    *("input_before", "time_unit", "part", "keep_dropouts"),
)
NO_FILE_ERROR = InputError(
    "This browser tab holds no file. Recordings are private and never travel in a link, which "
    "carries only the settings. Drop or paste the recording, or choose Simulated.",
    "file",
)


class RecordingSource(NamedTuple):
    """`recording` is an error where the visitor has to answer or correct something first."""

    recording: Recording | InputError
    cache_key: str = ""
    """Stands for the recording in the cache. That of an upload is private."""
    plant_formula: str = ""
    table: Table | None = None
    field_options: Mapping[str, Mapping[str, str]] = {}


def load_source(values: Values, upload: Upload | None) -> RecordingSource:
    if values["source"] != UPLOADED_FILE:
        plant = Scenario.from_data({"plant": plant_data(values)}).plant
        noise = float(values["noise"])
        if not 0 <= noise <= 100:
            raise InputError("must be between 0 and 100 %", "noise")
        plant_json = plant.model_dump_json()
        recording = simulated_log(plant_json, noise / 100)
        return RecordingSource(recording, f"{plant_json} {noise}", plant_formula(plant))
    if upload is None:
        return RecordingSource(NO_FILE_ERROR)
    key, sheet_names, table = read_upload(upload, values)
    sheets = {AUTO: "Choose…" if isinstance(table, InputError) else "Detect"}
    options = {"sheet": sheets | {str(i): name for i, name in enumerate(sheet_names)}}
    if isinstance(table, InputError):
        return RecordingSource(table, field_options=options)
    options |= _column_options(table, values)
    key += json.dumps([values[name] for name in _RECORDING_FIELDS])
    try:
        recording = _recording_of(table, values)
    except InputError as error:
        return RecordingSource(error, table=table, field_options=options)
    return RecordingSource(recording, key, table=table, field_options=options)


def _recording_of(table: Table, values: Values) -> Recording:
    part = field_number(values, "part")
    if part is not None and not part.is_integer():
        raise InputError("Give a whole number, counted from 0.", "part")
    return to_recording(
        table,
        time=field_choice(values, "time"),
        input=field_choice(values, "input"),
        output=field_choice(values, "output"),
        sample_time=field_number(values, "sample_time"),
        step_size=field_number(values, "step_size"),
        time_unit=field_choice(values, "time_unit"),
        part=None if part is None else int(part),
        setpoint=field_choice(values, "setpoint"),
        input_before=field_number(values, "input_before"),
        keep_dropouts=bool(values["keep_dropouts"]),
    )


def _column_options(table: Table, values: Values) -> dict[str, dict[str, str]]:
    """Each role's choices. The first names the column that is detected automatically."""
    headers = [column.name for column in table.columns]
    names = {
        str(c.position): c.name + (f" (column {c.position})" if headers.count(c.name) > 1 else "")
        for c in table.columns
    }
    auto_labels = dict.fromkeys(_COLUMN_ROLES, "Detect")
    choices = {role: field_choice(values, role) for role in _COLUMN_ROLES}
    if values["step_size"].strip():
        choices["input"] = choices["input"] or NO_COLUMN
    with contextlib.suppress(InputError):
        proposal = propose(table, **choices)
        undecided_roles = {question.field for question in proposal.questions}
        for role in (role for role in _COLUMN_ROLES if values[role] == AUTO):
            name = names.get(str(getattr(proposal, role)), "none")
            auto_labels[role] = "Choose…" if role in undecided_roles else f"Found: {name}"
    return {
        role: {AUTO: auto_labels[role], **names} | ({} if role == "output" else {NO_COLUMN: "None"})
        for role in _COLUMN_ROLES
    }
