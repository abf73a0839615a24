"""What a campaign is given."""

import hashlib
import math
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from autotune_core.analysis.criteria import INDICES, STUDY_INDICES, STUDY_METHODS
from autotune_core.autotuners.spec import AutotunerSpec, PhaseMargin
from autotune_core.basics.errors import InputError, errors_at
from autotune_core.basics.schema import Spec, check_version, suggest
from autotune_core.campaign.case_numbering import CaseNumbering
from autotune_core.controllers.spec import ControllerSpec
from autotune_core.identification.classical.fitting import METHODS
from autotune_core.plants.catalogue import BENCHMARK_CLASSES
from autotune_core.plants.spec import Alpha, PlantSpec
from autotune_core.scenario.instruments import ActuatorSpec, Noise, Sensor
from autotune_core.tuning.rules import RULES, STUDY_RULES
from autotune_core.tuning.rules.rule import DEFAULT_KA

FORMAT_VERSION = 1
MAX_CASES = 10_000_000
_MAX_LIST_LENGTH = 10_000
_DEFAULT_ALPHA_COUNT = 20
_CONDITION_KEYS = {"actuator", "sensor", "noise", "controller", "realisation"}

_ListLength = Field(min_length=1, max_length=_MAX_LIST_LENGTH)
_Ka = Annotated[float, Field(strict=True, ge=0.01, le=1000)]
_Fraction = Annotated[float, Field(strict=True, ge=0, le=1)]
_Seed = Annotated[int, Field(strict=True, ge=0, lt=2**53)]


class PlantSet(PlantSpec):
    """A plant as a scenario gives it, or a benchmark class at several values of α."""

    name: Annotated[str, Field(min_length=1, max_length=100)] | None = None
    alphas: Annotated[tuple[Alpha, ...], _ListLength] | None = None
    count: Annotated[int, Field(strict=True, ge=2, le=_MAX_LIST_LENGTH)] | None = None
    """How many values of α to spread over the class's range."""
    actuator: ActuatorSpec | None = None
    sensor: Sensor | None = None
    noise: Noise | None = None
    controller: ControllerSpec | None = None
    realisation: Literal["hybrid", "digital"] | None = None

    @property
    def conditions(self) -> dict[str, Any]:
        """The parts of a scenario, besides the plant, under which an autotuner is tried."""
        return self.model_dump(include=_CONDITION_KEYS, exclude_defaults=True)

    @property
    def label(self) -> str:
        text = self.name or self.preset or self.expression
        return " ".join((text or f"{list(self.num or ())}/{list(self.den or ())}").split())

    def alpha_values(self) -> tuple[float | None, ...]:
        """As given, or spread over the class's range: by ratios where it spans two decades."""
        alpha_range = self.catalogue_entry.alpha if self.catalogue_entry else None
        if self.alphas or self.alpha or not alpha_range:
            return self.alphas or (self.alpha,)
        spacing = np.geomspace if alpha_range.high >= 100 * alpha_range.low else np.linspace
        values = spacing(alpha_range.low, alpha_range.high, self.count or _DEFAULT_ALPHA_COUNT)
        rounded = (round(value) if alpha_range.is_integer else f"{value:.6g}" for value in values)
        return tuple(dict.fromkeys(map(float, rounded)))

    def plant_at(self, alpha: float | None) -> PlantSpec:
        keys = {key: getattr(self, key) for key in PlantSpec.model_fields}
        return PlantSpec.from_data(keys | {"alpha": alpha})

    @field_validator("noise")
    @classmethod
    def _check_noise_has_no_level(cls, noise: Noise | None) -> Noise | None:
        if noise and (noise.std or noise.seed):
            key = "std" if noise.std else "seed"
            raise InputError("comes from the campaign's lists noise and seeds; leave it out", key)
        return noise

    @model_validator(mode="after")
    def _check_alpha_keys(self) -> Self:
        keys = [key for key in ("alpha", "alphas", "count") if getattr(self, key) is not None]
        if len(keys) > 1:
            raise InputError(f"conflicts with {keys[0]}; give one of them", keys[1])
        if keys and self.preset not in BENCHMARK_CLASSES:
            raise InputError("belongs to the presets P1 to P5 only; leave it out", keys[0])
        for alpha in self.alphas or ():
            with errors_at("alphas"):
                self.plant_at(alpha)
        return self


class CampaignSpec(Spec):
    """Plants, and either methods with rules or autotuners. Each combination is a case."""

    version: Literal[1] = 1
    plants: Annotated[tuple[PlantSet, ...], _ListLength] = tuple(
        PlantSet(preset=name) for name in BENCHMARK_CLASSES
    )
    methods: Annotated[tuple[str, ...], _ListLength] = STUDY_METHODS
    rules: Annotated[tuple[str, ...], _ListLength] = tuple(rule.id for rule in STUDY_RULES)
    ka: Annotated[tuple[_Ka, ...], _ListLength] = (DEFAULT_KA,)
    autotuners: Annotated[tuple[AutotunerSpec, ...], _ListLength] | None = None
    phase_margins: Annotated[tuple[PhaseMargin, ...], _ListLength] | None = None
    noise: Annotated[tuple[_Fraction, ...], _ListLength] = (0.0,)
    seeds: Annotated[tuple[_Seed, ...], _ListLength] = (0,)
    indices: Annotated[tuple[str, ...], _ListLength] = STUDY_INDICES
    max_sensitivity: Annotated[float, Field(strict=True, gt=1, le=1000)] | None = None

    @property
    def tuning_axes(self) -> tuple[tuple[Any, ...], ...]:
        """The lists whose combinations are tried on each plant, at each noise level and seed."""
        if self.autotuners:
            return self.autotuners, self.phase_margins or (None,)
        return self.methods, self.rules, self.ka

    @property
    def numbering(self) -> CaseNumbering:
        plants = sum(len(plant.alpha_values()) for plant in self.plants)
        combinations = plants * math.prod(map(len, (self.noise, self.seeds, *self.tuning_axes)))
        return CaseNumbering(combinations, self.autotuners or (), len(self.phase_margins or [None]))

    @property
    def case_count(self) -> int:
        numbering = self.numbering
        return numbering.cases_below(numbering.end)

    @property
    def fingerprint(self) -> str:
        """A hash of the cases. Settings that only select among the rows are left out."""
        parts = [
            plant.model_dump_json(exclude_defaults=True, exclude={"alpha", "alphas", "count"})
            + repr(plant.alpha_values())
            for plant in self.plants
        ]
        for values in (self.noise, self.seeds, *self.tuning_axes):
            parts.append(repr([_without_defaults(value) for value in values]))
        return "c" + hashlib.sha256("\n".join(parts).encode()).hexdigest()[:11]

    @model_validator(mode="before")
    @classmethod
    def _check_format_version(cls, data: Any) -> Any:
        check_version(data, FORMAT_VERSION)
        return data

    @field_validator("ka", "phase_margins", "noise", "seeds", mode="before")
    @classmethod
    def _number_as_list(cls, value: Any) -> Any:
        return [value] if isinstance(value, int | float) else value

    @model_validator(mode="after")
    def _check_consistency(self) -> Self:
        for key, known in (("methods", METHODS), ("rules", RULES), ("indices", INDICES)):
            for name in getattr(self, key):
                if name not in known:
                    raise InputError(f"there is no “{name[:40]}”; {suggest(name, known)}", key)
        for key in ("methods", "rules", "ka") if self.autotuners else ():
            if getattr(self, key) != type(self).model_fields[key].default:
                raise InputError("has no effect beside autotuners; leave one of them out", key)
        if self.phase_margins and not self.autotuners:
            raise InputError("needs autotuners to aim for them; add some", "phase_margins")
        for index, plant in enumerate(() if self.autotuners else self.plants):
            for key in plant.conditions:
                raise InputError("has no effect on rules; add autotuners", f"plants.{index}.{key}")
        if (count := self.numbering.end) > MAX_CASES:
            message = f"the campaign has {count:,} cases and the limit is {MAX_CASES:,}; split it"
            raise InputError(message)
        labels = [plant.label for plant in self.plants]
        if len(set(labels)) < len(labels):
            raise InputError("two of them go by the same name; give each a name", "plants")
        return self


def _without_defaults(value: object) -> object:
    """A spec without its default values, so that new keys do not change the fingerprint."""
    if isinstance(value, Spec):
        return getattr(value, "variant", ""), value.model_dump_json(exclude_defaults=True)
    return value
