"""Every command and example in the docs runs, and every link leads somewhere."""

import ast
import json
import re
import shlex
import shutil
from importlib.util import find_spec
from typing import get_args

import pytest

from autotune_app.cli import build_parser, main
from autotune_app.lessons.assignments.hand_in import HandIn
from autotune_core import Scenario, simulate
from autotune_core.campaign.spec import CampaignSpec
from autotune_core.plants.catalogue import PRESETS
from autotune_core.scenario.events import EventKind
from tests.runs import ROOT, example, run, scenario_paths

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    return [
        pytest.param(block, id=f"{page.stem}-{number}")
        for page in PAGES
        for number, block in enumerate(
            re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)
        )
    ]


@pytest.fixture
def beside_the_examples(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    (tmp_path / "autotune_core" / "tuning" / "selection").mkdir(parents=True)  # For study.csv.
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("block", blocks("python"))
def test_python_examples(block, beside_the_examples, capsys):
    exec(block, {"__name__": "example"})
    assert capsys.readouterr().out


@pytest.mark.parametrize("block", blocks("json"))
def test_json_examples(block):
    data = json.loads(block)
    if "plant" in data:
        assert simulate(Scenario.from_data(data)).tuning.status == "tuned"
    elif "fingerprint" in data:
        assert json.loads(HandIn.from_data(data).text()) == data
    else:
        assert CampaignSpec.from_data(data).version == 1


@pytest.mark.slow
@pytest.mark.parametrize("block", blocks("sh"))
def test_commands(block, beside_the_examples):
    """Those that serve or install are run by tests/app/hosting, and only looked up here."""
    for line in block.replace("\\\n", " ").splitlines():
        words = [
            word for word in shlex.split(line, comments=True) if not re.match(r"[A-Z_]+=", word)
        ]
        match words:
            case ["autotune-lab", "run" | "identify" | "campaign" | "export", *_] if (
                "--scheduler" not in words
            ):
                assert main(words[1:]) == 0
            case ["autotune-lab", _, *_]:
                assert build_parser().parse_args(words[1:])
            case ["python", "-m", module, *_]:
                assert find_spec(module)
            case ["make", target]:
                assert re.search(rf"^{target}:", (ROOT / "Makefile").read_text(), re.M)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_and_benchmarks_exist(page):
    text = page.read_text("utf-8")
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
    for name in re.findall(r"python -m benchmarks\.(\w+)", text):
        assert any((ROOT / "benchmarks" / each).exists() for each in (f"{name}.py", name))


def test_the_scenario_reference_names_every_key():
    text = (ROOT / "docs" / "scenario.md").read_text("utf-8")
    result = run(**example("example-1")).to_dict()
    names = {path.rpartition(".")[2] for path in scenario_paths()}
    names |= {*PRESETS, *get_args(EventKind), *result}
    names |= {key for part in ("tuning", "analysis", "stats", "trace") for key in result[part]}
    assert {name for name in names if f"`{name}`" not in text} == set()


def test_the_manual_lists_the_code_of_every_message():
    makers = {"note", "warning", "error", "aborted", "NoModelError", "notes.add"}
    makers |= {"LinkError", "LinkGlitch"}
    in_source = {
        node.args[0].value
        for path in (ROOT / "autotune_core").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Call) and ast.unparse(node.func).removeprefix("self.") in makers
        if isinstance(node.args[0], ast.Constant)
    }
    tables = (ROOT / "docs" / "messages.md").read_text("utf-8").partition("## Codes")[2]
    assert set(re.findall(r"`([a-z-]+)`", tables)) - {"kind", "step", "relay-model"} == in_source
