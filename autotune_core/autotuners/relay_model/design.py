"""The third step: the controller for the fitted model, with what the user should know of it."""

import math

from pydantic import JsonValue

from autotune_core.analysis.margins import margins
from autotune_core.autotuners.procedure import Aborted, Context, Point, Tuned
from autotune_core.autotuners.reasons import SAMPLE_FASTER, WAIT_FOR_QUIET, aborted
from autotune_core.autotuners.spec import RelayModelSpec
from autotune_core.basics.messages import Fix, Message, warning
from autotune_core.controllers.devices import DEVICES
from autotune_core.identification.estimation.result import ProcessEstimate
from autotune_core.plants.expression_writer import write_expression
from autotune_core.plants.transfer_function import TransferFunction
from autotune_core.tuning.optimiser.optimise import Bounds, active_constraint
from autotune_core.tuning.robust import attainable_bounds, needs_stabilising, robust_design

# Under this fit index a warning is given. An error of 5 % in gain moves an Ms of 1.6 by 3 %.
_GOOD_FIT = 0.95
# A bound that costs under a tenth of K/Ti is within the model's uncertainty, and is not named.
_MIN_KI_RATIO = 1.1

_RAISE_EXCURSION = Fix("Tune again with a larger excursion.", "autotuner.excursion")
_MODEL_TOO_UNCERTAIN = aborted(
    "model-too-uncertain",
    "The test left the model so uncertain that no controller is safe on all the plants that fit "
    "it.",
    _RAISE_EXCURSION,
    WAIT_FOR_QUIET,
)
_SIGN_CHANGED = warning(
    "sign-changed",
    "The new K has the opposite sign to the old one. If the old controller held the set point, "
    "the plant turns round more slowly than the test could see: keep it.",
    field="controller.K",
)
_TEST_CUT_SHORT = warning(
    "test-cut-short",
    "The test was ended before its model had settled, so try these gains with care.",
    _RAISE_EXCURSION,
)


def design_controller(
    estimate: ProcessEstimate, settled: bool, period: float, spec: RelayModelSpec, context: Context
) -> Tuned | Aborted:
    """The robust controller for the estimate, or an abort. `period` is the last relay cycle's."""
    if estimate.refusal:
        too_slow = estimate.refusal.code == "sampled-too-slowly"
        fixes = (SAMPLE_FASTER,) if too_slow else (_RAISE_EXCURSION, WAIT_FOR_QUIET)
        return Aborted(estimate.refusal.with_changes(fixes=fixes))
    model, sample_time = estimate.model, context.sample_time
    device = DEVICES.get(context.device or "")
    dead_time = device.dead_time(sample_time) if device else sample_time / 2
    filter_time = device.filter_time(sample_time) if device else None
    structure = spec.structure or ("PID" if needs_stabilising(model) else "PI")
    margin_bounds = spec.max_sensitivity, spec.phase_margin
    request = Bounds(structure, *margin_bounds, spec.noise_gain, filter_time)
    if (bounds := attainable_bounds(model, request, dead_time)) is None:
        return _no_controller(request)
    if (design := robust_design(model, estimate.plausible_models, bounds, dead_time)) is None:
        return _MODEL_TOO_UNCERTAIN
    warnings = [
        *design.warnings(request, "autotuner.", _RAISE_EXCURSION),
        *(note for note in estimate.notes if note.severity == "warning"),
        *[_SIGN_CHANGED] * bool(design.gains.K * context.gains.K < 0),
        *[_TEST_CUT_SHORT] * (not settled),
    ]
    # Rounding leaves errors of up to half a count, which no model explains.
    if estimate.goodness_of_fit < _GOOD_FIT and estimate.rms > context.measurement_resolution / 2:
        cause = (
            f"The model explains only {estimate.goodness_of_fit:.0%} of the output, so the plant "
            "is nonlinear or was disturbed. The margins may differ from those predicted."
        )
        warnings.append(warning("poor-fit", cause))
    if spec.structure == "PID" and not design.gains.Td:
        warnings.append(_no_derivative_warning(model, dead_time, bounds))
    # On the model alone, as the simulator analyses its continuous controller.
    model_margins = margins(design.gains.transfer_function() * model)
    details: dict[str, JsonValue] = {
        "fit": estimate.goodness_of_fit,
        "rms": estimate.rms,
        "predicted_phase_margin": model_margins.phase_margin,
        "predicted_gain_margin": model_margins.gain_margin,
        "predicted_max_sensitivity": model_margins.max_sensitivity,
        "model_expression": write_expression(model),
        "backlash": estimate.backlash,
        "drift": estimate.drift,
    }
    frequency = 2 * math.pi / period
    point = Point(frequency, model.gain_at(frequency), math.degrees(float(model.phase(frequency))))
    gains = device.device_gains(design.gains, sample_time) if device else design.gains
    return Tuned(gains, tuple(warnings), point, model, details)


def _no_controller(request: Bounds) -> Aborted:
    margin_text, fixes = "", [Fix("Raise the bound on Ms.", "autotuner.max_sensitivity")]
    if request.phase_margin:
        margin_text = f" and a phase margin of {request.phase_margin:g}°"
        fixes.append(Fix("Lower the phase margin.", "autotuner.phase_margin"))
    if request.structure != "PID":
        fixes.append(Fix("Ask for a PID.", "autotuner.structure", "PID"))
    ms_bound = request.max_sensitivity
    cause = f"No {request.structure} gives the fitted model an Ms of {ms_bound:g}{margin_text}."
    return aborted("bounds-out-of-reach", cause, *fixes)


def _no_derivative_warning(model: TransferFunction, dead_time: float, bounds: Bounds) -> Message:
    constraint = active_constraint(model * TransferFunction(1.0, delay=dead_time), bounds)
    if constraint and constraint.name == "noise_gain" and constraint.factor > _MIN_KI_RATIO:
        return warning(
            "derivative-barred-by-noise",
            f"The bound on noise gain, {bounds.noise_gain:g}, allows no derivative, so Td is 0.",
            Fix("Raise it if the measurement is quiet.", "autotuner.noise_gain"),
        )
    return warning("derivative-of-no-use", "A derivative would not help on this plant, so Td is 0.")
