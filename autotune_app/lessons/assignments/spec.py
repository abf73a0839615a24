"""What an assignment's file holds. docs/teachers.md describes the format."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, StrictBool, model_validator

from autotune_app.lessons.placeholders import placeholders_in, substitute
from autotune_app.lessons.spec import Goal, LessonText, check_names
from autotune_core import InputError, Scenario
from autotune_core.basics import NonNegative, Number, Positive, Spec, errors_at
from autotune_core.tuning import DEFAULT_MS_BOUND

MIN_SAMPLES, MAX_SAMPLES = 20, 20_000
GOAL_METRICS = (
    *("K", "Ti", "Td", "peak", "largest_error", "control_noise"),
    *("Ms", "phase_margin", "gain_margin", "delay_margin", "overshoot", "settling", "iae_load"),
)
_RANDOMISED_SECTIONS = ("plant", "actuator", "sensor")
_SCENARIO_KEYS = (
    *_RANDOMISED_SECTIONS,
    *("controller", "noise", "realisation", "sample_time", "setpoint", "duration", "events"),
)
# Required, since their defaults are derived from the plant and would reveal it.
_REQUIRED_KEYS = ("sample_time", "setpoint", "duration", "events")
_KEYS_SET_BY_STUDENT = ("K", "Ti", "Td", "N", "integral", "u_start")
_EVENT_KINDS = ("setpoint", "load", "sine-load", "random-load")


class Units(Spec):
    output: str = ""
    control: str = ""


class StepTest(Spec):
    size: Number
    duration: Positive


class RelayTest(Spec):
    amplitude: Number
    """Negative where more control lowers the output."""
    hysteresis: NonNegative
    duration: Positive


class Tests(Spec):
    """The tests that a student may run, with their default settings."""

    step: StepTest | None = None
    relay: RelayTest | None = None
    trial: StrictBool = True
    """Whether students may simulate the scenario's events with their own gains."""

    @property
    def manual_mode_tests(self) -> dict[str, StepTest | RelayTest]:
        tests: dict[str, StepTest | RelayTest | None] = {"step": self.step, "relay": self.relay}
        return {name: test for name, test in tests.items() if test}


class AssignmentGoal(Goal):
    relative: StrictBool = False
    """Whether the bounds are multiples of the best controller's number."""

    @model_validator(mode="after")
    def _check_metric(self) -> Self:
        check_names([self.number], GOAL_METRICS, "number")
        if self.run or self.reads:
            raise InputError("has no meaning in an assignment", "run" if self.run else "reads")
        return self


class AssignmentTask(Spec):
    text: str
    structure: Literal["PI", "PID"] = "PI"
    max_sensitivity: Annotated[float, Field(strict=True, gt=1, le=10)] = DEFAULT_MS_BOUND
    """The bound on Ms for which the best controller is designed."""
    shows_goals: StrictBool = False
    """Whether the page says which goals are met."""
    goals: Annotated[tuple[AssignmentGoal, ...], Field(min_length=1)]


class Assignment(LessonText):
    draw: Annotated[dict[str, tuple[Number, Number]], Field(min_length=1)]
    """The range of each parameter of the plant."""
    scenario: dict[str, Any]
    units: Units = Units()
    tests: Tests
    task: AssignmentTask

    def scenario_at(self, parameters: Mapping[str, float]) -> Scenario:
        data = substitute(self.scenario, parameters, "scenario")
        with errors_at(lambda path: f"scenario.{path}"):
            return Scenario.from_data(data | {"start": "rest", "single_loop": True})

    def check_test(self, test: StepTest | RelayTest) -> None:
        """Raises `InputError` if size or duration is out of bounds, which use no plant data."""
        controller = self.scenario["controller"]
        span = controller["u_max"] - controller["u_min"]
        key = "size" if isinstance(test, StepTest) else "amplitude"
        if not 0 < abs(getattr(test, key)) <= span:
            raise InputError(f"must be between −{span:g} and {span:g}, and not 0", key)
        self._check_duration(test.duration)

    def _check_duration(self, duration: float) -> None:
        shortest, longest = (n * self.scenario["sample_time"] for n in (MIN_SAMPLES, MAX_SAMPLES))
        if not shortest <= duration <= longest:
            raise InputError(f"must be between {shortest:g} and {longest:g} s", "duration")

    @model_validator(mode="after")
    def _check_random_parameters(self) -> Self:
        for key, section in self.scenario.items():
            check_names([key], _SCENARIO_KEYS, "scenario")
            if key not in _RANDOMISED_SECTIONS and placeholders_in(section):
                sections = ", ".join(_RANDOMISED_SECTIONS)
                cause = f"is the same for all students; draw only in {sections}"
                raise InputError(cause, f"scenario.{key}")
        self.scenario_at({name: low for name, (low, _) in self.draw.items()})
        for name, (low, high) in self.draw.items():
            if low > high:
                raise InputError("must be the lower end, then the higher", f"draw.{name}")
            if name not in placeholders_in(self.scenario):
                raise InputError(f"is not used; write ${name} in the scenario", f"draw.{name}")
        return self

    @model_validator(mode="after")
    def _check_scenario(self) -> Self:
        controller = self.scenario.get("controller", {})
        missing = [key for key in _REQUIRED_KEYS if key not in self.scenario]
        missing += [f"controller.{key}" for key in ("u_min", "u_max") if key not in controller]
        if missing:
            cause = "is missing; give it, since a default would come from the hidden plant"
            raise InputError(cause, f"scenario.{missing[0]}")
        if reserved_keys := [key for key in _KEYS_SET_BY_STUDENT if key in controller]:
            raise InputError("is the student's to set", f"scenario.controller.{reserved_keys[0]}")
        if not self.scenario["events"]:
            raise InputError("must hold a set-point or load step", "scenario.events")
        kinds = (event["kind"] for event in self.scenario["events"])
        check_names(kinds, _EVENT_KINDS, "scenario.events")
        with errors_at("scenario.duration"):
            self._check_duration(self.scenario["duration"])
        return self

    @model_validator(mode="after")
    def _check_tests(self) -> Self:
        if not (self.tests.manual_mode_tests or self.tests.trial):
            raise InputError("must allow a step, a relay or a trial", "tests")
        for name, test in self.tests.manual_mode_tests.items():
            with errors_at(f"tests.{name}.{{}}".format):
                self.check_test(test)
        return self
