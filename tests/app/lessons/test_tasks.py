"""No task is passed by a loop that is unstable, hunts or ends off its set point."""

import random
from itertools import product

import numpy as np
import pytest

from autotune_app.lessons.catalogue import lessons
from autotune_app.lessons.knobs import form_of
from autotune_app.lessons.runs import run_lesson
from autotune_app.lessons.task import task_checks
from autotune_app.lessons.view import build_view
from tests.app.lessons.knobs import edit, positions

MOST_SETTINGS = 150
# The test that gives the log is made in manual.
IN_MANUAL = {("log-to-device", "log")}


def sweep(slug):
    """All settings that the task allows, or a sample; and each knob around the solution."""
    lesson = lessons()[slug]
    free = {name: positions(slug, name) for name in lesson.knobs if name not in lesson.task.given}
    grid = [dict(zip(free, each, strict=True)) for each in product(*free.values())]
    # The advice on a log takes far longer than a run.
    count = MOST_SETTINGS // (10 if any(run.advised for run in lesson.runs.values()) else 1)
    settings = random.Random(slug).sample(grid, min(count, len(grid)))
    settings += [lesson.task.solution | {name: each} for name in free for each in free[name]]
    return [
        {name: str(text) for name, text in (each | lesson.task.given).items()} for each in settings
    ]


@pytest.mark.slow
@pytest.mark.parametrize("slug", lessons())
def test_whatever_passes_is_stable_and_ends_at_its_set_point(slug):
    lesson, passes = lessons()[slug], 0
    for knobs in sweep(slug):
        values = form_of(lesson).read(knobs)
        runs = run_lesson(lesson, values).runs
        if not all(check.met for check in task_checks(lesson, values, runs)):
            continue
        passes += 1
        for name in {goal.run or lesson.opens for goal in lesson.task.goals}:
            result = runs[name].result
            if (slug, name) not in IN_MANUAL:
                assert result.analysis.stable and not result.findings, (knobs, name)
                assert_ends_near_the_set_point(result.trace)
    assert passes


def assert_ends_near_the_set_point(trace):
    """Apart from the verdict: the mean error of the last tenth, against the largest. An exact
    feedforward leaves only the solver's error, which is 2·10⁻⁶ of the signals."""
    error = trace.y - trace.setpoint
    end = np.interp(np.linspace(0.9, 1, 200) * trace.t[-1], trace.t, error)
    assert abs(end.mean()) < 0.05 * np.abs(error).max() + 2e-6 * np.abs(trace.y).max()


@pytest.fixture
def by_hand(course):
    """A lesson whose goal, a high gain, says nothing of how the run ends."""
    path = course / "01-dead-time.toml"
    edit(path, 'delay = "$delay" }', "delay = 2 }")
    tuner = 'autotuner = { variant = "relay-integrator", phase_margin = 60 }'
    edit(path, tuner, 'controller = { K = "$delay", Ti = 10 }')
    edit(path, "span = [1, 5, 0.5]", "span = [1, 20, 1]")
    edit(path, "below = 2 }", "above = 3 }")
    return path


def is_done(gain):
    return "Done" in str(build_view("dead-time", {"delay": gain}).numbers)


def test_a_teachers_task_is_not_passed_by_an_unstable_loop(by_hand):
    assert (is_done("2"), is_done("5"), is_done("20")) == (False, True, False)
    assert "Ends “settled”" in str(build_view("dead-time", {"delay": "20"}).numbers)


def test_unless_its_solution_is_unstable(by_hand):
    edit(by_hand, 'solution = { delay = "5" }', 'solution = { delay = "20" }')
    assert is_done("20")
