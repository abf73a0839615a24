"""A result is computed from what the link holds, and from nothing else."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from autotune_app.campaign.form import FORM as CAMPAIGN
from autotune_app.compare.form import FORM as COMPARE
from autotune_app.identify.form import FORM as IDENTIFY
from autotune_app.tune.form import FORM as TUNE
from autotune_core import InputError

MARGIN = "autotuner.phase_margin"


@pytest.mark.parametrize("form", [TUNE, COMPARE, IDENTIFY, CAMPAIGN], ids=lambda form: form.name)
@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(st.randoms(use_true_random=True))
def test_the_link_gives_back_every_value_that_the_result_was_computed_from(form, dice):
    def text(field):
        return "on" if field.kind == "toggle" else dice.choice([*field.options] or ["2", "30"])

    raw = {name: text(field) for name, field in form.fields.items() if dice.random() < 0.4}
    values = form.read(raw)
    assert form.read(form.from_link(form.link(values))) == values
    assert all(values[name] == raw[name] for name in raw if form.fields[name].when(values))


@pytest.mark.parametrize(
    ("text", "meant"), [("52,5", "52.5"), (" 4.5e1", "45"), ("60.0", "60"), ("", "60")]
)
def test_a_sliders_number_is_read_however_it_is_written(text, meant):
    assert TUNE.read({MARGIN: text})[MARGIN] == meant


@pytest.mark.parametrize("text", ["nan", "inf", "1e999", "6 0", "1,600"])
def test_other_text_is_refused_at_the_slider_unless_that_does_not_apply(text):
    raw = {MARGIN: text}
    with pytest.raises(InputError) as refusal:
        TUNE.read(raw)
    feedback = TUNE.error_feedback(raw, refusal.value)
    assert feedback["error"]["field"] == MARGIN and MARGIN not in feedback["hidden"]
    assert TUNE.read(raw | {"autotuner.variant": "none"})[MARGIN] == "60"


@pytest.mark.parametrize("form", [TUNE, COMPARE, IDENTIFY, CAMPAIGN], ids=lambda form: form.name)
def test_no_slider_decides_which_fields_apply(form):
    without_sliders = {name: f.default for name, f in form.fields.items() if f.kind != "slider"}
    for choice in form.fields.values():
        for option in choice.options:
            values = without_sliders | {choice.name: option}
            shown = [name for name, field in form.fields.items() if field.when(values)]
            assert list(form.shown_fields(form.defaults | values)) == shown
