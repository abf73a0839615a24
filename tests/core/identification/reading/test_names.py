"""The order of evidence: standard names, then other titles and behaviour, then a question."""

from itertools import permutations

import numpy as np
import pytest

from autotune_core.identification.reading.messages import Question
from tests.core.identification.reading.test_behaviour import STEPS, T, lagged
from tests.runs import codes

ZERO, ONE = np.zeros(600), np.ones(600)
RANDOM = np.random.default_rng(5).uniform(20, 60, 600).round(3)
# Normalised records of an oscillating loop, in which the control lies nearer the set point.
CONTROL, MEASUREMENT = np.sin(T / 7).round(3), (0.4 + np.cos(T / 7)).round(3)


def roles(recording):
    set_point = None if recording.setpoint is None else recording.setpoint_name
    return set_point, recording.output_name, recording.input_name


def asked(read, text, **options):
    with pytest.raises(Question) as question:
        read(text, **options)
    return question.value.field, question.value.choices


@pytest.mark.parametrize(
    "header",
    [
        "SP,PV,OP",
        "sp,pv,co",
        "FIC101.SP,FIC101.PV,FIC101.OP",
        "TIC-3_SP,TIC-3_PV,TIC-3_OP",
        "SV,PV,MV (%)",
        "SP,PV,CV",
        "SP,MV,OP",
        "SP,CV,CO",
        "SP,CV,MV",
        "Flow SV,Flow PV,Flow MV",
        "FIC1/SP.CV,FIC1/PV.CV,FIC1/OUT.CV",
        "SP,Process value,Controller output",
        "setpoint,flow,valve",
        "target,level,flow valve",
    ],
)
@pytest.mark.parametrize("level", [0, 0.01])
def test_titles_decide_in_any_order(header, level, csv, read):
    titles = header.split(",")
    for columns in permutations(zip(titles, [level * ONE, MEASUREMENT, CONTROL], strict=True)):
        names, values = zip(*columns, strict=True)
        assert roles(read(csv(",".join(["t", *names]), T, *values))) == tuple(titles)


@pytest.mark.parametrize("level", [0, 40])
def test_a_constant_op_is_read_as_it_is(level, csv, read):
    recording = read(csv("t,SP,PV,OP,fan", T, ONE, MEASUREMENT, level * ONE, STEPS))
    assert roles(recording) == ("SP", "PV", "OP")
    assert set(recording.input) == {recording.input_before} == {level}


def test_a_constant_pv_is_read_as_it_is(csv, read):
    recording = read(csv("t,SP,PV,OP,temp", T, ONE, 7 * ONE, STEPS, lagged(STEPS)))
    assert roles(recording) == ("SP", "PV", "OP")


def test_a_start_up_at_full_power_throughout(csv, read):
    recording = read(csv("t,SP,PV,OP", T, 200 * ONE, lagged(100 * ONE, 300), 100 * ONE))
    assert recording.input_before == 0
    assert "assumed-input-before" in codes(recording.assumptions)


def test_a_stepped_cv_drives_its_mv(csv, read):
    assert roles(read(csv("t,MV,CV", T, lagged(STEPS), STEPS))) == (None, "MV", "CV")


def test_an_mv_that_follows_the_set_point_is_measured(closed_loop, csv, read):
    log = closed_loop()
    assert roles(read(csv("t,SP,MV,CV", log.t, log.r, log.y, log.u))) == ("SP", "MV", "CV")


@pytest.mark.parametrize("other", ["sensor_mV", "CO2 (ppm)", "OP limit", "OP status"])
def test_like_spellings_are_no_standard_names(other, csv, read):
    text = csv(f"t,{other},valve,PV", T, 5 * ONE, STEPS, lagged(STEPS))
    assert read(text).input_name == "valve"


@pytest.mark.parametrize("tags", [("FIC1.", "FIC2."), ("FIC1.", "TIC1."), ("Flow ", "Level ")])
def test_two_loops_are_asked_about_and_paired(tags, csv, read):
    first, second = ([tag + name for name in ("SP", "PV", "OP")] for tag in tags)
    text = csv(",".join(["t", *first, *second]), T, *[ONE, MEASUREMENT, CONTROL] * 2)
    assert asked(read, text) == ("input", (first[2], second[2]))
    assert roles(read(text, input=second[2])) == tuple(second)
    assert roles(read(text, output=first[1])) == tuple(first)


def test_of_two_loops_the_one_that_moves_is_taken(csv, read):
    text = csv("t,OP1,PV1,OP2,PV2", T, 30 * ONE, MEASUREMENT, STEPS, lagged(STEPS))
    assert roles(read(text)) == (None, "PV2", "OP2")


@pytest.mark.parametrize("title", ["heat_level", "Pump speed", "Heater status", "x"])
@pytest.mark.parametrize("constant", ["power", "control"])
def test_a_moving_input_comes_before_a_constant_one(title, constant, csv, read):
    text = csv(f"t,temp,{constant},{title}", T, lagged(STEPS), ONE, STEPS)
    assert read(text).input_name == read(text, output="temp").input_name == title


def test_behaviour_alone_against_a_title_alone_is_asked_about(csv, read):
    text = csv("t,temp,power,x", T, lagged(RANDOM, 5), ONE, RANDOM)
    assert asked(read, text) == ("input", ("x", "power"))


def test_a_chattering_heater_comes_before_a_stage_number(csv, read):
    on = 1.0 * ((T < 100) | ((T < 130) & (T % 2 == 0)))
    text = csv("t,Temperature,Stage_Index,Heater_Is_On", T, lagged(50 * on), T // 200, on)
    assert read(text).input_name == "Heater_Is_On"


def test_a_stage_number_beside_a_modulated_heater_is_asked_about(csv, read):
    text = csv("t,Temperature,Stage,Heater", T, lagged(RANDOM), T // 200, RANDOM)
    assert asked(read, text) == ("input", ("Stage", "Heater"))


@pytest.mark.parametrize("title", ["Heater", "Output", "PWM"])
@pytest.mark.parametrize(("target", "kept"), [(0, None), (80, "Target")])
def test_a_manual_test_beside_an_unused_target(title, target, kept, csv, read):
    u = np.where((T > 30) & (T < 200), 80 - target, target)
    text = csv(f"t,Temperature,Target,{title},Fan", T, lagged(u), target * ONE, u, ZERO)
    assert roles(read(text)) == (kept, "Temperature", title)


@pytest.mark.parametrize("title", ["flow_valve", "pump speed"])
def test_a_random_input_whose_title_also_names_a_quantity(title, csv, read):
    text = csv(f"t,{title},outlet_temp", T, RANDOM, lagged(-RANDOM, 3))
    assert roles(read(text)) == (None, "outlet_temp", title)


def test_a_measurement_that_leads_the_output_is_asked_about(csv, read):
    text = csv("t,steam flow,outlet temp", T, RANDOM, lagged(RANDOM, 3))
    assert asked(read, text, output="outlet temp") == ("input", ("steam flow", "none"))


@pytest.mark.parametrize("header", ["dac_V,adc_V", "excitation,response", "AO0,AI0"])
def test_a_plant_of_gain_one_between_converters(header, csv, read):
    recording = read(csv(f"t,{header}", T, 20 + STEPS, lagged(STEPS)))
    assert roles(recording) == (None, *header.split(",")[::-1])


def test_a_modulated_output_beside_pv_comes_before_a_stage_number(csv, read):
    text = csv("t,PV,Stage,Output", T, lagged(RANDOM), T // 200, RANDOM)
    assert read(text).input_name == "Output"


def test_the_set_point_of_another_loop_is_left_out(csv, read):
    columns = STEPS, lagged(STEPS), 50 * ONE, 30 * ONE, lagged(10 * ONE)
    text = csv("t,OP1,PV1,OP2,SP2,PV2", T, *columns)
    assert roles(read(text)) == (None, "PV1", "OP1")


def test_of_two_targets_the_one_that_is_followed_is_taken(closed_loop, csv, read):
    log = closed_loop()
    columns = log.r, log.r + 40, log.u, log.y, *np.ones((14, 400))
    header = ",".join(["t,target,goal,OP,PV", *(f"setting {number}" for number in range(14))])
    assert roles(read(csv(header, log.t, *columns))) == ("target", "PV", "OP")


def test_sp_comes_before_another_target(closed_loop, csv, read):
    log = closed_loop()
    text = csv("t,target,SP,OP,PV", log.t, log.r, log.r, log.u, log.y)
    assert roles(read(text)) == ("SP", "PV", "OP")


def test_an_sp_of_zero_is_kept(csv, read):
    assert roles(read(csv("t,SP,OP,PV", T, ZERO, STEPS, lagged(STEPS)))) == ("SP", "PV", "OP")


def test_of_two_constant_heaters_the_one_that_is_on_is_taken(csv, read):
    text = csv("t,OP1,OP2,temp", T, ZERO, 50 * ONE, lagged(50 * ONE))
    assert read(text).input_name == "OP2"
