"""The fields of a scenario's autotuner. A field's name is its key's path."""

from collections.abc import Callable

from autotune_app.ui.forms.field import Field, PlantField, Values, only_when
from autotune_app.ui.forms.plant_fields import COMMAND_UNIT as C
from autotune_app.ui.forms.plant_fields import OUTPUT_UNIT as Y
from autotune_core.analysis import INDICES
from autotune_core.autotuners import installed_variants
from autotune_core.tuning import RULES

GAIN_UNIT = f"{C} per {Y}"
MARGIN_FIELD = "autotuner.phase_margin"
NO_AUTOTUNER = "none"
VARIANT_TITLES = {
    "relay-integrator": "Relay plus integrator",
    "relay": "Relay",
    "relay-model": "Relay and fitted model",
    "step": "Step test",
    **{name: name for name in installed_variants()},
}
AUTOMATIC_OPTION = {"": "Automatic"}


def _variant_is(*names: str) -> Callable[[Values], bool]:
    return lambda values: values["autotuner.variant"] in names


def _for_variant(name: str, *fields: Field) -> tuple[Field, ...]:
    return only_when(_variant_is(name), *fields, needs=f"the autotuner “{VARIANT_TITLES[name]}”")


def _has_autotuner(values: Values) -> bool:
    return values["autotuner.variant"] != NO_AUTOTUNER


def _can_use_margin(values: Values) -> bool:
    match values["autotuner.variant"]:
        case "relay":
            rule = values["autotuner.rule"]
            return rule == "phase-margin" or (not rule and values["autotuner.structure"] != "PI")
        case "step":
            return values["autotuner.step_rule"] in ("", "phase-margin")
    return _has_autotuner(values)


def _margin_is_optional(values: Values) -> bool:
    return _can_use_margin(values) and values["autotuner.variant"] != "relay-integrator"


def _uses_margin(values: Values) -> bool:
    return _can_use_margin(values) and not (_margin_is_optional(values) and values["no_margin"])


AUTOTUNER_CHOICE = (
    Field(
        "autotuner.variant",
        "Autotuner",
        default="relay-integrator",
        options={**VARIANT_TITLES, NO_AUTOTUNER: "None: keep the starting controller"},
    ),
    Field(
        MARGIN_FIELD,
        "Phase margin",
        "More is calmer and slower; less is faster and rings.",
        kind="slider",
        unit="°",
        default="60",
        span=(20, 85, 1),
        when=_uses_margin,
        needs="an autotuner that aims for a phase margin",
        shared_across_pages=True,
    ),
    Field(
        "autotuner.max_sensitivity",
        "Bound on Ms",
        "Peak sensitivity: 1.4 is cautious, 2 is bold.",
        kind="slider",
        default="1.6",
        span=(1.2, 2.4, 0.05),
        when=_variant_is("relay-model"),
        needs=f"the autotuner “{VARIANT_TITLES['relay-model']}”",
    ),
)

EXPERIMENT = (
    Field(
        "autotuner.structure",
        "Controller to tune",
        "A PID adds derivative action: faster, but it amplifies noise.",
        options={**AUTOMATIC_OPTION, "PI": "PI", "PID": "PID"},
        when=_has_autotuner,
        needs="an autotuner",
    ),
    *_for_variant(
        "relay-integrator",
        Field(
            "autotuner.estimator",
            "Estimator",
            "Fourier measures the phase too, and so delivers the margin asked for.",
            default="peak",
            options={"peak": "Peak, as published", "fourier": "Fourier"},
        ),
        PlantField("autotuner.slope", "Slope", "How fast the control ramps.", unit=f"{C}/s"),
    ),
    *_for_variant(
        "relay",
        Field(
            "autotuner.rule",
            "Rule",
            "Automatic is a PID for the margin, or else Ziegler-Nichols.",
            options={
                **AUTOMATIC_OPTION,
                "phase-margin": "Phase margin (PID)",
                "ziegler-nichols": "Ziegler-Nichols",
                "tyreus-luyben": "Tyreus-Luyben",
            },
        ),
        PlantField("autotuner.amplitude", "Relay amplitude", "Half of its swing.", unit=C),
        PlantField("autotuner.hysteresis", "Hysteresis", "The error at which it switches.", unit=Y),
        Field("autotuner.self_bias", "Self-bias", "Rebalances the relay under a load.", "toggle"),
    ),
    *_for_variant(
        "relay-model",
        Field("autotuner.noise_gain", "Noise gain", "Bounds a PID's gain on noise.", unit="×"),
        PlantField("autotuner.excursion", "Excursion", "How far the output should swing.", unit=Y),
    ),
    *_for_variant(
        "step",
        PlantField("autotuner.size", "Step size", "The step in the control.", unit=C),
        Field(
            "autotuner.method",
            "Fit",
            "How the model is drawn from the response.",
            options={
                **AUTOMATIC_OPTION,
                "least-squares": "Least squares",
                "areas": "Areas",
                "percentage": "Percentage",
            },
        ),
        Field(
            "autotuner.step_rule",
            "Rule",
            "From the model to the parameters.",
            path_override="autotuner.rule",
            options={
                **AUTOMATIC_OPTION,
                "phase-margin": "For the phase margin",
                "best": "Recommended for the response",
                **{key: f"{rule.structure}: {rule.name}" for key, rule in RULES.items()},
            },
        ),
        Field("autotuner.ka", "Speed-up ka", "For rules that take a speed.", unit="×"),
        Field(
            "autotuner.step_ms",
            "Bound on Ms",
            "For the recommended rule.",
            path_override="autotuner.max_sensitivity",
        ),
        Field(
            "autotuner.index",
            "Recommend for",
            "The quality index that the recommended rule should make smallest.",
            options={**AUTOMATIC_OPTION, **{name: index.title for name, index in INDICES.items()}},
        ),
    ),
    Field(
        "autotuner.options",
        "Options",
        "A JSON object, passed to the installed autotuner.",
        kind="text",
        when=_variant_is(*installed_variants()),
        needs="an autotuner that you have installed",
        value_type="json",
    ),
    Field(
        "no_margin",
        "Ask for no phase margin",
        "The autotuner then follows its own rule alone.",
        kind="toggle",
        when=_margin_is_optional,
        needs="an autotuner that can do with or without a phase margin",
    ),
)

SUPERVISOR = only_when(
    _has_autotuner,
    PlantField("autotuner.y_min", "Safe band, low", "Abort below this output.", unit=Y),
    PlantField("autotuner.y_max", "Safe band, high", "Abort above this output.", unit=Y),
    PlantField(
        "autotuner.max_excursion", "Largest excursion", "Abort this far from the set point.", unit=Y
    ),
    PlantField(
        "autotuner.steady_band", "Steady band", "Test once this near the set point.", unit=Y
    ),
    PlantField(
        "autotuner.patience", "Patience", "How long a still output may be waited on.", unit="s"
    ),
    PlantField("autotuner.time_limit", "Time limit", "For the wait, and for the test.", unit="s"),
    Field("autotuner.confirm", "Wait for the operator", "To accept the proposal.", "toggle"),
    needs="an autotuner",
)

OVERRIDE = only_when(
    _has_autotuner,
    PlantField(
        "override.K", "K", "In place of the tuned gain.", unit=GAIN_UNIT, title="Override K"
    ),
    PlantField(
        "override.Ti",
        "Ti",
        "In place of the tuned integral time; off gives a P or a PD.",
        unit="s",
        title="Override Ti",
        value_type="integral time",
    ),
    PlantField(
        "override.Td", "Td", "In place of the tuned derivative time.", unit="s", title="Override Td"
    ),
    Field("override.N", "N", "In place of the derivative's filter ratio.", title="Override N"),
    needs="an autotuner",
)
