"""The runs of a cascade and of a Smith predictor, which differ from a plain one in their tuning."""

from dataclasses import replace

from autotune_core.autotuners.procedure import Procedure
from autotune_core.autotuners.spec import PluginSpec
from autotune_core.autotuners.supervisor.report import Tuning
from autotune_core.autotuners.supervisor.supervisor import LISTENING_SPAN, Phase
from autotune_core.autotuners.variants import build_procedure
from autotune_core.basics.messages import Message, warning
from autotune_core.engine.cascade import Cascade
from autotune_core.simulation.defaults.setup import Setup
from autotune_core.simulation.run import Run
from autotune_core.simulation.structures import predictor
from autotune_core.simulation.structures.linear import Structure, given_predictor


def run_of(setup: Setup, procedure: Procedure | None, max_steps: int) -> Run:
    kind = CascadeRun if setup.inner else PredictorRun if setup.scenario.predictor else Run
    return kind(setup, procedure, max_steps)


class CascadeRun(Run):
    """A request to tune tests the inner loop, with its set point held, and then the outer one."""

    loop: Cascade

    def __init__(self, setup: Setup, procedure: Procedure | None, max_steps: int) -> None:
        super().__init__(setup, procedure, max_steps)
        self._on_inner = False
        self._inner_gains = self._inner.scenario.controller.gains
        self._inner_experiments: list[Tuning] = []

    @property
    def _inner(self) -> Setup:
        assert self._setup.inner
        return self._setup.inner

    @property
    def structure(self) -> Structure:
        return Structure(self._inner_gains, tuple(self._inner_experiments))

    def experiment(self, until: float) -> None:
        if self._on_inner:
            super().experiment(until)
            if self._on_inner:
                return
            assert self.procedure
            # What the inner test stirred up must not pass for a disturbance.
            quiet = LISTENING_SPAN * self._setup.patience
            self._begin(self.procedure, self._setup, self.gains, quiet)
        super().experiment(until)

    def _request_tuning(self, procedure: Procedure) -> None:
        spec, outer = self._inner.scenario.autotuner, self._setup.scenario.autotuner
        assert spec and outer
        if not (isinstance(spec, PluginSpec) and spec.variant == outer.variant):
            procedure = build_procedure(spec)
        self.loop.open()
        self.loop.attend(inner=True)
        self._on_inner = True
        self._begin(procedure, self._inner, self._inner_gains)

    def _settle_accounts(self) -> None:
        if not self._on_inner:
            super()._settle_accounts()
        elif self._supervisor and self.phase is Phase.DONE:
            tuning, self._experiment, self._on_inner = self._supervisor.tuning, None, False
            self._inner_experiments.append(tuning)
            self._inner_gains, self._last_intervention = tuning.gains, tuning.ended
            self.loop.resume(tuning.gains)
            self.loop.attend(inner=False)
            self.loop.resume(self.gains)
            if tuning.reason:
                kept = _of_inner_loop(tuning.reason, "The inner loop keeps its parameters.")
                self.warnings.append(kept.changed(severity="warning"))
            self.warnings += [
                _of_inner_loop(text, "In the inner loop:") for text in tuning.warnings
            ]

    def _to_manual(self, control: float | None) -> None:
        self.loop.open_both(control)

    def _to_automatic(self) -> None:
        self.loop.resume_both(self.gains, self._inner_gains, self.setpoint_weight)


class PredictorRun(Run):
    """A procedure tests the bare plant, so its parameters give way to ones for the predictor."""

    def __init__(self, setup: Setup, procedure: Procedure | None, max_steps: int) -> None:
        super().__init__(setup, procedure, max_steps)
        self._model = self._given = given_predictor(setup.scenario, self.operating_output)

    @property
    def structure(self) -> Structure:
        return Structure(predictor=self._model)

    def _filed(self, tuning: Tuning) -> Tuning:
        model, setup = self._given or tuning.model, self._setup
        if not tuning.proposal:
            return tuning
        cause = predictor.unusable(model) if model else "is missing"
        if cause or not model:
            if tuning.status == "tuned" and self._model:
                self.loop.set_predictor(None)
                self._model = None
            text = f"The fitted model {cause}. The parameters are for a loop with no predictor."
            unused = warning("predictor-not-used", text, field="predictor")
            return replace(tuning, warnings=(*tuning.warnings, unused))
        bound = getattr(setup.scenario.autotuner, "max_sensitivity", None)
        gains = predictor.gains_for(model, bound or predictor.USUAL_SENSITIVITY, setup.sample_time)
        # The procedure's own warnings about a given model's test do not bear on these parameters.
        warnings = predictor.mismatch_warnings(model, tuning) if self._given else tuning.warnings
        tuning = replace(tuning, proposal=gains, warnings=tuple(warnings))
        if tuning.status != "tuned":
            return tuning
        if not self._given:
            self._model = model
            self.loop.set_predictor(model)
        return tuning.with_gains(gains)

    def closing_warnings(self) -> list[Message]:
        return predictor.model_warnings(self._model) if self._model else []


def _of_inner_loop(message: Message, opening: str) -> Message:
    return message.introduced(opening).nested("inner", ("controller", "autotuner"))
