"""Simulations within the server's step limit, with tuning tests and model fits cached."""

import contextlib
import threading
from collections.abc import Callable, Iterator

from cachetools import LRUCache

from autotune_app.hosting.cache import cached
from autotune_app.hosting.overload import is_scheduled, let_others_compute
from autotune_app.hosting.settings import settings
from autotune_core import Result, Scenario, simulate, single_loop_of
from autotune_core.autotuners import caching_estimates_in
from autotune_core.basics import time_limit
from autotune_core.identification import ProcessEstimate
from autotune_core.scenario import CompleteScenario
from autotune_core.simulation import (
    CachedTest,
    CacheKey,
    GainsForMargin,
    caching_tests_in,
    gains_by_margin,
    simulate_complete,
)

# Enough for every preset under every autotuner.
_FIRST_TESTS_BYTES = 128 * 2**20
# A cascade makes a new outer test at each move, which must not displace the others.
_LATER_TESTS_BYTES = 24 * 2**20


class _CachedTests:
    """A cache per worker: fetching a test from a shared cache is slower than simulating it."""

    def __init__(self) -> None:
        self._first_tests, self._later_tests = (
            LRUCache[CacheKey, CachedTest](capacity, lambda test: test.size)
            for capacity in (_FIRST_TESTS_BYTES, _LATER_TESTS_BYTES)
        )
        self._lock = threading.Lock()

    def _cache_for(self, key: CacheKey) -> LRUCache[CacheKey, CachedTest]:
        return self._later_tests if key.follows_a_test else self._first_tests

    def get(self, key: CacheKey) -> CachedTest | None:
        with self._lock:
            return self._cache_for(key).get(key)

    def put(self, key: CacheKey, test: CachedTest) -> None:
        if test.size < _LATER_TESTS_BYTES:
            with self._lock:
                self._cache_for(key)[key] = test


_cached_tests = _CachedTests()


def _cached_fit(key: str, fit: Callable[[], ProcessEstimate]) -> ProcessEstimate:
    """A cached model fit. It finishes even if its request is superseded: the next one needs it."""

    def poll() -> bool:
        let_others_compute()
        return False

    def fit_to_the_end() -> ProcessEstimate:
        with time_limit(settings().max_request_seconds, poll):
            return fit()

    return cached(ProcessEstimate, key, fit_to_the_end if is_scheduled() else fit)


@contextlib.contextmanager
def _using_caches() -> Iterator[None]:
    with caching_estimates_in(_cached_fit), caching_tests_in(_cached_tests):
        yield


def run_within_limits(scenario: Scenario | CompleteScenario) -> Result:
    with _using_caches():
        if isinstance(scenario, CompleteScenario):
            return simulate_complete(scenario, None, settings().max_steps)
        return simulate(scenario, max_steps=settings().max_steps)


def run_without_test_cache(scenario: Scenario) -> Result:
    """Like `run_within_limits`, but always simulates the tuning test, so that it can be timed."""
    with caching_estimates_in(_cached_fit):
        return simulate(scenario, max_steps=settings().max_steps)


def single_loop_within_limits(result: Result) -> Result:
    with _using_caches():
        return single_loop_of(result, max_steps=settings().max_steps)


def gains_by_margin_within_limits(scenario: Scenario) -> GainsForMargin:
    with _using_caches():
        gains_for = gains_by_margin(scenario, settings().max_steps)
    return _using_caches()(gains_for)


def run_key(scenario: Scenario) -> str:
    """The cache key of a run: the step limit and the scenario."""
    return f"{settings().max_steps} {scenario.model_dump_json()}"
