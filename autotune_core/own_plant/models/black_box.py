"""A plant whose state is hidden. All that is known of it comes from trials on fresh copies.

The state of one of its points is the input sequence that leads there: segments, each an input and
how long it is held.
"""

import contextlib
import math
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np

from autotune_core.basics.arrays import Floats
from autotune_core.basics.errors import InputError
from autotune_core.basics.lazy import cached_property
from autotune_core.own_plant.models.model import ModelPoint, PlantFailure, Stepper
from autotune_core.own_plant.models.step_fit import fit_step_response
from autotune_core.plants.transfer_function import TransferFunction

# A trial's step, as a share of the input's size, and the share of the output's size past which
# its response is no longer small.
RELATIVE_STEP, _MAX_RELATIVE_RESPONSE = 1e-3, 0.1
_MIN_SECONDS, _MAX_SECONDS = 1e-7, 1e8
# Each time is this much later than the last: to find a response's span, and then to record it.
_SEARCH_TIME_RATIO, _RECORD_TIME_RATIO = 1.03, 1.01
_UNIFORM_STEPS = 1000
_SEGMENT_STEPS = 400
# Relative tolerances: for a step response to count as settled, and for an equilibrium.
_SETTLING_BAND, _EQUILIBRIUM_TOLERANCE = 1e-4, 1e-6
# Rounding, as a share of the output's level.
_ROUNDING_ERROR = 1e-14
_MAX_SECANT_STEPS = 25


class PlantInstance(Protocol):
    output: float

    def __call__(self, start: float, end: float, u: float) -> float: ...


class InputSegment(NamedTuple):
    u: float
    length: float


class BlackBox:
    """`nominal_model` is a linear model, for when a step from the initial point gives none."""

    def __init__(
        self,
        make_plant: Callable[[float], PlantInstance],
        u0: float,
        period: float | None,
        nominal_model: TransferFunction | None,
    ) -> None:
        self._make_plant, self.period, self._given_model = make_plant, period, nominal_model
        self.initial_point = ModelPoint(u0, make_plant(u0).output, ())

    def start(self, point: ModelPoint) -> Stepper:
        plant, offset = self._apply_segments(point.state)
        return lambda start, end, u: plant(offset + start, offset + end, u)

    def equilibrium_for_input(self, u: float) -> ModelPoint | None:
        with contextlib.suppress(PlantFailure, InputError):
            if self._nominal_model.self_regulating:
                return self._settle_with_input(u)
        return None

    def equilibrium_at(self, output: float) -> ModelPoint | None:
        with contextlib.suppress(PlantFailure, InputError):
            model, start = self._nominal_model, self.initial_point
            if model.self_regulating:
                return _secant_search(self._settle_with_input, start.input, model.gain, output)
            if model.integrators == 1 and all(pole.real < 0 for pole in model.poles if pole):
                slope = model.gain * self._settling_time
                return _secant_search(self._after_pulse, 0.0, slope, output)
            # An unstable plant can only be left where it starts.
            if math.isclose(output, start.output) and self._is_steady(start):
                return start
        return None

    def linearised(self, point: ModelPoint) -> TransferFunction:
        search_times = _geometric_times(_MIN_SECONDS, _MAX_SECONDS, _SEARCH_TIME_RATIO)
        times, response = self._step_response(point, search_times)
        if not response.any():
            raise InputError("its output does not respond to a small step of its input")
        end = times[-1]
        for _ in range(2):  # Each record finds the end of a dead time a hundred times closer.
            dead_time = times[np.flatnonzero(response)[0] - 1]
            times, response = self._step_response(point, _recording_times(dead_time, end))
            if dead_time < _SETTLING_BAND * end or self.period:
                break
        first = np.flatnonzero(response)[0] - 1
        model = fit_step_response(times[first:] - times[first], response[first:])
        delay = float(times[first]) if times[first] > _SETTLING_BAND * end else 0.0
        return model * TransferFunction(1.0, delay=delay)

    @cached_property
    def _nominal_model(self) -> TransferFunction:
        return self._given_model or self.linearised(self.initial_point)

    @cached_property
    def _settling_time(self) -> float:
        """Long enough for a transient to fall to a millionth."""
        model = self._nominal_model
        decay_rates = [-pole.real for pole in model.poles if pole.real < 0]
        duration = model.delay + 14 * sum(1 / rate for rate in decay_rates)
        return duration or 1 / max(abs(model.gain), *map(abs, model.poles))

    def _settle_with_input(self, u: float) -> ModelPoint:
        """The point reached under a constant u. The time is extended until the plant settles."""
        for multiple in (1, 4, 16, 64):
            point = self._point_after(InputSegment(u, multiple * self._settling_time))
            if self._is_steady(point):
                return point
        raise PlantFailure("the plant does not settle")

    def _after_pulse(self, height: float) -> ModelPoint:
        u, length = self._equilibrium_input, self._settling_time
        return self._point_after(InputSegment(u + height, length), InputSegment(u, length))

    @cached_property
    def _equilibrium_input(self) -> float:
        """The input under which an integrating plant stands still."""

        def drift(u: float) -> ModelPoint:
            point = self._point_after(InputSegment(u, self._settling_time))
            return ModelPoint(u, self._drift(point), ())

        slope = self._nominal_model.gain * self._settling_time
        return _secant_search(drift, self.initial_point.input, slope, 0.0).input

    def _drift(self, point: ModelPoint) -> float:
        hold = InputSegment(point.input, self._settling_time)
        return self._point_after(*point.state, hold).output - point.output

    def _is_steady(self, point: ModelPoint) -> bool:
        size = abs(point.output) + abs(self.initial_point.output)
        return abs(self._drift(point)) <= _EQUILIBRIUM_TOLERANCE * size

    def _point_after(self, *segments: InputSegment) -> ModelPoint:
        return ModelPoint(segments[-1].u, self._apply_segments(segments)[0].output, segments)

    def _apply_segments(self, segments: tuple[InputSegment, ...]) -> tuple[PlantInstance, float]:
        plant, time = self._make_plant(self.initial_point.input), 0.0
        for u, length in segments:
            for start, end in pairwise(self._grid(np.linspace(0, length, _SEGMENT_STEPS), time)):
                plant(start, time := end, u)
        return plant, time

    def _grid(self, times: Floats, offset: float = 0.0) -> Iterator[float]:
        """These times, or every multiple of the period as far as they go."""
        if self.period:
            count = min(math.ceil(times[-1] / self.period), _UNIFORM_STEPS**2)
            return (offset + index * self.period for index in range(count + 1))
        return map(float, offset + times)

    def _step_response(self, point: ModelPoint, times: Floats) -> tuple[Floats, Floats]:
        """The response per unit of a small step, until it settles or is no longer small.

        It is the difference of a step up and a step down, in which any drift cancels.
        """
        perturbation, level = RELATIVE_STEP * (abs(point.input) or 1), abs(point.output)
        rounding = _ROUNDING_ERROR * max(level, perturbation)
        elapsed = sum(segment.length for segment in point.state)
        # Times too close to tell apart on the plant's own clock are left out.
        times = times[np.diff(times, prepend=-np.inf) > _EQUILIBRIUM_TOLERANCE**2 * elapsed]
        step_up, step_down = self.start(point), self.start(point)
        end_times, responses, next_check = [0.0], [0.0], 0.0
        for start, end in pairwise(self._grid(times)):
            y_up = step_up(start, end, point.input + perturbation)
            difference = y_up - step_down(start, end, point.input - perturbation)
            end_times.append(end)
            responses.append(difference / 2 if abs(difference) > rounding else 0.0)
            if abs(difference) / 2 > _MAX_RELATIVE_RESPONSE * max(level, 1):
                break
            if end > next_check and abs(difference) > rounding / _EQUILIBRIUM_TOLERANCE:
                next_check = _SEARCH_TIME_RATIO * end
                tail = responses[np.searchsorted(end_times, end / 2) - 1 :]
                if max(tail) - min(tail) < _SETTLING_BAND * abs(responses[-1]):
                    break
        return np.array(end_times), np.array(responses) / perturbation


def _recording_times(dead_time: float, end: float) -> Floats:
    """Sample times for a step response: dense just after the dead time, then uniform."""
    before = np.linspace(0, dead_time, _SEGMENT_STEPS if dead_time > _SETTLING_BAND * end else 1)
    geometric_times = _geometric_times(_SETTLING_BAND**2 * end, end - dead_time, _RECORD_TIME_RATIO)
    after = np.union1d(geometric_times, np.linspace(0, end - dead_time, _UNIFORM_STEPS))
    return np.union1d(before, dead_time + after)


def _geometric_times(first: float, last: float, ratio: float) -> Floats:
    count = math.ceil(math.log(last / first, ratio)) if last > first else 0
    return np.append(0.0, np.geomspace(first, last, count))


def _secant_search(
    trial: Callable[[float], ModelPoint], value: float, slope: float, target: float
) -> ModelPoint:
    """The point at which the output of `trial` is `target`, by the secant method."""
    point = trial(value)
    tolerance = _EQUILIBRIUM_TOLERANCE * max(abs(target), abs(point.output))
    for _ in range(_MAX_SECANT_STEPS):
        if abs(point.output - target) <= tolerance:
            return point
        step = (target - point.output) / slope
        value, previous, point = value + step, point, trial(value + step)
        if not (slope := (point.output - previous.output) / step):
            break
    raise PlantFailure("no input holds that output")
