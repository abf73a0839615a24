"""What the lessons on our own examples say in words, checked over the range of their knobs."""

import math
import re
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from pytest import approx

from autotune_core import identify
from autotune_core.export.targets import export
from autotune_core.simulation import recording_of
from autotune_core.simulation.optimality import optimality_gap_of
from tests.app.lessons.knobs import played, positions, read, rising, runs

HUNT, SMITH, LOG = "why-a-loop-hunts", "smith-predictor", "log-to-device"


def at(run, signal, time):
    return np.interp(time, run.trace.t, getattr(run.trace, signal))


@pytest.mark.parametrize(("Ti", "Td"), [*product((2, 4, 6), (0.1, 1))])
def test_p_leaves_an_offset_i_removes_it_and_d_brakes(Ti, Td):
    ringing = []
    for K in (0.5, 1.5, 3):
        p, pi, pid = runs("p-i-and-d", K=K, Ti=Ti, Td=Td)
        assert (read("offset", p), read("offset", pi)) == approx((1 / (1 + K), 0), abs=1e-6)
        assert read("overshoot", pid) < read("overshoot", pi) or not read("overshoot", pi)
        if pid.trace.y[pid.trace.t > 30.5].max() < 1 and K < 3:
            assert read("iae_load", pid) == approx(Ti / K, rel=0.01)
        ringing.append(read("overshoot", p))
    assert rising(ringing)


def test_the_integral_ends_up_with_the_whole_control_and_costs_overshoot():
    short, long = (runs("p-i-and-d", Ti=Ti)[2] for Ti in (2, 4))
    assert read("overshoot", short) > read("overshoot", long)
    assert (short.trace.t[short.trace.y > 0.95][0]) < long.trace.t[long.trace.y > 0.95][0]
    ends = [at(short, part, 60) for part in ("proportional", "integral", "derivative", "u")]
    assert ends == approx([0, 1.5, 0, 1.5], abs=0.01)


def test_too_much_gain_hunts_alike_on_both_valves():
    for K in (8, 9):
        for run in runs(HUNT, K=K):
            assert read("swing_period", run) == approx(6, abs=0.1) and run.trace.u.max() == 100


def test_less_gain_cures_the_free_valve_and_only_slows_the_sticky_one():
    periods = []
    for K in (4, 3, 2):
        free, sticky = runs(HUNT, K=K)
        assert (read("ending", free), read("ending", sticky)) == ("settled", "hunting")
        assert np.abs(np.diff(sticky.trace.valve[sticky.trace.t > 75])).max() >= 1.49
        periods.append(read("swing_period", sticky))
    error = read("swing", sticky) / 2
    assert rising(periods) and periods[-1] / 2 == approx(3 * 4 / (2 * error), rel=0.15)
    assert read("ending", runs(HUNT, K=3, integral="off")[1]) == "with an offset"
    assert read("ending", runs(HUNT, K=2, valve="greased")[1]) == "hunting"


def test_a_relay_of_any_size_finds_the_ultimate_point():
    small, large = (runs("relay-to-gains", amplitude=d)[0] for d in (0.5, 1))
    assert read("amplitude", large) == approx(2 * read("amplitude", small), rel=1e-3)
    assert (small.gains.K, small.gains.Ti) == approx((large.gains.K, large.gains.Ti), rel=1e-3)
    assert read("relay_gain", large) == approx(4 / math.pi / read("amplitude", large), rel=1e-3)
    exact = (8, 2 * math.pi / math.sqrt(3))
    assert (read("relay_gain", large), read("period", large)) == approx(exact, rel=0.05)


@pytest.mark.parametrize(
    ("structure", "factors"),
    [
        ("PI", [(0.45, 1 / 1.2, 0), (1 / 3.2, 2.2, 0)]),
        ("PID", [(0.6, 1 / 2, 1 / 8), (1 / 2.2, 2.2, 1 / 6.3)]),
    ],
)
def test_the_two_rules_are_as_tabled_and_trade_speed_for_calm(structure, factors):
    bold, calm = (runs("relay-to-gains", rule=r, structure=structure)[0] for r in ("zn", "tl"))
    for run, (K, Ti, Td) in zip((bold, calm), factors, strict=True):
        gain, period, gains = read("relay_gain", run), read("period", run), run.gains
        assert (gains.K, gains.Ti, gains.Td) == approx((K * gain, Ti * period, Td * period))
    assert read("iae_load", bold) < read("iae_load", calm)
    assert all(read(name, calm) < read(name, bold) for name in ("overshoot", "Ms"))


@pytest.mark.parametrize("device", positions(LOG, "device"))
def test_a_log_gives_gains_for_the_device(device):
    found = played(LOG, device=device)
    log, own, textbook = (run.result for run in found.runs.values())
    assert read("Ms", own) == approx(1.6, abs=0.02) and read("Ms", textbook) > 1.7
    assert (
        identify(replace(recording_of(log), setpoint=None), structure="PID", device=device)[
            "advice"
        ]["K"]
        == own.gains.K
    )
    short, faint = runs(LOG, device=device, length=90)[1], runs(LOG, device=device, step=2)[1]
    assert short.gains.K / own.gains.K == approx(1, abs=0.1)
    assert faint.gains.K / faint.gains.Ti < 0.8 * own.gains.K / own.gains.Ti
    lines = export(found.scenarios["device"], device).text
    typed = [float(text) for text in re.findall(r"(?:pid_K.: | [PID])(\d+\.\d+)", lines)]
    Kp = 255 * own.gains.K
    assert typed == approx([Kp, Kp / own.gains.Ti, Kp * own.gains.Td], rel=1e-5)


@pytest.mark.parametrize("slug", ["cascade", "feedforward", SMITH])
def test_a_structure_meets_the_best_single_pi(slug):
    single = runs(slug)[0]
    assert read("Ms", single) == approx(1.6, abs=0.005)
    assert optimality_gap_of(single).fraction_of_optimum == approx(1, abs=0.005)


def test_the_inner_loop_takes_the_load():
    errors, peaks = [], []
    for inner in (0.25, 1.5, 2.25, 2.5, 4):
        (single, calm), (_, bold) = (runs("cascade", inner=inner, outer=K) for K in (1, 2.5))
        assert read("largest_error", bold) == approx(read("largest_error", calm), rel=0.1)
        assert inner < 1.5 or read("largest_error", calm) < read("largest_error", single) / 10
        assert (read("inner_Ms", calm) > 2) == (inner >= 2.5)
        assert at(calm, "u", 75) - calm.trace.u[0] > 1 > 100 * abs(at(single, "y", 75) - 70)
        errors.append(-read("largest_error", calm))
        peaks.append(-read("Ms", bold))
    assert rising(errors) and rising(peaks)


def test_feedforward_cancels_the_load_and_leaves_the_loop_alone():
    single, ideal = runs("feedforward", gain=-1 / 0.8, delay=35 - 15)
    assert 5.7 < 60 - single.trace.y.min() < 6 and read("largest_error", ideal) < 0.01
    for gain, delay in product((-2, -0.8, -0.25), (0, 40)):
        fed = runs("feedforward", gain=gain, delay=delay)[1]
        assert read("Ms", fed) == approx(read("Ms", single)) and read("ending", fed) == "settled"
        assert (at(fed, "y", 54) > 60.1) == (delay == 0)


def test_a_predictor_is_quick_to_a_set_point_and_trusts_its_dead_time():
    single, right = runs(SMITH, delay=93, K=2)
    assert read("settling", right) / read("settling", single) == approx(2 / 3, abs=0.02)
    assert read("Ms", right) == approx(1.8, abs=0.01)
    dips = [25 - run.trace.y[run.trace.t > 900].min() for run in (single, right)]
    assert dips[0] == approx(dips[1], rel=0.01)
    stable = [runs(SMITH, delay=93 + off, K=4)[1].analysis.stable for off in (-40, 0, 30)]
    assert stable == [False, True, False]


def test_on_a_bode_plot_gain_moves_the_crossover_and_dead_time_the_phase():
    def numbers(name, **knobs):
        return [
            getattr(runs("bode-plot", **{**knobs, key: value})[0].analysis, name)
            for key, value in moves
        ]

    moves = [("K", K) for K in positions("bode-plot", "K")[::5]]
    assert rising([each[0] for each in numbers("crossovers", delay=1)])
    for name in ("gain_margin", "phase_margin"):
        assert rising(numbers(name, delay=1)[::-1])
    moves = [("delay", delay) for delay in positions("bode-plot", "delay")]
    crossovers = [each[0] for each in numbers("crossovers", K=1)]
    assert crossovers == approx([math.sqrt((math.sqrt(1.16) - 1) / 8)] * len(moves))
    for name in ("gain_margin", "phase_margin"):
        assert rising(numbers(name, K=1)[::-1])
    margins = np.radians(numbers("phase_margin", K=1))
    assert numbers("delay_margin", K=1) == approx(margins / crossovers)


@pytest.mark.parametrize("setpoint", positions("windup", "setpoint"))
def test_windup_needs_a_limit_and_anti_windup_keeps_the_integral_within_it(setpoint):
    (off, free), (clamp, _), (tracking, _) = (
        runs("windup", setpoint=setpoint, scheme=scheme) for scheme in ("off", "clamp", "tracking")
    )
    peaks = [read("peak", run) for run in (tracking, clamp, off)]
    assert len({read("Ms", run) for run in (off, clamp, tracking, free)}) == 1
    if free.trace.u.max() < 100:
        assert peaks == approx([read("peak", free)] * 3, abs=1e-3)
    if setpoint >= 70:
        assert rising(peaks) and off.trace.integral.max() > 150
        assert clamp.trace.integral.max() == approx(100, abs=0.01)
        for run, is_at_limit in ((off, True), (tracking, False)):
            crossing = np.argmax(run.trace.y > setpoint)
            assert (run.trace.u[crossing] > 99.99) == is_at_limit


@pytest.mark.parametrize("Td", [0.3, 0.6, 1.2])
def test_the_derivative_damps_and_passes_noise_on(Td):
    Ms = {}
    for N in (1, 4, 20):
        pid, pi = runs("derivative-and-noise", Td=Td, N=N)
        # A fast filter also passes on the noise of the sample before.
        assert read("control_noise", pid) == approx(2 * (1 + N) * 0.01, rel=0.3)
        assert read("control_noise", pi) == approx(2 * 0.01, rel=0.1)
        assert pid.trace.y[pid.trace.t > 30].std() < 0.01 / 2
        Ms[N] = read("Ms", pid)
    assert rising([Ms[20], Ms[4], Ms[1], read("Ms", pi)])
    assert read("Ms", pi) - Ms[4] > 0.7 * (read("Ms", pi) - Ms[20])
