"""Panels that show a run, or a response of its tuned loop, against time."""

from collections.abc import Callable, Sequence

import numpy as np

from autotune_app.lessons.panel_plot import PanelPlot, Run, guide_line
from autotune_app.lessons.spec import Panel, Span
from autotune_app.ui.figures import style
from autotune_app.ui.figures.curves import Curve, curve, pack, trace
from autotune_app.ui.figures.style import Figure, axis, line
from autotune_app.ui.figures.time_axis import TimeAxis
from autotune_core import InputError, Result
from autotune_core.analysis import LinearLoop, Response

_MAX_DOTS = 800
_PID_PARTS = {
    "proportional": ("P part", style.SKY_BLUE),
    "integral": ("I part", style.CONTROL),
    "derivative": ("D part", style.LOAD),
}


def output(panel: Panel, runs: Sequence[Run]) -> PanelPlot:
    window, result = _window(panel, runs), runs[0].result
    traces = [guide_line(_signal(result, "setpoint", window), "Set point")]
    if result.scenario.noise.std and len(runs) == 1:
        measured = _signal(result, "measured", window)
        traces.append(trace(measured, "Measured", line(style.MEASURED, width=1.2)))
    traces += [run.line(_signal(run.result, "y", window)) for run in runs]
    return _shaded_plot(panel, runs, traces)


def control(panel: Panel, runs: Sequence[Run]) -> PanelPlot:
    window, result = _window(panel, runs), runs[0].result
    traces = [run.line(_signal(run.result, "u", window)) for run in runs]
    if len(runs) == 1 and result.scenario.actuator.stiction:
        traces.append(trace(_signal(result, "valve", window), "Valve", line(style.CONTROL)))
    if result.trace.load.any() and panel.shows_load:
        traces.append(guide_line(_signal(result, "load", window), "Load", style.LOAD))
    return _shaded_plot(panel, runs, traces)


def pid_terms(panel: Panel, runs: Sequence[Run]) -> PanelPlot:
    """The P, I and D parts of the first run's control."""
    window, result = _window(panel, runs), runs[0].result
    traces = [
        trace(_signal(result, name, window), label, line(colour))
        for name, (label, colour) in _PID_PARTS.items()
        if getattr(result.trace, name).any()
    ]
    return _shaded_plot(panel, runs, traces)


def inner_loop(panel: Panel, runs: Sequence[Run]) -> PanelPlot:
    """A cascade's inner measurement, and the set point that the outer controller gives it."""
    window, run = _window(panel, runs), runs[0]
    if run.result.trace.inner_setpoint is None:
        raise InputError(f"needs a cascade, and “{run.spec.label}” is a single loop")
    setpoint = guide_line(_signal(run.result, "inner_setpoint", window), "Set point")
    return _shaded_plot(panel, runs, [setpoint, run.line(_signal(run.result, "inner_y", window))])


def solver_steps(panel: Panel, runs: Sequence[Run]) -> PanelPlot:
    """A dot for each solver step, at its length. Where they merge, only some are drawn."""
    traces = []
    for run in sorted(runs, key=lambda run: -run.result.stats.steps):
        starts = run.result.step_times
        lengths = np.diff(starts, append=run.result.trace.t[-1])
        bins = np.floor(starts * _MAX_DOTS / run.result.trace.t[-1])
        overlaps = (np.diff(bins, prepend=-1) == 0) & np.isclose(lengths, np.roll(lengths, 1))
        traces.append(run.dots(Curve(pack(starts[~overlaps]), pack(lengths[~overlaps])), 5))
    plot = _shaded_plot(panel, runs, traces)
    return plot._replace(y=axis(type="log", dtick=1, exponentformat="none", tickformat="~g"))


def periods(panel: Panel, runs: Sequence[Run]) -> PanelPlot:
    """A dot for each cycle of the test, where it ends."""
    traces = []
    for run in runs:
        cycles = run.result.tuning.cycles if run.result.tuning else ()
        ends, lengths = [cycle.end for cycle in cycles], [cycle.period for cycle in cycles]
        traces.append(run.dots(Curve(pack(ends), pack(lengths)), 10))
    return _shaded_plot(panel, runs, traces)


def setpoint_response(panel: Panel, runs: Sequence[Run]) -> PanelPlot:
    plot = _responses(panel, runs, LinearLoop.setpoint_response)
    setpoint = Curve(pack(plot.x["range"]), pack([1, 1]))
    return plot._replace(traces=[guide_line(setpoint, "Set point"), *plot.traces])


def load_response(panel: Panel, runs: Sequence[Run]) -> PanelPlot:
    return _responses(panel, runs, LinearLoop.load_response)


def time_plot(traces: list[Figure], window: Span, shaded_spans: Sequence[Span] = ()) -> PanelPlot:
    """All are given in seconds, and drawn in the unit that suits the window."""
    time_axis = TimeAxis.for_span(window[1])
    scaled_traces = [t | time_axis.scaled(Curve(t["x"], t["y"]))._asdict() for t in traces]
    unit_seconds = time_axis.unit_seconds
    x_range = [edge / unit_seconds for edge in window]
    spans = [(start / unit_seconds, end / unit_seconds) for start, end in shaded_spans]
    return PanelPlot(scaled_traces, axis(time_axis.title, range=x_range), axis(), spans)


def _responses(
    panel: Panel, runs: Sequence[Run], respond: Callable[[LinearLoop, float], Response]
) -> PanelPlot:
    window = _window(panel, runs)
    responses = (respond(run.result.loop, window[1]) for run in runs)
    traces = [run.line(curve(r.t, r.y, 400)) for run, r in zip(runs, responses, strict=True)]
    return time_plot(traces, window)


def _shaded_plot(panel: Panel, runs: Sequence[Run], traces: list[Figure]) -> PanelPlot:
    test_spans = [] if panel.x == "test" else _test_spans(runs[:1])
    return time_plot(traces, _window(panel, runs), test_spans)


def _test_spans(runs: Sequence[Run]) -> list[Span]:
    tunings = (run.result.tuning for run in runs)
    return [(t.started, t.ended) for t in tunings if t and t.started is not None]


def _window(panel: Panel, runs: Sequence[Run]) -> Span:
    if isinstance(panel.x, tuple):
        return panel.x
    if panel.x == "test" and (tests := _test_spans(runs)):
        return min(start for start, _ in tests), max(end for _, end in tests)
    return 0.0, max(float(run.result.trace.t[-1]) for run in runs)


def _signal(result: Result, name: str, window: Span) -> Curve:
    """With a point beyond each edge of the window, so that the line reaches the edges."""
    times = result.trace.t
    first, last = np.searchsorted(times, window)
    visible = slice(max(first - 1, 0), last + 1)
    return curve(times[visible], getattr(result.trace, name)[visible])
