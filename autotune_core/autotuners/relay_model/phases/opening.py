"""The phases before anything is known of the plant."""

import math
from statistics import fmean

from autotune_core.autotuners.procedure import Aborted
from autotune_core.autotuners.reasons import CHECK_INSTRUMENTS, WIDEN_LIMITS, aborted, out_of_reach
from autotune_core.autotuners.relay_model.gauge import HEARD, RIPPLE_HEARD
from autotune_core.autotuners.relay_model.logbook import Logbook, is_sure
from autotune_core.autotuners.relay_model.phases import Phase
from autotune_core.autotuners.relay_model.phases.cycling import Cycling, guided_by
from autotune_core.autotuners.relay_model.plan import Plan
from autotune_core.autotuners.relay_model.swing import GROWTH, Swing, at_limit, scale_of
from autotune_core.basics.messages import Fix
from autotune_core.identification.fitting.fitted import RationalFit

# The samples in which a push would grow to all the room: under noise, and with clean readings.
# Fewer would shorten the test, and overshoot further on a long dead time.
_FULL_PUSH = (850, 1500)
# For this long the push is under a hundred-thousandth of the room, so any movement is a load's.
_TOO_SOON = 16
# As shares of the excursion: a swing large enough to stop growing, and the steps at which an
# output that runs the wrong way is looked at again.
_LARGE, _ALARM = 0.35, 0.3
# Against a load the push follows a logistic curve of the distance lost, in excursions. It starts
# at a thousandth of the room, grows sevenfold over the worst dead time, and levels off at 60 %.
_CATCH_RATE, _CATCH_MIDDLE, _CATCH_MOST = 3.3, 2.0, 0.6

_SILENT = aborted(
    "no-response",
    "The measurement did not respond to the largest control step.",
    CHECK_INSTRUMENTS,
    WIDEN_LIMITS,
    Fix("Lengthen the sample time.", "sample_time"),
)


class Listening:
    """Holds the control, while the gauge hears the noise."""

    def __init__(self, book: Logbook) -> None:
        self._book, self.control = book, book.context.resting_control

    def step(self) -> Phase | Aborted:
        book, gauge = self._book, self._book.gauge
        heard = len(gauge.deviations)
        start = fmean(gauge.deviations[: max(heard // 2, 1)])
        # Half of the readings against the other half: a ripple of ten samples averages out.
        moved = abs(gauge.value - start)
        if heard >= HEARD // 2 + 4 and moved > max(_ALARM * gauge.excursion / 2, gauge.blur):
            return Catching(book, start)
        if heard < HEARD:
            return self
        if gauge.excursion <= 3 * gauge.blur:
            return aborted(
                "band-too-narrow",
                f"The safe band leaves {max(gauge.room, 0):.3g} beside the set point, too little "
                f"for a test that must stand out from noise and rounding of {gauge.blur:.2g}.",
                Fix("Widen the band.", "autotuner.y_max"),
                Fix("Move the set point away from its edge.", "setpoint"),
            )
        return Searching(book, self.control, 0.0)


class Catching:
    """The output is leaving by itself. Pushes back, harder with distance, until it turns."""

    def __init__(self, book: Logbook, start: float, size: float = 0.0) -> None:
        self._book, self._start, book.caught = book, start, True
        self._side = -math.copysign(1.0, book.gauge.value - start)
        self._furthest, self._size = 0.0, size

    @property
    def control(self) -> float:
        context = self._book.context
        return context.resting_control + math.copysign(self._size, context.gains.K) * self._side

    def step(self) -> Phase | Aborted:
        book, gauge, scale = self._book, self._book.gauge, scale_of(self._book.context)
        lost = self._side * (self._start - gauge.value)
        if lost > self._furthest:
            self._furthest = lost
            excess = _CATCH_RATE * (_CATCH_MIDDLE - lost / gauge.excursion)
            self._size = max(self._size, _CATCH_MOST * scale / (1 + math.exp(excess)))
        self._size = min(_grown(self._size, book), scale)
        # An output that moves towards a distant set point is doing no harm.
        homing = self._side * gauge.value > gauge.tremor
        if not homing and lost > self._furthest - 1.5 * gauge.tremor and self._size < scale:
            return self
        if (fit := book.consult()) and not book.refutes_sign(fit) and not homing:
            return guided_by(fit, book, self._side)
        return Searching(book, (self.control + book.context.resting_control) / 2, self._size / 2)


class Searching:
    """A relay that grows from nothing under feedback, until a model can take over.

    It trusts the sign of the controller in force, unless the output's answer refutes it.
    """

    def __init__(self, book: Logbook, bias: float, size: float) -> None:
        context, gauge = book.context, book.gauge
        self._book, self._bias, self._size, self._caught = book, bias, size, size > 0
        self._sign, self._start = math.copysign(1.0, context.gains.K), gauge.value
        room = (bias - context.u_min, context.u_max - bias)[:: int(self._sign)]
        first = -1.0 if room[0] >= room[1] / 3 else 1.0  # Downwards, if there is room that way.
        self._centre, away = 0.0, abs(gauge.value) > gauge.tremor
        self._begin_swing(-math.copysign(1.0, gauge.value) if away else first)

    @property
    def control(self) -> float:
        # The first push has its whole effect still to come, so it is reversed by half at first.
        wary = len(self._book.switches) == 1 and not (self._turned or self._growing)
        return self._bias + self._sign * self._swing.side * self._size / (2 if wary else 1)

    def _begin_swing(self, side: float) -> None:
        # After a switch, the peak of the last push is still to come.
        gauge, self._growing = self._book.gauge, not self._book.switches
        self._turned = False
        behind, patience = (
            max(side * (self._centre - gauge.value), 0.0),
            len(self._book.controls) / 2,
        )
        self._swing = Swing(side, patience, behind + 1.5 * gauge.tremor, peak=behind)

    def step(self) -> Phase | Aborted:
        book, gauge, swing = self._book, self._book.gauge, self._swing
        moved, behind = gauge.value - self._start, swing.side * (self._centre - gauge.value)
        early = len(book.controls) < HEARD + _TOO_SOON and self._size < 1e-4 * scale_of(
            book.context
        )
        if early and abs(moved) > max(1.5 * gauge.tremor, _ALARM * gauge.excursion / 3):
            return Catching(book, self._start)
        swing.note(behind, gauge.tremor)
        # Until ripple has been looked for, a swing of a sample or two may be just that.
        if behind < -gauge.tremor and (swing.samples > 3 or len(book.controls) > RIPPLE_HEARD):
            return self._switch()
        # A growing push keeps an inverse response small, so a long mean looks for it as well.
        lately = gauge.deviations[-HEARD:]
        hidden = 0.0 if book.switches else 2.5 * swing.side * (self._start - sum(lately) / HEARD)
        if max(behind, hidden) > swing.alarm:
            swing.alarm += min(swing.alarm, _ALARM * gauge.excursion)
            return self._astray(behind)
        large = swing.peak > _LARGE * gauge.excursion
        if not self._turned and swing.peak - behind > gauge.tremor and book.switches:
            self._turned, self._growing = True, not large
        # From a distant start, the output's first clear move tells as much as a switch would.
        arriving = swing.peak - behind > _LARGE * gauge.excursion and self._growing
        if arriving or (swing.stalled and not self._growing):
            self._growing, swing.patience = not arriving, 1.5 * swing.samples
            if (fit := book.consult()) and (arriving or book.switches or is_sure(fit)):
                return guided_by(fit, book, swing.side)
        if at_limit(book.context, self.control, self._sign * swing.side):
            return self._blocked() if swing.stopped or (swing.stalled and book.switches) else self
        if self._growing:
            self._size = _grown(self._size, book)
        return self if self._size < 1e5 * scale_of(book.context) else _SILENT

    def _switch(self) -> Phase:
        book, swing = self._book, self._swing
        book.note_switch(swing.side < 0)
        if len(book.switches) > 1:
            if (fit := book.consult()) and not book.refutes_sign(fit):
                return guided_by(fit, book, -swing.side)
            if swing.peak > _LARGE * book.gauge.excursion and len(book.switches) > 3:
                plan = Plan(self._sign, self._bias, self._size, book.usual_swing)
                return Cycling(book, plan, -swing.side)
        self._begin_swing(-swing.side)
        return self

    def _astray(self, behind: float) -> Phase:
        """The output runs the wrong way. Is that the push's own work, or a load's?"""
        book, swing, excursion = self._book, self._swing, self._book.gauge.excursion
        # Soon after a switch, it is still answering the push before.
        fresh = bool(book.switches) and swing.samples < book.switches[-1] / 3
        if fresh and behind < _ALARM * excursion:
            return self
        fit = book.consult()
        unexplained = not book.felt or (fit is None and not book.switches)
        if (
            unexplained
            and swing.side * (self._start - book.gauge.value) > 2 * _ALARM * excursion
            and not self._caught
        ):
            return Catching(book, self._start, self._size)
        # A push that is held lets an inverse response turn round, and a drift loses little by it.
        self._growing = not book.felt and behind > _ALARM * excursion
        swing.patience = swing.samples + len(book.controls) / (2 if book.felt else 4)
        if self._growing:
            self._size *= 1.5
        # Until it is far off, an inverse response or a dead time gets the time to show itself,
        # and a drift the time to be told from them.
        elif fit and (behind > excursion or self._vouched_for(fit, fresh)):
            return guided_by(
                fit,
                book,
                swing.side,
                self.control if behind > excursion and not book.refutes_sign(fit) else None,
            )
        return self

    def _vouched_for(self, fit: RationalFit, fresh: bool) -> bool:
        book = self._book
        return not (fresh or book.refutes_sign(fit)) and (bool(book.switches) or is_sure(fit))

    def _blocked(self) -> Phase | Aborted:
        book, gauge = self._book, self._book.gauge
        if fit := book.consult():
            return guided_by(fit, book, self._swing.side)
        side = self._swing.side
        opposite = self._bias - self._sign * side * self._size
        if abs(gauge.value) < 2 * gauge.excursion and not at_limit(
            book.context, opposite, -self._sign * side
        ):
            self._centre = gauge.value - 2 * side * gauge.tremor  # Try a little off the set point.
            return self
        if not self._swing.stopped:
            self._swing.patience = 1.5 * self._swing.samples
            return self
        if max(gauge.deviations) - min(gauge.deviations) <= 8 * gauge.blur:
            return _SILENT
        limit = book.context.delivered(self.control)
        return out_of_reach(book.setpoint, book.setpoint + gauge.value, limit)


def _grown(size: float, book: Logbook) -> float:
    """A push one sample further along room·(samples/full)³.

    Clean readings show a small push, so they need no haste. A near band or a long patience slows
    it too.
    """
    context, gauge = book.context, book.gauge
    full = max(
        _FULL_PUSH[1] * (gauge.excursion / gauge.tremor / 100) ** (1 / GROWTH), _FULL_PUSH[0]
    )
    band = min(context.y_max - book.setpoint, book.setpoint - context.y_min)
    full *= 2 if band < 5 * gauge.excursion else 1
    full = max(full, (book.spec.patience or 0.0) / context.sample_time / 2)
    scale = scale_of(context)
    return float(scale * ((size / scale) ** (1 / GROWTH) + 1 / full) ** GROWTH)
