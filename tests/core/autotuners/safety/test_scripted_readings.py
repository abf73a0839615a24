"""Each rule of the guards, on the shortest series of readings that needs it."""

import math

import numpy as np
import pytest

from autotune_core import Aborted, Sample
from autotune_core.autotuners.safety.guarded_procedure import GuardedProcedure
from autotune_core.autotuners.spec import PluginSpec
from tests.core.autotuners.plain_loop import REST, SETPOINT, STEP, context


class Push:
    """Raises the control and holds it there, and keeps the readings that it is given."""

    def start(self, context):
        self.seen = {}

    def step(self, sample):
        self.seen[round(sample.time / STEP)] = sample.measurement
        return REST + 1


def play(readings, bound=None, **stated):
    """The indices of the readings that were not passed on, and the code of the abort, if any."""
    procedure = GuardedProcedure(Push(), PluginSpec(variant="push", max_excursion=bound))
    procedure.start(context(**stated))
    withheld = []
    for index, reading in enumerate(readings):
        answer = procedure.step(Sample(index * STEP, SETPOINT, reading))
        if isinstance(answer, Aborted):
            return withheld, answer.reason.code
        if procedure.seen.get(index) != reading:
            withheld.append(index)
    return withheld, None


def offsets(*values, hold=1):
    return np.repeat(SETPOINT + np.array(values, dtype=float), hold).tolist()


QUIET = (0.01 * np.random.default_rng(0).normal(size=40)).tolist()
RAMP = [0.1 * index for index in range(20)]
LOST = [math.nan] * 8
# The readings, the bound, and the indices of those that must be withheld.
SERIES = {
    "a rise that gathers speed": (offsets(*QUIET, 0.2, 0.6, 1.4, 3), 6, []),
    "a small step beside the bound": (offsets(*QUIET, 0.25, 0), 6, []),
    "a kink without noise": (offsets(*np.arange(9) ** 2 / 1000, 0.4), None, []),
    "a ramp that turned during a gap": (offsets(*RAMP, *LOST, 1.2), 4, range(20, 28)),
    "a spike just after a gap": (offsets(*RAMP, *LOST, 2.8, 4.8, 3), 9, [*range(20, 28), 29]),
    "a second jump like the first": (offsets(*QUIET, 2, 2.01, 2, 0), 6, [40]),
    "a pair of unequal spikes": (offsets(*QUIET, 2, 4, 0), 6, [40, 41]),
    "a pair beyond the bound": (offsets(*QUIET, 8, 8.1, 0), 6, [40, 41]),
    "a pair after a smooth rise": (offsets(*RAMP, 4, 4.1, 2), 6, [20, 21]),
    "a pair after a spike": (offsets(*QUIET, 3, *QUIET, 3, 3.1, 0), 6, [40, 81, 82]),
    "spikes to both sides": (offsets(*QUIET, 2, -2, 3, 0), 6, [40, 41, 42]),
    "a held spike at the start": (offsets(0, 9, 0, hold=4), 6, range(4, 8)),
    "a spike past the bound amid jumps": (offsets(*[0, 0, 0, 2, 2, 2] * 3, -3.5, 2), 3, [3, 18]),
    "an error code first of all": ([85.0, SETPOINT], None, [0]),
    "an error code before any movement": ([SETPOINT, 85.0, SETPOINT], None, [1]),
    "a spike on coarse counts": (offsets(*np.arange(9) / 16, 0.1), None, [9]),
    "a small spike that is held": (offsets(*QUIET[:9], 0.36, 0, hold=8), 6, range(72, 80)),
    "a slow sensor's spike": (offsets(*QUIET[:9], 3, 0, hold=25), 6, range(225, 250)),
}


@pytest.mark.parametrize("name", SERIES)
def test_only_the_bad_readings_are_withheld(name):
    readings, bound, expected = SERIES[name]
    assert play(readings, bound) == (list(expected), None)


@pytest.mark.parametrize("run_lengths", [[50] * 6, [30, 10, 25, 20, 30, 15]])
def test_coarse_counts_do_not_lengthen_the_wait_for_a_lost_sensor(run_lengths):
    counts = offsets(*np.repeat(np.arange(6) / 4, run_lengths), 9)
    assert play(counts + [math.nan] * 21, measurement_resolution=0.25)[1] == "sensor-failed"


@pytest.mark.parametrize(
    ("readings", "stated"),
    [
        (offsets(*QUIET[:8]), {"noise": 0.01, "measurement_resolution": 0.001}),
        (offsets(*QUIET, QUIET[-1] + 0.001), {}),
        (offsets(*np.arange(40) / 10), {}),
    ],
    ids=["stated noise", "seen noise", "a ramp"],
)
def test_a_sensor_that_freezes_before_any_cycle(readings, stated):
    assert play(readings + readings[-1:] * 30, **stated)[1] == "sensor-frozen"


@pytest.mark.parametrize(
    "readings",
    [offsets(*[0, 0.25] * 20), offsets(*np.repeat(np.arange(30) / 4, np.arange(30) // 3 + 1))],
    ids=["a flickering last digit", "counts that come ever more slowly"],
)
def test_coarse_readings_that_come_to_rest_are_not_frozen(readings):
    assert play(readings + readings[-1:] * 200) == ([], None)


@pytest.mark.parametrize(
    ("readings", "code"),
    [
        (offsets(0, 0, 0, 0.1, 0.4, 0.72, hold=8), "leaving-bounds"),
        (offsets(0, 0, 0.2, 0.55, 0.9, hold=8), "leaving-bounds"),
        (offsets(0, 0.2, 0.4, 0.6, 0.8, hold=8), None),
        (offsets(*[0] * 20, 0.2, 0.45, 0.85, 0.9), None),
        (offsets(0, 0, 0.1, 0.45, 0.8, 0.8, hold=8)[4:], "leaving-bounds"),
        (offsets(*[0] * 200, *(0.95 * (1 - 0.8 ** np.arange(30)))), None),
        (offsets(*[0] * 40, *np.arange(10) / -10), None),
        (offsets(1.1, 1.1, 1.1, 1.05, 1), None),
    ],
    ids=[
        "next reading outside",
        "no reading halfway",
        "no dead time",
        "a jump",
        "long wait for the next reading",
        "slowing",
        "control acts against it",
        "start outside",
    ],
)
def test_the_bound_with_few_readings(readings, code):
    assert play(readings, 1, noise=0.05)[1] == code
