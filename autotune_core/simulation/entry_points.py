"""The kernels that Python calls, with the types of their arguments, to compile ahead of their use.

A kernel that only kernels call is compiled into them. A loop around an own plant calls a few more,
which are compiled when it does.
"""

from typing import Any, NamedTuple, cast

import numba
from numba import float64, int64
from numba.types import NamedTuple as NamedTupleType
from numba.types import UniTuple

from autotune_core.analysis import gain_map, nyquist, settling
from autotune_core.basics import downsampling
from autotune_core.basics.compiled import ArgumentTypes, Kernel
from autotune_core.controllers import pid
from autotune_core.diagnosis import stiction
from autotune_core.engine import clock, recording, stepper
from autotune_core.engine.history import SEGMENT
from autotune_core.engine.state import LOOP
from autotune_core.identification import response
from autotune_core.identification.estimation import descent, noise, projection
from autotune_core.tuning.optimiser import gain_limit
from autotune_core.tuning.optimiser.search import MAX_OTHER_PLANTS


class EntryPoint(NamedTuple):
    kernel: Kernel
    types: ArgumentTypes

    @property
    def name(self) -> str:
        """The kernel's, with a number where it is listed again with other types."""
        signatures = [entry.types for entry in ENTRY_POINTS if entry.kernel is self.kernel]
        is_repeat = self.types in signatures[1:]
        return self.kernel.name + (f".{signatures.index(self.types) + 1}" if is_repeat else "")


def _entry(kernel: object, *types: Any) -> EntryPoint:
    return EntryPoint(cast(Kernel, kernel), types)


_floats, _matrix = float64[::1], float64[:, ::1]
_complexes, _indices = numba.complex128[::1], int64[::1]
_loop, _history, _samples, _points = (
    numba.from_dtype(each)[::1] for each in (LOOP, SEGMENT, recording.SAMPLE, recording.TRACE_POINT)
)
_problem = NamedTupleType(
    (_floats, _complexes, int64, float64, int64, float64, float64, float64, int64),
    gain_limit.GainProblem,
)
_ti_scan_args = (_floats, float64, float64, int64)
_axes, _curves = UniTuple(_floats, 2), UniTuple(_complexes, 2)
_noise, _layout, _signals = UniTuple(float64, 6), UniTuple(int64, 4), UniTuple(_floats, 8)
_scalars, _periods = UniTuple(float64, 8), UniTuple(float64, 2)

ENTRY_POINTS = (
    # A run and its analysis. The first takes longer to compile than the others together.
    _entry(stepper.advance, _loop, _history, float64, float64),
    _entry(nyquist._scan_curve, float64, _complexes, _complexes, float64, _floats),
    _entry(pid.set_bumpless_state, numba.from_dtype(pid.PID), float64, float64, float64),
    _entry(clock.time_tolerance, float64, float64),
    _entry(recording.write_samples, _loop, _history, _indices, _samples),
    _entry(recording.count_pieces, _loop, _history, _indices),
    _entry(recording.write_trace, _loop, _history, _indices, _points),
    _entry(downsampling.mark_extremes, _floats, _floats, float64, numba.boolean[::1]),
    _entry(settling._transient, _history, int64, float64),
    _entry(settling._last_exit_time, _history, int64, float64, float64),
    _entry(gain_limit.best_integral_time, UniTuple(_problem, 1), *_ti_scan_args),
    _entry(gain_limit.largest_ms_circle, _problem, _matrix, float64),
    _entry(gain_map._scan_plane, _axes, _curves, _curves, _complexes, _matrix, int64[:, ::1]),
    # A fit, and a design for its uncertainty.
    _entry(descent._step, _floats, _floats, _matrix, _floats, _floats, _floats),
    _entry(projection.solve, _matrix, _noise, float64, float64, float64, _signals),
    _entry(projection.regressors, _complexes, _scalars, _layout, _periods, _signals, _indices),
    _entry(response._simulate_at, _complexes, _floats, _floats, _floats, float64, _matrix),
    _entry(gain_limit.best_integral_time, UniTuple(_problem, 1 + MAX_OTHER_PLANTS), *_ti_scan_args),
    _entry(noise.whiten, _matrix, _noise, _floats, _floats, _floats),
    _entry(response.polynomial, _complexes),
    _entry(descent.dot, _floats, _floats),
    _entry(descent._normal_equations, _matrix, _floats, _floats),
    _entry(projection.regressor_ends, int64, _layout, float64),
    _entry(stiction.valve_positions, _floats, int64, _floats, _floats),
    # A rig's controller.
    _entry(pid.digital_update, numba.from_dtype(pid.PID), float64, float64, float64),
)
"""In the order in which they are needed."""
