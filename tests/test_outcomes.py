import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from autotune_core import InputError
from tests.outcomes import accepted_or_refused, reaches


def test_a_test_whose_inputs_are_all_refused_fails():
    @reaches(accepted=1)
    @settings(max_examples=5, deadline=None, derandomize=True, database=None)
    @given(st.integers())
    def refuses_all(number):
        with accepted_or_refused():
            raise InputError(f"{number} is refused")

    with pytest.raises(AssertionError):
        refuses_all()
