"""The best controller for a model that also holds on every model of its uncertainty set."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from autotune_core.basics.deadline import check_deadline
from autotune_core.basics.messages import Fix, Message, warning
from autotune_core.controllers.gains import Gains
from autotune_core.plants.transfer_function import TransferFunction, controller_sign
from autotune_core.tuning.optimiser.optimise import (
    Bounds,
    integral_gain,
    near_min_ms_gains,
    optimise,
    optimise_multi_model,
    peak_sensitivity,
)
from autotune_core.tuning.optimiser.search import MAX_OTHER_PLANTS

MS_SLACK = 1.1
"""The factor by which Ms may exceed its bound on the other models. Tuned on `benchmarks.logs`."""
MIN_KI_RATIO = 0.03
"""With a smaller share of the best model's K/Ti, gains are of no use: a load would last thirty
times as long as it need."""
# With less than this share of the best model's K/Ti, a better test is worth the user's time. It is
# what the benchmarks count as enough.
_GOOD_KI_RATIO = 0.7
# The optimiser samples the Nyquist curve, and meets a bound to within this factor.
_MS_TOLERANCE = 1.002


@dataclass(frozen=True)
class Design:
    gains: Gains
    ki_ratio: float
    """K/Ti as a fraction of the optimum for the nominal model alone."""
    bounds: Bounds
    ms_values: tuple[float, ...]
    """Ms under `gains` on the best model, on each of the others, and on the best with no hold."""

    def warnings(self, request: Bounds, prefix: str, test_advice: Fix) -> Iterator[Message]:
        """A warning for each unmet bound of `request`. `prefix` starts the field names."""
        bound, target = self.bounds.max_sensitivity, request.max_sensitivity
        if bound > target:
            cause = f"No PID keeps Ms under {target:g} on this plant, so the bound is {bound:.3g}."
            yield warning("bounds-out-of-reach", cause, field=f"{prefix}max_sensitivity")
        if self.bounds.phase_margin != request.phase_margin:
            cause = f"A phase margin of {request.phase_margin:g}° cannot be had on this plant too."
            yield warning("margin-out-of-reach", cause, field=f"{prefix}phase_margin")
        if self.bounds.structure != request.structure:
            cause = f"No PI keeps Ms under {target:g} on this plant, so this is a PID."
            yield warning("needs-derivative", cause, field=f"{prefix}structure")
        if self.bounds.noise_gain > request.noise_gain:
            cause = (
                f"No PID keeps Ms under {target:g} within a noise gain of {request.noise_gain:g}, "
                "so the noise gain is not bounded."
            )
            yield warning("bounds-out-of-reach", cause, field=f"{prefix}noise_gain")
        if self.ki_ratio < _GOOD_KI_RATIO:
            cause = (
                f"The model's uncertainty leaves {self.ki_ratio:.0%} of the integral action that "
                "the model alone would allow."
            )
            yield warning("model-uncertain", cause, test_advice)


def needs_stabilising(plant: TransferFunction) -> bool:
    """Whether the plant is unstable or a multiple integrator, so that low gain is not safe."""
    return plant.integrators > 1 or any(pole.real > 0 for pole in plant.poles)


def attainable_bounds(model: TransferFunction, request: Bounds, dead_time: float) -> Bounds | None:
    """The first feasible bounds, or None: `request` itself or, for a plant that needs stabilising,
    a PID, one with no bound on the margin or on the noise gain, or the PID of minimum Ms.

    `dead_time` is what the controller's sampling adds: half a sample, for a plain hold.
    """
    plant = model * TransferFunction(1.0, delay=dead_time)
    candidates = _relaxed_bounds(plant, request)
    return next((bounds for bounds in candidates if optimise(plant, **bounds._asdict())), None)


def robust_design(
    model: TransferFunction, model_set: Sequence[TransferFunction], bounds: Bounds, dead_time: float
) -> Design | None:
    """None if no useful gains hold on all the models.

    By the exchange method: the model on which Ms is worst joins the constraints, until none is
    beyond its bound.
    """
    hold, ms_limit = TransferFunction(1.0, delay=dead_time), MS_SLACK * bounds.max_sensitivity
    # A continuous controller has no hold, and on an inverse response less delay can be worse.
    plants = [model * hold, *(other * hold for other in model_set), model]
    nominal_gains = gains = optimise(plants[0], **bounds._asdict())
    if len({controller_sign(each) for each in (model, *model_set)}) > 1 or not nominal_gains:
        return None
    constraints: list[tuple[TransferFunction, float]] = []
    for _ in plants:
        check_deadline()
        if not (gains and integral_gain(gains) >= MIN_KI_RATIO * integral_gain(nominal_gains)):
            return None
        peaks = tuple(peak_sensitivity(plant, gains) for plant in plants)
        if max(peaks) <= _MS_TOLERANCE * ms_limit:
            return Design(gains, integral_gain(gains) / integral_gain(nominal_gains), bounds, peaks)
        worst = plants[peaks.index(max(peaks))], ms_limit
        if worst in constraints:
            return None
        # The constraints with the most slack are dropped.
        constraints.sort(key=lambda each: -peaks[plants.index(each[0])])
        constraints = [worst, *constraints[: MAX_OTHER_PLANTS - 1]]
        gains = optimise_multi_model(plants[0], constraints, bounds)
    return None


def _relaxed_bounds(plant: TransferFunction, request: Bounds) -> Iterator[Bounds]:
    yield request
    if not needs_stabilising(plant):
        return
    pid = request._replace(structure="PID")
    yield from (pid, pid._replace(phase_margin=None), pid._replace(noise_gain=math.inf))
    if min_ms_gains := near_min_ms_gains(plant, "PID", filter_time=request.filter_time):
        bound = max(_MS_TOLERANCE * peak_sensitivity(plant, min_ms_gains), request.max_sensitivity)
        yield Bounds("PID", bound, None, math.inf, request.filter_time)
