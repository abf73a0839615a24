import numpy as np
import pytest
from pytest import approx

from autotune_core.identification.estimation.unseen_moves import mean_between_rows

STEPS = np.repeat([0.0, 10, 4, -6, 2], 200)
RELAY = np.where(np.random.default_rng(0).random(1000) < 0.5, 1.0, -0.7)


@pytest.mark.parametrize("control", [STEPS, RELAY, np.ones(50)], ids=["steps", "relay", "constant"])
def test_an_input_that_holds_its_levels_is_untouched(control):
    assert np.array_equal(mean_between_rows(control), control)


@pytest.mark.parametrize("clean", [STEPS, 5 * np.sin(np.arange(1000) / 150)], ids=["steps", "sine"])
def test_noise_is_removed_and_the_mean_is_kept(clean):
    control = clean + np.random.default_rng(1).normal(0, 0.3, len(clean))
    means, wanted = mean_between_rows(control), (clean[:-1] + clean[1:]) / 2
    # The mean of two rows alone would leave 0.71 of the noise.
    assert (means[:-1] - wanted).std() < 0.3 / 3
    assert means.mean() == approx(control.mean(), abs=0.01)
