"""From a complete scenario to its result: building the loop, the run, and the verdict on it."""

from autotune_core.simulation.cached_tests import CachedTest, CacheKey, caching_tests_in
from autotune_core.simulation.entry_points import ENTRY_POINTS, EntryPoint
from autotune_core.simulation.example_log import simulated_log
from autotune_core.simulation.finished_run import Trace
from autotune_core.simulation.forecast import (
    MAX_SETTLED_ERROR,
    Forecast,
    ForecastSteps,
    controller_dict,
    forecast_of,
    forecast_steps,
)
from autotune_core.simulation.linearisation import linear_loop
from autotune_core.simulation.optimality import OptimalityGap, optimality_gap_of, trade_off_curve
from autotune_core.simulation.recorded_tests import (
    record_relay_test,
    record_step_test,
    recording_of,
)
from autotune_core.simulation.simulate import simulate_complete
from autotune_core.simulation.tuned_gains import GainsForMargin, gains_by_margin
from autotune_core.simulation.verdict.findings import Finding, Kind
from autotune_core.simulation.verdict.limit_cycle import LimitCycle, find_limit_cycle
