"""What is wrong with how a run ends, in data and in words."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from autotune_core.analysis.indices import LinearLoop
from autotune_core.basics.arrays import Floats
from autotune_core.basics.messages import Fix, Message, Severity
from autotune_core.simulation.verdict.limit_cycle import LimitCycle, find_limit_cycle

Kind = Literal[
    "limit-cycle",
    "diverging",
    "saturated",
    "unsettled",
    "away",
    "offset",
    "manual",
    "no-controller",
]

SETTLING_FRACTION = 0.02
"""The band of a settled output, as a share of the step."""
# Peak-to-peak swings, as fractions of the step: the smallest reported, and the smallest severe.
_MIN_SWING, _SEVERE_SWING = 0.004, 0.1
# The final fractions of a segment over which settling, and drift, are checked.
_SETTLING_WINDOW, _DRIFT_WINDOW = 0.08, 0.25
# An output has stalled when it moves by less than this fraction of its error.
_STALLED_RATIO = 0.1

LONGER_RUN_FIX = Fix("Lengthen the duration to see where it ends.", "duration")


@dataclass(frozen=True)
class Finding:
    kind: Kind
    message: Message
    fault: bool = True
    """False for a note: a very small cycle, the offset of a loop with no integral, manual mode."""


def finding(kind: Kind, severity: Severity, cause: str, *fixes: Fix) -> Finding:
    return Finding(kind, Message(kind, cause, *fixes, severity=severity), severity != "note")


class Cause(NamedTuple):
    """What keeps a loop from settling."""

    text: str
    fixes: tuple[Fix, ...] = ()
    is_intermittent: bool = False
    """Whether a cycle from it may stop for a while, as when a valve sticks at the right place."""


class Segment(NamedTuple):
    """The true output between two events."""

    t: Floats
    y: Floats
    setpoint: float
    loop: LinearLoop
    """The worst linear loop at that set point."""
    limit_side: Floats
    """1 at the upper limit, −1 at the lower, and 0 between."""
    at_rate_limit: bool
    """Whether the actuator moved as fast as it can, in the later half."""
    step: float
    """What sizes are measured against: the last set-point step, if there was one."""
    band: float
    """The settling band, in output units."""
    expected_variation: float
    """The amplitude expected from noise, varying loads and PWM ripple."""
    quantisation: float
    """The amplitude expected from the converters' resolution."""

    def tail(self, fraction: float) -> slice:
        start = self.t[-1] - fraction * (self.t[-1] - self.t[0])
        return slice(int(self.t.searchsorted(start, "right")) - 1, None)

    def mean(self, signal: Floats, rows: slice) -> float:
        t = self.t[rows]
        return float(np.trapezoid(signal[rows], t) / (t[-1] - t[0]) if t[-1] > t[0] else signal[-1])

    def severity(self, size: float) -> Severity:
        """The severity of a swing or an error of this size."""
        ratio = abs(size) / self.step
        if ratio <= SETTLING_FRACTION:
            return "note"
        return "warning" if ratio < _SEVERE_SWING else "error"

    @property
    def is_brief(self) -> bool:
        """Whether it ends before the loop can have responded."""
        times = [1 / crossover for crossover in self.loop.margins().crossovers]
        response_time = min(filter(None, [*times, self.loop.plant.time_scale]), default=0.0)
        return bool(self.t[-1] - self.t[0] < response_time)

    @property
    def noise_floor(self) -> float:
        return self.expected_variation + self.quantisation

    @property
    def final_error(self) -> float:
        level = self.mean(self.y, self.tail(_SETTLING_WINDOW)) if self.noise_floor else self.y[-1]
        return float(level - self.setpoint)

    @property
    def error_text(self) -> str:
        side = "above" if self.final_error > 0 else "below"
        return f"{abs(self.final_error):.3g} {side} its set point of {self.setpoint:.4g}"

    def limit_cycle(self) -> LimitCycle | None:
        """The limit cycle, if any. One due to quantisation counts only if it leaves the band."""
        min_swing = _MIN_SWING * self.band / SETTLING_FRACTION
        min_swing += 2 * min(self.quantisation, self.band)
        return find_limit_cycle(self.t, self.y, min_swing, self.expected_variation)


def cycle_finding(segment: Segment, is_last: bool, cause: Cause) -> Finding | None:
    cycle = segment.limit_cycle()
    if cycle is None or (cycle.until and not cause.is_intermittent):
        return None
    prefix = f"Until {cycle.until or segment.t[-1]:.4g} s the loop is in"
    if is_last and not cycle.until:
        prefix = "The run ends in"
    swing = cycle.high - cycle.low
    digits = 3 + max(int(np.log10(max(abs(cycle.low), abs(cycle.high)) / swing)), 0)
    severity = segment.severity(swing)
    text = (
        f"{prefix} a limit cycle: the output swings from {cycle.low:.{digits}g} to "
        f"{cycle.high:.{digits}g} every {cycle.period:.3g} s. {cause.text}"
    )
    if severity == "note":
        size_text = f"The swing is only {100 * swing / segment.step:.1f} % of the step."
        return finding("limit-cycle", severity, f"{text} {size_text}")
    return finding("limit-cycle", severity, text, *cause.fixes)


def divergence_finding(segment: Segment) -> Finding | None:
    """The finding for the last segment of an unstable loop. None if it is still in the band."""
    if _is_settled(segment):
        return None
    cause = f"The output does not settle, since the loop is unstable: it ends {segment.error_text}."
    return finding("diverging", "error", cause)


def settling_finding(
    segment: Segment, saturation_cause: Cause, stall_cause: Cause
) -> Finding | None:
    """The finding for the last segment of a stable loop. None if it has settled."""
    error = segment.y - segment.setpoint
    end, tail = segment.tail(_SETTLING_WINDOW), segment.tail(_DRIFT_WINDOW)
    side = segment.mean(segment.limit_side, end)
    if abs(side) > 0.5 and abs(mean_error := segment.mean(error, end)) > segment.band:
        limit = "upper" if side > 0 else "lower"
        return finding(
            "saturated",
            segment.severity(mean_error),
            f"The run ends with the control stuck at its {limit} limit, and the output "
            f"{segment.error_text}. {saturation_cause.text}",
            *saturation_cause.fixes,
        )
    if _is_settled(segment):
        return None
    leaves_offset = segment.loop.final_values != (1, 0)
    drift = np.ptp(error[tail]) - 2 * segment.noise_floor
    max_drift = segment.band if leaves_offset else _STALLED_RATIO * abs(error[-1])
    if drift > max_drift or segment.is_brief:
        cause = f"The loop has not settled when the run ends: the output is {segment.error_text}"
        return finding("unsettled", "warning", f"{cause}, and still moving.", LONGER_RUN_FIX)
    if leaves_offset:
        cause = (
            f"The output rests {segment.error_text}: the offset of a loop with no integral action."
        )
        return finding("offset", "note", cause)
    return finding(
        "away",
        segment.severity(np.abs(error[end]).max()),
        f"The run ends with the output {segment.error_text}, and hardly moving. {stall_cause.text}",
        *stall_cause.fixes,
    )


def manual_finding(segment: Segment) -> Finding:
    text = f"The run ends in manual, with the output {segment.error_text}."
    return finding("manual", "note", text)


def _is_settled(segment: Segment) -> bool:
    error = segment.y[segment.tail(_SETTLING_WINDOW)] - segment.setpoint
    return bool(np.abs(error).max() <= segment.band + segment.noise_floor)
