"""Variable projection (Golub and Pereyra 1973): linear parameters are found by least squares."""

import math
from typing import NamedTuple

import numpy as np

from autotune_core.basics.arrays import Complexes, Floats, Indices
from autotune_core.basics.compiled import kernel
from autotune_core.identification.estimation.descent import dot
from autotune_core.identification.estimation.noise import whiten
from autotune_core.identification.response import discretise, simulate_binned

# The share of a column's energy that rounding alone leaves, once the others are taken out.
_RANK_TOLERANCE = 1e-14


class Coefficients(NamedTuple):
    """The linear coefficients, in the order of the regressors. A structure lacks some: those are
    empty. Each after the constant multiplies a response of 1/den(s), and then its derivatives."""

    constant: Floats
    initial_state: Floats
    """Those of a step at the start. They span every initial state and constant load."""
    earlier_input: Floats
    """Those of the unknown input before the record, which acts for one dead time more."""
    load_step: Floats
    drift: Floats
    quadratic_load: Floats
    """Those of the output's square."""
    numerator: Floats
    """Those of the input: the numerator with its free zeros, or a multiple of 1 + lead·s."""


@kernel
def regressor_ends(order: int, layout: tuple[int, int, int, int], load_time: float) -> Indices:
    """Where the regressors of each of the `Coefficients` end."""
    zeros, initial_state, has_drift, has_quadratic = layout
    terms, has_load = zeros + 1, not math.isnan(load_time)
    initial, earlier, load = order * initial_state, terms * initial_state, terms * has_load
    return np.cumsum(np.array([1, initial, earlier, load, has_drift, order * has_quadratic, terms]))


@kernel
def regressors(
    poles: Complexes,
    scalars: tuple[float, ...],
    layout: tuple[int, int, int, int],
    periods: tuple[float, float],
    signals: tuple[Floats, ...],
    bin_ends: Indices,
) -> Floats:
    """For num(s)·exp(−delay·s)/Π(s − pole), a row for each linear coefficient; then the output.

    `periods` are the usual times between two instants, and between two bins.
    """
    delay, lead, load_time, gap_up, gap_down, knee, log_gain_ratio, intersample_share = scalars
    _, initial_state, has_drift, has_quadratic = layout
    change_times, levels, intersample_offsets, _, instants, centres, output, _ = signals
    first_rows = regressor_ends(len(poles), layout, load_time)
    initial, earlier, load, drift, square, num, last = first_rows
    rows, one, bins = np.ones((last + 1, len(output))), np.ones(1), np.arange(1, len(bin_ends) + 1)
    system = discretise(poles, periods[0], centres)
    needs_bin_system = initial_state or has_drift or has_quadratic
    bin_system = discretise(poles, periods[1], centres) if needs_bin_system else system
    if initial_state:
        step_time = instants[:1] - periods[0]
        simulate_binned(bin_system, step_time, one, centres, bins, rows[initial:earlier])
        # Beside a lone step, an unknown one at the start could take over its whole response.
        step_size = one * (len(change_times) > 1)
        simulate_binned(bin_system, delay * one, step_size, centres, bins, rows[earlier:load])
    if drift > load:
        simulate_binned(system, load_time * one, one, instants, bin_ends, rows[load:drift])
    if has_drift:
        ramp = centres[1:] - centres[0]
        simulate_binned(bin_system, centres[:-1], ramp, centres, bins, rows[drift:square])
    if has_quadratic:
        squares = (output[:-1] - output.mean()) ** 2
        square_load = squares - squares[0]
        simulate_binned(bin_system, centres[:-1], square_load, centres, bins, rows[square:num])
    positions = levels + intersample_share * intersample_offsets if intersample_share else levels
    if gap_up or gap_down:
        positions = _through_backlash(positions, gap_up, gap_down)
    if log_gain_ratio:
        positions = _piecewise_linear(positions, knee, log_gain_ratio)
    input_rows = rows[num : len(rows) - (lead == 0)]
    simulate_binned(system, change_times + delay, positions, instants, bin_ends, input_rows)
    for k in range(len(output)):
        rows[num, k] += lead * rows[num + 1, k]
        rows[-1, k] = output[k]
    return rows


@kernel
def solve(
    rows: Floats,
    noise: tuple[float, ...],
    intersample_delay: float,
    growth_rate: float,
    variance_floor: float,
    signals: tuple[Floats, ...],
) -> tuple[Floats, Floats, Floats]:
    """The prediction errors, the linear coefficients, and the R of the regressors' QR.

    The errors are scaled so that their least sum of squares is the greatest likelihood (Ljung,
    section 7.4). One more at the end stands for the variance floor. `rows` is overwritten.
    `intersample_delay` is the dead time of the noise from intersample moves, or NaN if none.
    """
    _, _, _, move_energy, _, centres, output, weights = signals
    if noise[0] > -math.inf:
        delayed_energy = np.zeros(len(centres))
        if not math.isnan(intersample_delay):
            # A move logged at t was made after t − 1, and arrives from t − 1 + delay on. A bin's
            # own moves follow its noise, so only those up to the bin before may set its variance.
            previous = np.append(centres[:1], centres[:-1])
            move_times = np.minimum(centres + 1 - intersample_delay, previous)
            delayed_energy = np.interp(move_times, centres, move_energy)
        scale = whiten(rows, noise, centres, weights, delayed_energy)
    else:
        scale = 1.0
        for row in rows:
            row *= weights
    # An unstable mode is run backwards. Its causal predictor's errors are larger by this factor.
    scale *= math.exp(growth_rate * (centres[-1] - centres[0]) / len(centres))
    errors = np.empty(len(output) + 1)
    coefficients, r_factor = _least_squares(rows[:-1], rows[-1])
    for k in range(len(output)):
        errors[k] = scale * rows[-1, k]
    errors[-1] = scale * math.sqrt(len(output) * variance_floor)
    return errors, coefficients, scale * r_factor


@kernel
def _through_backlash(levels: Floats, gap_up: float, gap_down: float) -> Floats:
    """The actuator moves only once the input is `gap_up` above it, or `gap_down` below it."""
    positions, position = np.empty_like(levels), 0.0
    for k, level in enumerate(levels):
        positions[k] = position = min(max(position, level - gap_up), level + gap_down)
    return positions


@kernel
def _piecewise_linear(levels: Floats, knee: float, log_gain_ratio: float) -> Floats:
    """The steeper side keeps a slope of 1, and the first input stays at 0."""
    gain_above, gain_below = min(math.exp(log_gain_ratio), 1.0), min(math.exp(-log_gain_ratio), 1.0)
    outputs, origin = np.empty_like(levels), -knee * (gain_above if knee < 0 else gain_below)
    for k, level in enumerate(levels):
        outputs[k] = (level - knee) * (gain_above if level > knee else gain_below) - origin
    return outputs


@kernel
def _least_squares(columns: Floats, residual: Floats) -> tuple[Floats, Floats]:
    """Least squares by modified Gram-Schmidt: the coefficients, and the R of QR.

    `residual` comes in as the target. A column that adds nothing gets a coefficient of 0.
    """
    count = len(columns)
    energies = np.zeros(count)
    r_factor, coefficients = np.zeros((count, count)), np.zeros(count)
    for k in range(count):
        column = columns[k]
        full_energy = dot(column, column)
        for earlier in range(k):
            if energies[earlier]:
                r_factor[earlier, k] = _project_out(column, columns[earlier], energies[earlier])
        energy = dot(column, column)
        if energy > _RANK_TOLERANCE * full_energy:
            energies[k] = energy
            coefficients[k] = _project_out(residual, column, energy)
    for k in range(count - 1, 0, -1):
        for earlier in range(k):
            coefficients[earlier] -= r_factor[earlier, k] * coefficients[k]
    for k in range(count):
        r_factor[k, k] = 1.0
        for later in range(k, count):
            r_factor[k, later] *= math.sqrt(energies[k])
    return coefficients, r_factor


@kernel
def _project_out(signal: Floats, direction: Floats, energy: float) -> float:
    """Subtracts the projection on `direction`, of this `energy`, and returns its factor."""
    factor = dot(signal, direction) / energy
    for k in range(len(signal)):
        signal[k] -= factor * direction[k]
    return factor
