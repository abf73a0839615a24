import json

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from autotune_core import InputError, identify
from tests.made_logs import STEP, TIME, logged
from tests.outcomes import reached, reaches


def test_a_file_and_its_arrays_give_the_same_answer(tmp_path):
    log, path = logged(), tmp_path / "log.csv"
    columns = np.column_stack([log.time, log.input, log.output])
    np.savetxt(path, columns, delimiter=",", header="time (s),OP,PV", comments="")
    read, given = identify(path), identify(log.time, log.input, log.output)
    assert read["advice"]["K"] == pytest.approx(given["advice"]["K"])
    assert read["scored_on"] == read["advice"]["model_expression"] and read["recommended"]


def test_nothing_is_recommended_when_the_advice_is_withheld():
    log = logged(STEP * (TIME % 2))
    report = identify(log)
    assert report["advice"] is None and report["recommended"] == []
    assert report["withheld"] in report["warnings"]


@pytest.mark.parametrize(
    ("arguments", "options", "field"),
    [
        ((TIME, STEP), {}, "output"),
        ((TIME, STEP, ["a"] * 800), {}, "output"),
        ((TIME, STEP, STEP), {"device": "kliper"}, "device"),
        ((TIME, STEP, STEP), {"max_sensitivity": 1.0}, "max_sensitivity"),
        ((TIME, STEP, STEP), {"sheet": 1}, "sheet"),
        (("absent.csv",), {}, "absent.csv"),
    ],
)
def test_bad_input_is_named(arguments, options, field):
    with pytest.raises(InputError) as caught:
        identify(*arguments, **options)
    assert caught.value.field == field


def odd_record(seed):
    """Any mixture of clocks, inputs and outputs, at any scale."""
    random = np.random.default_rng(seed)
    count = int(random.choice([2, 5, 19, 20, 21, 30, 60, 200]))
    row = np.arange(count)

    def one_of(*choices):
        return choices[random.integers(len(choices))]

    def signal():
        noise, at = random.normal(size=count), random.integers(count)
        shapes = 0 * row, row >= at, row == at, row, row % 2, noise, noise.cumsum(), noise > 0
        return 1.0 * one_of(*shapes, np.sin(row / 3), np.exp(row / count * 20))

    gaps = one_of(1 + 0 * row, random.exponential(size=count) + 1e-3, 1 + 1e4 * (row == count // 2))
    control = signal()
    lagged = np.convolve(control, 0.8**row)[:count]
    output = one_of(signal(), control, np.roll(control, 3), control.cumsum(), lagged, lagged)
    output = output + one_of(0, 0, 0.01, 1) * signal()
    scales = 10.0 ** random.integers(-9, 10, 3)
    options = {"setpoint": one_of(None, signal()), "input_before": one_of(np.nan, np.nan, 0.0)}
    return (gaps.cumsum() * scales[0], control * scales[1], output * scales[2]), options


@reaches(advice=2, withheld=6)
@settings(max_examples=25, deadline=None, derandomize=True)
@example(12)
@example(13)
@example(50)
@example(23)  # Two rows.
@example(6099)  # A long gap leaves two bins.
@given(st.integers(0, 2**32))
def test_any_record_gives_gains_or_a_reason(seed):
    signals, options = odd_record(seed)
    report = json.loads(json.dumps(identify(*signals, **options), allow_nan=False))
    assert bool(report["advice"]) != bool(report["withheld"])
    reached("advice" if report["advice"] else "withheld")
