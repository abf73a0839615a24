"""Columns of words as on-off inputs."""

import pytest

from autotune_core.identification.reading.messages import Question
from autotune_core.identification.reading.reader import read_table
from tests.runs import codes


def log(step, title, off, on):
    return step.lines(
        lambda t, u, y: f"{t},heat,{y},{on if u == 60 else off}", f"t,kind,temp,{title}"
    )


@pytest.mark.parametrize("title", ["hvac_action", "state", "Heater status"])
@pytest.mark.parametrize(
    ("off", "on"),
    [("idle", "heating"), ("OFF", "Burning"), ("shut", "open"), ("wait", "run"), ("false", "true")],
)
def test_two_words_are_an_on_off_input(title, off, on, step, read):
    for words, levels in (((off, on), step.u == 60), ((on, off), step.u != 60)):
        recording = read(log(step, title, *words))
        assert recording.input.tolist() == levels.tolist()
        assert "words-as-numbers" in codes(recording.notes)


def test_which_of_two_other_words_means_on_is_an_assumption(step, read):
    recording = read(log(step, "state", "night", "day"))
    assert recording.input.tolist() == (step.u == 60).tolist()
    assert "assumed-on-state" in codes(recording.assumptions)


def test_two_words_for_off_and_a_missing_state(step, read):
    text = log(step, "state", "idle", "heating").replace("idle", "off", 3)
    recording = read(text.replace("heating", "unavailable", 1))
    assert recording.input.tolist() == (step.t > 20).tolist()


def test_three_states_stay_text(step):
    text = log(step, "state", "idle", "heating").replace("heating", "cooling", 9)
    assert [column.name for column in read_table(text.encode()).columns] == ["t", "temp"]


def test_a_mode_is_the_input_only_if_the_user_says_so(step, read):
    text = log(step, "mode", "idle", "heating")
    with pytest.raises(Question) as asked:
        read(text)
    assert (asked.value.field, asked.value.choices) == ("input", ("mode", "none"))
    assert read(text, input="mode").input.max() == 1


def test_a_titled_input_comes_before_two_words(step, read):
    step.check(read(step.lines(lambda t, u, y: f"{t},{'AB'[t > 70]},{u},{y}", "t,shift,valve,y")))


def test_a_stray_word_is_an_unreadable_cell(step, read):
    recording = read(log(step, "state", "idle", "heating").replace("idle", "<b>idle</b>", 1))
    assert recording.input.tolist() == (step.u == 60).tolist()
    assert "unread-cells" in codes(recording.notes)


def test_states_that_alternate_are_not_tags(step, read):
    text = step.lines(lambda t, u, y: f"{t},{'heating' if t % 60 > 20 else 'idle'},{y}", "t,a,temp")
    assert read(text).input.tolist() == (step.t % 60 > 20).tolist()


def test_a_state_logged_on_change_is_held(step, read):
    states = {0: "idle", 20: "heating"}
    text = step.lines(lambda t, u, y: f"{t},{states.get(t, '')},{y}", "t,state,temp")
    assert read(text).input.tolist() == (step.u == 60).tolist()


def test_repeated_titles_and_missing_states_are_no_states(step, read):
    header, *rows = log(step, "state", "idle", "heating").split()
    rows[30:33] = [row.replace("heating", "unavailable") for row in rows[30:33]]
    recording = read("\n".join([header, *rows[:40], header, *rows[40:60], header, *rows[60:]]))
    assert recording.input.tolist() == (step.u == 60).tolist()


@pytest.mark.parametrize(
    "remark",
    [
        lambda t: {20: "checked", 40: "checked", 60: "sampled", 80: "sampled"}.get(t, ""),
        lambda t: {20: "60", 40: "door open", 80: "door shut"}.get(t, ""),
        lambda t: "3" if 60 <= t < 66 else "ok",
        lambda t: "Uncertain" if t % 20 == 10 else "Good",
    ],
    ids=["two rare words", "a number among words", "a rare fault code", "quality"],
)
def test_remarks_are_no_signal(remark, step):
    text = step.lines(lambda t, u, y: f"{t},{u},{y},{remark(t)}", "t,u,y,remark")
    assert [column.name for column in read_table(text.encode()).columns] == ["t", "u", "y"]


def test_on_and_off_with_a_time_column_of_their_own(step, read):
    changes = {0: "0,off", 2: "20,on"}
    text = step.lines(lambda t, u, y: f"{t},{y},{changes.get(t, ',')}", "PV time,PV,OP time,OP")
    assert read(text).input.tolist() == (step.u == 60).tolist()


@pytest.mark.parametrize("words", [("M", "A", "A"), ("MAN", "AUTO", "unavailable")])
def test_modes(words, step, read):
    def row(t, u, y):
        return f"{t},50,{u},{y},{words[(t >= 80) + (t >= 120)]}"

    assert read(step.lines(row, "t,SP,OP,PV,Mode")).manual.tolist() == (step.t < 80).tolist()


def test_metres_are_no_mode(step, read):
    assert read(step.lines(lambda t, u, y: f"{t},50,{u},{y},m", "t,SP,OP,PV,unit")).manual is None
