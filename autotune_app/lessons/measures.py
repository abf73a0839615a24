"""The numbers that a lesson's table can show. Changes are from the lesson's first run."""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from autotune_app.ui.verdicts import short_verdict
from autotune_core import Result
from autotune_core.analysis import INDICES
from autotune_core.basics import MISSING, formatted
from autotune_core.identification import Model
from autotune_core.simulation import LimitCycle, find_limit_cycle, recording_of
from autotune_core.tuning import RULES

SETTLED = short_verdict(())


class Measure(NamedTuple):
    title: str
    compute: Callable[..., float | str | None]
    unit: str = ""
    digits: int = 3
    needs_first_run: bool = False
    """Whether `compute` is given the lesson's first run too."""
    decimals: int | None = None
    """The most decimals shown, so that the solver's numerical error rounds to 0."""

    def read(self, run: Result, first_run: Result) -> float | str | None:
        return self.compute(run, first_run) if self.needs_first_run else self.compute(run)

    def text(self, run: Result, first_run: Result) -> str:
        return self.format(self.read(run, first_run))

    def format(self, value: float | str | None) -> str:
        if isinstance(value, str):
            return value
        if value == math.inf:
            return "∞"
        if isinstance(value, int) and not self.unit:
            return f"{value:,}"
        if value and self.decimals is not None:
            value = round(value, self.decimals)
        return formatted(value, self.unit, self.digits).replace("-", "−")


def fitted_model(run: Result) -> Model | None:
    """The lag with dead time that a step test found."""
    model = run.tuning and run.tuning.model
    if not model or len(model.poles) != 1 or model.integrators:
        return None
    return Model(model.gain, (-1 / model.poles[0].real,), model.delay)


def rule_used(run: Result) -> str | None:
    rule = RULES.get(str(run.tuning.details.get("rule"))) if run.tuning else None
    return rule.id if rule else None


def criterion_name(run: Result) -> str:
    """The quality index by which a step test chose its rule."""
    return getattr(run.scenario.autotuner, "index", None) or "ise_setpoint"


def _criterion_text(run: Result) -> str:
    value = getattr(run.analysis, criterion_name(run))
    return formatted(value and round(value, 3), INDICES[criterion_name(run)].unit, 3)


def short_rule_name(rule: str) -> str:
    """A rule's name, cut to fit beside an axis."""
    return re.sub(r", \w+ and \w+", " et al.", RULES[rule].name.partition(" for ")[0])


def _analysis_measure(title: str, name: str, unit: str = "", decimals: int = 6) -> Measure:
    def read(run: Result) -> float | None:
        value: float | None = getattr(run.analysis, name)
        return value and round(value, decimals)

    return Measure(title, read, unit)


def _change_measure(title: str, read: Callable[[Result], float | None]) -> Measure:
    def change(run: Result, first_run: Result) -> str | None:
        value, reference = read(run), read(first_run)
        if run is first_run or not (value and reference):
            return None
        percent = round(100 * (value / reference - 1))
        return f"{percent:+d} %".replace("-", "−") if percent else "0 %"

    return Measure(title, change, needs_first_run=True)


def _ultimate_gain(run: Result) -> float | None:
    return 1 / run.tuning.magnitude if run.tuning and run.tuning.magnitude else None


def _test_period(run: Result) -> float | None:
    return 2 * math.pi / run.tuning.frequency if run.tuning and run.tuning.frequency else None


def _test_duration(run: Result) -> float | None:
    tuning = run.tuning
    return tuning.ended - tuning.started if tuning and tuning.started is not None else None


def _duration_ratio(run: Result, first_run: Result) -> float | None:
    duration, reference = _test_duration(run), _test_duration(first_run)
    return duration / reference if duration and reference else None


def _last_cycle_measure(title: str, name: str, decimals: int) -> Measure:
    def read(run: Result) -> float | None:
        tuning = run.tuning
        if not (tuning and tuning.cycles and tuning.status == "tuned"):
            return None
        return round(float(getattr(tuning.cycles[-1], name)), decimals)

    return Measure(title, read)


def _largest_output_difference(run: Result, first_run: Result) -> float | None:
    if run is first_run:
        return None
    reference = np.interp(run.trace.t, first_run.trace.t, first_run.trace.y)
    return float(np.abs(reference - run.trace.y).max())


def _limit_cycle(run: Result) -> LimitCycle | None:
    has_cycle = any(finding.kind == "limit-cycle" for finding in run.findings)
    return find_limit_cycle(run.trace.t, run.trace.y, 0.0, 0.0) if has_cycle else None


def _largest_error(run: Result) -> float:
    return float(np.abs(run.trace.y - run.trace.setpoint).max())


def _control_noise(run: Result) -> float:
    """The control's standard deviation over the last quarter of the run."""
    return float(np.array_split(recording_of(run).input, 4)[-1].std())


def _gain_margin(run: Result) -> float | None:
    """Infinite if no gain makes the loop unstable."""
    return run.analysis.gain_margin or (math.inf if run.analysis.stable else None)


def end_verdict(run: Result) -> str:
    """A loop that is unstable has not settled, even if nothing has moved it yet."""
    if run.findings:
        return short_verdict(run.findings)
    if any(remark.code == "run-stopped" for remark in run.remarks):
        return "unfinished"
    return SETTLED if run.analysis.stable else "unstable"


def _delay_margin(run: Result) -> float | None:
    """By how much the plant's dead time may change, whichever way is worse."""
    margins = (run.analysis.delay_margin, run.analysis.delay_margin_down)
    return min((margin for margin in margins if margin is not None), default=None)


def _inner_ms(run: Result) -> float | str | None:
    inner = run.analysis.inner
    return (inner.max_sensitivity or "unstable") if inner else None


def _tuning_outcome(run: Result) -> str:
    return "tuned" if run.tuning and run.tuning.status == "tuned" else "given up"


MEASURES: dict[str, Measure] = {
    "K": Measure("K", lambda run: run.gains.K, digits=4),
    "Ti": Measure("Ti", lambda run: run.gains.Ti, "s", 4),
    "Td": Measure("Td", lambda run: run.gains.Td or None, "s", 4),
    "ending": Measure("Ends", end_verdict),
    "swing": Measure(
        "Swing", lambda run: cycle.high - cycle.low if (cycle := _limit_cycle(run)) else None
    ),
    "swing_period": Measure(
        "Its period", lambda run: getattr(_limit_cycle(run), "period", None), "s"
    ),
    "largest_error": Measure("Largest error", _largest_error, decimals=3),
    "control_noise": Measure("Noise in the control", _control_noise),
    "steps": Measure("Solver steps", lambda run: run.stats.steps),
    "gap": Measure(
        "Largest gap in output", _largest_output_difference, digits=2, needs_first_run=True
    ),
    "peak": Measure("Peak output", lambda run: float(run.trace.y.max())),
    "phase_margin": _analysis_measure("Phase margin", "phase_margin", "°"),
    "gain_margin": Measure("Gain margin", _gain_margin, "×"),
    "Ms": Measure("Ms", lambda run: run.analysis.max_sensitivity or "unstable"),
    "overshoot": _analysis_measure("Overshoot", "overshoot", "%", 1),
    "settling": _analysis_measure("Settling time", "settling_time", "s"),
    "offset": _analysis_measure("Offset", "steady_state_error"),
    "inner_Ms": Measure("Inner Ms", _inner_ms),
    "delay_margin": Measure("Delay margin", _delay_margin, "s"),
    "iae_load": Measure("Load error ∫|e|dt", lambda run: run.analysis.iae_load),
    "phase": Measure("Phase", lambda run: run.tuning.phase if run.tuning else None, "°"),
    "outcome": Measure("Test", _tuning_outcome),
    "amplitude": _last_cycle_measure("Amplitude a", "amplitude", 6),
    "relay_gain": Measure("Ku", _ultimate_gain),
    "relay_gain_change": _change_measure("Change in Ku", _ultimate_gain),
    "period": Measure("Period", _test_period, "s"),
    "period_change": _change_measure("Change in period", _test_period),
    "asymmetry": _last_cycle_measure("Asymmetry", "asymmetry", 2),
    "bias": _last_cycle_measure("Mean control", "mean_control", 3),
    "test_time": Measure("Test took", _test_duration, "s"),
    "test_ratio": Measure("Times as long", _duration_ratio, digits=2, needs_first_run=True),
    "time_constant": Measure(
        "T", lambda run: getattr(fitted_model(run), "time_constant", None), "s"
    ),
    "delay": Measure("D", lambda run: getattr(fitted_model(run), "delay", None), "s"),
    "score": Measure("Its score", _criterion_text),
    "rule": Measure(
        "Best rule", lambda run: short_rule_name(r) if (r := rule_used(run)) else MISSING
    ),
}
