"""A cache of simulated tuning tests, reused when only the phase margin or the Ms bound changes.

Those settings act only after a test. So the cache key is the rest of the scenario, the events so
far, and the results of earlier tests.
"""

from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple, Protocol

from autotune_core.autotuners.procedure import Context
from autotune_core.autotuners.safety.guard import FinishedTest
from autotune_core.autotuners.spec import PluginSpec, SupervisedSpec
from autotune_core.autotuners.supervisor.report import Tuning
from autotune_core.autotuners.supervisor.supervisor import StartOfTest
from autotune_core.engine.solver import Checkpoint, Solver
from autotune_core.scenario.events import Event
from autotune_core.scenario.spec import Scenario

_EXCLUDED_FROM_KEY: Any = {
    "autotuner": True,
    "events": True,
    "duration": True,
    "inner": {"autotuner"},
}


class CachedTest(NamedTuple):
    start: StartOfTest
    test: FinishedTest
    last_sample: int
    checkpoint: Checkpoint

    @property
    def size(self) -> int:
        """The approximate size in bytes."""
        return len(self.checkpoint.state) + int(self.checkpoint.history.nbytes)


class CacheKey(NamedTuple):
    parts: tuple[Hashable, ...]
    follows_a_test: bool
    """If so, it depends on that test's design, and is seldom needed twice."""


class TuningCache(Protocol):
    def get(self, key: CacheKey, /) -> CachedTest | None: ...
    def put(self, key: CacheKey, test: CachedTest, /) -> None: ...


class CacheSlot(NamedTuple):
    """A cache, and the key of one test in it."""

    store: TuningCache
    key: CacheKey


_store: ContextVar[TuningCache | None] = ContextVar("store", default=None)


@contextmanager
def caching_tests_in(store: TuningCache) -> Iterator[None]:
    """Runs within the block must use their scenario's own autotuner, and no other procedure."""
    token = _store.set(store)
    try:
        yield
    finally:
        _store.reset(token)


class CacheKeyBuilder:
    """Collects the cache key: everything that a run's next test depends on."""

    def __init__(self, scenario: Scenario, loop: object) -> None:
        """`loop` is at time 0. Tests on a user's own plant are never cached."""
        self._store = _store.get() if isinstance(loop, Solver) else None
        self._key_parts: list[Hashable] = []
        if self._store is not None and isinstance(loop, Solver):
            # Of the loop, only the error control depends on the keys that are left out.
            error_control = loop.record["accuracy"].tobytes()
            scenario_json = scenario.model_dump_json(exclude=_EXCLUDED_FROM_KEY)
            self._key_parts = [error_control, loop.max_steps, scenario_json]

    def add(self, event: Event) -> None:
        # An autotuner that an event brings is added with its test.
        self._key_parts.append((event.at, event.kind) if event.kind == "autotune" else event)

    def slot_for(
        self, spec: SupervisedSpec, context: Context, earlier_tests: Sequence[Tuning]
    ) -> CacheSlot | None:
        if isinstance(spec, PluginSpec):
            self._store = None
        if self._store is None:
            return None
        self._key_parts += [spec.model_dump_json(exclude=set(spec.design_keys)), context]
        self._key_parts += [
            (test.ended, test.status, test.gains, test.model) for test in earlier_tests
        ]
        return CacheSlot(self._store, CacheKey(tuple(self._key_parts), bool(earlier_tests)))
