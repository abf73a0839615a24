from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from autotune_core import Recording
from autotune_core.identification.estimation import uncertainty
from autotune_core.identification.estimation.candidate import Candidate
from autotune_core.identification.estimation.noise import NoiseModel, noise_bounds
from autotune_core.identification.estimation.record import Record
from autotune_core.identification.estimation.structures import Parameters, Structure

TIME, STEP_AT, NOISE = np.arange(600.0), 100, 0.02
GAIN, LAG, DELAY = 2.0, 60.0, 20.5


def response(gain, lag, delay, offset=0.0):
    return offset + gain * (1 - np.exp(-np.maximum(TIME - STEP_AT - delay, 0) / lag))


@pytest.mark.parametrize("widening", [1, 4])
def test_the_samples_spread_as_the_cramer_rao_bound_says(widening, monkeypatch):
    constants = replace(uncertainty.CONSTANTS, parameter_draws=2000)
    monkeypatch.setattr(uncertainty, "CONSTANTS", constants)
    noise = np.random.default_rng(0).normal(0, NOISE, len(TIME))
    recording = Recording(TIME, 1.0 * (TIME >= STEP_AT), response(GAIN, LAG, DELAY) + noise)
    record, structure = Record.binned(recording, 1), Structure(lags=1)
    start = structure.point(Parameters([complex(-1 / LAG)], DELAY), record)
    fit = Candidate(record, structure, start, NoiseModel(*noise_bounds(record)[0])).refined(20)
    models = uncertainty.uncertainty_set([fit], widening)
    samples = np.array([(each.gain, -1 / each.poles[0].real, each.delay) for each in models])

    true = np.array([GAIN, LAG, DELAY, 0.0])
    slopes = np.array([response(*true + h) - response(*true) for h in 1e-6 * np.eye(4)]) / 1e-6
    bound = (widening * noise.var() * np.linalg.inv(slopes @ slopes.T))[:3, :3]
    deviations = np.sqrt(bound.diagonal())
    # A thousand independent samples give a standard deviation to within 2.2 %.
    assert samples.std(axis=0) == approx(deviations, rel=0.1)
    assert np.corrcoef(samples.T) == approx(bound / np.outer(deviations, deviations), abs=0.1)
    assert (np.abs(samples.mean(axis=0) - true[:3]) < 3 * deviations).all()
