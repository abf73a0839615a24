"""A model whose numbers the visitor has typed over."""

from autotune_app.identify.form import BY_HAND_FIELDS, field_number
from autotune_app.ui.forms.field import Values
from autotune_core import InputError
from autotune_core.identification import Model

_MAGNITUDE_RANGE = (1e-12, 1e12)


def model_field_values(model: Model | None) -> dict[str, float]:
    """A model as the fields of `BY_HAND_FIELDS` hold it."""
    if model is None:
        return {}
    numbers = (model.gain, model.delay, *model.time_constants)
    return dict(zip((field.name for field in BY_HAND_FIELDS), numbers, strict=False))


def model_by_hand(values: Values, fitted_model: Model | None) -> Model | None:
    """The fitted model with the typed numbers in its place, if there are any."""
    names = [field.name for field in BY_HAND_FIELDS if field.when(values)]
    overrides = {name: value for name in names if (value := field_number(values, name)) is not None}
    if not overrides:
        return None
    numbers = model_field_values(fitted_model) | overrides
    low, high = _MAGNITUDE_RANGE
    for name in names:
        if name not in numbers:
            raise InputError("is needed too, as this method gives no model to start from", name)
        if numbers[name] < 0 and name != "hand.gain":
            raise InputError("must not be negative", name)
        if numbers[name] == 0 and name in ("hand.gain", "hand.lag"):
            raise InputError("must not be zero", name)
        if overrides.get(name) and not low <= abs(overrides[name]) <= high:
            raise InputError(f"must be between {low:g} and {high:g} in size", name)
    gain, delay, *lags = (numbers[name] for name in names)
    return Model(gain, tuple(lags), delay)
