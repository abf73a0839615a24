"""Bad readings reach no procedure, and good ones reach it untouched."""

import math

import numpy as np
import pytest
from pytest import approx

from autotune_core import make_procedure
from autotune_core.autotuners.safety.guarded_procedure import GuardedProcedure
from autotune_core.autotuners.safety.outliers import without_outliers
from autotune_core.autotuners.spec import PluginSpec
from tests.core.autotuners.plain_loop import REST, SETPOINT, drive
from tests.runs import event, run

SIZES = {"relay": {"amplitude": 5}, "relay-integrator": {"slope": 0.5}, "step": {"size": 2}}


class Square:
    """A square wave in open loop, which keeps the readings that it is given."""

    def start(self, context):
        self.seen = []

    def step(self, sample):
        self.seen.append(sample.measurement)
        return REST + (1 if len(self.seen) // 50 % 2 else -1)


def guarded_square(**settings):
    return GuardedProcedure(Square(), PluginSpec(variant="square", time_limit=40.0, **settings))


@pytest.mark.parametrize("bad", [math.nan, math.inf, -127, 85, 58.0, None, "error"])
@pytest.mark.parametrize("noise", [0, 0.02])
@pytest.mark.parametrize("variant", SIZES)
def test_one_bad_reading_in_a_hundred_leaves_the_result(variant, noise, bad):
    def tuned(sense):
        procedure = make_procedure(variant, max_excursion=5, **SIZES[variant])
        return drive(procedure, noise=noise, sense=sense, stated=True).outcome.gains

    clean, spoilt = tuned(None), tuned(lambda index, value: bad if index % 100 == 7 else value)
    assert (spoilt.K, spoilt.Ti) == approx((clean.K, clean.Ti), rel=0.05)


@pytest.mark.parametrize("noise", [0, 0.02])
@pytest.mark.parametrize("lag", [1, 4, 100])
def test_clean_readings_pass_at_once_and_unchanged(lag, noise):
    procedure = guarded_square()
    readings = drive(procedure, lag, noise=noise).readings
    assert procedure.seen == readings[:-1] and len(readings) > 800


@pytest.mark.parametrize(("noise", "late"), [(0, 0), (0.02, 1)])
def test_of_a_pure_delay_s_jumps_only_the_first_may_be_held_back(noise, late):
    procedure = guarded_square()
    readings = drive(procedure, lag=0, noise=noise).readings
    assert np.flatnonzero(np.array(procedure.seen) != readings[:-1]).tolist() == [21] * late


@pytest.mark.parametrize("bad", [-127.0, 85.0, 53.0])
@pytest.mark.parametrize("where", [{0}, {1}, {300, 301}])
def test_outliers_at_the_start_and_in_pairs(where, bad):
    procedure = guarded_square(max_excursion=1.5)
    found = drive(procedure, noise=0.01, sense=lambda index, y: bad if index in where else y)
    assert found.outcome.reason.code == "time-limit"
    assert procedure.seen == approx([SETPOINT] * len(procedure.seen), abs=0.6)


def test_an_outlier_that_the_sensor_holds():
    held = {}

    def sense(index, value):
        return held.setdefault(index // 8, 56.0 if index // 8 == 50 else value)

    procedure = guarded_square(max_excursion=1.5)
    assert drive(procedure, noise=0.01, sense=sense).outcome.reason.code == "time-limit"
    assert max(procedure.seen) < SETPOINT + 0.6


@pytest.mark.parametrize("bad", [math.nan, -127.0])
def test_a_sensor_that_is_cut_off(bad):
    procedure = make_procedure("relay", amplitude=5)
    found = drive(procedure, sense=lambda index, value: bad if index > 90 else value)
    assert found.outcome.reason.code == "sensor-failed" and len(found.readings) < 120


@pytest.mark.parametrize(("noise", "count"), [(0, 0), (0.02, 0), (0, 0.25)])
def test_a_frozen_sensor(noise, count):
    kept = []

    def sense(index, value):
        if index <= 200:
            kept.append(count * round(value / count) if count else value)
        return kept[-1]

    procedure = make_procedure("relay", amplitude=5, hysteresis=0.1)
    found = drive(procedure, noise=noise, sense=sense)
    assert found.outcome.reason.code == "sensor-frozen"
    assert len(found.readings) < 200 + (250 if count else 100)


def test_a_sensor_that_is_frozen_from_the_start():
    found = drive(make_procedure("relay", amplitude=5), sense=lambda index, value: SETPOINT)
    assert found.outcome.reason.code == "no-response"


@pytest.mark.parametrize("noise", [0, 0.01])
def test_a_log_loses_its_outliers_and_keeps_its_steps(noise):
    log = 20 + (np.arange(512) > 200) + noise * np.random.default_rng(0).normal(size=512)
    assert without_outliers(log) is log
    spoilt = log.copy()
    spoilt[[0, 90, 300, 301, 511]] = [-127, 23, 85, 85, 18]
    assert without_outliers(spoilt) == approx(log, abs=6 * noise)


@pytest.mark.parametrize("variant", SIZES)
def test_the_simulator_s_spikes_leave_the_result(variant):
    def tuned(**spikes):
        noise = {"std": 0.003, "seed": 2} | spikes
        return run("1/(1+s)^3", autotuner={"variant": variant, "y_max": 1}, noise=noise).tuning

    clean, spoilt = tuned(), tuned(spike_size=3, spike_share=0.01)
    assert spoilt.status == "tuned" and spoilt.excursion < 1
    assert (spoilt.K, spoilt.Ti) == approx((clean.K, clean.Ti), rel=0.1)


def test_a_log_that_ends_at_zero_loses_its_outliers_too():
    log = np.round(np.random.default_rng(0).normal(size=512))
    log[[90, -1]] = 85, 0
    assert without_outliers(log).max() < 5


def test_a_cycle_that_a_load_has_stopped_gets_time_to_restart():
    """The readings stand still until the self-bias acts, though the sensor is sound."""
    events = [event(30, "autotune"), event(36, "load", 0.3)]
    keys = {"start": "rest", "controller": {"measurement_resolution": 0.01}, "events": events}
    keys["noise"] = {"spike_size": 3, "spike_share": 0.005}  # So that the sensor is watched.
    autotuner = {"variant": "relay", "amplitude": 0.2, "self_bias": True, "patience": 10}
    assert run("exp(-s)/(1+0.2s)", autotuner=autotuner, **keys).tuning.status == "tuned"
