"""The relay-model autotuner in three steps: experiment, fit, design."""

from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial

from autotune_core.autotuners.background import Job, run_in_background
from autotune_core.autotuners.cycles.oscillation import Cycle
from autotune_core.autotuners.procedure import Aborted, Context, Designer, Sample, Tuned
from autotune_core.autotuners.relay_model.constants import CONSTANTS
from autotune_core.autotuners.relay_model.design import design_controller
from autotune_core.autotuners.relay_model.experiment import Experiment
from autotune_core.autotuners.relay_model.fitting import fit_record, is_precise, shows_opposite_sign
from autotune_core.autotuners.relay_model.measurement import NOISE_SAMPLES
from autotune_core.autotuners.spec import RelayModelSpec
from autotune_core.identification.estimation.result import ProcessEstimate

# Half periods at full size before the first fit: one whole period.
_MIN_HALF_PERIODS = 2

_DesignAndOutcome = tuple[Designer, Tuned | Aborted]


class RelayModel:
    """Fits gain·num(s)/den(s)·exp(−delay·s) to a whole relay test, by prediction error, and takes
    the PI or PID with the largest K/Ti for which Ms is within the bound.

    With an `executor` the fits and the design run there, and the relay goes on meanwhile. It counts
    on the guards for clean readings and for its bounds. See docs/relay-model.md.
    """

    def __init__(self, spec: RelayModelSpec | None = None, executor: Executor | None = None):
        self._spec, self._executor = spec or RelayModelSpec(), executor

    def start(self, context: Context) -> None:
        self.cycles: list[Cycle] = []
        self.excursion = self._spec.excursion
        """The target excursion, updated once the noise level is known."""
        self._context = context
        self._experiment: Experiment | None = None
        self._job: Job[_DesignAndOutcome | None] | None = None
        self._previous_estimate: ProcessEstimate | None = None
        self._fitted_samples, self._is_sign_check = 0, False
        self.design: Designer | None = None
        self._result: _DesignAndOutcome | None = None

    def step(self, sample: Sample) -> float | Tuned | Aborted:
        if self._result:
            self.design, outcome = self._result
            self._result = self._previous_estimate = None
            return outcome
        if self._experiment is None:
            self._experiment = Experiment(self._context, self._spec, sample.setpoint)
            self.cycles = self._experiment.cycles
        experiment, measurement = self._experiment, self._experiment.measurement
        control = experiment.step(sample)
        # The default excursion is not valid until the resolution is known: one count may exceed it.
        if self.excursion or (measurement.resolution and measurement.sample_count >= NOISE_SAMPLES):
            self.excursion = measurement.excursion
        if self._job is None and not isinstance(control, Aborted) and self._fit_is_due(experiment):
            self._job = self._fit_and_design(experiment)
        if self._job:
            try:
                next(self._job)
            except StopIteration as finished:
                self._job, self._result = None, finished.value
        if self._result:
            # End at the control that holds the set point, for a bumpless transfer.
            self._experiment = None
            return self._context.delivered(experiment.steady_state_control)
        return control

    def _fit_is_due(self, experiment: Experiment) -> bool:
        """Before the first switch, to check the sign of an output that goes the wrong way. Later at
        a switch, once the relay has run at full size and the record has grown."""
        relay, measurement = experiment.relay, experiment.measurement
        has_grown = measurement.sample_count >= CONSTANTS.refit_growth * self._fitted_samples
        if not relay.half_periods:
            sign_may_be_wrong = has_grown and relay.moves_wrong_way
            return sign_may_be_wrong and len(set(experiment.controls[: -NOISE_SAMPLES // 2])) > 1
        start = relay.soft_start_end
        past_soft_start = start is not None and len(relay.half_periods) >= start + _MIN_HALF_PERIODS
        has_new_data = past_soft_start and (has_grown or self._is_sign_check)
        return has_new_data and len(experiment.cycles) > 1 and not relay.half_period.samples

    def _fit_and_design(self, experiment: Experiment) -> Job[_DesignAndOutcome | None]:
        """Reverses the relay, ends the test, or lets it go on."""
        relay, previous = experiment.relay, self._previous_estimate
        spec, context = self._spec, self._context
        estimate = yield from run_in_background(self._next_fit(experiment), self._executor)
        if self._is_sign_check or relay.soft_start_end is None:
            if not relay.half_periods and shows_opposite_sign(estimate, relay.sign):
                relay.reverse()
            return None
        self._previous_estimate = estimate
        half_cycles = len(relay.half_periods) - relay.soft_start_end
        structure = spec.structure or "PI"
        check = partial(is_precise, estimate, previous, half_cycles, structure, context.sample_time)
        precise = yield from run_in_background(check, self._executor)
        can_refit = len(relay.half_periods) * CONSTANTS.refit_growth <= CONSTANTS.max_half_periods
        if not precise and can_refit:
            return None
        period = experiment.cycles[-1].period
        design = partial(design_controller, estimate, precise, period, context=context)
        return design, (yield from run_in_background(partial(design, spec), self._executor))

    def _next_fit(self, experiment: Experiment) -> Callable[[], ProcessEstimate]:
        """The fit of the record so far, as a function to call.

        If backlash was found, the soft start is left out, since its small moves are distorted most.
        """
        relay, measurement = experiment.relay, experiment.measurement
        has_backlash = self._previous_estimate is not None and self._previous_estimate.backlash > 0
        first_row = 0
        if has_backlash and relay.soft_start_end:
            first_row = relay.half_periods[relay.soft_start_end].start
        self._fitted_samples, half_period = measurement.sample_count, relay.half_period_range[0]
        self._is_sign_check = not relay.half_periods
        resolution = measurement.quantisation_step
        return partial(fit_record, experiment.recording(), first_row, resolution, half_period)
