"""The Compare page's fields, and the scenario that each autotuner gets from them."""

from typing import Any

from autotune_app.ui.fixes import PageFields
from autotune_app.ui.forms import scenario_fields
from autotune_app.ui.forms.field import Field, Values
from autotune_app.ui.forms.form import Form
from autotune_app.ui.forms.groups import groups_of
from autotune_app.ui.forms.plant_fields import PLANT_CHOICE, PLANT_EXTRAS
from autotune_app.ui.forms.scenario_values import scenario_data
from autotune_core import InputError, Scenario
from autotune_core.autotuners import installed_variants
from autotune_core.campaign import autotuner_settings, has_predictor

MAX_SEEDS = 20


def _has_random_input(values: Values) -> bool:
    sizes = ("noise.std", "noise.spike_size", "disturbance.random_std")
    return any(values[name].strip(" 0.,") for name in sizes)


MAIN_FIELDS = (
    *PLANT_CHOICE,
    Field("autotuner.structure", "Controller", default="PI", options={"PI": "PI", "PID": "PID"}),
    Field(
        "autotuner.phase_margin",
        "Phase margin",
        "Asked of every autotuner that can aim for one.",
        kind="slider",
        unit="°",
        default="45",
        span=(20, 85, 1),
        shared_across_pages=True,
    ),
    Field(
        "bound",
        "Bound on Ms",
        "For the fitted model, and for the best possible.",
        kind="slider",
        default="1.6",
        span=(1.2, 2.4, 0.05),
    ),
    scenario_fields.NOISE,
    Field(
        "seeds",
        "Repeats",
        "Each with another seed, to show the spread.",
        kind="slider",
        default="5",
        span=(1, MAX_SEEDS, 1),
        when=_has_random_input,
        needs="noise or a random load",
    ),
)
_ADVANCED_FIELDS = (
    *scenario_fields.DISTURBANCES,
    *scenario_fields.ACTUATOR,
    *scenario_fields.LIMITS,
    *scenario_fields.NOISE_SHAPE,
    *scenario_fields.SENSOR,
    *PLANT_EXTRAS,
)
ADVANCED_GROUPS = groups_of(_ADVANCED_FIELDS)
FORM = Form("compare", (*MAIN_FIELDS, *_ADVANCED_FIELDS))


def seed_count(values: Values) -> int:
    seeds = float(values["seeds"]) if _has_random_input(values) else 1.0
    if not (seeds.is_integer() and 1 <= seeds <= MAX_SEEDS):
        raise InputError(f"must be a whole number from 1 to {MAX_SEEDS}", "seeds")
    return int(seeds)


def ms_bound_of(values: Values) -> float:
    if not 1.1 <= (bound := float(values["bound"])) <= 4:
        raise InputError("must lie between 1.1 and 4", "bound")
    return bound


def page_fields_of(values: Values) -> PageFields:
    bound_field = {"autotuner.max_sensitivity": FORM.fields["bound"]}
    return PageFields({**PageFields.of(FORM, values).fields, **bound_field}, values)


def omits_predictor(values: Values) -> bool:
    return has_predictor(Scenario.from_data({"plant": scenario_data(FORM, values)["plant"]}))


def autotuner_scenarios(values: Values, seed: int = 0) -> dict[str, Scenario]:
    data = scenario_data(FORM, values)
    structure, margin = data["autotuner"]["structure"], data["autotuner"]["phase_margin"]
    relay = {"variant": "relay", "self_bias": True}
    variants: dict[str, dict[str, Any]] = {
        "Relay + integrator, peak": {"variant": "relay-integrator"},
        "Relay + integrator, Fourier": {"variant": "relay-integrator", "estimator": "fourier"},
        "Relay, Ziegler-Nichols": relay | {"rule": "ziegler-nichols"},
        "Relay, Tyreus-Luyben": relay | {"rule": "tyreus-luyben"},
        "Relay and fitted model": {"variant": "relay-model"},
        "Step test": {"variant": "step"},
        **({"Relay, phase margin": relay} if structure == "PID" else {}),
        **{name: {"variant": name} for name in installed_variants()},
    }
    data["noise"] = data.get("noise", {}) | {"seed": seed}
    if omits_predictor(values):
        data["single_loop"] = True

    def scenario(settings: dict[str, Any]) -> Scenario:
        autotuner = autotuner_settings(settings, structure, margin, ms_bound_of(values))
        return Scenario.from_data(data | {"autotuner": autotuner})

    return {name: scenario(settings) for name, settings in variants.items()}
