"""The Campaign page's fields: which results to show, and the settings of a new campaign."""

from collections.abc import Callable

from autotune_app.ui.forms.autotuner_fields import VARIANT_TITLES
from autotune_app.ui.forms.field import DynamicChoice, Field, Values, only_when
from autotune_app.ui.forms.form import Form
from autotune_core.analysis import INDICES, STUDY_METHODS
from autotune_core.identification import METHODS
from autotune_core.plants import BENCHMARK_CLASSES, PRESETS
from autotune_core.tuning import RULES, STUDY_RULES

# The benchmark study of docs/step-tests.md, whose results come with the program.
STUDY_CAMPAIGN = "study"
BEST_ALTERNATIVE = "best"
RULE_SETS = {
    "study": [rule.id for rule in STUDY_RULES],
    "all": [rule.id for rule in RULES.values() if rule.applies_to("first-order")],
}
_VIEWS = {"maps": "Maps", "table": "Table", "own": "Your campaigns"}
_INDEX_TITLES = {name: index.title for name, index in INDICES.items()}
_STRUCTURES = {"PI": "PI", "PID": "PID"}
_LIST_HELP = "One or more, with spaces between."
_EXAMPLE_SPEC = """{
  "plants": [
    {"preset": "P3", "count": 8},
    {"preset": "hot-end"}
  ],
  "rules": ["pi-imc", "pi-amigo"],
  "ka": [1, 2, 4],
  "noise": [0, 0.01]
}"""

VIEW_FIELD = Field("view", "View", kind="tabs", default="maps", options=_VIEWS)
FILTER_FIELDS = (
    DynamicChoice("campaign", "Campaign", default=STUDY_CAMPAIGN),
    DynamicChoice("class", "Plant class", default="p3"),
    Field("structure", "Controller", kind="tabs", default="PI", options=_STRUCTURES),
    Field("max_sensitivity", "Bound on Ms", "Robust loops keep Ms below 2."),
)
COMPARISON_FIELDS = (
    Field("index", "Index", default="ise_setpoint", options=_INDEX_TITLES),
    Field("enlarge", "Enlarge this index's maps", kind="toggle"),
    DynamicChoice("plant", "Plant", default="middle"),
    DynamicChoice("pair", "Show", default="first"),
    DynamicChoice("rival", "Beside", default=BEST_ALTERNATIVE),
)
# What a click on a map sets.
CELL_FIELDS = ("index", "plant", "pair")


def _kind_is(*kinds: str) -> Callable[[Values], bool]:
    return lambda values: values["own.kind"] in kinds


_PLANT_FIELDS = (
    Field(
        "own.classes",
        "On the classes",
        kind="checks",
        default="P1,P3",
        options={name: PRESETS[name].title for name in BENCHMARK_CLASSES},
    ),
    Field("own.count", "Plants of each class", "P1 has 7 at most.", default="10"),
    Field(
        "own.preset",
        "And on a named plant",
        options={"": "None"}
        | {name: preset.title for name, preset in PRESETS.items() if name not in BENCHMARK_CLASSES},
    ),
    Field(
        "own.expression",
        "And on your own plant",
        "Optional, such as exp(-2s)/(10s+1)^2.",
        kind="text",
    ),
)
_RULE_FIELDS = (
    Field(
        "own.methods",
        "Fitting methods",
        kind="checks",
        default=",".join(STUDY_METHODS),
        options={name: METHODS[name] for name in (*STUDY_METHODS, "least-squares")},
    ),
    Field(
        "own.rules",
        "Rules",
        default="all",
        options={
            "study": f"The study's {len(RULE_SETS['study'])}",
            "all": f"All {len(RULE_SETS['all'])}",
        },
    ),
    Field("own.ka", "Acceleration ka", _LIST_HELP, kind="text", default="2"),
)
_AUTOTUNER_FIELDS = (
    Field(
        "own.variants",
        "Autotuners",
        kind="checks",
        default="relay-integrator,relay,step",
        options=VARIANT_TITLES,
    ),
    Field(
        "own.structure",
        "Controller",
        "The plain relay aims for a margin only with a PID.",
        default="PI",
        options=_STRUCTURES,
    ),
    Field("own.phase_margins", "Phase margins", _LIST_HELP, kind="text", unit="°", default="45 60"),
)
_is_not_json = _kind_is("rules", "autotuners")
NEW_CAMPAIGN_FIELDS = (
    Field(
        "own.kind",
        "Try",
        default="rules",
        options={"rules": "Methods and rules", "autotuners": "Autotuners", "json": "A JSON spec"},
    ),
    *only_when(_is_not_json, *_PLANT_FIELDS),
    *only_when(_kind_is("rules"), *_RULE_FIELDS),
    *only_when(_kind_is("autotuners"), *_AUTOTUNER_FIELDS),
    Field("own.noise", "Noise", unit="% of the step", default="0", when=_is_not_json),
    Field(
        "own.spec",
        "Spec",
        "As “autotune-lab campaign” takes it. docs/campaigns.md lists the keys.",
        kind="lines",
        default=_EXAMPLE_SPEC,
        when=_kind_is("json"),
    ),
)
# Those that show as chips while they differ from their defaults.
CHIP_FIELDS = ("max_sensitivity", "enlarge", "own.preset", "own.expression", "own.noise")

FORM = Form("campaign", (VIEW_FIELD, *FILTER_FIELDS, *COMPARISON_FIELDS, *NEW_CAMPAIGN_FIELDS))
DYNAMIC_CHOICES = [f.name for f in FORM.fields.values() if isinstance(f, DynamicChoice)]
