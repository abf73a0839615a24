"""Tuning procedures, the safety checks around each, and the supervisor that they share."""

from autotune_core.autotuners.cycles.oscillation import Cycle
from autotune_core.autotuners.relay_model.fitting import caching_estimates_in
from autotune_core.autotuners.spec import (
    BUILT_IN_VARIANTS,
    PluginSpec,
    RelayIntegratorSpec,
    RelayModelSpec,
    StepSpec,
    SupervisedSpec,
)
from autotune_core.autotuners.supervisor.report import Tuning
from autotune_core.autotuners.variants import installed_variants
