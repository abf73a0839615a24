"""The rig's file, its controller and its sample clock, with no real time in them."""

import itertools
import math
from concurrent.futures import Executor, Future

import pytest

from autotune_core import InputError
from autotune_core.autotuners import BUILT_IN_VARIANTS
from autotune_core.controllers import DEVICES
from autotune_core.hardware import BUILT_IN_RIGS, Rig, export_for_rig, run_sampler, sample_timer
from autotune_core.hardware.control_loop import ControlLoop
from tests.core.hardware.bench import TCLAB, eventually, quality

SIMULATED = BUILT_IN_RIGS["tclab-sim"]


def rig_with(**changes):
    return Rig.from_data(SIMULATED | changes)


def stepper(loop, rig):
    link, times = rig.link.build(1, 0), itertools.count()
    link.open()

    def until(condition):
        for _ in range(20_000):
            link.write(loop.step(next(times), link.read()))
            if condition():
                return
        raise AssertionError(loop.status)

    return until


@pytest.mark.parametrize("variant", BUILT_IN_VARIANTS)
@pytest.mark.parametrize(("seed", "setpoint"), [(1, 32), (2, 50)])
def test_each_variant_tunes_the_tclab_model_with_no_setting(variant, seed, setpoint):
    rig = rig_with(link={"kind": "tclab-sim", "seed": seed}, setpoint=setpoint)
    with run_sampler(rig, variant) as run:
        run.thread.join()
    ms, share = quality(TCLAB, run.report.status.gains)
    assert run.report.status.tuning.status == "tuned" and run.report.safe_control_ok
    # Ziegler and Nichols aim at a quarter decay, which is an Ms of about 3.
    assert ms < (3.5 if variant == "relay" else 1.1 * 1.6)
    assert share > (0.85 if variant == "relay-model" else 0.25)


class Slow(Executor):
    """It computes only at the 20th time of asking, as another process would."""

    def __init__(self):
        self.count = 0

    def submit(self, work):
        future, asked = Future(), itertools.count(1)
        future.done, future.result = lambda: next(asked) >= 20, work
        self.count += 1
        return future


@pytest.mark.parametrize(("variant", "least_jobs"), [("relay-model", 3), ("step", 1)])
def test_fit_and_design_go_to_the_executor(variant, least_jobs):
    rig, executor = rig_with(), Slow()
    loop = ControlLoop(rig, executor)
    loop.autotune(variant)
    stepper(loop, rig)(lambda: loop.mode == "automatic")
    assert executor.count >= least_jobs and quality(TCLAB, loop.gains)[0] < 1.1 * 1.6


def test_a_proposal_waits_for_the_operator_and_comes_in_without_a_bump():
    rig = rig_with()
    loop = ControlLoop(rig, confirm=True)
    until = stepper(loop, rig)
    for answer in (loop.abort, loop.accept):
        loop.autotune("step")
        until(lambda: loop.mode == "proposing")
        assert loop.control == pytest.approx((40 - 21) / TCLAB.gain, abs=2)
        countdown = itertools.count(-1500)
        until(lambda: not next(countdown))  # noqa: B023
        assert loop.gains == rig.starting_gains
        before = loop.control
        answer()
        until(lambda: True)
        assert loop.mode == "automatic" and abs(loop.control - before) < 0.1
    assert loop.gains == loop.status.tuning.proposal
    loop.manual(1e9)
    until(lambda: True)
    assert loop.control == 100


def test_a_reading_that_is_frozen_with_the_control_at_its_limit():
    rig = rig_with()
    link = rig.link.build(1, 0)
    link.read = lambda: 21.0
    with run_sampler(rig, "relay-model", link=link) as run:
        run.thread.join()
    assert run.report.status.fault.code == "sensor-frozen" and link.model.Q1() == 0


@pytest.mark.parametrize("mode", ["automatic", "testing"])
def test_a_reading_that_freezes_near_the_set_point_does_not_wind_the_plant_up(mode):
    rig = rig_with()
    link = rig.link.build(1, 0)
    read, temperatures = link.read, []

    def freezing():
        temperatures.append(read())
        is_due = len(temperatures) > 560 and (run.loop.mode == mode or link.is_frozen)
        link.is_frozen = is_due
        return 39.66 if is_due else temperatures[-1]

    link.is_frozen = False
    with run_sampler(rig, link=link, speed=1) as run:
        link.read = freezing
        run.request(
            run.loop.automatic if mode == "automatic" else lambda: run.loop.autotune("relay")
        )
        run.request(lambda: run.clock.set_speed(math.inf))
        eventually(lambda: run.report.status.fault)
    assert run.report.status.fault.code == "sensor-frozen" and max(temperatures) < 55


def test_a_controller_of_the_wrong_sign_gives_a_cause_and_no_gains():
    with run_sampler(rig_with(controller={"K": -2}), "relay-model") as run:
        run.thread.join()
    assert run.report.status.tuning.reason.code in ("out-of-reach", "wrong-way")


def test_late_and_missed_samples_are_counted(monkeypatch):
    class Clock:
        now = 0.0

        def perf_counter(self):
            return self.now

        def sleep(self, seconds):
            self.now += max(seconds, 1e-9)

    monkeypatch.setattr(sample_timer, "time", clock := Clock())
    instants, indices = sample_timer.SampleTimer(1.0, is_simulated=False), []
    for work in (0.5, 1.5, 0.1, 3.1, 0, 0):
        instants.wait(lambda: False)
        indices.append(instants.index)
        clock.now += work
    assert indices == [0, 1, 2, 3, 6, 7]
    assert instants.timing == pytest.approx((6, 2, 2, 2.1, 0))
    assert "2 were late, by up to 2100 ms, and 2 were missed" in next(instants.timing.warnings())


@pytest.mark.parametrize("device", DEVICES)
def test_every_device_holds_the_loop_and_gets_its_lines(device):
    rig = rig_with(device=device)
    with run_sampler(rig, "relay-model") as run:
        run.thread.join()
    status = run.report.status
    assert status.tuning.status == "tuned" and quality(TCLAB, status.gains)[0] < 1.1 * 1.6
    lines = export_for_rig(rig, status.gains, status.setpoint)
    assert lines.text or lines.warnings[0].code == "no-lines"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"version": 2}, "version: this release reads version 1; upgrade"),
        ({"link": {"kind": "seral"}}, "link.kind: .* did you mean serial"),
        ({"link": "serial"}, "link.kind: must name the link"),
        ({"link": {"kind": "serial"}}, "link.port: is missing"),
        (
            {"link": {"kind": "serial", "port": "x", "watchdog": 2}},
            "link.watchdog: .* from 3 to 60",
        ),
        ({"autotuner": {"variant": "relais"}}, "autotuner.variant: there is no variant"),
        ({"controller": {"K": 0}}, "controller.K: must not be zero; leave it out"),
        ({"control": {"min": 20, "max": 90, "safe": 10}}, "control.safe: must be 0, or from"),
        ({"setpoint": 65}, "setpoint: must be inside the safe band"),
        ({"control": {"min": 0, "max": 100}}, "control.safe: is missing"),
        ({"control": {"min": 0, "max": 100, "safe": 101}}, "control.safe: must be 0, or from"),
        ({"control": {"min": 0, "max": 255, "safe": 0}}, "control: .* 0 to 100"),
        ({"measurement": {"safe_min": 5, "safe_max": math.inf}}, "measurement.safe_max"),
        ({"measurement": {"safe_min": 50, "safe_max": 5}}, "measurement.safe_max: must be above"),
        ({"autotuner": {"amplitude": 5}}, "autotuner.amplitude: is not a key here"),
        ({"name": "a\x1bb"}, "name: must be one line"),
        ({"device": "kliper"}, "device: .*klipper"),
    ],
)
def test_a_bad_rig_names_its_key(changes, message):
    with pytest.raises(InputError, match=message):
        rig_with(**changes)
