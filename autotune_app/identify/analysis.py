"""What the page works out from one recording."""

from dataclasses import dataclass, replace
from typing import Literal

from pydantic import BaseModel

from autotune_app.hosting.cache import cached
from autotune_app.identify.form import (
    ADVICE_OPTION,
    BY_HAND,
    FIELDS_BY_API_NAME,
    current_gains,
    device_overrides_of,
    field_choice,
    field_number,
    requirements_of,
)
from autotune_app.identify.models.by_hand import model_by_hand
from autotune_app.ui.export_panel import chosen_device, errors_at_fields
from autotune_app.ui.fixes import PageFields
from autotune_app.ui.forms.field import Values
from autotune_core import Gains, InputError, Recording, TransferFunction
from autotune_core.basics import Message, cached_property, errors_at
from autotune_core.controllers import Device, Handover, LoopSetup
from autotune_core.diagnosis import Diagnosis
from autotune_core.identification import Fit, LogAnalysis, Model, analyse_log, fit_all, fit_of_model
from autotune_core.simulation import Forecast, ForecastSteps, forecast_of, forecast_steps
from autotune_core.tuning import (
    RUNNER_UP_COUNT,
    Advice,
    NoAdvice,
    Score,
    actuator_range,
    advise,
    diagnose_log,
    handover_from_log,
    loop_setup_from_log,
    rank_rules,
    recommend_rules,
)

MAX_TICKED_ROWS = 6
_DEFAULT_TICKED_ROWS = 3


class _CachedFit(BaseModel):
    """A fit without its curve, which is long and quick to draw again."""

    model: Model | None
    rms: float | None
    reason: Literal[""] | Message
    warnings: tuple[Message, ...]
    notes: tuple[Message, ...]
    drifting: bool


class Shortlist(BaseModel):
    """The (method, rule) pair that the benchmark study recommends, and its runners-up."""

    plant_class_text: str
    plant: TransferFunction | None
    pairs: list[str]
    ties: list[str]
    warnings: list[str]


@dataclass(frozen=True)
class RecordAnalysis:
    """The models, diagnosis, advice and rule scores of one recording, each computed on demand."""

    values: Values
    source_key: str
    full_record: Recording

    @cached_property
    def recording(self) -> Recording:
        """The range that is fitted."""
        start, end = field_number(self.values, "from"), field_number(self.values, "to")
        with errors_at("to" if start is None else "from"):
            return self.full_record.between(start, end)

    @cached_property
    def log_analysis(self) -> LogAnalysis:
        gains = current_gains(self.values) if self.full_record.input_is_setpoint else None
        recording, limits = self.recording, self._actuator_range
        key = f"{self._cache_key} {gains} {limits}"
        return cached(LogAnalysis, key, lambda: analyse_log(recording, gains, limits))

    @cached_property
    def diagnosis(self) -> Diagnosis | None:
        if self.recording.setpoint is None:
            return None
        recording, log_analysis, limits = self.recording, self.log_analysis, self._actuator_range
        key = f"{self._cache_key} {log_analysis.running_gains} {limits}"
        return cached(Diagnosis, key, lambda: diagnose_log(recording, log_analysis, limits))

    @cached_property
    def advice(self) -> Advice | NoAdvice:
        log_analysis, requirements = self.log_analysis, requirements_of(self.values)
        running_gains = log_analysis.running_gains
        key = f"{self._cache_key} {running_gains} {self._actuator_range} {requirements}"
        return cached(Advice | NoAdvice, key, lambda: advise(log_analysis, requirements))

    @property
    def page_fields(self) -> PageFields:
        """The form fields that a message about the device's settings may point to."""
        return PageFields(FIELDS_BY_API_NAME, self.values)

    @property
    def device(self) -> Device | None:
        return chosen_device(self.values)

    @cached_property
    def loop_setup(self) -> LoopSetup:
        log_analysis, overrides = self.log_analysis, device_overrides_of(self.values)
        with errors_at_fields(FIELDS_BY_API_NAME):
            return loop_setup_from_log(self.recording, log_analysis, overrides, self.device)

    def is_advised(self, gains: Gains | None) -> bool:
        return isinstance(self.advice, Advice) and gains == self.advice.gains

    def handover(self, gains: Gains) -> Handover:
        """Only the advice is designed for the device."""
        log_analysis = self.log_analysis
        requirements = requirements_of(self.values)
        overrides = device_overrides_of(self.values)
        if not self.is_advised(gains):
            requirements = replace(requirements, device=None)
        with errors_at_fields(FIELDS_BY_API_NAME):
            return handover_from_log(self.recording, log_analysis, requirements, overrides, gains)

    @cached_property
    def forecast_steps(self) -> ForecastSteps | None:
        model, running_gains = self.log_analysis.model, self.log_analysis.running_gains
        if not (isinstance(self.advice, Advice) and model):
            return None
        return forecast_steps(model, self.advice, running_gains, self.loop_setup, self.recording)

    @cached_property
    def forecast(self) -> Forecast | None:
        if not (isinstance(self.advice, Advice) and self.forecast_steps):
            return None
        return forecast_of(self.forecast_steps, self.log_analysis, self.advice.gains)

    @cached_property
    def fits(self) -> dict[str, Fit]:
        cached_fits = cached(dict[str, _CachedFit], self._cache_key, self._fit_all)
        fits = {method: Fit(method, **dict(fit)) for method, fit in cached_fits.items()}
        method_fit = fits[self.values["method"]]
        if model := model_by_hand(self.values, method_fit.model):
            fits[BY_HAND] = fit_of_model(model, self.recording, method_fit.drifting)
        return fits

    @property
    def fit_in_use(self) -> Fit:
        return self.fits.get(BY_HAND) or self.fits[self.values["method"]]

    def with_prediction(self, fit: Fit) -> Fit:
        if fit.model is None or fit.predicted is not None:
            return fit
        simulated = fit_of_model(fit.model, self.recording, fit.drifting)
        return replace(fit, predicted=simulated.predicted)

    @cached_property
    def shortlist(self) -> Shortlist:
        requirements, has_advice = requirements_of(self.values), isinstance(self.advice, Advice)
        recording, log_analysis = self.recording, self.log_analysis

        def compute() -> Shortlist:
            recommendation = recommend_rules(recording, log_analysis, has_advice, requirements)
            return Shortlist(
                plant_class_text=recommendation.recognition.summary,
                plant=recommendation.plant,
                pairs=[pair_id(score) for score in recommendation.ranked[: 1 + RUNNER_UP_COUNT]],
                ties=[pair_id(score) for score in recommendation.ties],
                warnings=list(recommendation.warnings),
            )

        key = f"{self._cache_key} {log_analysis.running_gains} {requirements}"
        return cached(Shortlist, key, compute)

    @cached_property
    def scoring_plant(self) -> TransferFunction | None:
        if self.values["scored_on"] != "model":
            return self.shortlist.plant
        if self.fit_in_use.model is None:
            raise InputError("the method in use gives no model; choose another", "scored_on")
        return self.fit_in_use.model.transfer_function()

    @cached_property
    def scores(self) -> dict[str, Score]:
        """The recommended pair and its runners-up, then the rest by merit."""
        requirements, plant = requirements_of(self.values), self.scoring_plant
        models = {method: fit.model for method, fit in self.fits.items() if fit.model}
        cache_key = f"{models} {plant} {requirements}"
        ranking = cached(list[Score], cache_key, lambda: rank_rules(models, plant, requirements))
        scores = {pair_id(score): score for score in ranking}
        return {pair: scores[pair] for pair in self.shortlist.pairs if pair in scores} | scores

    @cached_property
    def listed_scores(self) -> dict[str, Score]:
        show_all, method = self.values["listed"] == "all", self.fit_in_use.method
        return {pair: row for pair, row in self.scores.items() if show_all or row.method == method}

    @cached_property
    def selected_scores(self) -> dict[str, Score]:
        """The rows that the visitor ticked or, with none, the first few that settle."""
        listed = self.listed_scores
        ticked_pairs = [pair for pair in self.values["rows"].split(",") if pair in listed]
        settling_pairs = [pair for pair, score in listed.items() if score.indices]
        has_default = isinstance(self.advice, Advice) or self.values["scored_on"] == "model"
        default_pairs = settling_pairs[:_DEFAULT_TICKED_ROWS] if has_default else []
        return {pair: listed[pair] for pair in ticked_pairs[-MAX_TICKED_ROWS:] or default_pairs}

    @property
    def exported_score(self) -> Score | None:
        """The row whose gains are exported. None if the advice is chosen, or no row is."""
        pair = field_choice(self.values, "pair")
        if pair == ADVICE_OPTION or not (pair or self.values["rows"]):
            return None
        rows = (self.selected_scores.get(pair or ""), *self.selected_scores.values())
        return next((score for score in rows if score and score.gains), None)

    @cached_property
    def _actuator_range(self) -> tuple[float, float]:
        overrides = device_overrides_of(self.values)
        with errors_at_fields(FIELDS_BY_API_NAME):
            return actuator_range(self.recording, overrides)

    @property
    def _cache_key(self) -> str:
        return f"{self.source_key} {self.recording.time[[0, -1]].tolist()}"

    def _fit_all(self) -> dict[str, _CachedFit]:
        fits = fit_all(self.recording).items()
        return {name: _CachedFit.model_validate(fit, from_attributes=True) for name, fit in fits}


def pair_id(score: Score) -> str:
    """The key of a pair: a fitting method with a tuning rule."""
    return f"{score.method}/{score.rule}"
