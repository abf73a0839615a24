"""What `autotune-lab identify` prints: the answer, then the evidence, then the alternatives."""

import math
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from autotune_core import Gains
from autotune_core.analysis import INDICES
from autotune_core.basics import formatted, text_table
from autotune_core.controllers import DEVICES, SOURCE_LABELS, Device, gains_text
from autotune_core.diagnosis import FINDING_TITLES
from autotune_core.identification import METHODS
from autotune_core.tuning import Requirements

JsonObject = Mapping[str, Any]
LabelledText = tuple[str, str]

_WIDTH, _LABEL_WIDTH = 100, 13
_GOAL_TEXTS = {
    "setpoint": "to follow the set point",
    "averaging": "the smoothest control that keeps the level within its band",
}
_MODEL_COLUMNS = {"gain": "Gain", "time_constant": "T (s)", "delay": "D (s)", "rms": "RMS"}
_RULE_COLUMNS = {"K": "K", "Ti": "Ti (s)", "Td": "Td (s)", "N": "N", "max_sensitivity": "Ms"}


def _gains_from_json(row: JsonObject) -> Gains:
    return Gains(row["K"], row["Ti"] or math.inf, row["Td"], row["N"])


def report_text(report: JsonObject, requirements: Requirements, with_tables: bool = False) -> str:
    """`with_tables` adds the best rule, every classical model and every rule."""
    advice = report["advice"]
    if advice:
        assumptions = _assumptions(report)
        assumed = (("Assumed", text) for text in assumptions)
        lines = list(labelled_lines((*assumed, *_advice_texts(advice, assumptions))))
        lines += _device_lines(advice)
    else:
        lines = list(labelled_lines([("No gains", report["withheld"])]))
    if diagnosis := report["diagnosis"]:
        finding = f"{FINDING_TITLES[diagnosis['finding']]}. {diagnosis['evidence']}"
        diagnosis_entries = [("Diagnosis", finding), ("What to do", diagnosis["next_step"])]
        lines = [*labelled_lines(diagnosis_entries), "", *lines]
    lines += ["", *labelled_lines(_evidence_texts(report, requirements, with_tables))]
    if with_tables:
        lines += ["", *_model_lines(report), *_rule_lines(report, requirements)]
    elif report["rules"]:
        lines += ["", f"Add --rules for the classical models and all {len(report['rules'])} rows."]
    # A column's name must not send control characters to the terminal.
    return "\n".join("".join(c if c.isprintable() else " " for c in line) for line in lines)


def _assumptions(report: JsonObject) -> list[str]:
    """The assumptions behind the advice, which are the first of the report's warnings."""
    count = len(report["advice"]["handover"]["assumptions"]) if report["advice"] else 0
    return list(report["warnings"][:count])


def _advice_texts(advice: JsonObject, assumptions: Sequence[str]) -> Iterator[LabelledText]:
    gains, device = _gains_from_json(advice), DEVICES.get(advice["device"])
    for_device = f"for {device.title}, " if device else ""
    sample_time = formatted(advice["sample_time"], "s")
    yield "Gains", f"{gains_text(gains)}, {for_device}sampled every {sample_time}"
    if advice["goal"] != "load":
        yield "Goal", _GOAL_TEXTS[advice["goal"]]
    terms = ["1", *["1/(Ti*s)"] * gains.integral, *["Td*s/(1 + Td*s/N)"] * bool(gains.Td)]
    yield "Law", f"u = K*({' + '.join(terms)})*e"
    yield "Model", f"{advice['model_description']} P(s) = {advice['model_expression']}"
    yield "How sure", advice["confidence"]
    if running := advice["running"]:
        yield "Was running", f"{gains_text(_gains_from_json(running))}: {_stability_text(running)}"
    yield from (("Note", text) for text in advice["notes"] if text not in assumptions)


def _stability_text(running: JsonObject) -> str:
    if running["stable"] is None:
        return "the log does not determine whether that loop is stable"
    ms = formatted(running["max_sensitivity"], digits=3)
    return f"Ms {ms}" if running["stable"] else "unstable"


def _device_lines(advice: JsonObject) -> Iterator[str]:
    """The lines to paste are neither wrapped nor indented."""
    if advice.get("lines"):
        yield from ("", *advice["lines"].splitlines(), "")
        yield from labelled_lines([("Limits", _limits_text(advice["handover"]))])
        yield from labelled_lines(device_caveats(DEVICES[advice["device"]]))


def device_caveats(device: Device) -> Iterator[LabelledText]:
    yield from (("Beware", pitfall) for pitfall in device.pitfalls)
    yield from (("Unconfirmed", text) for text in device.unconfirmed)


def _limits_text(handover: JsonObject) -> str:
    def limit(name: str) -> str:
        value, source = handover[name]["value"], handover[name]["source"]
        return f"{formatted(value)} ({SOURCE_LABELS[source]})" if source else "none"

    return f"lowest control {limit('u_min')}, highest {limit('u_max')}"


def _evidence_texts(
    report: JsonObject, requirements: Requirements, with_tables: bool
) -> Iterator[LabelledText]:
    roles = ", ".join(f'{role} "{name}"' for role, name in report["columns"].items() if name)
    yield "Read", f"{report['samples']:,} samples: {roles}"
    if with_tables:
        yield from _best_rule_texts(report, requirements)
        yield "Class", report["recognised"]
        yield "Scored on", report["scored_on"] or "each row's own model"
    printed_texts = (report["withheld"], *(report["advice"] or {}).get("notes", ()))
    remaining = slice(len(_assumptions(report)), None)
    # What is wrong with a classical model matters only beside that model.
    texts, messages = report["warnings"][remaining], report["messages"][remaining]
    for text, message in zip(texts, messages, strict=True):
        is_classical = (message["field"] or "").startswith("models.")
        is_printed = message["text"] in printed_texts or message["code"] == "retuning-will-not-cure"
        if not is_printed and (with_tables or not is_classical):
            yield "Note" if message["severity"] == "note" else "Warning", text


def _best_rule_texts(report: JsonObject, requirements: Requirements) -> Iterator[LabelledText]:
    for recommended in report["recommended"][:1]:
        best = next(row for row in report["rules"] if recommended.items() <= row.items())
        goal = f"{INDICES[requirements.index].title}, with Ms up to {requirements.rule_ms_bound:g}"
        choice = f"{best['title']} ({METHODS[best['method']].lower()}), for {goal}"
        yield "Best rule", f"{choice}: {gains_text(_gains_from_json(best))}. {best['remark'] or ''}"


def labelled_lines(entries: Iterable[LabelledText]) -> Iterator[str]:
    for label, text in entries:
        prefix, indent = label.ljust(_LABEL_WIDTH), " " * _LABEL_WIDTH
        yield from textwrap.wrap(
            text, _WIDTH, initial_indent=prefix, subsequent_indent=indent, break_on_hyphens=False
        )


def _rule_lines(report: JsonObject, requirements: Requirements) -> Iterator[str]:
    if not report["rules"]:
        return
    index = requirements.index
    columns = _RULE_COLUMNS | {"overshoot": "Overshoot (%)", index: INDICES[index].title}
    rows = [["Rule", "Method", *columns.values(), "Remark"]]
    for row in report["rules"]:
        numbers = (formatted(row[key]) for key in columns)
        rows.append([row["title"], row["method"], *numbers, row["remark"] or ""])
    yield ""
    yield from text_table(rows, numeric_columns=range(2, 2 + len(columns))).splitlines()


def _model_lines(report: JsonObject) -> Iterator[str]:
    rows = [["Method", *_MODEL_COLUMNS.values(), "Model"]]
    for method, model in report["models"].items():
        numbers = (formatted(model and model[key]) for key in _MODEL_COLUMNS)
        rows.append([method, *numbers, model["expression"] if model else "none: see the warnings"])
    yield from text_table(rows, numeric_columns=range(1, 1 + len(_MODEL_COLUMNS))).splitlines()
