import pickle

import numpy as np
import pytest
from pydantic import TypeAdapter
from scipy import signal

from autotune_core.identification.estimation.estimator import estimate
from autotune_core.identification.estimation.result import ProcessEstimate
from autotune_core.identification.recording import Recording
from autotune_core.plants.expression import parse_expression
from autotune_core.plants.transfer_function import controller_sign
from tests.runs import codes

STEP = 0.05
PLANTS = ["2*exp(-1s)/(1+3s)", "-0.5*(1-2s)/(1+0.6s+1s^2)", "0.1*exp(-0.5s)/(s*(1+2s))"]


@pytest.mark.parametrize("load", [0, 0.7])
@pytest.mark.parametrize("expression", PLANTS)
def test_a_model_is_recovered_from_scipys_response(expression, load):
    plant, time = parse_expression(expression), STEP * np.arange(900)
    control = np.where(np.sin(time + time**2 / 150) > 0, 1.0, -0.6) * (time > 1)
    shift = round(plant.delay / STEP)
    felt = np.concatenate((np.zeros(shift), control))[: len(time)] + load * (time > 21) + 0.2
    output = signal.lsim((plant.num, plant.den), felt, time, interp=False)[1]
    fit = estimate(Recording(time, control, output + 5))
    frequencies = np.geomspace(0.05, 5, 20)
    assert fit.model.response(frequencies) == pytest.approx(plant.response(frequencies), rel=0.01)
    assert (len(fit.model.zeros), len(fit.model.poles)) == (len(plant.zeros), len(plant.poles))
    assert fit.model.integrators == plant.integrators
    control, level = fit.equilibrium
    needed = 0 if plant.integrators else (level - 5) / plant.gain
    assert control == pytest.approx(needed - 0.2 - load, abs=0.01)


def logged(expression, *, holder=(0, 0), backlash=0, drift=0, noise=0.0, wander=0.0, seed=0):
    """Uneven steps of uneven size, added to a PD's output, with half the rows left out."""
    plant, random, rows = parse_expression(expression), np.random.default_rng(seed), 1500
    a, b, c, *_ = signal.cont2discrete(signal.tf2ss(plant.num, plant.den), STEP)
    time, kept = STEP * np.arange(rows), (random.random(rows) < 0.5) | bool(holder[0])
    steps = np.repeat(random.uniform(0.3, 1, 30) * (-1) ** np.arange(30), 50) * (time > 1)
    errors = noise * random.standard_normal(rows)
    errors += signal.lfilter([wander], [1, -0.99], random.standard_normal(rows))
    state, valve, control, output = (
        np.zeros(len(a)),
        [0.0] * (1 + round(plant.delay / STEP)),
        [],
        [0],
    )
    for k in range(rows):
        output.append((c @ state).item() + errors[k])
        slope = (output[-1] - output[-2]) / STEP
        wanted = steps[k] - holder[0] * output[-1] - holder[1] * slope
        control.append(wanted if kept[k] or not k else control[-1])
        valve.append(np.clip(valve[-1], control[-1] - backlash / 2, control[-1] + backlash / 2))
        state = a @ state + b[:, 0] * (valve[k + 1] + drift * time[k])
    kept[0] = True
    return Recording(time[kept], np.array(control)[kept], np.array(output[1:])[kept])


def error_of(fit, expression):
    frequencies = np.geomspace(0.2, 2, 10)
    wanted = parse_expression(expression).response(frequencies)
    return np.abs(fit.model.response(frequencies) / wanted - 1).max()


@pytest.mark.parametrize(
    ("expression", "holder", "unstable", "integrators"),
    [
        ("exp(-0.2s)/(s-1)", (2, 0), True, 0),
        ("exp(-0.05s)/(s^2-1)", (4, 2), True, 0),
        ("0.5exp(-0.1s)/s^2", (2, 3), False, 2),
    ],
)
def test_a_plant_that_needs_feedback(expression, holder, unstable, integrators):
    fit = estimate(logged(expression, holder=holder, noise=0.002))
    assert any(pole.real > 0 for pole in fit.model.poles) == unstable
    assert fit.model.integrators == integrators
    assert error_of(fit, expression) < 0.02


@pytest.mark.slow
@pytest.mark.parametrize(("backlash", "drift"), [(0, 0), (0.3, 0), (0, 0.01), (0.2, -0.02)])
@pytest.mark.parametrize("expression", PLANTS)
def test_backlash_and_drift_are_found_in_uneven_samples_only_if_there(expression, backlash, drift):
    keys = {"backlash": backlash, "drift": drift, "noise": 0.001}
    fits = [estimate(logged(expression, **keys, seed=seed)) for seed in range(3)]
    # Now and then, Schwarz's criterion adds a zero that fits only the noise.
    assert np.median([error_of(fit, expression) for fit in fits]) < 0.02
    for fit in fits:
        assert (fit.backlash, fit.drift) == pytest.approx((backlash, drift), rel=0.05)


def test_feedback_on_a_wandering_disturbance_does_not_bias_the_model():
    recording = logged(PLANTS[0], holder=(1, 0), noise=0.01, wander=0.02)
    fit = estimate(recording)
    assert error_of(fit, PLANTS[0]) < 0.15


def response_to(control, expression, *, load=0.0, noise=0.0, seed=0):
    plant, time = parse_expression(expression), STEP * np.arange(len(control))
    felt = np.append(np.zeros(round(plant.delay / STEP)), control + load)[: len(time)]
    output = signal.lsim((plant.num, plant.den), felt, time, interp=False)[1]
    return time, output + np.random.default_rng(seed).normal(0, noise, len(time))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("load", [-0.3, 0.3])
@pytest.mark.parametrize("expression", ["1/(1+0.5s)^4", "exp(-0.3s)/((1+0.5s)*(1+0.15s))"])
def test_a_lone_step_from_an_unsettled_start_keeps_its_sign(expression, load, seed):
    control = 1.0 * (np.arange(130) >= 14)
    time, output = response_to(control, expression, load=load, noise=0.01, seed=seed)
    fit = estimate(Recording(time, control, output))
    assert controller_sign(fit.model) > 0
    assert not fit.refusal or fit.refusal.code == "sign-uncertain"


@pytest.mark.parametrize("zero", [0.15, 0.3])
def test_a_small_inverse_response_is_not_taken_for_dead_time_or_a_load(zero):
    control, expression = 1.0 * (np.arange(100) >= 20), f"(1-{zero}s)*exp(-0.35s)/(1+1s+0.2s^2)"
    time, output = response_to(control, expression, noise=0.002)
    fit = estimate(Recording(time, control, output))
    assert not fit.notes and error_of(fit, expression) < 0.03


def test_between_two_levels_a_drift_is_not_taken_for_backlash():
    control = np.repeat(np.random.default_rng(0).choice([-1.0, 1.0], 40), 25) * (
        np.arange(1000) > 50
    )
    time, output = response_to(control + np.linspace(0, 0.3, 1000), PLANTS[0], noise=0.01)
    fit = estimate(Recording(time, control, output))
    assert not fit.backlash and error_of(fit, PLANTS[0]) < 0.03


@pytest.mark.parametrize(("window", "phase"), [(4, 1), (7, 3), (10, 0)])
def test_the_window_of_a_time_proportioned_output_is_its_mean_wait_as_dead_time(window, phase):
    rows, lengths = np.arange(800), np.random.default_rng(0).integers(35, 65, 25)
    control = np.repeat(np.append(0, np.resize([1, -1, 0.8, -1.2], 24)), lengths)[rows]
    latched = control[(rows - (rows - phase) % window).clip(0)]
    time, output = response_to(latched, "exp(-0.2s)/((1+3s)*(1+1s))", noise=0.001)
    fit = estimate(Recording(time, control, output), half_period=50)
    waiting = f"exp(-{0.2 + STEP * (window - 1) / 2}s)/((1+3s)*(1+1s))"
    assert not fit.notes and fit.goodness_of_fit > 0.99 and error_of(fit, waiting) < 0.01


@pytest.mark.parametrize(("lag", "code"), [(0.3, "sampled-too-slowly"), (1.7, None)])
def test_only_a_plant_that_responds_within_a_row_is_sampled_too_slowly(lag, code):
    control = np.repeat([0, 1, -1, 0.5, 0], 20)
    time, output = response_to(control, f"1/(1+{lag * STEP}s)", noise=0.002)
    refusal = estimate(Recording(time, control, output)).refusal
    assert (refusal and refusal.code) == code


@pytest.mark.parametrize("rejected", [False, True])
def test_an_estimate_survives_json_and_pickle(rejected):
    if rejected:
        fit = estimate(logged("1e-6/(1+3s)", noise=0.01))
        assert fit.refusal.code == "no-response"
    else:
        fit = estimate(logged(PLANTS[1], backlash=0.3, noise=0.001))
        assert fit.plausible_models and codes(fit.notes) == ["backlash"]
    adapter = TypeAdapter(ProcessEstimate)

    def messages(each):  # Messages compare as their text alone.
        return [message.to_dict() for message in (each.refusal, *each.notes) if message]

    for copy in (adapter.validate_json(adapter.dump_json(fit)), pickle.loads(pickle.dumps(fit))):
        assert copy == fit and messages(copy) == messages(fit)
