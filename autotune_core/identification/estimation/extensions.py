"""A fit's extensions: their sizes in the input's unit, their notes, and the equilibrium control."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from autotune_core.basics.arrays import Floats
from autotune_core.basics.messages import Fix, Message, note, warning
from autotune_core.identification.estimation.candidate import Fit
from autotune_core.identification.estimation.constants import CONSTANTS
from autotune_core.identification.wording import number_text, seconds_text


def extension_notes(fits: Sequence[Fit], start: float, quadratic_load: float) -> Iterator[Message]:
    """Notes on the extensions of fits[0], the best. Only those that all `fits` have count."""
    fit, in_all_fits = fits[0], set.intersection(*(each.structure.extensions for each in fits))
    record, params = fit.record, fit.parameters
    threshold = CONSTANTS.min_reported_share * record.input_swing * record.control_scale
    if abs(quadratic_load) > threshold:
        yield warning(
            "nonlinear",
            "The plant is nonlinear, and the model is its mean over the levels that the record "
            "covers. The gains hold near the middle of those.",
        )
    if "backlash" in in_all_fits and (width := backlash_width(fit)) > threshold:
        yield warning(
            "backlash",
            f"The actuator has a backlash of about {number_text(width, 2)}, in the input's unit. "
            "A model is of the plant behind it. Expect a small, slow cycle.",
            Fix("Repair the valve."),
        )
    if "two_gains" in in_all_fits and (ratio := gain_ratio(fit)) > 1 + CONSTANTS.min_reported_share:
        level = record.control_origin + params.gain_change[0] * record.control_scale
        side = "above" if params.gain_change[1] > 0 else "below"
        yield warning(
            "two-gains",
            f"The gain is {number_text(ratio)} times as large {side} an input of about "
            f"{number_text(level)}. The model has the larger gain, and the gains hold for both.",
        )
    if "load_step" in in_all_fits and abs(load_step_size(fit)) > threshold:
        load_time = seconds_text(start + params.load_time * record.time_unit)
        yield note("load-fitted", f"A load change shows at about {load_time}, and was allowed for.")
    total_drift = abs(drift_rate(fit)) * record.length * record.time_unit
    if "drift" in in_all_fits and total_drift > threshold:
        yield note("drift-fitted", "The output drifts, which was allowed for.")


def backlash_width(fit: Fit) -> float:
    """The whole width of the backlash."""
    return sum(fit.parameters.backlash) * fit.record.control_scale


def gain_ratio(fit: Fit) -> float:
    """The larger of two gains, which is the model's, over the smaller."""
    return math.exp(abs(fit.parameters.gain_change[1]))


def drift_rate(fit: Fit) -> float:
    """The load's rate of change, per second."""
    return _equivalent_input(fit, fit.coefficients.drift) / fit.record.time_unit


def quadratic_load_size(fit: Fit) -> float:
    """The load from the quadratic term, at the ends of the output's range."""
    half_range = float(np.ptp(fit.record.output) / 2)
    return _equivalent_input(fit, fit.coefficients.quadratic_load) * half_range**2


def load_step_size(fit: Fit) -> float:
    return _equivalent_input(fit, fit.coefficients.load_step)


def equilibrium_control(fit: Fit, output: float) -> float:
    """The control, in the middle of any backlash, that would hold this output at the record's end.

    It solves den(0)·(output − constant) = num(0)·f(control) + loads, where f has the two gains.
    """
    record, params, coefficients = fit.record, fit.parameters, fit.coefficients
    load_terms = coefficients.initial_state, coefficients.earlier_input, coefficients.load_step
    loads = sum(map(_static_coefficient, load_terms))
    loads += _static_coefficient(coefficients.drift) * np.ptp(record.centres)
    den_at_zero = math.prod(-pole for pole in params.poles).real
    forcing = den_at_zero * (output / record.output_scale - coefficients.constant[0]) - loads
    (knee, log_ratio), (rise, fall) = params.gain_change, params.backlash
    k_above, k_below = min(math.exp(log_ratio), 1.0), min(math.exp(-log_ratio), 1.0)
    at_knee = knee * (k_above if knee < 0 else k_below)
    beyond_knee = forcing / (coefficients.numerator[0] or math.inf) - at_knee
    u_scaled = knee + beyond_knee / (k_above if beyond_knee > 0 else k_below) + (rise - fall) / 2
    return record.control_origin + record.control_scale * float(u_scaled)


def _equivalent_input(fit: Fit, coefficients: Floats) -> float:
    """The input that has the same effect in the steady state."""
    scaled = _static_coefficient(coefficients) / (fit.numerator[0] or math.inf)
    return float(scaled * fit.record.control_scale)


def _static_coefficient(coefficients: Floats) -> float:
    """The first coefficient, of the response itself and not its derivatives; or 0 if none."""
    return float(coefficients[:1].sum())
