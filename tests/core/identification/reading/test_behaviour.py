"""Columns told apart by how they move, whatever their titles."""

import numpy as np
import pytest
from scipy.signal import lfilter

from autotune_core.basics.errors import InputError
from autotune_core.identification.reading.messages import Question
from autotune_core.identification.reading.reader import read_table
from autotune_core.identification.reading.roles.proposal import propose

T = np.arange(600.0)
STEPS = np.select([T < 30, T < 200, T < 400], [0, 80, 30], 0)


def lagged(u, lag=40.0, noise=0.03, seed=0):
    scatter = np.random.default_rng(seed).normal(0, noise, len(u))
    return (20 + lfilter([0, 0, 1 / lag], [1, 1 / lag - 1], u) + scatter).round(3)


def assert_loop(recording, log):
    assert recording.input.tolist() == log.u.tolist()
    assert recording.output.tolist() == log.y.tolist()
    assert recording.setpoint.tolist() == log.r.tolist()
    assert not recording.input_is_setpoint


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    "header",
    [
        "t,SP,OP,PV",
        "t,command,current,temperature",
        "t,Setpoint,Output,Input",
        "t,speed cmd,volts,speed",
        "t,target,amps,actual",
        "t,a,b,c",
        None,
    ],
)
def test_closed_loop(header, sign, closed_loop, csv, read):
    log = closed_loop(sign=sign)
    assert_loop(read(csv(header, log.t, log.r, log.u, log.y)), log)


def test_closed_loop_in_another_order_beside_its_error(closed_loop, csv, read):
    log = closed_loop()
    assert_loop(read(csv("t,a,b,c,d", log.t, log.y, log.r - log.y, log.u, log.r)), log)


def test_a_control_that_does_not_leap_is_known_by_title(closed_loop, csv, read):
    log = closed_loop(on_measurement=True)
    assert_loop(read(csv("t,demand,valve,level", log.t, log.r, log.u, log.y)), log)


def test_a_start_up_under_a_constant_command(closed_loop, csv, read):
    log = closed_loop(levels=(50, 50))
    assert_loop(read(csv("t,command,current,temperature", log.t, log.r, log.u, log.y)), log)


def test_a_thermostat_without_titles(csv, read):
    r, u, y = np.where(T < 50, 20, 40), np.zeros(600), np.full(600, 20.0)
    for k in range(1, 600):
        y[k] = round(y[k - 1] + (20 + 50 * u[max(k - 4, 0)] - y[k - 1]) / 40, 3)
        u[k] = r[k] > y[k]
    assert read(csv("t,a,b,c", T, y, r, u)).input.tolist() == u.tolist()


def test_noise_beside_a_response_is_no_input(csv, read):
    noise = np.random.default_rng(4).normal(5, 1, 600)
    assert read(csv("t,a,b", T, noise, lagged(np.full(600, 9.0)))).input_name == "input"


def test_a_stepped_fan_is_not_the_control(closed_loop, csv, read):
    log = closed_loop()
    text = csv("t,target,fan,pwm,temp", log.t, log.r, log.t > 300, log.u, log.y)
    assert_loop(read(text), log)


def test_without_a_control_the_log_says_so(closed_loop, csv, read):
    log = closed_loop()
    text = csv("t,SP,PV", log.t, log.r, log.y)
    for options in ({}, {"input": "SP"}, {"setpoint": "SP"}):
        recording = read(text, **options)
        assert recording.input_is_setpoint
        assert recording.input.tolist() == log.r.tolist()
    for options in ({}, {"input": "SP"}):
        recording = read(text, setpoint="none", **options)
        assert (recording.input_is_setpoint, recording.setpoint) == (False, None)
        assert recording.input.tolist() == log.r.tolist()


def test_the_control_does_not_stand_in_for_a_missing_measurement(closed_loop, csv, read):
    log = closed_loop()
    with pytest.raises(InputError, match="No column changes"):
        read(csv("t,SP,Valve", log.t, log.r, log.u))


def test_a_start_up_without_a_control(closed_loop, csv, read):
    log = closed_loop(levels=(50, 50))
    recording = read(csv("t,SP,PV", log.t, log.r, log.y))
    assert recording.input_is_setpoint
    assert recording.input_before == log.y[0]


@pytest.mark.parametrize("title", ["command", "r1"])
def test_a_followed_command_is_asked_about(title, closed_loop, csv, read):
    log = closed_loop()
    text = csv(f"t,{title},temp", log.t, log.r, log.y)
    with pytest.raises(Question) as asked:
        read(text)
    assert (asked.value.field, asked.value.choices) == ("setpoint", (title, "none"))
    assert read(text, setpoint=title).input_is_setpoint
    assert not read(text, setpoint="none").input_is_setpoint


def test_a_plant_of_gain_one_is_no_loop(csv, read):
    assert read(csv("t,u,y", T, 20 + STEPS, lagged(STEPS))).setpoint is None


def test_a_controllers_input_and_output_are_asked_about(closed_loop, csv, read):
    log = closed_loop()
    with pytest.raises(Question, match="controller's response"):
        read(csv("t,Input,Output", log.t, log.y, log.u))


def test_a_set_point_logged_on_change_is_held(closed_loop, csv, read):
    log = closed_loop()
    sparse = np.where(np.diff(log.r, prepend=0) != 0, log.r, np.nan)
    assert_loop(read(csv("t,SP,OP,PV", log.t, sparse, log.u, log.y)), log)


@pytest.mark.parametrize(
    "computed", [20 + 0.004 * np.cumsum(STEPS), 2.55 * STEPS + 3], ids=["running sum", "copy"]
)
def test_arithmetic_on_the_input_is_not_the_output(computed, csv, read):
    y = lagged(STEPS)
    text = csv("t,Output_pct,ScaledInput,Total temp", T, STEPS, y, computed.round(2))
    assert read(text).output.tolist() == y.tolist()


def test_a_models_curve_is_asked_about(csv, read):
    text = csv("t,heater,probe,model temp", T, STEPS, lagged(STEPS), lagged(STEPS, 50, noise=0))
    with pytest.raises(Question) as asked:
        read(text)
    assert asked.value.choices == ("probe", "model temp")


def test_an_output_that_the_input_does_not_move_is_asked_about(csv, read):
    u = np.repeat(np.random.default_rng(1).integers(0, 2, 60), 10)
    text = csv("t,heater,room temp,probe", T, u, lagged(np.sin(T / 5)), lagged(30 * u, 10))
    with pytest.raises(Question) as asked:
        read(text)
    assert asked.value.choices == ("probe", "room temp")


@pytest.mark.parametrize("rows", [600, 30_000])
@pytest.mark.parametrize("header", ["ts,th,q", None])
def test_random_input(header, rows, csv, read):
    u = np.random.default_rng(2).uniform(0, 1, rows).round(3)
    recording = read(csv(header, np.arange(rows) / 2, lagged(-12 * u, 6), u))
    assert recording.input.tolist() == u.tolist()


def test_a_sweep_among_other_measurements(csv, read):
    pulse = 2000 - 2 * np.abs(T - 300)
    speed = lagged(np.clip(pulse - 1500, 0, 300), 2, noise=2)
    shake = np.random.default_rng(3).normal(0, 0.01, 600)
    header = "Time (s),ESC (µs),AccY (g),Speed (RPM),Power (W)"
    recording = read(csv(header, T, pulse, shake, speed, speed**2 * (1 + shake)))
    assert (recording.input_name, recording.output_name) == ("ESC (µs)", "Speed (RPM)")


def test_heater_on_at_the_first_row(closed_loop, csv, read):
    log = closed_loop(levels=(55, 55), ceiling=25)
    text = csv("t,target,pwm,temp", log.t, log.r, log.u, log.y)
    assert read(text).input_before == 0
    assert read(text, input_before=5).input_before == 5
    u = np.where(T < 200, 60, 0)
    assert read(csv("t,heater,temp", T, u, lagged(u))).input_before == 0


def test_a_step_down_from_rest_is_no_switching_on(csv, read):
    u = np.where(T < 200, 100, 0)
    assert read(csv("t,heater,temp", T, u, 100 + lagged(u - 100))).input_before == 100


def test_a_short_log_of_a_loop(closed_loop, csv, read):
    log = closed_loop()
    columns = (values[::16] for values in (log.t, log.r, log.u, log.y))
    recording = read(csv("t,Setpoint,Output,Input", *columns))
    assert (recording.input_name, recording.output_name) == ("Output", "Input")


def test_a_random_binary_input_in_a_wide_file(csv, read):
    u = np.random.default_rng(6).choice([30, 70], 600)
    header = ",".join(["t", "gas", "temp", *(f"setting {number}" for number in range(16))])
    assert read(csv(header, T, u, lagged(u - 50, 6), *np.ones((16, 600)))).input_name == "gas"


def test_a_coarse_sensor_beside_two_others_is_no_input(csv, read):
    y, room = lagged(np.full(600, 9.0)), np.where(T < 300, 21.0, 21.5)
    text = csv("t,probe temp,wall temp,room temp", T, y, lagged(np.full(600, 3.0), seed=1), room)
    with pytest.raises(Question) as asked:
        read(text)
    assert asked.value.field == "output"


def test_a_proportional_control_of_gain_one_is_not_the_error(csv, read):
    r, y = np.where(T < 50, 0.0, 10.0), np.zeros(600)
    for k in range(1, 600):
        y[k] = round(y[k - 1] + 0.02 * (r[k - 1] - y[k - 1]), 3)
    assert read(csv("t,target,u,position", T, r, r - y, y)).input_name == "u"


def test_a_chosen_input_may_follow_a_command(csv, read):
    position = lagged(STEPS, 3)
    text = csv("t,demand,travel,temp", T, 20 + STEPS, position, lagged(position / 9))
    recording = read(text, input="travel")
    assert (recording.output_name, recording.setpoint) == ("temp", None)


def test_the_control_comes_before_the_power_that_it_draws(closed_loop, csv, read):
    log = closed_loop()
    assert_loop(read(csv("t,target,power,pwm,temp", log.t, log.r, 3 * log.u, log.u, log.y)), log)


def test_of_two_actuators_the_one_that_answers_the_error_is_the_control(closed_loop, csv, read):
    log = closed_loop()
    text = csv("t,target,fan,heater,temp", log.t, log.r, log.t > 300, log.u, log.y)
    assert_loop(read(text), log)


def test_a_saturating_output_is_asked_about_as_a_control(csv, read):
    measured = lagged(np.random.default_rng(7).normal(0, 30, 600), 10, noise=0.5)
    control = np.minimum(50 - 4 * np.roll(measured - 20, 1), 70)
    with pytest.raises(Question, match="controller's response"):
        read(csv("t,Input,Output", T, measured, control))


def controlled(setpoint, gain=2.0, noise=0.02, law=None, ceiling=np.inf, load=0):
    """The control and the measurement of a lag under PI control, or under `law` of the error."""
    scatter = np.random.default_rng(0).normal(0, noise, 600)
    u, y, state, integral = np.zeros(600), np.zeros(600), 0.0, 0.0
    for k in range(600):
        y[k] = 20 + state + scatter[k]
        error = setpoint[k] - y[k]
        u[k] = law(error) if law else min(3 / gain * error + integral, ceiling)
        integral += 0.12 / gain * error * (u[k] < ceiling)
        state += (gain * (u[max(k - 3, 0)] * (k >= 3) + load) - state) / 30
    return {"r": setpoint, "u": u.round(3), "y": y.round(3)}


def driven(u, lag=10, noise=0.03):
    return {"u": u.round(3), "y": lagged(u, lag, noise)}


STEP, RAMP = np.where(T < 40, 20.0, 30.0), np.interp(T, [40, 340], [20, 50])
SCATTER = np.random.default_rng(8).normal(0, 1, 600).round(2)
LOGS = {
    "noiseless ramped loop": controlled(RAMP, gain=1, noise=0, load=-20),
    "saturated loop": controlled(RAMP, noise=0.2, ceiling=14),
    "loop with offset": controlled(STEP, law=lambda error: 0.8 * error),
    "thermostat": controlled(STEP, noise=0.2, law=lambda error: 2 + 8 * np.sign(error)),
    "start-up": controlled(50 + 0 * T),
    "steps": driven(1.0 * STEPS),
    "stairs": driven(5 * (T // 50)),
    "sweep": driven(60 - np.abs(T - 300) / 5),
    "constant": driven(40 + 0 * T, lag=80),
}
OTHER_COLUMNS = {
    "t": T / 2,
    "zero": 0 * T,
    "setting": 25 + 0 * T,
    "stage": T // 200,
    "drift": 12 + np.cumsum(SCATTER) / 50,
    "jitter": 1000 + np.round(2 * SCATTER),
}


@pytest.mark.parametrize(
    ("log", "header", "contents"),
    [
        ("constant", "x,Input,Output", "t y u"),
        ("loop with offset", "t,gas,Input,target", "t u y r"),
        ("loop with offset", "t,target,nominal,position", "t r setting y"),
        ("noiseless ramped loop", "t,PV,wanted,pump speed", "t y r u"),
        ("noiseless ramped loop", "t,wanted,heater,position", "t r u y"),
        ("noiseless ramped loop", "x,pressure,temp,current,SP", "t drift y u r"),
        ("saturated loop", "x,gas,target,Output", "t u r y"),
        ("stairs", "t,a,b,c", "t u jitter y"),
        ("stairs", "x,MV,voltage", "t u y"),
        ("start-up", "t,SP,heater,Input,pressure", "t r u y drift"),
        ("start-up", "x,u,Output,SP", "t u y r"),
        ("start-up", "x,voltage,target", "t y r"),
        ("steps", "t,Output,pump speed", "t y u"),
        ("steps", "x,gas,voltage", "t u y"),
        ("steps", "x,target,Input,Output", "t zero y u"),
        ("sweep", "t,pump speed,PV", "t u y"),
        ("sweep", "t,stage,u,Output", "t stage u y"),
        ("sweep", "t,target,position,heater", "t zero y u"),
        ("thermostat", "t,pressure,temp,SP", "t drift y r"),
        ("thermostat", "x,SP,gas,Input,loop time (us)", "t r u y jitter"),
        ("thermostat", "x,fan,target,Input", "t setting r y"),
    ],
)
def test_weak_titles_are_settled_by_behaviour(log, header, contents, csv):
    signals, keys = OTHER_COLUMNS | LOGS[log], contents.split()
    proposal = propose(read_table(csv(header, *(signals[key] for key in keys)).encode()))
    setpoint = keys.index("r") if "r" in keys else None
    control = keys.index("u") if "u" in keys else setpoint
    assert (proposal.time, proposal.input, proposal.output) == (0, control, keys.index("y"))
    assert (proposal.setpoint, proposal.questions) == (setpoint, ())
