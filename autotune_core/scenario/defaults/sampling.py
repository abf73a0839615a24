"""The sample time, and the other times that must be in proportion to it."""

import math

from autotune_core.autotuners.spec import AutotunerSpec, StepSpec
from autotune_core.basics.errors import InputError
from autotune_core.basics.formatting import rounded
from autotune_core.basics.limits import MAX_SAMPLES
from autotune_core.scenario.defaults.conditions import OperatingConditions
from autotune_core.scenario.defaults.presets import given_limits
from autotune_core.scenario.spec import Scenario

_SAMPLES_PER_PERIOD = 160
# Readings or pulses more often than this in a sample time only cost steps.
_MAX_PULSES_PER_SAMPLE = 1000
_TOO_LONG = "is out of all proportion to the sample time; shorten it"


def sample_time_of(scenario: Scenario, conditions: OperatingConditions) -> float:
    """As given or derived. It is an error if the scenario's other times do not suit it."""
    sample_time = scenario.sample_time or _derived_sample_time(scenario, conditions)
    if period := conditions.plant.sample_time:
        rounded_time = period * max(round(sample_time / period), 1)
        if not math.isclose(rounded_time, sample_time):
            if scenario.sample_time:
                cause = f"must be a whole multiple of the plant's period, {period:g} s"
                raise InputError(cause, "sample_time")
            sample_time = rounded_time
    _check_times(scenario, sample_time, conditions.phase_points.lag_90.period)
    _check_instruments(scenario, sample_time, conditions.actuator.high - conditions.actuator.low)
    return sample_time


def check_patience(spec: AutotunerSpec, sample_time: float) -> None:
    if (spec.patience or 0) > 1e-3 * MAX_SAMPLES * sample_time:
        raise InputError(_TOO_LONG, "autotuner.patience")


def _derived_sample_time(scenario: Scenario, conditions: OperatingConditions) -> float:
    device = scenario.controller.target_device
    if device and device.sample_time:
        return device.sample_time
    sample_time = conditions.design_point.period / _SAMPLES_PER_PERIOD
    if isinstance(scenario.autotuner, StepSpec):  # A step test lasts as long as the slowest lag.
        sample_time = max(sample_time, conditions.model.time_scale / 400)
    return rounded(sample_time, 1) if device else sample_time  # Someone has to type it in.


def _check_device(scenario: Scenario, sample_time: float, period: float) -> None:
    device = scenario.controller.target_device
    if device is None:
        return
    low, high = given_limits(scenario)
    if device.law.needs_limits and high - low == math.inf:
        raise InputError(
            f"is needed, because the law of {device.title} depends on its output's range. Give "
            "both limits: the control with the heater off, and at full power",
            "controller.u_max" if high == math.inf else "controller.u_min",
        )
    if not scenario.sample_time and not _suits_plant(sample_time, period):
        raise InputError(
            f"{device.title} samples every {sample_time:g} s, out of all proportion to a plant "
            f"that responds in about {period:.3g} s; give a sample time, or choose another device",
            "controller.device",
        )


def _suits_plant(sample_time: float, period: float) -> bool:
    return 1e-7 * period <= sample_time <= 1e4 * period


def _check_times(scenario: Scenario, sample_time: float, period: float) -> None:
    _check_device(scenario, sample_time, period)
    if scenario.sample_time and not _suits_plant(sample_time, period):
        raise InputError(
            f"is out of all proportion to the plant, which responds in about {period:.3g} s; "
            "leave it out, or check its unit (seconds)",
            "sample_time",
        )
    events = scenario.events or ()
    duration = scenario.duration or max((event.at for event in events), default=0.0)
    if duration > MAX_SAMPLES * sample_time:
        raise InputError(
            f"the run would last more than {MAX_SAMPLES:g} sample times of {sample_time:.3g} s; "
            "shorten it, or lengthen the sample time",
            "duration",
        )
    periods = {f"events.{index}.period": event.period for index, event in enumerate(events)}
    if disturbance := scenario.disturbance:
        periods["disturbance.sine_period"] = disturbance.sine_period
        periods["disturbance.random_period"] = disturbance.random_period
    for field, load_period in periods.items():
        if load_period is not None and load_period < 2 * sample_time:
            raise InputError(f"must be at least two sample times, {2 * sample_time:.3g} s", field)


def _check_instruments(scenario: Scenario, sample_time: float, control_range: float) -> None:
    actuator = scenario.actuator
    if actuator.slip and not actuator.stiction:
        raise InputError("is the jump of a valve that sticks; give stiction too", "actuator.slip")
    if actuator.pwm_period and control_range == math.inf:
        raise InputError(
            "switches between the control's limits; give u_min and u_max", "actuator.pwm_period"
        )
    for index, event in enumerate(scenario.events or ()):
        if (event.over or 0.0) > MAX_SAMPLES * sample_time:
            raise InputError(_TOO_LONG, f"events.{index}.over")
    periods = {"actuator.pwm_period": actuator.pwm_period, "sensor.period": scenario.sensor.period}
    for field, period in periods.items():
        if period and period < sample_time / _MAX_PULSES_PER_SAMPLE:
            raise InputError(
                f"is too short to matter beside a sample time of {sample_time:.3g} s; use 0", field
            )
