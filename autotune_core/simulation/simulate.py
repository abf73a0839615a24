"""Runs a scenario from start to end, making up its timeline if it has none."""

import math
from dataclasses import MISSING, fields

from autotune_core.autotuners.procedure import Procedure
from autotune_core.autotuners.spec import PluginSpec
from autotune_core.autotuners.supervisor.supervisor import LISTENING_SPAN, Phase
from autotune_core.autotuners.variants import build_procedure
from autotune_core.basics.errors import InputError
from autotune_core.basics.limits import MAX_STEPS
from autotune_core.basics.messages import Fix, Message, error, warning
from autotune_core.controllers.spec import ControllerSpec
from autotune_core.engine.loop import Stopped
from autotune_core.scenario import Disturbance, Event, EventKind, Scenario
from autotune_core.simulation.defaults.setup import Setup
from autotune_core.simulation.own_plant import scenarios as own_plant
from autotune_core.simulation.own_settings import setups_of_tests
from autotune_core.simulation.result import Result, Stats, Trace, linear_loop
from autotune_core.simulation.run import Run
from autotune_core.simulation.structures.runs import run_of

# No response of a made-up timeline is followed for longer than this many samples.
_LONGEST_RESPONSE = 12_000
# The response of an unstable loop is followed until its error is this many times the step.
_DIVERGED = 3.0
# It may take this many times longer, since sampling is chosen for the fast poles.
_UNSTABLE_SPANS = 4
# A valve that slips makes the loop hunt, and two periods of that take several responses' time.
_HUNTING_SPANS = 5
_LENGTHEN = Fix("Lengthen the duration.", "duration")
_SIGNALS = [field.name for field in fields(Trace) if field.default is MISSING]


def simulate(
    scenario: Scenario, procedure: Procedure | None = None, *, max_steps: int = MAX_STEPS
) -> Result:
    """Run a scenario. A `procedure` of your own takes the place of its variant.

    A run that diverges or uses up `max_steps` ends early, and says so in its `warnings`.
    """
    if procedure and not scenario.autotuner:
        scenario = scenario.filled(autotuner=PluginSpec(variant=type(procedure).__name__[:100]))
    requests = (event for event in scenario.events or () if event.kind == "autotune")
    if not scenario.autotuner and any(not event.autotuner for event in requests):
        raise InputError("is missing, but an event asks to tune; add one", "autotuner")
    setup = own_plant.resolve_any(scenario)
    if setup.scenario.autotuner and not procedure:
        procedure = build_procedure(setup.scenario.autotuner)

    timeline = _Timeline(setup, run_of(setup, procedure, max_steps))
    run = timeline.run
    try:
        timeline.play()
        run.abort(error("run-ended-first", "The run ended first.", _LENGTHEN))
    except Stopped as stop:
        stopped = f"The run stopped at {run.loop.time:.4g} s: {stop.cause}."
        run.warnings.append(warning("run-stopped", stopped, *stop.fixes))
        run.abort(error("run-stopped-first", f"The run stopped first: {stop.cause}.", *stop.fixes))
    if scenario.realisation == "hybrid":
        controllers = scenario.controller, scenario.final_controller
        run.warnings += dict.fromkeys(text for each in controllers for text in _only_digital(each))
    run.warnings += own_plant.remarks(setup.scenario, timeline.events)
    run.warnings += run.closing_warnings()

    points = run.loop.trace()
    filled = {"events": tuple(timeline.events), "duration": timeline.duration, "disturbance": None}
    return Result(
        scenario=setup.scenario.model_copy(update=filled),
        reports=tuple(run.experiments),
        gains=run.gains,
        stats=Stats(run.loop.steps),
        trace=Trace(**{name: points[name].copy() for name in _signals(setup)}),
        remarks=tuple(run.warnings),
        operating_output=run.operating_output,
        step_times=run.loop.step_times,
        setpoint_weight=run.setpoint_weight,
        structure=run.structure,
    )


def _signals(setup: Setup) -> list[str]:
    inner = ["inner_setpoint", "inner_y"] if setup.inner else []
    return _SIGNALS + inner + ["feedforward"] * bool(setup.scenario.feedforward)


def _only_digital(controller: ControllerSpec) -> list[Message]:
    """What a continuous controller cannot be."""
    if device := controller.hardware:
        cause = (
            f"The law of {device.title} runs in the digital realisation only. This run used the "
            "continuous PID."
        )
    elif controller.anti_windup in ("consistent", "clamp", "off"):
        return []
    else:
        cause = (
            f"Anti-windup by {controller.anti_windup} exists in the digital realisation only. The "
            "continuous controller used the consistent scheme."
        )
    return [warning("digital-only", cause, Fix("Choose {}.", "realisation", "digital"))]


class _Timeline:
    """Events and duration. What is made up depends on the past alone, so it replays exactly."""

    def __init__(self, setup: Setup, run: Run) -> None:
        self.run, self._setup = run, setup
        self.events = list(setup.scenario.events or ())
        self._end = setup.scenario.duration or math.inf
        self._played = 0
        self._procedure, self._own_setups = run.procedure, setups_of_tests(setup.scenario)

    @property
    def duration(self) -> float:
        """The end of the run, or a time past where it stopped."""
        return self._end if self._end < math.inf else self.run.loop.time + self._setup.patience

    def play(self) -> None:
        if self._setup.scenario.events is None:
            self._tune_then_step()
        self._catch_up()
        if self._end == math.inf:
            self.run.experiment(math.inf)
            last = max([self.run.loop.time, *(event.end for event in self.events)])
            spans = _HUNTING_SPANS if self._setup.scenario.actuator.slip else 1
            self._end = last + spans * self._response_time()
        self.run.advance(self._end)
        if late := self.events[self._played :]:
            cause = f"The run ends at {self._end:.4g} s, before {len(late)} of its events."
            self.run.warnings.append(warning("events-after-end", cause, _LENGTHEN))

    def _catch_up(self) -> None:
        for event in self.events[self._played :]:
            if event.at >= self._end:
                return
            self.run.advance(event.at)
            if event.kind == "autotune":
                self._prepare_test(event)
            self.run.apply(event)
            self._played += 1

    def _prepare_test(self, event: Event) -> None:
        setup = self._own_setups.get(self._played, self._setup)
        own = event.autotuner and setup.scenario.autotuner
        self.run.prepare_test(setup, build_procedure(own) if own else self._procedure)

    def _add(
        self, at: float, kind: EventKind, value: float | None = None, period: float | None = None
    ) -> None:
        self.events.append(Event.model_construct(at=at, kind=kind, value=value, period=period))
        self._catch_up()

    def _tune_then_step(self) -> None:
        setup, run = self._setup, self.run
        loads = setup.scenario.disturbance or Disturbance()
        if loads.sine_amplitude:
            self._add(0.0, "sine-load", loads.sine_amplitude, loads.sine_period or setup.patience)
        if loads.random_std:
            self._add(
                0.0, "random-load", loads.random_std, loads.random_period or 3 * setup.patience
            )
        if setup.scenario.autotuner:
            self._tune(loads.static)
        elif loads.static:
            self._add(0.0, "load", loads.static)
        if run.phase is Phase.DONE:
            response = min(self._response_time(), (self._end - run.loop.time) / 3)
            at = run.loop.time + (0.8 if self.events else 0.1) * response
            self._add(at, "setpoint", setup.setpoint + setup.setpoint_step)
            self._add(at + response, "load", loads.static + setup.load_step)

    def _tune(self, static_load: float) -> None:
        setup, run = self._setup, self.run
        pause = min(setup.landmark.period / 2, self._end / 20)
        # Varying loads get the time to be heard.
        self._add(LISTENING_SPAN * setup.patience if self.events else pause, "autotune")
        if static_load:
            run.wait_for_test(self._end)
            self._add(run.loop.time + 1.5 * setup.sample_time, "load", static_load)
        run.experiment(self._end)
        if run.phase is Phase.PROPOSING:
            self._add(run.loop.time + pause, "accept")

    def _response_time(self) -> float:
        """Long enough to see the loop settle under the parameters now in force."""
        setup, run = self._setup, self.run
        loop = linear_loop(setup.scenario, run.gains, run.operating_output, run.structure)
        period, sampled = setup.landmark.period, _LONGEST_RESPONSE * setup.sample_time
        if not loop.margins().stable:
            # Only a run that steps at every sample has to pay for its length.
            stepwise = setup.scenario.realisation == "digital" or setup.scenario.noise.std
            longest = _UNSTABLE_SPANS * sampled if stepwise else math.inf
            return max(min(loop.divergence_time(_DIVERGED), longest), 2 * period)
        if (indices := loop.indices()) is None:
            return 2 * period
        slowest = max(part.time_scale for part in (loop.plant, loop.load_path) if part)
        # A plant that does not settle by itself has no time scale that bounds its loop's.
        spans = 8 if loop.plant.self_regulating else 32
        longest = min(spans * max(setup.patience, slowest), sampled)
        settled = max(indices.settling_time, indices.load_recovery_time, period)
        return max(min(setup.landmark.rounded_up(settled), longest), period)
