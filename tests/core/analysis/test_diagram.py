import math
from dataclasses import replace

import control
import numpy as np
import pytest
from pytest import approx

from autotune_core import Gains
from autotune_core.analysis.indices import LinearLoop
from autotune_core.analysis.margins import margins
from autotune_core.analysis.sampled_nyquist import initial_frequency_grid, margins_from_samples
from autotune_core.analysis.summary import analyse
from autotune_core.analysis.zoh_response import zoh_frequency_response
from autotune_core.controllers.devices import DEVICES
from autotune_core.plants.expression import parse_expression as tf
from autotune_core.simulation.optimality import optimality_gap_of
from tests.core.analysis.test_margins import random_loop
from tests.runs import codes, event, run

FIGURES = ("phase_margin", "gain_margin", "gain_margin_down", "max_sensitivity")


def system(model):
    return control.tf(model.num, model.den) * control.tf(*control.pade(model.delay, 9))


@pytest.mark.parametrize("delay", [0, 0.3])
def test_the_traced_margins_are_the_swept_ones(delay):
    for seed in range(60):
        loop = random_loop(seed, delay)
        traced = margins_from_samples(
            lambda w, loop=loop: (loop.response(w), 1 + loop.response(w)),
            initial_frequency_grid([loop], None),
            sum(pole.real > 0 for pole in loop.poles),
            delay,
        )
        swept = margins(loop)
        assert traced.stable == swept.stable, seed
        for name in FIGURES:
            assert (getattr(traced, name) or 0) == approx(getattr(swept, name) or 0, rel=2e-3), seed


@pytest.mark.parametrize("plant", ["1/(1+s)^4", "(1-2s)/(s^2(s-1))", "(2+s)/(s^2+0.1s+400)"])
def test_the_pulse_response_against_python_control(plant):
    model, frequencies = tf(plant), np.linspace(0.1, 6, 20)
    expected = control.c2d(control.ss(system(model)), 0.5)(np.exp(0.5j * frequencies))
    assert zoh_frequency_response(model, 0.5, frequencies) == approx(expected, rel=1e-7)


def test_the_pulse_response_of_a_dead_time_between_samples():
    z, pole, part = np.exp(1j * np.array([0.3, 2])), math.exp(-1), math.exp(-0.7)
    expected = ((1 - part) + (part - pole) / z) / (z - pole) / z**2
    assert zoh_frequency_response(tf("exp(-2.3s)/(1+s)"), 1, np.array([0.3, 2])) == approx(expected)


@pytest.mark.parametrize("sample_time", [0.01, 0.1, 0.3, 0.5, 0.6, 0.7, 2, 30])
def test_a_digital_loop_is_judged_by_its_own_poles(sample_time):
    gain, integral_time, lag = 30, 5, 10
    keys = {"controller": {"K": gain, "Ti": integral_time}, "sample_time": sample_time}
    result = run(f"1/(1+{lag}s)", realisation="digital", **keys)
    analysis = result.analysis
    pole, share = math.exp(-sample_time / lag), sample_time / (integral_time + sample_time)
    den, num = np.poly([1, pole]), gain * (1 - pole) * np.array([0, 1, share - 1])
    assert analysis.stable == (abs(np.roots(den + num)).max() < 1)
    assert optimality_gap_of(result).max_sensitivity == analysis.max_sensitivity
    assert ("unstable-when-sampled" in codes(analysis.warnings)) != analysis.stable
    assert ("sampling-costs-margin" in codes(analysis.warnings)) == (
        analysis.stable and sample_time > 0.01
    )
    if analysis.stable:
        z = np.exp(1j * np.linspace(0, math.pi, 5000))
        peak = abs(np.polyval(den, z) / np.polyval(den + num, z)).max()
        assert analysis.max_sensitivity == approx(peak, rel=1e-4)
        assert abs(np.roots(den + analysis.gain_margin * num)).max() == approx(1, rel=1e-4)


def grows(loop):
    """Whether the engine's response to a load is larger late than early."""
    response = loop.load_response(499 * loop.sample_time)
    middle, last = (
        abs(response.y[response.t > share * response.t[-1]][:200]).max() for share in (0.4, 0.8)
    )
    return last > middle


@pytest.mark.parametrize("device", [None, *(name for name in DEVICES if name != "klipper")])
def test_the_engine_turns_unstable_at_the_digital_gain_margin(device):
    c = DEVICES[device].c.nearest(0) if device else 0
    loop = LinearLoop(
        tf("exp(-0.7s)/(1+2s)^2"), Gains(1, 3, 0.6), c=c, sample_time=0.5, device=device
    )
    edge = loop.margins().gain_margin
    for factor in (0.98, 1.02):
        assert grows(replace(loop, gains=replace(loop.gains, K=factor * edge))) == (factor > 1)


@pytest.mark.parametrize("sample_time", [0.05, 0.6])
def test_the_indices_of_a_digital_loop_are_those_of_its_trace(sample_time):
    result = run(
        "exp(-s)/(1+2s)^2",
        controller={"K": 1.5, "Ti": 3, "Td": 0.8, "b": 0.8},
        realisation="digital",
        sample_time=sample_time,
        events=[event(0, "setpoint", 1)],
        duration=80,
    )
    trace, found = result.trace, result.analysis
    assert found.overshoot == approx(100 * (trace.y.max() - 1), rel=0.005)
    assert found.iae_setpoint == approx(np.trapezoid(abs(1 - trace.y), trace.t), rel=0.005)


@pytest.mark.parametrize("inner_gain", [1, 4, 12])
@pytest.mark.parametrize("outer", ["exp(-0.5s)/(1+3s)^2", "1/(s-0.2)"])
def test_a_cascade_against_python_control(inner_gain, outer):
    inner = LinearLoop(tf("exp(-0.1s)/(1+0.5s)"), Gains(inner_gain, 0.5), b=0.7)
    loop = LinearLoop(tf(outer), Gains(1.5, 4, 0.3), inner=inner)
    follower = control.tf([0.35 * inner_gain, inner_gain], [0.5, 0])
    closed = control.feedback(system(inner.plant), system(inner.gains.transfer_function()))
    whole = system(loop.loop_gain) * control.minreal(closed * follower, verbose=False)
    found = loop.margins()
    assert found.stable == (control.feedback(whole).poles().real.max() < 0) == (inner_gain < 12)
    if found.stable:
        peak = 1 / abs(1 + whole(1j * np.geomspace(0.01, 100, 5000))).min()
        assert found.max_sensitivity == approx(peak, rel=1e-3)


def test_a_smith_predictor_fails_at_its_delay_margins():
    model = tf("5.6exp(-93.9s)/(1+40.2s)")
    loop = LinearLoop(model, Gains(0.574, 40.1), predictor=model)
    assert loop.margins().stable and not replace(loop, predictor=None).margins().stable
    # With an exact model, the loop is the one without dead time, delayed.
    frequencies, free = np.geomspace(1e-3, 1, 50), replace(loop.loop_gain, delay=0)
    expected = loop.loop_gain.response(frequencies) / (1 + free.response(frequencies))
    assert loop.closed_loop_responses(frequencies)[0] == approx(expected)
    found = analyse(loop)
    for change in (found.delay_margin, -found.delay_margin_down):
        for factor in (0.99, 1.01):
            plant = replace(model, delay=model.delay + factor * change)
            assert replace(loop, plant=plant).margins().stable == (factor < 1)


def test_a_predictor_leaves_an_offset_on_an_integrator_and_cannot_hold_an_unstable_plant():
    ramp, unstable = tf("0.5exp(-3s)/s"), tf("exp(-0.1s)/(s-1)")
    loop = LinearLoop(ramp, Gains(1, 8), predictor=ramp)
    assert loop.margins().stable and loop.final_values == approx((1, 0.5 * 3), rel=1e-4)
    assert not LinearLoop(unstable, Gains(3, 3), predictor=unstable).margins().stable


PLANT, PATH = tf("exp(-2s)/((1+3s)(1+s))"), tf("2exp(-3s)/(1+4s)")
INNER = LinearLoop(tf("exp(-0.1s)/(1+0.5s)"), Gains(2, 0.5), b=0.7)
STRUCTURES = {
    "cascade": {"inner": INNER},
    "predictor": {"predictor": tf("1.1exp(-2.4s)/(1+4s)")},
    "feedforward": {"load_path": PATH, "feedforward": tf("-1.5(1+3s)exp(-s)/(1+4s)")},
    "feedforward to a cascade": {"inner": INNER, "load_path": PATH, "feedforward": tf("-1/(1+s)")},
}


@pytest.mark.parametrize("structure", STRUCTURES)
def test_the_indices_of_a_structure_agree_with_its_frequency_response(structure):
    loop = LinearLoop(PLANT, Gains(0.8, 4, 0.5), b=0.8, **STRUCTURES[structure])
    frequencies, indices = np.geomspace(1e-6, 1e5, 40_000), loop.indices()
    from_setpoint, from_load = loop.closed_loop_responses(frequencies)
    for ise, error in ((indices.ise_setpoint, 1 - from_setpoint), (indices.ise_load, from_load)):
        parseval = np.trapezoid(abs(error / frequencies) ** 2, frequencies) / math.pi
        assert ise == approx(parseval, rel=1e-3)


@pytest.mark.parametrize("structure", ["cascade", "predictor"])
def test_a_digital_structure_turns_unstable_at_its_gain_margin(structure):
    parts = STRUCTURES[structure]
    parts = parts | ({"inner": replace(INNER, sample_time=0.25)} if "inner" in parts else {})
    loop = LinearLoop(PLANT, Gains(0.8, 4, 0.5), sample_time=0.25, **parts)
    edge = loop.margins().gain_margin
    for factor in (0.98, 1.02):
        plant = replace(PLANT, gain=factor * edge)
        assert grows(replace(loop, plant=plant)) == (factor > 1)


@pytest.mark.parametrize(("gain", "slow"), [(2, False), (0.2, True)])
def test_a_slow_inner_loop_is_warned_of(gain, slow):
    loop = LinearLoop(PLANT, Gains(0.8, 4), inner=replace(INNER, gains=Gains(gain, 0.5)))
    assert ("inner-too-slow" in codes(analyse(loop).warnings)) == slow
