"""One student's plant: the tests that can be run on it, and the best controller for it."""

from autotune_app.hosting.settings import settings
from autotune_app.lessons.assignments.seeding import derive_seed, drawn_parameters
from autotune_app.lessons.assignments.spec import Assignment, RelayTest, StepTest
from autotune_app.tune.cached_runs import run_within_limits
from autotune_core import Gains, InputError, Recording, Result, Scenario
from autotune_core.basics import cached_property, errors_at
from autotune_core.scenario import with_defaults
from autotune_core.simulation import record_relay_test, record_step_test, recording_of
from autotune_core.tuning import allows_infinite_gain, optimise

StudentTest = StepTest | RelayTest | Gains
"""`Gains` means a closed-loop run with those gains."""


class StudentPlant:
    """Only a `record` may reach a browser. Even an error's text may give the plant away."""

    def __init__(self, slug: str, assignment: Assignment, student: str) -> None:
        self.assignment, self._seed_parts = assignment, (slug, student)
        self.parameters = drawn_parameters(slug, assignment, student)
        self._scenario = assignment.scenario_at(self.parameters)

    def record(self, test: StudentTest) -> Recording:
        """Simulates the test. Noise is seeded by its settings, so two records cannot cancel it."""
        scenario, max_steps = self._with_noise_for(repr(test)), settings().max_steps
        if isinstance(test, Gains):
            return recording_of(run_within_limits(scenario.with_controller(**vars(test))))
        scenario = scenario.with_changes(duration=test.duration)
        if isinstance(test, StepTest):
            return record_step_test(scenario, test.size, max_steps)
        return record_relay_test(scenario, test.amplitude, test.hysteresis, max_steps)

    def graded_run(self, gains: Gains) -> Result:
        return run_within_limits(self._with_noise_for("marks").with_controller(**vars(gains)))

    @cached_property
    def best_gains(self) -> Gains:
        task = self.assignment.task
        with errors_at(lambda path: f"scenario.{path}"):
            model = with_defaults(self._scenario).model
        if allows_infinite_gain(model):
            cause = "has no best controller, since any gain is robust; add a dead time or a lag"
            raise InputError(cause, "scenario.plant")
        if (gains := optimise(model, task.structure, task.max_sensitivity)) is None:
            cause = f"cannot be met by any {task.structure} on this plant; raise it"
            raise InputError(cause, "task.max_sensitivity")
        return gains

    @cached_property
    def best_run(self) -> Result:
        return self.graded_run(self.best_gains)

    def _with_noise_for(self, purpose: str) -> Scenario:
        seed = derive_seed("noise", *self._seed_parts, purpose)
        return self._scenario.with_changes(noise=self._scenario.noise.with_changes(seed=seed))
