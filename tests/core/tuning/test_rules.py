import math
from pathlib import Path

import control
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from pytest import approx

from autotune_core.basics.errors import InputError
from autotune_core.identification.classical.model import Model
from autotune_core.tuning.rules import RULES, STUDY_RULES, apply_rule
from autotune_core.tuning.rules.rule import DEFAULT_KA
from tests.outcomes import reached, reaches

MODEL = Model(2, (10,), 3)
KA = 10.6 / 4  # So that λ = 4.
PAPER = {
    "pi-imc": (0.71429, 10),
    "pi-sko": (0.71429, 10),
    "pi-riv": (1.4375, 11.5),
    "pi-dsd": (0.95918, 7.23077),
    "pi-abb": (1.39257, 6.5445),
    "pi-lsm": (1.06866, 10.83306),
    "pi-dc": (0.8269, 10.03346),
    "pi-mann": (0.85, 10),
    "pi-ha": (0.53667, 6.09),
    "pi-lee": (0.7602, 10.64286),
    "pi-ig": (1.34375, 10.75),
    "pi-smith": (1.66667, 10),
    "pid-imc": (0.7602, 10.64286, 0.55225, 0.6443),
    "pid-connell": (2.66667, 5.0001, 1.2),
    "pid-moros": (2, 6, 1.26),
    "pid-liptak": (1.41667, 4.8, 1.8),
    "pid-sree": (1.91667, 11.5, 1.36957),
    "pid-wang": (1.22748, 11.5, 1.30435),
    "pid-fruehauf": (0.92593, 15, 1.5),
    "pid-riv": (1.04545, 11.5, 1.30435),
    "pid-lee": (0.7602, 10.64286, 0.58245),
}
FURTHER = {
    "pi-zn": (1.5, 9.99),
    "pid-zn": (2, 6, 1.5),
    "pi-cohen-coon": (37 / 24, 6.18),
    "pid-cohen-coon": (169 / 72, 101.4 / 15.4, 12 / 11.6),
    "pi-amigo": (0.075 + (0.35 - 30 / 169) / 0.6, 1.05 + 3900 / 523),
    "pid-amigo": (0.85, 6.9, 15 / 10.9),
}


def apply_all(model, ka=DEFAULT_KA):
    return {
        rule.id: rule.apply(model, ka) for rule in RULES.values() if rule.applies_to(model.kind)
    }


def numbers(result):
    return tuple(vars(result.gains).values())


@pytest.mark.parametrize(("rule", "wanted"), (PAPER | FURTHER).items())
def test_check_values(rule, wanted):
    filled = wanted + (0, 10)[len(wanted) - 2 :]
    assert numbers(apply_rule(rule, MODEL, KA)) == approx(filled, abs=1e-4)


def test_the_papers_rules_keep_its_order():
    assert [rule.id for rule in STUDY_RULES] == list(PAPER)


def test_second_branches():
    assert numbers(apply_rule("pid-fruehauf", Model(2, (10,), 5)))[:3] == approx((0.5, 10, 2.5))
    assert apply_rule("pi-sko", Model(1, (100,), 5), ka=20.2).gains.Ti == approx(40)


def test_integrating_rules():
    results = apply_all(Model(0.5, (), 2))
    assert numbers(results["pi-sko-integrating"])[:2] == approx((0.5, 16))
    assert numbers(results["pi-amigo-integrating"])[:2] == approx((0.35, 26.8))
    assert numbers(results["pid-amigo-integrating"])[:3] == approx((0.45, 16, 1))


@pytest.mark.parametrize("model", [MODEL, Model(1, (1, 1), 0.4), Model(0.5, (), 2)])
def test_ultimate_rules_use_the_models_own_point(model):
    plant = model.transfer_function()
    ku, _, frequency, _ = control.margin(
        control.tf(plant.num, plant.den) * control.tf(*control.pade(model.delay, 8))
    )
    tu = 2 * math.pi / frequency
    wanted = {
        "pi-zn-ultimate": (0.45 * ku, tu / 1.2, 0),
        "pid-zn-ultimate": (0.6 * ku, tu / 2, tu / 8),
        "pi-tyreus-luyben": (ku / 3.2, 2.2 * tu, 0),
        "pid-tyreus-luyben": (ku / 2.2, 2.2 * tu, tu / 6.3),
    }
    for rule, values in wanted.items():
        assert numbers(apply_rule(rule, model))[:3] == approx(values, rel=1e-6)


def test_pid_imc_is_the_imc_controller_under_a_pade_delay():
    s = 1j * np.geomspace(0.01, 100, 20)
    wanted = (1 + 10 * s) / (2 * (1 + 4 * s - (1 - 1.5 * s) / (1 + 1.5 * s)))
    controller = apply_rule("pid-imc", MODEL, KA).gains.transfer_function()
    assert controller.response(s.imag) == approx(wanted)


def test_rules_follow_the_sign_and_scale_of_the_plant():
    scaled = apply_all(Model(-0.2, (600,), 180))
    assert RULES.keys() - scaled.keys() == {rule for rule in RULES if "integrating" in rule}
    for rule, result in apply_all(MODEL).items():
        assert numbers(scaled[rule]) == approx(np.multiply(numbers(result), (-10, 60, 60, 1)))


def test_without_dead_time_only_the_rules_with_a_lambda_apply():
    results = apply_all(Model(2, (10,)))
    assert {RULES[rule].uses_ka for rule in results} == {True, False}
    for rule, result in results.items():
        if RULES[rule].uses_ka:
            assert result.gains.usable
        else:
            assert result.gains is None
            assert result.reason.code == "rule-does-not-apply"


def test_out_of_range_is_said_with_or_without_gains():
    assert not apply_rule("pi-lsm", MODEL).out_of_range
    outside = apply_rule("pi-lsm", Model(1, (1,), 2))
    assert outside.gains.usable
    assert "D/T = 2" in outside.out_of_range
    assert "negative Ti" in apply_rule("pi-lsm", Model(1, (1,), 4)).reason


def test_second_order_models_are_reduced_by_the_half_rule():
    result = apply_rule("pi-imc", Model(2, (9, 2), 2))
    assert result.gains == apply_rule("pi-imc", MODEL).gains
    assert result.notes[0].code == "model-reduced"


def test_wrong_kind_unknown_rule_and_bad_ka():
    assert apply_rule("pi-imc", Model(1, (), 1)).reason.code == "wrong-kind-of-model"
    assert apply_rule("pi-sko-integrating", MODEL).reason.code == "wrong-kind-of-model"
    with pytest.raises(InputError, match="pi-imc"):
        apply_rule("nope", MODEL)
    with pytest.raises(InputError, match="ka"):
        apply_rule("pi-imc", MODEL, 0)


SIZES = st.floats(1e-9, 1e9) | st.sampled_from([1e-300, 1e300])


@reaches(gains=2000, reason=1400)
@settings(derandomize=True, deadline=None, max_examples=500, database=None)
@example(1.0, [1e-300], 0, 1e300)
@given(SIZES, st.lists(SIZES, max_size=2), SIZES | st.just(0), SIZES)
def test_every_result_is_usable_or_has_a_reason(gain, lags, delay, ka):
    for result in apply_all(Model(-gain, lags, delay), ka).values():
        assert result.reason if result.gains is None else result.gains.usable and result.gains.K < 0
        reached("gains" if result.gains else "reason")


def test_the_manual_lists_each_rule_as_it_is():
    manual = (Path(__file__).parents[3] / "docs/step-tests.md").read_text(encoding="utf-8")
    for rule in RULES.values():
        (row,) = (line for line in manual.splitlines() if line.startswith(f"| `{rule.id}` "))
        facts = rule.formula, rule.source, rule.verification, rule.range.text if rule.range else ""
        assert all(fact in row for fact in facts)
