"""Whole logs from the product's simulator, which the thresholds were not set on."""

import numpy as np
import pytest
from numpy import polynomial as P
from pytest import approx
from scipy.signal import lfilter

from autotune_core import Gains, Recording, Scenario, identify, read_table, simulate, to_recording
from autotune_core.diagnosis.decision_tree import diagnose
from autotune_core.diagnosis.signals import Signals, autocorrelation, correlation_lag
from autotune_core.diagnosis.tuning_verdict import IdentifiedLoop
from autotune_core.diagnosis.whittle import log_odds_of_sluggish
from autotune_core.simulation import recording_of

STEPS = [{"at": 300 + 700 * k, "kind": "setpoint", "value": 50 + 3 * (-1) ** k} for k in range(4)]


def logged(K=1.0, Ti=20, events=(), controller=None, **keys):
    """2·e^(−4s)/(1 + 20s) at 50, whose ultimate gain is 4.25, under a wandering load."""
    load = {"at": 0, "kind": "random-load", "value": 0.5, "period": 150}
    scenario = {
        "plant": {"expression": "2/(1+20s)", "delay": 4},
        "controller": {"K": K, "Ti": Ti, "u_min": 0, "u_max": 100} | (controller or {}),
        "realisation": "digital",
        "sample_time": 1,
        "noise": {"std": 0.1},
        "start": "rest",
        "setpoint": 50,
        "duration": 3000,
        "events": [load, *events],
    }
    log = recording_of(simulate(Scenario.from_data(scenario | keys)))
    return with_output(log, log.output.round(4))


def csv_of(log, mode=None, title="TIC1.MODE"):
    columns = [log.time, log.setpoint, log.output, log.input, *([] if mode is None else [mode])]
    header = "Time (s),TIC1.SP,TIC1.PV,TIC1.OP" + ("" if mode is None else f",{title}")
    return "\n".join(
        [header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))]
    ).encode()


def with_output(log, output):
    return Recording(log.time, log.input, output, setpoint=log.setpoint)


MANUAL = [{"at": 900, "kind": "manual"}, {"at": 2400, "kind": "automatic"}]
CASES = {
    "good": ({"events": STEPS}, "Harris's index is 0."),
    "sluggish": ({"K": 0.1, "events": STEPS}, "% of the best PI's K/Ti"),
    "aggressive": ({"K": 3.2}, "grows and dies away"),
    "stiction": ({"actuator": {"stiction": 3, "slip": 2}}, "has moved by about "),
    "external-oscillation": (
        {"events": [{"at": 0, "kind": "sine-load", "value": 3, "period": 70}]},
        "every 70",
    ),
    "saturated": ({"events": [{"at": 1500, "kind": "load", "value": 30}]}, "limit of 0 for"),
    "manual": ({"events": MANUAL}, "for 50 % of the time"),
    "sensor": ({"controller": {"measurement_resolution": 1.0}}, "steps of 1,"),
}


@pytest.mark.parametrize("finding", CASES)
def test_each_finding_with_its_evidence_in_any_units(finding):
    keys, words = CASES[finding]
    log = logged(**keys)
    diagnosis = identify(log)["diagnosis"]
    assert diagnosis["finding"] == finding and words in diagnosis["evidence"]
    assert ("not cure" in diagnosis["next_step"]) == (
        finding in ("stiction", "external-oscillation")
    )
    other = Recording(
        60 * log.time, log.input, 7 - 1e-3 * log.output, setpoint=7 - 1e-3 * log.setpoint
    )
    scaled = identify(other)["diagnosis"]
    assert scaled["finding"] == finding
    assert scaled["period"] == (diagnosis["period"] and approx(60 * diagnosis["period"], rel=0.01))


def test_an_unstable_loop_that_swings_against_its_limits_is_aggressive():
    assert diagnose(logged(K=5)).finding == "aggressive"


def test_the_way_to_a_new_set_point_is_no_saturation():
    step = [{"at": 20, "kind": "setpoint", "value": 190}]
    heating = logged(
        K=3, Ti=200, events=step, duration=600, plant={"expression": "2/(1+200s)", "delay": 4}
    )
    assert np.mean(heating.input == 100) > 0.3 and diagnose(heating).finding != "saturated"


def test_a_frozen_reading_is_the_sensors_fault_and_a_historians_hold_is_not():
    log = logged(events=STEPS)
    frozen = log.output.copy()
    frozen[1200:1800] = frozen[1200]
    diagnosis = diagnose(with_output(log, frozen))
    assert (diagnosis.finding, diagnosis.spans) == ("sensor", ((1200, 1800),))
    for deadband in (0.2, 0.5):
        held = log.output.copy()
        for row in range(1, len(held)):
            held[row] = held[row] if abs(held[row] - held[row - 1]) > deadband else held[row - 1]
        assert diagnose(with_output(log, held.round(2))).finding == "good"
    joined = np.interp(log.time, log.time[::8], log.output[::8])
    assert diagnose(with_output(log, joined)).finding == "good"


def test_gains_for_a_loop_that_retuning_will_not_cure_come_with_a_warning():
    swing = {"at": 0, "kind": "sine-load", "value": 1.5, "period": 70}
    report = identify(logged(events=[swing, *STEPS]))
    assert report["advice"] and report["diagnosis"]["finding"] == "external-oscillation"
    assert report["messages"][0]["code"] == "retuning-will-not-cure"


def test_what_a_log_does_not_show_is_unknown():
    log = logged(K=3.2)
    assert identify(log.time, log.input, log.output)["diagnosis"] is None
    no_control = identify(log.time, None, log.output, setpoint=log.setpoint)["diagnosis"]
    assert no_control["finding"] == "unknown" and no_control["period"]
    still = np.full(200, 5.0)
    for each in (log.between(0, 30), Recording(np.arange(200), still, still, setpoint=still)):
        assert diagnose(each).finding == "unknown"


@pytest.mark.parametrize("seed", range(40))
def test_any_numbers_get_a_finding_and_no_warning(seed):
    chance = np.random.default_rng(seed)
    rows = int(chance.choice([50, 60, 150, 900]))

    def signal():
        kinds = [np.zeros(rows), chance.normal(size=rows), np.arange(rows) % 2, np.arange(rows)]
        kinds += [np.arange(rows) > chance.integers(rows), np.cumsum(chance.random(rows) < 0.1)]
        return kinds[chance.integers(len(kinds))] * chance.choice([1e-9, 1, 1e9])

    time = np.cumsum(chance.choice([1, 1, 1, 500], rows))
    manual = None if seed % 2 else chance.random(rows) < 0.1
    with np.errstate(all="raise", under="ignore"):
        diagnosis = diagnose(Recording(time, signal(), signal(), setpoint=signal(), manual=manual))
    assert diagnosis.evidence.endswith(".") and "nan" not in diagnosis.evidence


@pytest.mark.parametrize(
    ("automatic", "manual", "title"),
    [
        ("AUTO", "MAN", "TIC1.MODE"),
        ("Cas", "IMan", "Status"),
        ("A", "M", "Mode"),
        (1, 0, "TIC1.MODE"),
        (0, 1, "TIC1_MAN"),
        (16, 8, "mode"),
    ],
)
def test_a_column_of_modes_is_read(automatic, manual, title):
    log = logged(events=MANUAL)
    in_manual = (log.time >= 900) & (log.time < 2400)
    recording = to_recording(read_table(csv_of(log, np.where(in_manual, manual, automatic), title)))
    assert recording.input_name == "TIC1.OP" and (recording.manual == in_manual).all()
    assert diagnose(recording).evidence == "The mode is manual for 50 % of the time."


def test_the_fit_uses_steps_in_manual_and_the_controller_is_found_from_the_rest():
    moves = [
        {"at": at, "kind": "manual", "value": u} for at, u in ((1000, 30), (1200, 21), (1400, 25))
    ]
    log = logged(events=[*moves, {"at": 1600, "kind": "automatic"}])
    mode = np.where((log.time >= 1000) & (log.time < 1600), "MAN", "AUTO")
    assert identify(csv_of(log))["withheld"].code == "no-excitation"
    advice = identify(csv_of(log, mode))["advice"]
    assert (advice["running"]["K"], advice["running"]["Ti"]) == approx((1, 20), rel=0.06)
    loop = {"plant": {"expression": "2/(1+20s)", "delay": 4.5}}
    loop["controller"] = {"K": advice["K"], "Ti": advice["Ti"]}
    assert 1.35 < simulate(Scenario.from_data(loop)).analysis.max_sensitivity < 1.15 * 1.6


@pytest.mark.parametrize("sensor_lag", [0, 3])
@pytest.mark.parametrize("K", [0.8, 0.1])
def test_the_spectrum_favours_the_true_tuning_with_no_move_of_the_set_point(K, sensor_lag):
    """A filter on the logged reading must not pass for a fast plant."""
    chance, rows = np.random.default_rng(1), 20_000
    # The plant of `logged` and its PI, as polynomials in the backward shift.
    pole = np.exp(-1 / 20)
    plant, lag = 2 * (1 - pole) * P.Polynomial.basis(5), P.Polynomial([1, -pole])
    law, difference = K * P.Polynomial([1 + 1 / 20, -1]), P.Polynomial([1, -1])
    loop = (lag * difference + plant * law).coef
    load, noise = 0.03 * np.cumsum(chance.normal(size=rows)), 0.05 * chance.normal(size=rows)
    output = lfilter((plant * difference).coef, loop, load)
    output += lfilter((lag * difference).coef, loop, noise)
    control = lfilter(law.coef, difference.coef, -output)
    smoothing = sensor_lag / (1 + sensor_lag)
    output = lfilter([1 - smoothing], [1, -smoothing], output)
    log = Recording(np.arange(rows), control, output, setpoint=np.zeros(rows))
    signals = Signals.from_recording(log)
    odds = log_odds_of_sluggish(signals, Gains(K, 20), correlation_lag(autocorrelation(output)))
    assert (odds > 0) == (K == 0.1) and odds


def test_a_load_with_a_narrow_spectrum_is_no_ringing_where_the_model_is_well_damped():
    log = logged(events=[{"at": 0, "kind": "random-load", "value": 0.5, "period": 150}])
    known = IdentifiedLoop(Gains(1, 20), 4, max_sensitivity=1.5, ki_ratio=0.9)
    assert diagnose(log, known).finding == "good"


def test_a_gap_in_the_log_is_no_frozen_reading():
    log = logged(events=[{"at": 0, "kind": "sine-load", "value": 3, "period": 110}])
    kept = (log.time < 1000) | (log.time > 1300)
    rows = log.time[kept], log.input[kept], log.output[kept]
    assert diagnose(Recording(*rows, setpoint=log.setpoint[kept])).finding == "external-oscillation"
