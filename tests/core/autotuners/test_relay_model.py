import gc
import itertools
import math
import pickle
import types
from concurrent.futures import Executor, Future
from dataclasses import replace

import numpy as np
import pytest

from autotune_core import make_procedure
from autotune_core.analysis.margins import margins
from autotune_core.autotuners.procedure import Aborted, Context, Sample, Tuned
from autotune_core.autotuners.relay_model.fitting import caching_estimates_in
from autotune_core.autotuners.relay_model.measurement import MeasurementFilter
from autotune_core.autotuners.relay_model.procedure import RelayModel
from autotune_core.autotuners.spec import RelayModelSpec
from autotune_core.controllers.gains import Gains
from autotune_core.plants.expression import parse_expression
from autotune_core.plants.plant import Plant
from autotune_core.simulation.optimality import optimality_gap, optimality_gap_of
from autotune_core.tuning.optimiser.optimise import integral_gain, optimise
from benchmarks import blind
from benchmarks.relay_model import swing
from tests.runs import codes, event, fixes, only, run


def tune(plant, settings=None, **keys):
    return run(plant, autotuner={"variant": "relay-model", **(settings or {})}, **keys)


def assert_near_optimum(result, slack=1.1, share=0.85):
    assert result.tuning.status == "tuned", result.tuning.reason
    found = optimality_gap_of(result)
    assert found.max_sensitivity <= slack * found.ms_bound
    assert found.fraction_of_optimum >= share


def benchmark(name, alpha):
    return {"preset": name, "alpha": alpha}


def swing_of(result):
    trace, tuning = result.trace, result.tuning
    return float(np.ptp(trace.y[(trace.t >= tuning.started) & (trace.t <= tuning.ended)]))


SAMPLE = [("P1", 2), ("P1", 8), ("P2", 0.05), ("P3", 5), ("P4", 0.1), ("P4", 2), ("P5", 10)]


@pytest.mark.parametrize("structure", ["PI", "PID"])
def test_the_benchmark_classes(structure):
    found = [optimality_gap_of(tune(benchmark(*case), {"structure": structure})) for case in SAMPLE]
    assert max(one.max_sensitivity for one in found) <= 1.1 * 1.6
    assert min(one.fraction_of_optimum for one in found) >= 0.85
    assert np.median([one.fraction_of_optimum for one in found]) >= 0.95


@pytest.mark.slow
@pytest.mark.parametrize("case", [("P2", 0.05), ("P3", 2), ("P4", 0.5)])
def test_noise_of_a_twentieth_of_the_swing(case):
    std = 0.05 * swing_of(tune(benchmark(*case)))
    for seed in range(3):
        assert_near_optimum(tune(benchmark(*case), noise={"std": std, "seed": seed}), 1.2, 0.7)


@pytest.mark.slow
@pytest.mark.parametrize(
    "plant",
    [
        "exp(-s)/s",
        "1/(s^2+0.05s+1)",
        "-3exp(-2s)/(1+5s)",
        "(1-20s)/((1+s)(1+10s))",
        "(1+20s)exp(-0.3s)/((1+s)(1+2s))",
        "1/((1+s)^2(1+0.001s+0.01s^2))",
        "exp(-50s)/(1+s)^3",
        *({"preset": name} for name in ("axis", "tank", "level", "rod", "cooler")),
    ],
    ids=str,
)
def test_other_plants(plant):
    assert_near_optimum(tune(plant))


def test_the_report_on_three_lags():
    result = tune("1/(1+s)^3")
    tuning, details = result.tuning, result.tuning.details
    assert tuning.ended - tuning.started < 36
    assert 0.1 < tuning.excursion < 0.25
    assert details["fit"] > 0.99 and details["rms"] < 1e-4
    frequencies = np.geomspace(0.01, 5, 30)
    for model in (tuning.model, parse_expression(details["model_expression"])):
        assert model.response(frequencies) == pytest.approx((1 + 1j * frequencies) ** -3, rel=0.01)
    for name in ("phase_margin", "gain_margin", "max_sensitivity"):
        assert details[f"predicted_{name}"] == pytest.approx(getattr(result.analysis, name), 0.01)
    assert tuning.magnitude == pytest.approx((1 + tuning.frequency**2) ** -1.5, rel=0.01)
    for cycle in tuning.cycles:
        around = result.trace.u[np.isclose(result.trace.t, cycle.switch, rtol=0, atol=1e-9)]
        assert around[-1] < 0 < around[0]
    assert len(tuning.cycles) >= 2


def test_units_do_not_matter():
    plain, scaled = tune("1/(1+s)^3").gains, tune("-1e6/(1+0.001s)^3").gains
    assert (-1e6 * scaled.K, 1e3 * scaled.Ti) == pytest.approx((plain.K, plain.Ti), rel=0.01)


def test_the_bounds_are_the_users():
    result = tune("exp(-s)/(1+10s)", {"max_sensitivity": 1.4, "phase_margin": 60})
    best = optimise(parse_expression("exp(-s)/(1+10s)"), "PI", 1.4, phase_margin=60)
    assert integral_gain(result.gains) >= 0.95 * integral_gain(best)
    assert result.analysis.max_sensitivity <= 1.01 * 1.4
    assert result.analysis.phase_margin >= 60


@pytest.mark.parametrize(("at", "load"), [(0, 0.5), (60, 0.4), (66, -1.5), (72, 0.3)])
def test_a_static_load_before_or_during_the_test(at, load):
    events = [event(60, "autotune"), event(at, "load", load)]
    bound = {"max_excursion": 2} if abs(load) > 1 else {}  # No controller could keep 0.45 there.
    assert_near_optimum(tune("1/(1+s)^3", bound, start="rest", events=events))


def test_a_start_that_is_not_at_rest():
    events = [event(0, "setpoint", 1), event(12, "autotune")]
    result = tune("exp(-s)/(1+2s)^2", {"steady_band": 10}, events=events)
    assert result.tuning.started < 13
    assert_near_optimum(result)


@pytest.mark.parametrize("plant", ["1/(1+s)^3", "(1-5s)/(1+s)^3", "exp(-s)/s", "exp(-s)/(1+0.1s)"])
def test_the_output_stays_in_a_narrow_band(plant):
    result = tune(plant, {"y_min": -0.05, "y_max": 0.02})
    assert_near_optimum(result)
    assert result.tuning.excursion < 0.02


@pytest.mark.parametrize(("key", "limit"), [("y_max", 0.05), ("y_min", -0.05)])
def test_a_band_within_the_noise_is_refused_at_its_nearest_limit(key, limit):
    result = tune("1/(1+s)^3", {key: limit}, noise={"std": 0.01})
    assert result.tuning.reason.code == "band-too-narrow"
    assert f"autotuner.{key}" in fixes(result.tuning.reason)


@pytest.mark.slow
def test_a_periodic_load_is_warned_of_and_leaves_the_model_sound():
    events = [event(1, "autotune"), event(6, "sine-load", 0.07, period=1.3)]
    result = tune("exp(-s)/(1+0.1s)", start="rest", events=events)
    assert_near_optimum(result)
    assert "poor-fit" in codes(result.tuning.warnings)


@pytest.mark.slow
@pytest.mark.parametrize("noise", [0, 0.003])
@pytest.mark.parametrize(
    "plant", ["0.21/s^2", "exp(-0.1s)/s^2", "exp(-0.1s)/(s-1)", "1000/((s^2-1000)(0.002s+1))"]
)
def test_a_plant_that_needs_feedback_gets_a_pid(plant, noise):
    result = tune(plant, noise={"std": noise})
    assert result.tuning.status == "tuned", result.tuning.reason
    promised = result.tuning.details["predicted_max_sensitivity"]
    assert result.analysis.max_sensitivity <= 1.1 * max(promised, 1.6)


def test_where_the_bound_cannot_be_met_it_says_what_can():
    result = tune("exp(-0.4s)/(s-1)")
    assert "bounds-out-of-reach" in codes(result.tuning.warnings)
    assert result.analysis.max_sensitivity < 3.04  # That of Lee, Lee and Park's PID.


@pytest.mark.slow
@pytest.mark.parametrize("gain_up", [0.25, 3])
def test_heating_and_cooling_get_gains_that_hold_on_both_sides(gain_up):
    plant = {"expression": "80exp(-30s)/(600s+1)", "ambient": 20, "gain_up": gain_up}
    result = tune(plant, controller={"u_min": -1, "u_max": 1}, setpoint=20)
    assert "two-gains" in codes(result.tuning.warnings)
    for side in (1, gain_up):
        loop = result.gains.transfer_function() * parse_expression(f"{80 * side}exp(-30s)/(600s+1)")
        assert margins(loop).max_sensitivity < 1.1 * 1.6


@pytest.mark.slow
def test_play_in_the_valve_is_named_and_sized():
    limits = {"u_min": 0, "u_max": 100}
    result = tune("exp(-s)/(1+4s)", controller=limits, setpoint=50, actuator={"backlash": 2})
    assert only("backlash", result.tuning.warnings)
    assert result.tuning.details["backlash"] == pytest.approx(2, rel=0.05)
    assert_near_optimum(result)


def test_a_wrong_sign_in_force_is_refuted_by_the_data():
    result = tune("exp(-s)/(1+3s)", controller={"K": -0.1, "Ti": 50})
    assert_near_optimum(result)
    assert "sign-changed" in codes(result.tuning.warnings)


@pytest.mark.parametrize("plant", ["1/(1+s)", "-41.2(1+4.97s)/((1+0.0767s)(1+0.574s))"])
def test_the_digital_controller_is_robust_on_a_plant_that_allows_any_gain(plant):
    result = tune(plant, realisation="digital")
    trace = result.trace
    assert result.tuning.status == "tuned"
    assert trace.y[-1] == pytest.approx(trace.setpoint[-1], abs=0.01)


class Recorder:
    def __init__(self):
        self.procedure, self.exchanges = RelayModel(RelayModelSpec(excursion=0.15)), []

    def start(self, context):
        self.context = context
        self.procedure.start(context)

    def step(self, sample):
        self.exchanges.append((sample, self.procedure.step(sample)))
        return self.exchanges[-1][1]


def reachable_from(root):
    shared, seen, waiting = (type, types.ModuleType, types.FunctionType), {}, [root]
    while waiting:
        item = waiting.pop()
        if id(item) not in seen and not isinstance(item, shared):
            seen[id(item)] = item
            waiting += gc.get_referents(item)
    return list(seen.values())


def test_the_procedure_has_no_access_to_the_plant():
    recorder = Recorder()
    result = run("(1-2s)/(1+s)^3", recorder, noise={"std": 0.01})
    assert result.tuning.status == "tuned"

    # It keeps its own estimate, for a design under other bounds.
    estimate = recorder.procedure.design.args[0]
    assert estimate.model == result.tuning.model != result.loop.plant
    of_estimate = set(map(id, reachable_from(estimate)))
    assert not any(isinstance(item, Plant) for item in reachable_from(estimate))
    held = [item for item in reachable_from(recorder.procedure) if id(item) not in of_estimate]
    modules = {type(item).__module__ for item in held}
    ours = {name.split(".")[1] for name in modules if name.startswith("autotune_core.")}
    assert ours == {"autotuners", "controllers"}

    # With no plant, and with the settings derived from it falsified, the answers are the same.
    fresh = RelayModel(RelayModelSpec(excursion=0.15))
    fresh.start(replace(recorder.context, gains=Gains(1e3, 1e-3), patience=1e9))
    *controls, outcome = [fresh.step(sample) for sample, _ in recorder.exchanges]
    assert controls == [answer for _, answer in recorder.exchanges[:-1]]
    assert (outcome.gains, outcome.model) == (result.gains, result.tuning.model)


HEATER = parse_expression("0.6/((1+140s)(1+20s))")


def around_a_heater(setpoint, control, read, **known):
    """A user's own loop: no simulator, an uneven clock, and nothing said about the readings."""
    procedure, clock = make_procedure("relay-model"), np.random.default_rng(1)
    procedure.start(
        Context(sample_time=1, control=control, gains=Gains(1, 100), u_min=0, u_max=100, **known)
    )
    time, heater = 1.7e9, 0.6 * control
    sensor = heater
    for _ in range(20_000):
        control = procedure.step(Sample(time, setpoint, read(21 + sensor)))
        if isinstance(control, (Tuned, Aborted)):
            return control
        assert 0 <= control <= 100
        interval = clock.uniform(0.9, 1.1)
        time += interval
        for _ in range(10):
            heater += interval / 10 * (0.6 * control - heater) / 140
            sensor += interval / 10 * (heater - sensor) / 20
    raise AssertionError("the test did not end")


@pytest.mark.slow
@pytest.mark.parametrize(("setpoint", "control"), [(45, 40), (45, 0), (21, 0)])
@pytest.mark.parametrize("noise", [0, 0.05])
def test_from_a_users_loop_with_quantised_readings(setpoint, control, noise):
    random = np.random.default_rng(0)
    outcome = around_a_heater(
        setpoint, control, lambda value: 0.32 * round(random.normal(value, noise) / 0.32)
    )
    assert isinstance(outcome, Tuned), outcome
    assert margins(outcome.gains.transfer_function() * HEATER).max_sensitivity < 1.76
    own = margins(outcome.gains.transfer_function() * HEATER).max_sensitivity
    assert optimality_gap(HEATER, outcome.gains, own, 1.6).fraction_of_optimum > 0.7


@pytest.mark.parametrize(
    ("setpoint", "read", "reason"),
    [
        (45, lambda _: 45.0, "no-response"),
        (45, lambda _: math.nan, "sensor-failed"),
        (100, float, "out-of-reach"),
    ],
)
def test_faults_in_a_users_loop(setpoint, read, reason):
    assert around_a_heater(setpoint, 40, read).reason.code == reason


def exchanges(procedure):
    """The controls and the outcome of a test on the blind bench."""
    trace = blind.run(blind.make_trial("2: T=4", seed=1), procedure)
    return trace.control[: trace.samples], trace.outcome


def test_the_experiment_does_not_depend_on_the_margin_or_the_bound():
    excursion = blind.make_trial("2: T=4", seed=1).excursion
    aims = {"max_sensitivity": 1.3, "phase_margin": 70}, {"max_sensitivity": 2.0}
    (calm, slow), (bold, fast) = (
        exchanges(make_procedure("relay-model", excursion=excursion, **requirements))
        for requirements in aims
    )
    assert np.array_equal(calm, bold) and slow.model == fast.model
    assert integral_gain(slow.gains) < integral_gain(fast.gains) / 2


def test_a_fit_is_kept_for_the_next_run_under_another_bound():
    kept, fitted = {}, []

    def store(key, compute):
        if key not in kept:
            kept[key] = compute()
            fitted.append(key)
        return pickle.loads(pickle.dumps(kept[key]))

    with caching_estimates_in(store):
        tune("1/(1+s)^3")
        count, shared = len(fitted), tune("1/(1+s)^3", {"max_sensitivity": 1.4})
    assert len(fitted) == count > 0
    assert shared.gains == tune("1/(1+s)^3", {"max_sensitivity": 1.4}).gains


class Late(Executor):
    """Its result is there only at the 300th time of asking."""

    def submit(self, work):
        future, asked = Future(), itertools.count(1)
        future.set_result(work())
        future.done = lambda: next(asked) >= 300
        return future


def test_the_relay_goes_on_while_a_fit_is_under_way():
    trial = blind.make_trial("2: T=4", seed=1)
    spec = RelayModelSpec(excursion=trial.excursion)
    (prompt, first), (waiting, later) = (exchanges(RelayModel(spec, e)) for e in (None, Late()))
    meanwhile = waiting[len(prompt) : len(prompt) + 290]
    assert len(meanwhile) == 290 and np.count_nonzero(np.diff(meanwhile)) >= 4
    assert integral_gain(later.gains) == pytest.approx(integral_gain(first.gains), rel=0.15)


@pytest.mark.slow
@pytest.mark.parametrize(("lags", "seed"), [(6, 2), (6, 4), (7, 2), (8, 2)])
def test_a_noisy_soft_start_on_many_lags_stays_within_its_bounds(lags, seed):
    plant = {"preset": "P1", "alpha": lags}
    noise = {"std": 0.05 * swing(tune(plant)), "seed": seed}
    assert tune(plant, noise=noise).tuning.status == "tuned"


@pytest.mark.parametrize("window", [1, 2, 5, 9])
def test_the_period_of_a_ripple_is_found_in_noise(window):
    context = Context(sample_time=1.0, control=0.0, gains=Gains(1.0, 10.0))
    output, random = (
        MeasurementFilter(context, RelayModelSpec(excursion=1), 0.0),
        np.random.default_rng(0),
    )
    for k in range(32):
        output.add_reading(
            0.3 * (k % window) / window + random.normal(0, 0.02 if window > 1 else 0.06)
        )
    assert output.ripple_period == window
