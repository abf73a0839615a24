"""Why a simulated loop cycles or stops short, and how to detune it."""

from autotune_core.analysis.summary import LOWER_GAIN
from autotune_core.autotuners.reasons import USE_RELAY_MODEL
from autotune_core.autotuners.spec import AutotunerSpec, RelayModelSpec
from autotune_core.basics.messages import Fix
from autotune_core.scenario.spec import Scenario
from autotune_core.simulation.finished_run import FinishedRun
from autotune_core.simulation.linearisation import is_nonlinear
from autotune_core.simulation.verdict.findings import LONGER_RUN_FIX, Cause, Segment

# Degrees. Textbooks regard a smaller margin as aggressive.
_USUAL_PHASE_MARGIN_DEG = 45.0
_SLOW_ACTUATOR = Cause(
    "The actuator is too slow for these parameters.",
    (Fix("Raise its rate limit.", "actuator.rate"),),
)


def detuning_fixes(autotuner: AutotunerSpec | None) -> tuple[Fix, ...]:
    """How to get more cautious gains from this autotuner, or by hand if there is none."""
    if autotuner is None:
        return (LOWER_GAIN,)
    if isinstance(autotuner, RelayModelSpec):
        return (Fix("Lower the bound on Ms.", "autotuner.max_sensitivity"),)
    if (autotuner.margin_aimed_for or _USUAL_PHASE_MARGIN_DEG) < _USUAL_PHASE_MARGIN_DEG:
        return Fix("Raise the phase margin.", "autotuner.phase_margin"), USE_RELAY_MODEL
    return (USE_RELAY_MODEL,)


def cause_of_cycle(run: FinishedRun, segment: Segment) -> Cause | None:
    """None if the loop is linear: it can ring or diverge, but has no limit cycle."""
    cause = _nonlinear_cause(run, segment)
    if cause and not segment.loop.margins().stable:
        return Cause("The loop is unstable at this set point.")
    return cause


def _nonlinear_cause(run: FinishedRun, segment: Segment) -> Cause | None:
    scenario, detuning = run.scenario, detuning_fixes(run.designing_autotuner)
    pid = scenario.final_controller
    device = pid.target_device if scenario.realisation == "digital" else None
    second_half = segment.tail(0.5)
    band = device.law.bang_bang_error if device else 0.0
    if device and abs(segment.y[second_half] - segment.setpoint).max() > band:
        text = (
            f"Beyond an error of {band:g}, {device.title} gives full power or none and "
            "restarts its integral, and the gain alone cannot hold the output within that range."
        )
        widen_range = Fix("Widen that range in the firmware.")
        return Cause(text, (widen_range, Fix("Take steps within it.", "setpoint_step")))
    if repair := _valve_repair_fix(scenario):
        text = "The integral hunts across the actuator's stiction or backlash."
        return Cause(text, (repair,), is_intermittent=True)
    if segment.at_rate_limit:
        return _SLOW_ACTUATOR._replace(fixes=(*_SLOW_ACTUATOR.fixes, *detuning))
    if segment.limit_side[second_half].any():
        smaller_steps = Fix("Take smaller steps.", "setpoint_step")
        return Cause("The actuator's limits keep it going.", (smaller_steps, *detuning))
    hold_period = scenario.sensor.period or scenario.actuator.pwm_period
    if segment.quantisation:
        key = "control_resolution" if pid.control_resolution else "measurement_resolution"
        finer_converter = Fix("Use a finer converter.", f"controller.{key}")
        return Cause("The control hunts between the steps of a converter.", (finer_converter,))
    # The analysis has only a linear model of a device's law, and of a held signal.
    if is_nonlinear(scenario) or hold_period or pid.device:
        return Cause("The loop is too near instability for swings of this size.", detuning)
    return None


def cause_of_saturation(segment: Segment) -> Cause:
    if segment.at_rate_limit:
        return _SLOW_ACTUATOR
    limit_key = f"controller.u_{'max' if segment.limit_side[-1] > 0 else 'min'}"
    widen_limits = Fix("Widen the control limits.", limit_key)
    return Cause("The actuator cannot reach that set point, or needs longer to.", (widen_limits,))


def cause_of_stalled_output(scenario: Scenario) -> Cause:
    """Why a loop with integral action has stopped away from its set point."""
    if repair := _valve_repair_fix(scenario):
        text = "The actuator stands still until the integral has overcome its stiction or backlash."
        return Cause(text, (repair, LONGER_RUN_FIX))
    text = "The integral action is too slow, or something holds the loop back."
    return Cause(text, (LONGER_RUN_FIX,))


def _valve_repair_fix(scenario: Scenario) -> Fix | None:
    for key in ("stiction", "slip", "backlash"):
        if getattr(scenario.actuator, key):
            return Fix(f"Repair the actuator: tuning cannot remove its {key}.", f"actuator.{key}")
    return None
