"""Cells, headers and historian exports that could be read in a wrong way."""

from datetime import datetime, timedelta

import pytest

from autotune_core.identification.reading.messages import Question
from autotune_core.identification.reading.reader import read_table


def comma(*row):
    return ",".join(map(str, row))


def stamp(seconds):
    """The record passes midnight after one minute."""
    return datetime(2024, 1, 31, 23, 59) + timedelta(seconds=seconds)


def titles(text):
    return [column.title for column in read_table(text.encode()).columns]


CELLS = {
    "Swiss digit groups": lambda t, u, y: f"{t * 1e6:,.0f};{u};{y}".replace(",", "’"),
    "text guards": lambda t, u, y: f'{t * 1e6};="{u}";\'{y}',
    "cubic metres": lambda t, u, y: f"{t * 1e6};{u};{y} m³/h",
    "input only on change": lambda t, u, y: f"{t * 1e6};{u if t in (0, 20) else 'NaN'};{y}",
    "exponents": lambda t, u, y: f"{t * 1e6 + 1e6:.3E};{u:.3E};{y:.3E}".replace(".", ","),
}


@pytest.mark.parametrize("form", CELLS)
def test_cells(form, step, read):
    step.check(read(step.lines(CELLS[form], "t (us);u;y")))


def test_two_commas_group_digits(step):
    text = step.lines(lambda t, u, y: f"{t * 1e5:,.0f};{u:.0f}")
    assert read_table(text.encode()).columns[0].values.tolist() == (step.t * 1e5).tolist()


def test_a_column_has_its_own_decimal_mark():
    rows = [f"{i}.5;{i}.25;{i},125" for i in range(20)]
    assert read_table("\n".join(rows).encode()).columns[2].values[1] == 1.125


def test_numbers_of_a_sheet_ignore_the_decimal_mark(workbook):
    data = workbook(Sheet=[("t", "y"), (0, 1.125), (1, 2.125), (2, "Bad"), (3, "3,5")])
    assert read_table(data, decimal=",").columns[1].valid_values.tolist() == [1.125, 2.125, 3.5]


def test_durations_of_a_sheet_pass_one_day(step, read, workbook):
    times = [timedelta(seconds=t + 86_340) for t in step.t]
    step.check(read(workbook(Sheet=[("t", "u", "y"), *zip(times, step.u, step.y, strict=True)])))


def test_numbered_channels_of_a_sheet(workbook):
    rows = [(t, channel, t * channel) for t in range(20) for channel in (1, 2)]
    table = read_table(workbook(Sheet=[("Time", "Channel", "Value"), *rows]))
    assert [column.title for column in table.columns] == ["Time", "1", "2"]


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("Oven test,,", ["", "", ""]),
        ("My first try", ["", "", ""]),
        ("# t,u,y", ["t", "u", "y"]),
        ("left,middle,right\n----,------,-----", ["left", "middle", "right"]),
        ("2024-03-05,Rig three,Ann\nremark,,\nt,u,y", ["t", "u", "y"]),
        ("Time,OP,PV\ndouble,int,float", ["Time", "OP", "PV"]),
        ("first,second one,third\nraw,raw,raw", ["first", "second one", "third"]),
        ("first,second one,third\nserial,1234,5678", ["first", "second one", "third"]),
        (",Oven,Wall\nTime,Temp,Temp", ["Time", "Oven Temp", "Wall Temp"]),
        ("setting\n" * 150 + "t,u,y", ["t", "u", "y"]),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_titles(header, expected, step):
    table = read_table(step.lines(comma, header).encode())
    assert [column.title for column in table.columns] == expected
    assert table.rows == 80
    assert "header-mismatch" not in [note.code for note in table.notes]


@pytest.mark.parametrize(("header", "expected"), [(",temp", ["", "temp"]), ("Oven", ["", ""])])
def test_one_title_over_two_columns(header, expected, step):
    assert titles(step.lines(lambda t, u, y: comma(t, y), header)) == expected


def test_a_header_names_only_the_first_columns(step):
    assert titles(step.lines(lambda *row: comma(*row, *[0] * 5), "t,u,y"))[:3] == ["t", "u", "y"]


def test_default_titles_are_no_sample(step, read):
    step.check(read(step.lines(lambda t, u, y: comma(int(t / 2), t + 50, u, y), ",0,1,2")))


def test_a_long_footer(step, read):
    step.check(read(step.lines(comma, "t,u,y") + "setting\n" * 60))


def test_an_early_remark_is_no_header(step, read):
    rows = step.lines(comma).split()
    step.check(read("\n".join(["t,u,y", *rows[:2], "valve,was,sticky", *rows[2:]])))


def test_a_first_column_that_starts_late(step, read):
    step.check(read(step.lines(lambda t, u, y: comma(5 if t > 8 else "NaN", t, u, y), "z,t,u,y")))


def test_rows_without_their_empty_last_cell(step, read):
    text = step.lines(lambda t, u, y: comma(t, u, y) + ("" if t % 10 == 8 else ",1"), "t,u,y,error")
    step.check(read(text))


def test_a_few_named_samples_along_rows():
    assert titles("\n".join(comma(name, *range(12)) for name in "tuy")) == ["t", "u", "y"]


@pytest.mark.parametrize(("width", "has_header"), [(60, True), (24, False)])
def test_a_wide_table_of_few_rows_is_not_transposed(width, has_header):
    header = [comma(*(f"z{i}" for i in range(width)))] if has_header else []
    rows = [comma(*[t] * width) for t in range(10)]
    assert read_table("\n".join(header + rows).encode()).rows == 10


def test_a_stated_interval_in_sec(step, read):
    step.check(read(step.lines(lambda t, u, y: comma(u, y), "Sample interval: 2 sec\nu,y")))


def test_a_dead_tag_is_not_the_quality_of_the_time(step, read):
    def row(t, u, y):
        return comma(stamp(t), "Bad Input" if t < 60 else "I/O Timeout", u, y)

    step.check(read(step.lines(row, "Time,TT9,u,y")))


def test_tags_whose_stamps_begin_on_different_days(step, read):
    def row(t, u, y):
        change = {0: (stamp(0), 10), 2: (stamp(80), 60)}.get(t, ("", ""))
        return comma(stamp(t + 60), y, *change)

    step.check(read(step.lines(row, "Time PV,PV,Time OP,OP")))


def test_a_loop_time_is_not_the_time_of_a_tag(step, read):
    text = step.lines(lambda t, u, y: comma(t, u, t * 7 % 13, y), "time (s),u,loop time (us),y")
    step.check(read(text))


def test_equal_time_columns_keep_their_restart(step, read):
    rows = step.lines(lambda t, u, y: comma(t, u, t, y))
    with pytest.raises(Question) as asked:
        read("time,u,time,y\n" + rows + rows)
    assert asked.value.field == "part"


TAG_ROWS = {
    "Time,Tag,Data,Quality": lambda t, tag, value: comma(stamp(t), tag, value, 192),
    "Time,Source,Data,Quality": lambda t, tag, value: comma(stamp(t), tag, value, 192),
    "Exported,Time,Tag,Value": lambda t, tag, value: comma(stamp(900), stamp(t), tag, value),
    "Time,Source,Value,Quality": lambda t, tag, value: comma(
        stamp(t + (tag == "PV")), tag, value, 0
    ),
}


@pytest.mark.parametrize("header", TAG_ROWS)
def test_one_row_for_each_tag(header, step):
    row = TAG_ROWS[header]
    text = step.lines(lambda t, u, y: f"{row(t, 'OP', u)}\n{row(t, 'PV', y)}", header)
    assert titles(text) == ["Time", "OP", "PV"]


def test_tags_may_be_words_for_on(step):
    rows = [comma(t, tag, t) for t in step.t for tag in ("heating", "cooling", "temp")]
    assert titles("\n".join(["Time,Tag,Value", *rows])) == ["Time", "heating", "cooling", "temp"]


def test_a_tag_with_one_row(step):
    text = step.lines(lambda t, u, y: comma(t, "PV", y), "Time,Tag,Value") + "0,OP,50"
    assert titles(text) == ["Time", "PV", "OP"]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Time,Value,Name", lambda t, u, y: comma(t, y, f"sample {t}")),
        ("Time,Value,Quality", lambda t, u, y: comma(t, y, "Good" if t % 20 else "Uncertain")),
        ("t,heater,temp,log", lambda t, u, y: comma(t, 50, y, ("ok", "warn", "info")[int(t) % 3])),
    ],
)
def test_labels_of_rows_are_not_tags(header, row, step):
    assert titles(step.lines(row, header)) == header.split(",")[:-1]


def test_tags_with_a_coarse_clock_and_the_newest_row_first(step, read):
    def rows(t, u, y):
        minute = f"{stamp(t + 20):%Y-%m-%d %H:%M}"
        return f"{minute},OP,{u}\n{minute},PV,{y}"

    step.check(read("\n".join(["Time,Tag,Value", *step.lines(rows).splitlines()[::-1]])))


TIMES = {
    "zero seconds left out": lambda t: f"{stamp(t + 3600):%H:%M:%S}".removesuffix(":00"),
    "zero seconds left out at midnight": lambda t: f"{stamp(t):%H:%M:%S}".removesuffix(":00"),
    "zero hours left out": lambda t: str(timedelta(seconds=3540 + t)).removeprefix("0:"),
    "duration past a day": lambda t: str(timedelta(days=1, seconds=t - 60)),
    "duration past a day at once": lambda t: str(timedelta(days=1, seconds=t - 6)),
}


@pytest.mark.parametrize("text_of", TIMES.values(), ids=TIMES)
def test_times_that_leave_out_a_field_of_zero(text_of, read):
    times = range(0, 160, 2)
    rows = (f"{text_of(t)};{5 * (t > 20)};{max(t - 20, 0) ** 0.5:.3f}" for t in times)
    assert read("\n".join(["time;u;y", *rows])).time.tolist() == list(times)


def test_a_stated_unit_is_no_packed_clock(read):
    rows = (f"{100 * (k // 3)},{5 * (k > 9)},{max(k - 9, 0) ** 0.5:.3f}" for k in range(60))
    assert read("\n".join(["t (ms),u,y", *rows])).time[-1] == pytest.approx(1.95, abs=0.05)


@pytest.mark.parametrize("line", ["DATA {:5} {} {:.3f}", "DATA  {}  {} {:.3f} ok"])
def test_padded_rows_that_begin_with_a_word_are_data(line, read):
    rows = (line.format(t, 5 * (t > 20), max(t - 20, 0) ** 0.5) for t in range(0, 160, 2))
    recording = read("\n".join(rows))
    assert (len(recording.time), recording.input[-1]) == (80, 5)


@pytest.mark.parametrize("manual", ["Handbetrieb", "O/S", "MAN"])
def test_modes_among_cells_that_are_unknown(manual):
    modes = ["Auto", manual, "Unknown"] * 20
    rows = (f"{t};{t % 5};{t % 7};{mode}" for t, mode in enumerate(modes))
    column = read_table("\n".join(["t;u;y;Mode", *rows]).encode()).column("Mode")
    assert column.valid_values.tolist() == [0, 1] * 20
