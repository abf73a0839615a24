"""All the model-based tuning rules, by id."""

from types import ModuleType

from autotune_core.basics.errors import InputError
from autotune_core.identification.classical.model import Model
from autotune_core.tuning.rules import fotd_pi, fotd_pid, integrating, reaction_curve, ultimate
from autotune_core.tuning.rules.rule import DEFAULT_KA, Rule, RuleResult


def _rules_in(*modules: ModuleType) -> tuple[Rule, ...]:
    return tuple(
        each for module in modules for each in vars(module).values() if isinstance(each, Rule)
    )


# R1 to R21 of the benchmark study, in its order.
STUDY_RULES = _rules_in(fotd_pi, fotd_pid)
_ALL_RULES = STUDY_RULES + _rules_in(reaction_curve, ultimate, integrating)
RULES: dict[str, Rule] = {rule.id: rule for rule in _ALL_RULES}


def apply_rule(rule: str, model: Model, ka: float = DEFAULT_KA) -> RuleResult:
    if rule not in RULES:
        raise InputError(f"Choose one of {', '.join(RULES)}.", field="rule")
    return RULES[rule].apply(model, ka)
