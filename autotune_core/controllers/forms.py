"""One PID written in each of the forms that real controllers ask for."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from autotune_core.basics.errors import InputError
from autotune_core.controllers.gains import Gains
from autotune_core.plants.transfer_function import TransferFunction

TimeUnit = Literal["s", "min"]
_SECONDS_PER_UNIT = {"s": 1.0, "min": 60.0}
_SERIES_LAW = "u = K′·(1 + 1/(Ti′·s))·(1 + Td′·s)/(1 + Td′·s/N′)·e"
_TI_OFF_NOTE = (
    "Switch the integral off: some controllers take a Ti of 0 for that, and some their largest."
)


class Row(NamedTuple):
    name: str
    value: float
    unit: str = ""
    meaning: str = ""


@dataclass(frozen=True)
class Form:
    """A control law and its numbers. With no rows the form does not exist, and `note` says why."""

    id: str
    title: str
    law: str
    rows: tuple[Row, ...]
    note: str = ""

    def __getitem__(self, name: str) -> float:
        return {row.name: row.value for row in self.rows}[name]


def all_forms(
    gains: Gains,
    unit: TimeUnit = "s",
    sample_time: float | None = None,
    spans: tuple[float, float] | None = None,
) -> tuple[Form, ...]:
    """Every form. `sample_time` is in seconds; `spans` are the measurement's and the control's."""
    forms = [standard(gains, unit), parallel(gains, unit), series(gains, unit)]
    if gains.Td and gains.integral and (exact_form := exact_series(gains, unit)):
        forms.append(exact_form)
    forms.append(proportional_band(gains, unit, spans))
    if sample_time is not None:
        forms.append(per_sample(gains, sample_time))
    return tuple(forms)


def standard(gains: Gains, unit: TimeUnit = "s") -> Form:
    """The ISA form, in which the library holds its gains."""
    g = _in_time_unit(gains, unit)
    rows = (Row("K", g.K, "", "gain"), *_time_rows(g, unit))
    note = "" if g.integral else _TI_OFF_NOTE
    return Form("standard", "Standard (ISA)", f"u = K{_standard_factor(g)}·e", rows, note)


def parallel(gains: Gains, unit: TimeUnit = "s") -> Form:
    """Kp = K, Ki = K/Ti, Kd = K·Td, Tf = Td/N: exactly the same controller."""
    g = _in_time_unit(gains, unit)
    rows = [
        Row("Kp", g.K, "", "proportional gain"),
        Row("Ki", g.K / g.Ti if g.integral else 0.0, f"1/{unit}", "integral gain"),
    ]
    terms = "Kp + Ki/s" if g.integral else "Kp"
    if not g.Td:
        law = f"u = ({terms})·e" if g.integral else "u = Kp·e"
        return Form("parallel", "Parallel", law, tuple(rows))
    rows += [
        Row("Kd", g.K * g.Td, unit, "derivative gain"),
        Row("Tf", g.Td / g.N, unit, "derivative filter time"),
        Row("1/Tf", g.N / g.Td, f"rad/{unit}", "derivative filter cut-off"),
    ]
    note = "Where the derivative is written Kd·N·s/(s + N), that N is 1/Tf, not the standard N."
    return Form("parallel", "Parallel", f"u = ({terms} + Kd·s/(1 + Tf·s))·e", tuple(rows), note)


def series(gains: Gains, unit: TimeUnit = "s") -> Form:
    """The textbook conversion, exact without a filter: Ti′ + Td′ = Ti and Ti′·Td′ = Ti·Td."""
    g = _in_time_unit(gains, unit)
    title = "Series (interacting)"
    if not g.Td:
        isa = standard(gains, unit)
        return Form("series", title, isa.law, isa.rows, f"A {g.structure} is the same in both.")
    if not g.integral:
        series_gains = Gains(g.K, g.Ti, g.Td + g.Td / g.N, g.N + 1)
        rows = (Row("K′", g.K, "", "gain"), *_time_rows(series_gains, unit, "′"))
        law = "u = K′·(1 + Td′·s)/(1 + Td′·s/N′)·e"
        return Form("series", title, law, rows, f"Exactly the standard controller. {_TI_OFF_NOTE}")
    times = _series_times(g.Ti, g.Ti * g.Td)
    if times is None:
        note = (
            f"There is no series form, because Ti ({g.Ti:.4g} {unit}) is less than 4·Td "
            f"({4 * g.Td:.4g} {unit}). Use another form, or a tuning with a shorter Td."
        )
        return Form("series", title, _SERIES_LAW, (), note)
    note = (
        "The textbook conversion, exact when there is no filter. The filter keeps its time "
        "Td/N but now acts on all three terms, which changes the frequency response by up to "
        f"{_series_mismatch(g, times):.0%}."
    )
    return _series_form("series", title, g, unit, times, note)


def exact_series(gains: Gains, unit: TimeUnit = "s") -> Form | None:
    """The series controller with the very same transfer function, filter included, of a PID."""
    g = _in_time_unit(gains, unit)
    Tf = g.Td / g.N
    if (times := _series_times(g.Ti + Tf, g.Ti * (g.Td + Tf))) is None:
        return None  # Its zeros are complex.
    note = "Exactly the standard controller, provided that the filter is set as given."
    return _series_form("exact-series", "Series, filter included", g, unit, times, note)


def proportional_band(
    gains: Gains, unit: TimeUnit = "s", spans: tuple[float, float] | None = None
) -> Form:
    """The standard form on signals in percent of their spans (measurement, control)."""
    g = _in_time_unit(gains, unit)
    measurement_span, control_span = spans or (100.0, 100.0)
    if not (0 < measurement_span < math.inf and 0 < control_span < math.inf):
        raise InputError("Each span must be above zero: its top less its bottom.", field="spans")
    width = control_span / abs(g.K)
    rows = (
        Row("PB", 100 * width / measurement_span, "%", "proportional band"),
        Row("Xp", width, "measurement units", "the same band as a width"),
        *_time_rows(g, unit),
    )
    note = (
        f"For a measurement span of {measurement_span:g} and a control span of {control_span:g}."
        if spans
        else "Assumes that measurement and control both span 100 units, as percentages do."
    )
    action = "Reverse action: the control falls" if g.K > 0 else "Direct action: the control rises"
    law = f"u% = {'−' if g.K < 0 else ''}(100/PB){_standard_factor(g)}·e%"
    note += f" {action} when the measurement rises."
    return Form("band", "Proportional band", law, rows, note)


def per_sample(gains: Gains, sample_time: float) -> Form:
    """The parallel form by backward differences, with the sample time folded into the gains."""
    g, h = _in_time_unit(gains, "s"), sample_time
    if not 0 < h < math.inf:
        raise InputError("The sample time must be above zero.", field="sample_time")
    ki = g.K * h / g.Ti if g.integral else 0.0
    rows = [Row("kp", g.K, "", "proportional gain"), Row("ki", ki, "", "K·h/Ti")]
    law = "i[k] = i[k−1] + ki·e[k]; u[k] = kp·e[k] + i[k]" if g.integral else "u[k] = kp·e[k]"
    note = f"Holds only at a sample time h of {h:g} s."
    if g.Td:
        Tf = g.Td / g.N
        rows += [
            Row("kd", g.K * g.Td / (Tf + h), "", "K·Td/(Td/N + h)"),
            Row("a", Tf / (Tf + h), "", "share of the last derivative term that is kept"),
        ]
        law = f"d[k] = a·d[k−1] + kd·(e[k] − e[k−1]); {law} + d[k]"
        note += f" A controller with no filter (a = 0) needs kd = K·Td/h = {g.K * g.Td / h:.5g}."
    if h > (g.Td or g.Ti / 3) / 2:
        note += " That is slow sampling for this tuning: expect less damping than designed."
    return Form("per-sample", "Per sample", law, tuple(rows), note)


def _in_time_unit(gains: Gains, unit: TimeUnit) -> Gains:
    if unit not in _SECONDS_PER_UNIT:
        raise InputError("The time unit must be 's' or 'min'.", field="unit")
    if not gains.usable:
        raise InputError(
            "A controller needs finite parameters: K not zero, Ti and N above zero, and Td zero "
            "or more.",
            field="controller",
        )
    seconds = _SECONDS_PER_UNIT[unit]
    return Gains(gains.K, gains.Ti / seconds, gains.Td / seconds, gains.N)


def _standard_factor(g: Gains) -> str:
    terms = " + 1/(Ti·s)" * g.integral + " + Td·s/(1 + Td·s/N)" * bool(g.Td)
    return f"·(1{terms})" if terms else ""


def _time_rows(g: Gains, unit: TimeUnit, prime: str = "") -> tuple[Row, ...]:
    rows = []
    if g.integral:
        reset_rate = 60 / (g.Ti * _SECONDS_PER_UNIT[unit])
        rows.append(Row(f"Ti{prime}", g.Ti, unit, "integral time"))
        rows.append(Row(f"1/Ti{prime}", reset_rate, "repeats/min", "the same as a reset rate"))
    if g.Td:
        rows.append(Row(f"Td{prime}", g.Td, unit, "derivative time"))
        rows.append(Row(f"N{prime}", g.N, "", f"derivative time over filter time (α = 1/N{prime})"))
    return tuple(rows)


def _series_times(total: float, product: float) -> tuple[float, float] | None:
    """The longer and the shorter of two times with this sum and product, if they are real."""
    discriminant = 1 - 4 * product / total**2
    if discriminant < -1e-12:  # Ziegler-Nichols tunings lie on the edge, give or take rounding.
        return None
    longer = total * (1 + math.sqrt(max(discriminant, 0.0))) / 2
    return longer, product / longer


def _series_form(
    form_id: str, title: str, g: Gains, unit: TimeUnit, times: tuple[float, float], note: str
) -> Form:
    Ti, Td = times
    series_gains = Gains(g.K * Ti / g.Ti, Ti, Td, Td * g.N / g.Td)
    rows = (Row("K′", series_gains.K, "", "gain"), *_time_rows(series_gains, unit, "′"))
    return Form(form_id, title, _SERIES_LAW, rows, note)


def _series_mismatch(g: Gains, times: tuple[float, float]) -> float:
    """The largest relative difference between the textbook series form and the standard one."""
    Tf = g.Td / g.N
    zeros = tuple(complex(-1 / time) for time in times)
    series_pid = TransferFunction(g.K / g.Ti, zeros, (0j, complex(-1 / Tf)))
    frequency = np.geomspace(0.01 / max(g.Ti, Tf), 100 / min(g.Td, Tf), 200)
    ratio = series_pid.response(frequency) / g.transfer_function().response(frequency)
    return float(np.abs(ratio - 1).max())
