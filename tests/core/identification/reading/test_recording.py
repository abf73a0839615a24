import numpy as np
import pytest

from autotune_core import read_table, to_recording
from autotune_core.basics.errors import InputError
from autotune_core.identification.recording import Recording


def test_between_keeps_the_axis_and_the_level_before():
    whole = Recording([0, 1, 2, 3], [5, 5, 8, 8], [1, 1, 2, 3], input_before=0.0)
    assert whole.between(1.5, None).time.tolist() == [2, 3]
    assert whole.between(2, 3).input_before == 5
    assert whole.between(None, 1).input_before == 0
    with pytest.raises(InputError, match="between 0 s and 3 s"):
        whole.between(2.5, 9)


def test_input_before_defaults_to_the_first_row():
    assert Recording([0, 1], [5, 6], [1, 2]).input_before == 5


@pytest.mark.parametrize(
    ("time", "output", "field"),
    [([0, 0], [1, 2], "time"), ([0, 1], [1], "output"), ([0, 1], [1, float("nan")], "output")],
)
def test_unsound_samples_are_refused(time, output, field):
    with pytest.raises(InputError) as refused:
        Recording(time, [0, 1], output)
    assert refused.value.field == field


def test_the_set_point_follows_the_range():
    whole = Recording([0, 1, 2], [5, 6, 7], [1, 2, 3], setpoint=[1, 4, 4])
    assert whole.between(1, None).setpoint.tolist() == [4, 4]
    with pytest.raises(InputError, match="setpoint must hold one number"):
        Recording([0, 1], [5, 6], [1, 2], setpoint=[1])


def test_without_a_control_the_input_is_the_set_point():
    whole = Recording([0, 1, 2], [1, 4, 4], [1, 2, 3], input_is_setpoint=True)
    assert whole.between(1, None).setpoint.tolist() == [4, 4]


def test_an_error_code_in_a_constant_input_is_no_move():
    rows = (f"{t},{-9999 if t == 30 else 50},{20 - 9 * np.expm1(-t / 15):.3f}" for t in range(90))
    recording = to_recording(read_table("\n".join(["t (s),u,y", *rows]).encode()))
    assert set(recording.input) == {50}


def test_the_set_point_keeps_its_row_under_a_coarse_clock(closed_loop, csv, read):
    log = closed_loop()
    y = np.where(log.t == 300, np.nan, log.y)
    recording = read(csv("t (s),SP,OP,PV", log.t // 16, log.r, log.u, y))
    assert recording.setpoint[:100].tolist() == log.r[:100].tolist()


def test_the_input_before_the_first_output_is_its_last_level(csv, read):
    t = np.arange(60.0)
    u = np.select([t < 3, t < 20], [0, 30], 50)
    y = np.where(t < 10, np.nan, 20 - 9 * np.expm1(-np.maximum(t - 20, 0) / 15))
    assert read(csv("t,u,y", t, u, y)).input_before == 30


def test_a_control_of_both_signs_was_not_switched_on(csv, read):
    t = np.arange(60.0)
    u, y = np.where(t < 30, 1, -1), 30 - np.abs(t - 30)
    assert read(csv("t,u,y", t, u, y)).input_before == 1
