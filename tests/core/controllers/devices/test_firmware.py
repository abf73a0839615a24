"""Each device's law, written out plainly in its own units, and fed from the exported lines."""

import re

import numpy as np
import pytest
from pytest import approx

from autotune_core import Scenario, simulate
from autotune_core.export.targets import export
from tests.runs import event

GAIN, LAG, SAMPLES = 3.0, 40.0, 1200


def number(text, before):
    return float(re.search(rf"{before}(-?[\d.]+)", text)[1])


# Each law is a generator: it is sent (set point, measurement), and gives a share of full output.
def klipper(text, h):
    kp, ki, kd = (number(text, f"pid_K{name}: ") / 255 for name in "pid")
    most, smooth = number(text + "max_power: 1", "max_power: "), number(text, "smooth_time: ")
    total = slope = last_y = sent = pending = 0.0
    refresh = k = 0
    while True:
        r, y = yield pending
        pending, k = sent, k + 1
        slope = (1 - h / smooth) * slope + (y - last_y) / smooth
        new_total = np.clip(total + (r - y) * h, 0, most / ki if ki else 0)
        wanted = kp * (r - y) + ki * new_total - kd * slope
        power, last_y = np.clip(wanted, 0, most), y
        total = new_total if power == wanted else total
        if abs(power - sent) >= 0.05 * most or (sent and k >= refresh):
            sent, refresh = power, k + 8


def marlin(text, h):
    kp, ki, kd = (number(text, rf"M301.* {name}") for name in "PID")
    ki, kd = ki * h, kd / h
    total = d = last_y = power = 0.0
    while True:
        r, y = yield power / 255
        if abs(r - y) > 10:
            power, total, d = 255 * (r > y), 0.0, 0.0
        else:
            total = np.clip(total + r - y, 0, 255 / ki if ki else 0)
            d += 0.05 * (kd * (last_y - y) - d)
            power = np.clip(kp * (r - y) + ki * total + d, 0, 255)
        last_y = y


def esphome(text, h):
    kp, ki, kd, low, high = (
        number(text, f"{key}: ") for key in ("kp", "ki", "kd", "min_integral", "max_integral")
    )
    total = last_y = output = 0.0
    while True:
        r, y = yield np.clip(-output if "cool_output" in text else output, 0, 1)
        total = np.clip(total + ki * (r - y) * h, low, high)
        output, last_y = kp * (r - y) + total - kd * (y - last_y) / h, y


def arduino(text, h):
    sign = -1 if "REVERSE" in text else 1
    kp, ki, kd = (sign * float(x) for x in re.search(r"&setpoint, (.*), P_ON", text)[1].split(","))
    limits = [float(x) for x in re.search(r"Limits\((.*)\)", text)[1].split(",")]
    assert number(text, r"SetSampleTime\(") == 1000 * h
    total = last_y = output = 0.0
    while True:
        r, y = yield output / 255
        total += ki * h * (r - y) - kp * (y - last_y) * ("P_ON_M" in text)
        total = np.clip(total, *limits)
        output = kp * (r - y) * ("P_ON_E" in text) + total - kd * (y - last_y) / h
        output, last_y = np.clip(output, *limits), y


def pide(text, h, span=400):
    kc, ti, td = (number(text, f"{name}Gain := ") for name in "PID")
    sign = -1 if number(text, "ControlAction := ") else 1
    cv = e1 = pv1 = pv2 = 0.0
    while True:
        r, y = yield cv / 100
        e, pv = sign * 100 * (r - y) / span, sign * 100 * y / span
        change = e - e1 + (e * h / (60 * ti) if ti else 0) - 60 * td * (pv - 2 * pv1 + pv2) / h
        cv = np.clip(cv + kc * span * change, 0, number(text, "CVHLimit := "))
        e1, pv1, pv2 = e, pv, pv1


LAWS = {
    "klipper": klipper,
    "marlin": marlin,
    "esphome": esphome,
    "arduino-pid": arduino,
    "pide": pide,
}
PID = {"K": 1.7, "Ti": 18, "Td": 1.2}
CASES = [
    *((name, law) for name in LAWS for law in (PID, PID | {"integral": False})),
    *((name, PID | {"K": -1.7}) for name in ("esphome", "arduino-pid", "pide")),
    ("arduino-pid", PID | {"b": 0}),
    ("klipper", PID | {"u_max": 18}),
]


@pytest.mark.parametrize(("device", "controller"), CASES)
def test_the_lines_give_the_response_that_is_shown(device, controller):
    sign = np.sign(controller["K"])
    h = {"klipper": 0.3, "marlin": 0.16384}.get(device, 0.25)
    levels = {0: 25.0 * sign, 300: 90.0 * sign, 600: 40.0 * sign, 1000: 43.0 * sign}
    scenario = Scenario.from_data(
        {
            "plant": {"expression": f"{sign * GAIN}/(1+{LAG}s)"},
            "controller": {"device": device, "u_min": 0, "u_max": 24} | controller,
            "realisation": "digital",
            "sample_time": h,
            "events": [event(k * h, "setpoint", level) for k, level in levels.items()],
            "duration": SAMPLES * h,
        }
    )
    law = LAWS[device](export(scenario, device, full_scale=24).text, h)
    next(law)
    pole, y, setpoint, u = np.exp(-h / LAG), [0.0], 0.0, []
    for k in range(SAMPLES):
        setpoint = levels.get(k, setpoint)
        u.append(24 * law.send((setpoint, y[-1])))
        y.append(pole * y[-1] + (1 - pole) * sign * GAIN * u[-1])
    trace = simulate(scenario).trace
    assert max(u) == approx(scenario.controller.u_max) or "b" in controller
    # The lines have six digits; the trace is drawn to a few parts in 10⁵ of its range.
    shown = np.interp(np.arange(SAMPLES + 1) * h, trace.t, trace.y)
    assert shown == approx(y, abs=1e-4 * np.ptp(y))


def test_pid_compact_gets_the_standard_form_in_per_cent():
    law = {"K": -2.4, "Ti": 18, "Td": 1.2, "N": 4, "b": 0.6, "u_min": 0, "u_max": 24}
    data = {"plant": {"expression": "-3/(1+40s)"}, "controller": law, "sample_time": 0.5}
    text = export(Scenario.from_data(data), "pid-compact").text
    tags = ("Gain", "Ti", "Td", "TdFiltRatio", "PWeighting", "DWeighting", "Cycle")
    assert [number(text, rf"\.{tag} := ") for tag in tags] == [10, 18, 1.2, 0.25, 0.6, 0, 0.5]
    assert "InvertControl := TRUE" in text


def test_pide_says_where_its_output_starts_if_that_is_below_zero():
    controller = PID | {"u_min": -30, "u_max": 70}
    scenario = Scenario.from_data({"plant": {"expression": "1/(1+9s)"}, "controller": controller})
    assert "a control of 100 upwards from -30" in export(scenario, "pide", full_scale=100).text
