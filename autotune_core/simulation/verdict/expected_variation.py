"""The output variation expected of a stable loop from noise, varying loads and quantisation."""

import math
from dataclasses import replace

import numpy as np

from autotune_core.analysis.indices import LinearLoop
from autotune_core.basics.arrays import Floats
from autotune_core.scenario.events import Event
from autotune_core.scenario.spec import Scenario

# A random signal stays within this many standard deviations over a run.
_PEAK_FACTOR = 4.5
# For what the linear loop leaves out, such as the onset of a load.
_SAFETY_FACTOR = 1.5
_HARMONICS = np.arange(1, 40)


def expected_variation(scenario: Scenario, loop: LinearLoop, events: list[Event]) -> float:
    """The amplitude that noise and the varying loads among past `events` explain."""
    noise = scenario.noise
    last_by_kind = {event.kind: event for event in events}
    sine, random = last_by_kind.get("sine-load"), last_by_kind.get("random-load")
    if not (noise.std or noise.spike_size or sine or random) or not loop.margins().stable:
        return 0.0

    frequencies = loop.frequencies()
    load_gain = np.abs(loop.closed_loop_responses(frequencies)[1])
    total = _noise_amplitude(scenario, loop, frequencies)
    if sine and sine.value and sine.period:
        response = loop.closed_loop_responses(np.array([2 * math.pi / sine.period]))[1]
        total += _SAFETY_FACTOR * abs(sine.value * response[0])
    if random and random.value and random.period:
        in_band = load_gain[frequencies * random.period <= 2 * math.pi]
        total += _PEAK_FACTOR * abs(random.value) * in_band.max(initial=load_gain[0])
    return float(total)


def quantisation_ripple(scenario: Scenario, loop: LinearLoop) -> float:
    measurement_step = scenario.controller.measurement_resolution
    control_step = scenario.final_controller.control_resolution
    if not (loop.sample_time and (measurement_step or control_step) and loop.margins().stable):
        return 0.0
    input_load_loop = replace(loop, load_path=None, feedforward=None)
    peak_gain = np.abs(input_load_loop.closed_loop_responses(loop.frequencies())[1]).max()
    return float(_SAFETY_FACTOR * measurement_step + control_step * peak_gain)


def pwm_ripple(scenario: Scenario, loop: LinearLoop, control: float) -> float:
    """The amplitude that switching the actuator on and off explains, near this control."""
    period, (low, high) = scenario.actuator.pwm_period, scenario.final_controller.limits
    if not period:
        return 0.0
    # The duty itself moves with the ripple, so it is not trusted to be near its ends.
    duty = min(max((control - low) / (high - low), 0.2), 0.8)
    harmonics = 2 * (high - low) * np.sin(math.pi * duty * _HARMONICS) / (math.pi * _HARMONICS)
    plant = loop.plant * loop.inner.plant if loop.inner else loop.plant
    # Twice, since a controller that samples at one edge of the ripple holds that edge.
    return float(2 * np.abs(harmonics * plant.response(2 * math.pi / period * _HARMONICS)).sum())


def _noise_amplitude(scenario: Scenario, loop: LinearLoop, frequencies: Floats) -> float:
    noise, hold_period = scenario.noise, max(scenario.sample_time or 0.0, scenario.sensor.period)
    frequencies = frequencies[frequencies * hold_period <= math.pi]
    open_loop = loop.response(frequencies)
    noise_gain = np.abs(open_loop / (1 + open_loop) / loop.sensor.response(frequencies))
    tau = noise.correlation_time
    spectrum = noise.std**2 * (hold_period + 2 * tau / (1 + (frequencies * tau) ** 2))
    spectrum += noise.spike_share * noise.spike_size**2 * hold_period
    std = math.sqrt(np.trapezoid(noise_gain**2 * spectrum, frequencies) / math.pi)
    spike_area = noise.spike_size * hold_period
    spike_response = spike_area * np.trapezoid(noise_gain, frequencies) / math.pi
    return float(_PEAK_FACTOR * std + spike_response)
