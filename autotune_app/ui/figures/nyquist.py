"""Nyquist curves, and the circles that they are read against."""

import math
from functools import lru_cache

import numpy as np

from autotune_app.ui.figures.curves import Curve, pack
from autotune_core import TransferFunction
from autotune_core.analysis import LinearLoop
from autotune_core.basics import Complexes, Floats

_MAX_MAGNITUDE = 50.0
_UNIT_CIRCLE = np.exp(np.linspace(0, 2j * np.pi, 61))


def nyquist_curve(model: TransferFunction, centre_frequency: float, gain: float = 1.0) -> Curve:
    """Of the model times `gain`."""
    return _visible_curve(gain * _response(model, _nearest_octave(centre_frequency)))


def loop_curve(loop: LinearLoop, centre_frequency: float) -> Curve:
    """The Nyquist curve of the whole loop. A digital loop's ends at the Nyquist frequency."""
    continuous = loop.continuous
    plant = continuous.plant * continuous.sensor
    frequencies = _frequencies(plant, _nearest_octave(centre_frequency))
    if loop.sample_time:
        frequencies = np.unique(frequencies.clip(max=np.pi / loop.sample_time))
    return _visible_curve(loop.response(frequencies))


def _nearest_octave(frequency: float) -> float:
    """So that a plant's frequencies, and its response at them, seldom change with the gains."""
    return float(2.0 ** round(math.log2(frequency)))


@lru_cache(maxsize=256)
def _response(model: TransferFunction, centre: float) -> Complexes:
    return model.response(_frequencies(model, centre))


@lru_cache(maxsize=256)
def _frequencies(model: TransferFunction, centre: float) -> Floats:
    """Over the decades around a frequency, with more points at resonances and for dead time."""
    high = min(100 * centre, max(20 / model.delay, 3 * centre)) if model.delay else 100 * centre
    grids = [np.geomspace(centre / 100, high, 200)]
    if model.delay:
        grids.append(np.linspace(centre / 100, high, 160))
    for pole in model.poles:
        if -0.3 * pole.imag < pole.real < 0 < pole.imag < high:
            grids.append(np.abs(pole.imag + pole.real * np.tan(np.linspace(-1.4, 1.4, 40))))
    return np.sort(np.concatenate(grids))


def _visible_curve(values: Complexes) -> Curve:
    values[~(np.abs(values) < _MAX_MAGNITUDE)] = complex(np.nan, np.nan)
    return Curve(pack(values.real), pack(values.imag))


def circle(centre: float, radius: float) -> Curve:
    points = centre + radius * _UNIT_CIRCLE
    return Curve(pack(points.real), pack(points.imag))
