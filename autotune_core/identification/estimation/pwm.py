"""An actuator that takes a new value only once in several rows, as a time-proportioned one does.

Each move then waits for the next window. On average that is dead time, but the spread of those
waits would pass for a disturbance.
"""

import math
from dataclasses import replace

import numpy as np

from autotune_core.identification.estimation.candidate import Fit, multistart
from autotune_core.identification.estimation.constants import CONSTANTS
from autotune_core.identification.estimation.scoring import score
from autotune_core.identification.estimation.starts import candidate_at, with_initial_noise_model

# The starts that are optimised: the right window at three adjacent phases, and one other.
_REFINED_STARTS = 4


def with_best_pwm(fit: Fit) -> Fit | None:
    """The fit with the best PWM window and phase; or None, if it scores better without PWM."""
    fit = with_initial_noise_model(fit).refined_jointly(CONSTANTS.few_iterations)
    window_rows = range(2, CONSTANTS.max_pwm_rows + 1)
    timings = [(rows, phase) for rows in window_rows for phase in range(rows)]
    starts = (_fit_with_pwm(fit, *timing) for timing in timings)
    best = multistart(starts, _REFINED_STARTS, (CONSTANTS.few_iterations, CONSTANTS.few_iterations))
    return best if score(best) < score(fit) else None


def _fit_with_pwm(fit: Fit, rows: int, phase: int) -> Fit:
    record = fit.record
    times = phase + rows * np.ceil((np.rint(record.change_times) - phase) / rows)
    is_last = np.diff(times, append=math.inf) > 0
    times, levels = times[is_last], record.levels[is_last]
    offsets = record.intersample_offsets[is_last]
    record = replace(
        record, change_times=times, levels=levels, intersample_offsets=offsets, pwm_rows=rows
    )
    params = fit.parameters._replace(delay=fit.parameters.delay - record.mean_pwm_delay)
    return candidate_at(record, fit.structure, params, fit.noise)
