"""What is said of a cascade, a feedforward or a predictor, beside its block diagram."""

from autotune_app.tune.diagram import LoopParts
from autotune_app.tune.run_summary import RunSummary
from autotune_core.basics import format_duration, formatted
from autotune_core.controllers import gains_text


def loop_parts_of(run: RunSummary) -> LoopParts:
    loop = run.loop
    return LoopParts(*map(bool, (loop.inner, loop.predictor, loop.feedforward, loop.load_path)))


def structure_text(run: RunSummary) -> str:
    """The structure's parameters, and a comparison with the single loop. Empty if it has none."""
    name, inner, ff = loop_parts_of(run).name, run.loop.inner, run.scenario.feedforward
    sentences = [f"{name[0].upper()}{name[1:]}."] if name else []
    if inner and run.analysis.inner:
        ms = run.analysis.inner.max_sensitivity
        robustness = f"Ms {formatted(ms, digits=3)}" if ms else "unstable"
        sentences.append(f"Inner loop: {gains_text(inner.gains)}; {robustness}.")
    if run.loop.feedforward and ff:
        lead, lag, delay = (formatted(time or 0, "s", 3) for time in (ff.lead, ff.lag, ff.delay))
        sentences.append(f"Gain {formatted(ff.gain)}, lead {lead}, lag {lag}, delay {delay}.")
    if run.single_loop_run and run.analysis.stable:
        analysis, single_analysis = run.analysis, run.single_loop_run.analysis
        iae, single_iae = (formatted(a.iae_load, digits=3) for a in (analysis, single_analysis))
        single_text = f"has {single_iae} and {format_duration(single_analysis.settling_time)}"
        sentences.append(
            f"After a unit load the integrated error is {iae}, and a "
            f"set-point step settles in {format_duration(analysis.settling_time)}. "
            f"The single loop {single_text if single_analysis.stable else 'is unstable'}."
        )
    return " ".join(sentences)
