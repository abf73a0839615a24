"""A student's plant, and what the page tells of it."""

import json

import numpy as np
import pytest
from dash import no_update
from plotly.io.json import to_json_plotly
from pytest import approx
from scipy.stats import kstest

from autotune_app.lessons.assignments.form import form_of
from autotune_app.lessons.assignments.goals import outcomes_of
from autotune_app.lessons.assignments.seeding import drawn_parameters, normalise_id
from autotune_app.lessons.assignments.spec import StepTest
from autotune_app.lessons.assignments.student_plant import StudentPlant
from autotune_app.lessons.assignments.view import build_download, build_view, download
from autotune_app.lessons.catalogue import lesson_at
from autotune_app.ui.forms import form
from autotune_core import Gains, identify, read_table, to_recording
from tests.app.lessons.knobs import edit

GAINS = {"K": "2.5", "Ti": "70"}


def plant_of(student, slug="tank"):
    return StudentPlant(slug, lesson_at(slug), student)


def without_samples(student, fields):
    view = json.loads(to_json_plotly(build_view("tank", {"id": student, **fields})))
    for trace in view[1].get("data", ()):
        del trace["x"], trace["y"]
    return json.dumps(view).replace(student, "ID")


@pytest.mark.parametrize(
    "typed", ["Ada Groß", " ADA  GROSS\t", "ada\xa0gross\u200b", "Ａｄａgross"]
)
def test_an_id_means_the_same_with_other_spaces_or_case(typed):
    assert normalise_id(typed) == "adagross"


def test_parameters_are_uniform_and_follow_the_secret_the_id_and_the_address(course, monkeypatch):
    tank = lesson_at("tank")
    drawn = [drawn_parameters("tank", tank, f"s{number}") for number in range(2000)]
    for name, (low, high) in tank.draw.items():
        assert kstest([each[name] for each in drawn], "uniform", (low, high - low)).pvalue > 1e-3
    correlations = np.corrcoef([[each[name] for each in drawn] for name in tank.draw])
    assert np.abs(correlations - np.eye(3)).max() < 4 / np.sqrt(len(drawn))
    assert drawn_parameters("other", tank, "s0") != drawn[0]
    monkeypatch.setenv("AUTOTUNE_LAB_COURSE_SECRET", "another")
    assert drawn_parameters("tank", tank, "s0") != drawn[0]


def test_other_settings_get_other_noise(course):
    plant = plant_of("ada")
    first, again, other = (
        plant.record(StepTest(size=size, duration=800)).output[:80] for size in (10, 10, 11)
    )
    assert (first == again).all() and np.std(first - other) == approx(0.1 * 2**0.5, rel=0.3)


@pytest.mark.parametrize("test", ["step", "relay", "trial"])
def test_identify_fits_a_downloaded_record_and_its_advice_can_be_used(course, test):
    tank, plant = lesson_at("tank"), plant_of("ada")
    values = form_of(tank).read({"id": "Ada", "test": test, **GAINS})
    table = read_table(build_download("tank", tank, "record", values)["content"].encode())
    advice = identify(to_recording(table), structure="PI")["advice"]
    assert all(each.met for each in outcomes_of(plant, Gains(advice["K"], advice["Ti"])))


@pytest.mark.parametrize(
    "fields",
    [
        {},
        GAINS,
        {"test": "trial"},
        {"test": "step"},
        {"test": "relay", "relay.amplitude": "100", **GAINS},
        {"test": "trial", **GAINS},
        {"test": "trial", "K": "-3", "Ti": "1"},
        {"test": "step", "step.duration": "1e9"},
        {"test": "step", "step.size": "1e-30"},
        {"test": "relay", "relay.hysteresis": "-1"},
        {"test": "trial", "K": "0", "Ti": "1"},
    ],
)
def test_answers_to_two_students_differ_only_in_samples(course, fields):
    edit(course / "02-tank.toml", "shows_goals = true\n", "")
    assert without_samples("ada", fields) == without_samples("grace", fields)
    assert "Met:" not in without_samples("ada", fields)


def test_goals_are_told_only_beside_a_test_and_never_their_values(course):
    best = plant_of("ada").best_gains
    gains = {"K": f"{best.K:.3g}", "Ti": f"{best.Ti:.3g}"}
    assert "Met:" not in without_samples("ada", gains)
    shown = without_samples("ada", {"test": "step", **gains})
    assert shown.count('"Met:"') == 3 and "Done" in shown and "(now" not in shown


def test_an_error_of_the_simulator_does_not_reach_the_page(course):
    edit(course / "02-tank.toml", "[60, 140]", "[1e11, 2e11]")
    edit(course / "02-tank.toml", "[8, 16]", "[1e9, 2e9]")
    problem = build_view("tank", {"id": "ada", "test": "step"}).feedback["problem"]
    assert problem == "This cannot be simulated. Try other numbers, or tell your teacher."


def test_a_test_that_the_teacher_left_out_is_refused(course):
    edit(course / "02-tank.toml", "[tests]", "[tests]\ntrial = false")
    refusal = build_view("tank", {"id": "ada", "test": "trial", **GAINS}).feedback["problem"]
    assert refusal == "Test: is not one of its choices."


def test_marks_agree_with_closed_forms(course):
    plant = plant_of("ada")
    gain, lag, delay = plant.parameters.values()
    # Ti cancels the lag, which leaves e^(−Ls)/(4Ls): no overshoot, so the IAE is Ti/K.
    gains = Gains(lag / (4 * gain * delay), lag)
    s = 1j * np.geomspace(1e-2, 1e2, 100_000)
    ending, Ms, ratio = outcomes_of(plant, gains)
    assert ending.met and Ms.value == approx(np.abs(1 / (1 + np.exp(-s) / (4 * s))).max(), rel=1e-4)
    assert ratio.value * plant.best_run.analysis.iae_load == approx(gains.Ti / gains.K, rel=1e-3)
    assert plant.best_run.analysis.max_sensitivity == approx(1.6, rel=1e-3)


@pytest.mark.parametrize("K", [-1, 1e-3, 50, 1e30])
def test_a_loop_that_does_not_settle_fails_whatever_the_goals(course, K):
    assert not outcomes_of(plant_of("ada"), Gains(K, 70))[0].met


@pytest.mark.parametrize("student", [f"s{number}" for number in range(10)])
def test_the_ovens_first_hint_does_its_task(student):
    plant = plant_of(student, "oven")
    gain, lag, sensor_lag, delay = plant.parameters.values()
    T, L = lag + sensor_lag / 2, delay + sensor_lag / 2
    assert all(each.met for each in outcomes_of(plant, Gains(T / (2 * gain * L), min(T, 8 * L))))


def test_a_download_with_unreadable_fields_shows_their_error(course, monkeypatch):
    shown = []
    monkeypatch.setattr(form, "set_props", lambda _, props: shown.append(props["data"]))
    assert download("tank", "record", {"id": "x" * 100_000}) is no_update
    assert [each["error"]["field"] for each in shown] == ["id"]
