"""The relay autotuner of Åström and Hägglund, with the self-bias of Hang and Åström."""

import math
from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from functools import cache
from itertools import pairwise

from autotune_core.analysis.margins import margins
from autotune_core.autotuners.cycles.oscillation import MAX_CYCLES, Oscillation
from autotune_core.autotuners.cycles.phase_margin import DEFAULT_PHASE_MARGIN, tune_at_point
from autotune_core.autotuners.procedure import Aborted, Context, Designer, Point, Sample, Tuned
from autotune_core.autotuners.reasons import (
    CHECK_SIGN,
    SAMPLE_FASTER,
    UNSTABLE_PLANT_FIX,
    aborted,
    chatter,
    irregular_cycles,
    no_response,
    out_of_reach,
    with_warnings,
    wrong_way,
)
from autotune_core.autotuners.spec import RelaySpec
from autotune_core.basics.errors import InputError
from autotune_core.basics.messages import Fix, Message, warning
from autotune_core.controllers.gains import Gains
from autotune_core.tuning.rules.rule import Structure
from autotune_core.tuning.rules.ultimate import tyreus_luyben, ziegler_nichols

_FIRST_HARMONIC_GAIN = 4 / math.pi
_HYSTERESIS_PER_NOISE = 3.0
_SELF_BIAS_ASYMMETRY = 0.02
_WARNING_ASYMMETRY = 0.1
_MAX_BIAS_RAMPS, _GROWING_CYCLES = 4, 3
# With an Ms above this, the model's own error could hide an unstable loop.
_MAX_MS, _MAX_MS_IN_NOISE = 25.0, 8.0

_RAISE_AMPLITUDE = Fix("Raise the amplitude.", "autotuner.amplitude")
_RAISE_AMPLITUDE_IF_STABLE = Fix(
    "If the plant is known to be stable, a disturbance distorted the cycle: raise the amplitude.",
    "autotuner.amplitude",
)
_USE_SELF_BIAS = Fix("Switch self-bias on.", "autotuner.self_bias", True)
_LOW_PHASE_LAG_FIXES = (
    Fix("For a plant that never lags by 180°, use {}.", "autotuner.variant", "relay-model"),
    Fix("Or use {}.", "autotuner.variant", "step"),
)
_CYCLE_TOO_FAST = aborted(
    "cycle-too-fast",
    "No usable oscillation exists: the relay switches every few samples.",
    SAMPLE_FASTER,
    *_LOW_PHASE_LAG_FIXES,
)
_CYCLE_SET_BY_SAMPLING = aborted(
    "cycle-set-by-sampling",
    "No usable oscillation exists: the plant never quite lags by 180°, so the cycle comes from "
    "the sampling and its gain means nothing.",
    Fix("Add hysteresis.", "autotuner.hysteresis"),
    *_LOW_PHASE_LAG_FIXES,
)
_CYCLE_GROWING = aborted(
    "cycle-growing",
    "No usable oscillation exists: each cycle is larger than the last, as on a plant that is "
    "unstable or integrates twice.",
    UNSTABLE_PLANT_FIX,
)
_GAIN_TOO_FLAT = warning(
    "gain-too-flat",
    "The plant's gain hardly falls beyond the oscillation, so a PID with this margin there would "
    "be unstable or nearly so. A Ziegler-Nichols PI is proposed instead.",
    Fix("For the margin, use {}.", "autotuner.variant", "relay-model"),
)


class Relay:
    """The control jumps between bias ± amplitude, so the loop oscillates near its −180° point.

    With d and a half the swing of the control delivered and of the output, Ku = 4d/(πa).
    A static load makes the cycle asymmetric; self-bias then moves the bias by
    d·(t₁ − t₂)/(t₁ + t₂) every other cycle, and ramps it if the cycle is quenched.
    """

    def __init__(self, spec: RelaySpec) -> None:
        if spec.amplitude is None:
            raise InputError("is missing; give half the relay's swing", "autotuner.amplitude")
        self._spec, self._amplitude = spec.with_rule(), spec.amplitude

    def start(self, context: Context) -> None:
        self._context = context
        self.design: Designer | None = None
        given = self._spec.hysteresis
        self._hysteresis = _HYSTERESIS_PER_NOISE * context.noise if given is None else given
        self._oscillation = Oscillation(context, _FIRST_HARMONIC_GAIN, self._hysteresis)
        self.cycles = self._oscillation.cycles
        self._bias = context.resting_control
        self._last_bias_cycle = 0
        self._bias_ramp_count = 0
        self._bias_ramps_upwards: bool | None = None

    def step(self, sample: Sample) -> float | Tuned | Aborted:
        oscillation = self._oscillation
        if oscillation.observe(sample) and (outcome := self._after_cycle()):
            return outcome
        stall_gap = oscillation.stall_gap
        if stall_gap is not None and (outcome := self._on_quench(sample, stall_gap)):
            return outcome
        if self._bias_ramps_upwards is oscillation.up:
            context = self._context
            ramp = 2 * self._amplitude * context.sample_time / context.patience
            self._move_bias(self._bias + self._relay_sign * ramp)
            self._last_bias_cycle += 1
        else:
            self._bias_ramps_upwards = None
        control = self._control_level(self._relay_sign)
        oscillation.controls.append(control)
        return control

    @property
    def _relay_sign(self) -> float:
        return self._oscillation.gain_sign if self._oscillation.up else -self._oscillation.gain_sign

    def _control_level(self, sign: float) -> float:
        context, amplitude = self._context, self._amplitude
        if self._spec.self_bias:
            # A level clipped by a limit would undo the balance, so both levels are reduced.
            headroom = min(self._bias - context.u_min, context.u_max - self._bias)
            amplitude = min(amplitude, max(headroom, 0.02 * amplitude, context.control_resolution))
        return context.delivered(self._bias + sign * amplitude)

    def _move_bias(self, bias: float) -> None:
        self._bias = min(max(bias, self._context.u_min), self._context.u_max)
        self._last_bias_cycle = len(self.cycles)

    def _on_quench(self, sample: Sample, stall_gap: float) -> Aborted | None:
        level = self._control_level(self._relay_sign)
        has_headroom = self._context.u_min < level < self._context.u_max
        if self._spec.self_bias and has_headroom:
            self._bias_ramp_count += self._bias_ramps_upwards is None
            self._bias_ramps_upwards = self._oscillation.up
            if self._bias_ramp_count <= _MAX_BIAS_RAMPS:
                return None
        if not self._oscillation.has_responded:
            return no_response("amplitude")
        amplitudes = [cycle.amplitude for cycle in self.cycles[-_GROWING_CYCLES:]]
        if len(amplitudes) == _GROWING_CYCLES and all(1.1 * a < b for a, b in pairwise(amplitudes)):
            return _CYCLE_GROWING
        if self._oscillation.is_diverging(1.5):
            return wrong_way(sample.setpoint, sample.measurement)
        if stall_gap < self._hysteresis:
            return aborted(
                "hysteresis-too-large",
                f"The hysteresis of {self._hysteresis:.3g} is above what the relay can drive: the "
                f"output stops {stall_gap:.2g} short of it.",
                Fix("Lower the hysteresis.", "autotuner.hysteresis"),
                _RAISE_AMPLITUDE,
            )
        if not has_headroom:
            return out_of_reach(sample.setpoint, sample.measurement, level)
        return aborted(
            "quenched",
            "The cycle was quenched: the output no longer crosses the set point, as under a load "
            "stronger than the relay.",
            *(() if self._spec.self_bias else (_USE_SELF_BIAS,)),
            _RAISE_AMPLITUDE,
            CHECK_SIGN,
        )

    def _after_cycle(self) -> Tuned | Aborted | None:
        oscillation, cycles = self._oscillation, self.cycles
        if oscillation.is_chattering:
            return chatter(noise) if (noise := oscillation.estimated_noise) else _CYCLE_TOO_FAST
        if len(cycles) >= MAX_CYCLES:
            return irregular_cycles(len(cycles), "amplitude")
        if len(cycles) < self._last_bias_cycle + 2:
            return None
        # A cycle that is still building up from rest is asymmetric with no load at all.
        if cycles[-1].amplitude > 1.2 * cycles[-2].amplitude and not self._is_asymmetric(0.3):
            return None
        if self._spec.self_bias and self._is_asymmetric(_SELF_BIAS_ASYMMETRY) and len(cycles) < 24:
            self._move_bias(cycles[-1].mean_control)
            return None
        if not oscillation.is_steady(0.01 if len(cycles) < 12 else 0.05):
            return None
        # The cycle is steady, so these are final.
        self._fourier_point = cache(oscillation.fourier_point)
        self._unstable_model = cache(oscillation.unstable_model)
        self.design = copy(self)._design  # A copy, since `start` may begin another test.
        return self.design(self._spec)

    def _design(self, spec: RelaySpec) -> Tuned | Aborted:
        return with_warnings(self._proposal(spec.phase_margin), self._cycle_warnings())

    def _is_asymmetric(self, tolerance: float) -> bool:
        return abs(self.cycles[-1].asymmetry) > tolerance + self._oscillation.relative_error

    def _proposal(self, phase_margin: float | None) -> Tuned | Aborted:
        spec, estimate = self._spec, self._fourier_point()
        if self._is_sampling_artefact(estimate):
            return _CYCLE_SET_BY_SAMPLING
        details: dict[str, float] = {"hysteresis": self._hysteresis, "bias": self._bias}
        if spec.rule == "phase-margin":
            margin = phase_margin or DEFAULT_PHASE_MARGIN
            outcome = tune_at_point(estimate, margin, "PID", self._context, filtered=True)
            if isinstance(outcome, Tuned) and self._risks_second_crossover(outcome.gains):
                outcome = with_warnings(self._tune_by_rule(estimate, "PI"), [_GAIN_TOO_FLAT])
        else:
            outcome = self._tune_by_rule(estimate, spec.structure or "PI")
        if isinstance(outcome, Aborted):
            return outcome
        return self._check_stability(replace(outcome, details={**details, **outcome.details}))

    def _check_stability(self, outcome: Tuned) -> Tuned | Aborted:
        """The rules assume a stable plant. On one that is not, their result is checked."""
        model = self._unstable_model()
        if model is None:
            return outcome
        controller = replace(outcome.gains, K=abs(outcome.gains.K)).transfer_function()
        Ms = margins(controller * model).max_sensitivity or math.inf
        doubling_time = math.log(2) / max(pole.real for pole in model.poles)
        finding = (
            "The cycle shows an unstable plant, whose error doubles about every "
            f"{doubling_time:.2g} s."
        )
        if Ms > (_MAX_MS_IN_NOISE if self._context.noise else _MAX_MS):
            cause = f"{finding} The rule's parameters would not hold it safely."
            return aborted("unstable-plant", cause, UNSTABLE_PLANT_FIX, _RAISE_AMPLITUDE_IF_STABLE)
        cause = f"{finding} The rule is not made for that: Ms is near {Ms:.2g}."
        return with_warnings(outcome, [warning("unstable-plant", cause, UNSTABLE_PLANT_FIX)])

    def _is_sampling_artefact(self, estimate: Point) -> bool:
        """Whether only the sampling sustains the cycle, because the plant is of second order.

        The third harmonic then has a ninth of the gain, and a lag just short of 180°.
        """
        context = self._context
        if self._hysteresis or context.noise or context.measurement_resolution:
            return False
        harmonic = self._fourier_point(3)
        return -182 < harmonic.phase < -165 and 7 < estimate.magnitude / harmonic.magnitude < 11

    def _risks_second_crossover(self, gains: Gains) -> bool:
        """Whether the square wave's third harmonic shows the loop gain staying near 1."""
        if self._is_asymmetric(2 * _WARNING_ASYMMETRY):  # Such a wave may have no third harmonic.
            return False
        harmonic = self._fourier_point(3)
        controller_gain = abs(gains.transfer_function().response(harmonic.frequency))
        return bool(controller_gain * harmonic.magnitude > 0.85)

    def _tune_by_rule(self, estimate: Point, structure: Structure) -> Tuned | Aborted:
        spec, oscillation = self._spec, self._oscillation
        off_ultimate = self._hysteresis > 0 or (self._context.noise > 0 and estimate.phase > -150)
        point = oscillation.point_from_peaks(estimate.phase if off_ultimate else -180.0)
        if not point.magnitude:
            return _CYCLE_TOO_FAST
        Ku, Tu = 1 / point.magnitude, 2 * math.pi / point.frequency
        rule = tyreus_luyben if spec.rule == "tyreus-luyben" else ziegler_nichols
        gains = rule(Ku, Tu, structure)
        gains = replace(gains, K=oscillation.gain_sign * gains.K, N=self._context.gains.N)
        if not off_ultimate:
            details = {"ultimate_gain": Ku, "ultimate_period": Tu}
            return Tuned(gains, point=point, details=details)
        point_warning = warning(
            "not-the-ultimate-point",
            f"With hysteresis the point found, at {point.phase:.0f}°, is not the ultimate point. "
            "Its gain is lower and its period longer, so the rule gives a more cautious "
            "controller than it means to.",
            field="autotuner.hysteresis",
        )
        return Tuned(gains, (point_warning,), point)

    def _cycle_warnings(self) -> Iterator[Message]:
        cycle = self.cycles[-1]
        if self._is_asymmetric(_WARNING_ASYMMETRY):
            yield warning(
                "asymmetric-cycle",
                f"The cycle is asymmetric (asymmetry {cycle.asymmetry:+.2f}): a load or a limit "
                "has unbalanced the relay, which distorts gain and period. It would balance "
                f"around a control of {cycle.mean_control:.3g}.",
                _RAISE_AMPLITUDE if self._spec.self_bias else _USE_SELF_BIAS,
            )
        if cycle.control_amplitude < 0.99 * self._amplitude - self._context.control_resolution:
            yield warning(
                "test-cut-by-limits",
                f"The control limits cut the relay's amplitude from {self._amplitude:.3g} to "
                f"{cycle.control_amplitude:.3g}. The estimate uses the swing delivered.",
                field="autotuner.amplitude",
            )
