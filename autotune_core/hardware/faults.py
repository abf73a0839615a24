"""The faults that switch to the safe control, apart from those of the link."""

import math

from autotune_core.basics.formatting import format_duration, formatted
from autotune_core.basics.messages import Fix, Message, error
from autotune_core.hardware.rig import Rig

# A gap in sampling is a fault if it is longer than both of these.
_LONGEST_GAP_SAMPLES, _LONGEST_GAP_SECONDS = 20, 2.0
# A reading is frozen if it is constant for this many times `patience`, while the control moves
# by this share of its range.
_FROZEN_TIME_FACTOR, _FROZEN_CONTROL_SHARE = 2, 0.1

OPERATOR_DISCONNECTED = error("operator-gone", "The operator's browser has gone.")


def interrupted(by: str) -> Message:
    return error("interrupted", f"It was stopped by {by}.")


def program_failure(cause: BaseException) -> Message:
    return error("program-failed", f"The program failed with {type(cause).__name__}: {cause}.")


class FaultDetector:
    def __init__(self, rig: Rig) -> None:
        self._rig, self._frozen_timeout = rig, _FROZEN_TIME_FACTOR * rig.patience
        self._reading, self._last_change_time = math.nan, 0.0
        self._control: float | None = None

    def fault(
        self, time: float, reading: float, missed: int, automatic_control: float | None
    ) -> Message | None:
        """`automatic_control` is the control in force, unless the operator sets it."""
        rig, sensor = self._rig, self._rig.measurement
        if not sensor.safe_min <= reading <= sensor.safe_max:
            return error(
                "outside-safe-band",
                f"The reading was {formatted(reading, sensor.unit)}, outside the safe band of "
                f"{sensor.safe_min:g} to {sensor.safe_max:g}.",
                Fix("Check the sensor, and the sign and size of controller.K.", "controller.K"),
            )
        if missed > _LONGEST_GAP_SAMPLES and missed * rig.sample_time > _LONGEST_GAP_SECONDS:
            gap = format_duration(missed * rig.sample_time)
            return error("sampling-stopped", f"The computer took no sample for {gap}.")
        unchanged_time = time - self._last_change_time
        if reading != self._reading or automatic_control is None:
            self._reading, self._last_change_time, self._control = reading, time, automatic_control
        elif self._control is None:
            self._control = automatic_control
        elif unchanged_time > self._frozen_timeout and self._expects_response(automatic_control):
            return error(
                "sensor-frozen",
                f"The readings have stopped at {formatted(reading, sensor.unit)} for "
                f"{format_duration(unchanged_time)}, whatever the control does.",
                Fix("Check the sensor and the actuator's power, or bring the set point closer."),
            )
        return None

    def _expects_response(self, control: float) -> bool:
        """Whether the control is at a limit, or has moved far since the reading last did."""
        assert self._control is not None
        low, high = self._rig.limits
        has_moved = abs(control - self._control) > _FROZEN_CONTROL_SHARE * (high - low)
        return has_moved or (control in (low, high) and control != self._rig.control.safe)
