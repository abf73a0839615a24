import csv
import json
import os
import subprocess
import sys
import time

import psutil
import pytest

from autotune_core import InputError
from autotune_core.autotuners.variants import installed_variants
from autotune_core.campaign.cases import Cases
from autotune_core.campaign.runner import run_campaign
from autotune_core.campaign.spec import CampaignSpec
from autotune_core.tuning.selection.rows import Row, read_rows
from autotune_core.tuning.selection.tables import STUDY_CSV
from tests.processes import is_running
from tests.runs import ROOT, example, run

SMALL = CampaignSpec.from_data({"plants": [{"preset": "P3", "count": 5}]})
COMMAND = """
import argparse
from autotune_app.commands import campaign

parser = argparse.ArgumentParser()
campaign.add_arguments(parser)
campaign.main(parser.parse_args())
"""
PLUGIN = """
import os
from autotune_core import Gains, Tuned

class Fixed:
    def __init__(self, crash=False):
        self.crash = crash

    def start(self, context):
        if self.crash:
            os._exit(1)

    def step(self, sample):
        return Tuned(Gains(0.5, 2 + os.nice(0)))
"""


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    path = tmp_path_factory.mktemp("whole") / "rows.csv"
    run_campaign(SMALL, path, workers=1)
    return path.read_bytes()


@pytest.fixture
def out(tmp_path):
    return tmp_path / "rows.csv"


def rows_of(data, out, **options):
    run_campaign(CampaignSpec.from_data(data), out, **{"workers": 1} | options)
    return list(read_rows(out))


@pytest.mark.parametrize("cut", [0, 2, 50, 5000, -1, -2, -30])
def test_a_file_cut_at_any_byte_resumes_to_the_same_bytes(whole, out, cut):
    out.write_bytes(whole[:cut])
    end = run_campaign(SMALL, out, workers=1)
    assert out.read_bytes() == whole
    assert end.finished and end.resumed == max(whole[:cut].count(b"\n") - 1, 0)


def test_rows_missing_from_the_middle_are_the_only_ones_run(whole, out):
    lines = whole.splitlines(keepends=True)
    out.write_bytes(b"".join(lines[:5] + lines[9:]))
    assert run_campaign(SMALL, out, workers=1) == (210, 210, 206)
    assert sorted(out.read_bytes().splitlines(keepends=True)) == sorted(lines)


def test_rows_are_on_disk_as_they_come_and_a_cancel_keeps_them(whole, out):
    seen = []

    def watch(progress):
        assert len(list(read_rows(out))) == progress.done
        seen.append(progress.done)

    end = run_campaign(SMALL, out, workers=2, on_progress=watch, cancelled=lambda: seen[-1] > 0)
    assert 0 < end.done < end.total and whole.startswith(out.read_bytes())


@pytest.mark.slow
def test_several_workers_give_the_rows_of_one(out):
    """Each batch is slowed, so that the other worker has started before this one is done."""
    plants = [{"preset": "P1"}, {"preset": "P2"}, {"preset": "P3"}]
    spec = CampaignSpec.from_data({"plants": plants})
    run_campaign(spec, out, workers=2, on_progress=lambda _: time.sleep(0.04))
    cases = Cases(spec)
    rows = list(read_rows(out))
    assert [row.case for row in rows] == list(range(len(cases)))
    assert rows[::13] == [cases.row(number) for number in range(0, len(cases), 13)]


def test_a_file_of_something_else_is_refused_and_left_alone(whole, out):
    other = CampaignSpec.from_data({"plants": [{"preset": "P3", "count": 5}], "ka": 3})
    for spec, content, words in [
        (other, whole[:-9], "another spec"),
        (SMALL, b"time,y\n0,1", "something other"),
        (SMALL, whole + b"1,2,3\n", "line 212"),
    ]:
        out.write_bytes(content)
        with pytest.raises(InputError, match=words):
            run_campaign(spec, out, workers=1)
        assert out.read_bytes() == content


@pytest.mark.skipif(sys.platform == "win32", reason="needs file locks")
def test_two_runs_cannot_share_a_file(out):
    with pytest.raises(InputError, match="another campaign is writing"):
        run_campaign(SMALL, out, workers=1, on_progress=lambda _: run_campaign(SMALL, out))


def test_a_later_release_may_add_columns_but_not_change_the_format(out):
    out.write_text("format,campaign,novelty,case,K\n1,c1,x,7,2.5\n")
    assert list(read_rows(out)) == [Row(campaign="c1", case=7, K=2.5)]
    out.write_text("format,campaign,case\n2,c1,7\n")
    with pytest.raises(InputError, match="upgrade"):
        list(read_rows(out))


def test_failing_cases_give_their_reasons_and_the_rest_go_on(out):
    plants = [{"expression": text} for text in ("1/(s-1)", "1/s", "1/(1+s)", "exp(-s)/(1+s)")]
    rows = rows_of({"plants": plants, "methods": ["areas"], "rules": ["pi-mann"]}, out)
    assert [row.status for row in rows] == ["failed", "no-model", "out-of-range", "ok"]
    assert [bool(row.reason) for row in rows] == [True, True, True, False]


def test_names_stay_text(out):
    names = ["=1+1", '<b>"x",</b>\né']
    plants = [{"name": name, "preset": "tank"} for name in names]
    rows = rows_of({"plants": plants, "methods": ["areas"], "rules": ["pi-imc"]}, out)
    assert [row.plant for row in rows] == ["=1+1", '<b>"x",</b> é']
    with out.open(encoding="utf-8-sig") as file:
        assert next(csv.DictReader(file))["plant"] == "'=1+1"


def test_an_autotuner_row_is_the_run_of_its_scenario(out):
    data = example("campaign-autotuners", plants=[{"preset": "P3", "alpha": 0.5}])
    rows = rows_of(data, out)
    assert {row.status for row in rows} == {"ok"} and len(rows) == 12
    row = next(r for r in rows if r.noise and r.margin_asked == 45 and "fourier" in r.autotuner)
    autotuner = {"variant": "relay-integrator", "estimator": "fourier", "phase_margin": 45}
    result = run(data["plants"][0], autotuner=autotuner, noise={"std": 0.005, "seed": 1})
    expected = (result.gains.K, result.gains.Ti, result.analysis.phase_margin)
    assert (row.K, row.Ti, row.phase_margin) == pytest.approx(expected, rel=1e-5)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs process priorities")
def test_a_plugin_runs_at_low_priority_and_its_crash_costs_one_case(tmp_path, out, monkeypatch):
    (tmp_path / "fixed_tuner.py").write_text(PLUGIN)
    info = tmp_path / "fixed_tuner-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: fixed-tuner\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[autotune_lab.autotuners]\nfixed = fixed_tuner:Fixed\n")
    variants = [{"variant": "fixed", "options": {"crash": crash}} for crash in (False, True, False)]
    data = {"plants": [{"preset": "third-order"}], "autotuners": variants}
    with pytest.raises(InputError, match=r"autotuners\.0\.variant"):
        rows_of(data, out)
    monkeypatch.syspath_prepend(tmp_path)
    installed_variants.cache_clear()
    priority = os.nice(0)
    try:
        rows = rows_of(data, out, low_priority=True)
    finally:
        installed_variants.cache_clear()
    assert [(row.status, row.Ti) for row in rows] == [("ok", 21), ("failed", None), ("ok", 21)]
    assert os.nice(0) == priority


@pytest.mark.slow
def test_the_command_is_killed_leaves_no_worker_and_resumes(out, tmp_path):
    spec = tmp_path / "spec.json"
    spec.write_text(json.dumps({"plants": [{"preset": "P4", "count": 30}]}))
    command = [sys.executable, "-c", COMMAND, spec, "--out", out, "--workers=2"]
    with subprocess.Popen(command, cwd=ROOT) as first:
        while first.poll() is None and not (out.exists() and out.stat().st_size > 5000):
            time.sleep(0.01)
        workers = psutil.Process(first.pid).children()
        first.kill()
    assert workers
    deadline = time.monotonic() + 30
    while alive := [worker for worker in workers if is_running(worker)]:
        assert time.monotonic() < deadline, alive
        time.sleep(0.05)
    second = subprocess.run(command, cwd=ROOT, capture_output=True, encoding="utf-8", check=True)
    assert [row.case for row in read_rows(out)] == list(range(1260))
    assert "from an earlier run" in second.stdout and "P4, PID" in second.stdout
    assert "1260/1260" in second.stderr


def test_the_shipped_table_is_what_the_default_campaign_resumes(out):
    out.write_bytes(STUDY_CSV.read_bytes())
    assert run_campaign(CampaignSpec(), out) == (3654, 3654, 3654)
