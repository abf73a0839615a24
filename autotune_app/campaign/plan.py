"""From the fields of a user's own campaign to its spec, and that spec in words."""

from typing import Any

from autotune_app.campaign.form import RULE_SETS
from autotune_app.campaign.jobs.job_list import check_case_count
from autotune_app.ui.forms.field import Values
from autotune_app.ui.forms.numbers import optional_number, parse_number, parse_numbers
from autotune_core import InputError
from autotune_core.basics import errors_at, parse_json
from autotune_core.campaign import CampaignSpec, uses_margin

_MAX_PLANTS_PER_CLASS = 1000
_FIELD_OF_KEY = {
    "plants": "own.expression",
    "autotuners": "own.variants",
    "ka": "own.ka",
    "phase_margins": "own.phase_margins",
}


def spec_from_form(values: Values) -> tuple[CampaignSpec, object]:
    """The spec, and the JSON data that gives it."""
    if values["own.kind"] == "json":
        try:
            data = parse_json(values["own.spec"].encode(errors="replace"))
            _check_plant_count(data)
            return CampaignSpec.from_data(data), data
        except InputError as error:
            text = error.message if error.field == "the file" else str(error)
            raise InputError(text, "own.spec") from None
    data = _spec_data(values)
    with errors_at(lambda field: _FIELD_OF_KEY.get(field.partition(".")[0], "")):
        return CampaignSpec.from_data(data), data


def size_labels(spec: CampaignSpec) -> list[str]:
    """The lengths of the lists that are combined, such as “20 plants” and “2 methods”."""
    names = ("autotuner", "margin") if spec.autotuners else ("method", "rule", "ka value")
    counts = {
        "plant": sum(len(plant.alpha_values()) for plant in spec.plants),
        **dict(zip(names, map(len, spec.tuning_axes), strict=True)),
        "noise level": len(spec.noise),
        "seed": len(spec.seeds),
    }
    if spec.autotuners and not any(map(uses_margin, spec.autotuners)):
        del counts["margin"]
    return [
        f"{count:,} {name}{'s' * (count > 1)}"
        for name, count in counts.items()
        if count > 1 or name in ("plant", "autotuner", "rule")
    ]


def variants_ignoring_margin(spec: CampaignSpec) -> list[str]:
    """The variants for which the campaign's margins make no difference."""
    autotuners = spec.autotuners if spec.phase_margins else None
    return list(dict.fromkeys(a.variant for a in autotuners or () if not uses_margin(a)))


def campaign_title(spec: CampaignSpec) -> str:
    """It holds what the user typed, so it is to be shown as text."""
    plants = ", ".join(plant.label for plant in spec.plants)
    parts = size_labels(spec)
    if spec.autotuners:
        parts += sorted({tuner.structure for tuner in spec.autotuners if tuner.structure})
    elif len(spec.ka) == 1:
        parts.append(f"ka {spec.ka[0]:g}")
    if len(spec.noise) == 1 and spec.noise[0]:
        parts.append(f"noise {100 * spec.noise[0]:g} %")
    return f"{plants[:60]}{'…' * (len(plants) > 60)}: {', '.join(parts)}"


def _check_plant_count(data: object) -> None:
    """Refuse too many plants before validation, which is slow for millions of values of α."""
    plants = data.get("plants") if isinstance(data, dict) else None
    if isinstance(plants, list):
        counts = (plant.get("count") for plant in plants if isinstance(plant, dict))
        check_case_count(sum(n for n in counts if isinstance(n, int) and 0 < n < 1e9))


def _spec_data(values: Values) -> dict[str, Any]:
    count = parse_number(values["own.count"], "own.count")
    if not (count.is_integer() and 2 <= count <= _MAX_PLANTS_PER_CLASS):
        raise InputError(f"must be a whole number from 2 to {_MAX_PLANTS_PER_CLASS:,}", "own.count")
    noise = optional_number(values["own.noise"], "own.noise") or 0
    if not 0 <= noise <= 100:
        raise InputError("must be from 0 to 100", "own.noise")

    plant_texts = {key: values[f"own.{key}"].strip() for key in ("preset", "expression")}
    single_plants = [{key: text} for key, text in plant_texts.items() if text]
    needs_classes = values["own.classes"] or not single_plants
    classes = _ticked_options(values, "own.classes") if needs_classes else []
    plants: list[object] = [{"preset": name, "count": int(count)} for name in classes]
    data = {"plants": [*plants, *single_plants], "noise": noise / 100}
    if values["own.kind"] == "rules":
        return data | {
            "methods": _ticked_options(values, "own.methods"),
            "rules": RULE_SETS[values["own.rules"]],
            "ka": _distinct_numbers(values, "own.ka"),
        }
    variants, structure = _ticked_options(values, "own.variants"), values["own.structure"]
    return data | {
        "autotuners": [{"variant": variant, "structure": structure} for variant in variants],
        "phase_margins": _distinct_numbers(values, "own.phase_margins"),
    }


def _ticked_options(values: Values, name: str) -> list[str]:
    if not values[name]:
        raise InputError("tick at least one", name)
    return sorted({*values[name].split(",")})


def _distinct_numbers(values: Values, name: str) -> list[float]:
    if numbers := parse_numbers(values[name], name):
        return list(dict.fromkeys(numbers))
    raise InputError("give at least one number", name)
