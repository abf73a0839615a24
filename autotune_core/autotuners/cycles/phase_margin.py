"""From an identified point and a phase margin to a proposal."""

import math
from dataclasses import replace

from autotune_core.autotuners.procedure import Aborted, Context, Point, Tuned
from autotune_core.autotuners.reasons import aborted
from autotune_core.basics.messages import Fix, warning
from autotune_core.tuning.rules.one_point import (
    LEAST_PI_LAG,
    controller_phase,
    pi_through,
    pid_through,
)
from autotune_core.tuning.rules.rule import Structure

DEFAULT_PHASE_MARGIN = 60.0


def propose(
    point: Point, phase_margin: float, structure: Structure, context: Context, *, exact: bool
) -> Tuned | Aborted:
    """Put the point on the unit circle at the margin, or as near as the controller can.

    `exact` allows for the derivative's filter, which the published formulas leave out.
    """
    phase = controller_phase(point.phase, phase_margin)
    if not point.magnitude or phase <= -90:
        return aborted(
            "margin-too-small",
            f"The plant lags by only {-point.phase:.0f}° at the oscillation, too little for a "
            f"margin as small as {phase_margin:g}°.",
            Fix("Raise the phase margin.", "autotuner.phase_margin"),
        )
    place = (point.frequency, point.magnitude)
    if structure == "PI":
        gains = pi_through(*place, min(phase, -LEAST_PI_LAG) if exact else phase, context.gains.N)
    else:
        gains = pid_through(*place, phase, context.gains.N, filtered=exact)
    given = math.degrees(gains.transfer_function().phase(point.frequency)) if exact else phase
    warnings = []
    if given < phase - 0.5:
        warnings.append(
            warning(
                "margin-out-of-reach",
                f"At the point found, a {structure} can give a margin of "
                f"{phase_margin + given - phase:.0f}° at most, not {phase_margin:g}°.",
                field="autotuner.phase_margin",
            )
        )
    signed = replace(gains, K=math.copysign(gains.K, context.gains.K))
    return Tuned(signed, tuple(warnings), point)
