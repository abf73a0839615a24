"""The relay-plus-integrator autotuner of Leva and Bonvini (2011)."""

import math

from autotune_core.autotuners.cycles.oscillation import MAX_CYCLES, Oscillation
from autotune_core.autotuners.cycles.phase_margin import DEFAULT_PHASE_MARGIN, tune_at_point
from autotune_core.autotuners.procedure import Aborted, Context, Designer, Sample, Tuned
from autotune_core.autotuners.reasons import (
    SAMPLE_FASTER,
    USE_RELAY_MODEL,
    aborted,
    chatter,
    irregular_cycles,
    no_response,
    out_of_reach,
    with_warnings,
    wrong_way,
)
from autotune_core.autotuners.spec import RelayIntegratorSpec
from autotune_core.basics.errors import InputError
from autotune_core.basics.messages import Fix, warning

_TRIANGLE_FUNDAMENTAL = 8 / math.pi**2
_MIN_CYCLES = 3
_PERIOD_TOLERANCE = 0.05
# A plant that lags more than this at the oscillation has no −90° point to find.
_INTEGRATING_PHASE_DEG = -140.0
# The same, for a cycle that only the control limits keep from growing.
_SATURATED_PHASE_DEG = -105.0
_MAX_DIVERGING_CHECKS = 16
# A ramp into two integrators is_diverging by a factor of 3.6; only an unstable plant does more.
_UNSTABLE_SLOPE_RATIO = 4.0

_INTEGRATING_PLANT_FIX = Fix("For an integrating plant use {}.", "autotuner.variant", "relay-model")
_INTEGRATING_PLANT = aborted(
    "integrating-plant",
    "No usable oscillation exists: the plant acts as an integrator, so it lags by more than 90° "
    "at every frequency tried.",
    USE_RELAY_MODEL,
)
_CYCLE_TOO_FAST = aborted(
    "cycle-too-fast",
    "No usable oscillation exists: the cycles last only a few samples.",
    SAMPLE_FASTER,
    _INTEGRATING_PLANT_FIX,
    Fix("For a plant with no lag use {}.", "autotuner.variant", "step"),
)
_RAMP_CLIPPED = warning(
    "ramp-clipped",
    "The ramp ran into a control limit, which the peak estimator does not allow for.",
    Fix("Lower the slope.", "autotuner.slope"),
    Fix("Use {}.", "autotuner.estimator", "fourier"),
)


class RelayIntegrator:
    """The control ramps up and down, so the loop oscillates where the plant lags by 90°.

    `peak` is the published estimate: after three cycles, once two periods agree within 5 %,
    ω = 2π/period, |P| = π²·(swing of y)/(8·swing of u), and the phase is taken as −90°.
    `fourier` also waits for the amplitude to settle, and measures magnitude and phase.
    It needs a plant that settles by itself.
    """

    def __init__(self, spec: RelayIntegratorSpec) -> None:
        if spec.slope is None:
            raise InputError("is missing; give the ramp's rate, per second", "autotuner.slope")
        self._spec, self._slope = spec, spec.slope

    def start(self, context: Context) -> None:
        self._context = context
        self.design: Designer | None = None
        self._oscillation = Oscillation(context, _TRIANGLE_FUNDAMENTAL)
        self.cycles = self._oscillation.cycles
        self._control = context.control
        self._increment = self._oscillation.gain_sign * self._slope * context.sample_time

    def step(self, sample: Sample) -> float | Tuned | Aborted:
        oscillation, context = self._oscillation, self._context
        if oscillation.observe(sample) and (outcome := self._after_cycle()):
            return outcome
        control = self._control + (self._increment if oscillation.up else -self._increment)
        stalled = oscillation.stall_gap is not None
        if stalled and self._output_runs_away():
            return wrong_way(sample.setpoint, sample.measurement)
        if not context.u_min < control < context.u_max:
            control = context.delivered(control)
            if stalled and not oscillation.has_responded:
                return no_response("slope")
            if stalled and not oscillation.diverging_checks:
                return out_of_reach(sample.setpoint, sample.measurement, control)
        self._control = control
        delivered_control = context.delivered(control) if context.control_resolution else control
        oscillation.controls.append(delivered_control)
        return control

    def _after_cycle(self) -> Tuned | Aborted | None:
        oscillation, cycles = self._oscillation, self.cycles
        if len(cycles) < _MIN_CYCLES:
            return None
        if oscillation.is_chattering and len(cycles) >= 3 * _MIN_CYCLES:
            return chatter(noise) if (noise := oscillation.estimated_noise) else _CYCLE_TOO_FAST
        if self._period_diverges():
            return _INTEGRATING_PLANT
        if self._period_too_short():
            return _INTEGRATING_PLANT if len(cycles) >= MAX_CYCLES // 2 else None
        if oscillation.is_chattering or not self._is_periodic():
            return irregular_cycles(len(cycles), "slope") if len(cycles) >= MAX_CYCLES else None
        fourier_point = oscillation.fourier_point()
        if fourier_point.phase < _INTEGRATING_PHASE_DEG:
            return _INTEGRATING_PLANT

        context, uses_fourier = self._context, self._spec.estimator == "fourier"
        limits_hit = 0 if uses_fourier else self._count_limits_hit()
        if limits_hit == 2 and fourier_point.phase < _SATURATED_PHASE_DEG:
            return aborted(
                "cycle-held-by-limits",
                "No usable oscillation exists: the ramp runs into both control limits, and the "
                f"plant lags by {-fourier_point.phase:.0f}° there, not 90°.",
                _INTEGRATING_PLANT_FIX,
                Fix("If the plant does not integrate, lower the slope.", "autotuner.slope"),
            )
        point = fourier_point if uses_fourier else oscillation.point_from_peaks(-90.0)

        def design(spec: RelayIntegratorSpec) -> Tuned | Aborted:
            margin, structure = spec.phase_margin or DEFAULT_PHASE_MARGIN, spec.structure or "PI"
            outcome = tune_at_point(point, margin, structure, context, filtered=uses_fourier)
            return with_warnings(outcome, [_RAMP_CLIPPED]) if limits_hit else outcome

        self.design = design
        return design(self._spec)

    def _output_runs_away(self) -> bool:
        diverges = self._oscillation.diverging_checks >= _MAX_DIVERGING_CHECKS
        return diverges or self._oscillation.is_diverging(_UNSTABLE_SLOPE_RATIO)

    def _period_diverges(self) -> bool:
        """Two integrators in a loop make each cycle longer than the last, without end."""
        first, second, third = (cycle.period for cycle in self.cycles[-3:])
        return third > 2 * self._context.patience and third - second > 0.7 * (second - first) > 0

    def _period_too_short(self) -> bool:
        """A bare integrator keeps up whatever cycle it happens to be in, however short."""
        return 6 * self.cycles[-1].period < self._context.patience < math.inf

    def _is_periodic(self) -> bool:
        if self._context.noise:  # Noise never lets cycles agree, and more of them average it out.
            return self._oscillation.is_steady(0.02 * (len(self.cycles) - 2))
        if self._spec.estimator == "fourier":
            tolerance = 0.015 if len(self.cycles) < 20 else _PERIOD_TOLERANCE
            return self._oscillation.is_steady(tolerance)
        period, previous_period = self.cycles[-1].period, self.cycles[-2].period
        return abs(period - previous_period) < _PERIOD_TOLERANCE * period

    def _count_limits_hit(self) -> int:
        samples = round(self.cycles[-1].period / self._context.sample_time)
        recent = self._oscillation.controls[-samples:]
        return (min(recent) <= self._context.u_min) + (max(recent) >= self._context.u_max)
