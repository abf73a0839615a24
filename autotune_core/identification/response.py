"""The exact response of 1/den(s) and its derivatives to a held input, at any instants."""

import math
from typing import NamedTuple

import numpy as np

from autotune_core.basics.arrays import Complexes, Floats, Indices
from autotune_core.basics.compiled import kernel

# While |pole|·time is below the radius, a Taylor series of this length is exact to rounding.
_TAYLOR_TERMS, _TAYLOR_RADIUS = 11, 0.25


class ZohSystem(NamedTuple):
    """The state is the response, its derivatives and, last, the held input."""

    den: Floats
    """Ascending, without its leading 1."""
    transitions: Floats
    """Entry k gives the state's change over 2^k base steps."""
    base_step: float
    step_power: int
    """The entry of `transitions` for the nominal sample time."""
    unstable_pole: float
    """The unstable pole, or 0. There may be one, and it is real."""
    stable_factor: Floats
    """The polynomial of the other poles. Its product with a state isolates the unstable mode."""


def zoh_response(poles: list[complex], change_times: Floats, levels: Floats, t: Floats) -> Floats:
    """The response of 1/Π(s − pole) from rest at times t, to a piecewise constant input."""
    step = float(np.median(np.diff(t)))
    return np.asarray(zoh_states(poles, change_times, levels, t, step, 1)[0])


def zoh_states(
    poles: list[complex], change_times: Floats, levels: Floats, t: Floats, step: float, count: int
) -> Floats:
    """That response and its derivatives, `count` rows in all. `step` is the nominal sample time."""
    states = np.empty((count, len(t)))
    _simulate_at(np.array(poles, complex), change_times, levels, t, step, states)
    return states


@kernel
def _simulate_at(
    poles: Complexes, change_times: Floats, levels: Floats, t: Floats, step: float, states: Floats
) -> None:
    bin_ends = np.arange(1, len(t) + 1)
    simulate_binned(discretise(poles, step, t), change_times, levels, t, bin_ends, states)


@kernel
def polynomial(roots: Complexes) -> Floats:
    """Π(s − root), ascending."""
    product = np.zeros(len(roots) + 1, np.complex128)
    product[0] = 1
    for count, root in enumerate(roots):
        for power in range(count + 1, -1, -1):
            product[power] = (product[power - 1] if power else 0) - root * product[power]
    return product.real.copy()


@kernel
def discretise(poles: Complexes, step: float, t: Floats) -> ZohSystem:
    """Computes exp(A·dt) − I by scaling and squaring. Leaving out I keeps slow poles accurate."""
    den = polynomial(poles)[:-1]
    size = len(poles) + 1
    max_interval = max(step, t[0])
    rate_bound = 0.0
    for k in range(1, len(t)):
        max_interval = max(max_interval, t[k] - t[k - 1])
    for pole in poles:
        rate_bound += abs(pole)
    halvings = 1 + max(int(math.log2(1 + rate_bound * step / _TAYLOR_RADIUS)), 0)
    base_step = step / 2**halvings
    transitions = np.zeros((halvings + int(math.log2(1.5 * max_interval / step)) + 1, size, size))
    unit_vector, change = np.zeros(size), np.zeros(size)
    for column in range(size):
        unit_vector[column - 1], unit_vector[column] = 0.0, 1.0
        _taylor_change(den, unit_vector, base_step, change)
        for row in range(size):
            transitions[0, row, column] = change[row]
    for power in range(1, len(transitions)):
        for row in range(size - 1):
            for column in range(size):
                total = 2 * transitions[power - 1, row, column]
                for k in range(size - 1):
                    total += transitions[power - 1, row, k] * transitions[power - 1, k, column]
                transitions[power, row, column] = total
    unstable_pole = max(poles.real.max(), 0.0)
    stable_factor = polynomial(poles[poles.real <= 0])
    return ZohSystem(den, transitions, base_step, halvings, unstable_pole, stable_factor)


@kernel
def simulate_binned(
    system: ZohSystem,
    change_times: Floats,
    levels: Floats,
    t: Floats,
    bin_ends: Indices,
    means: Floats,
) -> None:
    """Column k of `means` gets the state's mean over the instants up to number `bin_ends[k]`.

    An unstable mode is run backwards from 0 at the end, the one way in which it stays bounded.
    """
    order, transition = len(system.den), system.transitions[system.step_power]
    step = system.base_step * 2**system.step_power
    state, step_response, change = np.zeros(order + 1), np.zeros(order + 1), np.zeros(order + 1)
    next_jump = first = 0
    time_since_jump = -1.0
    means[:] = 0.0
    unstable_part = np.zeros(len(t) if system.unstable_pole else 0)
    mode_shape = system.unstable_pole ** np.arange(order)
    mode_shape /= (mode_shape * system.stable_factor[:order]).sum() if system.unstable_pole else 1.0
    for bin_index in range(len(bin_ends)):
        weight = 1 / (bin_ends[bin_index] - first)
        for k in range(first, bin_ends[bin_index]):
            if next_jump and abs(t[k] - t[k - 1] - step) > 1e-9 * step:
                _advance(system, state, t[k] - t[k - 1], change)
            elif next_jump:
                for row in range(order):
                    total = state[row]
                    for column in range(order + 1):
                        total += transition[row, column] * state[column]
                    # Denormal numbers would slow the loop a hundredfold.
                    change[row] = total if abs(total) > 1e-200 else 0.0
                for row in range(order):
                    state[row] = change[row]
            while next_jump < len(change_times) and change_times[next_jump] < t[k]:
                # Under even sampling the time since a change repeats: reuse the step response.
                if abs(t[k] - change_times[next_jump] - time_since_jump) > 1e-10 * step:
                    time_since_jump = t[k] - change_times[next_jump]
                    step_response[:], step_response[order] = 0.0, 1.0
                    _advance(system, step_response, time_since_jump, change)
                jump = levels[next_jump] - state[order]
                for row in range(order + 1):
                    state[row] += jump * step_response[row]
                next_jump += 1
            if system.unstable_pole:
                for row in range(order):
                    unstable_part[k] += system.stable_factor[row] * state[row]
                for row in range(order):
                    state[row] -= unstable_part[k] * mode_shape[row]
            for row in range(len(means)):
                means[row, bin_index] += weight * state[row]
        first = bin_ends[bin_index]
    amplitude = 0.0
    for bin_index in range(len(bin_ends) - 1 if system.unstable_pole else -1, -1, -1):
        first = bin_ends[bin_index - 1] if bin_index else 0
        for k in range(bin_ends[bin_index] - 1, first - 1, -1):
            for row in range(len(means)):
                means[row, bin_index] += amplitude * mode_shape[row] / (bin_ends[bin_index] - first)
            decay = math.exp(-system.unstable_pole * (t[k] - t[max(k - 1, 0)]))
            amplitude = (amplitude - unstable_part[k]) * decay


@kernel
def _advance(system: ZohSystem, state: Floats, time: float, change: Floats) -> None:
    base_steps = int(time / system.base_step + 0.5)
    order = len(system.den)
    transitions = system.transitions
    for power in range(len(transitions)):
        if base_steps >> power & 1:
            for row in range(order):
                change[row] = 0.0
                for column in range(order + 1):
                    change[row] += transitions[power, row, column] * state[column]
            for row in range(order):
                state[row] += change[row]
    remainder = time - base_steps * system.base_step
    if abs(remainder) > 1e-11 * time:
        _taylor_change(system.den, state, remainder, change)
        for row in range(order):
            state[row] += change[row]


@kernel
def _taylor_change(den: Floats, state: Floats, time: float, change: Floats) -> None:
    """The state's change over a short time, by Horner's scheme."""
    order = len(den)
    change[:] = 0.0
    for term in range(_TAYLOR_TERMS, 0, -1):
        nth_derivative, dt = state[order], time / term
        for row in range(order):
            nth_derivative -= den[row] * (state[row] + change[row])
            rate = state[row + 1] + change[row + 1] if row + 1 < order else nth_derivative
            change[row] = dt * rate
