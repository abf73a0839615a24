"""What the docs, compose.yaml and the pinned requirements state is what the code holds."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions

import pytest
from packaging.requirements import Requirement

from autotune_app.compare.form import MAX_SEEDS
from autotune_app.hosting.callback_requests import MAX_REQUEST_VALUES
from autotune_app.hosting.settings import Settings, env_variable
from autotune_app.tune.pins import MAX_PINS
from autotune_app.ui.links import MAX_LINK_LENGTH
from autotune_core.basics import limits
from autotune_core.campaign import spec as campaign
from autotune_core.identification.reading import limits as reader
from tests.runs import ROOT

LIBRARY = {
    "Order": "MAX_ORDER",
    "Characters in an expression": "MAX_EXPRESSION_LENGTH",
    "Depth of brackets": "MAX_NESTING",
    "Points in an output curve": "MAX_CURVE_POINTS",
    "Shortest time constant or dead time, s": "SHORTEST_TIME",
    "Longest time constant or dead time, s": "LONGEST_TIME",
    "Size of the gain, or of its inverse": "LARGEST_GAIN",
    "Events": "MAX_EVENTS",
    "Duration, in sample times": "MAX_SAMPLES",
    "Solver steps": "MAX_STEPS",
    "Bytes in a scenario or campaign file": "MAX_JSON_BYTES",
}
OTHERS = {
    "Megabytes, unpacked": reader.MAX_BYTES / 2**20,
    "Rows": reader.MAX_ROWS,
    "Columns": reader.MAX_COLUMNS,
    "Cells": reader.MAX_CELLS,
    "Rows above the data": reader.HEAD_ROWS,
    "Different dates": reader.MAX_DISTINCT_DATES,
    "Cases": campaign.MAX_CASES,
    "Items in one of its lists": campaign._MAX_LIST_LENGTH,
    "Characters in a link or a field": MAX_LINK_LENGTH,
    "Pinned runs": MAX_PINS,
    "Noise seeds in a comparison": MAX_SEEDS,
    "JSON values in a request": MAX_REQUEST_VALUES,
}


def table(heading):
    section = (ROOT / "docs/hosting.md").read_text("utf-8").split(f"## {heading}\n")[1]
    rows = re.findall(r"^\|(.*)\|$", section.split("\n## ")[0], re.M)
    return [[cell.strip(" `") for cell in row.split("|")] for row in rows[2:]]


def test_the_table_of_limits():
    assert set(LIBRARY.values()) == set(filter(str.isupper, vars(limits)))
    stated = {quantity: float(limit.replace(",", "")) for _, quantity, limit in table("Limits")}
    assert stated == {text: getattr(limits, name) for text, name in LIBRARY.items()} | OTHERS


def test_the_table_of_settings():
    stated = {name: default for name, default, _ in table("Settings")}
    held = {
        env_variable(name): f"{value:,}" if type(value) in (int, float) else value or "none"
        for name, value in Settings().model_dump(exclude={"cache_dir"}).items()
    }
    assert stated.pop("AUTOTUNE_LAB_CACHE_DIR").startswith(Settings().cache_dir.name)
    assert stated == held


def test_compose_passes_every_setting_on():
    named = set(re.findall(r"^ +(AUTOTUNE_LAB_\w+):", (ROOT / "compose.yaml").read_text(), re.M))
    assert named == {env_variable(name) for name in Settings.model_fields if name != "cache_dir"}


def test_compose_tells_the_lab_the_address_that_it_publishes():
    text = (ROOT / "compose.yaml").read_text()
    (told,) = re.findall(r'AUTOTUNE_LAB_PUBLISHED_AT: "(.*)"', text)
    assert re.findall(r'ports:\s+- "(.*)"', text) == [f"{told}:8050"]


def imported_distributions():
    sources = [ROOT / "app.py", ROOT / "gunicorn.conf.py"]
    for folder in ("autotune_core", "autotune_app", "pages"):
        sources += (ROOT / folder).rglob("*.py")
    modules = set()
    for node in (node for path in sources for node in ast.walk(ast.parse(path.read_bytes()))):
        if isinstance(node, ast.Import):
            modules |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and not node.level:
            modules.add(node.module)
    outside = {module.partition(".")[0] for module in modules} - sys.stdlib_module_names
    owners = packages_distributions()
    return {plain(owners[name][0]) for name in outside - {"autotune_core", "autotune_app"}}


def test_what_is_imported_is_declared_with_a_range_and_the_reverse():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    optional = [need for name, needs in extras.items() if name != "dev" for need in needs]
    needs = list(map(Requirement, project["dependencies"] + optional))
    run_as_a_command = {"gunicorn"}
    assert {plain(need.name) for need in needs} == imported_distributions() | run_as_a_command
    assert all(">=" in str(need.specifier) for need in needs)


def pins(file):
    lines = (ROOT / file).read_text().splitlines()
    return {Requirement(line) for line in lines if not line.startswith("#")}


def plain(name):
    return re.sub(r"[-_.]+", "-", name).lower()


@pytest.mark.parametrize("file", ["requirements.txt", "requirements-dev.txt"])
def test_the_pins_are_up_to_date(file):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    wanted = project["dependencies"] + project["optional-dependencies"]["dev"] * ("dev" in file)
    for need in map(Requirement, wanted):
        versions = [str(pin.specifier)[2:] for pin in pins(file) if pin.name == plain(need.name)]
        assert any(map(need.specifier.contains, versions)), f"{need}: run `make requirements`"
    assert "/" not in (ROOT / file).read_text()
    assert {(pin.name, pin.specifier) for pin in pins("requirements.txt")} <= {
        (pin.name, pin.specifier) for pin in pins(file)
    }
