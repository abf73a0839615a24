"""Help texts that depend on the run: side effects of a choice, and which bound is active."""

import contextlib
import math
from functools import lru_cache

from autotune_app.tune.form import FORM
from autotune_app.tune.in_force import uses_live_gains
from autotune_app.tune.run_summary import RunSummary
from autotune_app.tune.shown_runs import ShownRuns
from autotune_app.ui.forms.autotuner_fields import MARGIN_FIELD, VARIANT_TITLES
from autotune_app.ui.forms.field import Values
from autotune_app.ui.forms.plant_fields import plant_formula
from autotune_core import InputError, Scenario
from autotune_core.analysis import LinearLoop
from autotune_core.autotuners import RelayIntegratorSpec, RelayModelSpec
from autotune_core.basics import formatted
from autotune_core.scenario import with_defaults

_MS_FIELD = "autotuner.max_sensitivity"
_GAIN_FIELDS = ("override.K", "override.Ti", "override.Td", "controller.b")
_RESTART_HELP = "This restarts a live run. By hand changes it as it goes."
_NEXT_TEST_HELP = "Applies to the next test."
_PREDICTOR_HELP = "No effect: under a predictor the gains are designed for a bound on Ms."
_REFERENCE_AUTOTUNER = RelayIntegratorSpec()
# Two sizes this close count as the same.
_RELATIVE_TOLERANCE = 0.02


def help_texts_for(values: Values, tuned_run: RunSummary, shown_runs: ShownRuns) -> dict[str, str]:
    live_view = values["view"] == "live"
    other = shown_runs.other_realisation
    overlaid_runs = [shown_runs.run, other.summary] if other else []
    texts = {
        "plant": plant_formula(tuned_run.scenario.plant, tuned_run.scenario),
        "autotuner.variant": " ".join(_notes_on_defaults(values, tuned_run.scenario)),
        "overlay": "\n".join(map(_solver_cost_text, overlaid_runs)),
        **{name: FORM.fields[name].help for name in (MARGIN_FIELD, _MS_FIELD)},
        **_active_bound_texts(tuned_run),
        **{name: _RESTART_HELP if live_view else FORM.fields[name].help for name in _GAIN_FIELDS},
    }
    for name in ("autotuner.variant", MARGIN_FIELD, _MS_FIELD) if uses_live_gains(values) else ():
        texts[name] = f"{texts[name]} {_NEXT_TEST_HELP}".strip()
    return texts


def _solver_cost_text(run: RunSummary) -> str:
    name = run.scenario.realisation.capitalize()
    return f"{name}: {run.steps:,} steps, {formatted(1000 * run.cpu_time, 'ms', 2)}"


def _notes_on_defaults(values: Values, scenario: Scenario) -> list[str]:
    """Sentences on defaults that differ from those of the reference autotuner."""
    spec, sentences = scenario.autotuner, []
    if spec and spec.structure == "PID" and not values["autotuner.structure"]:
        sentences.append("Here it tunes a PID, not a PI.")
    if isinstance(spec, RelayIntegratorSpec) or (values["load_step"] + values["events"]).strip():
        return sentences
    reference = scenario.with_changes(autotuner=_REFERENCE_AUTOTUNER, events=None, duration=None)
    reference_step, load_step = _reference_load_step(reference), scenario.load_step or 0
    if reference_step and not math.isclose(reference_step, load_step, rel_tol=_RELATIVE_TOLERANCE):
        title = VARIANT_TITLES[_REFERENCE_AUTOTUNER.variant]
        sentences.append(
            f"The load step is {formatted(scenario.load_step, digits=3)}, against "
            f"{formatted(reference_step, digits=3)} with “{title}”."
        )
    return sentences


@lru_cache(maxsize=256)
def _reference_load_step(scenario: Scenario) -> float | None:
    with contextlib.suppress(InputError):
        return with_defaults(scenario.with_changes(load_step=None)).load_step
    return None


def _active_bound_texts(tuned_run: RunSummary) -> dict[str, str]:
    """Both bounds keep the Nyquist curve away from −1. The one with less slack is active."""
    spec, tuning = tuned_run.scenario.autotuner, tuned_run.tuning
    if tuned_run.loop.predictor:
        return {MARGIN_FIELD: _PREDICTOR_HELP}
    if not (isinstance(spec, RelayModelSpec) and spec.phase_margin):
        return {}
    if not (tuning and tuning.model and tuning.proposal):
        return {}
    margins = LinearLoop(tuning.model, tuning.proposal).margins()
    pm, ms = margins.phase_margin, margins.max_sensitivity
    if not (pm and ms):
        return {}
    margin_ratio = pm / spec.phase_margin
    ms_ratio = spec.max_sensitivity / ms
    texts = {
        MARGIN_FIELD: "Active. More is calmer and slower.",
        _MS_FIELD: "Active. 1.4 is cautious, 2 is bold.",
    }
    if margin_ratio > ms_ratio + _RELATIVE_TOLERANCE:
        texts[MARGIN_FIELD] = f"No effect below {pm:.0f}°, which the bound on Ms already gives."
    elif ms_ratio > margin_ratio + _RELATIVE_TOLERANCE:
        texts[_MS_FIELD] = f"No effect above {ms:.2f}, which the margin already gives."
    return texts
