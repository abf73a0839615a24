"""What the Compare page's callback makes of its fields."""

import dash
import pytest
from pytest import approx

from autotune_app.compare.form import FORM, autotuner_scenarios
from autotune_app.compare.trials import optimum_for, run_trial
from autotune_app.compare.view import build_view
from autotune_app.ui.verdicts import short_verdict
from autotune_core import simulate
from autotune_core.simulation.optimality import optimality_gap_of


@pytest.fixture(autouse=True)
def _without_an_app(monkeypatch):
    monkeypatch.setattr(dash, "get_relative_path", str)


def test_the_instruments_reach_every_contender():
    given = {"actuator.rate": "5", "sensor.period": "0.1", "noise.spike_size": "0.2"}
    values = FORM.read(given)
    scenarios = autotuner_scenarios(values).values()
    found = {(each.actuator.rate, each.sensor.period, each.noise.spike_size) for each in scenarios}
    assert found == {(5, 0.1, 0.2)}
    assert FORM.fields["seeds"].when(values)


def test_a_robust_loop_whose_run_does_not_settle_shows_no_settling_time():
    view = build_view({"plant": "sticky-valve"}, 0, None)
    runs = map(simulate, autotuner_scenarios(FORM.read({"plant": "sticky-valve"})).values())
    run = next(run for run in runs if run.tuning.status == "tuned" and run.findings)
    assert run.analysis.stable and run.findings[0].message.cause in str(view.details)
    assert f"'{short_verdict(run.findings)}'" in str(view.table)


def test_the_reference_is_that_of_the_tune_page():
    scenario = next(iter(autotuner_scenarios(FORM.read({"plant": "tank"})).values()))
    ours = optimum_for(run_trial(scenario).trial, "PI", 1.6)
    theirs = optimality_gap_of(simulate(scenario))
    assert vars(ours.gains) == approx(vars(theirs.optimum))


def test_a_structure_is_not_measured_by_the_single_loop():
    assert "cannot be compared" in str(build_view({"plant": "jacketed-reactor"}, 0, None).details)


def test_a_predictors_design_does_not_replace_the_gains_that_are_compared():
    trials = [
        run_trial(each).trial
        for each in autotuner_scenarios(FORM.read({"plant": "conveyor"})).values()
    ]
    gains = [trial.gains for trial in trials if not trial.reason]
    assert len(set(gains)) == len(gains) > 3
    assert not any(trial.loop.predictor for trial in trials)
    assert (
        "without its predictor"
        in build_view({"plant": "conveyor"}, 0, None).feedback["helps"]["plant"]
    )


def test_a_slow_plant_reads_in_hours():
    view = build_view({"plant": "room"}, 0, None)
    assert view.figure["layout"]["xaxis"]["title"]["text"] == "time (h)"
    assert " h'" in str(view.table)


@pytest.mark.parametrize("plant", ["level", "ball-and-beam"])
def test_a_failure_is_one_row_and_in_the_menus_words(plant):
    view = build_view({"plant": plant}, 0, None)
    assert "not tuned" in str(view.table) and "variant" not in str(view.details)
