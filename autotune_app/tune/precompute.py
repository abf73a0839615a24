"""Runs and caches the presets' slow tuning experiments while the server is idle."""

import contextlib
import itertools
import math
import threading
import time

from autotune_app.hosting.first_start import wait_for_kernels
from autotune_app.hosting.overload import idle_seconds
from autotune_app.tune.cached_runs import run_within_limits
from autotune_app.tune.form import FORM, scenario_of
from autotune_core import InputError
from autotune_core.basics import ComputationTimeout, time_limit
from autotune_core.plants import PRESETS

_MODEL_BASED_VARIANTS = ("relay-model", "step")
# Longer than the pauses of someone who is moving a slider.
_IDLE_SECONDS = 3.0


def precompute_presets_when_idle() -> None:
    threading.Thread(target=precompute_presets, daemon=True).start()


def precompute_presets() -> None:
    wait_for_kernels()
    for variant, plant in itertools.product(_MODEL_BASED_VARIANTS, PRESETS):
        while not _try_precompute({"plant": plant, "autotuner.variant": variant}):
            time.sleep(_IDLE_SECONDS / 10)


def _try_precompute(fields: dict[str, str]) -> bool:
    """Runs one preset's experiment. False if the server is busy or a request interrupts it."""
    if idle_seconds() < _IDLE_SECONDS:
        return False
    try:
        with time_limit(math.inf, lambda: not idle_seconds()), contextlib.suppress(InputError):
            run_within_limits(scenario_of(FORM.read(fields)))
    except ComputationTimeout:
        return False
    return True
