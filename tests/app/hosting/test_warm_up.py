"""No page meets a kernel, or a type of argument, that is not among the entry points."""

import base64
import itertools
import subprocess
import sys

import dash
import pytest

from autotune_app.campaign import view as campaign
from autotune_app.compare import view as compare
from autotune_app.factory import create_app
from autotune_app.hosting.first_start import load_kernels
from autotune_app.hosting.visitors import COOKIE
from autotune_app.identify import downloads as identify_downloads
from autotune_app.identify import view as identify
from autotune_app.identify.form import FORM as IDENTIFY_FORM
from autotune_app.lessons import view as lesson
from autotune_app.lessons.assignments import view as assignment
from autotune_app.lessons.catalogue import lessons
from autotune_app.tune import files as tune_files
from autotune_app.tune import view as tune
from autotune_app.tune.form import DEVICE
from autotune_app.tune.form import FORM as TUNE_FORM
from autotune_core.basics import loaded_kernels_only
from autotune_core.plants import PRESETS
from tests.runs import ROOT
from tests.step_logs import closed_loop_log, log

LOOPS = (
    {"plant": "hot-end", "noise.std": "0.1", "overlay": "on"},
    {"plant": "expression", "plant.expression": "2*exp(-s)/s", "autotuner.structure": "PI"},
    {"plant": "tank", "autotuner.structure": "PID", "realisation": "digital"},
)
STRUCTURES = (
    {"inner.plant": "1/(1+0.1s)"},
    {"plant": "expression", "plant.expression": "exp(-3s)/(1+s)", "predictor": "fit"},
    {"load_path": "1/(1+2s)", "feedforward": "on"},
    {"plant": "expression", "plant.expression": "exp(-0.4s)/(s-1)"},
)


def options(form, name):
    return list(form.fields[name].options)


def assert_answers(view, *about):
    assert not view.feedback.get("problem"), (view.feedback["problem"], about)


def use_tune():
    variants, views = options(TUNE_FORM, "autotuner.variant"), options(TUNE_FORM, "view")
    for values, variant, view in itertools.product(LOOPS, variants, views):
        values = values | {"autotuner.variant": variant, "view": view}
        assert_answers(tune.build_view(values), values)
    for values, view in itertools.product(STRUCTURES, views):
        values = values | {"autotuner.variant": "relay-model", "view": view}
        assert_answers(tune.build_view(values), values)
    for plant in PRESETS:
        assert_answers(tune.build_view({"plant": plant}), plant)
    for device in options(TUNE_FORM, DEVICE.name):
        tune.build_view({"plant": "hot-end", "view": "export", DEVICE.name: device})
    for kind in tune_files.DOWNLOADS:
        assert tune_files.download(kind, TUNE_FORM.read({}))


def use_identify():
    requests = [{"values": values} for values in ({}, {"plant": "level"}, {"structure": "PID"})]
    for number, file in enumerate((log(), closed_loop_log())):
        contents = "data:;base64," + base64.b64encode(file).decode()
        upload = {"ticket": str(number) * 32, "contents": contents}
        requests.append({"values": {"source": "own"}, **upload})
    for request, view in itertools.product(requests, options(IDENTIFY_FORM, "view")):
        values = request["values"] | {"view": view}
        answer = identify.build_view(request | {"values": values})
        assert view != "fit" or answer.fit_figure["data"], values
    for method in options(IDENTIFY_FORM, "method"):
        identify.build_view({"values": {"view": "rules", "method": method}})
    for device in options(IDENTIFY_FORM, DEVICE.name):
        identify.build_view({"values": {DEVICE.name: device}})
    for kind in identify_downloads.DOWNLOADS:
        assert identify_downloads.download({"kind": kind}, IDENTIFY_FORM.read({}))


def use_the_pages():
    load_kernels()
    with loaded_kernels_only():
        server = create_app().server
        with server.test_request_context(headers={"Cookie": f"{COOKIE}={'a' * 32}"}):
            for page in dash.page_registry.values():
                assert not callable(page["layout"]) or page["layout"]()
            use_tune()
            use_identify()
            for structure in ("PI", "PID"):
                assert_answers(compare.build_view({"autotuner.structure": structure}, 0, None))
            for slug in lessons():
                assert_answers(lesson.build_view(slug, {}), slug)
            for test in ("step", "relay", "trial"):
                fields = {"id": "ada", "test": test, "K": "1", "Ti": "200"}
                assert_answers(assignment.build_view("oven", fields), test)
            assert_answers(campaign.build_view({}))


@pytest.mark.slow
def test_no_page_compiles_after_the_warm_up(tmp_path, monkeypatch):
    """In a process of its own, where no other test has loaded a kernel or cached a result."""
    monkeypatch.setenv("AUTOTUNE_LAB_CACHE_DIR", str(tmp_path))
    code = "from tests.app.hosting.test_warm_up import use_the_pages; use_the_pages()"
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True)
