"""The folds under Advanced, each named by what the user is trying to do."""

from collections.abc import Mapping, Sequence

from autotune_app.ui.forms import scenario_fields as scenario
from autotune_app.ui.forms.autotuner_fields import EXPERIMENT, OVERRIDE, SUPERVISOR
from autotune_app.ui.forms.field import Field, FieldGroup
from autotune_app.ui.forms.plant_fields import PLANT_EXTRAS, UNIT_FIELDS
from autotune_app.ui.forms.structure_fields import STRUCTURE

_CONTROLLER = tuple(field for field in scenario.CONTROLLER if field not in scenario.LIMITS)
_GROUPS: Mapping[str, FieldGroup] = {
    "Shape the test": {"": EXPERIMENT},
    "Keep the test safe": {"": SUPERVISOR},
    "Make the loop realistic": {
        "Actuator": (*scenario.LIMITS, *scenario.ACTUATOR),
        "Sensor": (scenario.NOISE, *scenario.NOISE_SHAPE, scenario.SEED, *scenario.SENSOR),
        "Plant": PLANT_EXTRAS,
    },
    "Disturb the test": {"": scenario.DISTURBANCES},
    "Match your controller": {"": (*scenario.SAMPLING, *_CONTROLLER)},
    "Override the tuned gains": {"": OVERRIDE},
    "Go beyond a single loop": {"": STRUCTURE},
    "Set up the inner loop": {"": scenario.INNER_LOOP},
    "Plan the run": {"": scenario.TIMELINE},
    "Label the plots": {"": UNIT_FIELDS},
}


def groups_of(fields: Sequence[Field]) -> dict[str, FieldGroup]:
    """The groups, with only these fields in them."""

    def filter_group(group: FieldGroup) -> FieldGroup:
        parts = {heading: [f for f in part if f in fields] for heading, part in group.items()}
        return {heading: part for heading, part in parts.items() if part}

    return {title: parts for title, group in _GROUPS.items() if (parts := filter_group(group))}
