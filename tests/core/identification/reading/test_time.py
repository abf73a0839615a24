from datetime import datetime, timedelta

import numpy as np
import pytest

from autotune_core.identification.reading.messages import Question
from tests.runs import codes

# The record crosses midnight, and the end of a month.
START = datetime(2024, 1, 31, 23, 59, 0)


def stamped(step, pattern, start=START, header="Time;OP;PV"):
    return step.lines(lambda t, u, y: f"{start + timedelta(seconds=t):{pattern}};{u};{y}", header)


@pytest.mark.parametrize(
    "pattern",
    [
        "%Y-%m-%d %H:%M:%S",
        "%Y-%m-%dT%H:%M:%S.%fZ",
        "%Y-%m-%dT%H:%M:%S+01:00",
        "%Y/%m/%d %H:%M:%S,250",
        "%Y%m%d %H:%M:%S",
        "%d.%m.%Y %H:%M:%S",
        "%d.%m.%Y %H.%M.%S",
        "%m/%d/%y %I:%M:%S %p",
        "%m/%d/%Y, %I:%M:%S\u202f%p",
        "%d-%b-%y %H:%M:%S",
        "%b %d, %Y %H:%M:%S UTC",
        "%a %b %d %H:%M:%S %Y",
        "%H:%M:%S %d/%m/%Y",
        "%H:%M:%S",
        "[%H:%M:%S:500]",
        "%I:%M:%S %p",
        "%M:%S.0",
        "%H-%M-%S",
        "%H.%M.%S",
        "%H_%M_%S",
        "%H-%M-%S.250",
        "%Hh%Mm%Ss",
        "%Y-%m-%d_%H-%M-%S",
        "%Y-%m-%d-%H-%M-%S",
        "%H%M%S",
        "%Y%m%d%H%M%S",
    ],
)
def test_stamps(pattern, step, read):
    step.check(read(stamped(step, pattern)))


@pytest.mark.parametrize("pattern", ["%d/%m/%Y;%H:%M:%S", "%H:%M:%S;%Y-%m-%d"])
@pytest.mark.parametrize("start", [START, datetime(2024, 3, 5, 10)])
def test_date_and_clock_in_two_columns(pattern, start, step, read):
    step.check(read(stamped(step, pattern, start, header=None)))
    step.check(read(stamped(step, pattern, start, header=None).replace(";", " ")))


def test_dashed_clock_that_could_be_december(step, read):
    step.check(read(stamped(step, "%H-%M-%S", datetime(2024, 3, 5, 12, 5))))


def test_short_dates_are_no_clock(read):
    text = "\n".join(f"23-03-{day:02},{day * day}" for day in range(1, 20))
    assert read(text, date_order="ymd").time[1] == 86400


def test_milliseconds_in_their_own_column(read):
    rows = [f"10:00:{i // 4:02},{i % 4 * 250},{int(i > 3)},{i**0.5}" for i in range(40)]
    recording = read("\n".join(["Time,Millitm,OP,PV", *rows]))
    np.testing.assert_allclose(recording.time, np.arange(40) / 4)


def test_zone_change_is_no_jump(read):
    stamps = ["02:59:58+02:00", "02:59:59+02:00", "02:00:00+01:00", "02:00:01+01:00"]
    text = "\n".join(f"2024-10-27T{stamp},{i * i}" for i, stamp in enumerate(stamps))
    assert read(text).time.tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize("pattern", ["%d/%m/%Y %H:%M:%S", "%m/%d/%Y %H:%M:%S", "%y-%m-%d %X"])
def test_midnight_tells_the_date_order(pattern, step, read):
    recording = read(stamped(step, pattern, datetime(2024, 3, 5, 23, 59)))
    step.check(recording)
    assert "date-order" in codes(recording.notes)


def test_unclear_date_order_is_asked(read):
    text = "\n".join(f"0{i}/03/2024,{i * i}" for i in range(1, 7))
    with pytest.raises(Question) as asked:
        read(text)
    assert (asked.value.field, asked.value.choices) == ("date_order", ("dmy", "mdy"))
    assert read(text, date_order="dmy").time[1] == 86400
    assert read(text, date_order="mdy").time[1] == 31 * 86400


@pytest.mark.parametrize(
    ("title", "convert"),
    [
        ("Time (min)", lambda t: t / 60),
        ("t_ms", lambda t: t * 1000),
        ("millis", lambda t: t * 1000 + 517),
        ("Time [µs]", lambda t: t * 1e6),
        ("hours", lambda t: t / 3600),
        ("time", lambda t: t + 1.7e9),
        ("timestamp", lambda t: int((t + 1.7e9) * 1000)),
        ("time", lambda t: int(t + 1.7e9) * 10**9),
        ("time", lambda t: 45356.5 + t / 86400),
        ("time", lambda t: 45356.5 + t),
        ("time", lambda t: f"0 days 00:{t // 60:02.0f}:{t % 60:02.0f}"),
        ("Hour,Minute,Second", lambda t: f"9,{t // 60},{t % 60}"),
        ("time", lambda t: f"{t // 60:.0f}:{t % 60:02.0f}"),
    ],
)
def test_units(title, convert, step, read):
    step.check(read(step.lines(lambda t, u, y: f"{convert(t)},{u},{y}", f"{title},u,y")))


@pytest.mark.parametrize(
    ("convert", "unit"),
    [(lambda t: int(t * 1000), "ms"), (lambda t: f"{10 + t // 60:.0f}:{t % 60:02.0f}", "s")],
)
def test_unclear_unit_is_asked(convert, unit, step, read):
    text = step.lines(lambda t, u, y: f"{convert(t)},{u},{y}")
    with pytest.raises(Question) as asked:
        read(text)
    assert asked.value.field == "time_unit"
    assert unit in asked.value.choices
    step.check(read(text, time_unit=unit))


@pytest.mark.parametrize(
    "reorder",
    [
        lambda rows: rows[::-1],
        lambda rows: [*rows[:30], rows[31], rows[30], *rows[32:]],
        lambda rows: np.random.default_rng(1).permutation(rows).tolist(),
        lambda rows: [row for row in rows for _ in range(2)],
        lambda rows: ["900,10,33", "902,10,33", "904,10,33", *rows],
        lambda rows: [*rows[:50], "9999,60,40", *rows[50:]],
    ],
    ids=["newest first", "swapped", "shuffled", "doubled", "stale start", "wild stamp"],
)
def test_order(reorder, step, read):
    rows = step.lines(lambda t, u, y: f"{t},{u},{y}").split()
    recording = read("\n".join(["time (s),u,y", *reorder(rows)]))
    step.check(recording)
    assert len(recording.notes) == 1


def test_restart_is_asked_about(step, read):
    text = step.lines(lambda t, u, y: f"{t},{u},{y + 5}", "t,u,y")
    text += step.lines(lambda t, u, y: f"{t},{u},{y}", "t,u,y")
    with pytest.raises(Question) as asked:
        read(text)
    assert (asked.value.field, asked.value.choices) == ("part", ("0", "1"))
    step.check(read(text, part=1))


def test_coarse_clock_is_spread(step, read):
    start = datetime(2024, 3, 5, 10, 0, 20)
    step.check(read(stamped(step, "%d/%m/%Y %H:%M", start)))


def test_step_on_a_repeated_first_stamp(read):
    rows = [f"{t},50,{20 + t**0.5}" for t in range(30)]
    recording = read("\n".join(["Time,Q1,T1", "0,0,20", *rows]))
    assert recording.input_before == 0
    assert recording.input.tolist() == [50] * 30


@pytest.mark.parametrize("index", ["", "Sample"])
def test_row_index_is_not_time(index, step, read):
    text = step.lines(lambda t, u, y: f"{t / 2:.0f},{u},{y}", f"{index},u,y")
    with pytest.raises(Question) as asked:
        read(text)
    assert asked.value.field == "sample_time"
    step.check(read(text, sample_time=2))
    step.check(read(text, time=0, sample_time=2))


@pytest.mark.parametrize(
    ("header", "pattern", "start"),
    [
        ("Time", "%I:%M:%S", datetime(2024, 3, 5, 12, 59)),
        ("Time", "%H:%M:%S %d.%m.%y", datetime(2024, 3, 25, 10)),
        ("Date;Time", "2024-01-31;%H:%M:%S", START),
        ("Hour;Minute;Second", "%H;%M;%S", START),
        ("Time", "%M:%S", datetime(2024, 3, 5, 10, 30)),
    ],
    ids=["12-hour clock", "date last", "date of the start", "three columns", "too late for hours"],
)
def test_clocks(header, pattern, start, step, read):
    step.check(read(stamped(step, pattern, start, f"{header};OP;PV")))


def test_midnight_without_a_clock(step, read):
    step.check(read(stamped(step, "%Y-%m-%d %H:%M:%S").replace(" 00:00:00", "")))


def test_an_impossible_clock_is_unreadable(step, read):
    text = stamped(step, "%Y-%m-%d %H:%M:%S").replace("00:00:58", "00:00:75")
    step.check(read(text), step.t != 118)


def log_of(header, times):
    rows = [f"{time},{int(row > 9)},{row**0.5}" for row, time in enumerate(times)]
    return "\n".join([f"{header},u,y", *rows])


@pytest.mark.parametrize(
    ("header", "write", "interval"),
    [
        ("Time", lambda i: f"10:00:{i // 20:02}:{i % 20 * 50}", 0.05),
        ("Time (hh:mm)", lambda i: f"{START + timedelta(minutes=i):%H:%M}", 60),
        ("Date,Time", lambda i: f"{START + timedelta(minutes=i):%Y-%m-%d,%H:%M}", 60),
        ("Time", lambda i: f"{23 + i // 60}:{i % 60:02}:00", 60),
        ("Time", lambda i: f"{START + timedelta(hours=i):%Y-%m-%d %H\uff1a%M}", 3600),
        ("Time,ms", lambda i: f"10:{i // 60:02}:{i % 60:02},{i * 1000}", 1),
        ("Time,Cycle (ms)", lambda i: f"10:00:{i / 2:06.3f},{i * 7 % 13}", 0.5),
        ("hours,minutes,seconds", lambda i: f"{i / 3600},{i / 60},{i}", 1),
        ("Time (h),Time (min),Time (s)", lambda i: f"{i / 60},{i},{i * 60}", 60),
        ("Time (ms)", lambda i: 50 * i, 0.05),
        ("Time", lambda i: 45_000 + i * 0.001, 0.001),
        ("Time", lambda i: 45_000 + i * 0.333, 0.333),
        ("Time", lambda i: 739_000.5 + i / 86_400, 1),
    ],
    ids=[
        "unpadded milliseconds",
        "minutes past midnight",
        "date and minutes",
        "over 24 hours",
        "full-width colon",
        "elapsed milliseconds are no fraction",
        "a cycle time is no fraction",
        "one time in three units",
        "one time in three units, whole minutes",
        "steps of 50 are no clock",
        "round steps are no days",
        "long steps are no days",
        "MATLAB dates",
    ],
)
def test_interval(header, write, interval, read):
    recording = read(log_of(header, map(write, range(80))))
    np.testing.assert_allclose(recording.time, np.arange(80) * interval, atol=1e-4)


def test_a_gap_is_no_full_minute_of_a_clock(read):
    times = [*range(30), *range(100, 130)]
    assert read(log_of("Time", times)).time.tolist() == times


def test_a_gap_of_a_day_is_no_midnight(read):
    hours = [*range(10), *range(33, 43)]
    recording = read(log_of("Time", [f"{hour}:00:00" for hour in hours]))
    assert (recording.time / 3600).tolist() == hours


def test_a_coarse_clock_is_not_spread_across_a_gap(read):
    times = np.array([*range(40), *range(600, 640)])
    np.testing.assert_allclose(read(log_of("Time (s)", times // 5 * 5)).time, times, atol=2)


@pytest.mark.parametrize(
    ("times", "field"),
    [
        ([20 * i + i * i % 3 for i in range(80)], "time_unit"),
        ([1_200_000_000 + 1_000_000 * i for i in range(80)], "time_unit"),
        (
            [f"{d}/{m}/2024 {h}:00" for m in (3, 4) for d in range(1, 12) for h in (8, 16)],
            "date_order",
        ),
    ],
    ids=["jitter", "microseconds in the range of epoch time", "dates over weeks"],
)
def test_unclear_times_are_asked_about(times, field, read):
    with pytest.raises(Question) as asked:
        read(log_of("Time", times))
    assert asked.value.field == field


def test_stamps_tell_the_unit_of_another_column(step, read):
    def row(t, u, y):
        return f"{t / 60},{u},{y},{START + timedelta(seconds=t)}"

    step.check(read(step.lines(row, "time,u,y,stamp"), time=0))


@pytest.mark.parametrize(
    "reorder",
    [
        lambda rows: ["9999,10,21", *rows],
        lambda rows: [*rows, "0,60,50"],
        lambda rows: [*rows[:30], *rows[32:34], *rows[30:32], *rows[34:]],
    ],
    ids=["wild first stamp", "wild last stamp", "late pair"],
)
def test_disorder_that_is_no_restart(reorder, step, read):
    rows = step.lines(lambda t, u, y: f"{t + 500},{u},{y}").split()
    step.check(read("\n".join(["time (s),u,y", *reorder(rows)])))


def test_a_stopwatch_that_passes_one_hour(read):
    minutes = range(5, 70)
    times = [f"{m}:00" if m < 60 else f"1:{m - 60:02}:00" for m in minutes]
    assert read(log_of("Time", times)).time.tolist() == [60 * (m - 5) for m in minutes]
