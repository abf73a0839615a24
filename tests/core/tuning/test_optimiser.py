import math
from itertools import product

import numpy as np
import pytest
from scipy.optimize import brentq, minimize

from autotune_core.analysis.indices import LinearLoop
from autotune_core.analysis.margins import margins
from autotune_core.basics.errors import InputError
from autotune_core.controllers.gains import Gains
from autotune_core.plants.expression import parse_expression
from autotune_core.simulation.optimality import optimality_gap, optimality_gap_of, trade_off_curve
from autotune_core.tuning.optimiser.optimise import (
    Bounds,
    active_constraint,
    integral_gain,
    near_min_ms_gains,
    optimise,
    optimise_multi_model,
    peak_sensitivity,
)
from autotune_core.tuning.optimiser.search import DerivativeFilter, min_ms_gains
from tests.runs import run

THIRD_ORDER = parse_expression("1/(1+s)^3")
AWKWARD = [
    "1/(1+s)^2",
    "(1-5s)/(1+s)^3",
    "exp(-s)/(1+0.1s)",
    "-2exp(-s)/s",
    "9/((s+1)(s^2+s+9))",
    "exp(-3s)/(s^2+0.1s+1)",
    "1/((1+s)^2(1+0.001s+0.01s^2))",
    "(1+20s)exp(-0.3s)/((1+s)(1+2s))",
    "exp(-0.1s)/(s-1)",
]


def share(plant, gains, bound=1.6):
    own = margins(gains.transfer_function() * plant).max_sensitivity
    return optimality_gap(plant, gains, own, bound).fraction_of_optimum


def loop_margins(gains, plant):
    return margins(gains.transfer_function() * plant)


def within(gains, plant, bound):
    return (loop_margins(gains, plant).max_sensitivity or math.inf) <= bound


def test_the_reference_optimum():
    gains = optimise(THIRD_ORDER)
    assert (gains.K, gains.Ti) == pytest.approx((0.863, 1.873), rel=0.003)
    assert integral_gain(gains) == pytest.approx(0.863 / 1.873, rel=0.001)


@pytest.mark.parametrize("expression", AWKWARD)
def test_no_pi_on_a_grid_is_better(expression):
    plant = parse_expression(expression)
    best = optimise(plant)
    assert loop_margins(best, plant).max_sensitivity == pytest.approx(1.6, rel=0.001)
    factors = np.concatenate((np.geomspace(0.02, 50, 60), np.linspace(0.8, 1.2, 21)))
    for factor, more in product(factors, (1.005, 1.3, 3)):
        other = Gains(best.K * factor, best.Ti * factor / more)
        assert not within(other, plant, 1.6)


@pytest.mark.parametrize("expression", ["1/(1+s)^3", "exp(-s)/(1+10s)", "(1-2s)/(1+s)^3"])
def test_the_pid_keeps_its_bounds_and_no_neighbour_is_better(expression):
    plant = parse_expression(expression)
    limit = 8 * optimise(plant).K
    best = optimise(plant, "PID", noise_gain=8)
    assert within(best, plant, 1.601)
    assert best.K * (1 + best.N) <= limit * (1 + 1e-9)
    assert 0 < best.Td <= best.Ti / 2
    for factor, ratio in product(np.geomspace(0.6, 1.6, 21), np.linspace(0.1, 0.5, 17)):
        K, Ti = best.K * factor, best.Ti * factor / 1.02
        assert not within(Gains(K, Ti, ratio * Ti, limit / K - 1), plant, 1.6)


@pytest.mark.parametrize("structure", ["PI", "PID"])
@pytest.mark.parametrize(("gain", "time"), [(-1e6, 1e-3), (1e-5, 1e4)])
def test_units_do_not_matter(structure, gain, time):
    plain = optimise(parse_expression("exp(-s)/(1+2s)^2"), structure)
    scaled = optimise(parse_expression(f"{gain}*exp(-{time}s)/(1+{2 * time}s)^2"), structure)
    assert (scaled.K * gain, scaled.Ti / time, scaled.Td / time) == pytest.approx(
        (plain.K, plain.Ti, plain.Td), rel=1e-3
    )


def test_a_phase_margin_is_a_lower_bound():
    assert optimise(THIRD_ORDER, phase_margin=40) == optimise(THIRD_ORDER)
    gains = optimise(THIRD_ORDER, phase_margin=70)
    assert loop_margins(gains, THIRD_ORDER).phase_margin == pytest.approx(70, abs=0.01)

    def excess(K, Ti):
        return loop_margins(Gains(K, Ti), THIRD_ORDER).phase_margin - 70

    for Ti in gains.Ti * np.array([0.7, 0.9]):
        assert brentq(excess, 0.01, 2, args=(Ti,)) / Ti < integral_gain(gains)


@pytest.mark.parametrize("expression", ["1/(1+s)", "1/s", "2", "(1+2s)/(1+s)"])
def test_an_unbounded_optimum_is_finite_and_is_no_reference(expression):
    plant = parse_expression(expression)
    gains = optimise(plant)
    assert gains.usable and within(gains, plant, 1.601) and abs(gains.K) < 30
    assert share(plant, gains) is None
    assert trade_off_curve(plant) == []


def test_a_wide_phase_margin_on_an_integrator():
    plant = parse_expression("exp(-s)/s")
    gains = optimise(plant, phase_margin=85)
    # For small angles the lag is ω + 1/(ω·Ti), with ω = K: K/Ti peaks at 4/27 of its cube.
    assert integral_gain(gains) == pytest.approx(4 / 27 * math.radians(5) ** 3, rel=0.01)


def test_a_purely_integral_optimum_is_approached():
    plant = parse_expression("exp(-s)/(s^2+0.1s+1)")
    best = integral_gain(optimise(plant))
    assert within(Gains(1e-9 * best, 1e-9), plant, 1.6)
    assert not within(Gains(1.02e-9 * best, 1e-9), plant, 1.6)


def test_none_where_no_controller_will_do():
    plant = parse_expression("exp(-0.1s)/s^2")
    assert optimise(plant) is None
    assert within(optimise(plant, "PID"), plant, 1.601)
    with pytest.raises(InputError, match="above 1"):
        optimise(plant, "PI", 1.0)


@pytest.mark.parametrize(
    ("expression", "bound"),
    [
        ("exp(-0.4s)/(s-1)", 1.8),
        ("exp(-1.2s)/(s-1)", 10),
        ("1000/((s^2-1000)(0.002s+1))", 1.3),
        ("exp(-0.05s)/(s^2-0.5s+1)", 1.6),
        ("exp(-0.1s)/s^2", 1.6),
        ("(1-0.2s)/((s-1)(1+0.1s))", 1.6),
    ],
)
def test_no_pid_nearby_is_better_on_a_plant_that_is_hard_to_hold(expression, bound):
    plant = parse_expression(expression)
    best = optimise(plant, "PID", bound)
    assert within(best, plant, 1.002 * bound)
    for factor, longer in product(np.geomspace(0.7, 1.4, 25), np.geomspace(0.7, 1.4, 25)):
        Ti = best.Ti * factor / 1.03
        other = Gains(best.K * factor, Ti, min(best.Td * longer, Ti / 2), 20)
        assert not within(other, plant, bound)


def test_a_hopeless_pi_does_not_forbid_the_pid():
    plant, by_hand = parse_expression("1/(s^2+0.004s+1)"), Gains(5, 2, 0.7)
    best = optimise(plant, "PID")
    assert within(best, plant, 1.601) and integral_gain(best) > integral_gain(by_hand)
    assert LinearLoop(plant, best).indices().settling_time < 5.8


def test_a_resonant_plant_is_tuned_as_well_as_by_hand():
    result = run("1/(s^2+0.004s+1)", autotuner={"variant": "relay-model", "structure": "PID"})
    assert result.analysis.max_sensitivity < 1.7 and result.analysis.settling_time < 5.8


def test_an_undamped_mode_is_not_taken_for_a_damped_one():
    plant = parse_expression("exp(-2s)/(s^2+1)")
    assert optimise(plant, "PID") is None
    assert peak_sensitivity(plant, min_ms_gains(plant, None)) > 1.6


def test_the_bound_that_binds_is_named():
    assert active_constraint(THIRD_ORDER, Bounds()) is None
    assert active_constraint(THIRD_ORDER, Bounds(phase_margin=80)).name == "phase_margin"
    name, factor = active_constraint(THIRD_ORDER, Bounds("PID", noise_gain=2))
    free, held = (optimise(THIRD_ORDER, "PID", noise_gain=gain) for gain in (1e6, 2))
    assert (name, factor) == (
        "noise_gain",
        pytest.approx(integral_gain(free) / integral_gain(held)),
    )
    double_integrator = parse_expression("1/s^2")
    assert active_constraint(double_integrator, Bounds("PID", noise_gain=1)) == (
        "noise_gain",
        math.inf,
    )


@pytest.mark.parametrize("delay", [0.4, 0.9, 1.5])
def test_the_least_sensitivity_against_a_direct_search(delay):
    plant = parse_expression(f"exp(-{delay}s)/(s-1)")
    gains = near_min_ms_gains(plant, "PID")
    least = peak_sensitivity(plant, min_ms_gains(plant, DerivativeFilter(20.0)))

    def sensitivity(x):
        return loop_margins(Gains(x[0], math.inf, abs(x[1]), 20), plant).max_sensitivity or 1e9

    direct = minimize(sensitivity, [1.01, delay / 2], method="Nelder-Mead").fun
    assert least == pytest.approx(direct, rel=0.02)
    assert gains.integral and within(gains, plant, 1.11 * least)


@pytest.mark.parametrize(("structure", "longest"), [("PI", 1), ("PID", 2)])
def test_the_dead_time_that_an_unstable_lag_bears(structure, longest):
    assert near_min_ms_gains(parse_expression(f"exp(-{0.9 * longest}s)/(s-1)"), structure)
    assert not near_min_ms_gains(parse_expression(f"exp(-{1.01 * longest}s)/(s-1)"), structure)


@pytest.mark.parametrize("filter_time", [0.1, 1.0])
def test_a_fixed_filter(filter_time):
    plant = parse_expression("exp(-s)/(1+10s)^2")
    best = optimise(plant, "PID", filter_time=filter_time, noise_gain=math.inf)
    assert best.Td / best.N == pytest.approx(filter_time) and within(best, plant, 1.601)
    for factor, longer in product(np.geomspace(0.7, 1.4, 15), repeat=2):
        Ti = best.Ti * factor / 1.02
        Td = min(best.Td * longer, Ti / 2)
        assert not within(Gains(best.K * factor, Ti, Td, Td / filter_time), plant, 1.6)


def test_distance_from_the_optimum():
    bold = optimise(THIRD_ORDER, "PI", 2.0)
    assert share(THIRD_ORDER, bold) > 1.3
    assert share(THIRD_ORDER, bold, bound=2.0) == pytest.approx(1, abs=0.001)
    assert share(THIRD_ORDER, Gains(0.431, 1.873)) == pytest.approx(0.5, abs=0.002)
    assert share(THIRD_ORDER, Gains(10, 1)) is None


def test_a_result_is_measured_with_its_sensor():
    result = run("1/(1+s)^2", sensor={"lag": 1}, controller={"K": 0.863, "Ti": 1.873})
    assert optimality_gap_of(result).fraction_of_optimum == pytest.approx(1, abs=0.002)


def test_the_curve_trades_robustness_for_performance():
    curve = trade_off_curve(THIRD_ORDER)
    assert len(curve) > 10 and (np.diff([point.integral_gain for point in curve]) > 0).all()


@pytest.mark.parametrize("structure", ["PI", "PID"])
@pytest.mark.parametrize("expression", ["1/(1+s)^3", "exp(-2s)/(1+5s)", "exp(-s)/s"])
def test_a_margin_that_the_optimum_already_has_changes_nothing(expression, structure):
    plant = parse_expression(expression)
    free = optimise(plant, structure)
    least = min(loop_margins(each, plant).phase_margin for each in (free, optimise(plant, "PI")))
    assert optimise(plant, structure, phase_margin=least - 1) == free
    # The search that is spared would find the same, to the accuracy of its line searches.
    searched = optimise_multi_model(plant, (), Bounds(structure, phase_margin=least - 1))
    assert integral_gain(searched) == pytest.approx(integral_gain(free), rel=0.01)
    bound = loop_margins(free, plant).phase_margin + 3
    assert (
        loop_margins(optimise(plant, structure, phase_margin=bound), plant).phase_margin
        > bound - 0.1
    )
