"""An assignment's fields, and what their texts mean. Each default is the teacher's."""

from collections.abc import Callable

from autotune_app.lessons.assignments.hand_in import GAIN_NAMES, gains_from_numbers
from autotune_app.lessons.assignments.spec import Assignment
from autotune_app.lessons.assignments.student_plant import StudentTest
from autotune_app.ui.forms.field import Field, Values
from autotune_app.ui.forms.form import Form
from autotune_app.ui.forms.numbers import number_text, optional_number
from autotune_core import Gains
from autotune_core.basics import errors_at

# Every assignment's form has this name, so that one callback serves them all.
ASSIGNMENT_FORM = Form("assignment", ())
NO_TEST, GAINS_TEST = "none", "trial"
_TEST_LABELS = {NO_TEST: "None", "step": "Step", "relay": "Relay", GAINS_TEST: "Your gains"}
_ID_FIELD = Field("id", "Your ID", "It chooses your plant, so keep to one.", "text")


def form_of(assignment: Assignment) -> Form:
    test_names = [NO_TEST, *(name for name, test in assignment.tests if test)]
    options = {name: _TEST_LABELS[name] for name in test_names}
    test = Field("test", "Test", kind="tabs", default=NO_TEST, options=options)
    fields = [_ID_FIELD, test, *setting_fields(assignment), *gain_fields(assignment)]
    return Form(ASSIGNMENT_FORM.name, fields)


def setting_fields(assignment: Assignment) -> list[Field]:
    units = assignment.units
    labels = {
        "size": ("Step", units.control),
        "amplitude": ("Amplitude", units.control),
        "hysteresis": ("Hysteresis", units.output),
        "duration": ("Duration", "s"),
    }
    return [
        Field(
            f"{name}.{key}",
            labels[key][0],
            unit=labels[key][1],
            default=number_text(value),
            when=_is_chosen(name),
        )
        for name, test in assignment.tests.manual_mode_tests.items()
        for key, value in test
    ]


def gain_fields(assignment: Assignment) -> list[Field]:
    control, output = assignment.units.control, assignment.units.output
    units = {"K": f"{control}/{output}" if control and output else "", "Ti": "s", "Td": "s"}
    names = GAIN_NAMES[assignment.task.structure]
    return [Field(name, name, unit=units.get(name, "")) for name in names]


def _is_chosen(test: str) -> Callable[[Values], bool]:
    return lambda values: values["test"] == test


def field_placeholders(assignment: Assignment) -> dict[str, str]:
    settings = {field.name: field.default for field in setting_fields(assignment)}
    return settings | {"Td": "0", "N": number_text(Gains.N)}


def entered_gain_values(values: Values) -> dict[str, float | None]:
    return {name: optional_number(values.get(name, ""), name) for name in GAIN_NAMES["PID"]}


def entered_gains(values: Values) -> Gains | None:
    """None until both K and Ti are there."""
    numbers = entered_gain_values(values)
    return None if numbers["K"] is None or numbers["Ti"] is None else gains_from_numbers(numbers)


def chosen_test(assignment: Assignment, values: Values) -> StudentTest | None:
    name = values["test"]
    if name in (NO_TEST, GAINS_TEST):
        return entered_gains(values) if name == GAINS_TEST else None
    defaults = assignment.tests.manual_mode_tests[name]
    with errors_at(lambda key: f"{name}.{key}"):
        entered = {key: optional_number(values[f"{name}.{key}"], key) for key, _ in defaults}
        changes = {key: number for key, number in entered.items() if number is not None}
        test = defaults.from_data(dict(defaults) | changes)
        assignment.check_test(test)
    return test
