"""Fills in a cascade: its operating point as a single loop, then the inner and the outer loop."""

import math
from collections import Counter
from dataclasses import replace

from autotune_core.autotuners.spec import AutotunerSpec
from autotune_core.basics.errors import errors_at
from autotune_core.controllers.gains import Gains
from autotune_core.controllers.spec import ControllerSpec
from autotune_core.plants.phase_points import phase_points_of
from autotune_core.plants.plant import Plant
from autotune_core.plants.series import SeriesPlant
from autotune_core.plants.transfer_function import TransferFunction
from autotune_core.scenario.defaults.conditions import OperatingConditions, conditions_of
from autotune_core.scenario.defaults.loop import CompleteScenario, complete_loop, with_autotuner
from autotune_core.scenario.defaults.presets import with_inner_limits
from autotune_core.scenario.defaults.sampling import sample_time_of
from autotune_core.scenario.events import Event
from autotune_core.scenario.instruments import ActuatorSpec
from autotune_core.scenario.spec import Scenario
from autotune_core.tuning.optimiser.optimise import optimise

# The autotuner settings that do not depend on the loop's units or time scale.
_SCALE_FREE_KEYS = {
    *("variant", "structure", "phase_margin", "rule", "estimator", "self_bias", "options"),
    *("max_sensitivity", "noise_gain", "method", "ka", "index"),
}
# The sample time serves both loops: this many times what the inner one alone would get.
_SAMPLE_TIME_FACTOR = 3.0
# The inner controller starts fast and robust: this Ms, with this many radians of delay to spare.
_INITIAL_MS, _EXTRA_LAG_RAD = 1.4, 0.2
_EVENTS_IN_UNITS_OF_U = ("load", "sine-load", "random-load", "manual", "track")


def unitless_settings(spec: AutotunerSpec) -> AutotunerSpec:
    """The same variant and aims, with its sizes and times left to be derived."""
    return type(spec).from_data(spec.model_dump(include=_SCALE_FREE_KEYS))


def as_single_loop(scenario: Scenario) -> tuple[Scenario, SeriesPlant]:
    """The cascade as a single loop: one controller around both plants in series."""
    assert scenario.inner
    series = SeriesPlant.of(scenario.inner.plant.build(), scenario.plant.build())
    return with_inner_limits(scenario, scenario.inner), series


def complete_cascade(scenario: Scenario) -> CompleteScenario:
    assert scenario.inner
    one_loop, series = as_single_loop(
        scenario.with_changes(controller=ControllerSpec(), autotuner=None)
    )
    whole_loop = conditions_of(one_loop, series)
    longest_sample_time = sample_time_of(one_loop, whole_loop)
    with errors_at(_inner_loop_field):
        inner = _complete_inner(scenario, series, whole_loop, longest_sample_time)
    inner_pid = inner.scenario.controller

    shared_keys = ("start", "setpoint", "setpoint_step", "load_step")
    shared = {name: getattr(whole_loop, name) for name in shared_keys}
    outer_only = scenario.with_changes(
        **shared, sample_time=inner.sample_time, actuator=ActuatorSpec()
    )
    closed_inner = _closed_loop(inner.model, inner_pid.gains, inner_pid.b)
    setpoint_range = _reachable_setpoints(scenario.inner.controller, series)
    conditions = conditions_of(outer_only, series.second, closed_inner, setpoint_range)
    outer = complete_loop(outer_only, conditions, sample_time_of(outer_only, conditions))

    inner = replace(inner, initial=series.first.equilibrium_at(outer.initial.input))
    outer_scenario = outer.scenario.with_changes(actuator=scenario.actuator)
    effective_range = _reachable_setpoints(inner_pid, series)
    outer = replace(outer, scenario=outer_scenario, effective_range=effective_range)
    return _with_inner_loop(inner, outer)


def with_inner_autotuner(
    cascade: CompleteScenario, inner: AutotunerSpec | None, outer: AutotunerSpec | None
) -> CompleteScenario:
    assert cascade.inner
    inverse_gain = _inverse_gain(cascade.plant, cascade.operating_point.output)
    spec = _inner_autotuner(inner, outer, cascade.setpoint, inverse_gain)
    with errors_at(_inner_loop_field):
        return _with_inner_loop(with_autotuner(cascade.inner, spec), cascade)


def _with_inner_loop(inner: CompleteScenario, outer: CompleteScenario) -> CompleteScenario:
    assert outer.scenario.inner
    pid, autotuner = inner.scenario.controller, inner.scenario.autotuner
    inner_spec = outer.scenario.inner.with_changes(controller=pid, autotuner=autotuner)
    return replace(outer, scenario=outer.scenario.with_changes(inner=inner_spec), inner=inner)


def _complete_inner(
    scenario: Scenario,
    series: SeriesPlant,
    whole_loop: OperatingConditions,
    longest_sample_time: float,
) -> CompleteScenario:
    inner_only = _inner_scenario(scenario, series, whole_loop)
    conditions, pid = conditions_of(inner_only, series.first), inner_only.controller
    default_time = min(
        longest_sample_time, _SAMPLE_TIME_FACTOR * sample_time_of(inner_only, conditions)
    )
    devices = scenario.controller.target_device, pid.target_device
    fixed_times = [scenario.sample_time, *(device.sample_time for device in devices if device)]
    sample_time = next(filter(None, fixed_times), default_time)
    if pid.K is None and pid.Ti is None and pid.integral:
        extra_delay = sample_time + _EXTRA_LAG_RAD / conditions.phase_points.lag_180.frequency
        delayed_model = conditions.model * TransferFunction(1.0, delay=extra_delay)
        if gains := optimise(delayed_model, "PI", _INITIAL_MS):
            pid = pid.with_fallbacks(K=gains.K, Ti=gains.Ti)
    inner_only = inner_only.with_changes(controller=pid, sample_time=sample_time)
    return complete_loop(inner_only, conditions, sample_time_of(inner_only, conditions))


def _inner_scenario(
    scenario: Scenario, series: SeriesPlant, whole_loop: OperatingConditions
) -> Scenario:
    """The inner loop alone, with its set point and steps derived from those of the cascade."""
    assert scenario.inner
    output, inner = whole_loop.operating_point.output, scenario.inner
    setpoint = series.equilibria_at(output)[0].output
    inverse_gain = _inverse_gain(series.second, output)
    # The events only widen limits that were left out, so each is put in the inner loop's units.
    events = [event for event in scenario.events or () if event.kind in _EVENTS_IN_UNITS_OF_U]
    levels = [event.value or 0.0 for event in scenario.events or () if event.kind == "setpoint"]
    largest_move = max(abs(level - output) for level in (whole_loop.initial.output, *levels))
    events.append(Event(at=0.0, kind="setpoint", value=setpoint + inverse_gain * largest_move))
    return Scenario.model_construct(
        plant=inner.plant,
        controller=inner.controller.with_fallbacks(bias=series.input_offset),
        autotuner=_inner_autotuner(
            inner.autotuner, scenario.autotuner, whole_loop.setpoint, inverse_gain
        ),
        actuator=scenario.actuator,
        start="rest",
        setpoint=setpoint,
        setpoint_step=inverse_gain * whole_loop.output_step,
        load_step=whole_loop.load_step,
        events=tuple(events),
        sample_time=scenario.sample_time,
    )


def _inverse_gain(outer_plant: Plant, output: float) -> float:
    """The move of the inner output that moves the main output by 1."""
    model = outer_plant.linearised(output)
    return 1 / (phase_points_of(model).lag_90.magnitude if model.integrators else abs(model.gain))


def _inner_autotuner(
    inner: AutotunerSpec | None, outer: AutotunerSpec | None, setpoint: float, inverse_gain: float
) -> AutotunerSpec | None:
    """The inner autotuner, its excursion limited so that the main output stays in its safe band."""
    if outer is None:
        return inner
    headrooms = [abs(edge - setpoint) for edge in (outer.y_min, outer.y_max) if edge is not None]
    headroom = min(filter(None, [*headrooms, outer.max_excursion]), default=None)
    spec = inner or unitless_settings(outer)
    return spec.with_fallbacks(max_excursion=headroom and inverse_gain * headroom)


def _closed_loop(plant: TransferFunction, gains: Gains, b: float) -> TransferFunction:
    """The approximate transfer function from set point to output, used to size a test.

    The dead time stays in the forward path, and is a first-order Padé factor in the feedback.
    """
    pade_zeros = (complex(2 / plant.delay),) if plant.delay else ()
    pade = TransferFunction(1.0, pade_zeros, tuple(-root for root in pade_zeros))
    open_loop = gains.transfer_function() * replace(plant, delay=0.0) * pade
    weight = max(b, 1e-3)  # At b = 0 the set-point path has no standard form.
    setpoint_path = Gains(gains.K * weight, gains.Ti * weight).transfer_function()
    closed = setpoint_path * plant * (open_loop + TransferFunction(1.0)).inverse()
    zeros, poles = Counter(closed.zeros), Counter(closed.poles)
    net_zeros, net_poles = tuple((zeros - poles).elements()), tuple((poles - zeros).elements())
    return replace(closed, zeros=net_zeros, poles=net_poles)


def _reachable_setpoints(pid: ControllerSpec, series: SeriesPlant) -> tuple[float, float]:
    """The inner set points that the actuator can hold."""
    if pid.u_min is None or pid.u_max is None or not series.first.linear.self_regulating:
        return -math.inf, math.inf
    ends = [series.first.equilibrium_for_input(limit).output for limit in (pid.u_min, pid.u_max)]
    return min(ends), max(ends)


def _inner_loop_field(field: str) -> str:
    is_per_loop = field.partition(".")[0] in ("plant", "controller", "autotuner")
    return f"inner.{field}" if is_per_loop else field
