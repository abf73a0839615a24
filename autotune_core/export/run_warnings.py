"""The warnings of an export: problems found in the run, and parts of the loop left out."""

import math
from collections.abc import Iterator

from pydantic import BaseModel

from autotune_core.analysis.summary import sorted_worst_first
from autotune_core.basics.errors import InputError
from autotune_core.basics.messages import Fix, Message, error, warning
from autotune_core.controllers.handover import UNSTABLE_ERROR
from autotune_core.export.modelica_events import EXPORTED_EVENTS
from autotune_core.export.tuned_loop import TunedLoop
from autotune_core.own_plant.spec import OwnPlantSpec
from autotune_core.scenario.events import TUNING_EVENTS
from autotune_core.scenario.spec import Scenario
from autotune_core.simulation.linearisation import StructureState, linear_loop, linearisations

# A rise of Ms by more than this is a different tuning, not a rounding of the same one.
_MAX_MS_RATIO = 1.15
_RETUNE_FIX = Fix("Tune for that controller with {}.", "autotuner.variant", "relay-model")
# The keys that are exported. Any other, such as a new key of the scenario, is reported as left out.
_EXPORTED_SECTIONS = {
    *("version", "plant", "autotuner", "override", "realisation", "sample_time", "duration"),
    *("start", "setpoint", "setpoint_step", "load_step", "disturbance", "events"),
    *("inner", "load_path", "single_loop"),
}
_EXPORTED_KEYS = {
    "controller": {
        *("K", "Ti", "Td", "N", "integral", "b", "c", "bias", "u_min", "u_max", "u_start"),
        *("anti_windup", "device"),
    },
    "sensor": {"lag", "lead", "delay"},
    "noise": {"seed"},
}
_STRUCTURE_FIX = "leave it out, or set single_loop"


def warnings_of_run(loop: TunedLoop) -> Iterator[Message]:
    if (run := loop.outcome) is None:
        return
    if not run.analysis.stable:
        yield UNSTABLE_ERROR
    if run.tuning and run.tuning.status == "declined":
        yield warning("declined", "The tuning was declined, so these are the gains from before it.")
    elif run.tuning and (reason := run.tuning.reason):
        cause = f"The tuning failed, so these are the gains from before it. {reason.cause}"
        yield warning("tuning-failed", cause, *reason.fixes)
    elif run.tuning:
        yield from run.tuning.warnings
    elif loop.run_scenario.autotuner:
        yield warning("never-tuned", "The autotuner never ran, so these are the starting gains.")
    if inner := run.loop.inner:
        values = ", ".join(f"{name} {value:.6g}" for name, value in vars(inner.gains).items())
        cause = f"These gains assume an inner controller with {values}, in standard form."
        yield warning("inner-gains", cause)
    if run.analysis.stable:
        yield from (finding.message for finding in run.findings if finding.fault)


def robustness_warnings(loop: TunedLoop, target: Scenario, condition: str) -> Iterator[Message]:
    """Warns if the gains are unstable, or have a clearly higher Ms, in the scenario `target`."""
    if (run := loop.outcome) is None:
        return
    inner = run.loop.inner
    structure = StructureState(inner.gains if inner else None, (), run.loop.predictor)
    target_loop = linear_loop(target, loop.gains, run.operating_output, structure)
    if outputs := [point.output for point in run.analysis.points]:
        target_loop = sorted_worst_first(linearisations(target, target_loop, outputs))[0].loop
    before, after = run.analysis, target_loop.margins()
    if before.stable and not after.stable:
        cause = f"{condition}, the loop is UNSTABLE with these gains. Do not use them."
        yield error("unstable-on-target", cause, _RETUNE_FIX)
    elif (after.max_sensitivity or 0) > _MAX_MS_RATIO * (before.max_sensitivity or math.inf):
        rise = f"from {before.max_sensitivity:.3g} to {after.max_sensitivity:.3g}"
        yield warning("less-robust-on-target", f"{condition}, Ms rises {rise}.", _RETUNE_FIX)


def structure_warnings(scenario: Scenario) -> Iterator[Message]:
    """Warns of what an export of the PID alone leaves out. A Smith predictor is refused."""
    if scenario.predictor:
        cause = f"cannot be exported, and without it these gains may be unstable; {_STRUCTURE_FIX}"
        raise InputError(cause, "predictor")
    if scenario.inner and not scenario.single_loop:
        yield warning(
            "outer-controller",
            "This is the outer controller of a cascade. Its output is the inner one's set point.",
            field="inner",
        )
    if scenario.feedforward:
        yield warning("no-feedforward", "The feedforward is not included.", field="feedforward")


def modelica_warnings(loop: TunedLoop) -> Iterator[Message]:
    """Warns of what the Modelica model leaves out. Other loop structures are refused."""
    scenario = loop.run_scenario
    for key in ("inner", "predictor", "feedforward"):
        if getattr(scenario, key) and not scenario.single_loop:
            cause = f"is not in the Modelica model, which has one PID; {_STRUCTURE_FIX}"
            raise InputError(cause, key)
    if loop.full_scenario.plant.nonlinear or isinstance(scenario.plant, OwnPlantSpec):
        yield warning(
            "linearised",
            "The plant may be nonlinear, and the model has its linearisation at an output of "
            f"{loop.full_scenario.operating_point.output:.4g}, and starts there. Put in your own.",
        )
    kinds = {event.kind for event in scenario.events or ()} - {*EXPORTED_EVENTS, *TUNING_EVENTS}
    if missing := [*_keys_left_out(scenario), *(f"{kind} events" for kind in sorted(kinds))]:
        keys = ", ".join(missing)
        cause = f"The model leaves out {keys}, so its response differs from the run's."
        yield warning("left-out", cause)


def _keys_left_out(scenario: Scenario) -> Iterator[str]:
    for section in (name for name in _keys_in_use(scenario) if name not in _EXPORTED_SECTIONS):
        value = getattr(scenario, section)
        if isinstance(value, BaseModel):
            exported = _EXPORTED_KEYS.get(section, set())
            yield from (f"{section}.{key}" for key in _keys_in_use(value) if key not in exported)
        else:
            yield section


def _keys_in_use(spec: BaseModel) -> list[str]:
    """Zero and None both switch a thing off."""
    fields = type(spec).model_fields
    return [name for name, value in spec if value and value != fields[name].default]
