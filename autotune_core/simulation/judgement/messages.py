"""All that is said of a run, in one list."""

from typing import TYPE_CHECKING

from autotune_core.analysis.verdict import OF_ROBUSTNESS
from autotune_core.basics.messages import Message, rank
from autotune_core.simulation.judgement.causes import calmer

if TYPE_CHECKING:
    from autotune_core.simulation.result import Result


def messages_of(result: "Result") -> tuple[Message, ...]:
    """The most severe first, and among equals a cause before its effect."""
    tuning, analysis = result.tuning, result.analysis
    # A loop that was set by hand may be unstable for too little gain as well as for too much.
    fixes = calmer(result.designer) if result.designer else ()
    of_robustness = [
        each.changed(fixes=fixes) for each in analysis.warnings if each.code in OF_ROBUSTNESS
    ]
    of_trace = [each.message for each in result.findings]
    every = [
        *([tuning.reason] if tuning and tuning.reason else []),
        *(of_trace + of_robustness if analysis.stable else of_robustness + of_trace),
        *result.remarks,
        *(tuning.warnings if tuning else ()),
        *(each for each in analysis.warnings if each.code not in OF_ROBUSTNESS),
    ]
    return tuple(sorted(every, key=rank))
