"""What the Tune page keeps of a run, small enough to cache. The rest follows from it."""

import threading
import time
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from cachetools import LRUCache, cached

from autotune_app.tune import cached_runs
from autotune_app.ui.figures.curves import Curve, curve
from autotune_core import Gains, Result, Scenario, TransferFunction
from autotune_core.analysis import Analysis, LinearLoop, analyse, without_solver_error
from autotune_core.autotuners import Tuning
from autotune_core.basics import Message, cached_property
from autotune_core.controllers import ControllerSpec
from autotune_core.plants import PhasePoints, phase_points_of
from autotune_core.scenario import CompleteScenario, has_advanced_control
from autotune_core.simulation import Finding, OptimalityGap, linear_loop, optimality_gap_of

PID_TERMS = {"P": "proportional", "I": "integral", "D": "derivative"}
_STRUCTURE_SIGNALS = ("inner_setpoint", "inner_y", "feedforward")
_CYCLES_SHOWN = 2

# Neither changes while a slider moves.
_analysis_of = lru_cache(maxsize=256)(analyse)
_phase_points_of = lru_cache(maxsize=256)(phase_points_of)


@dataclass(frozen=True)
class RunSummary:
    scenario: Scenario
    experiments: tuple[Tuning, ...]
    gains: Gains
    setpoint_weight: float
    loop: LinearLoop
    """The linear loop that `analysis` describes."""
    margin_asked: float | None
    analysis: Analysis
    optimality_gap: OptimalityGap
    remarks: tuple[Message, ...]
    messages: tuple[Message, ...]
    findings: tuple[Finding, ...]
    steps: int
    cpu_time: float
    """The simulation's CPU time, or 0 if it was not timed."""
    curves: dict[str, Curve]
    test_curves: dict[str, Curve]
    operating_output: float
    inner_experiments: tuple[Tuning, ...]
    single_loop_run: "RunSummary | None" = None
    """The single loop on the same timeline, if there is a structure and that was asked for."""

    @property
    def tuning(self) -> Tuning | None:
        return self.experiments[-1] if self.experiments else None

    @property
    def controller(self) -> ControllerSpec:
        """The controller, with the set-point weight that is in force at the end."""
        return self.scenario.controller.with_changes(b=self.setpoint_weight)

    @property
    def gains_changed(self) -> bool:
        return self.gains != self.scenario.controller.gains

    @property
    def faults(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.fault]

    @cached_property
    def loop_before(self) -> LinearLoop:
        controller = self.scenario.controller
        if self.loop.inner or self.loop.predictor:
            return linear_loop(self.scenario, controller.gains, self.operating_output)
        return replace(self.loop, gains=controller.gains, b=controller.b)

    @cached_property
    def analysis_before(self) -> Analysis:
        return _analysis_of(self.loop_before)

    @cached_property
    def plant(self) -> TransferFunction:
        """The plant times the sensor, linearised if the plant is nonlinear."""
        return self.loop.plant * self.loop.sensor

    @property
    def phase_points(self) -> PhasePoints:
        return _phase_points_of(self.plant)

    @property
    def crossover(self) -> float:
        """The first gain crossover frequency, or else the plant's −90° frequency. Centres plots."""
        return next(iter(self.analysis.crossovers), self.phase_points.lag_90.frequency)

    @property
    def step_plot_duration(self) -> float:
        """The duration of step-response plots, rounded so that similar loops get the same one."""
        design_point, analysis = self.phase_points.lag_90, self.analysis
        settling_time = max(analysis.settling_time or 0, analysis.load_recovery_time or 0)
        max_window = 10 * max(design_point.period, self.plant.time_scale)
        duration = min(settling_time, max_window) or 2.8 * design_point.period
        return design_point.round_up_duration(duration)


def summary_of(
    scenario: Scenario,
    with_single_loop: bool = False,
    timed: bool = False,
    complete: CompleteScenario | None = None,
) -> RunSummary:
    """`with_single_loop` asks for the single loop too, and `timed` for the run's `cpu_time`.

    `complete` is the scenario with its defaults, if that is at hand.
    """
    with_single_loop = with_single_loop and has_advanced_control(scenario)
    return _summary_of(scenario, with_single_loop, timed, complete)


def _summary_key(scenario: Scenario, with_single_loop: bool, timed: bool, _: object) -> object:
    return cached_runs.run_key(scenario), with_single_loop, timed


@cached(LRUCache(64), _summary_key, threading.Lock())
def _summary_of(
    scenario: Scenario, with_single_loop: bool, timed: bool, complete: CompleteScenario | None
) -> RunSummary:
    start_time = time.thread_time()
    if timed:
        result = cached_runs.run_without_test_cache(scenario)
    else:
        result = cached_runs.run_within_limits(complete or scenario)
    cpu_time = time.thread_time() - start_time if timed else 0.0
    single_loop = cached_runs.single_loop_within_limits(result) if with_single_loop else None
    return summarise(result, single_loop, cpu_time)


def summarise(
    result: Result, single_loop: Result | None = None, cpu_time: float = 0.0
) -> RunSummary:
    trace = result.trace
    return RunSummary(
        scenario=result.scenario,
        experiments=result.experiments,
        gains=result.gains,
        setpoint_weight=result.setpoint_weight,
        loop=result.loop,
        margin_asked=result.margin_asked,
        analysis=without_solver_error(result.analysis, result.loop),
        optimality_gap=optimality_gap_of(result),
        remarks=result.remarks,
        messages=result.messages,
        findings=result.findings,
        steps=result.stats.steps,
        cpu_time=cpu_time,
        curves={
            name: curve(trace.t, getattr(trace, name), 300 if name == "setpoint" else 1200)
            for name in signals_to_plot(result, with_pid_terms=not result.experiments)
        },
        test_curves=_test_curves(result),
        operating_output=result.operating_output,
        inner_experiments=result.structure.inner_experiments if result.structure else (),
        single_loop_run=summarise(single_loop) if single_loop else None,
    )


def signals_to_plot(result: Result, with_pid_terms: bool) -> list[str]:
    """The names of the trace's signals, without those that are zero or duplicate another."""
    trace = result.trace

    def is_visible(signal: np.ndarray, reference: np.ndarray) -> bool:
        return bool(np.abs(signal).max(initial=0) > 1e-9 * np.abs(reference).max(initial=0))

    names = ["y", "u", "setpoint"]
    names += ["measured"] if is_visible(trace.measured - trace.y, trace.y) else []
    names += ["load"] if is_visible(trace.load, trace.u) else []
    names += ["valve"] if is_visible(trace.valve - trace.u, trace.u) else []
    names += [name for name in _STRUCTURE_SIGNALS if getattr(trace, name) is not None]
    if with_pid_terms:
        names += [PID_TERMS[letter] for letter in result.gains.structure]
    return names


def _test_curves(result: Result) -> dict[str, Curve]:
    """Curves of the last test's final cycles; of the whole test if aborted or model-based."""
    tuning, trace = result.tuning, result.trace
    if tuning is None or tuning.started is None or tuning.ended <= tuning.started:
        return {}
    start = tuning.started
    if tuning.cycles and tuning.status != "aborted" and not tuning.model:
        start = tuning.cycles[-_CYCLES_SHOWN:][0].start
    samples = slice(trace.t.searchsorted(start), trace.t.searchsorted(tuning.ended) + 1)
    test_input = trace.u if trace.inner_setpoint is None else trace.inner_setpoint
    signals = {"measured": trace.measured, "u": test_input}
    return {name: curve(trace.t[samples], signal[samples], 400) for name, signal in signals.items()}
