"""Schedules a worker's requests, so that waits are short and bounded.

Threads that compute at the same time only pass the interpreter's lock back and forth, at every call
of a kernel. So a worker's requests take turns, and a slow one gives way to quick ones after
each time slice. A request that has waited a second for its first turn is refused; the page then
says that the server is busy, and asks again.
"""

import contextlib
import math
import threading
import time
from bisect import bisect
from collections.abc import Iterator
from contextvars import ContextVar

from werkzeug.exceptions import TooManyRequests

THREADS = 64
"""Per worker. Most only wait for a turn: the server's own queue has no limit on the wait."""
MAX_ACTIVE_REQUESTS = 24
"""This bounds the memory that requests hold."""
MAX_WAIT_SECONDS = 1.0
# Longer than the request for a slider's move takes.
_SLICE_SECONDS = 0.03
# If a request does not yield for this long, the next one runs concurrently with it.
_OVERDUE_SECONDS = 0.1
# Priority drops as run time passes each of these: a slider's move, a first fit, a long log.
_LEVEL_SECONDS = (0.06, 0.3, 2.0)
# A request that has waited this long gets the highest priority.
_AGEING_SECONDS = 2.0
_BUSY_MESSAGE = "The server is busy, so this takes a moment longer."


class _Turn:
    def __init__(self) -> None:
        self.arrival = self.state_since = time.monotonic()
        """`state_since` is when it began to run, or to wait."""
        self.seconds_used = 0.0
        self.granted = threading.Event()

    def priority(self, now: float) -> tuple[int, float]:
        is_starved = now > self.state_since + _AGEING_SECONDS
        return 0 if is_starved else bisect(_LEVEL_SECONDS, self.seconds_used), self.arrival


class _Scheduler:
    """A multilevel feedback queue: quick requests first, and within a level in order of arrival."""

    def __init__(self) -> None:
        self.queue: list[_Turn] = []
        self._running: _Turn | None = None
        self._lock = threading.Lock()

    def acquire_turn(self, turn: _Turn, deadline: float = math.inf) -> bool:
        """Queue `turn`, even if it is running, and wait for it. False if `deadline` passes."""
        with self._lock:
            if turn.granted.is_set():
                self._end_slice(turn)
            turn.state_since = time.monotonic()
            self.queue.append(turn)
            self._grant_next()
        while not turn.granted.wait(min(_OVERDUE_SECONDS, MAX_WAIT_SECONDS)):
            with self._lock:
                self._grant_next()
                if time.monotonic() > deadline and not turn.granted.is_set():
                    self.queue.remove(turn)
                    return False
        return True

    def release_turn(self, turn: _Turn) -> None:
        with self._lock:
            self._end_slice(turn)
            self._grant_next()

    def _end_slice(self, turn: _Turn) -> None:
        turn.seconds_used += time.monotonic() - turn.state_since
        turn.granted.clear()
        if self._running is turn:
            self._running = None

    def _grant_next(self) -> None:
        now = time.monotonic()
        is_busy = self._running and now < self._running.state_since + _OVERDUE_SECONDS
        if self.queue and not is_busy:
            self._running = turn = min(self.queue, key=lambda each: each.priority(now))
            self.queue.remove(turn)
            turn.state_since = now
            turn.granted.set()


_scheduler, _request_slots = _Scheduler(), threading.Semaphore(MAX_ACTIVE_REQUESTS)
_active_turns: set[_Turn] = set()
_last_finish_time = -math.inf
_own_turn: ContextVar[_Turn | None] = ContextVar("own_turn", default=None)


@contextlib.contextmanager
def turn_to_compute() -> Iterator[None]:
    global _last_finish_time
    deadline, turn = time.monotonic() + MAX_WAIT_SECONDS, _Turn()
    if not _request_slots.acquire(timeout=MAX_WAIT_SECONDS):
        raise TooManyRequests(_BUSY_MESSAGE, retry_after=1)
    token = _own_turn.set(turn)
    _active_turns.add(turn)
    try:
        if not _scheduler.acquire_turn(turn, deadline):
            raise TooManyRequests(_BUSY_MESSAGE, retry_after=1)
        yield
    finally:
        _scheduler.release_turn(turn)
        _own_turn.reset(token)
        _last_finish_time = time.monotonic()
        _active_turns.remove(turn)
        _request_slots.release()


def is_scheduled() -> bool:
    return _own_turn.get() is not None


def let_others_compute() -> None:
    """Yield the turn if this request has used its time slice and another is waiting."""
    turn = _own_turn.get()
    if turn and _scheduler.queue and time.monotonic() > turn.state_since + _SLICE_SECONDS:
        _scheduler.acquire_turn(turn)


@contextlib.contextmanager
def turn_released() -> Iterator[None]:
    """Release this request's turn and slot while it waits for another, which may need them."""
    if (turn := _own_turn.get()) is None:
        yield
        return
    _scheduler.release_turn(turn)
    _request_slots.release()
    token = _own_turn.set(None)
    try:
        yield
    finally:
        _own_turn.reset(token)
        _request_slots.acquire()
        _scheduler.acquire_turn(turn)


def idle_seconds() -> float:
    """For how long this worker has had nothing to compute."""
    return 0.0 if _active_turns else time.monotonic() - _last_finish_time
