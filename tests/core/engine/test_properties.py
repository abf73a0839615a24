"""What holds for any plant and any scenario."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from autotune_core import Scenario, TransferFunction, simulate
from tests.outcomes import reached, reaches
from tests.runs import (
    codes,
    event,
    example,
    jump_in_control,
    only,
    run,
)

seeded = settings(derandomize=True, deadline=None, max_examples=80, database=None)
times = st.floats(-1.5, 1.5).map(lambda exponent: 10**exponent)


@st.composite
def plants(draw):
    poles = [complex(-1 / lag) for lag in draw(st.lists(times, min_size=1, max_size=3))]
    extra = draw(st.sampled_from(["", "", "integrator", "resonance", "unstable"]))
    pair = complex(-draw(st.floats(0.02, 1)), 1) / draw(times)
    poles += {"integrator": [0j], "resonance": [pair, pair.conjugate()], "unstable": [0.1]}.get(
        extra, []
    )
    zeros = [sign / draw(times) for sign in draw(st.lists(st.sampled_from([-1, 1]), max_size=1))]
    gain = draw(times) * draw(st.sampled_from([1, -1]))
    return TransferFunction(gain, tuple(zeros), tuple(poles), draw(st.just(0.0) | times))


def coefficients(model):
    return {"num": list(model.num), "den": list(model.den), "delay": model.delay}


autotuners = st.fixed_dictionaries(
    {"variant": st.sampled_from(["relay", "relay-integrator"])},
    optional={"structure": st.sampled_from(["PI", "PID"]), "phase_margin": st.floats(20, 85)},
)
events = st.one_of(
    st.builds(
        event, st.floats(0, 100), st.sampled_from(["setpoint", "load", "track"]), st.floats(-2, 2)
    ),
    st.builds(event, st.floats(0, 100), st.just("load"), st.floats(-2, 2), over=times),
    st.builds(event, st.floats(0, 100), st.just("gains"), Ti=times, b=st.floats(0, 1)),
    st.builds(
        event, st.floats(0, 100), st.sampled_from(["autotune", "abort", "manual", "automatic"])
    ),
)
scenarios = st.fixed_dictionaries(
    {"plant": plants().map(coefficients), "autotuner": autotuners},
    optional={
        "realisation": st.just("digital"),
        "noise": st.fixed_dictionaries({"std": st.floats(0, 0.02), "seed": st.integers(0, 9)}),
        "controller": st.just({"u_min": -1, "u_max": 2}),
        "sensor": st.fixed_dictionaries({"lag": times, "delay": times}, optional={"period": times}),
        "actuator": st.fixed_dictionaries(
            {},
            optional=dict.fromkeys(["rate", "backlash", "stiction"], times.map(lambda x: x / 30)),
        ),
        "events": st.lists(events, max_size=5).map(lambda more: [event(1, "autotune"), *more]),
    },
)


def signals(trace):
    return {name: signal for name, signal in vars(trace).items() if signal is not None}


def capped(data):
    return simulate(Scenario.from_data(data), max_steps=30_000)


@pytest.mark.slow
@reaches(hand_back=20)
@seeded
@given(scenarios)
def test_a_run_ends_within_its_limits_with_no_bump_and_no_nan(data):
    result = capped(data)
    trace, controller = result.trace, result.scenario.controller
    assert all(np.isfinite(signal).all() for signal in signals(trace).values())
    assert (np.diff(trace.t) >= 0).all()
    assert controller.u_min <= trace.u.min() and trace.u.max() <= controller.u_max
    actions = {action.at for action in result.scenario.events}
    for tuning in result.experiments:
        assert (tuning.status == "tuned") == (tuning.reason is None)
        if tuning.started and tuning.ended not in actions and tuning.ended < trace.t[-1]:
            # What the control moves within the rounding of the time, on an output that diverged.
            gains, error = controller.gains, np.abs(trace.y[trace.t <= tuning.ended]).max()
            rate = abs(gains.K) * error * (1 + gains.N) / gains.Ti
            allowed = 1e-6 * np.ptp(trace.u) + 1e-12 * tuning.ended * rate
            assert jump_in_control(trace, tuning.ended) <= allowed
            reached("hand_back")
    json.dumps(result.to_dict(), allow_nan=False)


@seeded
@given(scenarios)
def test_the_filled_in_scenario_gives_the_same_result(data):
    result = capped(data)
    again = capped(json.loads(result.scenario.model_dump_json()))
    assert again.scenario == result.scenario and again.experiments == result.experiments
    assert np.array_equal(again.trace.y, result.trace.y)


@seeded
@given(scenarios, events, st.floats(0.05, 0.95))
def test_an_event_leaves_the_past_as_it_was(data, extra, share):
    before = capped(data)
    scenario = before.scenario.model_dump(mode="json")
    time = share * before.trace.t[-1]
    after = capped(scenario | {"events": [*scenario["events"], extra | {"at": time}]})
    for name, signal in signals(before.trace).items():
        past = getattr(after.trace, name)[after.trace.t < time * (1 - 1e-9)]
        assert np.array_equal(past, signal[before.trace.t < time * (1 - 1e-9)])


@reaches(tuned=15)
@seeded
@given(plants(), autotuners, st.sampled_from([2.0**-10, 2.0**10]), st.sampled_from([-1, 2.0**12]))
def test_scaling_time_and_gain_scales_the_result(model, autotuner, slower, gain):
    base = capped({"plant": coefficients(model), "autotuner": autotuner})
    scaled = coefficients(TransferFunction(gain) * model.slowed(slower))
    other = capped({"plant": scaled, "autotuner": autotuner})
    assert other.tuning.status == base.tuning.status
    if base.tuning.status == "tuned":
        expected = approx((base.gains.K, base.gains.Ti), rel=1e-3)
        assert (other.gains.K * gain, other.gains.Ti / slower) == expected
        reached("tuned")


@pytest.mark.parametrize("realisation", ["hybrid", "digital"])
@pytest.mark.parametrize(
    ("plant", "gain"), [("1/(s-1)", 0.5), ("1/(1+s)^3", 30), ("exp(-s)/s", -1)]
)
def test_a_diverging_loop_is_reported_as_unstable(plant, gain, realisation):
    keys = {"setpoint": 1, "events": [], "duration": 2000, "realisation": realisation}
    result = run(plant, controller={"K": gain, "Ti": 2}, **keys)
    assert not result.analysis.stable and result.analysis.warnings[0].severity == "error"
    assert np.isfinite(result.trace.y).all()
    assert result.trace.t[-1] == approx(2000, rel=1e-12) or "run-stopped" in codes(result.warnings)


def test_a_run_stops_at_its_step_limit_and_keeps_what_it_has():
    result = simulate(Scenario.from_data(example("example-1")), max_steps=200)
    assert result.stats.steps == 200 and "200 solver steps" in only("run-stopped", result.warnings)
    assert result.tuning.status == "aborted" and 60 < result.trace.t[-1] < 96
