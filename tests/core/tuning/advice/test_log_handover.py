"""What leaves for a device, from a log."""

import json
import re

import numpy as np
import pytest
import yaml
from pytest import approx

from autotune_core import (
    InputError,
    Recording,
    Scenario,
    export,
    identify,
    read_table,
    to_recording,
)
from autotune_core.controllers.devices import DEVICES
from autotune_core.controllers.handover import DeviceOverrides
from autotune_core.identification.logs.log_analysis import analyse_log
from autotune_core.identification.logs.next_test import suggested_step
from autotune_core.identification.reading.messages import Question
from autotune_core.tuning.advice.handover import actuator_range
from tests.device_logs import (
    active,
    csv_of,
    heater_rows,
    klipper_log,
    loop_log,
    marlin_log,
    sysid_json,
    wpilog,
)
from tests.made_logs import STEP, TIME, logged, plant
from tests.runs import codes


def lines_of(log, **options):
    return identify(log, **options)["advice"]["lines"]


def sourced(report, *names):
    return [tuple(report["advice"]["handover"][name].values()) for name in names]


@pytest.mark.parametrize(
    ("report", "command", "option"),
    [
        ("T:22 /0 B:{y} /0 @:0 B@:{u}", "M304 P", "PIDTEMPBED"),
        ("T:22 /0 B:22 /0 C:{y} /0 @:0 B@:0 C@:{u}", "M309 P", "PIDTEMPCHAMBER"),
        ("T:{y} /0 B:22 /0 @:{u} B@:0", "M301 E0 P", "PIDTEMP"),
        ("T:{y} /0 T0:22 /0 T1:{y} /0 @:{u} @0:0 @1:{u}", "M301 E1 P", "PIDTEMP"),
    ],
)
def test_marlin_gets_the_command_of_the_heater_that_was_logged(report, command, option):
    text = lines_of(marlin_log(report))
    first, save = active(text, ";")
    assert first.startswith(command) and save == "M500"
    assert option in text and len(re.findall("M30[149]", text)) == 1


@pytest.mark.parametrize(
    ("log", "options"),
    [
        (loop_log(), {"device": "marlin"}),
        (marlin_log("T:{y} /0 @:{u}", "Send: M303 E-1 S60 C8"), {}),
        (marlin_log("T:{y} /0 @:{u}", "Send: M303 S200 E1"), {}),
        (marlin_log("T:{y} /0 @:{u}", "Send: T1"), {}),
        (marlin_log("T:22 /0 B:{y} /0 @:{u}", "Send: M303 E-1"), {"input": "@", "output": "B"}),
        (klipper_log("dryer"), {"device": "marlin"}),
    ],
    ids=["csv", "bed as T", "second hot end", "tool change", "two heaters' columns", "generic"],
)
def test_where_the_heater_is_not_known_marlin_gets_no_command(log, options):
    report = identify(log, **options)
    assert active(report["advice"]["lines"], ";") == []
    assert "heater-unknown" in codes(report["warnings"])
    assert active(lines_of(log, **options, heater="bed"), ";")[0].startswith("M304 P")


def test_the_short_lines_of_a_beds_autotune_never_give_a_hot_ends_command():
    rows = (f"Recv: B:{y} @:127" for _, _, y in list(heater_rows())[50:450])
    log = "\n".join(["Send: M303 E-1 C8 S60", *rows]).encode()
    text = lines_of(log, device="marlin", sample_time=1, step_size=127, full_scale=127)
    assert not [line for line in active(text, ";") if line.startswith("M301")]


@pytest.mark.parametrize(
    ("heater", "section"),
    [(name, f"[{name}]") for name in ("extruder", "extruder2", "heater_bed")]
    + [("dryer", "[heater_generic dryer]")],
)
def test_klipper_is_told_the_section(heater, section):
    assert re.findall(r"\[.*\]", lines_of(klipper_log(heater))) == [section]


def test_a_heater_is_never_guessed_or_overruled():
    assert "[" not in lines_of(loop_log(), device="klipper")
    with pytest.raises(InputError) as caught:
        identify(klipper_log("heater_bed"), heater="hot-end")
    assert caught.value.field == "heater"


def test_a_recording_keeps_what_its_format_stated():
    log = marlin_log("T:22 /0 B:{y} /0 @:0 B@:{u}")
    assert lines_of(to_recording(read_table(log)), device="marlin") == lines_of(log)


LIMITS_IN = {
    "arduino-pid": (r"SetOutputLimits\((.*), (.*)\)", 2.55),
    "esphome": (r"min_integral: (.*)\n.*max_integral: (.*)", 0.01),
    "pid-compact": (r"LowerLimit := (.*);\n.*UpperLimit := (.*);", 1),
    "pide": (r"CVLLimit := (.*);\n.*CVHLimit := (.*);", 1),
}


@pytest.mark.parametrize("device", DEVICES)
def test_where_a_log_rested_is_no_limit(device):
    log = loop_log()
    rested = analyse_log(to_recording(read_table(log))).operating_point
    assert 0 < rested.u_min < rested.u_max < 100
    report = identify(log, device=device)
    text, limits = report["advice"]["lines"], sourced(report, "u_min", "u_max")
    own = (
        [(0, "device"), (100, "device")] if DEVICES[device].needs_full_scale else [(None, None)] * 2
    )
    assert limits == own
    assert [report["advice"]["operating"][key] for key in ("u_min", "u_max")] == [u for u, _ in own]
    assert not re.search(r"max_power:|PID_MAX|output_limits=\(\d|return m", text)
    if device in LIMITS_IN:
        pattern, factor = LIMITS_IN[device]
        assert list(map(float, re.search(pattern, text).groups())) == approx([0, 100 * factor])


@pytest.mark.parametrize("device", LIMITS_IN)
def test_a_given_limit_is_written_beside_the_devices_own(device):
    report = identify(loop_log(), device=device, u_max=80)
    assert sourced(report, "u_min", "u_max") == [(0, "device"), (80, "given")]
    pattern, factor = LIMITS_IN[device]
    written = re.search(pattern, report["advice"]["lines"]).groups()
    assert list(map(float, written)) == approx([0, 80 * factor])


def test_an_operating_point_beyond_the_limits_is_warned_of():
    assert "outside-limits" in codes(identify(loop_log(), u_max=30)["warnings"])


@pytest.mark.parametrize(
    ("given", "field"),
    [
        ({"u_min": 60, "u_max": 50}, "u_max"),
        ({"u_min": float("nan")}, "u_min"),
        ({"u_max": "100"}, "u_max"),
        ({"measurement_span": 0}, "measurement_span"),
        ({"heater": "bed]\nM301"}, "heater"),
        ({"u_max": 120, "device": "pide"}, "full_scale"),
    ],
)
def test_a_bad_value_is_named(given, field):
    with pytest.raises(InputError) as caught:
        identify(loop_log(), **given)
    assert caught.value.field == field


def wpilib_of(report):
    pytest.importorskip("wpimath")
    names = {}
    exec(report["advice"]["lines"], names)
    return names


@pytest.mark.parametrize(
    ("units", "factor", "unit"),
    [("Degrees", 360, "deg/s"), ("Meters", 0.319, "m/s"), ("Radians", 6.283, "rad/s")],
)
def test_sysid_is_read_in_the_mechanisms_units(units, factor, unit):
    report = identify(sysid_json(units=units, unitsPerRotation=factor))
    assert report["models"]["least-squares"]["gain"] == approx(2 * factor, rel=0.01)
    assert sourced(report, "measurement_unit") == [(unit, "file")]
    assert unit in report["advice"]["lines"]
    assert "setIntegratorRange(-12.0, 12.0)" in report["advice"]["lines"]
    control = wpilib_of(report)["control"]
    assert control(0.0, 0.0) == 0 and control(0.0, 1e6) == 12


def test_sysid_refuses_a_factor_that_is_no_number():
    with pytest.raises(InputError, match="unitsPerRotation"):
        identify(sysid_json(unitsPerRotation="360"))


def test_wpilib_keeps_any_voltage_within_the_battery():
    log = logged(STEP / 5)
    file = csv_of(("Time (s)", "motor voltage", "speed"), log.time, log.input - 37, log.output)
    report = identify(file, device="wpilib")
    assert sourced(report, "u_min", "u_max") == [(-12, "device"), (12, "device")]
    assert "setIntegratorRange(-12.0, 12.0)" in report["advice"]["lines"]
    assert wpilib_of(report)["control"](0.0, 0.0) == 0


@pytest.mark.parametrize("sheet", [None, "dynamic-reverse"])
def test_a_wpilog_is_read_test_by_test(sheet, tmp_path):
    report = identify(wpilog(tmp_path), sheet=sheet)
    model = report["models"]["least-squares"]
    assert (model["gain"], model["time_constant"]) == approx((720, 0.3), rel=0.02)
    assert sourced(report, "channel", "measurement_unit", "u_max") == [
        (value, "file") for value in ("arm-rig", "deg/s", 12)
    ]
    assert wpilib_of(report)["control"](0.0, 0.0) == 0


def test_a_wpilog_of_two_motors_asks_which(tmp_path):
    log = wpilog(tmp_path, ("left", "right"), "Meter", 0.5)
    with pytest.raises(Question):
        identify(log)
    report = identify(log, input="voltage-right-rig")
    assert sourced(report, "channel") == [("right-rig", "file")]
    assert report["models"]["least-squares"]["gain"] == approx(1, rel=0.02)


def test_a_damaged_wpilog_is_read_or_refused(tmp_path):
    log, random, read = wpilog(tmp_path), np.random.default_rng(0), 0
    for _ in range(150):
        damaged = bytearray(log[: random.integers(6, len(log))])
        for place in random.integers(6, len(log), 3) % len(damaged):
            damaged[place] = random.integers(256)
        try:
            read += bool(to_recording(read_table(bytes(damaged))))
        except InputError as error:
            assert error.field
    assert read > 20


def opening_step(*titles):
    log = logged(10 + 0 * TIME)
    return csv_of(titles, log.time, *[log.input] * (len(titles) - 2), log.output)


ASSUMED = {
    "constant input": (opening_step("Time (s)", "OP (%)", "PV (°C)"), "assumed-step"),
    "no input": (opening_step("Time (s)", "PV (°C)"), "assumed-step"),
    "time": (loop_log().replace(b"Time (s)", b"time"), "assumed-time-unit"),
}


@pytest.mark.slow
@pytest.mark.parametrize("device", DEVICES)
@pytest.mark.parametrize("case", ASSUMED)
def test_an_assumption_heads_the_warnings_and_the_lines(case, device):
    log, code = ASSUMED[case]
    report = identify(log, device=device, full_scale=100)
    first, mark = report["warnings"][0], DEVICES[device].comment_prefix
    assert first.code == report["advice"]["handover"]["assumptions"][0]["code"] == code
    opening = report["advice"]["lines"].replace(f"\n{mark} ", " ").splitlines()[0]
    assert opening.startswith(mark) and first.cause in opening
    assert json.loads(json.dumps(report, allow_nan=False))["warnings"][0] == first


def test_what_is_given_is_not_assumed():
    report = identify(ASSUMED["constant input"][0], input_before=40, device="pide")
    assert report["advice"]["handover"]["assumptions"] == []
    assert report["models"]["least-squares"]["gain"] == approx(2, rel=0.02)


def test_a_full_scale_and_a_unit_that_are_assumed_say_so():
    log = loop_log(control="OP", measurement="PV")
    assert codes(identify(log, device="klipper")["warnings"])[:2] == ["assumed-unit", "no-lines"]
    report = identify(log, device="klipper", u_max=255)
    assert codes(report["warnings"])[:2] == ["assumed-full-scale", "assumed-unit"]
    assert sourced(report, "full_scale") == [(255, "assumed")]


def test_gains_from_a_log_in_fahrenheit_are_converted():
    celsius, fahrenheit = (
        yaml.safe_load(lines_of(loop_log(measurement=title), device="esphome"))[
            "control_parameters"
        ]
        for title in ("PV (°C)", "temp_F")
    )
    assert fahrenheit["kp"] == approx(1.8 * celsius["kp"], rel=1e-5)
    told = lines_of(loop_log(measurement="PV"), device="esphome", measurement_unit="F")
    assert yaml.safe_load(told)["control_parameters"] == fahrenheit


@pytest.mark.parametrize(("interval", "written"), [(4e-4, "1ms"), (0.01234, "12ms"), (2, "2s")])
def test_esphome_is_designed_for_whole_milliseconds(interval, written):
    log = logged()
    advice = identify(log.time * interval, log.input, log.output, device="esphome", full_scale=100)
    assert f"update_interval: {written}`" in advice["advice"]["lines"]
    assert advice["advice"]["sample_time"] == max(round(interval, 3), 0.001)


def test_esphome_gets_no_lines_for_a_sample_time_that_it_refuses():
    report = identify(loop_log(), device="esphome", controller_sample_time=0.0004)
    assert report["advice"]["lines"] is None and report["warnings"][0].field == "sample_time"


@pytest.mark.parametrize(
    ("title", "levels", "given", "allowed"),
    [
        ("PWM (percent)", (0, 100), {}, (0, 100)),
        ("Valve %", (70, 95), {}, (0, 100)),
        ("heater", (0, 255), {}, (0, 255)),
        ("heater", (0.2, 0.9), {"full_scale": 1}, (0, 1)),
        ("drive", (-3, 4), {"u_min": -4.05, "u_max": 5}, (-4.05, 5)),
        ("drive", (1000.25, 1000.75), {"u_min": 1000.2, "u_max": 1001}, (1000.2, 1001)),
        ("OP (%)", (40, 50), {"u_min": 38, "u_max": 55}, (38, 55)),
    ],
)
def test_the_next_test_fits_the_actuator(title, levels, given, allowed):
    log = logged()
    control = np.interp(log.input, (40, 50), levels)
    recording = Recording(log.time, control, log.output, input_name=title)
    actuator = actuator_range(recording, DeviceOverrides(**given))
    found = analyse_log(recording, actuator=actuator)
    start, end, _ = suggested_step(recording, found.operating_point.control, actuator)
    assert allowed[0] <= min(start, end) and max(start, end) <= allowed[1]
    assert abs(end - start) >= 0.9 * np.ptp(levels)
    assert {f"{start:g}", f"{end:g}"} <= set(found.test_advice.split())


@pytest.mark.parametrize(("lags", "period"), [([900, 100, 1], 200), ([3000, 170, 1], 400)])
def test_no_rule_is_said_to_hold_only_if_none_in_the_table_does(lags, period):
    levels = 50 + 45 * np.sin(2 * np.pi * TIME / period)
    report = identify(logged(levels, plant([0.8], lags, 1)))
    within = [r for r in report["rules"] if r["max_sensitivity"] and r["max_sensitivity"] <= 2]
    assert report["advice"] and within and "no-rule" not in codes(report["warnings"])
    assert any(report["recommended"][0].items() <= row.items() for row in within)


@pytest.mark.parametrize(("gain", "warned"), [(0.02, True), (0.06, False)])
def test_marlin_is_warned_of_a_gain_that_cannot_hold_its_range(gain, warned):
    """The hot end needs 0.36 of full power, and the P term gives 10·K where the range begins."""
    law = {"K": gain, "Ti": 40, "Td": 3, "device": "marlin"}
    data = {"plant": {"preset": "hot-end"}, "controller": law, "setpoint_step": 5}
    written = export(Scenario.from_data(data), "marlin")
    assert ("gain-too-low-for-range" in codes(written.warnings)) == warned
