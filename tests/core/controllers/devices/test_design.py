"""What a designer is told of a device agrees with the law that runs."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.signal import lfilter

from autotune_core import Gains
from autotune_core.controllers.devices import DEVICES
from autotune_core.controllers.pid import PID, digital_update, set_gains, set_options
from autotune_core.controllers.spec import ControllerSpec
from tests.runs import run

H = 0.3
TUNINGS = [Gains(2, 9, 1.5, 4), Gains(-2, 9), Gains(2, math.inf, 1.5, 4), Gains(2, math.inf)]
every_device = pytest.mark.parametrize("device", DEVICES.values(), ids=DEVICES)


def pulse_transfer_function(device, gains):
    """From error to computed control, exactly, as coefficients of rising powers of 1/z."""
    lag = device.filter_time(H) or gains.Td / gains.N + H / 2
    summing = [1.0, -1.0] if gains.integral else [1.0]
    num, den = np.array(summing), np.array(summing)
    num[0] += H / gains.Ti
    if gains.Td:
        smoothing = [lag + H / 2, H / 2 - lag]
        num = np.convolve(num, smoothing) + gains.Td * np.convolve(den, [1.0, -1.0])
        den = np.convolve(den, smoothing)
    return gains.K * num / den[0], den / den[0]


@every_device
@pytest.mark.parametrize("gains", TUNINGS)
def test_the_pulse_transfer_function_is_the_law(device, gains):
    pid = np.zeros(1, PID)[0]
    set_options(pid, ControllerSpec.from_data({"device": device.name}))
    set_gains(pid, gains)
    error = np.r_[0, np.random.default_rng(1).normal(size=60)]
    control = [digital_update(pid, 0.0, -value, H) for value in error]
    expected = lfilter(*pulse_transfer_function(device, gains), error)
    late = int(device.law.has_sample_delay)
    assert control[late:] == approx(expected[: len(error) - late], abs=1e-9)


@every_device
@pytest.mark.parametrize("gains", TUNINGS)
def test_the_equivalent_is_its_bilinear_transform(device, gains):
    frequency = np.geomspace(0.01, 10, 20)
    num, den = pulse_transfer_function(device, gains)
    back = np.exp(-1j * frequency * H)
    exact = np.polyval(num[::-1], back) / np.polyval(den[::-1], back)
    equivalent = device.continuous_gains(gains, H)
    warped = 2 / H * np.tan(frequency * H / 2)
    assert equivalent.transfer_function().response(warped) == approx(exact)
    again = device.continuous_gains(device.device_gains(equivalent, H), H)
    assert vars(again) == approx(vars(equivalent))


@every_device
def test_relay_model_keeps_its_bound_under_the_devices_law(device):
    requirements = {"variant": "relay-model", "structure": "PID", "max_sensitivity": 1.6}
    result = run({"preset": "hot-end"}, controller={"device": device.name}, autotuner=requirements)
    assert result.gains.Td and result.analysis.max_sensitivity == approx(1.6, rel=0.05)
