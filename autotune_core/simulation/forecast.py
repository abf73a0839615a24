"""A controller's predicted response on the model: a set-point step, then a load step.

It is simulated as the device runs it, sample by sample and within the control's limits.
"""

import contextlib
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from autotune_core.analysis.indices import LinearLoop, Response
from autotune_core.basics.formatting import rounded
from autotune_core.controllers.devices import DEVICES
from autotune_core.controllers.gains import Gains
from autotune_core.controllers.handover import LoopSetup
from autotune_core.controllers.spec import ControllerSpec
from autotune_core.engine.loop import Loop
from autotune_core.engine.solver import Stopped
from autotune_core.identification.logs.log_analysis import LogAnalysis
from autotune_core.identification.recording import Recording
from autotune_core.plants.phase_points import phase_points_of
from autotune_core.plants.plant import Plant
from autotune_core.plants.transfer_function import TransferFunction
from autotune_core.scenario.defaults.conditions import (
    ActuatorRange,
    load_step_for,
    setpoint_step_for,
)
from autotune_core.tuning.advice.design import Advice

MAX_SETTLED_ERROR = 0.05
# So that the runs follow a slider, only so many models of the uncertainty set are run,
_MAX_MODELS = 12
# each takes at most this many samples,
_MAX_SAMPLES = 20_000
# and sampling finer than this many times a period of the crossover makes no visible difference.
_SAMPLES_PER_PERIOD = 200
# The previous controller is simulated until it settles, up to this many times as long as the new.
_MAX_DURATION_RATIO = 3
# The steady state shown before a step, as a fraction of the time simulated after it.
_LEAD_IN_FRACTION = 0.06


class StepIndices(NamedTuple):
    overshoot: float
    """Per cent."""
    settling_time: float | None
    peak_load_error: float


@dataclass(frozen=True)
class ForecastSteps:
    """A set-point step and then a load step, each simulated for `duration` seconds."""

    loop_setup: LoopSetup
    device: str | None
    sample_time: float
    setpoint_step: float
    load_step: float
    duration: float

    @property
    def step_at(self) -> float:
        return _LEAD_IN_FRACTION * self.duration

    @property
    def load_at(self) -> float:
        return self.step_at + self.duration

    @property
    def end(self) -> float:
        return self.load_at + self.duration

    def run(self, model: TransferFunction, gains: Gains) -> Response:
        setup = self.loop_setup
        plant = Plant(model, setup.control.value, setup.setpoint.value)
        initial_state, plant_gain = plant.zero_state, 1 / abs(gains.K)
        loop = Loop(
            plant, initial_state, sample_time=self.sample_time, plant_gain=plant_gain, digital=True
        )
        loop.install(ControllerSpec.from_data(controller_dict(gains, setup, self.device)))
        loop.start_in_steady_state()
        loop.set_divergence_limit(1e3 * abs(self.setpoint_step))
        with contextlib.suppress(Stopped):
            loop.advance(self.step_at)
            loop.set_setpoint(setup.setpoint.value + self.setpoint_step)
            loop.advance(self.load_at)
            loop.set_load(self.load_step)
            loop.advance(self.end)
        points = loop.trace()
        return Response(points["t"].copy(), points["y"].copy(), points["u"].copy())

    def indices(self, response: Response) -> StepIndices | None:
        """None if the loop diverged."""
        t = response.t
        error = (response.y - self.loop_setup.setpoint.value) / self.setpoint_step - 1
        after_step, after_load = (t >= self.step_at) & (t < self.load_at), t >= self.load_at
        if not after_load.any():
            return None
        last_outside = t[after_step & (np.abs(error) > MAX_SETTLED_ERROR)].max(initial=self.step_at)
        settled = last_outside < self.load_at - _LEAD_IN_FRACTION * self.duration
        overshoot = 100 * max(error[after_step].max(), 0.0)
        settling_time = last_outside - self.step_at if settled else None
        peak_load_error = np.abs(error[after_load] * self.setpoint_step).max()
        return StepIndices(overshoot, settling_time, peak_load_error)


class Forecast(NamedTuple):
    """The responses with the advised gains, with the gains in use during the log, and with the
    advised gains on the other models of the uncertainty set."""

    steps: ForecastSteps
    advised: Response
    before: Response | None
    plausible_responses: list[Response]


def forecast_of(steps: ForecastSteps, analysis: LogAnalysis, gains: Gains) -> Forecast:
    model, models = analysis.model, analysis.plausible_models
    assert model
    models = models[:: math.ceil(len(models) / _MAX_MODELS) or 1]
    before = steps.run(model, analysis.running_gains) if analysis.running_gains else None
    return Forecast(steps, steps.run(model, gains), before, [steps.run(m, gains) for m in models])


def controller_dict(gains: Gains, setup: LoopSetup, device: str | None) -> dict[str, object]:
    """A scenario's `controller` for these gains."""
    spec_data: dict[str, object] = {"K": gains.K, **setup.known_limits}
    spec_data |= {"Ti": gains.Ti} if gains.integral else {"integral": False}
    spec_data |= {"Td": gains.Td, "N": gains.N} if gains.Td else {"Td": 0.0}
    return spec_data | ({"device": device} if device else {})


def forecast_steps(
    model: TransferFunction,
    advice: Advice,
    running_gains: Gains | None,
    setup: LoopSetup,
    recording: Recording,
) -> ForecastSteps:
    """Chooses steps of a size like the log's, within the control limits, and their duration."""
    gains, sample_time = advice.gains, advice.sample_time
    plant, actuator = Plant(model), ActuatorRange(*setup.limits, setup.control.value)
    nominal_step = _round_down(float(np.ptp(recording.output)) / 4) or 1.0
    feasible_step = setpoint_step_for(plant, model, setup.setpoint.value, nominal_step, actuator)
    step = _round_down(feasible_step) or nominal_step
    crossovers = LinearLoop(model, gains).margins().crossovers
    period = 2 * math.pi / max(crossovers, default=1 / (model.time_scale or sample_time))
    duration = _time_to_settle(model, gains) or 10 * period
    if running_gains and advice.current_ms:
        settling_time = _time_to_settle(model, running_gains) or 0
        duration = max(duration, min(settling_time, _MAX_DURATION_RATIO * duration))
    # At a limit, the output can move no faster than the control's headroom allows.
    if headroom := actuator.headroom(step * model.gain):
        response_time = 1.0 if model.integrators else model.time_scale or period
        rate = abs(model.gain) * headroom / response_time
        duration += 2 * abs(step / rate) ** (1 / max(model.integrators, 1))
    load = _round_down(load_step_for(model, phase_points_of(model).lag_90, step, actuator))
    load = math.copysign(advice.inflow_step or load, load)
    if not (advice.device and DEVICES[advice.device].sample_time):
        min_sample_time = min(period / _SAMPLES_PER_PERIOD, 2 * duration / _MAX_SAMPLES)
        sample_time = max(sample_time, min_sample_time)
    duration = min(max(duration, 10 * sample_time), _MAX_SAMPLES * sample_time / 2)
    return ForecastSteps(setup, advice.device, sample_time, step, load, duration)


def _time_to_settle(model: TransferFunction, gains: Gains) -> float | None:
    indices = LinearLoop(model, gains).indices()
    return max(indices.settling_time, indices.load_recovery_time) if indices else None


def _round_down(value: float) -> float:
    """Towards zero, to 1, 2 or 5 times a power of ten."""
    if not value:
        return 0.0
    decade = 10.0 ** math.floor(math.log10(abs(value)))
    size = max(digit for digit in (0.5, 1, 2, 5) if digit * decade <= abs(value)) * decade
    return math.copysign(rounded(size, 1), value)
