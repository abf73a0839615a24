"""The continuous controller of `controllers.pid`, for a plant whose steps cannot be repeated.

Over a step the plant gets the mean of the control, predicted from the measurement's slope. The
controller then takes the same step with the true measurement. That is of second order, and the
gap between the two sets the next step's length.
"""

import math
from typing import NamedTuple

from autotune_core.basics.arrays import Struct
from autotune_core.controllers.pid import CLAMP, NO_ANTI_WINDUP
from autotune_core.own_plant.loop.sensor_path import lag_output

# Shares of the control's range: how far it may bend away from a straight line within a step, and
# how far it may end from its prediction.
_MAX_CURVATURE, _MAX_PREDICTION_ERROR = 3e-4, 1e-4


class ControllerInput(NamedTuple):
    """The set point and the measurement, or their time derivatives."""

    setpoint: float
    measured: float

    def extrapolated(self, slopes: "ControllerInput", time: float) -> "ControllerInput":
        return ControllerInput(
            self.setpoint + slopes.setpoint * time, self.measured + slopes.measured * time
        )


class PidOutput(NamedTuple):
    """The limited control, and its P, I and D terms. The integral term includes the bias."""

    control: float
    proportional: float
    integral: float
    derivative: float

    @property
    def unlimited(self) -> float:
        return self.proportional + self.integral + self.derivative


class StepPlan(NamedTuple):
    dt: float
    start_output: PidOutput
    mean_control: float
    end_control: float


class ContinuousPid:
    """A continuous-time PID. Its states are kept in `pid`, shared with the digital controller."""

    def __init__(self, pid: Struct, control_range: float) -> None:
        self._pid, self._control_range = pid, control_range
        self._lowest_control, self._highest_control = math.inf, -math.inf
        self.read_parameters()

    def read_parameters(self) -> None:
        pid = self._pid
        self._K, self._Ti, self._Td, self._N, self._b, self._c, self._bias = (
            float(pid[name]) for name in ("K", "Ti", "Td", "N", "b", "c", "bias")
        )
        self._u_min, self._u_max = float(pid["u_min"]), float(pid["u_max"])
        self._anti_windup = int(pid["anti_windup"])

    def plan(
        self, inputs: ControllerInput, slopes: ControllerInput, dt: float, min_dt: float
    ) -> StepPlan:
        """Predict the control over the next step, halving `dt` until it is nearly linear."""
        integral, filtered = float(self._pid["integral"]), float(self._pid["filter_state"])
        first = self._pid_output(inputs, integral, filtered)
        self._lowest_control = min(self._lowest_control, first.control)
        self._highest_control = max(self._highest_control, first.control)
        self._control_range = max(self._control_range, self._highest_control - self._lowest_control)
        # At a limit the control is flat, but its unlimited value still drives the anti-windup.
        unlimited_range = self._control_range + abs(first.unlimited - first.control)
        while True:
            middle, last = (
                self._integrate(time, first, inputs, inputs.extrapolated(slopes, time))[0]
                for time in (dt / 2, dt)
            )
            curvature = max(
                abs(middle.control - (first.control + last.control) / 2) / self._control_range,
                abs(middle.unlimited - (first.unlimited + last.unlimited) / 2) / unlimited_range,
            )
            if not curvature > _MAX_CURVATURE or dt < min_dt:
                mean = (first.control + 4 * middle.control + last.control) / 6
                return StepPlan(dt, first, mean, last.control)
            dt /= 2

    def commit(
        self, plan: StepPlan, before: ControllerInput, after: ControllerInput
    ) -> tuple[PidOutput, float]:
        """Update the states from the actual inputs. Returns the output and error/tolerance."""
        output, self._pid["integral"], self._pid["filter_state"] = self._integrate(
            plan.dt, plan.start_output, before, after
        )
        tolerance = _MAX_PREDICTION_ERROR * self._control_range
        return output, abs(output.control - plan.end_control) / tolerance

    def _integrate(
        self, dt: float, first: PidOutput, before: ControllerInput, after: ControllerInput
    ) -> tuple[PidOutput, float, float]:
        """The output, integral and filter state after a step in which the inputs are linear."""
        integral, filtered = float(self._pid["integral"]), float(self._pid["filter_state"])
        if self._Td:
            weighted_error = self._c * before.setpoint - before.measured
            change = self._c * after.setpoint - after.measured - weighted_error
            filtered = lag_output(filtered, weighted_error, change, dt * self._N / self._Td)
        half_step = dt / (2 * self._Ti)
        error_sum = before.setpoint - before.measured + after.setpoint - after.measured
        integral += half_step * self._K * error_sum
        if self._anti_windup == CLAMP and half_step:
            offset = self._bias + self._K * (self._b - 1) * after.measured
            integral = min(max(integral, self._u_min - offset), self._u_max - offset)
        elif self._anti_windup != NO_ANTI_WINDUP:
            integral += half_step * (first.control - first.unlimited)
            last = self._pid_output(after, integral, filtered)
            integral += half_step / (1 + half_step) * (last.control - last.unlimited)
        return self._pid_output(after, integral, filtered), integral, filtered

    def _pid_output(self, inputs: ControllerInput, integral: float, filtered: float) -> PidOutput:
        proportional = self._K * (self._b * inputs.setpoint - inputs.measured)
        weighted_error = self._c * inputs.setpoint - inputs.measured
        derivative = self._K * self._N * (weighted_error - filtered) if self._Td else 0.0
        parts = (proportional, integral + self._bias, derivative)
        return PidOutput(min(max(parts[0] + parts[1] + parts[2], self._u_min), self._u_max), *parts)
