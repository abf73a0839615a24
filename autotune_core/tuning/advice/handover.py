"""The hand-over of gains that were found from a log."""

import math
from dataclasses import replace

import numpy as np

from autotune_core.analysis.margins import margins
from autotune_core.basics.arrays import Floats
from autotune_core.basics.errors import InputError
from autotune_core.basics.messages import Fix, warning
from autotune_core.controllers.devices import DEVICES, Device
from autotune_core.controllers.gains import Gains
from autotune_core.controllers.handover import (
    UNSTABLE_ERROR,
    DeviceOverrides,
    Handover,
    LoopSetup,
    Source,
    Sourced,
    sourced_text,
)
from autotune_core.controllers.heaters import is_standard_heater
from autotune_core.identification.logs.log_analysis import ASSUMED_LAW_WARNING, LogAnalysis
from autotune_core.identification.reading.vocabulary import unit_of, words
from autotune_core.identification.recording import Recording
from autotune_core.tuning.advice.design import controller_sample_time
from autotune_core.tuning.requirements import Requirements

# Full output as a fraction, in per cent, and in 8 and 10 bits.
COMMON_FULL_SCALES = (1.0, 100.0, 255.0, 1023.0)
# A control within this share of its logged range from 0 counts as off.
_OFF_FRACTION = 0.01


def handover_from_log(
    recording: Recording,
    analysis: LogAnalysis,
    requirements: Requirements,
    overrides: DeviceOverrides,
    gains: Gains,
) -> Handover:
    """For the device and the sample time of `requirements`."""
    device, model = requirements.target_device, analysis.model
    setup = loop_setup_from_log(recording, analysis, overrides, device)
    if not gains.integral:
        setup = replace(setup, bias=setup.control)
    controller = gains.transfer_function()
    if model and not device and not margins(controller * model).stable:  # A rule's gains may be.
        setup = replace(setup, warnings=(UNSTABLE_ERROR, *setup.warnings))
    weight_source: Source = "device" if device else "derived"
    return Handover(
        **vars(setup),
        gains=Sourced(gains, "derived"),
        sample_time=controller_sample_time(analysis, requirements),
        b=Sourced(1.0, weight_source),
        c=Sourced(device.c.nearest(0.0) if device else 0.0, weight_source),
    )


def loop_setup_from_log(
    recording: Recording, analysis: LogAnalysis, overrides: DeviceOverrides, device: Device | None
) -> LoopSetup:
    """The limits, units and operating point of the loop, for a log with or without gains."""
    setup = _stated_setup(recording, overrides)
    if recording.input_is_setpoint and analysis.running_gains:
        setup = setup.with_assumption(ASSUMED_LAW_WARNING)
    if device:
        setup = _with_device_settings(setup, recording, analysis, device)
    return _with_operating_point(setup, recording, analysis)


def actuator_range(recording: Recording, overrides: DeviceOverrides) -> tuple[float, float]:
    """What a test must stay within, as far as that is known before any fit."""
    if recording.input_is_setpoint:  # A rebuilt control has no absolute level.
        return -math.inf, math.inf
    setup = _stated_setup(recording, overrides)
    (low, high), scale = setup.limits, setup.full_scale.value
    if scale is None:
        return low, high
    is_two_sided = _control_goes_negative(recording) or low > -math.inf
    return max(low, -scale if is_two_sided else 0.0), min(high, scale)


def logged_control(recording: Recording) -> Floats:
    """The logged control, or a single 0 if the log has only the set point."""
    return np.zeros(1) if recording.input_is_setpoint else recording.input


def control_unit(recording: Recording) -> str:
    if recording.input_is_setpoint:
        return ""
    in_volts = not {"voltage", "volts"}.isdisjoint(words(recording.input_name))
    return unit_of(recording.input_name) or "V" * in_volts


def _stated_setup(recording: Recording, overrides: DeviceOverrides) -> LoopSetup:
    """What the user gave, and else what the file's format and titles state."""
    setup, logger = overrides.loop_setup(), recording.logger
    log_device = DEVICES.get(logger.device or "")
    heater, logged_heater = setup.channel.value, logger.channel
    if setup.channel.source and is_standard_heater(logged_heater) and heater != logged_heater:
        raise InputError(f"is {heater}, but this log is of {logged_heater}; leave it out", "heater")
    output_unit = "°C" if log_device and log_device.in_celsius else unit_of(recording.output_name)
    setup = replace(
        setup,
        channel=setup.channel.or_else(sourced_text(logger.channel, "file")),
        control_unit=sourced_text(control_unit(recording), "file"),
        measurement_unit=setup.measurement_unit.or_else(sourced_text(output_unit, "file")),
        assumptions=recording.assumptions,
    )
    scale = logger.full_scale or (100.0 if setup.control_unit.value == "%" else None)
    if scale and _peak_control(recording) <= scale:
        setup = replace(setup, full_scale=setup.full_scale.or_else(Sourced(scale, "file")))
        if log_device and logger.full_scale and setup.full_scale.value == scale:
            u_min = setup.u_min.or_else(Sourced(-scale if log_device.is_bipolar else 0.0, "file"))
            u_max = setup.u_max.or_else(Sourced(scale, "file"))
            setup = replace(setup, u_min=u_min, u_max=u_max)
    return setup.with_checked_limits()


def _peak_control(recording: Recording) -> float:
    return float(np.abs(logged_control(recording)).max())


def _control_goes_negative(recording: Recording) -> bool:
    controls = logged_control(recording)
    return bool(controls.min() < -_OFF_FRACTION * np.ptp(controls))


def _with_device_settings(
    setup: LoopSetup, recording: Recording, analysis: LogAnalysis, device: Device
) -> LoopSetup:
    if device.needs_full_scale:
        # A ceiling such as 0.8 may be a cap that the user set, so only the usual ones count.
        ceiling = setup.u_max.value if setup.u_max.source else analysis.operating_point.u_max
        peak_control = _peak_control(recording)
        is_common_scale = ceiling in COMMON_FULL_SCALES
        if not setup.full_scale.source and is_common_scale and ceiling and peak_control <= ceiling:
            setup = setup.assuming_full_scale(ceiling)
        if peak_control > (setup.full_scale.value or math.inf):
            cause = f"is under the log's control, which reaches {peak_control:g}"
            raise InputError(cause, "full_scale")
    return device.complete_setup(setup, _control_goes_negative(recording))


def _with_operating_point(
    setup: LoopSetup, recording: Recording, analysis: LogAnalysis
) -> LoopSetup:
    """Sets the operating point: the log's steady state or, if the control is off there, the level
    reached later."""
    model, point = analysis.model, analysis.operating_point
    control, output, controls = point.control, point.output, logged_control(recording)
    tolerance = _OFF_FRACTION * np.ptp(controls)
    is_off = abs(control) <= tolerance
    if model and not model.integrators and is_off and not _control_goes_negative(recording):
        output_change = float(np.median(recording.output[len(recording.output) // 2 :])) - output
        if 0 < control + output_change / model.gain <= controls.max():
            control, output = control + output_change / model.gain, output + output_change
    source: Source = "assumed" if recording.input_is_setpoint else "derived"
    limited_control = Sourced(setup.saturate(control), source)
    setup = replace(setup, setpoint=Sourced(output, "derived"), control=limited_control)
    if recording.input_is_setpoint:
        return setup
    if abs(limited_control.value - control) > tolerance:
        limit_warning = warning(
            "outside-limits",
            f"The loop needs a control of {control:.4g} to stay at {output:.4g}, and is limited to "
            f"{limited_control.value:g}.",
            Fix("Check {}.", "u_min" if control < limited_control.value else "u_max"),
        )
        setup = replace(setup, warnings=(*setup.warnings, limit_warning))
    if model and model.integrators:
        setup = replace(setup, bias=limited_control)
    starts_off = is_off or abs(recording.input_before) <= tolerance
    return setup if starts_off else replace(setup, u_start=limited_control)
