"""From a recording to a model with its uncertainty set, in the steps that the manual lists."""

from dataclasses import replace

import numpy as np

from autotune_core.basics.arrays import Floats, Mask
from autotune_core.basics.messages import Message
from autotune_core.identification.estimation import binning, extensions, periodic
from autotune_core.identification.estimation.candidate import Fit
from autotune_core.identification.estimation.constants import CONSTANTS
from autotune_core.identification.estimation.intersample_moves import is_smooth
from autotune_core.identification.estimation.pwm import with_best_pwm
from autotune_core.identification.estimation.record import Record
from autotune_core.identification.estimation.result import FittedCurve, ProcessEstimate
from autotune_core.identification.estimation.scoring import score
from autotune_core.identification.estimation.selection import filtered_input_fits, first_fit, select
from autotune_core.identification.estimation.uncertainty import uncertainty_set
from autotune_core.identification.estimation.validation import ModelValidation, goodness_of_fit
from autotune_core.identification.recording import Recording, external_excitation
from autotune_core.plants.transfer_function import TransferFunction


def estimate(
    recording: Recording,
    valid: Mask | None = None,
    resolution: float = 0.0,
    sign: float = 0.0,
    half_period: float | None = None,
) -> ProcessEstimate:
    """Estimates the process from the `valid` readings, which are rounded to `resolution`.

    `sign` is the sign of the gain K of a stabilising controller, or 0. `half_period`, in rows, is
    given for a relay test, whose logged input is known to show every move.
    """
    valid = np.ones(len(recording.time), bool) if valid is None else valid
    options = valid, resolution, sign, half_period is not None
    rows_per_bin = half_period and half_period / CONSTANTS.bins_per_half_period
    initial_fit = first_fit(Record.binned(recording, rows_per_bin, *options))
    is_too_coarse = binning.is_binned_too_coarsely(initial_fit)
    if is_too_coarse and (quarter := binning.most_excited_quarter(recording, valid)):
        part = recording.between(*recording.time[[quarter.start, quarter.stop - 1]])
        return estimate(part, valid[quarter], resolution, sign, half_period)
    record = Record.binned(recording, binning.rows_per_bin(initial_fit), *options)
    initial_fit = replace(initial_fit, record=record)
    fits, quadratic_load = select(initial_fit)
    if half_period and not _is_close_fit(fits[0]) and (refit := with_best_pwm(initial_fit)):
        selections = (fits, quadratic_load), select(refit)
        fits, quadratic_load = min(selections, key=lambda each: score(each[0][0]))
    # A noisy input that no known controller reproduces from the logged readings also moved between
    # the rows. Any extension could fit the resulting errors, so none is reported.
    if record.has_intersample_moves and not (sign or is_smooth(recording.input)):
        return _validated_estimate(recording, fits, (), filtered_input_fits(initial_fit))
    notes = tuple(extensions.extension_notes(fits, float(recording.time[0]), quadratic_load))
    return _validated_estimate(recording, fits, notes, [])


def _is_close_fit(fit: Fit) -> bool:
    """Whether the fit is so close that modelling a time-proportioned output cannot improve it."""
    is_plain_model = fit.structure.extensions <= {"initial_state"}
    return fit.is_exact or (is_plain_model and goodness_of_fit(fit) == 1)


def _validated_estimate(
    recording: Recording, fits: list[Fit], notes: tuple[Message, ...], filtered_fits: list[Fit]
) -> ProcessEstimate:
    """The check and the uncertainty set of the best of the `fits`, in the recording's units."""
    best, record = fits[0], fits[0].record
    time = recording.time[0] + record.centres * record.time_unit
    excitation, closed_loop = _excitation(recording)
    check = ModelValidation(best, np.interp(time, recording.time, excitation), closed_loop)
    model, models = best.model, uncertainty_set(fits, check.covariance_inflation, filtered_fits)
    if mode := periodic.disturbance_mode(best):
        model = periodic.without_mode(model, mode)
        models = tuple(periodic.without_mode(each, mode) for each in models)
        other_notes = (each for each in notes if each.code != "load-fitted")
        notes = (*other_notes, periodic.disturbance_note(mode))
    measured, fitted = record.output * record.output_scale, best.fitted * record.output_scale
    equilibrium = recording.input_before, float(fitted[0])
    if best.structure.initial_state:
        equilibrium = extensions.equilibrium_control(best, float(fitted[-1])), float(fitted[-1])
    pwm_delay = TransferFunction(1.0, delay=record.mean_pwm_delay * record.time_unit)
    has_backlash = any(note.code == "backlash" for note in notes)
    return ProcessEstimate(
        model=model * pwm_delay,
        plausible_models=tuple(each * pwm_delay for each in models),
        refusal=check.refusal(models),
        notes=notes,
        curve=FittedCurve(*(tuple(each.tolist()) for each in (time, measured, fitted))),
        rms=float(np.sqrt(np.mean((measured - fitted) ** 2))),
        goodness_of_fit=goodness_of_fit(best),
        equilibrium=equilibrium,
        backlash=extensions.backlash_width(best) if has_backlash else 0.0,
        drift=extensions.drift_rate(best),
    )


def _excitation(recording: Recording) -> tuple[Floats, bool]:
    """The external excitation, measured from its value before the record; and if in closed loop."""
    if recording.setpoint is not None and recording.automatic.any():
        signals = [each / np.ptp(each) for each in external_excitation(recording) if np.ptp(each)]
        if signals:
            return np.sum(signals, axis=0), True
    return recording.input - recording.input_before, False
