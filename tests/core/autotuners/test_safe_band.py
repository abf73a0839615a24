"""A test whose size is left out fits the safe band, and so does what follows it."""

import pytest

from tests.runs import event, run

VARIANTS = ["relay-integrator", "relay", "relay-model", "step"]
HEATER = {"controller": {"u_min": 0, "u_max": 1}, "setpoint": 180, "start": "rest"}


def heater(expression, **autotuner):
    plant = {"expression": expression, "ambient": 25}
    return run(plant, autotuner=autotuner, events=[event(0, "autotune")], **HEATER)


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("band", [{"y_max": 188}, {"y_min": 175}, {"max_excursion": 4}], ids=str)
@pytest.mark.parametrize("plant", ["800exp(-6s)/(150s+1)", "400(1-4s)/(1+5s)^3"])
def test_it_tunes_within_the_band(plant, band, variant):
    result = heater(plant, variant=variant, **band)
    output = result.trace.y
    assert result.tuning.status == "tuned"
    assert band.get("y_min", 0) < output.min() and output.max() < band.get("y_max", 1000)
    assert abs(output - 180).max() < band.get("max_excursion", 1000)


def test_a_wide_band_changes_nothing():
    for variant in ("relay-integrator", "relay", "step"):
        free = heater("800exp(-6s)/(150s+1)", variant=variant).tuning
        assert heater("800exp(-6s)/(150s+1)", variant=variant, y_max=400).tuning == free


def test_the_band_does_not_hide_that_the_plant_integrates():
    result = run("exp(-s)/s", autotuner={"max_excursion": 0.5}, events=[event(0, "autotune")])
    assert result.tuning.reason.code == "integrating-plant"
    assert abs(result.trace.y - result.scenario.setpoint).max() < 0.5
