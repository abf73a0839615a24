import numpy as np
from pytest import approx
from scipy.stats import norm

from autotune_core import Context, Gains
from autotune_core.autotuners.relay_model.measurement import MeasurementFilter
from autotune_core.autotuners.relay_model.relay import AdaptiveRelay
from autotune_core.autotuners.spec import RelayModelSpec

CONTEXT = Context(sample_time=1.0, control=50.0, gains=Gains(1.0, 100.0), u_min=0.0, u_max=100.0)


def measurement():
    return MeasurementFilter(CONTEXT, RelayModelSpec(excursion=1.0), 0.0)


def test_a_reversed_relay_keeps_no_load_from_going_the_wrong_way():
    output = measurement()
    relay = AdaptiveRelay(CONTEXT, output, 0.0)
    for deviation in [0.0] * 40 + np.linspace(0, 1, 50).tolist():
        output.add_reading(deviation)
        relay.step()
    assert relay.half_period.load_estimate
    relay.reverse()
    while not relay.half_periods:
        output.add_reading(output.deviations[-1] - 0.02)
        relay.step()
    assert relay.levels.bias == 0


def test_noise_under_a_ripple_seldom_passes_for_a_slope():
    output, changes = measurement(), []
    readings = np.resize([0.3, 0.3, 0.3, -0.1, -0.2, -0.3, -0.2, -0.1], 8000)
    for reading in readings + np.random.default_rng(0).normal(0, 0.02, len(readings)):
        output.add_reading(reading)
        if output.sample_count > 200:
            changes.append(output.predicted_change(1.0, 16))
    assert output.ripple_period == 8
    # The level is that of a window's mean, from two dozen readings.
    estimated = output.reading_std * np.sqrt(8) / 0.02
    assert 0.5 < estimated < 2
    # The share that passes two such standard errors, in 500 independent slopes.
    share = 2 * norm.sf(2 * estimated)
    assert np.mean(np.array(changes) != 0) == approx(share, abs=3 * np.sqrt(share / 500))
