"""The best method and rule for a recorded step response.

The study's technique: recognise the class, and look up each method's best rules at its θ. Beyond
it, each pair looked up is then tried on the recognised plant, because a neighbour in the table
can lie on the other side of the edge of stability.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import zip_longest

from autotune_core.analysis.criteria import STUDY_METHODS, index_by_name
from autotune_core.analysis.margins import MAX_ROBUST_MS, margins
from autotune_core.basics.messages import Fix, Message, error, warning
from autotune_core.identification.classical.fitting import Fit, fit
from autotune_core.identification.classical.model import Model
from autotune_core.identification.classical.recognition import POOR_MISFIT, Recognition, recognise
from autotune_core.identification.logs.log_analysis import LogAnalysis
from autotune_core.identification.recording import Recording
from autotune_core.plants.transfer_function import TransferFunction
from autotune_core.tuning.requirements import Requirements
from autotune_core.tuning.rules import RULES, STUDY_RULES
from autotune_core.tuning.rules.rule import DEFAULT_KA
from autotune_core.tuning.selection.rows import Row
from autotune_core.tuning.selection.scores import Score, score_rule, score_rules
from autotune_core.tuning.selection.tables import TableEntry, selection_table, study_rows

_SHORTLIST_LENGTH = 8
# The bound on Ms if none is given. Some margin is needed, since the plant is only an estimate.
FALLBACK_MS_BOUND = 10.0
_NO_ROBUST_RULE = error(
    "no-robust-rule",
    "The rules that keep the bound on Ms do so on the best model only: each is unstable on another "
    "that the record allows.",
)


@dataclass(frozen=True)
class Recommendation:
    """`ranked` holds the best pair and the runners-up, as scored on `plant`.

    `ties` are the runners-up that are too close to call. With no pair, `warnings` say why.
    """

    recognition: Recognition
    plant: TransferFunction | None
    ranked: tuple[Score, ...] = ()
    ties: tuple[Score, ...] = ()
    warnings: tuple[Message, ...] = ()

    @property
    def best(self) -> Score | None:
        return self.ranked[0] if self.ranked else None


def recommend(
    recording: Recording,
    index: str,
    structure: str = "PI",
    *,
    max_sensitivity: float | None = None,
    ka: float = DEFAULT_KA,
    fits: Mapping[str, Fit] | None = None,
    recognition: Recognition | None = None,
    findings: LogAnalysis | None = None,
) -> Recommendation:
    """The pairs that minimise `index` for a PI or a PID, within a bound on Ms if one is given.

    The methods are the study's two or, if neither gives a model, least squares. Pass `fits` to
    choose others, and `fits` or `recognition` to save working them out again. With `findings`, the
    pairs are tried on their model of the whole record, and not on the recognised plant.
    """
    requirements = Requirements(index, structure, max_sensitivity)
    recognition = recognition or recognise(recording)
    fits = default_fits(recording) if fits is None else fits
    models = {method: result.model for method, result in fits.items() if result.model}
    if not models:
        reasons = dict.fromkeys(result.reason for result in fits.values() if result.reason)
        return Recommendation(recognition, None, warnings=tuple(reasons))
    best_method = min(models, key=lambda method: fits[method].rms or 0.0)
    plant = recognition.plant or models[best_method].transfer_function()
    other_plants = recognition.rivals
    recognition_warnings = _recognition_warnings(recognition)
    if findings and findings.model:
        plant, other_plants, recognition_warnings = findings.model, findings.plausible_models, ()

    bound = requirements.max_sensitivity or FALLBACK_MS_BOUND
    shortlist: list[Score] = []
    table_rows = []
    if ka == DEFAULT_KA:
        table_rows = look_up_study_rows(recognition, models, index, structure, bound)
    # For a method that is not in the tables, every rule is tried.
    for pairs, max_count in _candidate_batches(table_rows, models, structure):
        for method, rule in pairs:
            if len(shortlist) == max_count:
                break
            score = score_rule(plant, models[method], RULES[rule], ka, method)
            if _is_robust(score, bound, other_plants):
                shortlist.append(score)
    warnings = recognition_warnings if shortlist else (_no_rule_error(structure, bound),)
    return _ranked_by_index(recognition, plant, shortlist, warnings, index)


def recommend_from_all_rules(
    previous: Recommendation,
    models: Mapping[str, Model],
    analysis: LogAnalysis,
    requirements: Requirements,
) -> Recommendation:
    """The best of every rule on every model, for a record that the study's choice fails on."""
    plant, bound = analysis.model, requirements.rule_ms_bound
    rules = [rule for rule in RULES.values() if rule.structure == requirements.structure]
    scores = score_rules(models, plant, rules, requirements.ka)
    in_bound = [score for score in scores if _is_robust(score, bound, ())]
    robust = [score for score in in_bound if _is_robust(score, bound, analysis.plausible_models)]
    reason = _NO_ROBUST_RULE if in_bound else _no_rule_error(requirements.structure, bound)
    warnings = () if robust else (reason,)
    return _ranked_by_index(previous.recognition, plant, robust, warnings, requirements.index)


def _ranked_by_index(
    recognition: Recognition,
    plant: TransferFunction | None,
    scores: list[Score],
    warnings: tuple[Message, ...],
    index: str,
) -> Recommendation:
    criteria = index, "iae_setpoint"
    scores = sorted(scores, key=lambda score: [_index_value(score, name) for name in criteria])
    values = [_index_value(score, index) for score in scores]
    tie_count = sum(index_by_name(index).is_near_tie(value, values[0]) for value in values)
    ranked = tuple(scores[:_SHORTLIST_LENGTH])
    warnings = (*warnings, *_robustness_warnings(scores))
    return Recommendation(recognition, plant, ranked, ranked[1:tie_count], warnings)


def look_up_study_rows(
    recognition: Recognition, models: Mapping[str, Model], index: str, structure: str, bound: float
) -> list[Row]:
    """The tables' rows at each method's nearest θ, best first and the methods in turn."""
    if not (recognition.plant_class and recognition.in_range):
        return []
    rows = []
    for method in (name for name in models if name in STUDY_METHODS):
        table = _study_table(recognition.plant_class, method, index, structure)
        theta = models[method].normalised_delay
        nearest = min(table, key=lambda choice: abs((choice.theta or 0.0) - theta))
        rows.append([row for row in nearest.ranked if (row.max_sensitivity or 0) <= bound])
    # The two methods' entries may be different plants, so their values cannot be merged.
    return [row for rank in zip_longest(*rows) for row in rank if row]


@lru_cache(maxsize=256)
def _study_table(plant: str, method: str, index: str, structure: str) -> list[TableEntry]:
    return selection_table(study_rows(), index, structure, plant=plant, method=method)


def _candidate_batches(
    rows: list[Row], models: Mapping[str, Model], structure: str
) -> Iterator[tuple[list[tuple[str, str]], int | None]]:
    """Pairs to try, and how many safe ones are enough: the tables' order, then all the rest."""
    table_pairs = [(row.method, row.rule) for row in rows]
    table_methods = {method for method, _ in table_pairs}
    all_pairs = [
        (method, rule.id)
        for method, model in models.items()
        for rule in (RULES.values() if model.kind == "integrating" else STUDY_RULES)
        if rule.structure == structure and rule.applies_to(model.kind)
    ]
    unlisted = [pair for pair in all_pairs if pair[0] in table_methods and pair not in table_pairs]
    yield table_pairs + unlisted, _SHORTLIST_LENGTH
    yield [pair for pair in all_pairs if pair[0] not in table_methods], None


def default_fits(recording: Recording, all_fits: Mapping[str, Fit] | None = None) -> dict[str, Fit]:
    """By the study's methods or, if they give no model, by least squares."""

    def fit_by(method: str) -> Fit:
        return all_fits[method] if all_fits else fit(recording, method)

    fits = {method: fit_by(method) for method in STUDY_METHODS}
    if any(result.model for result in fits.values()):
        return fits
    lag_fit, ramp_fit = fit_by("least-squares"), fit_by("least-squares-integrating")
    # A lag long enough looks like a ramp, so it has to do clearly better.
    ramp_is_closer = (ramp_fit.rms or 0) < 1.2 * (lag_fit.rms or 0)
    is_ramp = ramp_fit.model and (ramp_is_closer or not lag_fit.model)
    chosen = ramp_fit if is_ramp else lag_fit
    return {chosen.method: chosen}


def _index_value(score: Score, index: str) -> float:
    return float(getattr(score.indices, index))


def _is_robust(score: Score, bound: float, other_plants: tuple[TransferFunction, ...]) -> bool:
    if not (score.indices and score.gains and score.margins):
        return False
    controller = score.gains.transfer_function()
    in_bound = (score.margins.max_sensitivity or 0) <= bound
    return in_bound and all(margins(controller * other).stable for other in other_plants)


def _recognition_warnings(recognition: Recognition) -> tuple[Message, ...]:
    if recognition.plant is None:
        cause = "No class fits, so the rules were tried on the fitted model itself."
        return (warning("no-class", cause),)
    if (recognition.misfit or 0) > POOR_MISFIT:
        cause = (
            f"The rules were tried on a plant that misses the record by {recognition.misfit:.0%}, "
            "so the ranking is uncertain."
        )
        return (warning("ranking-uncertain", cause),)
    return ()


def _no_rule_error(structure: str, bound: float) -> Message:
    return error(
        "no-rule",
        f"No rule gives a stable loop with Ms up to {bound:g} for a {structure}.",
        Fix("Raise the bound.", "max_sensitivity"),
        Fix("Lower ka.", "ka"),
        Fix("Try the other structure.", "structure"),
    )


def _robustness_warnings(ranked: list[Score]) -> Iterator[Message]:
    max_sensitivity = ranked[0].margins.max_sensitivity if ranked and ranked[0].margins else None
    if max_sensitivity and max_sensitivity > MAX_ROBUST_MS:
        cause = f"The best pair is fragile: its Ms is about {max_sensitivity:.2g}."
        advice = f"Bound Ms at {MAX_ROBUST_MS:g} or less for a real loop."
        yield warning("best-rule-fragile", cause, Fix(advice, "max_sensitivity"))
