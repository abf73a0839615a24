"""The choice of columns, and values that are missing or wrong."""

import numpy as np
import pytest

from autotune_core.basics.errors import InputError
from autotune_core.identification.reading.messages import Question
from autotune_core.identification.reading.reader import read_table
from autotune_core.identification.reading.roles.proposal import propose
from autotune_core.identification.reading.table import Table
from tests.runs import codes


def comma(*row):
    return ",".join(map(str, row))


def noise(t):
    return round(float(np.sin(t * t)), 2)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Time,T1,T2,Q1,Q2", lambda t, u, y: comma(t, y, y / 3, u, 0)),
        (
            "Time,Heater 1,Heater 2,Temperature 1,Temperature 2",
            lambda t, u, y: comma(t, 0, u, y / 3, y),
        ),
        ("Time,SP,PV,OP", lambda t, u, y: comma(t, 40 + (t > 50), y, u)),
        ("Time,Setpoint,Input,Output", lambda t, u, y: comma(t, 40, y, u)),
        ("Time,Input,Output", comma),
        ("Time,CV,MV", lambda t, u, y: comma(t, y, u)),
        ("t,humidity,ambient temp,power,T", lambda t, u, y: comma(t, 90 - y, y / 9, u, y)),
        ("t,a,b,c", lambda t, u, y: comma(t, noise(t), u, y)),
        ("t,Flow,Level", comma),
        ("t,Pulse (ms),RPM", comma),
        ("t,u,y,Error,P,I,D", lambda t, u, y: comma(t, u, y, 50 - y, y, t * y, 0)),
        ("T,u,y", comma),
        ("t,u,humidity", comma),
        ("Loop time (us),u,y,x", lambda t, u, y: comma(1000 + 4 * (noise(t) > 0), u, y, t)),
        ("Date,Elapsed,u,y", lambda t, u, y: comma("2024-03-05", t, u, y)),
    ],
)
def test_roles(header, row, step, read):
    step.check(read(step.lines(row, header)))


def test_like_columns_are_asked_about(step, read):
    text = step.lines(lambda t, u, y: comma(t, u, y / 2, y), "t,heater,wall temp,Air temp (C)")
    proposal = propose(read_table(text.encode()))
    assert (proposal.time, proposal.input) == (0, 1)
    assert [(q.field, q.choices) for q in proposal.questions] == [
        ("output", ("wall temp", "Air temp (C)"))
    ]
    with pytest.raises(Question):
        read(text)
    for key in (3, "3", "Air temp (C)", "air temp"):
        step.check(read(text, output=key))


def test_set_point_as_input_is_warned_of(step, read):
    recording = read(step.lines(comma, "t,Setpoint,Temp"))
    assert "setpoint-as-input" in codes(recording.notes)


@pytest.mark.parametrize(
    ("header", "row", "options", "size"),
    [
        (None, lambda t, u, y: comma(t, y), {}, 1),
        (None, lambda t, u, y: comma(t, y), {"step_size": -4}, -4),
        (None, comma, {"input": "none", "output": 2}, 1),
        (None, comma, {"step_size": 3}, 3),
        (None, lambda t, u, y: comma(t, 50, y), {}, 50),
        ("Time,T1,T2,Q1,Q2", lambda t, u, y: comma(t, y, y / 3, 50, 0), {}, 50),
        ("Time,Output,position", lambda t, u, y: comma(t, 50, y), {}, 50),
        ("Time,fan,PWM,temp", lambda t, u, y: comma(t, 80, 50, y), {}, 50),
        ("Time,Input,Output", lambda t, u, y: comma(t, 50, y), {}, 50),
        ("Time,Q1,T1", lambda t, u, y: comma(t, 50, y), {"input": "Q1", "step_size": 20}, 20),
    ],
)
def test_step_at_the_first_row(header, row, options, size, step, read):
    recording = read(step.lines(row, header), **options)
    assert recording.input_before == 0
    assert set(recording.input) == {size}
    assert recording.output.tolist() == step.y.tolist()
    assert any("first row" in note for note in recording.notes)


@pytest.mark.parametrize(
    ("options", "field"),
    [
        ({"output": "pressure"}, "output"),
        ({"time": 7}, "time"),
        ({"input": "y", "output": "y"}, "output"),
        ({"time": "none"}, "sample_time"),
        ({"time": "t", "sample_time": 1}, "sample_time"),
        ({"sample_time": float("nan")}, "sample_time"),
        ({"step_size": 0}, "step_size"),
        ({"input": "u", "step_size": 1}, "step_size"),
        ({"time_unit": "weeks"}, "time_unit"),
        ({"part": 3}, "part"),
        ({"encoding": "rot13"}, "encoding"),
        ({"decimal": ";"}, "decimal"),
    ],
)
def test_bad_options(options, field, step, read):
    with pytest.raises(InputError) as refused:
        read(step.lines(comma, "t,u,y"), **options)
    assert refused.value.field == field


@pytest.mark.parametrize("bad", ["", "Bad", "I/O Timeout", "#N/A", "NaN", 9.9e37, -9999, -127, 0])
def test_missing_outputs_are_dropped(bad, step, read):
    gone = (60, 62, 100)
    text = step.lines(lambda t, u, y: comma(t, u, bad if t in gone else y), "t (s),u,y")
    recording = read(text)
    step.check(recording, ~np.isin(step.t, gone))
    assert any("3 rows" in note for note in recording.notes)


def test_dropouts_can_be_kept(step, read):
    text = step.lines(lambda t, u, y: comma(t, u, 0 if t == 60 else y))
    assert read(text, keep_dropouts=True).output[30] == 0


def test_a_fast_oscillating_response_has_no_dropouts(read):
    t = np.arange(60.0)
    after = np.maximum(t - 2, 0)
    y = 1 - np.exp(-after / 4) * np.cos(after * 1.2)
    recording = read("\n".join(["t,u,y", *map(comma, t, 1 * (t >= 2), y)]))
    assert recording.output.tolist() == y.tolist()


def test_input_logged_on_change_is_held(step, read):
    step.check(read(step.lines(lambda t, u, y: comma(t, u if t in (0, 20) else "", y), "t,u,y")))


def test_step_keeps_its_time_where_the_output_is_missing(step, read):
    step.check(read(step.lines(lambda t, u, y: comma(t, u, "Bad" if t == 20 else y), "t,u,y")))


def test_quality_column(step, read):
    def row(t, u, y):
        return comma(t, u, *((30, "Bad") if t == 60 else (y, "Good")))

    step.check(read(step.lines(row, "t,u,y,Quality")), step.t != 60)


def test_cut_lines_of_a_serial_log(step, read):
    rows = step.lines(comma).split()
    rows[40] += rows.pop(41)
    step.check(read("\n".join(["0,21.5", *rows, "160.0,6"])), ~np.isin(step.t, (80, 82)))


@pytest.mark.parametrize("header", ["Tag,Timestamp,Value,Quality", None])
@pytest.mark.parametrize("grouped", [False, True])
def test_one_row_per_tag(header, grouped, step, read):
    def rows(t, u, y):
        stamp = f"2024-03-05 10:{t // 60:02.0f}:{t % 60:02.0f}"
        changed = f"TIC1.OP,{stamp},{u},Good\n" if t in (0, 20) else ""
        return f"{changed}TIC1.PV,{stamp},{y},Good"

    lines = step.lines(rows).splitlines()
    recording = read("\n".join([header or "", *(sorted(lines) if grouped else lines)]))
    step.check(recording)
    assert recording.output_name == "TIC1.PV"


def test_phase_labels_are_not_tags(step, read):
    text = step.lines(lambda t, u, y: comma(t, y, "rest" if t < 20 else "step"), "t,value,phase")
    assert read(text).output.tolist() == step.y.tolist()


def test_a_time_column_for_each_tag(step, read):
    def row(t, u, y):
        return comma(t, y, *{0: (0, 10), 2: (20, 60)}.get(t, ("", "")))

    step.check(read(step.lines(row, "PV time,PV,OP time,OP")))


def test_table_survives_as_bytes(step):
    text = step.lines(lambda t, u, y: comma(t, u, "Bad" if t == 8 else y), "Title\nt,u,é")
    table = read_table(text.encode(), "a.csv")
    copy = Table.from_bytes(table.to_bytes())
    assert (copy.name, copy.notes, copy.rows) == ("a.csv", table.notes, 80)
    for old, new in zip(table.columns, copy.columns, strict=True):
        assert (old.position, old.name, old.notes) == (new.position, new.name, new.notes)
        np.testing.assert_array_equal(old.values, new.values)
    with pytest.raises(InputError, match="damaged"):
        Table.from_bytes(table.to_bytes()[:-3])


@pytest.mark.parametrize("negative", ["(40)", "40-", "−40"])
def test_negative_numbers(negative, step, read):
    recording = read(step.lines(lambda t, u, y: comma(t, negative if u == 10 else u, y), "t,u,y"))
    assert recording.input_before == -40


@pytest.mark.parametrize("name", ["Valve (%)", "OP"])
def test_a_lone_input_is_no_output(name, step, read):
    with pytest.raises(InputError, match="No column changes"):
        read(step.lines(lambda t, u, y: comma(t, u, ""), f"Time,{name},PV"))


@pytest.mark.parametrize(
    "u",
    [np.random.default_rng(0).integers(0, 2, 200), np.arange(200) // 20],
    ids=["PRBS", "stairs"],
)
def test_unnamed_input_of_many_steps(u, read):
    t = np.arange(200)
    y = np.convolve(u, 0.1 * 0.9**t)[:200]
    assert read("\n".join(map(comma, t, y, u))).input.tolist() == u.tolist()


def test_an_unexplained_signal_is_asked_about(step, read):
    text = step.lines(lambda t, u, y: comma(t, np.sin(t / 9), y))
    with pytest.raises(Question) as asked:
        read(text, output=2)
    assert (asked.value.field, asked.value.choices) == ("input", ("column 1", "none"))


def test_input_and_output_of_a_controller_are_asked_about(step, read):
    text = step.lines(lambda t, u, y: comma(t, u, y, 80 - y), "time,Setpoint,Input,Output")
    with pytest.raises(Question):
        read(text)
    assert read(text, input="Output").output_name == "Input"


def test_a_duration_is_not_the_time(step, read):
    text = step.lines(lambda t, u, y: comma(round(3 * noise(t)), u, y), "Loop time (us),u,y")
    assert propose(read_table(text.encode())).time is None


def test_choices_among_numbered_titles_are_positions(step, read):
    text = step.lines(lambda t, u, y: comma(t, u, y, y / 2), "time,u,7,2")
    with pytest.raises(Question) as asked:
        read(text)
    step.check(read(text, output=asked.value.choices[0]))


@pytest.mark.parametrize(
    "text",
    [
        "Time,Temp 1,Heater 1\n",
        "Time;Zone 1;Zone 2\r\ns;°C;°C\r\n",
        "Run 3\nTime\tTemp 1\tHeater 1\n\n",
        "Oven 2\nRun 3\nTime,Temp 1,Heater 1\ns,C,%\n",
        "Time,SP,PV,OP",
        '{"cols": [{"label": "Time"}], "rows": []}',
    ],
)
def test_a_file_without_rows(text):
    with pytest.raises(InputError) as refused:
        read_table(text.encode())
    assert refused.value.field == "file"


def test_a_row_of_totals_does_not_make_a_column_move(step, read):
    text = step.lines(lambda t, u, y: comma(t, u, y, 18), "t,heater,temp,wall temp")
    step.check(read(text + comma("Total", step.u.sum(), step.y.sum(), 18 * 80)))


def test_a_steady_rise_is_not_the_time_if_nothing_else_responds(csv, read):
    rows = np.arange(100.0)
    u, y = np.where(rows < 3, 0, 40), 0.37 * np.maximum(rows - 3, 0)
    assert read(csv(None, u, y), sample_time=1).output == pytest.approx(y)
    assert read(csv(None, y), sample_time=1).output == pytest.approx(y)


@pytest.mark.parametrize("header", ["a,b,c", None])
def test_an_uneven_first_column_is_the_time(header, step, csv, read):
    times = step.t**2 / 16
    assert read(csv(header, times, step.u, step.y)).time.tolist() == times.tolist()


def test_a_second_clock_is_no_signal(step, read):
    text = step.lines(lambda t, u, y: comma(t, t / 60, y), "Time (s),Time (min),humidity")
    assert read(text).output_name == "humidity"
