"""The public surface as lines of text. A release may add lines, and never takes one away."""

import contextlib
import io
import json
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from typing import get_args

from pydantic import BaseModel

import autotune_core
from autotune_app.campaign.form import FORM as CAMPAIGN
from autotune_app.cli import build_parser, main
from autotune_app.compare.form import FORM as COMPARE
from autotune_app.hosting.settings import Settings
from autotune_app.identify.form import FORM as IDENTIFY
from autotune_app.lessons.assignments import form as assignment_form
from autotune_app.lessons.assignments.spec import GOAL_METRICS, Assignment
from autotune_app.lessons.catalogue import courses, lesson_at, lessons
from autotune_app.lessons.knobs import form_of
from autotune_app.lessons.measures import MEASURES
from autotune_app.lessons.spec import Lesson, PanelKind
from autotune_app.tune.form import FORM as TUNE
from autotune_core.campaign.spec import CampaignSpec
from autotune_core.hardware import BUILT_IN_RIGS, Rig
from autotune_core.hardware.links import LINKS
from tests.promises import samples
from tests.promises.shapes import json_lines, object_lines, parameters
from tests.runs import ROOT, scenario_paths

FORMS = {"/": TUNE, "/compare": COMPARE, "/identify": IDENTIFY, "/campaign": CAMPAIGN}
FORMS |= {f"/lessons/{slug}": form_of(lesson) for slug, lesson in lessons().items()}
FORMS["/lessons/oven"] = assignment_form.form_of(lesson_at("oven"))
# Users receive these, and never build them.
_RETURNED = ("Result",)
# Helpers that the library's own modules share, as patterns of their paths. They may change.
_INTERNAL = (
    "*.with_*",
    "*.controller.target_device",
    "*.controller.limits",
    "*.controller.applied_to",
    "*.override.applied_to",
    "*.design_keys",
    "*.excitation_field",
    "Message.fixes*.sentence",
    "Message.fixes*.template",
    "Message.in_section",
    "PlantSpec.catalogue_entry",
    "PlantSpec.linearised_at",
    "Procedure.procedure",
    "Procedure.spec",
    "Result.designing_autotuner",
    "Result.loop.*",
    "Scenario.actuator.mechanics",
    "Scenario.events*.gains_after",
    "Scenario.final_controller.*",
    "Table.*_bytes",
    "Table.columns*.valid_values",
    "Table.columns*.loop_id",
    "Table.columns*.role",
    "Table.columns*.stated_role",
)
_LIST_PAGES = """
import json, dash, app
pages = [page["path_template"] or page["path"] for page in dash.page_registry.values()]
print(json.dumps([*pages, *(rule.rule for rule in app.server.url_map.iter_rules())]))
"""


def python_names():
    for name in autotune_core.__all__:
        thing = getattr(autotune_core, name)
        yield f"python {name}"
        if name not in (*_RETURNED, "Scenario", "PlantSpec", "Procedure"):
            yield from parameters(f"python {name}", thing)


def python_members():
    objects = samples.objects()
    yield from object_lines(objects, _INTERNAL)
    (form,) = objects["Form"]
    for name, thing in {
        "Export": objects["Export"][0],
        "Form.rows[]": form.rows[0],
        "Point": objects["Point"][0],
        "Sample": objects["Sample"][0],
    }.items():
        if isinstance(thing, Iterable):
            yield f"python {name} unpacks into {len(tuple(thing))}"


def command_flags():
    (commands,) = build_parser()._subparsers._group_actions
    for name, parser in commands.choices.items():
        yield from _flags_of(f"command {name}", parser)


def _flags_of(command, parser):
    for action in parser._actions:
        for flag in action.option_strings or [action.metavar]:
            yield f"{command} {flag}"
            yield from (f"{command} {flag} {choice}" for choice in action.choices or ())
        if isinstance(action.choices, dict) and not action.option_strings:
            for name, inner in action.choices.items():
                yield from _flags_of(f"{command} {name}", inner)


def link_fields():
    for route, form in FORMS.items():
        for field in form.fields.values():
            yield f"link {route} {field.name} defaults to {field.default!r}"
            yield from (f"link {route} {field.name} may be {option!r}" for option in field.options)


def formats():
    yield from (f"scenario {path}" for path in scenario_paths())
    yield from (f"campaign {key}" for key in CampaignSpec.model_fields)
    yield from json_lines("result", [result.to_dict() for result in samples.results()])


def identify_keys():
    for place, label in enumerate(("identify()", "identify --json")):
        reports = [both[place] for both in samples.reports().values()]
        yield from json_lines(label, reports, keyed_by_name=["models"])


def lesson_format():
    yield from (f"lesson {path}" for path in _keys_of(Lesson))
    yield from (f"lesson panel {kind}" for kind in get_args(PanelKind))
    yield from (f"lesson number {name}" for name in MEASURES)
    yield from (f"assignment {path}" for path in _keys_of(Assignment))
    yield from (f"assignment number {name}" for name in GOAL_METRICS)


def rig_format():
    yield from (f"rig {path}" for path in _keys_of(Rig))
    yield from (f"rig named {name}" for name in BUILT_IN_RIGS)
    for kind, spec in LINKS.items():
        yield from (f"rig link {kind} {key}" for key in spec.model_fields)
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()) as out:
        main(["tune", "--rig", "tclab-sim", "--json", "--record", f"{folder}/record.csv"])
    yield from json_lines("tune --json", [json.loads(out.getvalue())])


def _keys_of(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield name
            yield from (f"{name}.{key}" for key in _keys_of(field.annotation))
    for inner in get_args(annotation):
        yield from _keys_of(inner)


def routes():
    """Those of `app:server`. It gets a process of its own, since Dash keeps its pages globally."""
    printed = subprocess.check_output([sys.executable, "-c", _LIST_PAGES], cwd=ROOT, text=True)
    for path in json.loads(printed.splitlines()[-1]):
        if path == "/lessons/<slug>":
            yield from (f"route /lessons/{slug}" for slug in courses()[1])
        elif not path.startswith(("/_", "/not-found")) and "<" not in path:  # Not Dash's own.
            yield f"route {path}"


def settings():
    return (f"setting {name}" for name in Settings.model_fields)


def surface():
    python = {*python_names(), *python_members()}
    data = {*link_fields(), *formats(), *identify_keys(), *lesson_format(), *rig_format()}
    return {*python, *data, *command_flags(), *routes(), *settings()}
