import pytest

from autotune_core.basics.errors import InputError
from autotune_core.identification.reading.messages import Question
from autotune_core.identification.reading.reader import read_table


def stats(t, u, y, bed=0.0):
    return (
        f"Stats {t + 900}: gcodein=0  mcu: bytes_write={7 * t:.0f} pi: temp={40 + t % 3} "
        f"heater_bed: target=0 temp={21 + bed * t} pwm={bed * (t > 9):.3f} sysload=0.10 "
        f"extruder: target=60 temp={y} pwm={u / 100:.3f}"
    )


def test_klipper(step, read):
    text = step.lines(stats, "Starting Klippy...\n" + "[extruder]\nmax_temp = 250\n" * 900)
    recording = read(text + stats(160, 60, 50)[:-3])
    assert (recording.input_name, recording.output_name) == ("extruder pwm", "extruder temp")
    assert recording.time.tolist() == step.t.tolist()
    assert recording.input.tolist() == (step.u / 100).tolist()
    assert recording.output.tolist() == step.y.tolist()
    assert set(recording.setpoint) == {60}
    assert read_table(text.encode()).origin.device == "klipper"


def test_two_heaters_are_asked_about(step, read):
    text = step.lines(lambda *row: stats(*row, bed=0.5))
    with pytest.raises(Question) as asked:
        read(text)
    assert asked.value.choices == ("heater_bed pwm", "extruder pwm")
    assert read(text, input="extruder pwm").output_name == "extruder temp"
    assert read(text, output="heater_bed temp").input_name == "heater_bed pwm"


def test_heaters_are_off_while_klipper_is_silent(step, read):
    recording = read(step.lines(stats) + stats(500, 60, 50))
    assert recording.time[-2:].tolist() == [159, 500]
    assert recording.input[-2] == 0


def test_klipper_lines_without_heaters_are_no_rows(step):
    text = step.lines(lambda t, u, y: f"{stats(t, u, y)}\nStats {t + 901}: gcodein=0")
    assert read_table(text.encode()).rows == len(step.t)


def test_a_klipper_log_without_heaters():
    with pytest.raises(InputError, match="Heat something"):
        read_table(b"Stats 5.0: gcodein=0  mcu: bytes_write=7\n")


def clock(t):
    return f"12:{t // 60:02.0f}:{t % 60:02.0f}"


REPORTS = {
    "OctoPrint": lambda t, u, y: (
        f"2024-03-09 {clock(t)},120 - Send: M105\n"
        f"2024-03-09 {clock(t)},120 - Recv: ok T:{y} /0.00 B:21.30 /0.00 @:{u:.0f} B@:0"
    ),
    "bed": lambda t, u, y: f"[{clock(t)}] T:20.0 /0.0 B:{y} /60.0 @:0 B@:{u:.0f}",
    "second hot end": lambda t, u, y: (
        f"{clock(t)}.500 ->  T:{y} /0 T0:20 /0 T1:{y} /0 (4012.0) @:{u:.0f} @0:0 @1:{u:.0f} W:?"
    ),
    "messages between": lambda t, u, y: (
        f"{clock(t)} T:{y} /0 @:{u:.0f}\n{clock(t + 1)} echo: Steps T:3 B:2"
    ),
    "Prusa": lambda t, u, y: f"{t} T:{y} /0.0 B:20.0 /0.0 T0:{y} /0.0 @:{u:.0f} B@:0 P:0.0 A:25.9",
}


@pytest.mark.parametrize("form", REPORTS)
def test_marlin(form, step, read):
    step.check(read(step.lines(REPORTS[form], "start\necho:Marlin 2.1")))


def test_marlin_without_stamps(step, read):
    text = step.lines(lambda t, u, y: f"Recv:  T:{y} /0.00 @:{u:.0f}\nRecv: echo:busy")
    with pytest.raises(Question, match="seconds between rows"):
        read(text)
    recording = read(text, sample_time=2)
    step.check(recording)
    assert (recording.input_name, recording.output_name) == ("@", "T")


@pytest.mark.parametrize(
    ("command", "report", "channel"),
    [
        ("M303 E-1 S60", "Recv: B:{y} @:{u:.0f}", "bed"),
        ("", "B:{y} /60.0 @:{u:.0f}", "bed"),
        ("M303 E0 S200", "ok T:{y} @:{u:.0f}", "hot-end"),
        ("M303 E-1 S60", "ok T:{y} @:{u:.0f}", ""),
    ],
)
def test_the_short_reports_of_an_autotune(command, report, channel, step, read):
    text = step.lines(lambda t, u, y: report.format(u=u, y=y), f"Send: {command}")
    recording = read(text + "Recv:  bias: 98 d: 98 min: 59.50 max: 60.60", sample_time=2)
    step.check(recording)
    assert (recording.input_name, recording.logger) == ("@", ("marlin", 127, channel))


def test_short_reports_after_a_full_one(step, read):
    def report(t, u, y):
        full = f"T:21.0 /0.0 B:{y} /0.0 @:0 B@:{u:.0f}"
        return f"[{clock(t)}] " + (f"B:{y} @:{u:.0f}" if t else full)

    recording = read(step.lines(report))
    step.check(recording)
    assert recording.logger.channel == "bed"


def test_the_hot_end_in_use_is_unknown_among_several(step, read):
    text = step.lines(lambda t, u, y: f"{clock(t)} T:{y} /0 T0:20 /0 T1:{y} /0 @:{u:.0f}")
    assert read(text, input="@", output="T").logger.channel == ""
