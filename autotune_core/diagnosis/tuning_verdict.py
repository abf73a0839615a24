"""Judges the tuning of a loop that has no other fault."""

import math
from typing import NamedTuple

from autotune_core.basics.arrays import Floats
from autotune_core.basics.formatting import format_duration, formatted
from autotune_core.controllers.gains import Gains
from autotune_core.diagnosis.constants import CONSTANTS
from autotune_core.diagnosis.findings import Diagnosis
from autotune_core.diagnosis.harris import harris_index
from autotune_core.diagnosis.sensor import compression_factor
from autotune_core.diagnosis.signals import Signals, autocorrelation, correlation_lag
from autotune_core.diagnosis.whittle import log_odds_of_sluggish

# A Bayes factor of 3, from which Kass and Raftery (1995) call the evidence positive.
_MIN_LOG_ODDS = math.log(3)
# At a fifth of SIMC's gain an error lasts ten dead times, and a dead time is a row or more.
_SHORTEST_SLUGGISH_ROWS = 10


class IdentifiedLoop(NamedTuple):
    """What identification from the log has found about the loop. Every field is optional."""

    gains: Gains | None = None
    dead_time: float | None = None
    max_sensitivity: float | None = None
    ki_ratio: float | None = None
    """K/Ti, over that of the best PI."""


def judge_tuning(signals: Signals, loop: IdentifiedLoop) -> Diagnosis:
    correlation = autocorrelation(signals.error - signals.error.mean())
    harris_text = _harris_text(signals, correlation, loop)
    # A reading that is mostly held gives a model with too much dead time.
    is_compressed = compression_factor(signals.output) > 2
    if loop.max_sensitivity is not None and loop.ki_ratio is not None and not is_compressed:
        return _judge_from_model(loop.max_sensitivity, loop.ki_ratio, harris_text)
    decay_rows = correlation_lag(correlation)
    seconds = decay_rows * signals.sample_time
    duration_text = f"An error lasts about {format_duration(seconds)}"
    log_odds = 0.0
    if loop.gains and loop.gains.integral and decay_rows >= _SHORTEST_SLUGGISH_ROWS:
        log_odds = log_odds_of_sluggish(signals, loop.gains, decay_rows)
    if log_odds > _MIN_LOG_ODDS:
        ratio = f"{math.exp(log_odds):.0f}" if log_odds < math.log(100) else "over 100"
        text = f"Its spectrum is {ratio} times as likely in a sluggish loop as in a well-tuned one"
        return Diagnosis("sluggish", f"{duration_text}. {text}.{harris_text}")
    offset, std = float(signals.error.mean()), float(signals.error.std())
    if abs(offset) > 2 * std:
        text = f"The measurement stays {formatted(abs(offset), digits=3)} off its set point"
        return Diagnosis("sluggish", f"{text}, as it does with little or no integral action.")
    if len(signals) < CONSTANTS.min_correlation_times * decay_rows and log_odds > -_MIN_LOG_ODDS:
        text = "the log is too short to judge so slow a loop"
        return Diagnosis("unknown", f"{duration_text}, and {text}.")
    return Diagnosis(
        "good",
        f"The error does not oscillate, has a standard deviation of {formatted(std, digits=3)}, "
        f"and lasts about {format_duration(seconds)}."
        + (harris_text or " The log does not show how much faster the loop could be."),
    )


def _judge_from_model(ms: float, ki_ratio: float, harris_text: str) -> Diagnosis:
    prefix = "On the model that the log gives, the controller in force"
    if ms > CONSTANTS.aggressive_ms:
        return Diagnosis("aggressive", f"{prefix} has an Ms of {ms:.3g}.")
    text = f"{prefix} has an Ms of {ms:.3g}, and {100 * ki_ratio:.0f} % of the best PI's K/Ti."
    is_sluggish = ki_ratio < CONSTANTS.sluggish_ki_ratio
    return Diagnosis("sluggish" if is_sluggish else "good", text + harris_text)


def _harris_text(signals: Signals, correlation: Floats, loop: IdentifiedLoop) -> str:
    if loop.dead_time is None:
        return ""
    index = harris_index(correlation, int(loop.dead_time / signals.sample_time) + 1)
    if index is None:
        return ""
    return f" Harris's index is {index:.2f}, where 1 is the least possible variance."
