"""What is known of a device: enough to simulate it, design for it and write its lines."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from autotune_core.basics.errors import InputError
from autotune_core.basics.formatting import rounded
from autotune_core.basics.messages import Fix, Message, note, warning
from autotune_core.controllers.devices.law import ControlLaw
from autotune_core.controllers.exports.comments import Export, message_comments
from autotune_core.controllers.gains import Gains
from autotune_core.controllers.handover import Handover, LoopSetup, Sourced
from autotune_core.controllers.heaters import is_standard_heater

# Degrees of each scale in one degree Celsius.
_DEGREES_PER_CELSIUS = {"°C": 1.0, "K": 1.0, "°F": 1.8}


class WeightChoices(NamedTuple):
    """The values that a set-point weight can have. With none listed, any from 0 to 1."""

    choices: tuple[float, ...] = ()

    def nearest(self, weight: float) -> float:
        if not self.choices:
            return min(weight, 1.0)
        return min(self.choices, key=lambda choice: abs(choice - weight))

    def __str__(self) -> str:
        return " or ".join(f"{choice:g}" for choice in self.choices) or "from 0 to 1"


@dataclass(frozen=True)
class Device:
    name: str
    title: str
    law: ControlLaw
    format_lines: Callable[[Handover], str]
    """Formats the lines to paste. Call `export`, which checks the handover first."""
    pitfalls: tuple[str, ...]
    unconfirmed: tuple[str, ...] = ()
    """Assumptions about the device that its source or manual does not confirm."""
    sample_time: float | None = None
    """None where the user's own program, task or sensor sets the sample time."""
    sample_time_is_fixed: bool = False
    """Whether the firmware fixes the sample time, so that the export cannot set it."""
    clock_tick: float | None = None
    b: WeightChoices = WeightChoices((1.0,))  # noqa: RUF009
    c: WeightChoices = WeightChoices((0.0,))  # noqa: RUF009
    needs_full_scale: bool = False
    """Whether it counts its output in units of its own."""
    is_bipolar: bool = False
    """Whether its own range reaches below zero."""
    supply_volts: float | None = None
    """The output's range, ± this, for a control in volts."""
    in_celsius: bool = False
    is_printer: bool = False
    """It drives one of several heaters, from off upwards."""
    selects_heater: bool = False
    """Its lines choose the heater, wherever they are pasted."""
    comment_prefix: str = "#"

    def filter_time(self, sample_time: float) -> float | None:
        """The derivative's lag as a continuous design sees it, or None where N sets it.

        A difference of two samples lags by half a sample, so there is one even with no filter.
        """
        if self.law.filter_uses_n:
            return None
        smoothing = max(self.law.smoothing_time - sample_time, 0.0)
        return smoothing + (self.law.filter_samples + 0.5) * sample_time

    def dead_time(self, sample_time: float) -> float:
        """All that the device adds to the loop: half of its hold, and its computation delay."""
        return max(sample_time, self.law.refresh_time) / 2 + self.law.has_sample_delay * sample_time

    def continuous_gains(self, gains: Gains, sample_time: float) -> Gains:
        """The continuous PID whose bilinear transform is the law under these gains."""
        half_sample = sample_time / 2
        factor = 1 + half_sample / gains.Ti
        lag = self.filter_time(sample_time) or gains.Td / gains.N + half_sample
        Td = gains.Td / factor
        return Gains(gains.K * factor, gains.Ti + half_sample, Td, Td / lag if Td else gains.N)

    def device_gains(self, design: Gains, sample_time: float) -> Gains:
        """The gains to enter for a continuous design: the inverse of `continuous_gains`.

        Neither Ti nor a free filter's time is shortened by more than half.
        """
        half_sample = sample_time / 2
        factor = max(1 - half_sample / design.Ti, 0.5)
        Td, lag = design.Td / factor, design.Td / design.N
        lag = self.filter_time(sample_time) or max(lag - half_sample, lag / 2)
        return Gains(design.K * factor, design.Ti * factor, Td, Td / lag if Td else design.N)

    def nearest_sample_time(self, sample_time: float) -> float:
        """The sample time, rounded to a whole multiple of `clock_tick`."""
        tick = self.clock_tick
        return rounded(max(round(sample_time / tick), 1) * tick, 12) if tick else sample_time

    def infer_full_scale(self, u_min: float, u_max: float) -> float | None:
        """The full scale, if the actuator's limits look like the device's whole range."""
        is_whole_range = u_min == 0 or (self.is_bipolar and u_min == -u_max)
        return u_max if is_whole_range and u_max < math.inf else None

    def _limits_in_range(
        self, low: float, high: float, full_scale: float, bipolar: bool = False
    ) -> tuple[float, float]:
        """The limits, with the device's own for an infinite one. `bipolar` allows u < 0."""
        low = low if low > -math.inf else -full_scale if bipolar and self.is_bipolar else 0.0
        high = high if high < math.inf else full_scale + min(low, 0.0) * (not self.is_bipolar)
        required_scale = max(high, -low) if self.is_bipolar else high - min(low, 0.0)
        if not low < high or required_scale > full_scale * (1 + 1e-9):
            message = f"is too small for a control that runs from {low:g} to {high:g}"
            raise InputError(message, "full_scale")
        return low, high

    def complete_setup(self, setup: LoopSetup, bipolar: bool = False) -> LoopSetup:
        """With the device's own range where no limit is known, and the unit that it works in."""
        low, high = setup.limits
        if self.needs_full_scale and (scale := setup.full_scale.value):
            low, high = self._limits_in_range(low, high, scale, bipolar)
        elif self.supply_volts and setup.control_unit.value == "V":
            low, high = -self.supply_volts, self.supply_volts
        u_min, u_max = (
            limit if limit.source or math.isinf(device_limit) else Sourced(device_limit, "device")
            for limit, device_limit in ((setup.u_min, low), (setup.u_max, high))
        )
        setup = replace(setup, u_min=u_min, u_max=u_max).with_checked_limits()
        if not self.in_celsius or setup.measurement_unit.value in _DEGREES_PER_CELSIUS:
            return setup
        assumption = warning(
            "assumed-unit",
            f"The measurement was assumed to be in °C, as {self.title} takes it"
            + (f", though its unit is {unit}." if (unit := setup.measurement_unit.value) else "."),
            Fix("Give °C or °F as {}.", "measurement_unit"),
        )
        return replace(setup, measurement_unit=Sourced("°C", "assumed")).with_assumption(assumption)

    def export(self, handover: Handover) -> Export:
        """The lines to paste. An `InputError` says why there can be none."""
        gains = handover.gains.value
        if not gains.usable:
            raise InputError("needs finite gains, with K not zero", "controller")
        if self.is_printer and gains.K < 0:
            raise InputError(
                f"is negative, so more output lowers the measurement, but {self.title} drives only "
                "heaters. Check the sign of the plant, or choose another device",
                "controller.K",
            )
        if self.needs_full_scale and not handover.full_scale.source:
            raise self.full_scale_error()
        messages = (*handover.messages, *self._mismatch_messages(handover))
        factor = _DEGREES_PER_CELSIUS[handover.measurement_unit.value] if self.in_celsius else 1.0
        converted = replace(
            handover,
            gains=replace(handover.gains, value=replace(gains, K=factor * gains.K)),
            b=Sourced(self.b.nearest(handover.b.value), "device"),
            c=Sourced(self.c.nearest(handover.c.value), "device"),
        )
        comments = message_comments(messages, self.comment_prefix)
        return Export(comments + self.format_lines(converted), messages)

    def full_scale_error(self) -> InputError:
        return InputError(
            f"is needed, because {self.title} counts its output in units of its own. Give "
            "the value that your control has at full output: 100 for per cent, 1 for a "
            "fraction, 24 for a 24 V supply",
            "full_scale",
        )

    def export_or_warn(self, handover: Handover) -> Export:
        """`export`, but with no text and one more warning in place of an error."""
        try:
            return self.export(handover)
        except InputError as error:
            return Export("", (*handover.messages, self.no_export_warning(error)))

    def no_export_warning(self, cause: InputError) -> Message:
        """An error of `export` as a warning, for callers that still report the gains."""
        setting = {"full_scale": "full scale", "sample_time": "sample time"}.get(cause.field)
        text = f"There are no lines for {self.title}. The {setting or 'gain'} {cause.message}."
        fixes = [Fix("Set it with {}.", cause.field)] if setting else []
        return warning("no-lines", text, *fixes, field=cause.field)

    def _power_ratio_at_band_edge(self, handover: Handover) -> float:
        """The P term where on-off control ends, over the control at the operating point."""
        steady_power = handover.control.value - min(handover.u_min.value, 0.0)
        if self.law.bang_bang_error == math.inf or steady_power <= 0:
            return math.inf
        gain = handover.gains.value.K * _DEGREES_PER_CELSIUS[handover.measurement_unit.value]
        return gain * self.law.bang_bang_error / steady_power

    def _mismatch_messages(self, handover: Handover) -> Iterator[Message]:
        """Messages about what the handover asks for and the device does not support."""
        gains, sample_time = handover.gains.value, handover.sample_time.value
        if self.selects_heater and not is_standard_heater(handover.channel.value):
            yield warning(
                "heater-unknown",
                "It is not known which heater these gains are for, so every command is a comment.",
                Fix("Give {}.", "heater"),
            )
        weights = [("b", handover.b.value, self.b), ("c", handover.c.value, self.c)]
        for name, weight, choices in weights[: 2 if gains.Td else 1]:
            if choices.nearest(weight) != weight:
                yield warning(
                    "weight-differs",
                    f"{self.title} has the set-point weight {name} = {choices.nearest(weight):g}, "
                    f"not {weight:g}, so its response to a change of set point differs.",
                    field=f"controller.{name}",
                )
        if not (gains.integral or self.law.supports_bias):
            yield warning(
                "no-bias",
                f"With no integral, {self.title} puts out nothing at zero error, so the "
                "measurement settles short of its set point.",
            )
        if self.sample_time_is_fixed and sample_time != self.sample_time:
            yield warning(
                "sample-time-differs",
                f"These gains are for a sample time of {sample_time:g} s, but {self.title} "
                f"usually runs at {self.sample_time:.3g} s.",
                field="sample_time",
            )
        if (ratio := self._power_ratio_at_band_edge(handover)) < 1:
            yield warning(
                "gain-too-low-for-range",
                f"{self.title} starts its integral from zero {self.law.bang_bang_error:g} °C "
                f"below the target, where this gain gives only {ratio:.0%} of the power that the "
                "target needs. After heating up, the loop may cycle in and out of that range.",
                Fix("Raise PID_FUNCTIONAL_RANGE if it does."),
            )
        if self.is_printer and handover.u_min.value > 0:
            yield warning(
                "no-lower-limit",
                f"{self.title} has no lower limit, so the control can fall below "
                f"{handover.u_min.value:g}.",
                field="u_min",
            )
        if self.in_celsius and handover.measurement_unit.value == "°F":
            yield note(
                "unit-converted",
                f"The measurement is in °F. These gains are for {self.title} reading it in °C.",
            )
