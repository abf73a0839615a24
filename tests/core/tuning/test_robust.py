import numpy as np
import pytest
from pytest import approx

from autotune_core import Gains
from autotune_core.tuning.optimiser.optimise import (
    Bounds,
    integral_gain,
    optimise,
    optimise_multi_model,
)
from autotune_core.tuning.robust import MS_SLACK, attainable_bounds, robust_design
from tests.made_logs import plant

BOUND, SAMPLE_TIME = 1.6, 1.0
# The best model comes first.
SETS = {
    "gain": [plant([gain], [600, 70, 1], 5) for gain in (2, 1.5, 3)],
    "dead time": [plant([-1], [20, 1], delay) for delay in (4, 2, 7)],
    "lag against gain": [
        plant([2], [600, 70, 1], 5),
        plant([2], [100, 30, 1], 5),
        plant([4], [2000, 110, 1], 5),
        plant([2], [600, 70, 1], 12),
    ],
    "integrator": [plant([0.1], [lag, 1, 0], delay) for lag, delay in ((5, 2), (9, 2), (2, 6))],
}


def design_for(plants, structure="PI"):
    model, *others = (each.held(0) for each in plants)
    return robust_design(model, others, Bounds(structure, BOUND), SAMPLE_TIME / 2)


def best_on_a_grid(plants, limits):
    """The largest K/Ti of a stable PI that keeps each plant's limit on Ms."""
    frequency = np.geomspace(1e-3, 10, 500) / plants[0].swing
    hold = np.exp(-0.5j * frequency * SAMPLE_TIME)
    responses = [each.response(frequency) * hold for each in plants]
    ultimate = 1 / abs(plants[0].response(np.array([np.pi / plants[0].swing]))[0])
    gains, allowed = np.sign(plants[0].num[-1]) * ultimate * np.geomspace(0.03, 0.6, 200), []
    for Ti in plants[0].swing * np.geomspace(0.2, 8, 100):
        law = np.outer(gains, 1 + 1 / (1j * frequency * Ti))
        keeps = np.ones(len(gains), bool)
        for response, limit in zip(responses, limits, strict=True):
            keeps[keeps] = is_robust(1 + law[keeps] * response, limit)
        allowed += [Gains(K, Ti) for K in gains[keeps]]
    return max(map(integral_gain, allowed))


def is_robust(differences, limit):
    """For each row of 1 + L. By Nyquist, its phase ends at 0 if the loop is stable."""
    # A quarter turn keeps the phase of two integrators away from the branch cut.
    phases = np.unwrap(np.angle(1j * differences))[:, -1] - np.pi / 2
    return (np.abs(differences).min(axis=1) >= 1 / limit) & (np.abs(phases) < np.pi)


@pytest.mark.parametrize("structure", ["PI", "PID"])
@pytest.mark.parametrize("name", SETS)
def test_the_bound_holds_on_every_model(name, structure):
    design = design_for(SETS[name], structure)
    peaks = [each.sensitivity(design.gains, SAMPLE_TIME) for each in SETS[name]]
    assert peaks[0] <= 1.005 * BOUND and max(peaks) <= 1.005 * MS_SLACK * BOUND
    assert design.ms_values[: len(peaks)] == approx(peaks, rel=0.005)
    assert design.ki_ratio < 1


@pytest.mark.parametrize("name", SETS)
def test_no_pi_on_a_grid_is_better(name):
    plants = SETS[name]
    best = best_on_a_grid(plants, [BOUND] + [MS_SLACK * BOUND] * len(plants[1:]))
    assert integral_gain(design_for(plants).gains) >= 0.98 * best


def test_a_narrow_set_costs_nothing():
    plants = [plant([gain], [600, 70, 1], 5) for gain in (2, 1.98, 2.02)]
    assert design_for(plants).gains == optimise(plants[0].held(SAMPLE_TIME), "PI", BOUND)


@pytest.mark.parametrize("gain", [-2, -0.01, 500], ids=["opposite", "small and opposite", "huge"])
def test_a_set_that_no_useful_gains_hold_gives_none(gain):
    assert design_for([plant([each], [600, 70, 1], 5) for each in (2, gain)]) is None


@pytest.mark.parametrize("limit", [1.3, 2.0])
@pytest.mark.parametrize("name", SETS)
def test_the_optimiser_keeps_each_plant_s_own_bound(name, limit):
    plants = SETS[name][0], SETS[name][-1]
    first, other = (each.held(SAMPLE_TIME) for each in plants)
    gains = optimise_multi_model(first, [(other, limit)], Bounds("PI", BOUND))
    excess = [each.sensitivity(gains, SAMPLE_TIME) for each in plants] / np.array([BOUND, limit])
    assert excess.max() == approx(1, abs=0.005)
    assert integral_gain(gains) >= 0.98 * best_on_a_grid(plants, [BOUND, limit])


def test_the_bounds_are_relaxed_only_where_no_controller_keeps_them():
    asked = Bounds("PI", BOUND)
    assert attainable_bounds(plant([2], [600, 70, 1], 5).held(0), asked, 0.5) == asked
    assert attainable_bounds(plant([0.01], [1, 0, 0], 2).held(0), asked, 0.5) == Bounds(
        "PID", BOUND
    )
    assert attainable_bounds(plant([1], [10, -1], 5).held(0), asked, 0.5).max_sensitivity > BOUND


def test_a_margin_that_is_out_of_reach_does_not_cost_the_bound_on_noise():
    asked, double = Bounds("PID", BOUND, phase_margin=85), plant([0.01], [1, 0, 0], 2).held(0)
    assert attainable_bounds(double, asked, 0.5) == Bounds("PID", BOUND)
