"""What a tuning rule is, and how it is applied to a model."""

import contextlib
import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from autotune_core.basics.errors import InputError
from autotune_core.basics.messages import Message, error, note, warning
from autotune_core.controllers.gains import Gains
from autotune_core.identification.classical.model import Kind, Model

DEFAULT_KA = 2.0

Structure = Literal["PI", "PID"]
# Seen in a public secondary source; derived, or matched to a published normalised form; or neither.
Verification = Literal["seen", "derived", "unconfirmed"]
UNCONFIRMED_TEXT = "The formula has not been checked against any source."


class ModelTerms(NamedTuple):
    """The symbols of a formula, for a plant of gain 1: the time constant T, the dead time D, the
    closed-loop time constant λ (`lam`), r = D/T, and all the time constants."""

    T: float
    D: float
    lam: float
    r: float
    lags: tuple[float, ...]


class ValidRange(NamedTuple):
    text: str
    holds: Callable[[ModelTerms], bool]


class NotApplicableError(Exception):
    """Raised by a formula with the reason that it has no result."""


@dataclass(frozen=True)
class RuleResult:
    """Gains that a controller can take, or the `reason` that there are none."""

    gains: Gains | None = None
    reason: Message | Literal[""] = ""
    out_of_range: str = ""
    notes: tuple[Message, ...] = ()

    @property
    def warnings(self) -> tuple[Message, ...]:
        range_warning = warning("rule-out-of-range", self.out_of_range, field="rule")
        return (range_warning, *self.notes) if self.out_of_range else self.notes


@dataclass(frozen=True)
class Rule:
    """`compute` gives the gains for a plant of gain 1; `kinds` are the models that it takes."""

    id: str
    name: str
    source: str
    verification: Verification
    """How the formula was verified."""
    compute: Callable[[ModelTerms], Gains]
    range: ValidRange | None = None
    uses_ka: bool = False
    kinds: tuple[Kind, ...] = ("first-order",)

    @property
    def structure(self) -> Structure:
        return "PID" if self.id.startswith("pid-") else "PI"

    @property
    def formula(self) -> str:
        return " ".join((inspect.getdoc(self.compute) or "").split())

    def applies_to(self, kind: Kind) -> bool:
        """Whether it takes this kind of model, if need be through the half rule."""
        return kind in self.kinds or (kind == "second-order" and "first-order" in self.kinds)

    def apply(self, model: Model, ka: float = DEFAULT_KA) -> RuleResult:
        """`ka` is how many times faster than the model the closed loop is asked to settle."""
        if not 0 < ka < math.inf:
            raise InputError("The acceleration factor must be above zero; 2 is usual.", field="ka")
        if not self.applies_to(model.kind):
            cause = f"The rule is for {' or '.join(self.kinds)} models only."
            return RuleResult(reason=error("wrong-kind-of-model", cause, field="rule"))
        notes: tuple[Message, ...] = ()
        if model.kind not in self.kinds:
            model = model.reduced()
            cause = f"The half rule reduced the model to {model.expression(4)}."
            notes = (note("model-reduced", cause),)
        if self.verification == "unconfirmed":
            notes += (warning("rule-unconfirmed", UNCONFIRMED_TEXT, field="rule"),)
        terms = _model_terms(model, ka)
        range_text = self._range_warning(terms)
        try:
            return RuleResult(self._gains(terms, model.gain), "", range_text, notes)
        except NotApplicableError as failure:
            reason = error("rule-does-not-apply", f"{failure} {range_text}".strip(), field="rule")
            return RuleResult(None, reason, range_text, notes)

    def _gains(self, terms: ModelTerms, plant_gain: float) -> Gains:
        try:
            unit_gains = self.compute(terms)
        except ArithmeticError:
            cause = "gives an infinite parameter" if terms.D else "needs a dead time above zero"
            raise NotApplicableError(f"The rule does not apply: it {cause}.") from None
        gains = replace(unit_gains, K=unit_gains.K / plant_gain)
        if unit_gains.K > 0 and gains.usable:
            return gains
        negatives = [name for name, value in vars(unit_gains).items() if value < 0]
        fault = f"negative {' and '.join(negatives)}" if negatives else "zero or infinite parameter"
        raise NotApplicableError(f"The rule does not apply: it gives a {fault}.")

    def _range_warning(self, terms: ModelTerms) -> str:
        if self.range is None:
            return ""
        with contextlib.suppress(ArithmeticError):  # Where a bound has no value, it does not hold.
            if self.range.holds(terms):
                return ""
        values_text = f"D/T = {terms.r:.3g}" + (f", λ = {terms.lam:.3g} s" if self.uses_ka else "")
        return f"Outside the rule's range, {self.range.text}: here {values_text}."


def rule(
    id: str,
    name: str,
    source: str,
    verification: Verification,
    range: ValidRange | None = None,
    *,
    uses_ka: bool = False,
    kinds: tuple[Kind, ...] = ("first-order",),
) -> Callable[[Callable[[ModelTerms], Gains]], Rule]:
    """Make a Rule of a function whose docstring is its formula."""
    return lambda compute: Rule(id, name, source, verification, compute, range, uses_ka, kinds)


def _model_terms(model: Model, ka: float) -> ModelTerms:
    lag, delay = model.time_constant, model.delay
    if lag is None:
        # An integrator has no settling time to speed up, so the usual ka gives SIMC's λ = D.
        return ModelTerms(math.inf, delay, DEFAULT_KA * delay / ka, 0.0, ())
    return ModelTerms(lag, delay, (lag + delay / 5) / ka, delay / lag, model.time_constants)


MODERATE_DELAY = ValidRange("0.1 ≤ D/T ≤ 1", lambda m: 0.1 <= m.r <= 1)
