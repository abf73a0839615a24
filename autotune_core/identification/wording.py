"""A model in words."""

import math

from autotune_core.plants.transfer_function import TransferFunction

STEP_TEST_ADVICE = (
    "Put the loop in manual and let it settle. Step the input until the output moves by 30 times "
    "its noise, wait until it settles, and step back. Log at least 5 rows within the time that "
    "the output takes to start moving."
)


def number_text(value: float, digits: int = 3) -> str:
    return f"{float(f'{value:.{digits}g}'):g}"


def seconds_text(value: float, digits: int = 3) -> str:
    return f"{number_text(value, digits)} s"


def describe_model(model: TransferFunction) -> str:
    gain = number_text(model.gain)
    gain_texts = (
        f"a gain of {gain}",
        f"an integrator of {gain} a second for each unit of input",
        f"two integrators with a gain of {gain}",
    )
    parts = [gain_texts[max(model.integrators, 0)]]
    real_poles = [pole.real for pole in model.poles if pole and not pole.imag]
    if lags := [seconds_text(-1 / pole) for pole in real_poles if pole < 0]:
        *others, last = lags
        parts.append(f"lags of {', '.join(others)} and {last}" if others else f"a lag of {last}")
    doubling_times = [seconds_text(math.log(2) / pole) for pole in real_poles if pole > 0]
    parts += [f"an unstable pole that doubles in {time}" for time in doubling_times]
    parts += [_complex_poles_text(pole) for pole in model.poles if pole.imag > 0]
    parts += [_zero_text(zero) for zero in model.zeros if zero and zero.imag >= 0]
    parts.append(f"a dead time of {seconds_text(model.delay)}" if model.delay else "no dead time")
    text = ", ".join(parts[:-1]) + ("," if parts[2:] else "") + f" and {parts[-1]}."
    return text[0].upper() + text[1:]


def _complex_poles_text(pole: complex) -> str:
    damping = -pole.real / abs(pole)
    if damping > math.sqrt(0.5):  # Such a mode has no resonance peak.
        return f"two lags of about {seconds_text(damping / abs(pole))}"
    period = seconds_text(2 * math.pi / abs(pole))
    return f"a resonance with a period of {period} and a damping of {number_text(damping, 2)}"


def _zero_text(zero: complex) -> str:
    if zero.imag:
        return f"a pair of zeros at a period of {seconds_text(2 * math.pi / abs(zero))}"
    kind = "an inverse response" if zero.real > 0 else "a lead"
    return f"{kind} of {seconds_text(1 / abs(zero))}"
