"""From a scenario's autotuner to the procedure that carries it out."""

from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from functools import cache
from importlib.metadata import EntryPoint, entry_points

from autotune_core.autotuners.procedure import Procedure
from autotune_core.autotuners.relay import Relay
from autotune_core.autotuners.relay_integrator import RelayIntegrator
from autotune_core.autotuners.relay_model.procedure import RelayModel
from autotune_core.autotuners.safety.guarded_procedure import GuardedProcedure
from autotune_core.autotuners.spec import (
    BUILT_IN_VARIANTS,
    AutotunerSpec,
    PluginSpec,
    RelayIntegratorSpec,
    RelayModelSpec,
    RelaySpec,
    StepSpec,
)
from autotune_core.autotuners.step.procedure import StepTest
from autotune_core.basics.errors import InputError
from autotune_core.basics.schema import Spec, suggest

ENTRY_POINT_GROUP = "autotune_lab.autotuners"


@cache
def installed_variants() -> dict[str, EntryPoint]:
    """The variants that other packages offer. None can take the name of a built-in one."""
    points = entry_points(group=ENTRY_POINT_GROUP)
    return {point.name: point for point in points if point.name not in BUILT_IN_VARIANTS}


class _AutotunerSection(Spec):
    autotuner: AutotunerSpec


def parse_autotuner_spec(settings: Mapping[str, object]) -> AutotunerSpec:
    return _AutotunerSection.from_data({"autotuner": dict(settings)}).autotuner


def make_procedure(variant: str, **settings: object) -> Procedure:
    """A variant's procedure with its guards, to step from a loop of your own.

    The settings are the keys of a scenario's `autotuner`. With no plant to derive it from, a
    relay's `amplitude` or `slope` must be given.
    """
    spec = parse_autotuner_spec({"variant": variant, **settings})
    return GuardedProcedure(build_procedure(spec), spec)


def build_procedure(spec: AutotunerSpec, executor: Executor | None = None) -> Procedure:
    """The variants that fit a model do that on the `executor`."""
    match spec:
        case RelayIntegratorSpec():
            return RelayIntegrator(spec)
        case RelaySpec():
            return Relay(spec)
        case RelayModelSpec():
            return RelayModel(spec, executor)
        case StepSpec():
            return StepTest(spec, executor)
        case PluginSpec():
            return _build_plugin(spec)


def _build_plugin(spec: PluginSpec) -> Procedure:
    if spec.variant not in installed_variants():
        names = (*BUILT_IN_VARIANTS, *sorted(installed_variants()))
        cause = f"there is no variant “{spec.variant}”; {suggest(spec.variant, names)}"
        raise InputError(cause, "autotuner.variant")
    try:
        factory: Callable[..., Procedure] = installed_variants()[spec.variant].load()
    except Exception as error:
        cause = f"{spec.variant} is installed but does not load ({error}); reinstall it"
        raise InputError(cause, "autotuner.variant") from error
    try:
        return factory(**spec.options)
    except (TypeError, ValueError) as error:
        raise InputError(f"{spec.variant} refuses them: {error}", "autotuner.options") from error
