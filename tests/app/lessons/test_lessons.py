"""The lesson files, and what the page's callback makes of them."""

import json
import math
from pathlib import Path

import pytest

from autotune_app.lessons import catalogue
from autotune_app.lessons.catalogue import lessons, read_lesson
from autotune_app.lessons.knobs import extreme_settings, form_of
from autotune_app.lessons.measures import MEASURES
from autotune_app.lessons.runs import run_lesson
from autotune_app.lessons.view import build_view, lesson_results
from autotune_app.tune.form import FORM, link_to, scenario_of
from autotune_core import InputError, simulate
from tests.app.lessons.knobs import positions
from tests.runs import ROOT

DOCS = "".join(
    (ROOT / "docs" / f"{name}.md").read_text("utf-8") for name in ("lessons", "lesson-files")
)
FIRST = (Path(catalogue.__file__).parent / "data" / "07-relay-integrator.toml").read_text("utf-8")


@pytest.mark.parametrize("slug", lessons())
def test_every_knob_draws_and_changes_the_figure(slug):
    figures = []
    for values in extreme_settings(lessons()[slug]):
        view = build_view(slug, values)
        assert "error" not in view.feedback
        figures.append(json.dumps(view.figure["data"], allow_nan=False))
    assert len(set(figures)) == len(figures)


@pytest.mark.parametrize("slug", lessons())
def test_the_tune_page_opens_the_same_runs(slug):
    lesson = lessons()[slug]
    values = form_of(lesson).read(list(extreme_settings(lesson))[-1])
    scenarios = run_lesson(lesson, values).scenarios
    assert build_view(slug, values).tune_url == "/" + link_to(scenarios[lesson.opens])
    for scenario in scenarios.values():
        ours, theirs = simulate(scenario), simulate(scenario_of(FORM.from_link(link_to(scenario))))
        assert ours.gains == theirs.gains and ours.trace.y.tolist() == theirs.trace.y.tolist()


@pytest.mark.parametrize(
    ("slug", "raw", "message"),
    [
        ("relay-integrator", {"margin": "89"}, "Phase margin: must be between 30 and 70."),
        ("twins", {"margin": "45"}, "This page has no setting “margin”."),
        (["twins"], {}, "There is no such lesson; reload the page."),
    ],
)
def test_bad_values_get_a_message(slug, raw, message):
    assert build_view(slug, raw).feedback["problem"] == message


@pytest.mark.parametrize("text", ["nan", "70,5", "a lot"])
def test_a_sliders_bad_text_is_refused_at_the_slider(text):
    assert build_view("relay-integrator", {"margin": text}).feedback["error"]["field"] == "margin"


@pytest.mark.parametrize("slug", lessons())
def test_a_task_starts_undone_and_can_be_done_with_the_knobs(slug):
    lesson = lessons()[slug]
    for name, text in (lesson.task.solution | lesson.task.given).items():
        assert (float(text) if lesson.knobs[name].span else text) in positions(slug, name)
    assert "Your task" in str(build_view(slug, {}).numbers)
    assert "Done" in str(build_view(slug, lesson.task.solution).numbers)


def test_a_task_is_not_done_by_changing_its_terms_or_by_an_unstable_loop():
    assert "Your task" in str(build_view("motor-axis", {"noise": "0", "slope": "10"}).numbers)
    lesson = lessons()["margin-is-not-enough"]
    checks = lesson_results(lesson, {"alpha": "4", "margin": "80"}).checks
    assert [(check.actual, check.met) for check in checks] == [("–", False), ("unstable", False)]


def test_a_log_that_gives_no_gains_says_why_and_gives_no_lines():
    view = build_view("log-to-device", {"step": "1", "length": "60"})
    assert "This log gives no gains. No response" in str(view.numbers)
    assert len(view.figure["layout"]["annotations"]) == 2
    assert "M301" not in str(view.details) and "M301" in str(
        build_view("log-to-device", {}).details
    )


def test_a_long_run_is_drawn_in_minutes():
    layout = build_view("cascade", {}).figure["layout"]
    assert (layout["xaxis"]["title"]["text"], layout["xaxis"]["range"]) == ("time (min)", [0, 30])


def test_a_failed_test_is_explained_beside_the_papers_row():
    shown = str(build_view("static-load", {"load": "-0.2"}).numbers)
    assert "Plain relay: not tuned. The cycle was quenched" in shown
    assert "no cycle" in shown and "+25 %" not in shown


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ('opens = "hybrid"', 'opens = "hybird"', "did you mean hybrid"),
        ('"phase_margin", "steps"]', '"phase_margin", "step"]', "did you mean steps"),
        ("span = [30, 70, 1]", "", "either a span or options"),
        ("solution = { margin", "solution = { margn", "did you mean margin"),
        ('"overshoot", below = 10', '"overshoot"', "either bounds or what it reads"),
        ("duration = 240", "duration 240", "line"),
    ],
)
def test_a_slip_in_a_file_names_the_file_and_the_fix(tmp_path, right, wrong, message):
    path = tmp_path / "09-slip.toml"
    path.write_text(FIRST.replace(right, wrong), encoding="utf-8")
    with pytest.raises(InputError, match=f"09-slip.toml.*{message}"):
        read_lesson(path)


def test_the_docs_name_every_lesson_and_number():
    assert all(f"`/lessons/{slug}`" in DOCS for slug in lessons())
    assert all(f"`{name}`" in DOCS for name in MEASURES)


def test_an_infinite_gain_margin_is_told_from_a_missing_one():
    measure = MEASURES["gain_margin"]
    assert [measure.format(value) for value in (math.inf, None)] == ["∞", "–"]
