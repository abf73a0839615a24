"""How well each rule does on a plant, when it is given a fitted model of that plant."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

from autotune_core.analysis.indices import Indices, LinearLoop
from autotune_core.analysis.margins import Margins, margins
from autotune_core.controllers.gains import Gains
from autotune_core.identification.classical.model import Model
from autotune_core.plants.transfer_function import TransferFunction
from autotune_core.tuning.rules import RULES
from autotune_core.tuning.rules.rule import DEFAULT_KA, Rule

Status = Literal["ok", "out-of-range", "unstable", "never-settles"]


@dataclass(frozen=True)
class Score:
    """Parameters, margins and indices as far as they exist; `reason` says why the rest do not.

    `warning` is set when the rule gives parameters although the model is outside its range.
    """

    status: Status
    reason: str = ""
    gains: Gains | None = None
    margins: Margins | None = None
    indices: Indices | None = None
    method: str = ""
    rule: str = ""
    warning: str = ""


def error_feedback_loop(plant: TransferFunction, gains: Gains) -> LinearLoop:
    """The loop that is scored: the whole controller acts on the error, as in the study."""
    return LinearLoop(plant, gains, b=1.0, c=1.0)


# Several rules often agree, as do all values of ka for a rule that takes none.
@lru_cache(maxsize=128)
def score_loop(loop: LinearLoop) -> Score:
    robustness = margins(loop.loop_gain)
    if not robustness.stable:
        return Score("unstable", "The loop is unstable.", loop.gains, robustness)
    if indices := loop.indices():
        return Score("ok", "", loop.gains, robustness, indices)
    return Score("never-settles", "The loop rings for too long to settle.", loop.gains, robustness)


def score_rule(
    plant: TransferFunction, model: Model, rule: Rule, ka: float = DEFAULT_KA, method: str = ""
) -> Score:
    """The rule's parameters for `model`, in a loop around `plant`."""
    result = rule.apply(model, ka)
    if result.gains is None:
        return Score("out-of-range", result.reason, method=method, rule=rule.id)
    score = score_loop(error_feedback_loop(plant, result.gains))
    return replace(score, method=method, rule=rule.id, warning=result.out_of_range)


def score_rules(
    models: Mapping[str, Model],
    plant: TransferFunction | None = None,
    rules: Collection[Rule] = RULES.values(),
    ka: float = DEFAULT_KA,
) -> list[Score]:
    """Each method's model under each rule for its kind, on `plant` or else on the model itself."""
    return [
        score_rule(plant or model.transfer_function(), model, rule, ka, method)
        for method, model in models.items()
        for rule in rules
        if rule.applies_to(model.kind)
    ]
