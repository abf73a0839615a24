"""Unit set-point and load responses of a linear loop, and the quality indices read from them."""

import contextlib
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple, Self

import numpy as np

from autotune_core.analysis.diagram import BlockDiagram
from autotune_core.analysis.settling import SOLVER_RTOL, peak_output, run_until_settled
from autotune_core.basics.arrays import Floats, Struct
from autotune_core.controllers.spec import ControllerSpec
from autotune_core.engine.cascade import Cascade
from autotune_core.engine.loop import Loop
from autotune_core.engine.solver import Checkpoint, Stopped
from autotune_core.plants.plant import Plant

_MAX_STEPS = 20_000
# How long a response is followed at first, in units of the loop's time scale.
_HORIZON, _DIGITAL_HORIZON = 200, 6
_MAX_EXACT_SAMPLES = 500
# In radians a sample at the crossover. Below it, a hold differs from a dead time by under 0.1 %.
_FINE_SAMPLING_RADIANS = 0.1
# Copying this is several times quicker than building a spec, which shows in a campaign.
_DEFAULT_SPEC = ControllerSpec()


@dataclass(frozen=True)
class Indices:
    """For unit steps with no limits and no noise. The load adds to the plant's input.

    Errors are measured from the output's final value, which without an integral is off the set
    point. The peak load error alone is measured from the set point.
    """

    ise_setpoint: float
    iae_setpoint: float
    overshoot: float
    """Per cent."""
    settling_time: float
    """Seconds until the output stays within 1 % of its final value."""
    ise_load: float
    iae_load: float
    peak_load_error: float
    load_recovery_time: float
    """Seconds until the error stays within 1 % of its peak."""


class Response(NamedTuple):
    t: Floats
    y: Floats
    u: Floats


class _SettledRuns(NamedTuple):
    indices: Indices
    loop: BlockDiagram
    """The one that was simulated, which may be the continuous one for a digital loop."""
    setpoint: Checkpoint
    load: Checkpoint
    duration: float
    """Of the shorter run."""


@dataclass(frozen=True)
class LinearLoop(BlockDiagram):
    """A block diagram that can also be simulated."""

    def indices(self) -> Indices | None:
        """The indices of a stable loop, or None if it rings too long to settle."""
        runs = self._settled_runs()
        return runs.indices if runs else None

    @lru_cache(maxsize=4)  # noqa: B019 - a run asks several times, and the instances are values
    def _settled_runs(self) -> _SettledRuns | None:
        # A continuous loop crosses a quiet stretch in a few steps, and a digital one does not.
        time_scale = self._time_scale
        loop = self._loop_to_simulate(_DIGITAL_HORIZON * time_scale)
        horizon = (_DIGITAL_HORIZON if loop.sample_time else _HORIZON) * time_scale
        final_y, load_offset = self.final_values
        # A perfect feedforward leaves only the solver's error, which never settles.
        load_path = self.load_path or self.plant
        error_floor = 100 * SOLVER_RTOL * abs(load_path.gain) if self.feedforward else 0
        simulation = loop._engine_at_rest()
        rest_state = simulation.saved_state()
        simulation.set_setpoint(1.0)
        tracking = run_until_settled(simulation, final_y, horizon, abs(final_y))
        setpoint_run, setpoint_end = simulation.checkpoint(), simulation.time
        simulation.restore(rest_state)
        simulation.set_load(1.0)
        regulation = tracking and run_until_settled(
            simulation, load_offset, horizon, None, error_floor
        )
        if not (tracking and regulation):
            return None
        (setpoint, settling_time), (load, recovery_time) = tracking, regulation
        excess = max(setpoint.highest / final_y, setpoint.lowest / final_y) if final_y else 0.0
        overshoot = 100 * excess if excess > 10 * SOLVER_RTOL else 0.0
        indices = Indices(
            *(setpoint.ise, setpoint.iae, overshoot, settling_time),
            *(load.ise, load.iae, peak_output(load, load_offset), recovery_time),
        )
        duration = min(setpoint_end, simulation.time)
        return _SettledRuns(indices, loop, setpoint_run, simulation.checkpoint(), duration)

    def setpoint_response(self, duration: float) -> Response:
        loop = self._loop_to_simulate(duration)._engine_at_rest()
        loop.set_setpoint(1.0)
        return _response(loop, duration)

    def load_response(self, duration: float) -> Response:
        loop = self._loop_to_simulate(duration)._engine_at_rest()
        loop.set_load(1.0)
        return _response(loop, duration)

    def divergence_time(self, error: float) -> float:
        """When an unstable loop's error first reaches this size after a unit set-point step.

        If it grows too slowly for that, the loop's own time scale.
        """
        response = self.setpoint_response(_HORIZON * self._time_scale)
        times_outside = response.t[abs(response.y - 1) > error]
        return float(times_outside[0]) if len(times_outside) else self._time_scale

    def _loop_to_simulate(self, duration: float) -> Self:
        """This loop, or the continuous one where that is as good and takes far fewer steps."""
        if not self.sample_time or duration < _MAX_EXACT_SAMPLES * self.sample_time:
            return self
        continuous_loop, margins = self.continuous, self.margins()
        inner_crossovers = self.inner.margins().crossovers if self.inner else ()
        top_crossover = max(margins.crossovers + inner_crossovers, default=0.0)
        samples_fast = top_crossover * self.sample_time < _FINE_SAMPLING_RADIANS
        too_long = duration > _MAX_STEPS * self.sample_time
        if (samples_fast or too_long) and continuous_loop.margins().stable == margins.stable:
            return continuous_loop
        return self

    @property
    def _time_scale(self) -> float:
        """At least the loop's slowest time constant, unless it is poorly damped."""
        plant, gains = self.plant, self.gains
        parts = (plant, self.sensor, self.predictor, self.load_path, self.feedforward)
        total = sum(part.time_scale for part in parts if part) + gains.Td
        total += sum(1 / abs(zero) for zero in plant.zeros)
        total += self.inner._time_scale if self.inner else self.sample_time or 0.0
        order = plant.integrators + gains.integral
        gain = abs(gains.K * plant.gain) / (gains.Ti if gains.integral else 1.0)
        total += (gains.Ti if gains.integral else 0.0) + (gain ** (-1 / order) if order else 0.0)
        return float(total) or 1.0

    def _engine_at_rest(self) -> Loop:
        shortest_time = min(self.plant.time_scale or self._time_scale, self.gains.Ti)
        plant, inner = Plant(self.plant), self.inner
        settings: dict[str, Any] = {
            "sample_time": self.sample_time or 1e-3 * shortest_time,
            "digital": self.sample_time is not None,
            "plant_gain": self._gain_near_crossover
            * (inner._gain_near_crossover if inner else 1.0),
            "sensor": self.sensor,
            "tolerance": SOLVER_RTOL,
            # A sample takes two steps under a dead time, and the run may have to be lengthened.
            "max_steps": 6 * _MAX_STEPS if self.sample_time else _MAX_STEPS,
        }
        if inner:
            inner_plant, rest = Plant(inner.plant), plant.zero_state
            cascade = Cascade(
                inner_plant, rest, plant, rest, inner_gain=inner._gain_near_crossover, **settings
            )
            cascade.install_inner(inner._controller)
        loop = cascade if inner else Loop(plant, plant.zero_state, **settings)
        if self.load_path:
            loop.set_load_path(self.load_path)
        if self.feedforward:
            loop.set_feedforward(self.feedforward)
        if self.predictor:
            loop.set_predictor(self.predictor)
        loop.install(self._controller)
        loop.set_divergence_limit(1e9 * max(1.0, 1 / abs(self.gains.K)))
        return loop

    @property
    def _gain_near_crossover(self) -> float:
        """Near the frequencies at which the loop works."""
        gain = 1 / abs(self.gains.K)
        return gain if self.plant.integrators else min(gain, abs(self.plant.gain))

    @property
    def _controller(self) -> ControllerSpec:
        return _DEFAULT_SPEC.with_changes(
            **vars(self.gains), b=self.b, c=self.c, device=self.device
        )


@lru_cache(maxsize=16)
def unit_step_responses(loop: LinearLoop, duration: float) -> tuple[Response, Response]:
    """To the set point and to the load. Where they can, they come from the runs for the indices."""
    runs = loop._settled_runs() if loop.margins().stable else None
    if runs and duration <= runs.duration and runs.loop == loop._loop_to_simulate(duration):
        return _truncate(runs.setpoint.trace(), duration), _truncate(runs.load.trace(), duration)
    return loop.setpoint_response(duration), loop.load_response(duration)


def _truncate(points: Struct, duration: float) -> Response:
    end = max(int(points["t"].searchsorted(duration)), 1) + 1
    t, y, u = (points[name][:end].copy() for name in Response._fields)
    y[-1], u[-1] = (np.interp(duration, t[-2:], signal[-2:]) for signal in (y, u))
    t[-1] = duration
    return Response(t, y, u)


def _response(loop: Loop, duration: float) -> Response:
    with contextlib.suppress(Stopped):
        loop.advance(duration)
    points = loop.trace()
    return Response(points["t"].copy(), points["y"].copy(), points["u"].copy())
