"""What relay-model says of its result, or of having none."""

from collections.abc import Iterator

from autotune_core.autotuners.procedure import Aborted, Context
from autotune_core.autotuners.reasons import WAIT_FOR_QUIET, aborted
from autotune_core.autotuners.relay_model.logbook import Logbook
from autotune_core.autotuners.spec import RelayModelSpec
from autotune_core.basics.messages import Fix, Message, warning
from autotune_core.identification.fitting.fitted import RationalFit
from autotune_core.tuning.doubt import Design, Designer

_GOOD_FIT, _WELL_KEPT = 0.95, 0.85
# Play is named once it takes up this share of the relay's travel.
_NOTED_PLAY = 0.03
_NOTED_KINK = 1.2

_LARGER = Fix("Tune again with a larger excursion.", "autotuner.excursion")
UNSURE = aborted(
    "model-too-uncertain",
    "The test left the model so uncertain that no controller is safe on all the plants that fit "
    "it.",
    _LARGER,
    WAIT_FOR_QUIET,
)
CUT_SHORT = warning(
    "test-cut-short",
    "The test was ended before its model had settled, so try these gains with care.",
    _LARGER,
)


def bad_fit(fit: RationalFit, needed: float) -> Aborted:
    return aborted(
        "poor-fit",
        f"The fit is too poor to tune on: the best model explains {fit.share:.0%} of the response "
        f"to the relay, and {needed:.0%} is needed. A varying load, a sticking valve or a strong "
        "nonlinearity does this.",
        Fix(
            "Raise the excursion against the first two, or lower it against the third.",
            "autotuner.excursion",
        ),
    )


def no_controller(spec: RelayModelSpec) -> Aborted:
    margin, fixes = "", [Fix("Raise the bound on Ms.", "autotuner.max_sensitivity")]
    if spec.phase_margin:
        margin = f" and a phase margin of {spec.phase_margin:g}°"
        fixes.append(Fix("Lower the phase margin.", "autotuner.phase_margin"))
    if spec.structure != "PID":
        fixes.append(Fix("Ask for a PID.", "autotuner.structure", "PID"))
    return aborted(
        "bounds-out-of-reach",
        f"No {spec.structure or 'PI'} gives the fitted model an Ms of {spec.max_sensitivity:g}"
        f"{margin}.",
        *fixes,
    )


def warnings_on(
    book: Logbook, fit: RationalFit, designer: Designer, design: Design
) -> Iterator[Message]:
    spec, gains = book.spec, design.gains
    if spec.structure == "PI" and gains.Td:
        cause = "No PI can hold this plant, so a PID is proposed."
        yield warning("needs-derivative", cause, field="autotuner.structure")
    if designer.bounds.max_sensitivity > spec.max_sensitivity:
        yield warning(
            "bounds-out-of-reach",
            f"No {designer.bounds.structure} can give this plant an Ms of "
            f"{spec.max_sensitivity:g}. This one has {design.sensitivities[0]:.2g}, which is about "
            "the best that can be had.",
            field="autotuner.max_sensitivity",
        )
    elif designer.bounds.phase_margin != spec.phase_margin:
        cause = f"A phase margin of {spec.phase_margin:g}° cannot be had on this plant as well."
        yield warning("margin-out-of-reach", cause, field="autotuner.phase_margin")
    if fit.share < _GOOD_FIT:
        yield warning(
            "poor-fit",
            f"The model explains only {fit.share:.0%} of the response, so the plant is nonlinear "
            "or was disturbed. The margins may differ from those predicted.",
        )
    if design.kept < _WELL_KEPT:
        yield warning(
            "model-uncertain",
            f"The test left the model uncertain, so K/Ti is {design.kept:.0%} of what the model "
            "alone would allow.",
            _LARGER,
        )
    if fit.best.play > _NOTED_PLAY * (max(book.controls) - min(book.controls)):
        yield warning(
            "backlash",
            f"The valve has about {_amount(fit.best.play, book.context)} of play. The gains allow "
            "for the plant behind it, but small errors will be slow to go, and the loop may hunt.",
            Fix("Repair the valve."),
        )
    if fit.best.sides > _NOTED_KINK:
        yield warning(
            "two-gains",
            f"The plant responds {fit.best.sides:.2g} times as strongly on one side as on the "
            "other. The model is the stronger side's, and the gains hold on both.",
        )
    if gains.K * book.context.gains.K < 0:
        yield warning(
            "sign-changed",
            "The new K has the opposite sign to the old one. If the old controller held the set "
            "point, the plant turns round more slowly than the test could see: keep it.",
            field="controller.K",
        )
    if spec.structure == "PID" and not gains.Td:
        yield designer.why_no_derivative()


def _amount(size: float, context: Context) -> str:
    """In per cent if the control is, and else in its own unit."""
    percent = (context.u_min, context.u_max) == (0, 100)
    return f"{size:.2g} %" if percent else f"{size:.2g} (in the control's unit)"
