"""Scores the benchmark study's identification methods and tuning rules on the log's model."""

from collections.abc import Mapping
from typing import Any

from autotune_core.analysis.criteria import INDICES
from autotune_core.identification.classical.fitting import Fit, fit_all
from autotune_core.identification.classical.model import Model
from autotune_core.identification.classical.recognition import recognise
from autotune_core.identification.logs.log_analysis import LogAnalysis
from autotune_core.identification.recording import Recording
from autotune_core.plants.transfer_function import TransferFunction
from autotune_core.tuning.requirements import Requirements
from autotune_core.tuning.rules import RULES
from autotune_core.tuning.rules.rule import UNCONFIRMED_TEXT
from autotune_core.tuning.selection.recommendation import (
    Recommendation,
    default_fits,
    recommend,
    recommend_from_all_rules,
)
from autotune_core.tuning.selection.scores import Score, score_rules


def recommend_rules(
    recording: Recording,
    analysis: LogAnalysis,
    has_advice: bool,
    requirements: Requirements,
    fits: Mapping[str, Fit] | None = None,
) -> Recommendation:
    """The best pairs of method and rule, or none if the advice is withheld.

    `fits` is the result of `fit_all`, if that is at hand.
    """
    if not has_advice:
        return Recommendation(recognise(recording), analysis.model)
    ranking = recommend(
        recording,
        requirements.index,
        requirements.structure,
        max_sensitivity=requirements.rule_ms_bound,
        ka=requirements.ka,
        fits=default_fits(recording, fits),
        findings=analysis,
    )
    if ranking.ranked:
        return ranking
    models = {name: fit.model for name, fit in (fits or fit_all(recording)).items() if fit.model}
    return recommend_from_all_rules(ranking, models, analysis, requirements) if models else ranking


def rank_rules(
    models: Mapping[str, Model], plant: TransferFunction | None, requirements: Requirements
) -> list[Score]:
    """Loops of the structure asked for and within the bound on Ms come first."""

    def sort_key(score: Score) -> tuple[int, float]:
        if not (score.indices and score.margins):
            return (3 if score.gains else 4), 0.0
        is_other_structure = RULES[score.rule].structure != requirements.structure
        exceeds_ms_bound = (score.margins.max_sensitivity or 0) > requirements.rule_ms_bound
        tier = 2 if exceeds_ms_bound else int(is_other_structure)
        return tier, getattr(score.indices, requirements.index)

    return sorted(score_rules(models, plant, ka=requirements.ka), key=sort_key)


def rule_row_of(score: Score) -> dict[str, Any]:
    """A row of the table, with None for what does not exist."""
    gains, rule = score.gains, RULES[score.rule]
    unconfirmed_note = UNCONFIRMED_TEXT if rule.verification == "unconfirmed" else ""
    return {
        "method": score.method,
        "rule": score.rule,
        "title": f"{rule.name} {rule.structure}",
        **{name: getattr(gains, name, None) for name in ("K", "Ti", "Td", "N")},
        "max_sensitivity": getattr(score.margins, "max_sensitivity", None),
        **{name: getattr(score.indices, name, None) for name in INDICES},
        "status": score.status,
        "basis": rule.verification,
        "remark": " ".join(filter(None, (score.reason, score.warning, unconfirmed_note))) or None,
    }
