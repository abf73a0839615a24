"""The runs of a cascade and of a Smith predictor, which differ from a plain one in their tuning."""

import cmath
import math
from dataclasses import replace

from autotune_core.autotuners.procedure import Procedure
from autotune_core.autotuners.spec import PluginSpec
from autotune_core.autotuners.supervisor.report import Tuning
from autotune_core.autotuners.supervisor.supervisor import LOG_SPAN_FACTOR, Phase
from autotune_core.autotuners.variants import build_procedure
from autotune_core.basics.messages import Fix, Message, warning
from autotune_core.engine.cascade import Cascade
from autotune_core.engine.loop import Loop
from autotune_core.plants.transfer_function import TransferFunction
from autotune_core.scenario.defaults.loop import CompleteScenario
from autotune_core.scenario.spec import given_predictor_model
from autotune_core.simulation.linearisation import StructureState
from autotune_core.simulation.run import Run
from autotune_core.tuning.smith_predictor import DEFAULT_PREDICTOR_MS, predictor_gains, why_unusable

# The relative error at the measured frequency above which a given model gets a warning.
_MAX_MISMATCH = 0.35


def create_run(complete: CompleteScenario, procedure: Procedure | None, max_steps: int) -> Run:
    cls = CascadeRun if complete.inner else PredictorRun if complete.scenario.predictor else Run
    return cls(complete, procedure, max_steps)


class CascadeRun(Run):
    """A request to tune tests the inner loop, with its set point held, and then the outer one."""

    loop: Cascade

    def __init__(
        self, complete: CompleteScenario, procedure: Procedure | None, max_steps: int
    ) -> None:
        super().__init__(complete, procedure, max_steps)
        self._testing_inner = False
        self._inner_gains = self._inner.scenario.controller.gains
        self._inner_experiments: list[Tuning] = []

    @property
    def _inner(self) -> CompleteScenario:
        assert self._complete.inner
        return self._complete.inner

    @property
    def structure(self) -> StructureState:
        return StructureState(self._inner_gains, tuple(self._inner_experiments))

    def run_experiment(self, until: float) -> None:
        if self._testing_inner:
            super().run_experiment(until)
            if self._testing_inner:
                return
            assert self.procedure
            # The inner test's transient must not be mistaken for a disturbance.
            pause = LOG_SPAN_FACTOR * self._complete.patience
            self._begin_experiment(self.procedure, self._complete, self.gains, pause)
        super().run_experiment(until)

    def _request_tuning(self, procedure: Procedure) -> None:
        inner_spec, outer_spec = self._inner.scenario.autotuner, self._complete.scenario.autotuner
        assert inner_spec and outer_spec
        if not (isinstance(inner_spec, PluginSpec) and inner_spec.variant == outer_spec.variant):
            procedure = build_procedure(inner_spec)
        self.loop.open()
        self.loop.select(inner=True)
        self._testing_inner = True
        self._begin_experiment(procedure, self._inner, self._inner_gains)

    def _finish_if_done(self) -> None:
        if not self._testing_inner:
            super()._finish_if_done()
        elif self._supervisor and self.phase is Phase.DONE:
            tuning, self._experiment, self._testing_inner = self._supervisor.tuning, None, False
            self._inner_experiments.append(tuning)
            self._inner_gains, self._last_intervention = tuning.gains, tuning.ended
            self.loop.resume(tuning.gains)
            self.loop.select(inner=False)
            self.loop.resume(self.gains)
            if tuning.reason:
                message = _inner_loop_message(tuning.reason, "The inner loop keeps its parameters.")
                self.warnings.append(message.with_changes(severity="warning"))
            self.warnings += [
                _inner_loop_message(text, "In the inner loop:") for text in tuning.warnings
            ]

    def _to_manual(self, control: float | None) -> None:
        self.loop.open_both(control)

    def _to_automatic(self) -> None:
        self.loop.resume_both(self.gains, self._inner_gains, self.setpoint_weight)


class PredictorRun(Run):
    """The test runs without the predictor, so its gains are replaced by a design for one."""

    loop: Loop

    def __init__(
        self, complete: CompleteScenario, procedure: Procedure | None, max_steps: int
    ) -> None:
        super().__init__(complete, procedure, max_steps)
        self._given_model = given_predictor_model(complete.scenario, self.operating_output)
        self._model = self._given_model

    @property
    def structure(self) -> StructureState:
        return StructureState(predictor=self._model)

    def _final_report(self, tuning: Tuning) -> Tuning:
        model, complete = self._given_model or tuning.model, self._complete
        if not tuning.proposal:
            return tuning
        cause = why_unusable(model) if model else "is missing"
        if cause or not model:
            if tuning.status == "tuned" and self._model:
                self.loop.set_predictor(None)
                self._model = None
            text = f"The fitted model {cause}. The parameters are for a loop with no predictor."
            message = warning("predictor-not-used", text, field="predictor")
            return replace(tuning, warnings=(*tuning.warnings, message))
        max_ms = getattr(complete.scenario.autotuner, "max_sensitivity", None)
        gains = predictor_gains(model, max_ms or DEFAULT_PREDICTOR_MS, complete.sample_time)
        # The procedure's own warnings about a given model's test do not bear on these parameters.
        warnings = _mismatch_warnings(model, tuning) if self._given_model else tuning.warnings
        tuning = replace(tuning, proposal=gains, warnings=tuple(warnings))
        if tuning.status != "tuned":
            return tuning
        if not self._given_model:
            self._model = model
            self.loop.set_predictor(model)
        return tuning.with_gains(gains)

    def final_warnings(self) -> list[Message]:
        if not (self._model and self._model.integrators):
            return []
        cause = "On an integrating plant a Smith predictor leaves a lasting error under a load."
        return [warning("predictor-leaves-offset", cause, field="predictor")]


def _inner_loop_message(message: Message, prefix: str) -> Message:
    return message.with_prefix(prefix).in_section("inner", ("controller", "autotuner"))


def _mismatch_warnings(model: TransferFunction, tuning: Tuning) -> list[Message]:
    """Warns if a given model differs from the frequency response that the test measured."""
    frequency = tuning.frequency or 1 / model.time_scale
    if tuning.magnitude and tuning.phase is not None:
        point = cmath.rect(tuning.magnitude, math.radians(tuning.phase))
        measured_response = math.copysign(1, model.gain) * point
    elif tuning.model:
        measured_response = complex(tuning.model.response(frequency))
    else:
        return []
    mismatch = abs(complex(model.response(frequency)) / measured_response - 1)
    if mismatch < _MAX_MISMATCH:
        return []
    cause = (
        f"The predictor's model is {100 * mismatch:.0f} % off what the test measured at "
        f"{frequency:.3g} rad/s, and the parameters rest on that model."
    )
    return [warning("predictor-mismatch", cause, Fix("Correct it, or fit one.", "predictor"))]
