"""An open-loop step test of any plant, made by the simulator."""

import math

import numpy as np

from autotune_core.basics.arrays import Floats
from autotune_core.basics.errors import InputError
from autotune_core.basics.formatting import with_unit
from autotune_core.basics.messages import note
from autotune_core.engine.loop import Loop
from autotune_core.engine.solver import Stopped
from autotune_core.identification.recording import Recording
from autotune_core.own_plant.spec import OwnPlantSpec
from autotune_core.plants.spec import PlantSpec
from autotune_core.plants.transfer_function import TransferFunction
from autotune_core.scenario.defaults.fill import with_defaults
from autotune_core.scenario.defaults.loop import CompleteScenario
from autotune_core.scenario.spec import Scenario

_MAX_SAMPLES = 1_000_000
# The record goes on until the output is this close to its final level, as a share of its change.
_SETTLING_BAND = 2e-4
_LEAD_IN_FRACTION = 0.1


def simulate_step(
    plant: PlantSpec,
    *,
    operating_output: float | None = None,
    size: float | None = None,
    noise: float = 0.0,
    seed: int = 0,
    samples: int = 2000,
) -> Recording:
    """The plant at rest at `operating_output`, then its response to an input step of `size`.

    Both default to the plant's usual operating values. `noise` is the measurement's standard
    deviation as a share of the output's change. The record lasts until the output has settled
    or, for an integrating plant, until its slope is constant.
    """
    if not 0 <= noise <= 1:
        raise InputError("must be between 0 and 1, as a share of the output's change", "noise")
    if not 20 <= samples <= _MAX_SAMPLES:
        raise InputError(f"must be between 20 and {_MAX_SAMPLES:,}", "samples")
    if not 0 <= seed < 2**53:
        raise InputError("must be a whole number, 0 or more", "seed")
    if isinstance(plant, OwnPlantSpec):
        raise InputError(
            "is a plant of your own; step it with a manual event in a scenario", "plant"
        )
    scenario_keys = {"plant": plant, "setpoint": operating_output, "single_loop": True}
    complete = with_defaults(Scenario.from_data(scenario_keys))
    steady = complete.operating_point
    model = complete.plant.linearised(steady.output)
    horizon = _horizon(model, complete)
    if size is None:
        size = _default_size(model, complete, horizon)
    if not math.isfinite(size) or steady.input + size == steady.input:
        raise InputError("must be a finite number that changes the input", "size")

    time, output = _response(complete, size, horizon)
    if not model.integrators:
        unsettled = np.flatnonzero(np.abs(output - output[-1]) > _SETTLING_BAND * np.ptp(output))
        horizon = float(time[unsettled[-1] + 1]) * 1.2 if unsettled.size else 0.0
    lead_in = round(_LEAD_IN_FRACTION * samples)
    interval = (horizon or complete.patience) / (samples - lead_in)
    since_step = interval * (np.arange(samples) - lead_in)
    readings = np.where(since_step > 0, np.interp(since_step, time, output), steady.output)
    if noise:
        std = noise * abs(output[-1] - steady.output)
        readings += np.random.RandomState([seed % 2**32, seed >> 32]).normal(0, std, samples)
    preset = plant.catalogue_entry
    note_text = f"Simulated: an open-loop step of {size:.4g} from an input of {steady.input:.4g}."
    return Recording(
        np.arange(samples, dtype=np.float64) * interval,
        steady.input + size * (since_step >= 0),
        readings,
        input_name=with_unit(preset.input.name, preset.input.unit) if preset else "Control",
        output_name=with_unit(preset.output.name, preset.output.unit) if preset else "Output",
        notes=(note("simulated", note_text),),
    )


def _horizon(model: TransferFunction, complete: CompleteScenario) -> float:
    """A time by which every transient is over, with room for a nonlinear plant to be slower."""
    decay_rates = [-pole.real for pole in model.poles if pole]
    if model.integrators > 1 or min(decay_rates, default=1) <= 0:
        raise InputError(
            "its output neither settles nor ramps steadily after a step, so it has no step "
            "test; tune it with the relay-model variant",
            "plant",
        )
    time_scale = model.delay + sum(1 / rate for rate in decay_rates)
    return (8 if model.integrators else 100) * time_scale or complete.patience


def _default_size(model: TransferFunction, complete: CompleteScenario, horizon: float) -> float:
    """The step that moves the output about as far as the usual set-point step."""
    size = complete.setpoint_step / model.gain / (horizon if model.integrators else 1)
    (low, high), steady_input = complete.scenario.controller.limits, complete.operating_point.input
    return min(max(size, low - steady_input), high - steady_input)


def _response(complete: CompleteScenario, size: float, horizon: float) -> tuple[Floats, Floats]:
    equilibrium = complete.operating_point
    plant_gain = complete.design_point.magnitude
    loop = Loop(
        complete.plant, equilibrium, sample_time=complete.sample_time, plant_gain=plant_gain
    )
    try:
        loop.advance(horizon, equilibrium.input + size)
    except Stopped:
        raise InputError(
            "it rings for too long after a step; tune it with a relay variant", "plant"
        ) from None
    points = loop.trace()
    return points["t"], points["y"]
