"""Runs a tuning experiment: passes the simulated loop's samples to a supervisor."""

import numpy as np

from autotune_core.autotuners.procedure import Sample
from autotune_core.autotuners.supervisor.log_statistics import LOG_LENGTH, Log
from autotune_core.autotuners.supervisor.supervisor import Phase, Supervisor
from autotune_core.basics.deadline import check_deadline
from autotune_core.engine.solver import Solver
from autotune_core.simulation.cached_tests import CachedTest, CacheSlot
from autotune_core.simulation.loop import SimulatedLoop

_STEADY_CHECKS_PER_LOG = 12
# The deadline is checked this often during a test, since a user's procedure may be slow.
_SAMPLES_PER_DEADLINE_CHECK = 256


class Experiment:
    """Samples the loop and applies the supervisor's control, as a controller's firmware would."""

    def __init__(
        self,
        supervisor: Supervisor,
        loop: SimulatedLoop,
        pause: float,
        cache_slot: CacheSlot | None,
    ) -> None:
        self.supervisor, self._loop = supervisor, loop
        self.cache_slot = cache_slot
        """Where the test is cached. Any event after the request to tune resets it to None."""
        self._next_sample = int(loop.samples_before(loop.time + pause))

    def wait(self, until: float, undisturbed_since: float) -> None:
        """Simulates the wait for steady state, up to `until` or to the start of the test.

        `undisturbed_since` is when a test or the operator last moved the loop.
        """
        end_sample = self._loop.samples_before(until)
        while self.supervisor.phase is Phase.WAITING and self._next_sample < end_sample:
            check_deadline()
            self._check_steady_state(undisturbed_since)

    def run_test(self, until: float, undisturbed_since: float) -> None:
        """Simulates the wait and then the test, up to `until` or to the end of the test."""
        end_sample = self._loop.samples_before(until)
        if self.supervisor.finished_test or self._restore_saved_test(end_sample):
            return
        self.wait(until, undisturbed_since)
        while self.supervisor.phase is Phase.TESTING and self._next_sample < end_sample:
            check_deadline()
            batch = 1 if self._loop.ramping else _SAMPLES_PER_DEADLINE_CHECK
            self._run_test_samples(until, min(end_sample, self._next_sample + batch))
        self._save_test()

    def _save_test(self) -> None:
        start, test = self.supervisor.start, self.supervisor.finished_test
        reason = self.supervisor.tuning.reason
        # A failure may be one of the design, which other settings would not share.
        has_failed = reason and reason.code == "procedure-failed"
        if self.cache_slot and start and test and not has_failed and isinstance(self._loop, Solver):
            saved = CachedTest(start, test, self._next_sample, self._loop.checkpoint())
            self.cache_slot.store.put(self.cache_slot.key, saved)

    def _restore_saved_test(self, end_sample: float) -> bool:
        saved = self.cache_slot.store.get(self.cache_slot.key) if self.cache_slot else None
        if not (saved and saved.last_sample < end_sample and isinstance(self._loop, Solver)):
            return False
        self._loop.continue_from(saved.checkpoint)
        end_time = saved.last_sample / self._loop.sample_rate
        self.supervisor.finish_with_saved_test(end_time, saved.start, saved.test)
        return True

    def _check_steady_state(self, undisturbed_since: float) -> None:
        loop, index = self._loop, self._next_sample
        time = index / loop.sample_rate
        measurement = loop.advance(time)
        stride = self.supervisor.log_stride
        if not loop.ramping:  # However well the output follows, a ramp is no steady state.
            sample = Sample(time, loop.setpoint, measurement)
            samples = loop.samples(index + stride * np.arange(1 - LOG_LENGTH, 1))
            interval = stride / loop.sample_rate
            undisturbed_samples = int(min((time - undisturbed_since) / interval, LOG_LENGTH))
            log = Log(interval, samples["measured"], samples["u"], undisturbed_samples)
            self.supervisor.check_steady_state(sample, loop.control, log)
        if self.supervisor.phase is Phase.TESTING:
            loop.open()
            loop.step_at_every_sample()
        else:
            self._next_sample += stride * LOG_LENGTH // _STEADY_CHECKS_PER_LOG

    def _run_test_samples(self, until: float, end_sample: float) -> None:
        """Simulates the test up to sample `end_sample`, with the set point taken as constant."""
        loop, index = self._loop, self._next_sample
        rate, step, advance = loop.sample_rate, self.supervisor.step, loop.advance
        measurement, setpoint = advance(time := index / rate), loop.setpoint
        new_tuple = tuple.__new__  # Twice as fast as calling the class.
        while (control := step(new_tuple(Sample, (time, setpoint, measurement)))) is not None:
            index += 1
            if index >= end_sample:
                advance(min(until, index / rate), control)
                break
            measurement = advance(time := index / rate, control)
        self._next_sample = index
