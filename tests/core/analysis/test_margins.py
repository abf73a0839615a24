import json
import math

import control
import numpy as np
import pytest
from pytest import approx

from autotune_core import Gains, TransferFunction
from autotune_core.analysis.indices import LinearLoop, unit_step_responses
from autotune_core.analysis.margins import Margins, margins
from autotune_core.plants.expression import parse_expression as tf
from tests.runs import run


def random_loop(seed, delay):
    random = np.random.default_rng(seed)
    poles = list(-(10 ** random.uniform(-1, 1, random.integers(1, 4))))
    if seed % 3 == 0:
        pair = complex(-(10 ** random.uniform(-2, 0)), 1) * 10 ** random.uniform(-1, 1)
        poles += [pair, pair.conjugate()]
    poles += {1: [0], 2: [0.1]}.get(seed % 7, [])
    zeros = [random.choice([-1, 1]) * 10 ** random.uniform(-0.5, 1)] if len(poles) > 2 else []
    gain = random.choice([1, 1, 1, -1]) * 10 ** random.uniform(-1, 1)
    gains = Gains(1, 10 ** random.uniform(0, 1.5), 0.2 * (seed % 2))
    return gains.transfer_function() * TransferFunction(gain, tuple(zeros), tuple(poles), delay)


@pytest.mark.parametrize("delay", [0, 0.3])
def test_random_loops_against_python_control_and_a_dense_sweep(delay):
    frequencies, stable = np.geomspace(1e-3, 1e3, 40_000), 0
    for seed in range(120):
        loop = random_loop(seed, delay)
        system = control.tf(loop.num, loop.den) * control.tf(*control.pade(delay, 10))
        found = margins(loop)
        assert found.stable == (control.feedback(system).poles().real.max() < 0), seed
        response = loop.response(frequencies)
        assert len(found.crossovers) == np.count_nonzero(np.diff(np.abs(response) > 1)), seed
        if found.stable:
            stable += 1
            swept = max(1 / np.abs(1 + response).min(), 1)
            assert found.max_sensitivity == approx(swept, rel=2e-3), seed
            angles = np.angle(-loop.response(found.crossovers), deg=True)
            assert found.phase_margin == approx(np.abs(angles).min()), seed
        if found.stable and found.gain_margin:
            for factor, expected in ((0.999, True), (1.001, False)):
                assert (
                    margins(TransferFunction(factor * found.gain_margin) * loop).stable == expected
                )
    assert 30 < stable < 100


@pytest.mark.parametrize(
    "loop",
    [
        tf("50/(5s^3+10.25s^2+6.25s+1)"),
        Gains(3, 2, 0.5).transfer_function() * tf("500exp(-8s)/(1+200s)"),
    ],
)
def test_an_unstable_loop_has_no_margins(loop):
    found = margins(loop)
    assert found == Margins(False, crossovers=found.crossovers)


@pytest.mark.parametrize(
    ("loop", "down", "up"),
    [
        ("4/(s-1)", 1 / 4, None),
        ("-0.25/(s+1)", None, 4),
        ("4(1+s)^2/s^3", 1 / 8, None),
        ("(1+s)/(s^2+1)", None, None),
        ("-(1+2s)/s", 1 / 2, None),
        ("3/((s-1)(1+0.1s)^2)", 1 / 3, (0.19 * 0.8 / 0.01 + 1) / 3),
    ],
)
def test_both_gain_margins_in_closed_form(loop, down, up):
    found = margins(tf(loop))
    assert (found.gain_margin_down, found.gain_margin) == approx((down, up))


@pytest.mark.parametrize("gain", [0.5, 1.57, 1.58, 7, 1000])
def test_integrator_with_dead_time_in_closed_form(gain):
    found = margins(tf(f"{gain}exp(-s)/s"))
    assert found.stable == (gain < math.pi / 2)
    assert found.crossovers == approx([gain])
    if found.stable:
        assert found.phase_margin == approx(90 - math.degrees(gain))
        assert found.gain_margin == approx(math.pi / 2 / gain)


@pytest.mark.parametrize(
    ("loop", "stable"),
    [
        ("(1+2s)exp(-0.001s)/s", False),
        ("(1+2s)/s", True),
        ("(1+0.5s)exp(-0.5s)/s", True),
        ("-(1+2s)/s", True),
        ("2/(s-1)", True),
        ("0.5/(s-1)", False),
        ("(1+s)/(s^2+1)", True),
        ("0.1/(s(s^2+1))", False),
        ("1/s^2", False),
        ("(1+s)/(s^2(1+0.1s))", True),
        ("1/(1+s)^60", True),
    ],
)
def test_awkward_loops(loop, stable):
    assert margins(tf(loop)).stable == stable


def test_a_margin_that_does_not_exist_is_none():
    found = margins(tf("0.5/(1+s)"))
    assert (found.phase_margin, found.gain_margin, found.max_sensitivity) == (None, None, 1)


def test_indices_in_closed_form():
    # The loop is 1/s: the set-point error is exp(−t) and the load error t·exp(−t).
    indices = LinearLoop(tf("1/(1+s)"), Gains(1, 1)).indices()
    assert indices.overshoot == 0
    assert (indices.ise_setpoint, indices.iae_setpoint) == approx((0.5, 1), rel=1e-4)
    assert indices.settling_time == approx(math.log(100), rel=1e-4)
    assert (indices.ise_load, indices.iae_load) == approx((0.25, 1), rel=1e-4)
    assert indices.peak_load_error == approx(1 / math.e, rel=1e-4)


def test_overshoot_in_closed_form():
    # The loop is 1/(s(1+s)), with a damping of one half.
    indices = LinearLoop(tf("1/(1+s)^2"), Gains(1, 1)).indices()
    assert indices.overshoot == approx(100 * math.exp(-math.pi / math.sqrt(3)), rel=1e-4)


def test_a_p_controller_is_measured_against_its_final_value():
    result = run("2/(1+5s)", controller={"K": 2, "integral": False})
    found = (
        result.analysis
    )  # The closed loop is 0.8/(1+s) from the set point, 0.4/(1+s) from the load.
    assert (found.steady_state_error, found.steady_state_load_error) == approx((0.2, 0.4))
    assert (found.overshoot, found.iae_setpoint, found.ise_load) == approx((0, 0.8, 0.08), rel=1e-4)
    assert (found.settling_time, found.peak_load_error) == approx((math.log(100), 0.4), rel=1e-4)


@pytest.mark.parametrize("plant", ["exp(-s)/(1+5s)", "1/(s(1+s))", "3"])
@pytest.mark.parametrize("given", [{}, {"Td": 0.1}])
def test_a_derived_controller_without_an_integral_replays(plant, given):
    result = run(plant, controller={"integral": False, **given})
    data = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert data["gains"]["Ti"] is None and data["analysis"]["settling_time"] is not None
    assert run(**data["scenario"]).to_dict() == result.to_dict()


@pytest.mark.parametrize("duration", [0.01, 7.0, 1e6])
def test_unit_step_responses_in_closed_form(duration):
    """The loop 1/s, whether the runs for its indices last long enough or not."""
    setpoint, load = unit_step_responses(LinearLoop(tf("1/(1+s)"), Gains(1, 1)), duration)
    assert setpoint.t[-1] == load.t[-1] == duration
    assert setpoint.y == approx(1 - np.exp(-setpoint.t), abs=1e-4)
    assert load.y == approx(load.t * np.exp(-load.t), abs=1e-4)
