"""One clean test, saved in many ways, gives the same recording."""

import struct

import pytest

from autotune_core.basics.errors import InputError
from autotune_core.identification.reading.messages import Question
from autotune_core.identification.reading.reader import read_table

LABVIEW = (
    "LabVIEW Measurement\t\nWriter_Version\t2\nDecimal_Separator\t,\nDate\t2024/03/05\n"
    "Time\t17:18:18,93\n***End_of_Header***\t\n\t\nChannels\t2\t\t\nSamples\t80\t80\t\n"
    "Date\t2024/03/05\t2024/03/05\t\nX0\t0,0E+0\t0,0E+0\t\nDelta_X\t2,000000\t2,000000\t\n"
    "***End_of_Header***\t\t\t\nX_Value\tUntitled\tUntitled 1\tComment"
)


def comma(t, u, y):
    return f"{t},{u},{y}"


def german(t, u, y):
    return f"{t};{u};{y}".replace(".", ",")


FORMS = {
    "no header": (None, comma),
    "tabs": ("t\tu\ty", lambda t, u, y: f"{t}\t{u}\t{y}"),
    "comma and tab": (None, lambda t, u, y: f"{t},\t{u},\t{y}"),
    "comma and space": ("Time, OP, PV", lambda t, u, y: f"{t}, {u}, {y}"),
    "decimal commas": ("Zeit;Stellgröße;Istwert", german),
    "decimal commas, no header": (None, german),
    "decimal commas, spaces": (None, lambda *row: german(*row).replace(";", " ")),
    "decimal commas, quoted": ("t,u,y", lambda *r: '"' + german(*r).replace(";", '","') + '"'),
    "aligned": ("Time s   Valve pos   Tank level", lambda t, u, y: f"{t:8}{u:10}{y:12}"),
    "spaces and units": ("# time (s) u (%) y (K)", lambda t, u, y: f"{t} {u} {y}"),
    "header in spaces": ("% time u y", comma),
    "markdown": ("| t | u | y |\n|---|---|---|", lambda t, u, y: f"| {t} | {u} | {y} |"),
    "printed tuples": (None, lambda *row: str(row)),
    "whole lines quoted": ('"t,u,y"', lambda *row: f'"{comma(*row)}"'),
    "declared separator": ("sep=;\nt;u;y", german),
    "titles": ('Rig 3, 12" pipe\n"unclosed\n2024-03-05\nGain,2.5\n\nt,u,y', comma),
    "unit row": ("Time,Valve,Level\nms,%,cm", lambda t, u, y: comma(1000 * t, u, y)),
    "logger header": ('"TOA5","rig"\n"time","OP","PV"\n"s","%","C"\n"","Smp","Avg"', comma),
    "grouped header": (",Valve,Level\nTime,Value,Value", comma),
    "comment under header": ("t,u,y\n# started", comma),
    "long header": ("t,u,y,P,I,D", comma),
    "empty rows": ("t,u,y", lambda *row: comma(*row) + "\n,,\n"),
    "trailing separator": ("t,u,y,", lambda *row: comma(*row) + ","),
    "remarks": ("t,u,y", lambda t, u, y: comma(t, u, y) + (",opened" if t == 20 else "")),
    "output first": (None, lambda t, u, y: comma(y, u, t)),
    "data frame index": (",Time,T1,Q1", lambda t, u, y: f"{t / 2:.0f},{t},{y},{u}"),
    "default titles": (",0,1,2", lambda t, u, y: f"{t / 2:.0f},{t},{u},{y}"),
    "index, no header": (None, lambda t, u, y: f"{t / 2:.0f},{t},{u},{y}"),
    "row names": ('"a" "b" "c"', lambda t, u, y: f'"{t / 2 + 1:.0f}" {t} {u} {y}'),
    "units in cells": (None, lambda t, u, y: f"{t * 1000:.0f} ms;{u}%;{y} °C"),
    "mixed prefixes": ("t,u,y", lambda t, u, y: comma(t, u, f"{y}V" if t else f"{y * 1000}mV")),
    "thousands": ("t (ms);u;y", lambda t, u, y: f"{t * 1000:,.0f};{u};{y}"),
    "thousands, German": (
        "t (ms);u;y",
        lambda t, u, y: f"{t * 1000:,.0f};{u};{y}".translate(str.maketrans(",.", ".,")),
    ),
    "exponents": (None, lambda *row: " ".join(f"{x:.6E}".replace("E", "D") for x in row)),
    "labelled": ("Booting", lambda t, u, y: f"t={t} PWM={u} Temp={y}"),
    "labelled, a line each": (None, lambda t, u, y: f"Time: {t} s\nPWM: {u}\nTemp: {y} C"),
    "JSON lines": (None, lambda t, u, y: f'{{"time": {t}, "u": {u}, "y": {y}}}'),
    "serial monitor": (None, lambda t, u, y: f"10:{t // 60:02.0f}:{t % 60:06.3f} -> {u},{y}"),
    "serial monitor, labelled": (
        None,
        lambda t, u, y: f"10:{t // 60:02.0f}:{t % 60:06.3f} -> Duty: {u}, Temp: {y}",
    ),
    "LabVIEW": (LABVIEW, lambda *row: german(*row).replace(";", "\t")),
    "LabVIEW, no time": (LABVIEW, lambda t, u, y: f"\t{u}\t{y}".replace(".", ",")),
    "scope increment": (
        "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-1.0e-03,2.0e+00",
        lambda t, u, y: f"{t / 2:.0f},{u},{y},",
    ),
    "scope channels": ("x-axis,1,2\nsecond,Volt,Volt", lambda t, u, y: comma(t - 20, u, y)),
    "scope settings beside": (
        None,
        lambda t, u, y: f"{'Record Length,80' if t < 6 else ','},,{t},{u},{y},",
    ),
    "stray quote, quoted cells": (
        '"unclosed\nthe "big" tank\nt,u,y',
        lambda *row: '"' + german(*row).replace(";", '","') + '"',
    ),
    "labelled remarks": ("t,u,y", lambda t, u, y: comma(t, u, y) + (",Kp=2" if t < 50 else "")),
    "zero-width spaces": ("t,u,y", lambda t, u, y: f"{t},{u},\u200b{y}"),
    "a word before each row": (None, lambda t, u, y: f"DATA {t} {u}  {y}"),
    "stated rate": ("Sample rate: 0.5 Hz\nPV,CV", lambda t, u, y: f"{y},{u}"),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms(form, step, read):
    header, row = FORMS[form]
    step.check(read(step.lines(row, header)))


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\r\n", "\r", "\r\r\n"])
def test_encodings(encoding, newline, step, read):
    text = step.lines(comma, "Zeit,Stellgröße,Temp (°C)").replace("\n", newline)
    recording = read(text.encode(encoding))
    step.check(recording)
    assert (recording.time_name, recording.output_name) == ("Zeit", "Temp (°C)")


@pytest.mark.parametrize("encoding", [None, "cp1251"])
def test_cyrillic_code_page(encoding, step, read):
    data = step.lines(german, "Время;Положение клапана;Температура").encode("cp1251")
    assert read(data, encoding=encoding).output_name == "Температура"


@pytest.mark.parametrize("names", [["time", "u", "y"], []])
def test_signals_along_rows(names, step, read):
    series = [step.t, step.u, step.y]
    rows = [[*names[i : i + 1], *map(str, values)] for i, values in enumerate(series)]
    step.check(read("\n".join(map(",".join, rows))))


def test_names_stay_text(step, read):
    recording = read(step.lines(comma, "t,=1+1,<b>x</b>"))
    assert (recording.input_name, recording.output_name) == ("=1+1", "<b>x</b>")


@pytest.mark.parametrize("words", [("off", "ON"), ("False", "True"), ("Closed", "Open")])
def test_switched_input(words, step, read):
    recording = read(step.lines(lambda t, u, y: comma(t, words[u > 10], y)))
    assert recording.input.tolist() == (step.u > 10).tolist()


def test_comma_before_three_digits_is_asked_about(step, read):
    text = step.lines(lambda t, u, y: f"{t:.0f}\t{u:.0f}\t{y:.3f}".replace(".", ","))
    with pytest.raises(Question, match="21,500") as asked:
        read(text)
    assert asked.value.field == "decimal"
    step.check(read(text, decimal=","))
    assert read(text, decimal=".").output[0] == 21500


def test_one_column_with_decimal_commas(step, read):
    def row(t, u, y):
        return str(y).replace(".", ",")

    assert read(step.lines(row, "PV"), sample_time=2).output.tolist() == step.y.tolist()
    with pytest.raises(Question, match="one number or two"):
        read(step.lines(row), sample_time=2)
    assert read(step.lines(row), sample_time=2, decimal=",").output.tolist() == step.y.tolist()


@pytest.mark.parametrize("number", ["{}", "{:g}"])
def test_comma_as_both_separator_and_decimal_mark(number, step, read):
    text = step.lines(lambda *row: ",".join(map(number.format, row)).replace(".", ","), "t,u,y")
    with pytest.raises(InputError, match="both separator and decimal mark"):
        read(text)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"time,u,y\n", "No rows of numbers"),
        (b"<html><body>Sign in</body></html>", "No rows of numbers"),
        (bytes(range(256)) * 4, "not a text file"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "Save it as xlsx"),
        (b"PK\x03\x04 cut short", "damaged"),
    ],
)
def test_unusable_files(data, cause):
    with pytest.raises(InputError, match=cause):
        read_table(data)


def names_in(data, **options):
    table = read_table(data.encode() if isinstance(data, str) else data, **options)
    return [column.name for column in table.columns]


@pytest.mark.parametrize(
    ("header", "row", "names"),
    [
        ('"Time\n(s)","OP\n(%)","PV\n(K)"', "{},{},{}", ["Time(s)", "OP(%)", "PV(K)"]),
        ("Time OP PV", "1:{2:.0f}:00 PM {1} {2}", ["Time", "OP", "PV"]),
        ("Time s   Heater 1   Sensor 1", "{:8}{:10}{:12}", ["Time s", "Heater 1", "Sensor 1"]),
        ('"t,""u"",y"', '"{},{},{}"', ["t", "u", "y"]),
        ("Kp=2 Ki=3", "t={} PWM={} Temp={}", ["t", "PWM", "Temp"]),
        ("sep=,\nu,y", "{1:.0f},{2:.0f}", ["u", "y"]),
        (None, "t={}ms PWM={}% Temp={}C", ["t (ms)", "PWM (%)", "Temp (C)"]),
        ("Tag  Time  OP  PV  Quality", "Tank A  {}  {}  {}  Good", ["Time", "OP", "PV"]),
        (LABVIEW, "{:.0f},0\t{:.0f},0\t{:.0f},5", ["X_Value", "Untitled", "Untitled 1"]),
        ("PV;", "{2};", ["PV"]),
        ("Run 3 of 4\nTank level", "{2}", ["Tank level"]),
        ("T1", "{2:.0f},5", ["T1"]),
        (None, "{0:.0f},{2:.0f}", ["column 0", "column 1"]),
        ("t,u,y", "{},{},{},1", ["t", "u", "y", "column 3"]),
        ("t\tu\ty", "{:.0f}\t{:.0f}\t{:.0f}\t1", ["t", "u", "y", "column 3"]),
    ],
)
def test_column_names(header, row, names, step):
    assert names_in(step.lines(row.format, header)) == names


def test_a_count_from_one_keeps_its_title_if_no_time_follows(step):
    text = step.lines(lambda t, u, y: f"{t / 2 + 1:.0f},{u},{y},0", "k,u,y")
    assert names_in(text) == ["k", "u", "y", "column 3"]


def test_row_numbers_are_no_mismatch_of_the_header(step):
    text = step.lines(lambda t, u, y: f"{t / 2 + 1:.0f},{t},{u},{y}", "t,u,y")
    assert [note.code for note in read_table(text.encode()).notes] == ["row-numbers"]


def test_a_decimal_point_makes_two_columns_of_whole_numbers(step):
    assert len(names_in(step.lines("{1:.0f},{2:.0f}".format), decimal=".")) == 2


def test_a_given_separator_overrides_the_format(step):
    text = step.lines("{0};{1};{2};T:{2} /0".format, "t;u;y;reply")
    assert names_in(text, separator="semicolon") == ["t", "u", "y"]


@pytest.mark.parametrize(
    ("title", "encoding", "ending"),
    [
        ("T °C", "cp1252", b""),
        ("T °C", "utf-8-sig", b"\xff"),
        ("Χρόνος Βαλβίδα Θερμοκρασία", "cp1253", b""),
    ],
)
def test_titles_keep_their_letters(title, encoding, ending, step):
    data = step.lines(comma, f"t,u,{title}").encode(encoding) + ending
    assert names_in(data) == ["t", "u", title]


@pytest.mark.parametrize("ending", ["\x00" * 300, "\x1a"], ids=["padding", "end of file"])
def test_control_characters_after_the_last_number(ending, step, read):
    step.check(read(step.lines(comma, "t,u,y").rstrip() + ending))


def test_every_other_line_is_empty():
    text = "t,u,y\n" + "".join(f"{t},{t // 20},{t / 4}\n\n" for t in range(59)) + "end"
    assert read_table(text.encode()).rows == 59


def test_lines_that_ran_together_do_not_widen_the_table():
    lines = [f"{t},{t // 20},{t / 4}" for t in range(1500)]
    lines[300:600] = ["".join(lines[300:600])]
    assert read_table("\n".join(lines).encode()).rows == 1200


def test_a_wpilog_is_read_cycle_by_cycle_in_any_order_of_records():
    def record(entry, microseconds, payload):
        return struct.pack("<BBBI", 0x30, entry, len(payload), microseconds) + payload

    entries = {"voltage-arm": "double", "velocity-arm": "double", "state": "string"}
    entries["battery"] = "double"
    data = b"WPILOG\x00\x01" + bytes(4)
    for entry, texts in enumerate(entries.items(), 1):
        fields = (struct.pack("<I", len(text)) + text.encode() for text in (*texts, ""))
        data += record(0, 0, struct.pack("<BI", 0, entry) + b"".join(fields))
    for cycle in (0, 1, 3, 2, 4, 5):
        data += record(1, 20_000 * cycle, struct.pack("<d", 7))
        data += record(2, 20_000 * cycle + 15, struct.pack("<d", cycle))
        data += record(3, 20_000 * cycle + 30, b"dynamic-forward")
        data += record(4, 20_000 * cycle + 45, struct.pack("<d", 12))
    _, voltage, velocity = read_table(data).columns
    assert voltage.values.tolist() == [0, 7, 7, 7, 7, 7, 7]
    assert velocity.values.tolist() == [0, 0, 1, 2, 3, 4, 5]
