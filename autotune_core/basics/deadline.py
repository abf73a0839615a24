"""A time limit that long work checks between its stages.

Work is never interrupted from outside: Numba turns such an exception into another, which would
pass for a failed experiment.
"""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

# `is_abandoned` may cost a system call, so it is not called at every check.
_POLL_SECONDS = 0.01


class ComputationTimeout(Exception):
    """The time limit has passed, or the result is no longer wanted."""


@dataclass
class _TimeLimit:
    deadline: float
    is_abandoned: Callable[[], bool]
    next_poll: float


_limit = ContextVar[_TimeLimit | None]("limit", default=None)


@contextmanager
def time_limit(seconds: float, is_abandoned: Callable[[], bool] = lambda: False) -> Iterator[None]:
    now = time.monotonic()
    token = _limit.set(_TimeLimit(now + seconds, is_abandoned, now))
    try:
        yield
    finally:
        _limit.reset(token)


def check_deadline() -> None:
    """Raise `ComputationTimeout` if the enclosing `time_limit` has passed."""
    if limit := _limit.get():
        now = time.monotonic()
        if now >= limit.next_poll:
            limit.next_poll = now + _POLL_SECONDS
            if limit.is_abandoned():
                limit.deadline = -math.inf
        if now > limit.deadline:
            raise ComputationTimeout
