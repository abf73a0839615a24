"""Each method, against signals whose answer is known in closed form."""

import numpy as np
import pytest
from pytest import approx
from scipy.signal import lfilter

from autotune_core.diagnosis.harris import harris_index
from autotune_core.diagnosis.oscillation import envelope, strongest_oscillation
from autotune_core.diagnosis.sensor import compression_factor
from autotune_core.diagnosis.signals import autocorrelation
from autotune_core.diagnosis.stiction import valve_positions

ROWS = np.arange(4000)


def noise(seed, rows=4000):
    return np.random.default_rng(seed).normal(size=rows)


@pytest.mark.parametrize("period", [5.3, 17, 64, 333])
def test_a_sine_in_noise_and_drift_has_its_period_and_size(period):
    signal = 2 * np.sin(2 * np.pi * ROWS / period) + noise(1) + ROWS / 2000
    found = strongest_oscillation(signal - signal.mean())
    assert found.is_sustained and found.period_rows == approx(period, rel=0.02)
    assert np.median(envelope(signal, found.period_rows)) == approx(2, rel=0.1)


@pytest.mark.parametrize("pole", [0, 0.9, 0.99, 1])
def test_noise_of_any_colour_is_no_oscillation(pole):
    signals = (lfilter([1], [1, -pole], noise(seed)) for seed in range(50))
    found = [strongest_oscillation(each - each.mean()) for each in signals]
    assert sum(bool(each and each.is_sustained) for each in found) <= 1


@pytest.mark.parametrize(("pole", "dead_time"), [(0.9, 1), (0.9, 5), (0.98, 20), (0, 3)])
def test_harris_index_of_a_first_order_error(pole, dead_time):
    error = lfilter([1], [1, -pole], noise(2, 200_000))
    index = harris_index(autocorrelation(error - error.mean()), dead_time)
    assert index == approx(1 - pole ** (2 * dead_time), abs=0.02)


def test_kanos_valve_sticks_at_each_turn_and_jumps_by_its_slip():
    control = np.concatenate([np.arange(0, 10, 0.25), np.arange(10, 0, -0.25)])
    (position,) = valve_positions(control, 1, np.array([3.0]), np.array([1.0]))
    rising, falling = slice(4, 41), slice(52, None)
    assert position[rising] == approx(control[rising] - 1)
    assert position[40:52] == approx(9) and position[52] == approx(8)
    assert position[falling] == approx(control[falling] + 1)


def test_the_compression_factor_of_held_and_of_joined_values():
    stored = noise(3, 400)
    assert compression_factor(noise(3)) == approx(1, rel=0.01)
    assert compression_factor(np.repeat(stored, 10)) == approx(10, rel=0.02)
    assert compression_factor(np.interp(ROWS, ROWS[::10], stored)) == approx(10, rel=0.02)
