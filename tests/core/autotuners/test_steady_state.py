"""What counts as rest before a test, and as a steady oscillation in it."""

import numpy as np
import pytest
from pytest import approx

from tests.runs import codes, event, run

LAGS = "1/(1+s)^3"


def test_a_test_soon_after_an_aborted_one_waits_and_gives_the_same_gains():
    keys = {"autotuner": {"phase_margin": 60}, "start": "rest", "duration": 80}
    first = [event(3.4, "autotune")]
    again = run(LAGS, events=[*first, event(15.8, "abort"), event(21.3, "autotune")], **keys)
    assert again.tuning.status == "tuned" and again.tuning.warnings == ()
    assert again.tuning.started > again.tuning.requested
    assert vars(again.gains) == approx(vars(run(LAGS, events=first, **keys).gains), rel=0.02)


@pytest.mark.parametrize("variant", ["relay-integrator", "relay", "relay-model"])
@pytest.mark.parametrize("share", [0.6, 0.9, 1.1])
def test_an_earlier_test_is_not_taken_for_a_disturbance(variant, share):
    keys = {"autotuner": {"variant": variant}, "start": "rest", "duration": 300}
    first = [event(1, "autotune")]
    end = 1 + share * (run(LAGS, events=first, **keys).tuning.ended - 1)
    stop = [event(end, "abort")] if share < 1 else []
    tuning = run(LAGS, events=[*first, *stop, event(end + 1, "autotune")], **keys).tuning
    assert tuning.requested > end and tuning.status == "tuned"
    assert not {"periodic-disturbance", "not-at-rest"} & set(codes(tuning.warnings))


def test_the_operators_own_moves_are_not_taken_for_a_disturbance():
    moves = [event(1 + 5 * n, "manual", 0.3 * (-1) ** n) for n in range(8)]
    events = [*moves, event(41, "automatic"), event(41.5, "autotune")]
    tuning = run(LAGS, autotuner={}, events=events, start="rest", duration=300).tuning
    assert tuning.status == "tuned" and "periodic-disturbance" not in codes(tuning.warnings)


def test_a_real_disturbance_is_still_found_after_an_abort():
    events = [event(0, "sine-load", 0.1, period=9), event(40, "autotune"), event(50, "abort")]
    keys = {"autotuner": {}, "start": "rest", "duration": 600}
    tuning = run(LAGS, events=[*events, event(51, "autotune")], **keys).tuning
    assert "periodic-disturbance" in codes(tuning.warnings)


@pytest.mark.parametrize(
    ("plant", "sample_time", "amplitude"),
    [
        ("10*exp(-0.001s)/(s(1+0.02s))", 0.001, 9),
        ("exp(-s)/(1+10s)", 0.4, 2),
        ("5/((1+20s)(1+s)(1+0.1s))", 0.08, 4),
    ],
)
def test_a_coarsely_sampled_relay_tunes_under_any_small_load(plant, sample_time, amplitude):
    """At some loads its oscillation repeats only every second or fourth cycle."""
    keys = {"realisation": "digital", "sample_time": sample_time, "setpoint": 0}
    keys["autotuner"] = {"variant": "relay", "amplitude": amplitude}
    loads = amplitude / 9 * np.arange(-3, 0, 0.25)
    tunings = [run(plant, disturbance={"static": load}, **keys).tuning for load in loads.tolist()]
    assert {tuning.status for tuning in tunings} == {"tuned"}


def test_a_loop_that_keeps_crossing_its_set_point_is_tested_with_a_warning():
    events = [event(0, "sine-load", 0.1, period=40), event(60, "autotune")]
    keys = {"controller": {"u_min": 0, "u_max": 1}, "setpoint": 0.5, "start": "zero"}
    tuning = run(LAGS, autotuner={"variant": "relay"}, events=events, **keys).tuning
    assert tuning.status == "tuned" and "not-at-rest" in codes(tuning.warnings)


def test_a_rare_spike_that_the_log_did_not_show_leaves_the_result():
    def tuned(**spikes):
        keys = {"events": [event(60, "autotune")], "setpoint": 1.3, "start": "zero"}
        noise = {"std": 0.0005, "seed": 52} | spikes
        return run("exp(-s)/(1+0.2s)", autotuner={"variant": "relay"}, noise=noise, **keys).tuning

    assert tuned(spike_size=3, spike_share=0.001).K == approx(tuned().K, rel=0.05)
