"""The supervisor is stepped here with no simulator behind it."""

from collections import deque

import numpy as np
import pytest
from pytest import approx

from autotune_core import Context, Gains, Sample
from autotune_core.autotuners.relay import Relay
from autotune_core.autotuners.spec import RelaySpec
from autotune_core.autotuners.supervisor.log_statistics import LOG_LENGTH, Log
from autotune_core.autotuners.supervisor.supervisor import Phase, Supervisor


def test_it_tunes_an_integrator_with_dead_time_written_in_three_lines():
    step, delay = 0.01, 1.0
    spec = RelaySpec(amplitude=1.0)
    context = Context(sample_time=step, control=0.0, gains=Gains(0.1, 50), patience=8.0)
    supervisor = Supervisor(Relay(spec), spec, context, 0.0)
    quiet = np.zeros(LOG_LENGTH)
    supervisor.check_steady_state(
        Sample(0.0, 0.0, 0.0), 0.0, Log(supervisor.log_stride * step, quiet, quiet)
    )

    pipe, output, index = deque([0.0] * round(delay / step)), 0.0, 0
    while (control := supervisor.step(Sample(index * step, 0.0, output))) is not None:
        pipe.append(control)
        output, index = output + step * pipe.popleft(), index + 1

    assert supervisor.phase is Phase.DONE
    assert supervisor.tuning.details["ultimate_period"] == approx(4 * delay, abs=4 * step + 1e-9)


def after_one_check(measurement, control, **settings):
    """A supervisor that has seen this log at 100 s, with the set point at 0."""
    spec = RelaySpec(amplitude=0.1, steady_band=0.1, **settings)
    context = Context(sample_time=0.1, control=0.5, gains=Gains(1, 5), u_min=0, u_max=1)
    supervisor = Supervisor(Relay(spec), spec, context, 0.0)
    sample = Sample(100.0, 0.0, measurement[-1])
    supervisor.check_steady_state(sample, control[-1], Log(0.1, measurement, control))
    return supervisor


ENTRIES = np.arange(LOG_LENGTH)
HALF_OPEN = np.full(LOG_LENGTH, 0.5)


def test_an_output_that_passes_through_the_band_after_saturation_is_waited_for():
    rising, saturated = (ENTRIES - 480) / 1000, np.where(ENTRIES < 450, 1.0, 0.5)
    assert after_one_check(rising, HALF_OPEN).phase is Phase.TESTING
    assert after_one_check(rising, saturated).phase is Phase.WAITING
    assert after_one_check(rising, saturated, time_limit=90).phase is Phase.TESTING


@pytest.mark.parametrize("onset", [0, 380])
def test_a_periodic_disturbance_beyond_the_band_is_not_waited_out(onset):
    transient = np.exp(-ENTRIES / 50) * 5 * (onset > 0)
    supervisor = after_one_check(transient + (onset <= ENTRIES) * np.sin(ENTRIES / 6), HALF_OPEN)
    assert supervisor.start.statistics.sinusoid.period == approx(0.1 * 12 * np.pi, rel=0.05)


def test_a_ripple_far_from_the_set_point_is_no_steady_state():
    assert after_one_check(-1 + 0.05 * np.sin(ENTRIES / 6), HALF_OPEN).phase is Phase.WAITING


def test_a_control_that_an_outlier_kicked_is_not_held_in_the_test():
    measurement, control = 0.01 * np.random.default_rng(0).normal(size=LOG_LENGTH), HALF_OPEN.copy()
    measurement[-1], control[-1] = -127, 1.0
    supervisor = after_one_check(measurement, control)
    assert supervisor.step(Sample(100.0, 0.0, -127.0)) == approx(0.5, abs=0.01)


def test_an_outlier_is_not_reported_as_where_the_output_stops():
    spec = RelaySpec(amplitude=0.1, steady_band=0.1)
    context = Context(sample_time=0.1, control=1, gains=Gains(1, 5), u_max=1, patience=10)
    supervisor = Supervisor(Relay(spec), spec, context, 0.0)
    measurement = 20 + 0.001 * np.random.default_rng(0).normal(size=LOG_LENGTH)
    measurement[-1] = -127
    for time in (0.0, 100.0):
        log = Log(0.1, measurement, np.ones(LOG_LENGTH))
        supervisor.check_steady_state(Sample(time, 50.0, -127.0), 1.0, log)
    assert supervisor.tuning.reason.code == "out-of-reach"
    assert "stops near 20" in supervisor.tuning.reason
