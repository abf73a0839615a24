"""Manual tuning. The dials start from the autotuner's gains, which are shown for comparison."""

import math
from typing import Any, NamedTuple

from autotune_app.tune.run_summary import RunSummary
from autotune_app.ui.forms.autotuner_fields import GAIN_UNIT
from autotune_app.ui.forms.field import Field, PlantField, Values
from autotune_app.ui.forms.numbers import optional_number, parse_integral_time
from autotune_core import Gains, PlantSpec, Scenario, TransferFunction
from autotune_core.basics import errors_at, formatted
from autotune_core.controllers import ControllerSpec, gains_text
from autotune_core.plants import write_expression
from autotune_core.scenario import TUNING_EVENTS


def _dial(
    key: str,
    label: str,
    help_text: str,
    unit: str,
    term: str,
    span: tuple[float, float, float] = (0.1, 10, 0.0),
) -> Field:
    """`term` is the letter that the dial belongs to."""
    return PlantField(
        f"hand.{key}",
        label,
        help_text,
        "dial",
        unit,
        span=span,
        when=lambda values: term in values["hand"],
    )


BY_HAND_FIELDS = (
    Field(
        "hand",
        "By hand",
        kind="tabs",
        options={"": "Off", **{name: name for name in ("P", "PI", "PD", "PID")}},
    ),
    _dial("K", "K", "More is faster, until it rings.", GAIN_UNIT, "P"),
    _dial("Ti", "Ti", "Less ends an offset sooner.", "s", "I"),
    _dial("Td", "Td", "Damps, but amplifies noise.", "s", "D"),
    _dial("b", "Set-point weight b", "Less gives less overshoot.", "", "P", span=(0, 1, 0.05)),
)


class PidSetting(NamedTuple):
    gains: Gains
    b: float

    @property
    def as_dict(self) -> dict[str, Any]:
        """As the keys of a controller spec or of a `gains` event."""
        integral = self.gains.integral
        integral_time = {"Ti": self.gains.Ti if integral else None, "integral": integral}
        return vars(self.gains) | integral_time | {"b": self.b}

    @property
    def text(self) -> str:
        return gains_text(self.gains) + ("" if self.b == 1 else f", b {self.b:g}")


def initial_setting(tuned_run: RunSummary, gains: Gains | None = None) -> PidSetting:
    """The run's gains, or `gains`, with defaults for a missing integral or derivative time."""
    gains, ultimate_period = gains or tuned_run.gains, tuned_run.phase_points.lag_180.period
    # Near Ziegler and Nichols' ratios: Ti = 0.8·Tu for a PI, and Td = Tu/8.
    integral_time = gains.Ti if gains.integral else max(ultimate_period, 4 * gains.Td)
    derivative_time = gains.Td or min(integral_time / 4, ultimate_period / 8)
    controller = tuned_run.scenario.controller
    filter_ratio = gains.N if gains.Td else controller.gains.N
    return PidSetting(Gains(gains.K, integral_time, derivative_time, filter_ratio), controller.b)


def placeholders(start: PidSetting) -> dict[str, str]:
    return {f"hand.{key}": formatted(start.as_dict[key]) for key in ("K", "Ti", "Td", "b")}


def read_dials(values: Values, start: PidSetting) -> PidSetting:
    """The setting on the dials. An empty dial takes its value from `start`."""

    def dial(key: str) -> Any:
        number = optional_number(values[f"hand.{key}"], f"hand.{key}")
        return start.as_dict[key] if number is None else number

    integral_time = start.gains.Ti if "I" in values["hand"] else math.inf
    if "I" in values["hand"] and values["hand.Ti"].strip():
        integral_time = parse_integral_time(values["hand.Ti"], "hand.Ti")
    derivative_time = dial("Td") if "D" in values["hand"] else 0.0
    setting = PidSetting(Gains(dial("K"), integral_time, derivative_time, start.gains.N), dial("b"))
    with errors_at("hand.{}".format):
        ControllerSpec.from_data(setting.as_dict | {"device": values["controller.device"] or None})
    return setting


def with_fixed_pid(
    scenario: Scenario,
    tuned_run: RunSummary,
    setting: PidSetting,
    structure: tuple[Gains | None, str | None] | None = None,
) -> Scenario:
    """The scenario under these gains from the start: no test, and the same steps to try them.

    `structure` has the inner gains and the fitted predictor, if not `tuned_run`'s final ones.
    """
    copied_keys = ("realisation", "start", "sample_time", "setpoint", "setpoint_step", "load_step")
    events = scenario.events and tuple(e for e in scenario.events if e.kind not in TUNING_EVENTS)
    loop = tuned_run.loop
    final_structure = loop.inner.gains if loop.inner else None, model_expression(loop.predictor)
    updates = structure_updates(tuned_run.scenario, *(structure or final_structure))
    if "inner" in updates:
        updates["inner"] = updates["inner"].with_changes(autotuner=None)
    if tuned_run.scenario.predictor == "fit":
        updates.setdefault("predictor", None)
    updates |= {name: getattr(tuned_run.scenario, name) for name in copied_keys}
    scenario = scenario.with_controller(**setting.as_dict)
    return scenario.with_changes(autotuner=None, override=None, events=events, **updates)


def structure_updates(
    scenario: Scenario, inner_gains: Gains | None, model: str | None
) -> dict[str, Any]:
    """A scenario's changed parts, for the inner gains or the predictor's model that a test left."""
    if (inner := scenario.inner) and inner_gains and not scenario.single_loop:
        setting = PidSetting(inner_gains, inner.controller.b)
        spec = inner.controller.with_changes(**setting.as_dict)
        return {"inner": inner.with_changes(controller=spec)}
    if scenario.predictor == "fit" and model:
        return {"predictor": PlantSpec(expression=model)}
    return {}


def model_expression(model: TransferFunction | None) -> str | None:
    return write_expression(model, 10) if model else None
