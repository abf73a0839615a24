"""The analysis of a final controller on the true plant, and what it means in words."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np

from autotune_core.analysis.indices import Indices, LinearLoop
from autotune_core.analysis.margins import MAX_ROBUST_MS, Margins, delay_margins
from autotune_core.analysis.settling import SOLVER_RTOL
from autotune_core.basics.deadline import check_deadline
from autotune_core.basics.messages import Fix, Message, error, note, warning

_PM_TOLERANCE_DEG = 5.0
# A real dead time is seldom known, or stays, within this share of itself.
_DELAY_UNCERTAINTY = 0.1
# The usual rule for a cascade: the inner crossover over the outer one.
_MIN_CROSSOVER_RATIO = 3.0

ROBUSTNESS_CODES = ("unstable", "fragile")
"""The codes of the warnings whose fix depends on where the gains came from."""
LOWER_GAIN = Fix("Lower the gain.", "controller.K")


class Linearisation(NamedTuple):
    """The loop around a nonlinear plant at one output level, on one side of any kink there."""

    loop: LinearLoop
    output: float
    side: str = ""

    @property
    def location_text(self) -> str:
        return f"at an output of {self.output:.4g}" + (f" ({self.side})" if self.side else "")


@dataclass(frozen=True, kw_only=True)
class LocalMargins(Margins):
    output: float
    side: str
    """Empty away from a kink."""


@dataclass(frozen=True, kw_only=True)
class Analysis(Margins):
    """Margins, then quality indices, of a linear loop. What does not exist is None."""

    delay_margin: float | None
    """The seconds by which the plant's dead time may grow."""
    delay_margin_down: float | None
    """The seconds by which it may shrink, which matters under a predictor."""
    ise_setpoint: float | None
    iae_setpoint: float | None
    overshoot: float | None
    settling_time: float | None
    ise_load: float | None
    iae_load: float | None
    peak_load_error: float | None
    load_recovery_time: float | None
    steady_state_error: float | None
    """What is left of a unit set-point step; 0 with an integral."""
    steady_state_load_error: float | None
    """The output's steady-state offset under a unit load."""
    inner: Margins | None
    """Of a cascade's inner loop alone. The rest is of the outer loop, with the inner one closed."""
    linearised: bool = False
    points: tuple[LocalMargins, ...] = ()
    """The margins at a nonlinear plant's operating points. The other fields are for the first,
    which is the worst."""
    warnings: tuple[Message, ...]


def analyse(loop: LinearLoop, *, margin_asked: float | None = None) -> Analysis:
    margins = loop.margins()
    indices = loop.indices() if margins.stable else None
    warnings = _margin_warnings(loop, margins)
    phase_margin = margins.phase_margin
    if margin_asked and phase_margin and abs(phase_margin - margin_asked) > _PM_TOLERANCE_DEG:
        cause = f"The phase margin reached is {phase_margin:.0f}°, not {margin_asked:g}°."
        warnings.append(warning("margin-missed", cause, field="autotuner.phase_margin"))
    if margins.stable and indices is None:
        cause = "The loop rings for so long that its quality indices are not given."
        warnings.append(warning("no-indices", cause))
    final_y, load_offset = loop.final_values if margins.stable else (None, None)
    crossovers = np.array(margins.crossovers if margins.stable else ())
    increase, decrease = delay_margins(crossovers, loop.response(crossovers), loop.plant.delay)
    delay_margin = min(increase or math.inf, decrease or math.inf)
    if loop.predictor and delay_margin < _DELAY_UNCERTAINTY * loop.plant.delay:
        cause = (
            f"The predictor is fragile: the loop turns unstable if the dead time of "
            f"{loop.plant.delay:.3g} s changes by {delay_margin:.3g} s."
        )
        warnings.append(warning("predictor-fragile", cause, LOWER_GAIN))
    return Analysis(
        **vars(margins),
        **(vars(indices) if indices else dict.fromkeys(field.name for field in fields(Indices))),
        delay_margin=increase,
        delay_margin_down=decrease,
        steady_state_error=None if final_y is None else 1 - final_y,
        steady_state_load_error=load_offset,
        inner=loop.inner.margins() if loop.inner else None,
        warnings=tuple(warnings),
    )


def sorted_worst_first(linearisations: Sequence[Linearisation]) -> list[Linearisation]:
    def distance_from_instability(linearisation: Linearisation) -> float:
        check_deadline()
        Ms = linearisation.loop.margins().max_sensitivity
        return 1 / Ms if Ms else 0.0

    return sorted(linearisations, key=distance_from_instability)


def analyse_linearisations(loops: Sequence[Linearisation], margin_asked: float | None) -> Analysis:
    """The analysis at the first operating point, with the margins at all of them."""
    analysis = analyse(loops[0].loop, margin_asked=margin_asked)
    cause = "The plant is nonlinear: margins and indices are those of its linearisation "
    cause += loops[0].location_text
    cause += f", the worst of the {len(loops)} at which this run works." if loops[1:] else "."
    points = (LocalMargins(**vars(loop.margins()), output=y, side=side) for loop, y, side in loops)
    warnings = (*analysis.warnings, note("linearised", cause))
    return replace(analysis, linearised=True, points=tuple(points), warnings=warnings)


def _margin_warnings(loop: LinearLoop, margins: Margins) -> list[Message]:
    warnings = _sampling_warnings(loop, margins)
    if not (margins.stable or warnings):
        cause = "The loop is unstable on the true plant. Do not use these parameters."
        warnings.append(error("unstable", cause))
    if margins.max_sensitivity and margins.max_sensitivity > MAX_ROBUST_MS:
        warnings.append(warning("fragile", _fragile_text("The loop", margins.max_sensitivity)))
    if loop.inner:
        warnings += _cascade_warnings(loop.inner.margins(), margins)
    if margins.stable and len(margins.crossovers) > 1 and not loop.predictor:
        cause = (
            f"The loop gain crosses 1 at {len(margins.crossovers)} frequencies. The phase margin "
            "shown is the smallest; a design made at one frequency cannot see the others."
        )
        warnings.append(warning("several-crossovers", cause))
    return warnings


def _cascade_warnings(inner: Margins, outer: Margins) -> list[Message]:
    if inner.max_sensitivity is None:
        fix = Fix("Tune it first.", "inner.controller.K")
        return [error("inner-unstable", "The inner loop is unstable by itself.", fix)]
    warnings = []
    if inner.max_sensitivity > MAX_ROBUST_MS:
        cause = _fragile_text("The inner loop", inner.max_sensitivity)
        warnings.append(warning("inner-fragile", cause))
    inner_wc, outer_wc = (max(each.crossovers, default=0.0) for each in (inner, outer))
    if 0 < inner_wc < _MIN_CROSSOVER_RATIO * outer_wc:
        cause = (
            f"The inner loop is not clearly the faster: it crosses over at {inner_wc:.3g} rad/s, "
            f"and the outer one at {outer_wc:.3g}. Under {_MIN_CROSSOVER_RATIO:g} times, the two "
            "interact and a cascade gains little."
        )
        speed_up_inner = Fix("Speed up the inner loop.", "inner.controller.K")
        slow_down_outer = Fix("Slow the outer loop.", "controller.K")
        warnings.append(warning("inner-too-slow", cause, speed_up_inner, slow_down_outer))
    return warnings


def _fragile_text(subject: str, Ms: float) -> str:
    return (
        f"{subject} is fragile: Ms is {Ms:.3g}, above {MAX_ROBUST_MS:g}, so it rings, and "
        "a modest change in the plant could destabilise it."
    )


def _sampling_warnings(loop: LinearLoop, margins: Margins) -> list[Message]:
    if not loop.sample_time:
        return []
    inner = loop.inner and replace(loop.inner, sample_time=None)
    continuous = replace(loop, sample_time=None, inner=inner).margins()
    if continuous.stable and not margins.stable:
        cause = (
            f"The loop is unstable at a sample time of {loop.sample_time:.3g} s, although the "
            "continuous loop is stable. Do not use these parameters."
        )
        return [error("unstable-when-sampled", cause, Fix("Sample faster.", "sample_time"))]
    margin_loss = (continuous.phase_margin or 0.0) - (margins.phase_margin or 180.0)
    if margin_loss <= _PM_TOLERANCE_DEG:
        return []
    cause = (
        f"Sampling every {loop.sample_time:.3g} s costs about {margin_loss:.0f}° of phase margin, "
        "which the figures shown include."
    )
    return [warning("sampling-costs-margin", cause, field="sample_time")]


def without_solver_error(analysis: Analysis, loop: LinearLoop) -> Analysis:
    """Sets the load indices to 0 if a feedforward leaves only the solver's error."""
    peak = analysis.peak_load_error
    if loop.feedforward and peak and peak < SOLVER_RTOL * abs((loop.load_path or loop.plant).gain):
        return replace(analysis, ise_load=0, iae_load=0, peak_load_error=0, load_recovery_time=0)
    return analysis
