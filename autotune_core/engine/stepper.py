"""Moves the loop through time, choosing each step's length."""

import math

from autotune_core.basics.arrays import Struct
from autotune_core.basics.compiled import kernel, kernel_without_allocation
from autotune_core.engine.clock import SHORTEST_STEP_FACTOR, time_tolerance
from autotune_core.engine.collocation import solve_step
from autotune_core.engine.path.discrete_events import (
    apply_due_updates,
    current_reading,
    first_switch_time,
    hold_output,
    next_event_time,
    record_smoothness,
    resolve_actuator_modes,
)
from autotune_core.engine.path.wiring import commit_path, record_step, step_error, update_signals
from autotune_core.engine.radau import STAGES
from autotune_core.engine.state import DIVERGED, HISTORY_FULL, REACHED_END, UNSOLVABLE

_MAX_FACTOR, _MIN_FACTOR, _SAFETY = 5.0, 0.1, 0.85


# Counting references to the history would take a fifth of its time.
@kernel_without_allocation
def advance(loops: Struct, history: Struct, until: float, held_output: float) -> float:
    """Run to `until`, first putting out `held_output` unless it is NaN.

    Returns the reading there, or NaN if the loop stopped short; `loop.status` says why.
    `loops` is an array of one loop record.
    """
    loop = loops[0]
    if not math.isnan(held_output):
        hold_output(loop, held_output)
    loop.status = REACHED_END
    while loop.time < until - time_tolerance(loop.clock.rate, until):
        if loop.segment_count >= len(history):
            loop.status = HISTORY_FULL
        elif not _step(loop, history, until):
            loop.status = UNSOLVABLE
        elif not loop.accuracy.output_range < loop.accuracy.divergence_limit:
            loop.status = DIVERGED
        if loop.status != REACHED_END:
            return math.nan
    loop.time = max(loop.time, until)
    return current_reading(loop)


@kernel
def _step(loop: Struct, history: Struct, until: float) -> bool:
    time_tol = time_tolerance(loop.clock.rate, loop.time)
    if not _start_segment(loop, history, time_tol):
        return False
    event_time = next_event_time(loop, history, time_tol)

    # The length is chosen with no regard to `until`, so that an event cannot change the past.
    # A step that overshoots it, or a change of mode, is recorded whole and solved again for the
    # states alone.
    length = _find_step(loop, history, event_time - loop.time, time_tol)
    if not length:
        return False
    record_step(loop, history[loop.segment_count], length)
    step_end = event_time if length == event_time - loop.time else loop.time + length
    switch_time = first_switch_time(loop, length)
    stop = min(until, max(switch_time, loop.time + SHORTEST_STEP_FACTOR * time_tol))
    if step_end > stop + time_tol:
        step_end, loop.step_length = stop, length
        if not solve_step(loop, history, stop - loop.time, time_tol):
            return False
    commit_path(loop)
    loop.time = step_end
    update_signals(loop)
    loop.segment_count += 1
    return True


@kernel
def _start_segment(loop: Struct, history: Struct, time_tol: float) -> bool:
    """Find the signals just after this instant."""
    apply_due_updates(loop, history, time_tol)
    segment = history[loop.segment_count]
    segment.start, segment.after_discontinuity = loop.time, loop.discontinuous
    if segment.after_discontinuity:
        if not solve_step(loop, history, 0.0, time_tol):
            return False
        if resolve_actuator_modes(loop, time_tol) and not solve_step(loop, history, 0.0, time_tol):
            return False
    record_smoothness(loop, segment)
    return True


@kernel
def _find_step(loop: Struct, history: Struct, max_step: float, time_tol: float) -> float:
    """Solve the longest accurate step within `max_step` and return its length, or 0 if none."""
    min_step = SHORTEST_STEP_FACTOR * time_tol
    while True:
        loop.step_length = min(max(loop.step_length, min_step), loop.longest_step)
        length = max_step if max_step <= 1.1 * loop.step_length else loop.step_length
        error = step_error(loop) if solve_step(loop, history, length, time_tol) else math.nan
        factor = _MIN_FACTOR
        if error < math.inf:
            factor = min(max(_SAFETY * (error + 1e-12) ** (-1 / STAGES), _MIN_FACTOR), _MAX_FACTOR)
        if error <= 1 or length <= 1.1 * min_step:
            if length != max_step or length * factor > loop.step_length:
                loop.step_length = length * factor
            return float(length) if error < math.inf else 0.0
        if loop.step_length <= min_step:
            return 0.0
        loop.step_length = length * factor
