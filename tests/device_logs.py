"""Logs as devices write them, of loops that work far from zero."""

import json

import numpy as np
import pytest

from autotune_core import Gains
from tests.made_logs import LAGS, STAIRS, logged, plant

LEVEL = plant([0.02], [10, 1, 0], 4)
OUTPUT = 150.0


def csv_of(titles, *columns):
    rows = (",".join(f"{value:.10g}" for value in row) for row in zip(*columns, strict=True))
    return "\n".join([",".join(titles), *rows]).encode()


def loop_log(integrating=False, control="OP (%)", measurement="PV (°C)", shift=0.0):
    """A running loop at a control of 40 + `shift` and an output of 150.

    The logged control rests on its extremes for a few rows, as a historian's does.
    """
    gains = Gains(2.0, 150.0) if integrating else Gains(0.4, 60.0)
    # An integrator's balance may be taken at either end of the log, so it ends where it began.
    levels = np.append(STAIRS / 2, np.zeros(600)) if integrating else STAIRS
    log = logged(levels, LEVEL if integrating else LAGS, gains)
    titles, rise = ("Time (s)", "SP", control, measurement), OUTPUT - 20
    held = log.input if integrating else np.clip(log.input, *np.percentile(log.input, [1, 99]))
    return csv_of(titles, log.time, log.setpoint + rise, held + shift, log.output + rise)


def heater_rows():
    """Time, duty and temperature of a heater that is switched on from cold, and turned down."""
    log = logged(np.repeat([0.0, 60, 25], [50, 400, 350]))
    return zip(log.time, (log.input - 40) / 100, np.round(log.output, 2), strict=True)


def marlin_log(report, opening=""):
    """`report` has `{y}` for the temperature and `{u}` for the power."""
    lines = (
        f"12:{t // 60:02.0f}:{t % 60:02.0f} Recv: " + report.format(y=y, u=round(127 * u))
        for t, u, y in heater_rows()
    )
    return "\n".join([opening, *lines]).encode()


def klipper_log(heater):
    lines = (f"Stats {t}: {heater}: target=0 temp={y} pwm={u:.3f}" for t, u, y in heater_rows())
    return "\n".join(lines).encode()


def motor_rows(volts, interval=0.005):
    """Time, position and velocity after a step at 0: 2 rotations a second for each volt."""
    time = np.arange(0, 3, interval)
    noise = np.random.default_rng(2).normal(0, 0.02, len(time))
    velocity = 2 * volts * -np.expm1(-time / 0.3) + noise
    return time, np.cumsum(velocity) * interval, velocity


def sysid_json(**keys):
    time, position, velocity = motor_rows(7)
    rest = [[-0.005 * k, 0, 0, 0] for k in range(40, 0, -1)]
    rows = np.column_stack([time, 7 + 0 * time, position, velocity]).tolist()
    return json.dumps({"sysid": True, "fast-forward": rest + rows, **keys}).encode()


def wpilog(folder, motors=("arm",), unit="Degree", factor=360):
    """A ramp, then a step each way, written by WPILib's own writer as a SysId routine does."""
    wpiutil = pytest.importorskip("wpiutil")
    path, noise = folder / "sysid.wpilog", np.random.default_rng(3)
    log = wpiutil.DataLogWriter(str(path))
    state, other = log.start("sysid-test-state-rig", "string"), log.start("NT:/battery", "double")
    units = {"voltage": "Volt", "position": unit, "velocity": f"{unit} per Second"}
    entries = {
        motor: [log.start(f"{name}-{motor}-rig", "double", its) for name, its in units.items()]
        for motor in motors
    }
    tests = {"quasistatic-forward": 1, "dynamic-forward": 7, "dynamic-reverse": -7}
    for place, (test, volts) in enumerate(tests.items(), 1):
        for time, position, velocity in zip(*motor_rows(volts, 0.02), strict=True):
            stamp = round(1e6 * (10 * place + time))
            values = volts + noise.normal(0, 0.01), factor * position, factor * velocity
            for keys in entries.values():
                for key, value in zip(keys, values, strict=True):
                    log.appendDouble(key, value, stamp := stamp + 15)
            log.appendDouble(other, 12 + noise.normal(0, 0.1), stamp)
            log.appendString(state, test, stamp + 15)
        log.appendString(state, "none", stamp + 20_000)
        log.flush()
    log.stop()
    return path.read_bytes()


def active(text, mark):
    """The lines that are no comment."""
    return [line for line in text.splitlines() if line and not line.startswith(mark)]
