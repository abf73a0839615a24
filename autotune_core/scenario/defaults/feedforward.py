"""The lead-lag that cancels a measured load, from the models of its path and of the plant."""

from dataclasses import replace

from autotune_core.basics.errors import InputError
from autotune_core.basics.messages import Fix, Message, warning
from autotune_core.plants.transfer_function import TransferFunction
from autotune_core.scenario.defaults.loop import CompleteScenario
from autotune_core.scenario.structures import FeedforwardSpec

# The smallest lag as a share of the lead. It limits the high-frequency gain.
_MIN_LAG_RATIO = 0.1
# A delay under this share of the load path's own time makes no visible difference.
_NEGLIGIBLE_DELAY = 0.02


def _lag_and_delay(model: TransferFunction) -> tuple[float, float]:
    """Its longest lag, and a dead time that keeps its mean residence time."""
    residence_time = model.delay + sum((1 / zero).real for zero in model.zeros if zero)
    residence_time -= sum((1 / pole).real for pole in model.poles if pole)
    max_lag = max((-1 / pole.real for pole in model.poles if pole and not pole.imag), default=0.0)
    lag = max(min(max_lag, residence_time - model.delay), 0.0)
    return lag, residence_time - lag


def with_feedforward(complete: CompleteScenario) -> CompleteScenario:
    scenario = complete.scenario
    if not scenario.feedforward:
        return complete
    path = scenario.load_path.build().linear if scenario.load_path else None
    if complete.inner and not path and scenario.feedforward.gain is None:
        raise InputError(
            "cannot be derived: the inner loop already rejects a load at its input. Give a "
            "load_path, or the gain",
            "feedforward.gain",
        )
    lead_lag = _with_lead_lag(scenario.feedforward, complete.process, path)
    warnings = _warnings(complete.process, path) if path else []
    scenario = scenario.with_changes(feedforward=lead_lag)
    return replace(complete, scenario=scenario, warnings=tuple(warnings))


def _with_lead_lag(
    spec: FeedforwardSpec, plant: TransferFunction, path: TransferFunction | None
) -> FeedforwardSpec:
    """The ideal law is −path/plant. It is exact where both are a lag and a dead time.

    Where that would have to act before the load arrives, a shorter lag makes up what it can.
    """
    if spec.gain is not None or path is None:
        return spec.with_fallbacks(gain=-1.0, lead=0.0, lag=spec.lead or 0.0, delay=0.0)
    if path.integrators != plant.integrators or any(pole.real > 0 for pole in plant.poles):
        raise InputError(
            "cannot be derived: no lead-lag cancels the load if the plant is unstable, or if only "
            "one of plant and load path integrates. Give the gain",
            "feedforward.gain",
        )
    (plant_lag, plant_delay), (path_lag, path_delay) = _lag_and_delay(plant), _lag_and_delay(path)
    lead, ideal_delay = plant_lag if spec.lead is None else spec.lead, path_delay - plant_delay
    lag = max(path_lag + min(ideal_delay, 0.0), min(_MIN_LAG_RATIO * lead, path_lag or lead))
    spec = spec.with_fallbacks(gain=-path.gain / plant.gain, lag=lag, delay=max(ideal_delay, 0.0))
    return spec.with_fallbacks(lead=lead if spec.lag else 0.0)


def _warnings(plant: TransferFunction, path: TransferFunction) -> list[Message]:
    (plant_lag, plant_delay), (path_lag, path_delay) = _lag_and_delay(plant), _lag_and_delay(path)
    excess_delay = plant_delay - path_delay
    if excess_delay > _NEGLIGIBLE_DELAY * (path_lag + path_delay):
        cause = (
            "The ideal feedforward cannot be realised: the load reaches the output "
            f"{excess_delay:.3g} s before the control can. Part of it is left to the feedback."
        )
        return [warning("feedforward-late", cause, Fix("Measure it further upstream."))]
    if plant_lag and not path_lag:
        cause = (
            "The ideal feedforward cannot be realised: the load's path has no lag, so cancelling "
            "it would take a pure derivative. Part of the load is left to the feedback."
        )
        return [warning("feedforward-improper", cause, field="load_path")]
    return []
