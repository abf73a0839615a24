"""Logs of a printer's heater that starts cold, heats and holds, under its firmware's law.

The firmware acts several times for each row of the log.
"""

import numpy as np
from numpy.random import Generator

from autotune_core import Gains, Recording
from benchmarks.logs import rig
from benchmarks.logs.making import Case
from benchmarks.logs.plants import Plant, between

AMBIENT = 21.0
# The ranges of gain, long lag, short lag, dead time and set point.
_HEATERS = {
    "hot end": ((330, 520), (90, 220), (3, 10), (0.5, 2.5), (190, 240)),
    "bed": ((100, 150), (250, 600), (10, 35), (0.5, 4), (55, 85)),
}
_TICKS = {"Klipper": 0.3, "Marlin": 0.16}


def heater_case(seed: int) -> Case:
    random = np.random.default_rng([seed, 2])
    firmware, heater = (str(random.choice(list(names))) for names in (_TICKS, _HEATERS))
    gain, long, short, delay, target = (between(random, *span) for span in _HEATERS[heater])
    plant = Plant(heater, np.array([gain]), np.polymul([long, 1], [short, 1]), delay)
    tick, gains = _TICKS[firmware], _calibrated(random, plant)
    count = round(long * random.uniform(1.8, 4) / tick)
    law = (_klipper if firmware == "Klipper" else _marlin)(gains, tick, round(target) - AMBIENT)
    noise = between(random, 0.02, 0.12) * random.normal(size=count)
    control, reading = rig.run(plant, tick, law, np.zeros(count), noise)
    # Each row shows the last reading and the last output, as a status line does.
    interval = 1.0 if firmware == "Klipper" else float(random.choice([1.0, 2.0]))
    time = np.arange(0, (count - 1) * tick, interval)
    rows, digits = (time / tick + 1e-9).astype(int), 1 if firmware == "Klipper" else 2
    output, setpoint = np.round(reading[rows] + AMBIENT, digits), np.full(len(rows), round(target))
    recording = Recording(time, np.round(control[rows], 3), output, 0.0, setpoint=setpoint)
    return Case(plant, firmware, "none", recording, interval)


def _calibrated(random: Generator, plant: Plant) -> Gains:
    """Ziegler and Nichols's PID, from a relay test that finds less than the ultimate gain."""
    ultimate = 1 / abs(plant.response(np.array([np.pi / plant.swing]))[0])
    period = 2 * plant.swing * random.uniform(1.2, 2)
    return Gains(ultimate * random.uniform(0.15, 0.4), period / 2, period / 8)


def _klipper(gains: Gains, tick: float, target: float) -> rig.Driver:
    """The output acts one reading late, and a change under 5 % waits for the next refresh."""
    area = slope = last = sent = waiting = 0.0
    sent_at = 0

    def drive(k: int, reading: float) -> float:
        nonlocal area, slope, last, sent, waiting, sent_at
        slope, last = slope * (1 - tick) + (reading - last) * bool(k), reading
        tried = min(max(area + (target - reading) * tick, 0.0), gains.Ti / gains.K)
        wanted = gains.K * (target - reading + tried / gains.Ti - gains.Td * slope)
        limited = min(max(wanted, 0.0), 1.0)
        area, acting = tried if limited == wanted else area, waiting if k else limited
        if abs(limited - sent) >= 0.05 or (k - sent_at) * tick >= 2.4:
            sent, sent_at = limited, k
        waiting = sent
        return acting

    return drive


def _marlin(gains: Gains, tick: float, target: float) -> rig.Driver:
    """Full power until 10 °C from the target, and 128 steps of output."""
    area = slope = last = 0.0

    def drive(_: int, reading: float) -> float:
        nonlocal area, slope, last
        error, change, last = target - reading, (reading - last) / tick, reading
        if abs(error) > 10:
            area = slope = 0.0
            return float(error > 0)
        area = min(max(area + error * tick, 0.0), gains.Ti / gains.K)
        slope += 0.05 * (change - slope)
        wanted = gains.K * (error + area / gains.Ti - gains.Td * slope)
        return int(127 * min(max(wanted, 0.0), 1.0)) / 127

    return drive
