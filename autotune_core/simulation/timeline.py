"""The events of a run and its duration, with defaults generated where the scenario has none."""

import math

from autotune_core.autotuners.supervisor.supervisor import LOG_SPAN_FACTOR, Phase
from autotune_core.autotuners.variants import build_procedure
from autotune_core.basics.messages import Fix, warning
from autotune_core.scenario.defaults.loop import CompleteScenario
from autotune_core.scenario.events import Event, EventKind
from autotune_core.scenario.spec import Disturbance
from autotune_core.simulation.linearisation import linear_loop
from autotune_core.simulation.run import Run

# No response of a generated timeline is simulated for more than this many samples.
_MAX_SAMPLES = 12_000
# The response of an unstable loop is followed until its error is this many times the step.
_DIVERGENCE_FACTOR = 3.0
# An unstable loop may have this many times `_MAX_SAMPLES`, since sampling suits the fast poles.
_UNSTABLE_DURATION_FACTOR = 4
# With stick-slip the loop hunts, and two periods of that take this many response times.
_HUNTING_DURATION_FACTOR = 5
# Copying this is quicker than building an event.
_BLANK_EVENT = Event(at=0.0, kind="autotune")

LENGTHEN_RUN = Fix("Lengthen the duration.", "duration")


class Timeline:
    """Applies the events to a run. Generated ones depend only on the past, so a rerun is exact."""

    def __init__(self, complete: CompleteScenario, run: Run) -> None:
        self.run, self._complete = run, complete
        self.events = list(complete.scenario.events or ())
        self._end = complete.scenario.duration or math.inf
        self._next_index = 0
        self._procedure = run.procedure

    @property
    def duration(self) -> float:
        """The end of the run, or a time past where it stopped."""
        return self._end if self._end < math.inf else self.run.loop.time + self._complete.patience

    def play(self) -> None:
        if self._complete.scenario.events is None:
            self._tune_then_step()
        self._play_due_events()
        if self._end == math.inf:
            self.run.run_experiment(math.inf)
            last_time = max([self.run.loop.time, *(event.end for event in self.events)])
            factor = _HUNTING_DURATION_FACTOR if self._complete.scenario.actuator.slip else 1
            self._end = last_time + factor * self._response_time()
        self.run.advance(self._end)
        if late_events := self.events[self._next_index :]:
            cause = f"The run ends at {self._end:.4g} s, before {len(late_events)} of its events."
            self.run.warnings.append(warning("events-after-end", cause, LENGTHEN_RUN))

    def _play_due_events(self) -> None:
        for event in self.events[self._next_index :]:
            if event.at >= self._end:
                return
            self.run.advance(event.at)
            if event.kind == "autotune":
                self._prepare_test(event)
            self.run.apply(event)
            self._next_index += 1

    def _prepare_test(self, event: Event) -> None:
        complete = self._complete.event_scenarios.get(self._next_index, self._complete)
        spec = event.autotuner and complete.scenario.autotuner
        self.run.set_test_settings(complete, build_procedure(spec) if spec else self._procedure)

    def _add_event(
        self, at: float, kind: EventKind, value: float | None = None, period: float | None = None
    ) -> None:
        self.events.append(_BLANK_EVENT.with_changes(at=at, kind=kind, value=value, period=period))
        self._play_due_events()

    def play_until_tuned(self) -> None:
        """Runs the default timeline up to the end of its test."""
        complete = self._complete
        loads = complete.scenario.disturbance or Disturbance()
        if loads.sine_amplitude:
            sine_period = loads.sine_period or complete.patience
            self._add_event(0.0, "sine-load", loads.sine_amplitude, sine_period)
        if loads.random_std:
            shortest_period = loads.random_period or 3 * complete.patience
            self._add_event(0.0, "random-load", loads.random_std, shortest_period)
        if complete.scenario.autotuner:
            self._tune(loads.static)
        elif loads.static:
            self._add_event(0.0, "load", loads.static)

    def _tune_then_step(self) -> None:
        self.play_until_tuned()
        complete, run = self._complete, self.run
        loads = complete.scenario.disturbance or Disturbance()
        if run.phase is Phase.DONE:
            response_time = min(self._response_time(), (self._end - run.loop.time) / 3)
            at = run.loop.time + (0.8 if self.events else 0.1) * response_time
            self._add_event(at, "setpoint", complete.setpoint + complete.setpoint_step)
            self._add_event(at + response_time, "load", loads.static + complete.load_step)

    def _tune(self, static_load: float) -> None:
        complete, run = self._complete, self.run
        pause = min(complete.design_point.period / 2, self._end / 20)
        # The supervisor needs a whole log to measure varying loads.
        self._add_event(LOG_SPAN_FACTOR * complete.patience if self.events else pause, "autotune")
        if static_load:
            run.wait_for_steady_state(self._end)
            self._add_event(run.loop.time + 1.5 * complete.sample_time, "load", static_load)
        run.run_experiment(self._end)
        if run.phase is Phase.PROPOSING:
            self._add_event(run.loop.time + pause, "accept")

    def _response_time(self) -> float:
        """Long enough to see the loop settle under the parameters now in force."""
        complete, run = self._complete, self.run
        loop = linear_loop(complete.scenario, run.gains, run.operating_output, run.structure)
        period, time_limit = complete.design_point.period, _MAX_SAMPLES * complete.sample_time
        if not loop.margins().stable:
            # Only a run that steps at every sample has to pay for its length.
            is_sampled = complete.scenario.realisation == "digital" or complete.scenario.noise.std
            max_time = _UNSTABLE_DURATION_FACTOR * time_limit if is_sampled else math.inf
            return max(min(loop.divergence_time(_DIVERGENCE_FACTOR), max_time), 2 * period)
        if (indices := loop.indices()) is None:
            return 2 * period
        time_scale = max(part.time_scale for part in (loop.plant, loop.load_path) if part)
        # A plant that does not settle by itself has no time scale that bounds its loop's.
        factor = 8 if loop.plant.self_regulating else 32
        max_time = min(factor * max(complete.patience, time_scale), time_limit)
        settling_time = max(indices.settling_time, indices.load_recovery_time, period)
        return max(min(complete.design_point.round_up_duration(settling_time), max_time), period)
