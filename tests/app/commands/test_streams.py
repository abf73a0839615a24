"""Closed pipes and full disks, with output buffered as it is for users."""

import json
import os
import subprocess
import sys

import pytest

from tests.runs import ROOT

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="/dev/full stands for a full disk")

RUN = ["run", "examples/example-1.json"]


@pytest.fixture
def sinks():
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "wb") as closed, open("/dev/full", "wb") as full:  # noqa: PTH123
        yield {"closed": closed, "full": full}


def command(words, **streams):
    environment = {name: text for name, text in os.environ.items() if name != "PYTHONUNBUFFERED"}
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    words = [sys.executable, "-m", "autotune_app", *words]
    return subprocess.run(words, cwd=ROOT, env=environment, text=True, timeout=300, **streams)


def test_a_reader_that_has_left_is_no_error(sinks):
    ended = command([*RUN, "--csv", "/dev/stdout"], stdout=sinks["closed"])
    assert (ended.returncode, ended.stderr) == (0, "")


@pytest.mark.slow
@pytest.mark.parametrize("words", [[*RUN, "--json"], ["--help"]], ids=["long", "short"])
def test_a_full_disk_is_one_line(sinks, words):
    ended = command(words, stdout=sinks["full"])
    assert ended.returncode == 2
    assert ended.stderr.startswith("autotune-lab: standard output: cannot be written")
    assert ended.stderr.count("\n") == 1


@pytest.mark.slow
@pytest.mark.parametrize("sink", ["closed", "full"])
def test_a_campaign_goes_on_without_its_progress_bar(sinks, sink, tmp_path):
    spec, rows = tmp_path / "spec.json", tmp_path / "rows.csv"
    spec.write_text(json.dumps({"plants": [{"preset": "P1"}]}))
    ended = command(["campaign", spec, "--out", rows, "--workers", "1"], stderr=sinks[sink])
    count = len(rows.read_text().splitlines()) - 1
    assert ended.returncode == 0
    assert count > 10 and f"holds {count} rows" in ended.stdout
