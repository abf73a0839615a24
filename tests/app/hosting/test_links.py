"""The link decoder gives values or a clear error, whatever it is given."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from autotune_app.tune.form import FORM, scenario_of
from autotune_app.ui.links import MAX_LINK_LENGTH, decode_link, encode_link
from autotune_core import InputError
from tests.outcomes import accepted_or_refused, reached, reaches

seeded = settings(max_examples=200, deadline=None, derandomize=True, database=None)

VALUES = st.dictionaries(st.text().filter(lambda name: name != "v"), st.text(), max_size=5)
PIECES = st.sampled_from([*"#&=%+;v1", "v=1", "&v=1", "%ff", "%C3", "%00", "\ud800", "²", "plant"])
NUMBERS = ["0", "-1", "1e400", "nan", "1e-320", "1,5", "9" * 5000, "²", "1 2; 3", "{", "[[", ""]
TEXTS = st.text(st.characters(), max_size=12) | st.sampled_from(NUMBERS)
JUMBLES = st.lists(PIECES | TEXTS).map("".join)


@seeded
@given(VALUES)
def test_a_link_gives_back_its_values(values):
    assert decode_link(encode_link(values)) == values


@seeded
@given(VALUES, st.data())
def test_a_link_cut_short_is_never_taken_for_whole(values, data):
    link = encode_link(values)
    with pytest.raises(InputError):
        decode_link(link[: data.draw(st.integers(2, len(link) - 1))])


@reaches(accepted=15, refused=20)
@seeded
@given(
    JUMBLES | JUMBLES.map("#plant={}&v=1".format) | st.none() | st.integers() | st.lists(st.text())
)
def test_anything_gives_values_or_a_reason(link):
    try:
        values = decode_link(link)
    except InputError as error:
        assert 0 < len(error.message) < 100
        reached("refused")
    else:
        assert all(isinstance(text, str) for pair in values.items() for text in pair)
        reached("accepted" if values else "empty")


def texts_for(name):
    options = list(FORM.fields[name].options)
    return st.tuples(st.just(name), st.sampled_from(options) if options else TEXTS)


@reaches(accepted=30, refused=30)
@seeded
@given(st.lists(st.sampled_from(list(FORM.fields)).flatmap(texts_for), max_size=4))
def test_any_text_in_the_tune_pages_link_is_a_scenario_or_a_reason(pairs):
    with accepted_or_refused():
        assert scenario_of(FORM.from_link(encode_link(dict(pairs)))).version == 1


def test_the_longest_link():
    text = "x" * (MAX_LINK_LENGTH - len("#a=&v=1"))
    assert decode_link(encode_link({"a": text})) == {"a": text}
    with pytest.raises(InputError, match="32,000"):
        encode_link({"a": text + "x"})
    with pytest.raises(InputError, match="32,000"):
        decode_link(f"#a={text}xx&v=1")
