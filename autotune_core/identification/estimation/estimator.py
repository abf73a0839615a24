"""From a recording to a model with its uncertainty set, in the steps that the manual lists."""

import math
from dataclasses import replace

import numpy as np

from autotune_core.basics.arrays import Flags, Floats
from autotune_core.identification.estimation.constants import TUNED
from autotune_core.identification.estimation.notes import least_reported, notes_on
from autotune_core.identification.estimation.record import Record, mean_input
from autotune_core.identification.estimation.result import Curve, ProcessEstimate
from autotune_core.identification.estimation.selection import first_fit, select
from autotune_core.identification.estimation.starts import Trial
from autotune_core.identification.estimation.uncertainty import uncertainty_set
from autotune_core.identification.estimation.validation import Check
from autotune_core.identification.recording import Recording


def estimate(
    recording: Recording,
    valid: Flags | None = None,
    resolution: float = 0.0,
    sign: float = 0.0,
    half_period: float | None = None,
) -> ProcessEstimate:
    """From the `valid` readings, which are rounded to `resolution`.

    `sign` is that of the K of a controller that held the plant, if one is known. `half_period`,
    in rows, is that of a relay test, whose input is then known to be complete.
    """
    valid = np.ones(len(recording.time), bool) if valid is None else valid
    known = valid, resolution, sign, half_period is not None
    first = first_fit(
        Record.binned(recording, half_period and half_period / TUNED.bins_a_half_period, *known)
    )
    rows, longest = _bin_rows(first)
    too_coarse = longest < first.record.step or _is_undersampled(first.record)
    if too_coarse and (stretch := _stretch(recording, valid)):
        part = recording.between(*recording.time[[stretch.start, stretch.stop - 1]])
        return estimate(part, valid[stretch], resolution, sign, half_period)
    record = Record.binned(recording, min(rows, longest), *known)
    fits, curvature = select(replace(first, record=record))
    best, time = fits[0], recording.time[0] + record.centres * record.time_unit
    excitation, closed = _excitation(recording)
    check = Check(best, np.interp(time, recording.time, excitation), closed)
    others = uncertainty_set(fits, check.widening)
    measured, fitted = record.output * record.output_unit, best.fitted * record.output_unit
    level = float(fitted[-1] if best.structure.free else fitted[0])
    return ProcessEstimate(
        model=best.model,
        others=others,
        rejection=check.rejection(others),
        notes=tuple(notes_on(best, float(recording.time[0]), curvature)),
        curve=Curve(*(tuple(each.tolist()) for each in (time, measured, fitted))),
        rms=float(np.sqrt(np.mean((measured - fitted) ** 2))),
        share=_share(best),
        balance=(best.balance(level) if best.structure.free else recording.input_before, level),
        backlash=best.backlash * (best.backlash > least_reported(record)),
        drift=best.drift,
    )


def _bin_rows(first: Trial) -> tuple[float, float]:
    """The rows to a bin that are enough for a plant like this, and the most that still show it."""
    record, half, delay = first.record, math.pi / first.crossover, first.parameters.delay
    enough = min(half / TUNED.bins_a_half_period, record.length / TUNED.fewest_bins)
    longest = half / 2
    if record.least_delay:  # The bins must leave the dead time room above its lower bound.
        longest = min(longest, 1 + 0.75 * delay, 1 + 3 * (delay - record.least_delay))
    return max(enough, record.bin_time), max(longest, 1.0)


def _is_undersampled(record: Record) -> bool:
    """Whether the input's means over several rows are mostly new from one instant to the next."""
    levels = record.levels
    averaged = record.step > 1.5 and len(levels) >= len(record.instants) - 1
    return bool(averaged and np.diff(levels).var() > levels.var() / 2)


def _excitation(recording: Recording) -> tuple[Floats, bool]:
    """What moved the plant, from 0 before the record; and whether that was the set point."""
    setpoint = recording.setpoint
    if setpoint is not None and np.ptp(setpoint):
        return setpoint - setpoint[0], True
    return recording.input - recording.input_before, False


def _stretch(recording: Recording, valid: Flags) -> slice | None:
    """The rows where the input does most, of a record too long for short enough bins."""
    # A quarter of the record at a time, since bins of this length cannot show a shorter period.
    parts, time = TUNED.most_bins, recording.time
    edges, span = np.linspace(time[0], time[-1], parts + 1), parts // 4
    means = mean_input(time, recording.input, edges)[:-1]
    moves = np.diff(means, prepend=recording.input_before) ** 2
    # A move counts most with a little of the record before it, and much after.
    weights = np.interp(np.arange(span), [0, span / 8, span], [0.5, 1, 0])
    start = int(np.correlate(moves, weights).argmax())
    first, last = np.searchsorted(time, edges[[start, start + span]]).tolist()
    moved = first + int(
        np.argmax(recording.input[first:last] != recording.input[max(first - 1, 0)])
    )
    return slice(first, last) if valid[moved:last].sum() >= TUNED.fewest_bins else None


def _share(fit: Trial) -> float:
    """The fit index 1 − RMS error/RMS output, with white noise left out of the error."""
    record = fit.record
    errors = record.output - fit.fitted
    # Half the variance of the differences is that of white noise.
    excess = max(float(errors.var() - np.diff(errors).var() / 2), 0.0)
    return max(1 - math.sqrt(excess) / (float(record.output.std()) or 1.0), 0.0)
