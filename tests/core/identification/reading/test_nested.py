"""JSON and MATLAB files."""

import json
from datetime import datetime, timedelta

import numpy as np
import pytest

from autotune_core.basics.errors import InputError
from autotune_core.identification.reading.limits import MAX_BYTES
from autotune_core.identification.reading.messages import Question
from autotune_core.identification.reading.reader import read_table
from autotune_core.identification.reading.table import Table


def rows(t, u, y):
    return [list(row) for row in zip(t, u, y, strict=True)]


def records(t, u, y):
    return [dict(zip("tuy", row, strict=True)) for row in rows(t, u, y)]


def stamp(t):
    return f"2024-03-05T10:{t // 60:02.0f}:{t % 60:02.0f}Z"


def chart(t, u, y):
    return {
        "rows": [
            {"c": [{"v": a}, {"v": c, "f": "?"}, None, {"v": b}]} for a, b, c in rows(t, u, y)
        ],
        "cols": [{"id": "A", "label": "Time"}, {"label": "PV"}, {"label": "Remark"}, {"id": "OP"}],
    }


def chart_date(t):
    at = datetime(2025, 1, 31, 23, 59) + timedelta(seconds=t)
    return f"Date({at.year},{at.month - 1},{at.day},{at.hour},{at.minute},{at.second})"


SHAPES = {
    "records": records,
    "arrays": lambda t, u, y: {"y": y, "t": t, "u": u, "gains": [1, 2, 3], "rig": "B"},
    "rows": rows,
    "series": lambda t, u, y: [t, u, y],
    "header row": lambda t, u, y: [["y", "u", "t"], *rows(y, u, t)],
    "named columns": lambda t, u, y: {"columns": ["y", "u", "t"], "data": rows(y, u, t)},
    "data frame": lambda *s: {k: dict(enumerate(x)) for k, x in zip("tuy", s, strict=True)},
    "wrapped": lambda *s: {"ok": True, "result": {"feed": records(*s)}},
    "inner objects": lambda *s: [
        {"time": stamp(t), "heater": {"pwm": u, "temp": str(y)}, "note": None}
        for t, u, y in rows(*s)
    ],
    "named series": lambda *s: [{"name": k, "data": x} for k, x in zip("tuy", s, strict=True)],
    "a record for each tag": lambda *s: [
        {"tag": tag, "time": t, "value": value}
        for t, u, y in rows(*s)
        for tag, value in (("OP", u), ("PV", y))
    ],
    "chart of numbers": chart,
    "chart of times of day": lambda t, u, y: chart([[9, s // 60, s % 60] for s in t], u, y),
    "chart of dates, past a month's end": lambda t, u, y: {
        "status": "ok",
        "table": chart(list(map(chart_date, t)), u, y),
    },
    "a null among records": lambda *s: [*records(*s), None],
    "a null among rows": lambda *s: [*rows(*s), None],
    "lists in records": lambda *s: [{"t": t, "signals": [u, y]} for t, u, y in rows(*s)],
    "chart of short rows and bare cells": lambda *s: {
        "cols": [{"label": label} for label in ("t", "u", "y", "Remark")],
        "rows": [{"c": row} for row in rows(*s)],
    },
    "a chart's keys around records": lambda *s: {"cols": [{"id": "t"}], "rows": records(*s)},
    "stated interval": lambda t, u, y: {"dt": 2, "u": u, "y": y},
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("indent", [None, 1])
def test_json(shape, indent, step, read):
    tree = SHAPES[shape](step.t.tolist(), step.u.tolist(), step.y.tolist())
    step.check(read(json.dumps(tree, indent=indent)))


def test_a_record_on_each_line_with_the_last_one_cut(step, read):
    text = step.lines(lambda t, u, y: json.dumps({"at": stamp(t), "u": u, "y": y}))
    step.check(read(text + '{"at": "2024'))


def test_a_record_and_a_comma_on_each_line(step, read):
    step.check(read(step.lines(lambda t, u, y: json.dumps({"t": t, "u": u, "y": y}) + ",")))


def test_one_long_list():
    values = np.arange(500) / 4
    (column,) = read_table(json.dumps(values.tolist()).encode()).columns
    assert column.values.tolist() == values.tolist()


def test_titles_hold_only_what_tells_them_apart():
    signals = {"t": [0, 1, 2], "heater": {"value": [0, 5, 5]}, "sensor": {"value": [1, 1, 2]}}
    table = read_table(json.dumps({"run": signals, "range": [0, 100]}).encode())
    assert [column.name for column in table.columns] == ["t", "heater.value", "sensor.value"]
    assert len(table.origin.sheets) == 1


def test_a_header_tells_which_way_a_wide_matrix_runs():
    tree = {"columns": list("tuvwxy"), "data": np.arange(24).reshape(4, 6).tolist()}
    assert read_table(json.dumps(tree).encode()).columns[0].values.tolist() == [0, 6, 12, 18]


def test_json_as_people_paste_it(step, read):
    text = json.dumps(records(step.t, step.u, step.y), indent=1)
    step.check(read(f"```json\n// rig 3\n{text[:-2]},\n]\n```"))


def test_several_tables_are_asked_about(step, read):
    tree = {"a": rows(step.t, step.u, step.y), "b": rows(step.t, step.u, -step.y)[:50]}
    with pytest.raises(Question) as asked:
        read(json.dumps(tree))
    step.check(read(json.dumps(tree), sheet=asked.value.choices[0]))


def test_sysid(step, read):
    def test(sign):
        return np.column_stack([step.t, sign * step.u, np.cumsum(step.y), sign * step.y]).tolist()

    text = json.dumps({"sysid": True, "slow-forward": test(2), "fast-forward": test(1)})
    step.check(read(text))
    assert read(text, sheet="slow-forward").input[0] == 20
    assert read(text, output="position").output[1] == 43
    table = Table.from_bytes(read_table(text.encode()).to_bytes())
    assert table.origin == (("fast-forward", "slow-forward"), "wpilib", 12)


def test_sysid_drivetrain(step, read):
    t, u, y = step.t, step.u, step.y
    text = json.dumps({"fast-forward": np.column_stack([t, -u, u, t, t, -y, y, t, y]).tolist()})
    with pytest.raises(Question, match="left voltage"):
        read(text)
    step.check(read(text, input="right voltage"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"t": [1, 2,\n 3', "line 2"),
        ("[\n1,\n2,\n3,\n4", "line 5"),
        ('{"a": ' * 40 + "[1, 2, 3]" + "}" * 40, "30 levels"),
        ("[" * 100_000, "30 levels"),
        ("[[" + "[]," * 3_000_000, "past the limit"),
        (json.dumps([{f"k{i}": 1} for i in range(600)]), "600 columns"),
        ('{"name": "rig"}', "No rows of numbers"),
        ('{"fast-forward": [[1, 2]]}', "4 numbers"),
    ],
    ids=[
        "cut",
        "cut list",
        "deep",
        "very deep",
        "many lists",
        "many keys",
        "no series",
        "narrow SysId",
    ],
)
def test_unusable_json(text, cause):
    with pytest.raises(InputError, match=cause):
        read_table(text.encode())


def test_matlab(step, read, mat):
    step.check(read(mat({"y": step.y, "u": step.u.astype(np.uint8), "t": step.t, "K": 2.0})))
    matrix = np.column_stack([739_316.5 + step.t / 86400, step.u, step.y])
    step.check(read(mat({"log": matrix, "about": "rig 3"}, do_compression=True)))


def test_simulinks_structure_with_time(step, read, mat):
    signals = np.array([(step.y, "level"), (step.u, "valve")], [("values", "O"), ("label", "O")])
    recording = read(mat({"out": {"time": step.t, "signals": signals}}, oned_as="column"))
    step.check(recording)
    assert recording.input_name == "valve"


def test_unusable_matlab_files(mat):
    whole = mat({"t": np.arange(50.0)})
    deep = {"x": np.arange(5.0)}
    for _ in range(40):
        deep = {"x": deep}
    for data, cause in [
        (whole[:124] + b"\x00\x02IM" + whole[128:], "-v7"),
        (whole[:-9], "damaged"),
        # The type of the values is one that does not exist, which SciPy does not survive.
        (whole[:176] + b"\xff" + whole[177:], "damaged"),
        (mat({"x": np.zeros(MAX_BYTES // 8 + 1)}, do_compression=True), "limit of 50 MB"),
        (mat(deep), "30 levels"),
    ]:
        with pytest.raises(InputError, match=cause):
            read_table(data)
