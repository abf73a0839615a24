"""The real-time loop: read, check, control, write. Whatever ends it, the safe control follows.

It has a thread to itself, which never prints, writes a file or fits a model.
"""

import gc
import math
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import NamedTuple, TypeVar

from autotune_core.basics.errors import InputError
from autotune_core.basics.messages import Message, error
from autotune_core.hardware import faults
from autotune_core.hardware.control_loop import ControlLoop, LoopStatus
from autotune_core.hardware.fit_worker import fitting_process
from autotune_core.hardware.links.link import Link, LinkError, LinkGlitch
from autotune_core.hardware.record import RecordRow
from autotune_core.hardware.rig import Rig
from autotune_core.hardware.sample_timer import SampleTimer, Timing

T = TypeVar("T")
_MAX_ATTEMPTS = 3
# How long to keep reconnecting a lost link, in order to write the safe control.
RECONNECT_SECONDS = 8.0
_RECONNECT_PAUSE_SECONDS = 0.2
_SIGNAL_LABELS = {
    "SIGINT": "Ctrl-C",
    "SIGTSTP": "Ctrl-Z",
    "SIGQUIT": "Ctrl-\\",
    "SIGBREAK": "Ctrl-Break",
    "SIGTERM": "SIGTERM",
    "SIGHUP": "the loss of its terminal",
}


class SamplerReport(NamedTuple):
    status: LoopStatus
    timing: Timing
    speed: float
    safe_control_ok: bool
    """False while the safe control is wanted, and the board has not confirmed it."""


class Sampler:
    """Other threads may `request`, `end`, `take_rows`, read `report`, and set the deadline."""

    def __init__(self, rig: Rig, link: Link, loop: ControlLoop, stop_after_test: bool) -> None:
        """With `stop_after_test`, it ends by itself after the test or a fault."""
        self.loop, self.clock = loop, SampleTimer(rig.sample_time, rig.link.is_simulated)
        self.operator_deadline = math.inf
        """On the monotonic clock. Past it, the operator counts as gone."""
        self.ending_signal: int | None = None
        """The number of the operating system's signal that ended the run, if one did."""
        self.thread = threading.Thread(target=self._run, name="sampling")
        self._rig, self._link, self._stop_after_test = rig, link, stop_after_test
        self._fault_detector = faults.FaultDetector(rig)
        self._requests: deque[Callable[[], None]] = deque()
        self._end_requests: list[Message | None] = []
        self._rows: deque[RecordRow] = deque()
        self._is_ending = False
        self._link_is_open = True
        self._wrote_safe_control = True
        self._last_reading = math.nan
        self._publish()

    def request(self, action: Callable[[], None]) -> None:
        """Queues `action`, to be carried out between two samples."""
        self._requests.append(action)

    def end(self, fault: Message | None = None) -> None:
        self._end_requests.append(fault)

    def take_rows(self) -> list[RecordRow]:
        return [self._rows.popleft() for _ in range(len(self._rows))]

    def _run(self) -> None:
        try:
            while not self._is_ending:
                self._next_sample_or_stop()
                if self._needs_safe_control:
                    self._make_safe()
                    self._requests.clear()  # Or an old click would start the plant.
                    self.clock.resume()
                self._is_ending |= self._stop_after_test and self.loop.mode in ("safe", "automatic")
                self._publish()
        finally:
            if self.loop.mode != "safe":
                self._make_safe()
            self._link.close()
            self._publish()

    def _next_sample_or_stop(self) -> None:
        try:
            self._next_sample()
        except LinkError as cause:
            self._wrote_safe_control = False
            self._stop(error(cause.code, str(cause)))
        except BaseException as cause:  # A procedure may even call `exit`.
            self._stop(faults.program_failure(cause))

    def _stop(self, fault: Message) -> None:
        """The first fault is the one to report."""
        if not self.loop.status.fault:
            self.loop.stop(fault)

    def _handle_requests(self) -> bool:
        """Carries out pending requests. Returns True if the wait for the next sample must end."""
        if self._end_requests:
            self._is_ending = True
            if self.loop.mode != "safe":
                self.loop.stop(self._end_requests[0])
        while self._requests and not (self._is_ending or self._needs_safe_control):
            self._requests.popleft()()
            self._publish()
        if self.loop.mode != "safe" and time.monotonic() > self.operator_deadline:
            self.loop.stop(faults.OPERATOR_DISCONNECTED)
        return self._is_ending or self._needs_safe_control

    @property
    def _needs_safe_control(self) -> bool:
        return self.loop.mode == "safe" and not self._wrote_safe_control

    def _next_sample(self) -> None:
        if not (elapsed_samples := self.clock.wait(self._handle_requests)):
            return
        loop, interval = self.loop, self._rig.sample_time
        now, reading = self.clock.index * interval, self._with_retries(self._finite_reading)
        automatic_control = None if loop.mode in ("safe", "manual") else loop.control
        fault = self._fault_detector.fault(now, reading, elapsed_samples - 1, automatic_control)
        if fault and loop.mode != "safe":
            loop.stop(fault)
        # The controller and the test count samples, so a missed one is interpolated.
        for samples_ago in range(elapsed_samples - 1, 0, -1) if loop.mode != "safe" else ():
            interpolated = reading + (self._last_reading - reading) * samples_ago / elapsed_samples
            loop.step(now - samples_ago * interval, interpolated)
        control, self._last_reading = loop.step(now, reading), reading
        self._rows.append(RecordRow(now, loop.setpoint, reading, control, loop.mode))
        self._wrote_safe_control &= loop.mode == "safe"
        self._with_retries(partial(self._link.write, control))

    def _finite_reading(self) -> float:
        if not math.isfinite(reading := self._link.read()):
            raise LinkGlitch("sensor-failed", f"The board gives {reading} for its reading.")
        return reading

    def _with_retries(self, exchange: Callable[[], T]) -> T:
        for _ in range(_MAX_ATTEMPTS - 1):
            try:
                return exchange()
            except LinkGlitch:
                self.clock.count_retry()
        return exchange()

    def _make_safe(self) -> None:
        """Writes the safe control, and reopens the link if that fails."""
        self._publish()
        deadline = time.monotonic() + RECONNECT_SECONDS
        while not self._wrote_safe_control and time.monotonic() < deadline:
            try:
                if not self._link_is_open:
                    self._link.open()
                self._link_is_open = True
                self._with_retries(self._link.make_safe)
                self._wrote_safe_control = True
            except LinkError:
                self._link_is_open = False
                self._link.close()
                time.sleep(_RECONNECT_PAUSE_SECONDS)

    def _publish(self) -> None:
        safe_control_ok = self._wrote_safe_control or not (
            self._is_ending or self.loop.mode == "safe"
        )
        clock = self.clock
        self.report = SamplerReport(self.loop.status, clock.timing, clock.speed, safe_control_ok)


@contextmanager
def run_sampler(
    rig: Rig, variant: str | None = None, speed: float = math.inf, link: Link | None = None
) -> Iterator[Sampler]:
    """Samples until the block ends or a signal comes. It is for a program's main thread.

    With a `variant` it runs that one test. `speed` is that of a simulated rig, whose fits are not
    put in another process, so that a run can be repeated.
    """
    with ExitStack() as stack:
        executor = None if rig.link.is_simulated else stack.enter_context(fitting_process())
        loop = ControlLoop(rig, executor, confirm=variant is None)
        if variant:
            loop.autotune(variant)
        link = link or rig.link.build(rig.sample_time, rig.control.safe)
        stack.callback(link.close)
        try:
            link.open()
        except LinkError as cause:
            raise InputError(str(cause)) from None
        sampler = Sampler(rig, link, loop, stop_after_test=variant is not None)
        sampler.clock.set_speed(speed)
        _end_on_signals(sampler, stack)
        gc.freeze()  # A full garbage collection would take long enough to miss samples.
        stack.callback(gc.unfreeze)
        sampler.thread.start()
        try:
            yield sampler
        except BaseException as cause:
            sampler.end(faults.program_failure(cause))
            raise
        finally:
            sampler.end()
            sampler.thread.join()


def _end_on_signals(sampler: Sampler, stack: ExitStack) -> None:
    def end(number: int, _: object) -> None:
        sampler.ending_signal = number
        sampler.end(faults.interrupted(_SIGNAL_LABELS[signal.Signals(number).name]))

    numbers = [getattr(signal, name) for name in _SIGNAL_LABELS if hasattr(signal, name)]
    for number in numbers:
        handler = signal.getsignal(number)
        if handler is not signal.SIG_IGN or number == signal.SIGINT:  # `nohup` ignores SIGHUP.
            signal.signal(number, end)
            stack.callback(signal.signal, number, handler)
