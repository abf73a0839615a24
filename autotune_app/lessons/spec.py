"""What a lesson's file holds. docs/lesson-files.md describes the format."""

import math
from collections.abc import Collection, Iterable
from typing import Annotated, Any, Literal, Self

from pydantic import Field, JsonValue, model_validator

from autotune_app.lessons.measures import MEASURES
from autotune_core import InputError
from autotune_core.basics import Spec, errors_at, suggest

Span = tuple[float, float]
PanelKind = Literal[
    "output",
    "control",
    "parts",
    "inner",
    "steps",
    "periods",
    "setpoint-response",
    "load-response",
    "points",
    "nyquist",
    "magnitude",
    "phase",
    "fit",
    "ranking",
]


class Option(Spec):
    label: str
    value: JsonValue


class Knob(Spec):
    """A slider over `span`, or a choice among `options`. Its value takes the place of `$name`."""

    label: str
    unit: str = ""
    help: str
    default: str
    span: tuple[float, float, float] | None = None
    options: dict[str, Option] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check_exactly_one_kind(self) -> Self:
        if bool(self.span) == bool(self.options):
            raise InputError("give either a span or options")
        if self.span and not (self.span[0] < self.span[1] and self.span[2] >= 0):
            raise InputError("must be the lowest value, the highest, and the step", "span")
        with errors_at("default"):
            self.parse(self.default)
        return self

    def parse(self, text: str) -> JsonValue:
        if not self.span:
            check_names([text], self.options, "")
            return self.options[text].value
        try:
            number = float(text)
        except ValueError:
            raise InputError(f"“{text}” is not a number") from None
        low, high, _ = self.span
        # What the lesson says has been checked over this span only.
        if not low <= number <= high:
            raise InputError(f"must be between {low:g} and {high:g}")
        return number


class AdviceSource(Spec):
    """Where a run's K, Ti and Td come from: the advice on the log of an earlier run."""

    log: str
    for_device: bool = True


class RunSpec(Spec):
    """One curve of each panel and one row of the table."""

    label: str
    colour: Literal["blue", "gold", "green", "grey"]
    dash: Literal["solid", "dash", "dot"] = "solid"
    changes: dict[str, Any] = Field(default_factory=dict)
    """Changes to the lesson's scenario. A table is merged into the section of that name."""
    advised: AdviceSource | None = None
    numbers: tuple[str, ...] | None = None
    """The table's columns to fill in for this run; all by default."""


class Panel(Spec):
    kind: PanelKind
    title: str
    column: Literal[1, 2] = 1
    runs: tuple[str, ...] = ()
    """The runs to draw; all by default."""
    x: Span | Literal["test"] | None = None
    y: Span | None = None
    levels: dict[str, float] = Field(default_factory=dict)
    """Horizontal lines, by their labels."""
    shows_load: bool = True
    """Whether a `control` panel also draws the load."""

    @model_validator(mode="after")
    def _check_x_range(self) -> Self:
        if isinstance(self.x, tuple):
            if not self.x[0] < self.x[1] < math.inf:
                raise InputError("must be the lower end, then the higher", "x")
            if self.kind in ("magnitude", "phase") and self.x[0] <= 0:
                raise InputError("must be frequencies above 0", "x")
        return self


class PublishedRow(Spec):
    """A row of a paper's numbers, shown while the knobs have the values in `when`."""

    label: str
    numbers: dict[str, str]
    when: dict[str, str] = Field(default_factory=dict)


class Goal(Spec):
    """A measure, named by `number`, that must lie between bounds or equal the text `reads`."""

    number: str
    run: str | None = None
    """The run to check; by default the lesson's `opens`."""
    above: float | None = None
    below: float | None = None
    reads: str | None = None

    @model_validator(mode="after")
    def _check_exactly_one_kind(self) -> Self:
        if (self.above is None and self.below is None) == (self.reads is None):
            raise InputError("give either bounds or what it reads")
        return self

    def is_met_by(self, value: float | str | None) -> bool:
        if self.reads or value is None or isinstance(value, str):
            return value is not None and value == self.reads
        is_above = self.above is None or value > self.above
        return is_above and (self.below is None or value < self.below)


class Task(Spec):
    text: str
    learnt: str
    """Takes the place of `text` once the task is done."""
    given: dict[str, str] = Field(default_factory=dict)
    """The knob values that the task requires."""
    goals: Annotated[tuple[Goal, ...], Field(min_length=1)]
    solution: dict[str, str]
    """Knob values that solve the task. They are never sent to the browser."""


class LessonText(Spec):
    """What a lesson and an assignment share. From `setting` on it is Markdown."""

    part: str
    """The part of the course: the heading under which consecutive lessons are listed."""
    title: str
    question: str
    setting: str
    """The introduction, which describes the plant and the situation."""
    notice: tuple[str, ...] = ()
    """The points under "What to notice", or an assignment's hints."""
    idea: str = ""
    """The explanation of the theory."""
    comparison: str = ""
    """A comparison with a paper's results."""
    practice: str = ""
    """What to do on a real plant."""
    source: str = ""


class Lesson(LessonText):
    opens: str
    """The run that the button opens on the Tune page."""
    shows_warnings: bool = False
    numbers: tuple[str, ...]
    """The table's columns, as keys of `MEASURES`."""
    scenario: dict[str, Any]
    knobs: Annotated[dict[str, Knob], Field(min_length=1)]
    runs: dict[str, RunSpec]
    panels: Annotated[tuple[Panel, ...], Field(min_length=1)]
    published: tuple[PublishedRow, ...] = ()
    task: Task

    @model_validator(mode="after")
    def _check_references(self) -> Self:
        if "v" in self.knobs:
            raise InputError("is the name of a link's version; choose another", "knobs.v")
        check_names([self.opens], self.runs, "opens")
        check_names(self.numbers, MEASURES, "numbers")
        for index, panel in enumerate(self.panels):
            check_names(panel.runs, self.runs, f"panels.{index}.runs")
        for index, row in enumerate(self.published):
            check_names(row.numbers, self.numbers, f"published.{index}.numbers")
            check_names(row.when, self.knobs, f"published.{index}.when")
        for position, (name, run) in enumerate(self.runs.items()):
            check_names(run.numbers or (), self.numbers, f"runs.{name}.numbers")
            if run.advised:
                check_names([run.advised.log], list(self.runs)[:position], f"runs.{name}.advised")

        check_names(self.task.given, self.knobs, "task.given")
        check_names(self.task.solution, self.knobs, "task.solution")
        for name, text in self.task.given.items():
            with errors_at(f"task.given.{name}"):
                self.knobs[name].parse(text)
        for index, goal in enumerate(self.task.goals):
            check_names([goal.number], MEASURES, f"task.goals.{index}.number")
            check_names([goal.run or self.opens], self.runs, f"task.goals.{index}.run")
        return self


def check_names(names: Iterable[str], choices: Collection[str], field: str) -> None:
    for name in names:
        if name not in choices:
            raise InputError(f"there is no “{name}”; {suggest(name, choices)}", field)
