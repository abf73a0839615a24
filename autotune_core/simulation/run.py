"""The state of a run: applies events to the loop, and switches between its operating modes."""

import math

from autotune_core.autotuners.procedure import Context, Procedure
from autotune_core.autotuners.safety.guard import FinishedTest
from autotune_core.autotuners.supervisor.report import Tuning
from autotune_core.autotuners.supervisor.supervisor import Phase, Supervisor
from autotune_core.basics.deadline import check_deadline
from autotune_core.basics.messages import Message, warning
from autotune_core.controllers.gains import Gains
from autotune_core.scenario.defaults.loop import CompleteScenario
from autotune_core.scenario.events import Event
from autotune_core.simulation.building import build_loop
from autotune_core.simulation.cached_tests import CacheKeyBuilder
from autotune_core.simulation.experiment import Experiment
from autotune_core.simulation.linearisation import StructureState

_TO_MANUAL = warning("taken-to-manual", "The operator took the loop to manual.")
_STOPPED_BY_OPERATOR = warning("stopped-by-operator", "The operator stopped the experiment.")
_PROPOSAL_DECLINED = warning("declined", "The operator declined the proposal.")
_CHANGED_BY_HAND = warning("changed-by-hand", "The operator changed the parameters by hand.")


class Run:
    """The run of a single loop. See `cascade_and_predictor` for a cascade and a Smith predictor."""

    def __init__(
        self, complete: CompleteScenario, procedure: Procedure | None, max_steps: int
    ) -> None:
        scenario = complete.scenario
        self.gains, self.setpoint_weight = scenario.controller.gains, scenario.controller.b
        self._last_integral_time = scenario.controller.Ti or complete.design_point.period
        self.experiments: list[Tuning] = []
        self.last_test: FinishedTest | None = None
        self.warnings = list(complete.warnings)
        self.operating_output = complete.operating_point.output
        self._complete, self.procedure = complete, procedure
        self._experiment: Experiment | None = None
        self._manual = False
        self._last_intervention = -math.inf
        """When a test or the operator last moved the loop."""
        self.loop = build_loop(complete, max_steps)
        self._cache_key = CacheKeyBuilder(scenario, self.loop)

    @property
    def _supervisor(self) -> Supervisor | None:
        return self._experiment.supervisor if self._experiment else None

    @property
    def phase(self) -> Phase:
        return self._supervisor.phase if self._supervisor else Phase.DONE

    @property
    def structure(self) -> StructureState | None:
        return None

    def final_warnings(self) -> list[Message]:
        return []

    def advance(self, until: float) -> None:
        self.run_experiment(until)
        self.loop.advance(until)

    def run_experiment(self, until: float) -> None:
        """Carry an experiment on through the sample instants before `until`, or to its end."""
        if self._experiment:
            self._experiment.run_test(until, self._last_intervention)
            self._finish_if_done()

    def wait_for_steady_state(self, until: float) -> None:
        if self._experiment:
            self._experiment.wait(until, self._last_intervention)

    def _finish_if_done(self) -> None:
        """Returns the loop to the PID after a test, and stores the report if it is finished."""
        assert self._experiment
        supervisor, gains = self._experiment.supervisor, self.gains
        if supervisor.start:
            self.operating_output = supervisor.start.setpoint
        if supervisor.phase in (Phase.WAITING, Phase.TESTING):
            return
        if supervisor.tuning.started is not None:
            self._last_intervention = max(self._last_intervention, supervisor.tuning.ended)
        if supervisor.phase is Phase.DONE:
            tuning, self._experiment = self._final_report(supervisor.tuning), None
            self.experiments.append(tuning)
            self.last_test = supervisor.finished_test
            if tuning.status == "tuned":
                override = self._complete.scenario.override
                gains = override.applied_to(tuning.gains) if override else tuning.gains
        if gains != self.gains or self.loop.is_open:
            self.gains = gains
            self.loop.resume(gains)

    def _final_report(self, tuning: Tuning) -> Tuning:
        return tuning

    def abort(self, reason: Message) -> None:
        if self._supervisor:
            self._supervisor.abort(self.loop.time, reason)
            self._finish_if_done()

    def set_test_settings(self, complete: CompleteScenario, procedure: Procedure | None) -> None:
        """The settings for the next request to tune. An experiment under way keeps its own."""
        if not self._supervisor:
            self._complete, self.procedure = complete, procedure

    def apply(self, event: Event) -> None:
        check_deadline()
        loop, value = self.loop, event.value or 0.0
        self._cache_key.add(event)
        if self._experiment:
            self._experiment.cache_slot = None
        if event.kind in ("setpoint", "automatic"):
            self._last_intervention = event.end
        match event.kind:
            case "setpoint":
                loop.set_setpoint(value, event.over or 0.0)
            case "load":
                loop.set_load(value, event.over or 0.0)
            case "sine-load":
                loop.set_sine_load(value, event.period or 1.0)
            case "random-load":
                loop.set_random_load(value, event.period or 1.0)
            case "manual" | "track":
                self.abort(_TO_MANUAL)
                self._manual = True
                self._to_manual(event.value)
            case "automatic" if self._manual:
                self._manual = False
                self._to_automatic()
            case "gains":
                self._change_gains(event)
            case "autotune" if not (self._supervisor or self._manual) and self.procedure:
                self._request_tuning(self.procedure)
            case "abort" if self._supervisor:
                self.abort(_STOPPED_BY_OPERATOR)
            case "decline" if self.phase is Phase.PROPOSING:
                self.abort(_PROPOSAL_DECLINED)
            case "accept" if self._supervisor and self.phase is Phase.PROPOSING:
                self._supervisor.accept(loop.time)
                self._finish_if_done()
            case _:
                event_text = f"The {event.kind} event at {event.at:.4g} s"
                cause = f"{event_text} had no effect: {self._why_ignored(event)}."
                self.warnings.append(warning("event-without-effect", cause, field="events"))

    def _to_manual(self, control: float | None) -> None:
        self.loop.open(control)

    def _to_automatic(self) -> None:
        self.loop.resume(self.gains, b=self.setpoint_weight)

    def _change_gains(self, event: Event) -> None:
        self.abort(_CHANGED_BY_HAND)
        if self.gains.integral:
            self._last_integral_time = self.gains.Ti
        self.gains = event.gains_after(self.gains, self._last_integral_time)
        self.setpoint_weight = self.setpoint_weight if event.b is None else event.b
        if not self._manual:
            self.loop.retune(self.gains, self.setpoint_weight)

    def _why_ignored(self, event: Event) -> str:
        if event.kind == "autotune":
            return "the loop was in manual" if self._manual else "an experiment was under way"
        if event.kind == "automatic":
            return "the loop was not in manual"
        return "no experiment was under way" if event.kind == "abort" else "no proposal was waiting"

    def _request_tuning(self, procedure: Procedure) -> None:
        self._begin_experiment(procedure, self._complete, self.gains)

    def _begin_experiment(
        self, procedure: Procedure, complete: CompleteScenario, gains: Gains, pause: float = 0.0
    ) -> None:
        loop = self.loop
        spec, controller = complete.scenario.autotuner, complete.scenario.controller
        assert spec
        u_min, u_max = complete.test_limits
        context = Context(
            sample_time=complete.sample_time,
            control=loop.control,
            gains=gains,
            u_min=u_min,
            u_max=u_max,
            y_min=-math.inf if spec.y_min is None else spec.y_min,
            y_max=math.inf if spec.y_max is None else spec.y_max,
            measurement_resolution=controller.measurement_resolution,
            control_resolution=controller.control_resolution,
            patience=complete.patience,
            device=controller.device,
        )
        past_tests = self.experiments if complete is self._complete else []
        last_excursion = next((test.excursion for test in past_tests[::-1] if test.excursion), 0.0)
        supervisor = Supervisor(procedure, spec, context, loop.time, last_excursion)
        inner_tests = self.structure.inner_experiments if self.structure else ()
        cache_slot = self._cache_key.slot_for(spec, context, (*inner_tests, *self.experiments))
        self._experiment = Experiment(supervisor, loop, pause, cache_slot)
