"""The size of each variant's test."""

import math

from autotune_core.autotuners.cycles.phase_margin import DEFAULT_PHASE_MARGIN
from autotune_core.autotuners.spec import (
    AutotunerSpec,
    RelayIntegratorSpec,
    RelayModelSpec,
    RelaySpec,
    StepSpec,
)
from autotune_core.plants.phase_points import ResponsePoint
from autotune_core.plants.transfer_function import TransferFunction
from autotune_core.scenario.defaults.conditions import OperatingConditions
from autotune_core.scenario.spec import Scenario
from autotune_core.tuning.robust import needs_stabilising

# The output's amplitude in a test, as a share of a set-point step and as a multiple of the noise.
_AMPLITUDE_RATIO, _SIGNAL_TO_NOISE = 0.15, 12.0
# The largest excursion, in multiples of the limit cycle at full relay amplitude. More is slower.
_MAX_SWING_RATIO = 20.0
# The share of the headroom to the safe band for a relay's first harmonic. The rest is for the first
# cycles, and for the controller, which takes over from the relay's level as it would from a load.
_RELAY_HEADROOM = 0.3
# On an integrating plant, relay plus integrator oscillates this much wider before detecting it.
_GROWTH_ON_INTEGRATOR = 15.0
# The excursion, in set-point steps, at which a test on an unstable plant is aborted.
_MAX_EXCURSION_IN_STEPS = 3.0
# A step's response as a share of the headroom: in its direction, and on the side of the overshoot.
_STEP_HEADROOM, _REVERSE_RATIO = 0.6, 1.5
# An integrating plant ramps for up to this multiple of the `patience` setting, including the time
# that the controller needs to reverse it.
_RAMP_TIME_FACTOR = 3.0
# This share of a dead band's effect counts as noise, so a test moves the valve by a few dead bands.
_DEAD_BAND_AS_NOISE = 0.25


def with_test_size(
    spec: AutotunerSpec, conditions: OperatingConditions, uncertainty: float
) -> AutotunerSpec:
    """A test that is small beside a set-point step, clear of the measurement's uncertainty, and
    within the limits and the safe band."""
    model, design_point, actuator = conditions.model, conditions.design_point, conditions.actuator
    setpoint, output_step = conditions.setpoint, conditions.output_step
    first_harmonic = _AMPLITUDE_RATIO * output_step / design_point.magnitude
    if not model.integrators:
        first_harmonic = min(first_harmonic, 3 * output_step / abs(model.gain))
    first_harmonic = max(first_harmonic, _SIGNAL_TO_NOISE * uncertainty / design_point.magnitude)
    headroom = min(_output_headroom(spec, setpoint, 1), _output_headroom(spec, setpoint, -1))
    if model.integrators and isinstance(spec, RelayIntegratorSpec):
        headroom /= _GROWTH_ON_INTEGRATOR
    first_harmonic = min(first_harmonic, _RELAY_HEADROOM * headroom / design_point.magnitude)
    unstable = needs_stabilising(model)
    match spec:
        case RelayIntegratorSpec():
            amplitude = min(first_harmonic * math.pi**2 / 8, 0.6 * actuator.max_amplitude)
            slope = 4 * amplitude / design_point.period
            if unstable:
                # The test cannot hold such a plant, and must end while the controller still can.
                spec = spec.with_fallbacks(max_excursion=_MAX_EXCURSION_IN_STEPS * output_step)
            return spec.with_fallbacks(
                slope=slope, phase_margin=DEFAULT_PHASE_MARGIN, structure="PI"
            )
        case RelayModelSpec():
            max_swing = _MAX_SWING_RATIO * actuator.max_amplitude * design_point.magnitude
            excursion = min(_AMPLITUDE_RATIO * output_step, max_swing, _RELAY_HEADROOM * headroom)
            return spec.with_fallbacks(structure="PID" if unstable else "PI", excursion=excursion)
        case RelaySpec():
            amplitude = min(first_harmonic * math.pi / 4, 0.9 * actuator.max_amplitude)
            return _with_relay(spec.with_rule(), model, design_point, amplitude, uncertainty)
    return spec


def _output_headroom(spec: AutotunerSpec, setpoint: float, direction: float) -> float:
    """The allowed excursion in `direction`. A limit that the set point is beyond is ignored."""
    limit = spec.y_max if direction > 0 else spec.y_min
    headroom = 0.0 if limit is None else math.copysign(1, direction) * (limit - setpoint)
    return min(headroom if headroom > 0 else math.inf, spec.max_excursion or math.inf)


def _with_relay(
    spec: RelaySpec,
    model: TransferFunction,
    design_point: ResponsePoint,
    amplitude: float,
    uncertainty: float,
) -> RelaySpec:
    if spec.rule != "phase-margin":
        return spec.with_fallbacks(amplitude=amplitude)
    if spec.amplitude is None:
        # A PID that crosses over at the ultimate point itself is left with no gain margin, so
        # a relay sized by us gets the hysteresis that moves its cycle to the design point.
        phase_lag = -float(model.phase(design_point.frequency))
        ratio = 4 / math.pi * design_point.magnitude * max(math.sin(phase_lag), 0.0)
        ratio = ratio if model.integrators else min(ratio, 0.6 * abs(model.gain))
        spec = spec.with_fallbacks(hysteresis=max(amplitude * ratio, 3 * uncertainty))
    return spec.with_fallbacks(amplitude=amplitude, phase_margin=DEFAULT_PHASE_MARGIN)


def with_step_size(
    spec: StepSpec, conditions: OperatingConditions, patience: float, min_moves: tuple[float, float]
) -> StepSpec:
    """Size the step for half a set-point step, and at least `min_moves` of output and control."""
    model, output_step, actuator = conditions.model, conditions.output_step, conditions.actuator
    if spec.rule == "phase-margin":
        spec = spec.with_fallbacks(phase_margin=DEFAULT_PHASE_MARGIN)
    min_output_move, min_control_move = min_moves
    output_move = max(output_step / 2, min_output_move)
    size = max(output_move / abs(model.gain) / patience**model.integrators, min_control_move)
    side = math.copysign(1.0, model.gain)
    if actuator.headroom(side) < min(size / 0.8, actuator.headroom(-side)):
        side = -side

    def allowed_size(side: float) -> float:
        safe_size = _safe_step(spec, model, patience, conditions.setpoint, side * model.gain)
        return min(size, 0.8 * actuator.headroom(side), safe_size)

    limited_by_safe_band = allowed_size(side) < min(size, 0.8 * actuator.headroom(side))
    if limited_by_safe_band and allowed_size(-side) > allowed_size(side):
        side = -side
    return spec.with_fallbacks(size=side * allowed_size(side))


def _safe_step(
    spec: StepSpec, model: TransferFunction, patience: float, setpoint: float, sign: float
) -> float:
    """The largest step of the control that moves the output this way and keeps to the band."""
    headroom_ahead = _output_headroom(spec, setpoint, sign)
    headroom_behind = _output_headroom(spec, setpoint, -sign)
    if min(headroom_ahead, headroom_behind) == math.inf:
        return math.inf
    step_gain = abs(model.gain) * (_RAMP_TIME_FACTOR * patience) ** model.integrators
    # The gain at a root's frequency shows an overshoot, a resonance or an inverse response.
    corners = [abs(root) for root in model.zeros + model.poles if root]
    peak = max((model.gain_at(1.02 * rate) for rate in corners if rate * patience > 1), default=0.0)
    has_rhp_zero = any(zero.real > 0 for zero in model.zeros)
    back_ratio = _STEP_HEADROOM if has_rhp_zero or peak > step_gain else _REVERSE_RATIO
    output_move = min(_STEP_HEADROOM * headroom_ahead, back_ratio * headroom_behind)
    return output_move / max(step_gain, peak)


def measurement_uncertainty(scenario: Scenario, design_point: ResponsePoint) -> float:
    """The noise, rounding and dead band that hide a small test's response, in output units."""
    actuator = scenario.actuator
    dead_band = (actuator.backlash or 0.0) + (actuator.stiction or 0.0)
    uncertainty = scenario.noise.std + scenario.controller.measurement_resolution / 3
    return uncertainty + _DEAD_BAND_AS_NOISE * dead_band * design_point.magnitude
