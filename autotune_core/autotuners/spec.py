"""How a scenario describes its autotuner."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Discriminator, Field, JsonValue, StrictBool, Tag, model_validator

from autotune_core.analysis.criteria import index_by_name
from autotune_core.basics import schema
from autotune_core.basics.errors import InputError
from autotune_core.basics.schema import NonNegative, Number, Positive, Spec, closest_spelling
from autotune_core.tuning.rules import RULES
from autotune_core.tuning.rules.rule import DEFAULT_KA, Structure

STEP_RULES = ("phase-margin", "best", *RULES)

PhaseMargin = Annotated[float, Field(strict=True, gt=0, lt=90)]


class SupervisedSpec(Spec):
    """What every variant takes: the controller to aim for, and the supervisor's settings."""

    excitation_field: ClassVar[str] = "autotuner.options"
    """The setting that makes the test stronger or gentler."""

    design_keys: ClassVar[frozenset[str]] = frozenset({"phase_margin"})
    """The settings that act only once the test is over."""

    structure: Structure | None = None
    phase_margin: PhaseMargin | None = None
    y_min: Number | None = None
    y_max: Number | None = None
    max_excursion: Positive | None = None
    """The output's largest distance from the set point. For relay-model, 3 excursions if None."""
    steady_band: Positive | None = None
    """The test starts once the control error is within this band."""
    patience: Positive | None = None
    """The stall timeout, in seconds. It should be about the loop's period."""
    time_limit: Positive | None = None
    confirm: StrictBool = False
    """Whether the new parameters wait for the operator to accept them."""

    @property
    def margin_aimed_for(self) -> float | None:
        """The phase margin, if the variant aims to hit it and not merely to exceed it."""
        return self.phase_margin if getattr(self, "rule", None) == "phase-margin" else None

    @model_validator(mode="after")
    def _check_band_order(self) -> Self:
        if self.y_min is not None and self.y_max is not None and self.y_min >= self.y_max:
            raise InputError(f"must be above y_min, which is {self.y_min:g}", "y_max")
        return self


class RelayIntegratorSpec(SupervisedSpec):
    excitation_field = "autotuner.slope"
    design_keys = frozenset({"phase_margin", "structure"})

    variant: Literal["relay-integrator"] = "relay-integrator"
    slope: Positive | None = None
    """The rate at which the control ramps, in control units per second."""
    estimator: Literal["peak", "fourier"] = "peak"

    @property
    def margin_aimed_for(self) -> float | None:
        return self.phase_margin


class RelaySpec(SupervisedSpec):
    excitation_field = "autotuner.amplitude"

    variant: Literal["relay"] = "relay"
    amplitude: Positive | None = None
    hysteresis: NonNegative | None = None
    self_bias: StrictBool = False
    """Whether the relay's bias is adjusted automatically, to compensate for a load."""
    rule: Literal["ziegler-nichols", "tyreus-luyben", "phase-margin"] | None = None

    def with_rule(self) -> Self:
        """With rule and structure chosen: a phase margin, if given, is aimed for with a PID."""
        use_margin_rule = self.phase_margin is not None and self.structure != "PI"
        spec = self.with_fallbacks(rule="phase-margin" if use_margin_rule else "ziegler-nichols")
        return spec.with_fallbacks(structure="PID" if spec.rule == "phase-margin" else "PI")

    @model_validator(mode="after")
    def _rule_fits_structure(self) -> Self:
        if self.rule == "phase-margin" and self.structure == "PI":
            raise InputError(
                "phase-margin needs the phase lead of a PID; set structure to PID, or use the "
                "relay-integrator variant for a PI",
                "rule",
            )
        return self


class RelayModelSpec(SupervisedSpec):
    excitation_field = "autotuner.excursion"
    design_keys = frozenset({"phase_margin", "max_sensitivity", "noise_gain"})

    variant: Literal["relay-model"] = "relay-model"
    max_sensitivity: Annotated[float, Field(strict=True, ge=1.1, le=4)] = 1.6
    noise_gain: Annotated[float, Field(strict=True, ge=1, le=1000)] = 10.0
    """A PID's gain at high frequency, K·(1 + N), over the K of the best PI."""
    excursion: Positive | None = None
    """How far from the set point the output should swing. Noise raises it; a safe band caps it."""


class StepSpec(SupervisedSpec):
    excitation_field = "autotuner.size"

    variant: Literal["step"] = "step"
    size: Number | None = None
    """The size of the control step, with its sign."""
    method: Literal["areas", "percentage", "least-squares"] | None = None
    rule: Annotated[str, Field(max_length=40)] | None = None
    ka: Annotated[float, Field(strict=True, ge=0.01, le=1000)] | None = None
    """How many times faster than the model the loop should settle."""
    index: Annotated[str, Field(max_length=40)] | None = None
    """The performance criterion by which the rule `best` chooses, such as `ise_setpoint`."""
    max_sensitivity: Annotated[float, Field(strict=True, gt=1, le=1000)] | None = None

    def with_rule(self) -> Self:
        """With the rule that the keys given imply, and with what that rule needs."""
        rule = "phase-margin"
        if self.phase_margin is None and (self.index or self.max_sensitivity):
            rule = "best"
        elif self.phase_margin is None and self.ka:
            rule = "pid-imc" if self.structure == "PID" else "pi-sko"
        rule = self.rule or rule
        structure = RULES[rule].structure if rule in RULES else "PI"
        spec = self.with_fallbacks(rule=rule, structure=structure)
        if rule == "best":  # Without a method, the methods compete too.
            return spec.with_fallbacks(index="ise_setpoint", ka=DEFAULT_KA)
        if rule == "phase-margin":
            return spec.with_fallbacks(method="least-squares")
        return spec.with_fallbacks(method="least-squares", ka=DEFAULT_KA)

    @model_validator(mode="after")
    def _check_settings(self) -> Self:
        if self.size == 0:
            raise InputError("must not be zero; leave it out to have it chosen", "size")
        if self.index is not None:
            index_by_name(self.index)
        if self.rule is not None and self.rule not in STEP_RULES:
            hint = schema.suggest(self.rule, STEP_RULES)
            raise InputError(f"there is no rule “{self.rule}”; {hint}", "rule")
        if self.rule in RULES and self.structure not in (None, RULES[self.rule].structure):
            raise InputError(
                f"{self.rule} does not tune a {self.structure}; choose a rule that does, or leave "
                "the structure out",
                "rule",
            )
        return self


class PluginSpec(SupervisedSpec):
    """A variant installed through an entry point, or a procedure passed to `simulate`."""

    variant: Annotated[str, Field(max_length=100)]
    options: dict[str, JsonValue] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _check_variant_spelling(cls, data: Any) -> Any:
        """Report a misspelt built-in variant, which would otherwise show as unknown keys."""
        has_other_keys = isinstance(data, dict) and not set(data) <= set(cls.model_fields)
        if has_other_keys and (closest := closest_spelling(data.get("variant"), BUILT_IN_VARIANTS)):
            raise InputError(f"there is no such variant; did you mean {closest}?", "variant")
        return data


def _variant_tag(data: Any) -> str:
    if isinstance(data, dict):
        variant = data.get("variant", "relay-integrator")
    else:
        variant = getattr(data, "variant", None)
    return f"<{variant}>" if variant in BUILT_IN_VARIANTS else "<plugin>"


BUILT_IN_VARIANTS = ("relay-integrator", "relay", "relay-model", "step")

AutotunerSpec = Annotated[
    Annotated[RelayIntegratorSpec, Tag("<relay-integrator>")]
    | Annotated[RelaySpec, Tag("<relay>")]
    | Annotated[RelayModelSpec, Tag("<relay-model>")]
    | Annotated[StepSpec, Tag("<step>")]
    | Annotated[PluginSpec, Tag("<plugin>")],
    Discriminator(_variant_tag),
]
