"""Designs that move one point of the plant's Nyquist curve onto the unit circle."""

import cmath
import math

from autotune_core.controllers.gains import Gains

# The smallest phase lag that leaves a PI some integral action.
MIN_PI_LAG_DEGREES = 1.0


def controller_phase(plant_phase: float, phase_margin: float) -> float:
    """The phase in degrees that the controller must add at the point; negative is lag."""
    return phase_margin - 180 - plant_phase


def pi_from_point(
    frequency: float, magnitude: float, pi_phase: float, filter_ratio: float
) -> Gains:
    """The PI with gain 1/`magnitude` and this phase (degrees, between −90 and 0) at `frequency`.

    At the −90° point this is K = sin φm/|P|, Ti = tan φm/ω (Leva and Bonvini, 2011).
    """
    lag = math.radians(-pi_phase)
    return Gains(math.cos(lag) / magnitude, 1 / (frequency * math.tan(lag)), 0.0, filter_ratio)


def pid_from_point(
    frequency: float, magnitude: float, pid_phase: float, filter_ratio: float, *, filtered: bool
) -> Gains:
    """The PID with Ti = 4·Td, gain 1/`magnitude` and this phase (degrees) at `frequency`.

    Unfiltered and at the −90° point this is K = sin φm/|P|, Ti = 2(1 − cos φm)/(ω·sin φm), the
    appendix of Hang and Åström. With `filtered`, the derivative's filter is allowed for, as
    far as it lets the controller lead.
    """

    def normalised_response(x: float) -> complex:
        """The controller over K, at x = ω·Td."""
        return 1 + 1 / (4j * x) + 1j * x / (1 + 1j * x / filter_ratio if filtered else 1)

    target_phase = math.radians(pid_phase)
    low, high = 1e-6, math.sqrt(filter_ratio + 1) if filtered else 1e6
    for _ in range(60):
        x = math.sqrt(low * high)
        low, high = (x, high) if cmath.phase(normalised_response(x)) < target_phase else (low, x)
    K, Td = 1 / (magnitude * abs(normalised_response(x))), x / frequency
    return Gains(K, 4 * Td, Td, filter_ratio)
