import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from autotune_core import InputError
from autotune_core.plants.spec import PlantSpec
from tests.outcomes import accepted_or_refused, reaches

S = 1j * np.array([0.03, 0.7, 4.0])
E = np.exp


def plant(text):
    return PlantSpec.from_data({"expression": text}).build().linear


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("exp(-2s)/(10s+1)^2", E(-2 * S) / (10 * S + 1) ** 2),
        ("1/((1+s)(1+0,5s))", 1 / ((1 + S) * (1 + 0.5 * S))),
        ("e^(-s)/(s+1)**2", E(-S) / (S + 1) ** 2),
        ("(1 − 2s)/(1 + s)³", (1 - 2 * S) / (1 + S) ** 3),
        ("2 exp(-30s) / (1 + 400s)", 2 * E(-30 * S) / (1 + 400 * S)),
        ("G(s) = 2e^-0.5s/(3S+1)", 2 * E(-0.5 * S) / (3 * S + 1)),
        ("2/(1+5s) e^{-s}", 2 * E(-S) / (1 + 5 * S)),
        ("1/s(s+1)", 1 / (S * (S + 1))),
        ("1/(1+s)(1+2s)*3", 3 / ((1 + S) * (1 + 2 * S))),
        ("-4/(s²+0.4·s+4)", -4 / (S**2 + 0.4 * S + 4)),
        ("1e3/[1+2.5E-1s]", 1e3 / (1 + 0.25 * S)),
        ("(1+s)^-2 e⁻²ˢ", E(-2 * S) / (1 + S) ** 2),
        ("1/(1+s) + 2/(1+3s) - 0.5/(1+s)", 0.5 / (1 + S) + 2 / (1 + 3 * S)),
        ("(1/s)/(1+1/s)", 1 / (1 + S)),
        ("1/(0*s^2+s+1)", 1 / (1 + S)),
        ("1/(-s^2-s-1)", -1 / (S**2 + S + 1)),
        ("\u00a03 × exp(−s)\n", 3 * E(-S)),
        ("1/(1+s)^50", 1 / (1 + S) ** 50),
    ],
)
def test_plants_as_people_type_them(text, value):
    assert plant(text).response(S.imag) == approx(value, rel=1e-10, abs=0)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("1/(1+s", "never closed"),
        ("1/(1+s))", "no “\\(”"),
        ("1/(1+x)", "“x” at character 6"),
        ("1/(1+s)^", "ends too early"),
        ("1/(1+s)3", "needs an operator"),
        ("1/(1+s)^0.5", "whole number"),
        ("1/(1+s)^999", "60 at most"),
        ("1/((1+s)^50)^50", "order is above"),
        ("s+1", "more zeros"),
        ("exp(2s)/(1+s)", "negative"),
        ("exp(-s^2)", "dead time only"),
        ("exp(-s)+1", "different dead times"),
        ("1/(s-s)", "divides by zero"),
        ("0/(1+s)", "gain is zero"),
        ("s/(1+s)", "static gain is zero"),
        ("1/(1+1,000s)", "ambiguous"),
        ("1e999/(1+s)", "too far apart"),
        ("1/(1+1e-30s)", "time constants"),
        ("(" * 40 + "1" + ")" * 40, "nest"),
        ("1+" * 600 + "1", "longer than"),
        ("__import__('os').system('true')", "not understood"),
    ],
)
def test_a_bad_expression_names_its_cause(text, cause):
    with pytest.raises(InputError, match=cause) as caught:
        plant(text)
    assert caught.value.field == "expression"


PIECES = [
    "s",
    "(",
    ")",
    "+",
    "-",
    "*",
    "/",
    "^",
    "exp",
    "e",
    "1",
    "0",
    "2,5",
    "1e300",
    "²",
    " ",
    "60",
]


@reaches(accepted=12, refused=500)
@settings(derandomize=True, deadline=None, max_examples=1500, database=None)
@given(st.lists(st.sampled_from(PIECES), max_size=14).map("".join) | st.text(max_size=20))
def test_any_text_gives_a_proper_plant_or_a_clear_error(text):
    with accepted_or_refused():
        model = plant(text)
        assert len(model.zeros) <= len(model.poles) and np.isfinite(model.gain) and model.delay >= 0
