"""From a fitted model to a controller that also holds on whatever else the record allows."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from autotune_core.analysis.margins import margins
from autotune_core.basics.arrays import Floats
from autotune_core.basics.deadline import check_time
from autotune_core.basics.messages import Fix, Message, warning
from autotune_core.controllers.gains import Gains
from autotune_core.plants.transfer_function import TransferFunction
from autotune_core.tuning.optimiser import (
    DEFAULT_NOISE_GAIN,
    DEFAULT_SENSITIVITY,
    binding_bound,
    integral_gain,
    least_sensitivity,
    optimise,
)
from autotune_core.tuning.rules.rule import Structure

# A model two standard deviations away may have this many times the bound on Ms.
_TOLERATED = 1.08
# The share of the loop's distance from −1 that the fit's leftover error may take up.
_ERROR_ROOM = 0.5
_RIVALS_TRIED = 3
# Shares of the bound's excess over 1 to fall back on, in turn.
_RETREATS = (1.0, 0.88, 0.75, 0.6, 0.45, 0.3, 0.18)
# Radians of lag to spare at the crossover, in turn.
_SPARE_LAGS = (0.03, 0.07, 0.13, 0.22, 0.35, 0.55, 0.9, 1.5)


class Evidence(Protocol):
    """What a record says of a plant, as `RationalFit` gives it."""

    @property
    def model(self) -> TransferFunction: ...
    @property
    def plausible_models(self) -> Sequence[TransferFunction]: ...
    @property
    def error_spectrum(self) -> tuple[Floats, Floats]: ...


@dataclass(frozen=True)
class Bounds:
    """What a design is asked to keep."""

    structure: Structure = "PI"
    max_sensitivity: float = DEFAULT_SENSITIVITY
    phase_margin: float | None = None
    noise_gain: float = DEFAULT_NOISE_GAIN
    filter_time: float | None = None
    """Of a device whose derivative filter cannot be set."""


@dataclass(frozen=True)
class Design:
    gains: Gains
    ideal: Gains
    """What the best model alone would call for."""
    sensitivities: tuple[float, ...]
    """Ms under `gains` on each model that the record allows, the best one first."""

    @property
    def kept(self) -> float:
        """The share of the ideal K/Ti that caution has left."""
        return integral_gain(self.gains) / integral_gain(self.ideal)


class Designer:
    """`dead_time` is what the controller's sampling adds: half a sample, for a plain hold."""

    def __init__(self, fit: Evidence, bounds: Bounds, dead_time: float) -> None:
        self.bounds, self._fit, self._dead_time = bounds, fit, dead_time
        self._hold = TransferFunction(1.0, delay=dead_time)
        self._model = fit.model * self._hold

    @cached_property
    def ideal(self) -> Gains | None:
        """The best controller for the best model, or None if none keeps the bounds."""
        return self._optimum(self._model, 1.0)

    def within_reach(self) -> "Designer | None":
        """For about the least Ms that the model allows, or None if no such loop is stable."""
        bounds = self.bounds
        reach = least_sensitivity(self._model, bounds.structure, filter_time=bounds.filter_time)
        if reach is None:
            return None
        bound = max(1.001 * reach.max_sensitivity, bounds.max_sensitivity)
        eased = replace(bounds, max_sensitivity=bound, phase_margin=None, noise_gain=math.inf)
        return Designer(self._fit, eased, self._dead_time)

    def design(self, least_kept: float = 0.0) -> Design | None:
        """The boldest controller that is safe, or None if none is with that share of K/Ti."""
        if self.ideal is None:
            return None
        if whole := self.checked(self.ideal):
            return whole
        least, best = least_kept * integral_gain(self.ideal), None
        for retreat in (self._more_robust, self._slower):
            tried = retreat(self.ideal, least)
            if found := next(filter(None, map(self.checked, tried)), None):
                least, best = integral_gain(found.gains), found
        return best

    def checked(self, gains: Gains) -> Design | None:
        """These gains as a design, if they are safe."""
        if self.ideal is None or not self._holds_on_the_best(gains):
            return None
        found = self._sensitivities(gains)
        safe = max(found) <= _TOLERATED * self.bounds.max_sensitivity
        return Design(gains, self.ideal, found) if safe else None

    def promise(self, design: Design, rivals: Sequence[TransferFunction]) -> float:
        """Its K/Ti over the most that a plausible model would allow: what more data could win."""
        gentlest = self._plausible[int(np.argmin(design.sensitivities[:-1]))]
        held = (rival * self._hold for rival in rivals[:_RIVALS_TRIED])
        optima = filter(None, (self._optimum(model, 1.0) for model in (gentlest, *held)))
        return integral_gain(design.gains) / max(map(integral_gain, (design.ideal, *optima)))

    def why_no_derivative(self) -> Message:
        bounds = self.bounds
        binding = binding_bound(self._model, **vars(bounds))
        if binding and binding.name == "noise_gain" and binding.factor > 1.1:
            return warning(
                "derivative-barred-by-noise",
                f"The bound on noise gain, {bounds.noise_gain:g}, leaves no room for a derivative, "
                "so Td is 0.",
                Fix("Raise it if the measurement is quiet.", "autotuner.noise_gain"),
            )
        cause = "A derivative would not help on this plant, so Td is 0."
        return warning("derivative-of-no-use", cause)

    @cached_property
    def _plausible(self) -> list[TransferFunction]:
        others = (model * self._hold for model in self._fit.plausible_models)
        # A continuous controller has no hold, and on an inverse response less delay can be worse.
        return [self._model, *others, self._fit.model]

    def _sensitivities(self, gains: Gains) -> tuple[float, ...]:
        check_time()
        controller = gains.transfer_function()
        found = (margins(controller * model).max_sensitivity for model in self._plausible)
        return tuple(each or math.inf for each in found)

    def _more_robust(self, ideal: Gains, least: float) -> Iterator[Gains]:
        """For an ever lower Ms, on the best model and on the one that `ideal` suits worst."""
        worst = self._plausible[int(np.argmax(self._sensitivities(ideal)))]
        for boldness in _RETREATS:
            found = filter(None, (self._optimum(model, boldness) for model in (worst, self._model)))
            tried = [g for g in found if g.K * ideal.K > 0 and integral_gain(g) > least]
            if not tried:
                return
            yield from sorted(tried, key=integral_gain, reverse=True)

    def _slower(self, ideal: Gains, least: float) -> Iterator[Gains]:
        """For ever more dead time. It is the only way to slow a double integrator's loop."""
        crossovers = margins(ideal.transfer_function() * self._model).crossovers
        for lag in _SPARE_LAGS if crossovers else ():
            later = self._model * TransferFunction(1.0, delay=lag / max(crossovers))
            gains = self._optimum(later, 1.0)
            if gains is None or integral_gain(gains) <= least:
                return
            yield gains

    def _optimum(self, model: TransferFunction, boldness: float) -> Gains | None:
        bounds = self.bounds
        return optimise(
            model,
            bounds.structure,
            1 + boldness * (bounds.max_sensitivity - 1),
            phase_margin=bounds.phase_margin,
            noise_gain=max(boldness * bounds.noise_gain, 1.0),
            filter_time=bounds.filter_time,
        )

    def _holds_on_the_best(self, gains: Gains) -> bool:
        """Within the bounds, and with room for the error that the fit left at each frequency."""
        bounds, controller = self.bounds, gains.transfer_function()
        own = margins(controller * self._model)
        if (own.max_sensitivity or math.inf) > 1.002 * bounds.max_sensitivity:
            return False
        if (own.phase_margin or 180.0) < (bounds.phase_margin or 0.0) - 0.1:
            return False
        frequencies, error = self._fit.error_spectrum
        effort = controller.response(frequencies)
        effort /= 1 + effort * self._model.response(frequencies)
        return bool((np.abs(effort) * error).max() <= _ERROR_ROOM)
