"""Finding the steps in a recording, and the normalised response to the best of them."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from autotune_core.basics.arrays import Floats
from autotune_core.basics.formatting import rounded
from autotune_core.basics.messages import Message, note, warning
from autotune_core.identification.classical.estimate import (
    LARGER_STEP,
    RECORD_LONGER,
    SAMPLE_FASTER,
    USE_LEAST_SQUARES,
    NoModelError,
    inner_product,
    noise_level,
)
from autotune_core.identification.recording import Recording

_MIN_ROWS = 8
_MAX_CANDIDATES = 8
# A first-order response creeps by these shares of its change after 5.5 and 2.3 time constants.
_SLIGHT_DRIFT, _UNSETTLED_DRIFT = 0.015, 0.08
_LENGTH_FIXES = (RECORD_LONGER, USE_LEAST_SQUARES)


class StepRows(NamedTuple):
    """The input moves from row `first`, and holds from row `hold_start` until row `last`."""

    rest_start: int  # The row from which the level before was held.
    first: int
    hold_start: int
    last: int


@dataclass(frozen=True, eq=False)
class StepResponse:
    """One step's response, with time from the step and the output scaled to go from 0 to 1.

    `t35` and `t85` are when it passes 35.3 % and 85.3 %; after `settling_time` it is noise.
    """

    time: Floats
    output: Floats
    gain: float
    noise: float
    t35: float
    t85: float
    settling_time: float
    warnings: tuple[Message, ...]
    notes: tuple[Message, ...]


def find_steps(recording: Recording) -> tuple[int, list[StepRows]]:
    """The number of steps, and the candidates: the first step and those held longest."""
    du = np.diff(recording.input, prepend=recording.input_before)
    sizes = np.abs(du)
    input_range = max(np.ptp(recording.input), sizes[0])
    # A measured input moves at most rows, and its median move is 0.67 standard deviations.
    input_noise = np.median(sizes) if 2 * np.count_nonzero(sizes) > len(sizes) else 0.0
    direction = np.sign(du) * (sizes > max(8 * input_noise, 0.02 * input_range))
    # Moves in one direction on successive rows are one step, made by a slow actuator.
    run_edges = np.flatnonzero(np.diff(direction, prepend=0, append=0))
    moving = direction[run_edges[:-1]] != 0
    starts, hold_starts = run_edges[:-1][moving], run_edges[1:][moving] - 1
    if not starts.size:
        return 0, []
    ends, rest_starts = np.append(starts[1:], len(du) - 1), np.append(0, hold_starts[:-1])
    by_duration = np.argsort(recording.time[hold_starts] - recording.time[ends], kind="stable")
    return len(starts), [
        StepRows(int(rest_starts[k]), int(starts[k]), int(hold_starts[k]), int(ends[k]))
        for k in sorted({0, *by_duration[:_MAX_CANDIDATES]})
    ]


def step_response(recording: Recording) -> StepResponse:
    """The response to the step with the fewest warnings; of those, the largest step."""
    count, steps = find_steps(recording)
    if not steps:
        cause = "The input has no step that stands out from its other movements."
        raise NoModelError("no-step", cause, USE_LEAST_SQUARES)
    responses, reasons = [], []
    for step in steps:
        try:
            responses.append(_response_to(recording, step, count))
        except NoModelError as failure:
            reasons.append(failure.message)
    if not responses:
        prefix = f"None of the input's {count} steps suits this method. " if count > 1 else ""
        raise NoModelError(reasons[0].code, prefix + reasons[0].cause, *reasons[0].fixes)
    # Rounded, so that of two like steps the earlier is taken.
    return min(responses, key=lambda pair: (len(pair[0].warnings), -rounded(pair[1], 2)))[0]


def _response_to(
    recording: Recording, step: StepRows, step_count: int
) -> tuple[StepResponse, float]:
    """A step's response, and the step's size as a share of the input's range."""
    if step.last - step.hold_start < _MIN_ROWS:
        raise NoModelError("too-few-samples", "Too few samples follow the step.", *_LENGTH_FIXES)
    size, time_offset = _size_and_time_offset(recording, step)
    time = recording.time[step.first : step.last + 1] - recording.time[step.first] - time_offset
    output = recording.output[step.first : step.last + 1]
    noise = noise_level(output[len(output) // 2 :])
    start_level = _starting_level(recording, step, noise)

    # The final level and the time from which to average it depend on each other.
    tail_start = latest_start = 0.88 * time[-1]
    dt = np.gradient(time)
    for _ in range(2):
        tail = output[np.searchsorted(time, tail_start) :]
        change = float(tail.mean() - start_level)
        if abs(change) <= max(2 * noise, 1e-12 * abs(start_level)):
            cause = "The output does not end clearly away from where it began."
            raise NoModelError("no-response", cause, LARGER_STEP, USE_LEAST_SQUARES)
        scaled, sigma = (output - start_level) / change, noise / abs(change)
        t35, t85 = (_last_crossing(time, dt, scaled, level) for level in (0.353, 0.853))
        time_constants = max(3.0, -math.log(sigma + 1e-12))
        tail_start = min(latest_start, t85 + (t85 - t35) * time_constants / 1.5)
        if tail_start == latest_start:
            break
    # A wider window averages out more noise, but the curvature then makes both crossings late.
    window = (t85 - t35) * min(0.15, 0.8 * math.sqrt(sigma))
    t35 = _line_crossing(time, scaled, 0.353, t35, window)
    t85 = _line_crossing(time, scaled, 0.853, t85, window)

    step_time = recording.time[step.first]
    warnings = _shape_warnings(time, scaled, sigma, t35, t85)
    if step.rest_start and step_time - recording.time[step.rest_start] < t85 + 1.5 * (t85 - t35):
        cause = "The output was still responding to an earlier step."
        raise NoModelError("earlier-step", cause, USE_LEAST_SQUARES)
    rest_rows = slice(step.rest_start, step.first + 1)
    drift = _drift(recording.time[rest_rows], recording.output[rest_rows], noise) / abs(change)
    if drift > _UNSETTLED_DRIFT:
        cause = "The output was not at rest before the step."
        raise NoModelError("not-at-rest", cause, USE_LEAST_SQUARES)
    if drift > _SLIGHT_DRIFT:
        cause = f"The output moved by {drift:.0%} of its change just before the step."
        warnings.append(warning("not-at-rest", cause))
    if sigma > 0.1:
        cause = f"The noise is {sigma:.0%} of the response."
        warnings.append(warning("noisy-test", cause, USE_LEAST_SQUARES))
    step_note = note("step-chosen", f"Uses the step at {step_time:.10g} s, one of {step_count}.")
    notes = (step_note,) if step_count > 1 else ()
    gain = change / size
    response = StepResponse(time, scaled, gain, sigma, t35, t85, tail_start, (*warnings,), notes)
    return response, abs(size) / max(np.ptp(recording.input), abs(size))


def _size_and_time_offset(recording: Recording, step: StepRows) -> tuple[float, float]:
    """The step's size, and how long after its first row a sharp step of equal area would come."""
    before = recording.input[step.rest_start : step.first]
    after = recording.input[step.hold_start : step.last]
    old = float(before.mean()) if before.size else recording.input_before
    new = float(after.mean())
    # Averages over quarters leave out noise and keep a ramp or a wave.
    quarters = after[: len(after) // 4 * 4].reshape(4, -1).mean(axis=1)
    if np.ptp(quarters) >= 0.1 * abs(new - old):
        cause = "The input does not hold still after its step."
        raise NoModelError("input-not-held", cause, USE_LEAST_SQUARES)
    shortfall = (new - recording.input[step.first : step.hold_start]) / (new - old)
    intervals = np.diff(recording.time[step.first : step.hold_start + 1])
    return new - old, inner_product(shortfall, intervals)


def _starting_level(recording: Recording, step: StepRows, noise: float) -> float:
    """The mean output before the step or, with few rows there, until it begins to move."""
    output, rows = recording.output, step.first - step.rest_start
    begin = step.first - rows // 5 if step.rest_start else 0
    level = output[begin : step.first + 1].mean()
    if rows >= _MIN_ROWS:
        return float(level)
    quiet_rows = int(np.argmax(np.abs(output[step.first : step.last] - level) > 4 * noise))
    return float(output[begin : step.first + 1 + quiet_rows // 2].mean())


def _last_crossing(time: Floats, dt: Floats, output: Floats, level: float) -> float:
    """When the output finally crosses `level`: where the integral of (output − level) is least."""
    excess = output - level
    row = int(np.argmin(np.cumsum(excess * dt)))
    if row + 1 == len(time) or not excess[row] <= 0 < excess[row + 1]:
        return float(time[row])
    return float(np.interp(0, excess[row : row + 2], time[row : row + 2]))


def _line_crossing(time: Floats, output: Floats, level: float, guess: float, span: float) -> float:
    """The crossing of a straight line through the samples within `span` of the guess."""
    begin, end = np.searchsorted(time, (guess - span, guess + span))
    if end - begin < 4:
        return guess
    times, values = time[begin:end], output[begin:end]
    offset = times - times.mean()
    slope = inner_product(offset, values) / inner_product(offset, offset)
    if slope <= 0:
        return guess
    crossing = times.mean() + (level - values.mean()) / slope
    return float(np.clip(crossing, guess - span, guess + span))


def _drift(time: Floats, output: Floats, noise: float) -> float:
    """The change of the mean between the last two fifths of the data, less a noise allowance."""
    begin, middle = np.searchsorted(time, time[0] + (time[-1] - time[0]) * np.array([0.6, 0.8]))
    earlier, later = output[begin:middle], output[middle:]
    if not earlier.size:
        return 0.0
    noise_allowance = 3 * noise * math.sqrt(1 / earlier.size + 1 / later.size)
    return float(abs(later.mean() - earlier.mean()) - noise_allowance)


def _shape_warnings(
    time: Floats, output: Floats, noise: float, t35: float, t85: float
) -> list[Message]:
    """Whether the response settles, does so without overshoot, and is sampled fast enough."""
    t35_row = np.searchsorted(time, t35)
    drift = _drift(time[t35_row:], output[t35_row:], noise)
    if drift > _UNSETTLED_DRIFT:
        raise NoModelError("not-settled", "The output has not settled by the end.", *_LENGTH_FIXES)
    warnings = []
    if drift > _SLIGHT_DRIFT or time[-1] < t85 + 1.4 * (t85 - t35):
        cause = "The output has not quite settled, which biases the model."
        warnings.append(warning("not-settled", cause, *_LENGTH_FIXES))
    if np.count_nonzero(output > 1.1 + 4 * noise) > 2:
        cause = "The output overshoots its final level, which this model cannot do."
        warnings.append(warning("overshoots", cause))
    if np.searchsorted(time, t85) - t35_row < 3:
        cause = "Fewer than three samples lie on the rise."
        warnings.append(warning("sampled-too-slowly", cause, SAMPLE_FASTER))
    return warnings
